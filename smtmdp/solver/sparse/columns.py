"""Exact column generation on one region."""

import math
from collections.abc import Sequence

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, Array, Rational, dot
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, Sparse
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.spread import spread_flow
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.engine import Best, Blend
from smtmdp.solver.sparse import master
from smtmdp.solver.sparse.master import Mixture
from smtmdp.solver.sparse.pricing import Column, Pricing


class Columns:
    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self.pool, self.region, self.arena = pricing, pricing.pool, pricing.region, pricing.arena
        self.terms = len(self.arena.objectives)

    def improve(self, direction: Sequence[Rational], level: Rational) -> bool:
        total = sum(direction)
        return bool(total) and self.pricing.improve([weight / total for weight in direction], level / total) is None

    def begin(self, direction: Sequence[Rational]) -> None:
        """The master problems need a first column."""
        if not self.pool.working:
            weights = direction if any(direction) else [ONE] * self.terms
            self.pricing.improve([weight / sum(weights) for weight in weights], -math.inf)

    def separate(self, goal: Goal, multipliers: Sequence[Rational], margin: Rational) -> BoundStep | None:
        """The bound step with these multipliers if nothing exceeds the rows by more than `margin`; else a column."""
        direction = master.direction_of(goal, multipliers, self.terms)
        total = sum(direction)
        if not total:
            return BoundStep(tuple(multipliers), Values.zeros(self.arena.size))
        level = dot(multipliers, (row.bound for row in goal)) + margin
        surplus = self.pricing.improve([weight / total for weight in direction], level / total)
        return None if surplus is None else BoundStep(tuple(m / total for m in multipliers), surplus)

    def reach(self, goal: Goal) -> Mixture[Column] | BoundStep:
        """A mixture that meets the goal weakly, or a bound step with y(initial) < b."""
        ones = [ONE] * len(goal)
        self.pool.retire()
        self.begin(master.direction_of(goal, ones, self.terms))
        while (mixture := master.widest_margin(self.pool.working, goal, ones)).value < 0:
            if step := self.separate(goal, mixture.multipliers, mixture.value):
                return step
        return mixture

    def find_prefix(self, goal: Goal) -> Blend | BoundStep:
        found = self.reach(goal)
        if isinstance(found, BoundStep):
            return found
        while found.value == 0 and any(row.strict for row in goal):
            found = master.strictest(self.pool.working, goal, with_last=False)
            if found.value == 0 and (step := self.separate(goal, found.multipliers, 0)):
                return step
        parts = master.simplified(found, goal).parts
        policies = [(weight, column.policy()) for weight, column in parts if column.policy]
        circulation = flows.mixture((weight, column.measure) for weight, column in parts if column.is_ray)
        return Blend([weight for weight, _ in policies], [policy for _, policy in policies], circulation)

    def find_quota(self, goal: Goal, cover: Array | None) -> Sparse | BoundStep:
        """One more column hands over in all states where the others play, and the mixture must give it weight.

        If that is impossible, it loses in the direction of the dual, so the bound step there makes progress.
        """
        reached = self.reach(goal)
        if isinstance(reached, BoundStep):
            return reached
        covered = mask_of(flows.START, self.arena.size)
        if cover is not None:
            covered |= cover
        while True:
            spread = self._spread(covered)
            while (found := master.strictest([*self.pool.working, spread], goal, with_last=True)).value == 0:
                if step := self.separate(goal, found.multipliers, 0):
                    return step
            states = [self.arena.owner[column.choices] for _, column in found.parts if column is not spread]
            if all(covered[own].all() for own in states):
                return _measure(found)
            for own in states:
                covered[own] = True

    def _spread(self, covered: Array) -> Column:
        measure = spread_flow(self.region, covered)
        handover = flows.handover(self.arena, measure)
        later = ValuedChain.entered_at(self.region, handover.astype(bool), exact=True).gained(handover)
        return Column((flows.payoff_of(self.arena, measure) + later).tolist(), given=measure)

    def maximise(self, goal: Goal, direction: Sequence[Rational]) -> Best:
        self.begin(direction)
        self.reach(goal)
        while True:
            found = master.best_mixture(self.pool.working, goal, direction)
            if found.value is None:
                raise InternalError("a bounded reward grows without end")
            extra = master.direction_of(goal, found.multipliers, self.terms)
            priced = [own + more for own, more in zip(direction, extra, strict=True)]
            if not self.improve(priced, dot(priced, found.payoff)):
                return Best(found.payoff, lambda: _measure(found))  # noqa: B023


def _measure(mixture: Mixture[Column]) -> Sparse:
    return flows.mixture((weight, column.measure) for weight, column in mixture.parts)
