"""Sweeps in long whole numbers: exact over the denominator D^t, or rounded to as many bits as a tolerance needs."""

import math
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq, mpz

from smtmdp.base import clock, work
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.core.model.transitions import owners
from smtmdp.solver.deadlines.stage import Payment, Stage, Stream
from smtmdp.solver.deadlines.sweeping import Sweeper

_OVERHEAD = 100  # what a step costs besides its edges


def _denominator(tables: Sequence[Array]) -> Rational:
    return mpz(math.lcm(*{int(number.denominator) for table in tables for number in table.tolist()}))


class WholeNumbers(Sweeper):
    """Values are over the `scale`, and wages over the `unit`. With the tolerance 0, the scale grows with each step."""

    def __init__(self, stage: Stage, streams: Sequence[Stream], tolerance: Rational) -> None:
        super().__init__(stage, streams, tolerance)
        arena = stage.arena
        self.denominator = _denominator([arena.table])
        self.weights = vector(map(mpz, arena.table * self.denominator))[stage.entry]
        self.unit = _denominator([payment.table for stream in streams for payment in stream.payments])
        self.slips = arena.horizon * (1 + max(len(stream.payments) for stream in streams))
        if tolerance:
            self.unit = mpz(2) ** math.ceil(16 * self.slips / tolerance).bit_length()
        self.scale, self.owner = self.unit, owners(stage.first_option)
        self.values = [np.full(stage.size, mpz(0), dtype=object) for _ in streams]
        self.wages: list[Array | None] = [None] * len(streams)
        self.earlier: tuple[Array, Rational] | None = None

    def add(self, stream: int, payment: Payment) -> None:
        scaled = payment.table * (self.unit if payment.is_wage else self.scale)
        amounts = vector(mpz(math.floor(own)) for own in scaled.tolist())[payment.entry]
        if payment.is_wage:
            wages = self.wages[stream]
            self.wages[stream] = amounts if wages is None else wages + amounts
        else:
            self.values[stream] += amounts

    def advance(self, step: int, end: int, afresh: bool) -> bool:
        for now in range(step - 1, end - 1, -1):
            clock.tick()
            if now % 8:
                self._step(now)
                continue
            before, scale = [own.copy() for own in self.values], self.scale
            reached = self._step(now)
            factor, pairs = self.scale // scale, zip(before, self.values, strict=True)
            if all((old[reached] * factor == new[reached]).all() for old, new in pairs):
                return False
        return True

    def _step(self, step: int) -> Array:
        """Work out the values of the states that a run can be in, and give those."""
        stage = self.stage
        states = np.flatnonzero(stage.moving[: stage.reach_at(step)])
        options = stage.first_option[stage.reach_at(step)]
        edges = stage.first_edge[options]
        if not self.tolerance:
            work.on_integers(4 * (edges + _OVERHEAD) * len(self.streams), self.scale.bit_length())  # with the checker
        factor = self.scale * self.denominator // self.unit
        for number, wages in enumerate(self.wages):
            products = self.weights[:edges] * self.values[number][stage.successor[:edges]]
            worth = np.add.reduceat(products, stage.first_edge[:options])
            if wages is not None:
                worth += wages[:options] * factor
            if number == 0:
                found = np.maximum.reduceat(worth, stage.first_option[states])
                self._keep_table(step, states, worth, found)
            else:
                found = worth[self.table[states]]
            self.values[number][states] = found // self.denominator if self.tolerance else found
        if not self.tolerance:
            self.scale *= self.denominator
        return states

    def _keep_table(self, step: int, states: Array, worth: Array, best: Array) -> None:
        if not self.listing:
            return
        slack = 2 * self.denominator if self.tolerance else 0
        beaten = best - worth[self.table[states]] > slack
        wanted = np.zeros(self.stage.size, dtype=object)
        wanted[states] = best
        candidates = np.flatnonzero(np.isin(self.owner[: len(worth)], states[beaten]))
        candidates = candidates[worth[candidates] == wanted[self.owner[candidates]]]
        chosen = candidates[np.diff(self.owner[candidates], prepend=-1) > 0]
        self.table[states[beaten]] = chosen
        self.changes.append((chosen, np.full(len(chosen), step + 1)))

    def growth(self, steps: int) -> tuple[Rational, Rational] | None:
        reached = slice(self.stage.reach[-1])
        values = self.values[0][reached][self.stage.moving[reached]]
        earlier, self.earlier = self.earlier, (values, self.scale)
        if earlier is None:
            return None
        added = values - earlier[0] * (self.scale // earlier[1])
        return mpq(added.min(), self.scale), mpq(added.max(), self.scale)

    def bounds(self, stream: int) -> tuple[Array, Array]:
        """Rounding only lowers the values, and those that were leapt over count too."""
        values = self.values[stream][: self.stage.arena.starts] / mpq(self.scale)
        return values, values + (mpq(self.slips, self.scale) if self.tolerance else 0)
