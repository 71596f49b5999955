"""The sparse engine's answers to the loop's questions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import EMPTY, BoundStep, Sparse
from smtmdp.solver.analysis.cruises import BestCruise, Components, Cruise
from smtmdp.solver.analysis.graphs import numbering
from smtmdp.solver.analysis.region import Game, Region, Solution
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.analysis.walk import SMALL, Walk
from smtmdp.solver.engine import Best, Blend, Policy
from smtmdp.solver.sparse import cruising
from smtmdp.solver.sparse.columns import Columns
from smtmdp.solver.sparse.games import solve_game
from smtmdp.solver.sparse.lifting import quickest
from smtmdp.solver.sparse.pricing import Pricing
from smtmdp.solver.sparse.quotient import Quotient
from smtmdp.solver.sparse.rounded import RoundedSearch
from smtmdp.solver.sparse.views import Views


class _Work:
    """What is known of one region whose initial state is live."""

    def __init__(self, views: Views, float_threshold: int) -> None:
        self.views, self.float_threshold = views, float_threshold

    @cached_property
    def rounded(self) -> RoundedSearch | None:
        large = self.views.plain.size > self.float_threshold and self.views.collapsed.size > self.float_threshold
        return RoundedSearch(self.views) if large else None

    @cached_property
    def columns(self) -> Columns:
        return Columns(Pricing(self.views, self.float_threshold))

    @property
    def is_exact(self) -> bool:
        """Once there are exact columns, the work is on the frontier, where floats cannot tell."""
        return "columns" in vars(self)


class SparseEngine:
    name = "sparse"

    def __init__(self, float_threshold: int = SMALL) -> None:
        self._float_threshold = float_threshold
        self._work: dict[Region, _Work] = {}

    def _on(self, region: Region) -> _Work:
        if region not in self._work:
            self._work[region] = _Work(Views(region), self._float_threshold)
        return self._work[region]

    def solve_game(self, game: Game) -> Solution:
        return solve_game(game)

    def find_prefix(self, region: Region, goal: Goal, tight: bool = False) -> Blend | Sparse | BoundStep:
        rows = region.open_rows(goal)  # A row that always holds has no margin to offer.
        if not region.live[0]:
            return _without_gains(region, goal) or EMPTY
        if not rows:
            return _settling(region)
        work, rest = self._on(region), tuple(goal[i] for i in rows)
        found: Blend | Sparse | BoundStep | None = None
        if not tight and not work.is_exact and work.rounded:
            try:
                with np.errstate(all="ignore"):
                    found = work.rounded.find(rest)
            except OverflowError:
                found = None
        found = found or work.columns.find_prefix(rest)
        if not isinstance(found, BoundStep):
            return found
        multipliers = dict(zip(rows, found.multipliers, strict=True))
        return BoundStep(tuple(multipliers.get(i, ZERO) for i in range(len(goal))), found.surplus)

    def find_quota(self, region: Region, goal: Goal, cover: Array | None = None) -> Sparse | BoundStep:
        if not region.live[0]:
            return _without_gains(region, goal) or EMPTY
        return self._on(region).columns.find_quota(goal, cover)

    def maximise(self, region: Region, goal: Goal, direction: Sequence[Rational]) -> Best:
        if not region.live[0]:
            return Best(region.arena.start, lambda: EMPTY)
        return self._on(region).columns.maximise(goal, direction)

    def estimate(
        self, region: Region, goal: Goal, direction: Sequence[Rational], tolerance: Rational
    ) -> Sequence[Rational] | None:
        work = self._on(region) if region.live[0] else None
        if work is None or work.views.plain.size <= self._float_threshold:
            return None
        rest = tuple(goal[i] for i in region.open_rows(goal))
        if work.rounded is None:
            return _exact_estimate(work.columns, rest, direction)
        try:
            with np.errstate(all="ignore"):
                return work.rounded.estimate(rest, direction, tolerance)
        except OverflowError:
            return None

    def find_cruise(
        self, components: Components, direction: Sequence[Rational], known: Cruise | None, tolerance: float = 0.0
    ) -> BestCruise | None:
        if not tolerance:
            return cruising.best_exactly(components, direction, known)
        if components.size <= self._float_threshold:
            return None
        try:
            with np.errstate(all="ignore"):
                return cruising.best_in_floats(components, direction, known, tolerance)
        except (Misled, OverflowError):
            return None

    def for_gains(self, like: Region, region: Region) -> "SparseEngine":
        engine = SparseEngine(self._float_threshold)
        engine._work[region] = _Work(self._on(like).views.with_gains_of(region), self._float_threshold)
        return engine


def _exact_estimate(columns: Columns, goal: Goal, direction: Sequence[Rational]) -> Sequence[Rational] | None:
    """For a large region whose end components collapse to a few nodes: values are cheap there, and measures are not."""
    if goal and isinstance(columns.find_prefix(tuple(row._replace(strict=True) for row in goal)), BoundStep):
        return None
    return columns.maximise(goal, direction).payoff


def _without_gains(region: Region, goal: Goal) -> BoundStep | None:
    """Where nothing can be gained, the step that refutes a row which does not hold from the start."""
    failing = next((row for row in goal if not row.holds(region.arena.start)), None)
    if failing is None:
        return None
    return BoundStep(tuple(ONE * (row is failing) for row in goal), Values.zeros(region.arena.size))


def _settling(region: Region) -> Blend | Sparse:
    """For a goal that only needs the play to settle: a quick way there, which the plan alone need not be."""
    arena, states = region.arena, region.live & ~region.settled
    if not states[0]:
        return EMPTY
    plain = Quotient(arena, numbering(states), np.flatnonzero(region.allowed & states[arena.owner]), states & False)
    walk = Walk.of_table(arena, plain.table(quickest(plain)))
    values = (walk.obvious_values(term) for term in range(len(arena.objectives)))
    costs = [term for term, worst in enumerate(region.worst) if worst is None]
    if costs:
        values = (walk.crude_costs(term) if term in costs else own for term, own in enumerate(values))
    return Blend([ONE], [Policy(walk, tuple(Values.zeros(walk.size) if own is None else own for own in values))])
