"""The optimum of one term in all states of a region at once: enclosed in floats, or exactly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import lcm, mpq

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, Array, Rational
from smtmdp.base.values import Values
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.rows import as_floats
from smtmdp.solver.analysis.walk import SMALL
from smtmdp.solver.engine import Policy
from smtmdp.solver.sparse.charged import RESOLVED, ChargedPricing, Priced
from smtmdp.solver.sparse.pricing import Pricing
from smtmdp.solver.sparse.quotient import Quotient
from smtmdp.solver.sparse.upper import Guess, UpperBound
from smtmdp.solver.sparse.views import Views

_STEPS = 1000  # what a quick policy is first assumed to take
_ATTEMPTS = 4
_LEAST_CHARGE = 1e-24


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Per state: a choice or -1, what these choices gain at least until they end, and a potential."""

    choice: Array
    low: Values
    high: Values
    policy: Policy | None = None  # with the values of all terms, of which `low` has the first

    @staticmethod
    def of(policy: Policy, high: Values) -> "Enclosure":
        choice = np.full(len(high), -1)
        choice[policy.walk.states] = policy.walk.choice
        return Enclosure(choice, policy.values[0].placed(policy.walk.states, len(high)), high, policy)

    @staticmethod
    def zero(size: int) -> "Enclosure":
        return Enclosure(np.full(size, -1), Values.zeros(size), Values.zeros(size))

    def but_in(self, states: Array, tighter: "Enclosure") -> "Enclosure":
        """This enclosure, but a tighter one in the states of a mask, which no choice leaves."""
        low, high = _where(states, tighter.low, self.low), _where(states, tighter.high, self.high)
        return Enclosure(np.where(states, tighter.choice, self.choice), low, high)


def _where(mask: Array, inside: Values, outside: Values) -> Values:
    common = lcm(inside.denominator, outside.denominator)
    first, second = (own.numerators.astype(object) * (common // own.denominator) for own in (inside, outside))
    return Values(np.where(mask, first, second), common)


class Unbounded(InternalError):
    """A reward that was to be finite has no bound."""


class Everywhere:
    """The region's values in the direction, whose weights sum to 1, must be finite."""

    def __init__(self, region: Region, direction: Sequence[Rational] = (ONE,)) -> None:
        self.region, self.arena, self.direction = region, region.arena, list(direction)
        self.starts = np.flatnonzero(region.live[: self.arena.starts])
        self.views = Views(region) if len(self.starts) else None

    def exactly(self) -> Enclosure:
        if self.views is None:
            return Enclosure.zero(self.arena.size)
        pricing = Pricing(self.views, SMALL)
        pricing.improve(self.direction, -math.inf)
        column, surplus = pricing.pool.best(self.direction), pricing.improve(self.direction, math.inf)
        if column is None or column.policy is None or surplus is None:
            raise Unbounded("a finite reward has no bound")
        return Enclosure.of(column.policy(), surplus)

    def within(self, tolerance: float) -> Enclosure | None:
        """In each start, the ends differ by `tolerance` times the larger of 1 and the value at most.

        None if floats fail, or if the exact values cost no more.
        """
        if self.views is None or self.views.plain.size <= SMALL or self.views.collapsed.size <= SMALL:
            return None
        try:
            with np.errstate(all="ignore"):
                return self._in_floats(self.views, tolerance)
        except OverflowError:
            return None

    def _in_floats(self, views: Views, tolerance: float) -> Enclosure | None:
        """The charge for time falls until a potential fits close above what the policy gains."""
        pricing, charge = ChargedPricing(views), tolerance / (10 * _STEPS)
        for _ in range(_ATTEMPTS):
            if charge < _LEAST_CHARGE or (charge <= RESOLVED and views.collapsed.widest <= SMALL):
                return None
            priced = pricing.price(self.direction, charge, [charge] * len(self.direction))
            if not isinstance(priced, Priced) or priced.column.policy is None:
                return None
            pricing.pool.add(priced.column)
            policy = priced.column.policy
            low = np.zeros(self.arena.size)
            for weight, values in zip(self.direction, policy.values, strict=True):
                low[policy.walk.states] += float(weight) * as_floats(values)
            ceiling = _Ceiling(views.collapsed_for(self.direction), self.direction, priced, self.starts, low, tolerance)
            high = ceiling.find(precisely=charge <= RESOLVED)
            if high is not None:
                return Enclosure.of(policy, self._capped(high))
            charge /= _STEPS
        return None

    def _capped(self, high: Values) -> Values:
        """No probability is above 1, and no cost below 0. The lesser of two potentials is one too."""
        objective = self.arena.objectives[0]
        if len(self.direction) > 1 or (objective.is_reward and (self.arena.gains > 0).any()):
            return high
        cap = 0 if objective.is_reward else int(high.denominator)
        return high if high.largest <= cap else Values(np.minimum(high.numerators, cap), high.denominator)


class _Ceiling(UpperBound):
    """The search for a potential that is close above the values `low` in each of the `starts`."""

    def __init__(
        self, quotient: Quotient, direction: list[Rational], priced: Priced, starts: Array, low: Array, tolerance: float
    ) -> None:
        assert priced.column.policy is not None
        walk, guess = priced.column.policy.walk, priced.guess
        self.starts, self.low = starts, low[starts]
        self.room_above = tolerance * np.maximum(np.abs(self.low), 1)
        guess = Guess(guess.quotient, guess.policy, guess.values, float(walk.moves.max()) if walk.size else 1.0)
        super().__init__(quotient, direction, mpq(self.low[0]) + mpq(self.room_above[0]), guess)
        self.spare = float(self.room_above.min())

    def is_low(self, quotient: Quotient, values: Values) -> bool:
        return self.seems_low(quotient, as_floats(values))

    def seems_low(self, quotient: Quotient, values: Array) -> bool:
        return bool((values[quotient.node[self.starts]] - self.low <= self.room_above).all())
