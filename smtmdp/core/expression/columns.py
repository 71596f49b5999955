"""The value of a term in many states at once.

Truth values and machine integers are numpy arrays. All else is computed once for each distinct value, by
`terms.compute`. A part that has no value is a fault only where the rest does not decide without it.
"""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.expression.operators import COMPARISONS, Value
from smtmdp.core.expression.terms import BOOL, REAL, Fault, Term, compute

_BATCH = 2**17  # states at a time, so that the intermediate arrays stay in the cache
_WIDTHS = (np.int8, np.int16, np.int32, np.int64)
_MACHINE: dict[str, Callable[..., Array]] = {"+": np.add, "*": np.multiply, "negate": np.negative, "abs": np.abs}
_SAFE: dict[str, Callable[..., Any]] = {"!": np.logical_not, "min": np.minimum, "max": np.maximum, **COMPARISONS}
_SAFE |= {"&": np.logical_and, "|": np.logical_or}


@dataclass(frozen=True)
class Tabled:
    """State s has `values[index[s]]`, which is a `Fault` if it has no value."""

    values: list[Value]
    index: Array


Column: TypeAlias = Array | Tabled  # An array of length 1 stands for all states.


class NoValueIn(Exception):
    """A term has no value in a state."""

    def __init__(self, state: int, fault: Fault) -> None:
        super().__init__(state, fault)
        self.state, self.fault = state, fault


def narrowest(low: int, high: int) -> Any:
    """The smallest signed integer type for a range, if there is one."""
    return next((kind for kind in _WIDTHS if np.iinfo(kind).min < low and high <= np.iinfo(kind).max), None)


def truth(term: Term, variables: Mapping[str, Array], size: int, finite: bool) -> Array:
    """The mask of a condition. It raises `NoValueIn`, and if `finite`, also for a division by zero."""
    mask = np.empty(size, dtype=bool)
    for part, column in batches(term, variables, range(size), finite):
        mask[part] = np.array(column.values)[column.index] if isinstance(column, Tabled) else column
    return mask


def possible(term: Term, variables: Mapping[str, Array], size: int) -> Array:
    """Where a condition is not false already, although some of its variables have no values yet."""
    column = tabled(_Batch(variables, slice(size), False).column(term))
    return np.broadcast_to(np.array([value is not False for value in column.values])[column.index], size)


def batches(
    term: Term, variables: Mapping[str, Array], states: range | Array, finite: bool
) -> Iterator[tuple[slice, Column]]:
    """Successive parts of `states`, each with the term's values there. It raises as `truth` does."""
    for start in range(0, len(states), _BATCH):
        clock.tick()
        part = slice(start, start + _BATCH)
        rows = states[part]
        column = _Batch(variables, slice(rows.start, rows.stop) if isinstance(rows, range) else rows, finite).column(
            term
        )
        if isinstance(column, Tabled):
            faulty = np.array([isinstance(value, Fault) for value in column.values])
            if faulty.any():
                row = int(np.argmax(faulty[column.index]))
                raise NoValueIn(int(rows[row]), column.values[column.index[row]])
        yield part, column


def tabled(column: Column) -> Tabled:
    """A column with its distinct values listed."""
    if isinstance(column, Tabled):
        return column
    if column.dtype == bool:
        return Tabled([False, True], column.astype(np.int64))
    if column.dtype == object or int(column.max()) - int(column.min()) > 4 * len(column):
        values, index = np.unique(column, return_inverse=True)
        return Tabled(values.tolist(), index)
    low = int(column.min())
    offset = column.astype(np.int64) - low
    present = np.bincount(offset) > 0
    return Tabled((np.flatnonzero(present) + low).tolist(), (np.cumsum(present) - 1)[offset])


