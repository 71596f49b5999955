"""Numbers that are known up to an interval, one per state."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.errors import InvalidCertificate
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.core.expression.operators import COMPARISONS, DIVIDES_BY_ZERO, Value, is_rational
from smtmdp.core.expression.terms import Fault, Term, compute

Interval = tuple[Rational, Rational]
# The extremes of these are at the ends of their operands' intervals.
_MONOTONE = ("+", "*", "/", "negate", "min", "max", "floor", "ceil", "round", *COMPARISONS)


class Undecided(InvalidCertificate):
    """The intervals are too wide to tell."""

    def __init__(self, what: str) -> None:
        super().__init__("undecided", f"the lemmas are too coarse to decide {what}")


@dataclass(frozen=True, eq=False)
class Intervals:
    """Entry i lies between `low[i]` and `high[i]`. One that is infinite is a point."""

    low: Array
    high: Array

    @staticmethod
    def of(intervals: list[Interval]) -> "Intervals":
        return Intervals(vector(low for low, _ in intervals), vector(high for _, high in intervals))

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, positions: Array) -> "Intervals":
        return Intervals(self.low[positions], self.high[positions])

    def __setitem__(self, positions: Array, others: "Intervals") -> None:
        self.low[positions], self.high[positions] = others.low, others.high

    def __neg__(self) -> "Intervals":
        return Intervals(vector(-end for end in self.high.tolist()), vector(-end for end in self.low.tolist()))

    def pairs(self) -> list[Interval]:
        return list(zip(self.low.tolist(), self.high.tolist(), strict=True))

    def least(self) -> Interval:
        return min(self.low.tolist()), min(self.high.tolist())

    def greatest(self) -> Interval:
        return max(self.low.tolist()), max(self.high.tolist())

    def total(self, at: object) -> Interval:
        infinite = {end for end in self.low.tolist() if isinstance(end, float)}
        if len(infinite) > 1:
            raise Fault(at, "this adds inf and -inf")
        if infinite:
            return min(infinite), min(infinite)
        return sum(self.low.tolist()), sum(self.high.tolist())

    def where_least(self) -> Array:
        """The mask of the entries with the least value."""
        candidates = np.asarray(self.low <= min(self.high.tolist()), dtype=bool)
        if np.count_nonzero(candidates) > 1 and min(self.low[candidates]) != max(self.high[candidates]):
            raise Undecided("which states have the extreme value")
        return candidates


def apply(term: Term, *operands: Intervals) -> Intervals:
    """A term's operator, state by state. A comparison gives intervals from False to False, or from True to True."""
    results: dict[tuple[Interval, ...], Interval] = {}
    rows = list(zip(*(operand.pairs() for operand in operands), strict=True))
    for row in clock.watched(rows):
        if row not in results:
            results[row] = _apply(term, row)
    return Intervals.of([results[row] for row in rows])


def _apply(term: Term, operands: tuple[Interval, ...]) -> Interval:
    if all(low == high for low, high in operands):
        value = _at_point(term, tuple(low for low, _ in operands))
        return value, value
    first, last = operands[0], operands[-1]
    overlap = max(first[0], last[0]) <= min(first[1], last[1])
    holds_zero = any(low <= 0 <= high for low, high in (operands[1:] if term.op == "/" else operands))
    infinite = any(isinstance(low, float) for low, _ in operands)
    singular = holds_zero and (term.op == "/" or (term.op == "*" and infinite))
    if term.op not in _MONOTONE or singular or (term.op in ("=", "!=") and overlap):
        raise Undecided(f"the result of '{term.op}'")
    corners = [_at_point(term, corner) for corner in itertools.product(*operands)]
    if term.op in COMPARISONS and min(corners) != max(corners):
        raise Undecided(f"a comparison by '{term.op}'")
    return min(corners), max(corners)


def _at_point(term: Term, operands: tuple[Value, ...]) -> Value:
    if term.op == "/" and operands[1] == 0:
        raise Fault(term.at, DIVIDES_BY_ZERO)
    value = compute(term, operands, finite=True)
    if isinstance(value, bool) or (isinstance(value, float) and math.isinf(value)):
        return value
    if not is_rational(value):
        raise Fault(term.at, "this has no exact value: it is irrational, or like inf - inf")
    return mpq(value)
