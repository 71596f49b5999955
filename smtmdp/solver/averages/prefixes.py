"""The loop's questions about one region, for a query with averages."""

from collections.abc import Sequence

from smtmdp.base.rationals import ZERO, Array, Rational
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import EMPTY, QUOTA, Approach, BoundStep, Flow, Part, Refutation, Sparse, Witness
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.slack import losing_choices, refutes
from smtmdp.solver.analysis.spread import spread_flow
from smtmdp.solver.averages.exact import ExactAverages, Spreading
from smtmdp.solver.averages.pricing import Pricing
from smtmdp.solver.averages.rounded import RoundedAverages
from smtmdp.solver.averages.stopping import after_own_prefixes, after_quota
from smtmdp.solver.averages.tails import PlainTail
from smtmdp.solver.engine import Best, Engine
from smtmdp.solver.search.stopping import Found


class AveragePrefixes:
    """It has the methods of `search.prefixes.Prefixes`, which says what they do."""

    def __init__(self, region: Region, engine: Engine, finite: tuple[int, ...]) -> None:
        self.region, self.finite, self.pricing = region, finite, Pricing(region, engine)
        self.rounded, self.exact = RoundedAverages(self.pricing), ExactAverages(self.pricing)

    def attempt(self, goal: Goal, tight: bool, polish: bool) -> Found | BoundStep:
        rows = self.region.open_rows(goal)  # A row that always holds has no margin to offer.
        if not rows:
            return self._before_plan(EMPTY)
        rest, on_frontier = tuple(goal[i] for i in rows), tight or bool(self.exact.pool.working)
        found = (None if on_frontier else self.rounded.find(rest)) or self.exact.find(rest)
        if isinstance(found, BoundStep):
            multipliers = dict(zip(rows, found.multipliers, strict=True))
            return BoundStep(tuple(multipliers.get(i, ZERO) for i in range(len(goal))), found.surplus, found.bias)
        return after_own_prefixes(self.pricing, goal, self.finite, found) or self._by_quota(goal)

    def _by_quota(self, goal: Goal) -> Found | BoundStep:
        found = self._spreading(goal)
        return found if isinstance(found, BoundStep) else after_quota(self.pricing, goal, self.finite, found.measure)

    def _spreading(self, goal: Goal) -> Spreading | BoundStep:
        """The plan's exact averages are worked out only if nothing comes of its least rates."""
        region = self.region
        found = self.exact.spreading(goal, PlainTail(region, region.states, self.finite, exact=False))
        if isinstance(found, Spreading) or refutes(region, goal, found) or len(losing_choices(region, goal, found)):
            return found
        return self.exact.spreading(goal, PlainTail(region, region.states, self.finite, exact=True))

    def maximise(self, goal: Goal, direction: Sequence[Rational]) -> Best:
        return self.exact.maximise(goal, direction)

    def estimate(self, goal: Goal, direction: Sequence[Rational], tolerance: Rational) -> Sequence[Rational] | None:
        return self.rounded.estimate(tuple(goal[i] for i in self.region.open_rows(goal)), direction, tolerance)

    def approach(self, base: Goal, best: Best, refutation: Refutation) -> Approach | BoundStep:
        found = self._spreading(base)
        if isinstance(found, BoundStep):
            return found
        inner, limit = Part(Flow(QUOTA, found.measure), found.tail), flows.trim(self.region.arena, best.measure())
        return Approach(refutation, inner, limit, EMPTY, found.frequencies, best.frequencies())

    def spread(self, cover: Array) -> Found:
        return self._before_plan(spread_flow(self.region, cover))

    def quota(self, goal: Goal, cover: Array) -> Witness | BoundStep:
        found = self._by_quota(goal)
        return found if isinstance(found, BoundStep) else found.witness

    def _before_plan(self, measure: Sparse) -> Found:
        entries = flows.handover(self.region.arena, measure).astype(bool)
        tail = PlainTail(self.region, entries, self.finite, exact=False)
        return Found(Witness((Part(Flow(QUOTA, measure), tail.tail),)), tail.payoff(measure))
