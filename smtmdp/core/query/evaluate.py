"""The exact value of a state expression in every state of a model at once."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import QueryError, shorten, suggest
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.formulas import CONNECTIVES, TEMPORAL, Node, parse_expression
from smtmdp.core.query.tokens import point_at


def _power(base: Rational, exponent: Rational) -> Rational:
    if exponent.denominator != 1:
        raise ArithmeticError
    enforce("exponent", abs(exponent), "query: an exponent")
    enforce("digits", abs(exponent) * len(str(base)), "query: the size of a power")
    return base ** int(exponent)


def _bounded(operation: Callable[[Rational, Rational], Rational]) -> Callable[[Rational, Rational], Rational]:
    def apply(left: Rational, right: Rational) -> Rational:
        result = operation(left, right)
        enforce("digits", result.numerator.num_digits() + result.denominator.num_digits(), "query: a computed number")
        return result

    return apply


class _Undefined:
    """The result of dividing by zero. It is an error only where no other condition decides without it."""


# Truth values are Kleene's: an index into this table.
_TRUTHS = vector([False, _Undefined, True])
_FALSE, _UNKNOWN, _TRUE = map(np.int8, range(3))
_LOGIC: dict[str, Callable[..., Any]] = {
    "&": np.minimum,
    "|": np.maximum,
    "=>": lambda a, b: np.maximum(_TRUE - a, b),
    "<=>": lambda a, b: _UNKNOWN + (a - _UNKNOWN) * (b - _UNKNOWN),
}
_COMPARISONS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_COMPARISONS |= {">": operator.gt, ">=": operator.ge}
_BINARY: dict[str, Callable[..., Any]] = {"+": _bounded(operator.add), "*": _bounded(operator.mul)}
_BINARY |= {"min": min, "max": max, "pow": _power, "^": _power, "mod": operator.mod}
_UNARY: dict[str, Callable[..., Any]] = {
    "negate": lambda x: -x,
    "invert": lambda x: 1 / x,
    "floor": lambda x: mpq(math.floor(x)),
    "ceil": lambda x: mpq(math.ceil(x)),
}

# A value per state, stored once per distinct value: state s has table[index[s]]. A constant's index is [0].
Column = tuple[Array, Array]
_CONSTANT = np.zeros(1, dtype=np.int64)


class Evaluator:
    def __init__(self, model: ModelData, text: str) -> None:
        self.model, self.text = model, text
        self._named: dict[str, Column] = {}
        self._open: list[Node] = []

    def fail(self, node: Node, message: str) -> NoReturn:
        if self._open:
            node, message = self._open[0], f"in the definition of {self._open[-1].value}: {message}"
        raise QueryError(point_at(self.text, node.start, message))

    def states(self, node: Node) -> Array:
        """The mask of the states in which a Boolean expression holds."""
        truth = self._truth(node)
        if (unknown := truth == _UNKNOWN).any():
            name = self.model.state_name(int(np.argmax(unknown)))
            self.fail(node, f'this has no exact value in state "{name}" (a division by zero or a fractional power)')
        return np.broadcast_to(truth == _TRUE, self.model.size)

    def constant(self, node: Node) -> Rational:
        """The value of a numeric expression that is the same in all states."""
        if any(part.op == "name" and part.value in self.model.variables for part in node.walk()):
            self.fail(node, "expected a constant, but this depends on a variable")
        table, _ = self._numbers(node)
        if _Undefined in table.tolist():
            self.fail(node, "this has no exact value (a division by zero or a fractional power)")
        if len(set(table.tolist())) != 1:
            self.fail(node, "expected a constant, but this depends on the state")
        return table[0]

    def _truth(self, node: Node) -> Array:
        if node.op == "label":
            if node.value not in self.model.labels:
                near = suggest(node.value, self.model.labels, "labels")
                self.fail(node, f'unknown label "{shorten(node.value)}"; {near}{self.model.label_advice}')
            return self.model.labels[node.value] * _TRUE
        if node.op == "!":
            return _TRUE - self._truth(node.args[0])
        if node.op in CONNECTIVES:
            return functools.reduce(_LOGIC[node.op], map(self._truth, node.args))
        table, index = self._column(node)
        if not _is_boolean(table):
            self.fail(node, "expected a condition, but this is a number")
        return _truth_of(table, index)

    def _numbers(self, node: Node) -> Column:
        column = self._column(node)
        if _is_boolean(column[0]):
            self.fail(node, "expected a number, but this is a condition")
        return column

    def _column(self, node: Node) -> Column:
        if node.op in ("constant", "number"):
            return vector([node.value]), _CONSTANT
        if node.op == "label" or node.op in CONNECTIVES:
            return _TRUTHS, self._truth(node).astype(np.int64)
        if node.op == "name":
            if node.value not in self._named:
                self._named[node.value] = self._lookup(node)
            return self._named[node.value]
        if node.op in TEMPORAL:
            self.fail(node, f"{node.op} cannot stand inside an expression")
        if node.op == "?":
            return self._choose(node)
        if node.op in _COMPARISONS:
            left, right = map(self._column if node.op in ("=", "!=") else self._numbers, node.args)
            if _is_boolean(left[0]) != _is_boolean(right[0]):
                self.fail(node, "this compares a condition with a number")
            return _TRUTHS, _truth_of(*_combine(_COMPARISONS[node.op], left, right)).astype(np.int64)
        columns = [self._numbers(arg) for arg in node.args]
        if node.op in _UNARY:
            return vector(_apply(_UNARY[node.op], x) for x in columns[0][0]), columns[0][1]
        return functools.reduce(functools.partial(_combine, _BINARY[node.op]), columns)

    def _choose(self, node: Node) -> Column:
        (then, then_index), (other, other_index) = map(self._column, node.args[1:])
        if _is_boolean(then) != _is_boolean(other):
            self.fail(node, "one branch is a condition and the other a number")
        table = np.concatenate((then, other, vector([_Undefined])))
        truth = self._truth(node.args[0])
        picked = np.where(
            truth == _TRUE, then_index, np.where(truth == _FALSE, len(then) + other_index, len(table) - 1)
        )
        if _is_boolean(then):
            return _TRUTHS, _truth_of(table, picked).astype(np.int64)
        used, index = np.unique(picked, return_inverse=True)
        return table[used], index

    def _lookup(self, node: Node) -> Column:
        name = node.value
        if name in self.model.variables:
            values, index = np.unique(self.model.variables[name], return_inverse=True)
            return vector(v if isinstance(v, bool) else mpq(v) for v in values.tolist()), index
        if name in self.model.definitions:
            if any(outer.value == name for outer in self._open):
                self.fail(node, f"{name} is defined in terms of itself")
            enforce("nesting", len(self._open), "query: the nesting of definitions")
            try:
                body = parse_expression(self.model.definitions[name])
            except QueryError as error:
                self.fail(node, f"cannot read the definition of {name} ({str(error).splitlines()[0]})")
            self._open.append(node)
            column = self._column(body)
            self._open.pop()
            return column
        if name in self.model.labels:
            self.fail(node, f'a label needs double quotes: "{name}" (in a shell, put the query in single quotes)')
        known = [*self.model.variables, *self.model.definitions]
        self.fail(node, f"unknown variable {name}; {suggest(name, known, 'variables')}")


def _is_boolean(table: Array) -> bool:
    return isinstance(table[0], bool)


def _truth_of(table: Array, index: Array) -> Array:
    return np.array([_UNKNOWN if value is _Undefined else _TRUE * value for value in table], dtype=np.int8)[index]


def _apply(function: Callable[..., Any], *args: Any) -> Any:
    try:
        return _Undefined if any(arg is _Undefined for arg in args) else function(*args)
    except ArithmeticError:
        return _Undefined


def _combine(function: Callable[..., Any], left: Column, right: Column) -> Column:
    """Apply a function once to each pair of values that occurs."""
    width = len(right[0])
    if width == 1:
        return vector(_apply(function, x, right[0][0]) for x in left[0]), left[1]
    pairs, index = np.unique(left[1] * width + right[1], return_inverse=True)
    return vector(_apply(function, left[0][p // width], right[0][p % width]) for p in pairs.tolist()), index
