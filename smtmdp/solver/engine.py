"""The engines. The loop and the optima see only this protocol."""

from collections.abc import Sequence
from typing import Protocol

from smtmdp.base.rationals import Array, Rational
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, Sparse
from smtmdp.solver.analysis.region import Game, Region, Solution


class Engine(Protocol):
    name: str

    def solve_game(self, game: Game) -> Solution: ...

    def find_flow(self, region: Region, goal: Goal) -> Sparse | BoundStep:
        """A prefix that meets the goal by itself, perhaps by running for ever, or a bound step that refutes it."""

    def find_quota(self, region: Region, goal: Goal, cover: Array | None = None) -> Sparse | BoundStep:
        """A prefix that meets the goal together with the region's plan, and hands over wherever it plays and in the
        live states of the mask `cover`. Or else a bound step that refutes the goal or shrinks the region."""

    def maximise(self, region: Region, goal: Goal, direction: Sequence[Rational]) -> Sparse:
        """Among the prefixes that meet the goal weakly, of which there is one, a best in the direction."""
