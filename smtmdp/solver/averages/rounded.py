"""Column generation under averages in floats, for goals that have room. The tolerance falls as far as a goal needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from smtmdp.base.rationals import ONE, Rational, dot
from smtmdp.core.certificate.goals import Goal, Row
from smtmdp.core.certificate.proofs import BoundStep
from smtmdp.solver.analysis.cruises import BestCruise
from smtmdp.solver.averages.priced import power_of_two_above
from smtmdp.solver.averages.pricing import Column, Pricing
from smtmdp.solver.sparse import master
from smtmdp.solver.sparse.master import Mixture, Pool

_TOLERANCES = (1e-2, 1e-4, 1e-7, 1e-10, 1e-13, 1e-16)  # in units of the goal's thresholds
_COLUMNS = 100  # per tolerance
_SPARE_BITS = 12


class _Lost(Exception):
    """Floats cannot tell."""


@dataclass(frozen=True, eq=False)
class _Found:
    """A column, its cruise with the ceilings, and by how much at most those are higher."""

    column: Column
    best: BestCruise
    gap: Rational


class RoundedAverages:
    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self.terms, self.pool = pricing, pricing.terms, Pool[Column](pricing.terms)
        self.tolerances = list(_TOLERANCES)

    def _price(self, direction: Sequence[Rational], tolerance: float) -> _Found | None:
        """A column that is about the best in a direction. None if a ray was put to work instead."""
        pricing, known = self.pricing, self.pool.best(direction)
        if pricing.add_ray(self.pool, direction, tolerance):
            return None
        best = pricing.engine.find_cruise(pricing.components, direction, known.cruise if known else None, tolerance / 2)
        if best is None:
            raise _Lost
        return _Found(pricing.column(best.cruise, direction, tolerance / 2), best, best.gap(direction))

    def find(self, goal: Goal) -> Mixture[Column] | BoundStep | None:
        """A mixture that meets each row with room, or a step that refutes the goal; None if floats cannot tell."""
        self.pool.retire()
        try:
            for tolerance in self.tolerances:
                found = self._decide(goal, tolerance)
                if isinstance(found, Mixture):
                    self._stay_at(tolerance)
                    return master.simplified(found, goal)
                if found is not None:
                    return found
        except _Lost:
            pass
        return None

    def _stay_at(self, tolerance: float) -> None:
        self.tolerances = [own for own in self.tolerances if own <= tolerance]

    def _decide(self, goal: Goal, tolerance: float) -> Mixture[Column] | BoundStep | None:
        scales = [self._scale(row) for row in goal]
        multipliers, margin = [1 / (len(goal) * scale) for scale in scales], -math.inf
        for _ in range(_COLUMNS):
            if self.pool.working:
                mixture = master.widest_margin(self.pool.working, goal, scales)
                if mixture.value > 0:
                    return mixture
                multipliers, margin = mixture.multipliers, mixture.value
            multipliers = [_shortened(own, tolerance) for own in multipliers]
            direction = master.direction_of(goal, multipliers, self.terms)
            needed = dot(multipliers, (row.bound for row in goal))
            if not any(direction):
                raise _Lost
            found = (
                None if self.pool.recall(direction, needed + margin + tolerance) else self._price(direction, tolerance)
            )
            if found is None:
                continue
            ceiling = dot(direction, found.column.payoff) - needed  # About the widest margin of any mixture
            if ceiling > margin:
                self.pool.add(found.column)
            if ceiling + tolerance < 0 and (ceiling + found.gap < 0 or ceiling <= margin + tolerance):
                return self.pricing.bound_step(
                    found.best, multipliers, Row(tuple(direction), _shortened(needed, tolerance))
                )
            if ceiling <= margin + tolerance / 8:
                return None
        return None

    def _scale(self, row: Row) -> Rational:
        """About the size of what a row asks for."""
        largest = abs(self.pricing.components.weighed(row.weights)).max()
        return abs(row.bound) or largest or sum(row.weights) or ONE

    def estimate(self, goal: Goal, direction: Sequence[Rational], tolerance: Rational) -> list[Rational] | None:
        """The payoff of a mixture that meets the goal, and seems within `tolerance` of the best in a direction."""
        if goal and not isinstance(self.find(goal), Mixture):
            return None
        try:
            return self._improved(goal, direction, float(tolerance))
        except _Lost:
            return None

    def _improved(self, goal: Goal, direction: Sequence[Rational], tolerance: float) -> list[Rational] | None:
        weights, value, allowed = list(direction), -math.inf, tolerance
        for _ in range(_COLUMNS):
            if self.pool.working:
                mixture = master.best_mixture(self.pool.working, goal, direction)
                if mixture.value is None:
                    return None
                extra = master.direction_of(goal, mixture.multipliers, self.terms)
                weights = [_shortened(own + more, tolerance) for own, more in zip(direction, extra, strict=True)]
                value, allowed = dot(weights, mixture.payoff), tolerance * max(abs(float(mixture.value)), 1)
            found = None if self.pool.recall(weights, value + allowed / 8) else self._price(weights, allowed / 8)
            if found is None:
                continue
            gain = dot(weights, found.column.payoff) - value
            if gain > 0:
                self.pool.add(found.column)
            if gain < allowed / 2 or not goal:
                payoff = master.best_mixture(self.pool.working, goal, direction).payoff
                return payoff if found.gap < tolerance * max(abs(dot(direction, payoff)), 1) / 2 else None
        return None


def _shortened(number: Rational, tolerance: float) -> Rational:
    """Rounded down to few binary digits, but far more than a relative tolerance needs."""
    unit = power_of_two_above(abs(number)) / 2 ** (_SPARE_BITS + math.ceil(-math.log2(min(tolerance, 1))))
    return math.floor(number / unit) * unit
