"""What each operator means, on single values. The meaning is PRISM's, with real numbers exact.

A value is a bool, an int, a rational, or an `Enclosed` real. As in PRISM, a division by zero gives an infinity or
"not a number"; those three are Python's, and no other float ever occurs.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from gmpy2 import mpq

from smtmdp.base.limits import enforce
from smtmdp.base.rationals import brief
from smtmdp.core.expression.irrational import Enclosed, NoValue, logarithm, root, wave

Value: TypeAlias = Any
COMPARISONS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
COMPARISONS |= {">": operator.gt, ">=": operator.ge}
DIVIDES_BY_ZERO = "this divides by zero"
_HALF = mpq(1, 2)


def show(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "not a number" if math.isnan(value) else "infinite"
    return "irrational" if isinstance(value, Enclosed) else brief(value)


def is_rational(value: Value) -> bool:
    return not isinstance(value, float | Enclosed)


def _sign(value: Value) -> Value:
    if isinstance(value, Enclosed):
        return value.decide(_sign)
    return value if value != value else (value > 0) - (value < 0)


def _coarse(value: Value) -> float:
    """All that matters of a value that meets an infinity."""
    return value if isinstance(value, float) else float(_sign(value))


def _arithmetic(op: str, function: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    def apply(left: Value, right: Value) -> Value:
        if isinstance(left, float) or isinstance(right, float):
            result = function(_coarse(left), _coarse(right))
            return mpq(0) if result == 0 else result
        if isinstance(left, Enclosed) or isinstance(right, Enclosed):
            return mpq(0) if op != "+" and 0 in (left, right) else Enclosed(op, (left, right))
        result = function(left, right)
        bits = result.numerator.bit_length() + result.denominator.bit_length()
        if bits > 64:
            enforce("digits", bits * 3 // 10, "a computed number")
        return result

    return apply


_add, _multiply = _arithmetic("+", operator.add), _arithmetic("*", operator.mul)
_quotient = _arithmetic("/", operator.truediv)


def _divide(left: Value, right: Value) -> Value:
    if right == 0:
        return _coarse(left) * math.inf
    return _quotient(mpq(left) if is_rational(left) else left, right)


def _negate(value: Value) -> Value:
    return _multiply(-1, value)


def _comparison(function: Callable[[Value, Value], bool]) -> Callable[[Value, Value], bool]:
    def compare(left: Value, right: Value) -> bool:
        if isinstance(left, float) or isinstance(right, float):
            return function(_coarse(left), _coarse(right))
        if isinstance(left, Enclosed) or isinstance(right, Enclosed):
            return function(0 if left == right else _sign(_add(left, _negate(right))), 0)
        return function(left, right)

    return compare


def _extreme(op: str, beats: Callable[[Value, Value], bool]) -> Callable[[Value, Value], Value]:
    def apply(left: Value, right: Value) -> Value:
        try:
            return right if right != right or beats(right, left) else left
        except NoValue:  # They are too close to call, but the result can still be enclosed.
            return Enclosed(op, (left, right))

    return apply


def _rounding(function: Callable[[Value], Value]) -> Callable[[Value], int]:
    def apply(value: Value) -> int:
        if isinstance(value, float):
            raise NoValue(f"this rounds a value that is {show(value)}, after a division by zero")
        return int(value.decide(function) if isinstance(value, Enclosed) else function(value))

    return apply


def _whole(value: Value) -> int:
    if not is_rational(value) or value.denominator != 1:
        raise NoValue(f"this is {show(value)}, which is no whole number; round it with floor or ceil")
    return int(value)


def _remainder(left: Value, right: Value) -> Value:
    if right == 0:
        raise NoValue("this takes a remainder modulo zero")
    if not (is_rational(left) and is_rational(right)):
        raise NoValue("this takes a remainder of a number that is not rational")
    return left % right


def _mod(left: Value, right: Value) -> Value:
    if _sign(right) < 0:
        raise NoValue(f"mod needs a positive divisor, and this one is {show(right)}")
    return _remainder(left, right)


def _power(base: Value, exponent: Value) -> Value:
    if isinstance(base, float) or isinstance(exponent, float):
        raise NoValue("this takes a power after a division by zero")
    if base == 0:
        return {1: 0, 0: 1, -1: math.inf}[_sign(exponent)]
    whole = is_rational(exponent) and exponent.denominator == 1
    if _sign(base) < 0 and not whole:
        raise NoValue("this takes a fractional power of a negative number")
    if is_rational(base) and is_rational(exponent):
        rooted = mpq(base) if whole else root(mpq(base), int(exponent.denominator))
        if rooted is not None:
            times = int(exponent.numerator)
            enforce("exponent", abs(times), "an exponent")
            enforce("digits", abs(times) * len(str(rooted)), "the size of a power")
            return rooted**times
    size = Enclosed("exp", (_multiply(exponent, Enclosed("ln", (_absolute(base),))),))
    return _negate(size) if _sign(base) < 0 and exponent % 2 == 1 else size


def _log(number: Value, base: Value) -> Value:
    if isinstance(number, float) or isinstance(base, float) or _sign(number) < 0 or _sign(base) <= 0 or base == 1:
        raise NoValue("a logarithm needs a positive number, and a positive base other than 1")
    if number == 0:
        return -math.inf * _sign(_add(base, -1))
    return logarithm(number, base)


def _wave(op: str) -> Callable[[Value], Value]:
    def apply(angle: Value) -> Value:
        if isinstance(angle, float):
            raise NoValue(f"this takes the {op} of a value that is {show(angle)}, after a division by zero")
        return wave(op, angle)

    return apply


def _absolute(value: Value) -> Value:
    return STRICT["max"](value, _negate(value))


# The operators that need all their operands. "+", "*", "min" and "max" fold any number of them from the left.
STRICT: dict[str, Callable[..., Value]] = {op: _comparison(function) for op, function in COMPARISONS.items()}
STRICT |= {
    "!": operator.not_,
    "+": _add,
    "*": _multiply,
    "/": _divide,
    "negate": _negate,
    "abs": _absolute,
    "min": _extreme("min", STRICT["<"]),
    "max": _extreme("max", STRICT[">"]),
    "floor": _rounding(math.floor),
    "ceil": _rounding(math.ceil),
    "round": _rounding(lambda value: math.floor(value + _HALF)),
    "trc": _rounding(lambda value: math.floor(value) if value >= 0 else math.ceil(value)),
    "sgn": _rounding(_sign),
    "whole": _whole,
    "%": _remainder,
    "mod": _mod,
    "pow": _power,
    "log": _log,
    "sin": _wave("sin"),
    "cos": _wave("cos"),
}
FOLDING = ("+", "*", "min", "max")


def divides_by_zero(op: str, operands: Any) -> bool:
    """Whether a strict operator makes an infinity, or "not a number", out of these operands."""
    if op == "pow":
        return operands[0] == 0 and _sign(operands[1]) < 0
    return (op == "/" and operands[1] == 0) or (op == "log" and operands[0] == 0)