def combine(function: Callable[[Value, Value], Value], left: Tabled, right: Tabled) -> Tabled:
    """Apply a function once to each pair of values that occurs."""
    width = len(right.values)
    pairs = tabled(left.index * width + right.index)
    return Tabled([function(left.values[p // width], right.values[p % width]) for p in pairs.values], pairs.index)


class _Batch:
    def __init__(self, variables: Mapping[str, Array], rows: slice | Array, finite: bool) -> None:
        self.variables, self.rows, self.finite = variables, rows, finite
        self.known: dict[Term, Column] = {}

    def column(self, term: Term) -> Column:
        if term not in self.known:
            for part in term.walk(self.known):
                self.known[part] = _settle(self.evaluate(part), part.type)
        return self.known[term]

    def evaluate(self, term: Term) -> Column:
        if term.op == "variable" and term.value in self.variables:
            column = self.variables[term.value][self.rows]
            return column if column.dtype.kind in "bi" else tabled(column.astype(object))
        if not term.args:
            value = term.value if term.op == "literal" else Fault(term.at, term.value)
            return Tabled([value], np.zeros(1, dtype=np.int64))
        if term.op == "?":
            result = self.column(term.args[-1])
            for position in reversed(range(0, len(term.args) - 1, 2)):
                result = _choose(self.column(term.args[position]), self.column(term.args[position + 1]), result)
            return result
        result = self.column(term.args[0])
        if len(term.args) == 1:
            return self.apply(term, result)
        for arg in term.args[1:]:
            result = self.apply(term, result, self.column(arg))
        return result

    def apply(self, term: Term, *columns: Column) -> Column:
        arrays = [column for column in columns if not isinstance(column, Tabled)]
        result = _by_machine(term.op, arrays) if len(arrays) == len(columns) else None
        if result is not None:
            return result
        first, function = tabled(columns[0]), functools.partial(self.compute, term)
        if len(columns) == 1:
            return Tabled(list(map(function, first.values)), first.index)
        return combine(function, first, tabled(columns[1]))

    def compute(self, term: Term, *operands: Value) -> Value:
        if term.op in ("&", "|") and any(operand is (term.op == "|") for operand in operands):
            return term.op == "|"
        for operand in operands:
            if isinstance(operand, Fault):
                return operand
        if term.op in ("&", "|"):
            return term.op == "&"
        try:
            return compute(term, operands, self.finite)
        except Fault as fault:
            return fault.with_traceback(None)


def _by_machine(op: str, arrays: list[Array]) -> Array | None:
    """The result in numpy's integers, if it is exact there."""
    if op in _SAFE:
        return _SAFE[op](*arrays)
    if op in ("%", "mod") and arrays[1].min() > 0:
        return np.remainder(*arrays)
    if op not in _MACHINE:
        return None
    sizes = [max(-int(array.min()), int(array.max()), 1) for array in arrays]
    bound = sizes[0] * sizes[1] if op == "*" else sum(sizes)
    kind = narrowest(-bound, bound)
    return None if kind is None else _MACHINE[op](*(array.astype(kind, copy=False) for array in arrays))


def _choose(condition: Column, then: Column, otherwise: Column) -> Column:
    if not (isinstance(condition, Tabled) or isinstance(then, Tabled) or isinstance(otherwise, Tabled)):
        if len(otherwise) == 1 and otherwise[0] == 0:  # as in every item of a reward structure; a product is faster
            return condition * then
        return np.where(condition, then, otherwise)
    test, yes, no = tabled(condition), tabled(then), tabled(otherwise)
    holds, fails = (np.array([value is truth for value in test.values])[test.index] for truth in (True, False))
    undecided = len(yes.values) + len(no.values) + test.index
    used = tabled(np.where(holds, yes.index, np.where(fails, len(yes.values) + no.index, undecided)))
    values = [*yes.values, *no.values, *test.values]
    return Tabled([values[position] for position in used.values], used.index)


def _settle(column: Column, type: str) -> Column:
    """The column as a plain array where it can be one, and else with each value listed once."""
    if not isinstance(column, Tabled):
        return column
    if type != REAL and not any(isinstance(value, Fault) for value in column.values):
        kind = bool if type == BOOL else narrowest(min(column.values), max(column.values))
        if kind is not None:
            return np.array(column.values, dtype=kind)[column.index]
    numbers: dict[Value, int] = {}
    renumber = np.array([numbers.setdefault(value, len(numbers)) for value in column.values])
    return Tabled(list(numbers), renumber[column.index])
