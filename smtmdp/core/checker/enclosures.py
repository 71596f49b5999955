"""Bounds on the outcome of passes, as close as a tolerance asks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ZERO, Array, Rational, vector
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.checker import words
from smtmdp.core.checker.blocks import Layout
from smtmdp.core.checker.passes import Passes, Payment, Plays
from smtmdp.core.model.transitions import mask_of


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The outcome from each of the arena's starts lies between its `low` and its `high`."""

    low: Array
    high: Array


class Enclosures:
    """Passes over one arena. A witness and a refutation that ask for the same ones share them."""

    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        self._layout: Layout | None = None
        self._known: dict[tuple[Rational, ...], Enclosure] = {}  # for that layout, best choices and f = 0

    def enclose(
        self,
        usable: Array,
        weights: Sequence[Rational],
        tolerance: Rational,
        final: Values | None = None,
        plays: Plays | None = None,
    ) -> Enclosure:
        """The outcome for a mask of usable choices, the weights v and the vector f, which is 0 if it is None."""
        if self._layout is None or not np.array_equal(usable, self._layout.usable):
            self._layout, self._known = Layout(self.arena, usable), {}
        if final is not None and not final.numerators.any():
            final = None
        shared = plays is None and final is None
        found = self._known.get(tuple(weights)) if shared else None
        if found is None or (found.high - found.low).max() > (tolerance if tolerance < 1 else 0):
            found = _Recursion(self._layout, weights, final, plays).enclosure(tolerance)
            if shared:
                self._known[tuple(weights)] = found
        return found


class _Recursion:
    def __init__(self, layout: Layout, weights: Sequence[Rational], final: Values | None, plays: Plays | None) -> None:
        arena = layout.arena
        self.layout, self.arena, self.plays = layout, arena, plays
        self.constant, self.prizes, self.wages = ZERO, list[Payment](), list[Payment]()
        weighed = [term for term, weight in enumerate(weights) if weight]
        last = None if final is None else final.rationals()
        for term in weighed:
            weight, deadline = weights[term], arena.deadlines.get(term)
            if deadline is not None:
                self.constant += weight * deadline.constant
                for payments, gains in ((self.prizes, deadline.prize), (self.wages, deadline.wage)):
                    if gains is not None:
                        payments.append(Payment(deadline.steps, gains.entry, weight * gains.table))
            elif arena.objectives[term].is_reward:
                self.constant += weight * arena.start[term]
                self.wages.append(Payment(arena.horizon, arena.gain, weight * arena.gains[:, term]))
            else:  # Its start and its gains add up to being in the target at the end.
                reached = np.where(arena.targets[term], weight, ZERO)
                last = reached if last is None else last + reached
        self.is_probability = last is None and not self.wages and [weights[term] for term in weighed] == [1]
        self.is_probability &= not any(arena.objectives[term].is_reward for term in weighed)
        if last is not None:
            self.prizes.append(Payment(arena.horizon, np.arange(arena.size), last))
        self.prizes = [_within(prize, layout.counted) for prize in self.prizes]
        self.wages = [_within(wage, layout.usable) for wage in self.wages]

    def enclosure(self, tolerance: Rational) -> Enclosure:
        ranges = [(prize.table.min(), prize.table.max()) for prize in self.prizes]
        for wage in self.wages:  # A state without a usable choice gets no wage.
            ranges.append(tuple(wage.deadline * end([ZERO, *wage.table]) for end in (min, max)))
        least, most = (sum((own[end] for own in ranges), ZERO) for end in (0, 1))
        if least == most:
            low = high = vector([least] * self.arena.starts)
        elif self.is_probability and tolerance >= 1:
            low, high = self._by_graph()
        else:
            low, high = self._by_numbers(sum(max(-own[0], own[1]) for own in ranges), tolerance)
        return Enclosure(np.maximum(low, least) + self.constant, np.minimum(high, most) + self.constant)

    def _by_numbers(self, largest: Rational, tolerance: Rational) -> tuple[Array, Array]:
        """Two thirds of the enclosure's width are for rounding, and one for leaps."""
        horizon, tolerance = self.arena.horizon, min(tolerance, largest)
        if tolerance:
            slips = horizon * (1 + len(self.wages)) + len(self.prizes)
            arithmetic = words.rounded(self.arena, largest, 2 * tolerance / (3 * slips))
        else:
            arithmetic = words.exact(self.arena, largest, [own.table for own in (*self.prizes, *self.wages)])
        passes = Passes(self.layout, arithmetic, self.plays, tolerance / (3 * horizon))
        values = passes.run(self.prizes, self.wages)
        return values + passes.below, values + passes.above

    def _by_graph(self) -> tuple[Array, Array]:
        """A probability that is neither 0 nor 1 keeps the distance of one path from both."""
        ends = []
        for operation in (np.minimum, np.maximum):
            passes = Passes(self.layout, words.Support(operation), self.plays, ZERO)
            ends.append(passes.run(self.prizes, []) + passes.below)
        low, high = ends
        if (low == high).all():
            return low, high
        halvings = int(1 // self.arena.table.min()).bit_length()
        margin = np.where(low == high, ZERO, mpq(1, 2) ** (halvings * self.prizes[0].deadline))
        return low + margin, high - margin


def _within(payment: Payment, mask: Array) -> Payment:
    """The payment with only those numbers in its table that it pays within a mask."""
    used = mask_of(payment.entry[mask], len(payment.table))
    used[0] |= not used.any()
    return Payment(payment.deadline, np.maximum(np.cumsum(used) - 1, 0)[payment.entry], payment.table[used])
