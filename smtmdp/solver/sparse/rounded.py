"""Column generation in floats, for goals that have room. The charge for time falls only as far as the goal needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.walk import SMALL
from smtmdp.solver.engine import Blend
from smtmdp.solver.sparse import master
from smtmdp.solver.sparse.charged import RESOLVED, ChargedPricing, Column, Priced
from smtmdp.solver.sparse.views import Views

_CHARGES = (1e-3, 1e-6, 1e-9, 1e-12, 1e-16, 1e-20)  # per step, in units of the goal's thresholds
_LARGE = 50_000  # nodes, from which the highest charge is not worth a search of its own
_COLUMNS = 60  # per charge
_TOUCHING = 1e-9  # a margin below which a goal that floats leave open is most likely exactly on the frontier
_DEEP = 1e-7  # a tolerance below which floats alone may not do
_EXACTLY_SOLVABLE = 1000  # nodes in a component


@dataclass(frozen=True)
class _Open:
    """A charge has left a goal undecided, perhaps because the goal is `touching` the frontier."""

    touching: bool = False


class RoundedSearch:
    def __init__(self, views: Views) -> None:
        self.views, self.pricing = views, ChargedPricing(views)
        self.arena, self.pool, self.terms = self.pricing.arena, self.pricing.pool, len(views.plain.arena.objectives)
        highest = _CHARGES[2 if views.plain.acyclic else int(views.plain.size > _LARGE)]
        # Where all components are small, exact numbers cost no more than longer floats do.
        lowest = 0 if views.collapsed.widest > SMALL else RESOLVED
        self.charges = [charge for charge in _CHARGES if lowest < charge <= highest]
        self.has_room = False  # as all goals have that follow from an estimate

    def find(self, goal: Goal) -> Blend | BoundStep | None:
        """Policies that meet each row with room, or a bound step that refutes the goal; None if floats cannot tell."""
        found = self._decide(goal)
        if not isinstance(found, master.Mixture):
            return found
        parts = master.simplified(found, goal).parts
        policies = [(weight, column.policy) for weight, column in parts if column.policy]
        circulation = flows.mixture((weight, column.circulation) for weight, column in parts)
        return Blend([weight for weight, _ in policies], [policy for _, policy in policies], circulation)

    def _decide(self, goal: Goal) -> master.Mixture[Column] | BoundStep | None:
        self.pool.retire()
        found: master.Mixture[Column] | BoundStep | _Open = _Open()
        for charge in self.charges:
            assert isinstance(found, _Open)
            touching = found.touching and not self.has_room
            if charge <= RESOLVED and touching and self.views.collapsed.widest <= _EXACTLY_SOLVABLE:
                return None
            found = self._decide_at(goal, charge)
            if isinstance(found, master.Mixture):
                self._stay_at(charge)
            if not isinstance(found, _Open):
                return found
        return None

    def _stay_at(self, charge: float) -> None:
        """Later goals on this region will need as low a charge."""
        self.charges = [own for own in self.charges if own <= charge]

    def _decide_at(self, goal: Goal, charge: float) -> master.Mixture[Column] | BoundStep | _Open:
        scales = [self._scale(row.weights, row.bound) for row in goal]
        multipliers, margin = [1 / (len(goal) * scale) for scale in scales], -math.inf
        for _ in range(_COLUMNS):
            if self.pool.working:
                mixture = master.widest_margin(self.pool.working, goal, scales)
                if mixture.value > 0:
                    return mixture
                multipliers, margin = _shortened(mixture.multipliers, charge), mixture.value
            direction = master.direction_of(goal, multipliers, self.terms)
            needed = dot(multipliers, (row.bound for row in goal))
            if self.pool.recall(direction, needed + margin):
                continue
            priced = self.pricing.price(direction, charge, self._slacks(goal, scales, charge))
            if priced is None:
                break
            if isinstance(priced, Column):
                self.pool.add(priced)
                continue
            ceiling = dot(direction, priced.column.payoff) - needed  # No mixture has a wider margin.
            if ceiling > margin:
                self.pool.add(priced.column)
            still_open = _Open(max(abs(ceiling), priced.doubt / 100) < _TOUCHING)
            if ceiling + priced.doubt < 0:
                return self.pricing.bound(multipliers, direction, needed, priced.guess, charge) or still_open
            if ceiling <= max(margin + priced.doubt / 16, 0):
                return still_open
        return _Open()

    def estimate(self, goal: Goal, direction: Sequence[Rational], tolerance: Rational) -> list[Rational] | None:
        """The payoff of a mixture that meets the goal, and seems within `tolerance` of the best in a direction."""
        self.pool.retire()
        if goal and not isinstance(self._decide(goal), master.Mixture):
            return None
        charges = [charge for charge in self.charges if charge <= tolerance / 100]
        if tolerance < _DEEP and float(tolerance):  # Exact numbers would be longer still.
            charges = [charge for charge in charges if charge > RESOLVED] + [float(tolerance) / 10**k for k in (6, 10)]
        for charge in charges:
            doubt = self._improve_at(goal, direction, tolerance, charge)
            if doubt is not None:
                mixture = master.best_mixture(self.pool.working, goal, direction)
                if mixture.value is None:
                    return None
                if doubt < tolerance * max(abs(mixture.value), 1):
                    self.charges, self.has_room = [own for own in charges if own <= charge], True
                    return mixture.payoff
        return None

    def _improve_at(
        self, goal: Goal, direction: Sequence[Rational], tolerance: Rational, charge: float
    ) -> float | None:
        """Add columns while they gain in a direction. Give what the charge may have cost, unless floats fail."""
        weights, value, size = list(direction), -math.inf, 1.0
        for _ in range(_COLUMNS):
            if self.pool.working:
                mixture = master.best_mixture(self.pool.working, goal, direction)
                if mixture.value is None:
                    return math.inf
                extra = master.direction_of(goal, mixture.multipliers, self.terms)
                weights = [own + more for own, more in zip(direction, extra, strict=True)]
                value = dot(weights, mixture.payoff)
                size = max(abs(float(value)), 1.0)
                if self.pool.recall(weights, value):
                    continue
            slacks = [charge * size / float(weight) if weight else math.inf for weight in weights]
            priced = self.pricing.price(weights, charge, slacks)
            if not isinstance(priced, Priced):
                if priced is None:
                    return None
                self.pool.add(priced)
                continue
            gain = dot(weights, priced.column.payoff) - value
            if gain > 0:
                self.pool.add(priced.column)
            if gain < tolerance / 2 or not goal:
                return priced.doubt
        return None

    def _scale(self, weights: Sequence[Rational], bound: Rational) -> Rational:
        """About the size of what a row asks for."""
        return abs(bound - dot(weights, self.arena.start)) or sum(weights, ZERO) or ONE

    def _slacks(self, goal: Goal, scales: Sequence[Rational], charge: float) -> list[float]:
        """What each term's values may give away per step."""
        slacks = [math.inf] * self.terms
        for row, scale in zip(goal, scales, strict=True):
            for term in (term for term, weight in enumerate(row.weights) if weight):
                slacks[term] = min(slacks[term], charge * float(scale / row.weights[term]) / self.terms)
        return slacks


def _shortened(multipliers: Sequence[Rational], charge: float) -> list[Rational]:
    return [mpq(float(multiplier)) if charge > RESOLVED else multiplier for multiplier in multipliers]
