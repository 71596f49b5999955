"""The value of a run that changes its chain when a counter runs out: exact where affordable, and else enclosed."""

import math

import numpy as np
from gmpy2 import mpq, mpz

from smtmdp.base import clock
from smtmdp.base.limits import limit
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot, vector, zeros
from smtmdp.referee.judging.chains import Chain
from smtmdp.referee.judging.enclosures import QUICK, Bounds, Enclosure, enclose
from smtmdp.solver.analysis.graphs import components
from smtmdp.solver.analysis.linear import within

_EXACT_WORK, _FLOAT_WORK = 20, 3000  # products of numbers that may be spent, per unit of the limit `machine`
_THOROUGH = 30  # how much more is spent where bounds have not decided
_STEP_WORK = 30  # what a step costs besides its edges, in exact products
_WORK_BITS = 2000  # Numbers of this length take twice the time of short ones.
_HALVINGS = 10**5
_UNDERFLOW = mpq(1, 2**900)  # more than all underflows together can amount to


class Countdown:
    """A run starts in state 0 and follows the `chain`, earning its `gains`, and after `counter` steps gets `late`.

    Outside the mask `active`, the counter makes no difference. State 0 is inside.
    """

    def __init__(self, chain: Chain, gains: Array, late: Enclosure, active: Array, counter: int) -> None:
        self.chain, self.late, self.active, self.size = chain, late, active, int(active.sum())
        edges, self.sources, self.targets = within(active, chain.source, chain.target)
        self.entry, self.counter = chain.entry[edges], counter
        label = components(self.size, self.sources, self.targets)
        if (label[self.sources] != label[self.targets]).all():
            self.counter = min(counter, self.size)
        self.earned = Enclosure(*(gains[active] + chain.leaving(active, own) for own in (late.lower, late.upper)))

    def value(self, unstopped: Enclosure | None, thorough: bool) -> Bounds:
        """`unstopped` is the value without a counter, if that is finite."""
        allowed = limit("machine") * (_THOROUGH if thorough else 1)
        bits = self.counter * int(mpz(self.chain.product.scaled_table.denominator).bit_length())
        if self.counter * (len(self.entry) + _STEP_WORK) * (1 + bits // (2 * _WORK_BITS)) <= _EXACT_WORK * allowed:
            return self._worth(*self._follow_exactly())
        found, risk = Bounds(ZERO, math.inf), ONE
        if self.counter * (len(self.entry) + 50 * _STEP_WORK) <= _FLOAT_WORK * allowed:
            found, risk = self._by_floats()
        if unstopped is None:
            return found
        risk, active = min(risk, self._risk()), self.active
        loss = min((self.late.lower[active] - unstopped.upper[active]).min(), ZERO)
        profit = max((self.late.upper[active] - unstopped.lower[active]).max(), ZERO)
        lower, upper = unstopped.lower[0] + risk * loss, unstopped.upper[0] + risk * profit
        return Bounds(max(found.lower, lower), min(found.upper, upper))

    def _worth(self, visits: Array, present: Array) -> Bounds:
        """Given each state's expected visits before the counter runs out, and its probability when it does."""
        lower = dot(visits, self.earned.lower) + dot(present, self.late.lower[self.active])
        return Bounds(lower, dot(visits, self.earned.upper) + dot(present, self.late.upper[self.active]))

    def _follow_exactly(self) -> tuple[Array, Array]:
        """In whole numbers, over a power of the probabilities' denominator."""
        table, order = self.chain.product.scaled_table, np.argsort(self.targets, kind="stable")
        sources, weights = self.sources[order], vector(map(mpz, table.numerators[self.entry[order]].tolist()))
        entered, first = np.unique(self.targets[order], return_index=True)
        nothing, scale = np.full(self.size, mpz(0), dtype=object), mpz(table.denominator)
        present, visits = nothing.copy(), nothing
        present[0] = mpz(1)
        for step in range(self.counter):
            clock.tick(f"step {step:,} of the counter")
            visits, moved = (visits + present) * scale, weights * present[sources]
            present = nothing.copy()
            present[entered] = np.add.reduceat(moved, first)
        share = mpq(1, scale**self.counter)
        return visits * share, present * share

    def _by_floats(self) -> tuple[Bounds, Rational]:
        """Nothing is subtracted, so each operation adds at most 2^-52 to the relative error, underflow apart.

        Give bounds on the value, and on the probability that the counter runs out.
        """
        probability = self.chain.product.table.astype(float)[self.entry]
        present, visits = np.eye(1, self.size)[0], np.zeros(self.size)
        for _ in range(self.counter):
            clock.tick()
            visits += present
            present = np.bincount(self.targets, probability * present[self.sources], self.size).astype(float)
        error = mpq((self.counter + 1) * (int(np.bincount(self.targets).max(initial=0)) + 5), 2**51)
        if error > mpq(1, 100):
            return Bounds(ZERO, math.inf), ONE
        floats = [vector(map(mpq, own.tolist())) for own in (visits, present)]
        least = [np.maximum(own * (1 - error) - _UNDERFLOW, ZERO) for own in floats]
        most = [own * (1 + error) + _UNDERFLOW for own in floats]
        return Bounds(self._worth(*least).lower, self._worth(*most).upper), most[1].sum()

    def _risk(self) -> Rational:
        """A bound on the probability that the counter runs out, by Markov's inequality: once, or for each period."""
        chain = self.chain
        if not chain.reaching(~self.active)[self.active].all():
            return ONE
        steps = enclose(chain, self.active, np.full(chain.size, ONE), zeros(chain.size), QUICK).upper
        halvings = int(min(self.counter // math.ceil(2 * steps.max()), _HALVINGS))
        return min(steps[0] / self.counter, mpq(1, 2**halvings))
