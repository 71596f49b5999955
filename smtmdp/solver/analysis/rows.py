"""Some of the arena's choices as the rows of a system of equations, in floating point and exactly."""

import math
from functools import cached_property

import numpy as np
from gmpy2 import mpfr, mpq, mpz

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.base.values import WORD, Values, narrowed
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import gather, mask_of, offsets, owners, slim
from smtmdp.solver.analysis.systems import Misled, System

STOP = -1  # the choice of a row that hands over
_DIVISIBLE = 1e-200  # A self-loop is divided out if it is left with at least this probability.


class Rows:
    """Nodes own consecutive rows, and each row is a choice of the arena or STOP.

    `after` gives the node behind each edge of those choices, or -1 where the system ends with the value 0. Only the
    edges between nodes are kept. In floating point, a row's self-loop is divided out, so that a slow leak is not
    rounded away: one step of the row then stands for `duration` steps of the arena.
    """

    def __init__(self, arena: Arena, size: int, choice: Array, row_node: Array, after: Array) -> None:
        self.arena, self.size, self.choice, self.row_node = arena, size, slim(choice), slim(row_node)
        clock.tick()
        playing = choice != STOP
        self.gain = np.where(playing, arena.gain[choice], 0)
        edge_row = np.repeat(slim(np.arange(len(choice))), np.where(playing, arena.degree(choice), 0))
        entry, inside = arena.entry[arena.edges(choice[playing])], after >= 0
        self.exits = mask_of(edge_row[~inside], len(choice)) | ~playing  # the rows that can end the system
        self._exit_row, self._exit_entry = edge_row[~inside], entry[~inside]
        self.edge_row, self.entry, self.target = edge_row[inside], entry[inside], slim(after[inside])
        self.source = self.row_node[self.edge_row]
        self.first_edge = slim(offsets(np.bincount(self.edge_row, minlength=len(choice))))
        self.first_row = slim(offsets(np.bincount(row_node, minlength=size)))

    @cached_property
    def _divided(self) -> tuple[Array, Array]:
        floats, count = self.arena.table.astype(float), len(self.choice)
        probability, looping = floats[self.entry], self.source == self.target
        if not looping.any():
            return np.ones(count), probability
        leaving = np.bincount(self.edge_row, probability * ~looping, count)
        leaving += np.bincount(self._exit_row, floats[self._exit_entry], count)
        divided = leaving > _DIVISIBLE
        duration = 1 / np.where(divided, leaving, 1)
        probability[looping & divided[self.edge_row]] = 0
        return duration, probability * duration[self.edge_row]

    @property
    def duration(self) -> Array:
        return self._divided[0]

    @property
    def probability(self) -> Array:
        return self._divided[1]

    @cached_property
    def rounding(self) -> float:
        """A bound on the relative error of a row's value in floating point."""
        return (2 * int(self.arena.degree(self.choice[self.choice != STOP]).max(initial=0)) + 8) * 2.0**-53

    def rewards(self, gains: Array) -> Array:
        """What each row earns, in floating point. `gains` has a number per row of the arena's table of gains."""
        return gains.astype(float)[self.gain] * self.duration

    def expected(self, values: Array) -> Array:
        """The value after each row, in floating point."""
        terms = values[self.target].astype(float, copy=False)
        terms *= self.probability
        return np.bincount(self.edge_row, terms, len(self.choice))

    def chain(self, policy: Array) -> tuple[Array, Array, Array]:
        """The edges of a policy, which has one row per node: their numbers here, their sources and their targets."""
        edges, first = gather(self.first_edge, policy)
        return slim(edges), slim(owners(first)), self.target[edges]

    def system(self, policy: Array, discount: float = 0.0) -> System:
        edges, sources, targets = self.chain(policy)
        return System(self.size, sources, targets, self.probability[edges] * (1 - discount))

    def advantages(self, gains: Array, values: Values, rows: Array | None = None) -> Values:
        """Exactly: each row's gain and the value after it, less the value of its node."""
        rows = np.arange(len(self.choice)) if rows is None else rows
        table, numerators = self.arena.scaled_table, values.numerators.astype(object)
        edges, first = gather(self.first_edge, rows)
        total = numerators[self.row_node[rows]] * -table.denominator
        filled = np.flatnonzero(np.diff(first))
        terms = table.numerators.astype(object)[self.entry[edges]] * numerators[self.target[edges]]
        clock.tick()
        total[filled] += np.add.reduceat(terms, first[filled])
        scale = table.denominator * values.denominator
        gaining = np.flatnonzero(gains.astype(bool)[self.gain[rows]])
        total[gaining] += (gains * scale)[self.gain[rows[gaining]]]
        return Values(total, scale)

    def float_advantages(self, gains: Array, values: Values) -> Array:
        """The exact advantages, rounded, and in the scale of the rows in floating point."""
        exact = self.advantages(gains, values)
        return exact.numerators.astype(float) / float(exact.denominator) * self.duration


def grid_for(step: float) -> Rational:
    """A power of two as the denominator of a grid that is no coarser than `step`."""
    if not 1e-250 < step < math.inf:
        raise Misled
    return mpz(2) ** max(0, math.ceil(-math.log2(step)))


def on_grid(values: Array, denominator: Rational) -> Values:
    """Floats, rounded down to a grid."""
    scaled = np.floor(values * float(denominator))
    if not np.isfinite(scaled).all():
        raise Misled
    fits = np.abs(scaled).max(initial=0) < WORD
    return Values(scaled.astype(np.int64) if fits else vector(map(int, scaled.tolist())), denominator)


def corrected(values: Values, correction: Array) -> Values:
    """Values with floats added to them, on their own grid."""
    added = on_grid(correction, values.denominator).numerators.astype(object)
    return Values(narrowed(values.numerators.astype(object) + added), values.denominator)


def as_floats(values: Values) -> Array:
    if values.numerators.dtype == object:
        return (values.numerators / mpfr(values.denominator)).astype(float)
    return values.numerators * float(mpq(1, values.denominator))
