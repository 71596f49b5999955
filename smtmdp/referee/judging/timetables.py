"""A run that is followed step by step, because its rules or its terms depend on the step."""

from collections.abc import Iterator

import numpy as np
from gmpy2 import mpq, mpz

from smtmdp.base.errors import LimitExceeded
from smtmdp.base.limits import limit, limit_option
from smtmdp.base.rationals import ZERO, Array, Rational, vector
from smtmdp.core.arena.gains import Gains
from smtmdp.core.model.transitions import gather, mask_of, owners
from smtmdp.referee.judging.chains import Monitored
from smtmdp.referee.judging.enclosures import Bounds, Enclosure
from smtmdp.strategy.induced import FOR_EVER
from smtmdp.strategy.openings import Timetable

_EXACT_WORK, _THOROUGH, _FLOAT_WORK = 20, 30, 100_000  # edges that may be gone through, per unit of the limit `machine`
_STEP_WORK = 30  # what a step costs besides its edges, in exact products
_WORK_BITS = 4000  # Numbers of this length take twice the time of short ones.
_UNDERFLOW = mpq(1, 2**900)  # more than all underflows together can amount to


class Following:
    """The first `steps` steps of a run, or else all until it plays the late chain."""

    def __init__(self, run: Monitored, steps: int | None = None) -> None:
        assert run.until is not None
        self.product, ending = run.product, np.flatnonzero(run.until < FOR_EVER)
        self.timetable = Timetable(run.product, ending, run.until[ending], run.late.choices)
        self.steps = int(run.until[ending].max(initial=0)) if steps is None else steps
        self.edges = len(run.late.source)
        if self.steps * (self.edges + 100 * _STEP_WORK) > _FLOAT_WORK * limit("machine"):
            raise LimitExceeded(
                f"following the strategy for {self.steps:,} steps is past the limit machine={limit('machine')}; "
                f"raise it with {limit_option('machine')}"
            )

    def _moves(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Per step: the states that a run can be in, their choices, the edges, and which state each belongs to."""
        states = np.zeros(1, dtype=np.int64)
        for table in self.timetable.tables(self.steps):
            edges, first = gather(self.product.first_edge, table[states])
            yield states, table[states], edges, owners(first)
            states = np.flatnonzero(mask_of(self.product.successor[edges], self.product.size))

    def ends(self) -> Array:
        """The states in which a run can be at the end."""
        found = np.zeros(1, dtype=np.int64)
        for _, _, edges, _ in self._moves():
            found = self.product.successor[edges]
        return np.unique(found)

    def value(self, wages: Gains, final: Enclosure, thorough: bool) -> Bounds:
        """The expected wages of the choices played, and the final value of the state at the end."""
        bits = self.steps * int(mpz(self.product.scaled_table.denominator).bit_length())
        allowed = _EXACT_WORK * limit("machine") * (_THOROUGH if thorough else 1)
        if self.steps * (self.edges + _STEP_WORK) * (1 + bits // _WORK_BITS) <= allowed:
            least = most = self._exactly(wages)
        else:
            least, most = self._by_floats(wages)
        lower, upper = np.append(wages.table, final.lower), np.append(wages.table, final.upper)
        return Bounds(np.minimum(least * lower, most * lower).sum(), np.maximum(least * upper, most * upper).sum())

    def _exactly(self, wages: Gains) -> Array:
        """How often each wage is paid, and then the final distribution."""
        product, table = self.product, self.product.scaled_table
        weights, scale = table.numerators.astype(object), mpz(table.denominator)
        paid, present = (np.full(size, mpz(0), dtype=object) for size in (len(wages.table), product.size))
        present[0] = mpz(1)
        for states, choices, edges, row in self._moves():
            mass = present[states]
            np.add.at(paid, wages.entry[choices], mass)
            paid *= scale
            present[states] = mpz(0)
            np.add.at(present, product.successor[edges], mass[row] * weights[product.entry[edges]])
        return np.append(paid, present) * mpq(1, scale**self.steps)

    def _by_floats(self, wages: Gains) -> tuple[Array, Array]:
        """Bounds on the same. Nothing is subtracted, so each operation adds at most 2^-52 to the relative error."""
        product, chances = self.product, self.product.table.astype(float)
        paid, present, widest = np.zeros(len(wages.table)), np.eye(1, product.size)[0], 0
        for states, choices, edges, row in self._moves():
            mass, successors = present[states], product.successor[edges]
            paid += np.bincount(wages.entry[choices], mass, len(paid))
            present = np.bincount(successors, mass[row] * chances[product.entry[edges]], product.size).astype(float)
            widest += int(np.bincount(successors).max()) + 3
        error: Rational = mpq(widest + product.size, 2**51)
        found = vector(map(mpq, np.append(paid, present).tolist()))
        return np.maximum(found * (1 - error) - _UNDERFLOW, ZERO), found * (1 + error) + _UNDERFLOW
