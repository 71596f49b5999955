"""What the graph tells about a run whose legs give way after so many steps, without counting those steps.

Any node of a leg is taken to be able to give way. What is known beyond that: no stay in a leg lasts for ever, and a
run that has just entered one has its patience before it.
"""

import math
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ONE, Array, Rational, zeros
from smtmdp.referee.judging.chains import Chain, Legs
from smtmdp.referee.judging.enclosures import QUICK, enclose
from smtmdp.solver.analysis.graphs import components, distances, reachable

_HALVINGS = 200


class TimedLegs:
    """A run follows the `chain`, except that a node that is `timed` plays as in `late` when it gives way."""

    def __init__(self, chain: Chain, legs: Legs) -> None:
        self.chain, self.leg, self.patience, self.size = chain, legs.leg, legs.patience, chain.size
        self.timed = (legs.leg >= 0) & (np.diff(chain.product.first_choice) > 1)
        self.late = Chain(chain.product, chain.choices + self.timed)
        giving = self.timed[self.late.source]
        self._late_edges = self.late.source[giving], self.late.target[giving]
        self.source = np.append(chain.source, self._late_edges[0])
        self.target = np.append(chain.target, self._late_edges[1])

    @cached_property
    def component(self) -> Array:
        return components(self.size, self.source, self.target)

    def reaching(self, states: Array) -> Array:
        return reachable(self.size, self.target, self.source, np.flatnonzero(states))

    def reached_from(self, states: Array) -> Array:
        return reachable(self.size, self.source, self.target, np.flatnonzero(states))

    def may_violate(self, priority: Array) -> bool:
        """Whether some cycle with an odd top priority does more than wait within one leg."""
        waits = self.timed[self.source] & (self.leg[self.source] == self.leg[self.target])
        waits[len(self.chain.source) :] = False
        for top in np.unique(priority[priority % 2 == 1]):
            low = (priority[self.source] <= top) & (priority[self.target] <= top)
            label = components(self.size, self.source[low], self.target[low])
            inner = low & ~waits & (label[self.source] == label[self.target])
            if np.isin(label[self.source[inner]], label[priority == top]).any():
                return True
        return False

    def draining(self, region: Array, targets: Array, spare: int = 0) -> Array:
        """The nodes from which a run that has not waited yet has a chance to reach a target or another `region`.

        It may follow a shortest path, if that is within the patience with steps to `spare`. Or it is in a leg that it
        cannot leave, and gives way to a node that is known to drain, wherever that happens.
        """
        chain, (giving, given) = self.chain, self._late_edges
        drains = np.zeros(self.size, dtype=bool)
        while True:
            unsure = np.ones(self.size, dtype=bool)
            unsure[giving[drains[given] | (region[giving] != region[given])]] = False
            unsure[chain.source[self.leg[chain.source] != self.leg[chain.target]]] = True
            more = drains | self._in_time(region, targets | ~chain.reaching(unsure), spare)
            if (more == drains).all():
                return drains
            drains = more

    def _in_time(self, region: Array, targets: Array, spare: int) -> Array:
        """One more node stands for all other regions."""
        source = self.chain.source
        target = np.where(region[source] == region[self.chain.target], self.chain.target, self.size)
        while True:
            distance = distances(self.size + 1, target, source, np.append(np.flatnonzero(targets), self.size))[:-1]
            too_far = (self.leg >= 0) & (distance >= 0) & (distance + spare >= self.patience)
            if not too_far.any():
                return np.asarray(distance >= 0)
            source, target, targets = source[~too_far[source]], target[~too_far[source]], targets & ~too_far

    def lateness(self, leg: int) -> Rational:
        """A bound on the share of steps at which a leg gives way.

        It first waits out its patience. If it takes at most T steps in expectation, each 2T halve the chance of that.
        """
        inside = self.leg == leg
        wait = max(int(self.patience[inside].min()) - 1, 1)
        if not self.chain.reaching(~inside)[inside].all():
            return mpq(1, wait)
        steps = enclose(self.chain, inside, np.full(self.size, ONE), zeros(self.size), QUICK).upper.max()
        return mpq(1, max(wait, 2 ** int(min((wait - 1) // math.ceil(2 * steps), _HALVINGS))))
