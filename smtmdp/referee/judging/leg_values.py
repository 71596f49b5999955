"""Bounds on a term's value under timed legs, which hold whenever the legs give way.

A run ends up in a *core*: a strongly connected component that it is not known to leave. Each core gets its own
bounds. Before those, the value is that of the chain without giving way, give or take what giving way can change.
"""

import math
from collections.abc import Callable

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, zeros
from smtmdp.referee.judging.averages import Average
from smtmdp.referee.judging.chains import Chain, NeedsCounting
from smtmdp.referee.judging.enclosures import Enclosure, enclose
from smtmdp.referee.judging.timed_legs import TimedLegs

Rewards = Callable[[Chain], Array]  # what each node earns in a chain


class LegValues:
    def __init__(self, legs: TimedLegs, allowed: float) -> None:
        self.legs, self.chain, self.allowed = legs, legs.chain, allowed
        self.nothing = zeros(legs.size)
        self.core = ~self._in_all(legs.draining(legs.component, np.zeros(legs.size, dtype=bool)))
        self.settled = legs.reached_from(self.core | (self.chain.bottom >= 0))

    def reach(self, won: Array) -> Enclosure:
        values = np.where(won, ONE, ZERO)
        return self._from_cores(Enclosure(values, values))

    def parity(self, priority: Array) -> Enclosure:
        top, even = self._over_component(np.maximum, priority), priority % 2 == 0
        recurs = self._in_all(self.legs.draining(self.legs.component, priority == top))
        won, lost = np.where(recurs, top % 2 == 0, self._in_all(even)), np.where(recurs, top % 2, self._in_all(~even))
        return self._from_cores(Enclosure(np.where(won, ONE, ZERO), np.where(lost, ZERO, ONE)))

    def average(self, rewards: Rewards) -> Enclosure:
        """For any bias h, the average of a run is that of rate + Ph - h. That hardly varies until a leg gives way."""
        legs, bias = self.legs, Average(self.chain, rewards(self.chain), self.allowed).bias()
        usual, late = (rewards(own) + own.expectation(bias) - bias for own in (self.chain, legs.late))
        least, most = self._over_component(np.minimum, usual), self._over_component(np.maximum, usual)
        lower, upper, giving = least, most, legs.timed & self.core
        for leg in np.unique(legs.leg[giving]).tolist():
            own, share = giving & (legs.leg == leg), legs.lateness(leg)
            lower = lower - share * self._over_component(
                np.maximum, np.where(own, np.maximum(least - late, ZERO), ZERO)
            )
            upper = upper + share * self._over_component(np.maximum, np.where(own, np.maximum(late - most, ZERO), ZERO))
        return self._from_cores(Enclosure(np.maximum(lower, ZERO), np.maximum(upper, ZERO)))

    def total(self, rewards: Rewards, pending: Array | None) -> tuple[Array, Enclosure]:
        """The mask of the infinite values, and the others. With a target, it is infinite to stay `pending`."""
        legs, gains, late_gains = self.legs, rewards(self.chain), rewards(self.legs.late)
        endless = pending if pending is not None else self._in_all(legs.draining(legs.component, gains > 0, 1))
        doomed = ~legs.reaching(self.core & ~endless)
        infinite = legs.draining(np.zeros(legs.size, dtype=np.int64), doomed)
        earns = (gains > 0) | (late_gains > 0)
        if (legs.reaching(infinite | (self.core & endless) | (self.settled & earns)) & ~infinite).any():
            raise NeedsCounting
        return infinite, self._before(
            ~self.settled & ~infinite, gains, late_gains, Enclosure(self.nothing, self.nothing)
        )

    def _over_component(self, best: np.ufunc, values: Array) -> Array:
        label = self.legs.component
        found = values[np.unique(label, return_index=True)[1]]
        best.at(found, label, values)
        return np.asarray(found[label])

    def _in_all(self, states: Array) -> Array:
        return self._over_component(np.logical_and, states)

    def _from_cores(self, of_cores: Enclosure) -> Enclosure:
        """A settled node lies between the cores that it can reach. Components are numbered after those they reach."""
        label, inside = self.legs.component, self.settled[self.legs.source]
        first = np.unique(label, return_index=True)[1]
        lower = np.where(self.core, of_cores.lower, math.inf)[first]
        upper = np.where(self.core, of_cores.upper, -math.inf)[first]
        edges = np.column_stack((label[self.legs.source[inside]], label[self.legs.target[inside]]))
        for source, target in np.unique(edges, axis=0).tolist():
            lower[source], upper[source] = min(lower[source], lower[target]), max(upper[source], upper[target])
        ends = Enclosure(*(np.where(self.settled, own[label], ZERO) for own in (lower, upper)))
        return self._before(~self.settled, self.nothing, self.nothing, ends)

    def _before(self, inside: Array, gains: Array, late_gains: Array, ends: Enclosure) -> Enclosure:
        """Each time that a leg gives way changes the expected value by no more than the most that it does anywhere."""
        low = enclose(self.chain, inside, gains, ends.lower, self.allowed)
        high = low if ends.exact else enclose(self.chain, inside, gains, ends.upper, self.allowed)
        giving, late = self.legs.timed & inside, self.legs.late
        loss = max([ZERO, *(low.upper - late_gains - late.expectation(low.lower))[giving]])
        profit = max([ZERO, *(late_gains + late.expectation(high.upper) - high.lower)[giving]])
        if not loss and not profit:
            return Enclosure(low.lower, high.upper)
        times = np.where(inside & self.legs.reaching(giving), self._times_late(inside, giving), ZERO)
        return Enclosure(np.maximum(low.lower - times * loss, ZERO), high.upper + times * profit)

    def _times_late(self, inside: Array, giving: Array) -> Rational:
        """A bound on how often a run gives way inside, in expectation. Each time may start its steps there afresh."""
        steps = enclose(self.chain, inside, np.full(self.legs.size, ONE), self.nothing, self.allowed).upper
        most = steps[self.legs.reached_from(giving)].max() + 1
        risk = most * max(map(self.legs.lateness, np.unique(self.legs.leg[giving]).tolist()))
        if risk >= 1:
            raise NeedsCounting
        return risk / (1 - risk)
