"""Exact column generation on one region."""

import math
from collections.abc import Sequence

from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, Sparse
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.spread import spread_flow
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.engine import Best, Blend
from smtmdp.solver.sparse.generation import Generation, Separation
from smtmdp.solver.sparse.master import Mixture
from smtmdp.solver.sparse.pricing import Column, Pricing


class Columns(Generation[Column]):
    def __init__(self, pricing: Pricing) -> None:
        super().__init__(pricing.pool, len(pricing.arena.objectives))
        self.pricing, self.region, self.arena = pricing, pricing.region, pricing.arena

    def add_above(self, direction: Sequence[Rational], level: Rational) -> bool:
        return self.pricing.improve(direction, level) is None

    def bound_step(self, separation: Separation) -> BoundStep:
        surplus = self.pricing.improve(separation.direction, math.inf) if any(separation.direction) else None
        return BoundStep(separation.multipliers, Values.zeros(self.arena.size) if surplus is None else surplus)

    def find_prefix(self, goal: Goal) -> Blend | BoundStep:
        found = self.meet(goal)
        if isinstance(found, Separation):
            return self.bound_step(found)
        parts = found.parts
        policies = [(weight, column.policy()) for weight, column in parts if column.policy]
        circulation = flows.mixture((weight, column.measure) for weight, column in parts if column.is_ray)
        return Blend([weight for weight, _ in policies], [policy for _, policy in policies], circulation)

    def find_quota(self, goal: Goal, cover: Array | None) -> Sparse | BoundStep:
        """One more column hands over in all states where the others play, and the mixture must give it weight.

        If that is impossible, it loses in the direction of the dual, so the bound step there makes progress.
        """
        reached = self.reach(goal)
        if isinstance(reached, Separation):
            return self.bound_step(reached)
        covered = mask_of(flows.START, self.arena.size)
        if cover is not None:
            covered |= cover
        while True:
            spread = self._spread(covered)
            found = self.meet_with(goal, spread)
            if isinstance(found, Separation):
                return self.bound_step(found)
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
        found = self.best(goal, direction)
        return Best(found.payoff, lambda: _measure(found))


def _measure(mixture: Mixture[Column]) -> Sparse:
    return flows.mixture((weight, column.measure) for weight, column in mixture.parts)
