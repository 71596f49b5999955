"""Exact arithmetic on intervals. Nearly all are points; lemmas and irrational functions give the others.

A number without a value, such as 1/0, is None. The only floats are the two infinities.
"""

import math
import operator
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any, NamedTuple

from .rules import Invalid, Unreadable, require

DIGITS = 120  # of an irrational power or logarithm; the last 20 are not trusted


class Interval(NamedTuple):
    low: Any
    high: Any


Value = bool | Interval | None


def point(number: Any) -> Interval:
    return Interval(number, number)


def is_infinite(number: Any) -> bool:
    return isinstance(number, float)


def undecided(holds: bool, reason: str) -> None:
    require(holds, "undecided", reason)


def compare(relation: str, left: Interval, right: Interval) -> bool:
    """The comparison must come out the same for all numbers of the two intervals."""
    if relation in ("=", "!="):
        apart = left.high < right.low or right.high < left.low
        undecided(apart or left.low == left.high == right.low == right.high, "two intervals overlap")
        return apart == (relation == "!=")
    test = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}[relation]
    undecided(test(left.low, right.high) == test(left.high, right.low), "two intervals overlap")
    return test(left.low, right.high)


def combine(symbol: str, left: Interval, right: Interval) -> Interval | None:
    """A sum, difference, product or quotient. Its extremes are at the ends of the operands."""
    if symbol == "/" and right.low <= 0 <= right.high:
        undecided(right.low == right.high, "a divisor may be 0")
        return None
    apply = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}[symbol]
    if not is_infinite(left.low) and not is_infinite(right.low):
        ends = [apply(Fraction(a) if symbol == "/" else a, b) for a in left for b in right]
        return Interval(min(ends), max(ends))
    # Beside an infinite number only signs matter.
    results = {apply(_sign(a), _sign(b)) for a in left for b in right}
    if len(results) > 1 or math.isnan(min(results)):
        return None
    return point(results.pop() or 0)


def _sign(number: Any) -> float:
    return number if is_infinite(number) else float((number > 0) - (number < 0))


def call(name: str, operands: list[Interval]) -> Interval | None:
    if name in ("min", "max"):
        extreme = min if name == "min" else max
        return Interval(extreme(x.low for x in operands), extreme(x.high for x in operands))
    require(len(operands) == (1 if name in ROUNDINGS else 2), "claim", f"{name} has too many or too few operands")
    if any(is_infinite(x.low) for x in operands):
        return None
    if name in ROUNDINGS:
        return Interval(*map(ROUNDINGS[name], operands[0]))
    undecided(all(x.low == x.high for x in operands), f"an operand of {name} is not known exactly")
    a, b = (Fraction(x.low) for x in operands)
    if name in ("mod", "%"):
        return point(a % b) if b else None
    return _logarithm(a, b) if name == "log" else _power(a, b)


ROUNDINGS: dict[str, Callable[[Any], int]] = {
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda x: math.floor(x + Fraction(1, 2)),
}


def _power(base: Fraction, exponent: Fraction) -> Interval | None:
    if max(abs(exponent.numerator), exponent.denominator) > 100_000:
        raise Unreadable(f"the exponent {exponent} is too long")
    if (base == 0 and exponent < 0) or (base < 0 and exponent.denominator > 1):
        return None
    if exponent.denominator == 1 or base == 0:
        return point(base**exponent.numerator)
    with localcontext(prec=DIGITS):
        near = Fraction(_decimal(base) ** _decimal(exponent))
    guess = near.limit_denominator(10**30)
    return point(guess) if guess**exponent.denominator == base**exponent.numerator else _around(near)


def _logarithm(number: Fraction, base: Fraction) -> Interval | None:
    if number <= 0 or base <= 0 or base == 1:
        return None
    if 0 < min(abs(number - 1), abs(base - 1)) < Fraction(1, 10**10):
        raise Unreadable("the verifier takes no logarithm so close to 1")
    with localcontext(prec=DIGITS):
        near = Fraction(_decimal(number).ln() / _decimal(base).ln())
    guess = near.limit_denominator(1000)
    exact = abs(guess - near) < Fraction(1, 10**30) and base**guess.numerator == number**guess.denominator
    return point(guess) if exact else _around(near)


def _decimal(number: Fraction) -> Decimal:
    return Decimal(number.numerator) / number.denominator


def _around(near: Fraction) -> Interval:
    error = abs(near) / 10 ** (DIGITS - 20)
    return Interval(near - error, near + error)


def as_number(value: Value) -> Interval:
    if not isinstance(value, Interval):
        raise Invalid("claim", "a number is expected, but this is a condition or has no value")
    return value


def as_truth(value: Value) -> bool:
    if not isinstance(value, bool):
        raise Invalid("claim", "a condition is expected, but this is a number or has no value")
    return value
