"""The loop and the optima see only this protocol of an engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import EMPTY, BoundStep, Sparse
from smtmdp.solver.analysis.cruises import BestCruise, Components, Cruise
from smtmdp.solver.analysis.region import Game, Region, Solution
from smtmdp.solver.analysis.walk import Walk


@dataclass(frozen=True, eq=False)
class Policy:
    """A table that ends almost surely, in states that are settled or not live. Its `values` are provable."""

    walk: Walk
    values: tuple[Values, ...]

    @property
    def payoff(self) -> list[Rational]:
        pairs = zip(self.walk.arena.start, self.values, strict=True)
        return [start + (values[0] if len(values) else 0) for start, values in pairs]


@dataclass(frozen=True, eq=False)
class Blend:
    """Policies, of which one coin picks one, and a circulation that the payoff counts on besides."""

    weights: Sequence[Rational]
    policies: Sequence[Policy]
    circulation: Sparse = EMPTY


@dataclass(frozen=True, eq=False)
class Best:
    """The payoff of a best prefix. Its measure, and its frequencies under averages, are worked out only if needed."""

    payoff: Sequence[Rational]
    measure: Callable[[], Sparse]
    frequencies: Callable[[], Sparse] = lambda: EMPTY


class Engine(Protocol):
    """A prefix here hands over only in states that are settled or not live, unless it is a quota."""

    name: str

    def solve_game(self, game: Game) -> Solution: ...

    def find_prefix(self, region: Region, goal: Goal, tight: bool = False) -> Blend | Sparse | BoundStep:
        """A prefix that meets the goal with the region's plan, perhaps by running for ever or by circling where it
        never comes. Or else a bound step that refutes the goal. A `tight` goal is known to have no room."""

    def find_quota(self, region: Region, goal: Goal, cover: Array | None = None) -> Sparse | BoundStep:
        """A prefix that meets the goal together with the region's plan, and hands over wherever it plays and in the
        live states of the mask `cover`. Or else a bound step that refutes the goal or shrinks the region."""

    def maximise(self, region: Region, goal: Goal, direction: Sequence[Rational]) -> Best:
        """Among the prefixes that meet the goal weakly, of which there is one, a best in a bounded direction."""

    def estimate(
        self, region: Region, goal: Goal, direction: Sequence[Rational], tolerance: Rational
    ) -> Sequence[Rational] | None:
        """The payoff of a prefix that meets the goal and seems within `tolerance` of the best in the direction. None
        if the engine has no faster way to that than the exact closure, or if the goal has no room."""

    def find_cruise(
        self, components: Components, direction: Sequence[Rational], known: Cruise | None, tolerance: float = 0.0
    ) -> BestCruise | None:
        """The best in a direction, perhaps starting from a `known` one. With a `tolerance`, one within about that much
        of its ceiling; None if the engine has no faster way to that than to the best."""

    def for_gains(self, like: Region, region: Region) -> "Engine":
        """An engine for just one region. That differs from `like` only in how much its choices gain, where they do."""
