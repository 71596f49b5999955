"""The value of a term under one machine."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smtmdp.base.limits import limit
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, zeros
from smtmdp.core.arena.deadlines import deadline_of
from smtmdp.core.arena.gains import Gains, earned, shifted, step_rewards
from smtmdp.core.arena.monitors import HOLDS
from smtmdp.core.query.query import Earnings, Objective, Query
from smtmdp.referee.judging.averages import Average
from smtmdp.referee.judging.chains import Chain, NeedsCounting, Played
from smtmdp.referee.judging.counters import Countdown
from smtmdp.referee.judging.enclosures import QUICK, Bounds, Enclosure, enclose
from smtmdp.referee.judging.leg_values import LegValues
from smtmdp.referee.judging.timed_legs import TimedLegs
from smtmdp.referee.judging.timetables import Following

INFINITE = Bounds(math.inf, math.inf)
_EXACT_WORK = 20  # eliminations that may be spent without a counter, per unit of the limit `machine`


@dataclass(frozen=True, eq=False)
class _Solved:
    """A chain's `gains` in each state, and its `values`, which are 0 in place of `infinite`."""

    gains: Array
    infinite: Array
    values: Enclosure


class Term:
    """Each term has a product of its own, which is smaller than that of all together."""

    def __init__(self, played: Played, query: Query, objective: Objective) -> None:
        self.objective = replace(objective, relation="max", threshold=None)
        alone, has_quotas = Query("optimum", (), (self.objective,), text=query.text), bool(played.machine.quotas)
        self.induced = played.in_expectation
        unrolled = objective.deadline * len(self.induced.nodes)
        self.is_dated = (
            bool(unrolled) and not has_quotas and (bool(played.machine.until) or unrolled > limit("machine"))
        )
        self.run = played.monitored(self.induced, alone, cut=not has_quotas, deadlines=self.is_dated)
        if has_quotas:
            played.require_tracking(self.induced, self.run.product)
        if self.is_dated and self.run.legs and self.run.legs.patience.min() < objective.deadline:
            raise NeedsCounting
        self.status = self.run.product.status[0]

    def value(self, thorough: bool) -> Bounds:
        """It is exact where that is affordable. To be `thorough` is to afford more, and all without a counter."""
        path = self.objective.path
        found = self._unnegated(thorough) if self.run.until is None else self._followed(thorough)
        if isinstance(path, Earnings):
            added = ZERO if self.is_dated else self._shifted[1]
            return Bounds(found.lower - added, found.upper - added) if added else found
        found = Bounds(found.lower, min(found.upper, ONE))
        return Bounds(1 - found.upper, 1 - found.lower) if path.negated and not self.objective.is_recurrent else found

    def _followed(self, thorough: bool) -> Bounds:
        """Step by step, until the deadline or until the late chain is all that is left."""
        run, path, product = self.run, self.objective.path, self.run.product
        wages = Gains(np.zeros(product.choice_count, dtype=np.int64), zeros(1))
        if not self.is_dated:
            following, late = Following(run), self._solve(run.late, math.inf if thorough else QUICK)
            if late.infinite.any() and late.infinite[following.ends()].any():
                return INFINITE
            if isinstance(path, Earnings):
                wages = self._rewards(self.status[product.owner], product.choice_origin)
            return following.value(wages, late.values, thorough)
        rewards = step_rewards(product.model, path) if isinstance(path, Earnings) else None
        unnegated = (
            self.objective if isinstance(path, Earnings) else replace(self.objective, path=replace(path, negated=False))
        )
        deadline = deadline_of(unnegated, rewards, self.status, product, product.choice_origin)
        final = zeros(product.size) if deadline.prize is None else deadline.prize.table[deadline.prize.entry]
        return Following(run, deadline.steps).value(deadline.wage or wages, Enclosure(final, final), thorough)

    @cached_property
    def _shifted(self) -> tuple[Gains, Rational]:
        """The rewards, raised so that none is negative, and what that adds. To an average it adds as to one step."""
        product, path = self.run.product, self.objective.path
        assert isinstance(path, Earnings)
        rewards = step_rewards(product.model, path, product.query.text)
        return shifted(rewards, replace(path, steps=1) if path.average else path)

    def _rewards(self, status: Array, choices: Array) -> Gains:
        assert isinstance(self.objective.path, Earnings)
        return earned(self._shifted[0], self.objective.path, status, choices)

    def _earned(self, chain: Chain) -> Array:
        rewards = self._rewards(self.status, chain.product.choice_origin[chain.choices])
        return np.asarray(rewards.table[rewards.entry])

    def _unnegated(self, thorough: bool) -> Bounds:
        run = self.run
        counted = bool(run.counter) and bool(run.timed.any())
        allowed = QUICK if counted else _EXACT_WORK * limit("machine")
        late = self._solve(run.late, math.inf if thorough else allowed)
        if run.legs and counted and late.infinite.any():
            raise NeedsCounting
        if late.infinite.any() and late.infinite[run.layers.at(run.counter or 0) if counted else 0].any():
            return INFINITE
        if not counted:
            return late.values.at(0)
        # If no run is at a state when the counter runs out, any late value will do there.
        early = self._solve(run.early, QUICK)
        same = (early.values.lower == late.values.upper) & (early.values.upper == late.values.lower)
        active = run.early.reaching(run.early.reaching(run.timed) & (early.infinite | ~same)) & run.early.reached
        if not active[0]:
            return late.values.at(0)
        countdown = Countdown(run.early, early.gains, late.values, active, run.counter or 0)
        return countdown.value(None if early.infinite[0] else early.values, thorough)

    def _solve(self, chain: Chain, allowed: float) -> _Solved:
        if self.run.legs:
            return self._solve_with_legs(chain, TimedLegs(chain, self.run.legs))
        product, path, nothing = chain.product, self.objective.path, zeros(chain.size)
        inside = chain.bottom >= 0
        if self.objective.is_average:
            average = Average(chain, self._earned(chain), allowed)
            return _Solved(nothing, np.zeros(chain.size, dtype=bool), average.values)
        if isinstance(path, Earnings):
            gains = self._earned(chain)
            earning = gains > 0
            endless = earning if path.until is None else self.status >= 0
            infinite = chain.reaching(inside & endless)
            values = enclose(chain, chain.reaching(earning) & ~infinite, gains, nothing, allowed)
            return _Solved(gains, infinite, values)
        if self.objective.is_recurrent:
            top = np.zeros(chain.size, dtype=np.int64)
            np.maximum.at(top, chain.bottom[inside], product.levels[0][inside])
            won = inside & (top[chain.bottom] % 2 == 0)
        else:
            won = self.status == HOLDS
        possible = chain.reaching(won)
        doubtful = chain.reaching(~possible)
        values = enclose(chain, possible & doubtful, nothing, np.where(doubtful, ZERO, ONE), allowed)
        return _Solved(nothing, np.zeros(chain.size, dtype=bool), values)

    def _solve_with_legs(self, chain: Chain, legs: TimedLegs) -> _Solved:
        """The legs must come after a counter, which is followed on a chain in which they never give way."""
        if self.run.counter and (legs.reached_from(legs.leg >= 0) & self.run.timed).any():
            raise NeedsCounting
        path, values = self.objective.path, LegValues(legs, QUICK)
        nothing, finite = zeros(chain.size), np.zeros(chain.size, dtype=bool)
        if self.objective.is_average:
            return _Solved(nothing, finite, values.average(self._earned))
        if isinstance(path, Earnings):
            pending = None if path.until is None else self.status >= 0
            return _Solved(self._earned(chain), *values.total(self._earned, pending))
        if self.objective.is_recurrent:
            return _Solved(nothing, finite, values.parity(chain.product.levels[0]))
        return _Solved(nothing, finite, values.reach(self.status == HOLDS))
