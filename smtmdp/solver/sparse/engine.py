"""The sparse engine's answers to the loop's questions."""

from collections.abc import Sequence

from smtmdp.base.rationals import ZERO, Array, Rational
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import EMPTY, BoundStep, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Game, Region, Solution
from smtmdp.solver.sparse.columns import Columns
from smtmdp.solver.sparse.games import solve_game

FLOAT_THRESHOLD = 50  # Up to this many nodes, exact arithmetic is as fast as floats, and its certificates are neater.


class SparseEngine:
    name = "sparse"

    def __init__(self, float_threshold: int = FLOAT_THRESHOLD) -> None:
        self._float_threshold = float_threshold
        self._columns: dict[Region, Columns] = {}

    def _on(self, region: Region) -> Columns:
        if region not in self._columns:
            self._columns[region] = Columns(region, self._float_threshold)
        return self._columns[region]

    def solve_game(self, game: Game) -> Solution:
        return solve_game(game)

    def find_flow(self, region: Region, goal: Goal) -> Sparse | BoundStep:
        rows = flows.open_rows(region.arena, goal)  # A row that always holds has no margin to offer.
        if not rows:
            return EMPTY
        columns, rest = self._on(region), tuple(goal[i] for i in rows)
        found = None
        if columns.floats and len(columns.pool) == 1:  # Once there are exact columns, the work is on the frontier.
            from smtmdp.solver.sparse.rounded import RoundedSearch

            search = RoundedSearch(columns.floats, rest)
            found = search.find()
            for policy in [] if found else search.promising:
                columns.add(policy)
        found = found or columns.find_flow(rest)
        if isinstance(found, Sparse):
            return found
        multipliers = dict(zip(rows, found.multipliers, strict=True))
        return BoundStep(tuple(multipliers.get(i, ZERO) for i in range(len(goal))), found.surplus)

    def find_quota(self, region: Region, goal: Goal, cover: Array | None = None) -> Sparse | BoundStep:
        return self._on(region).find_quota(goal, cover)

    def maximise(self, region: Region, goal: Goal, direction: Sequence[Rational]) -> Sparse:
        return self._on(region).maximise(goal, direction)
