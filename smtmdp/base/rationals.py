"""Exact numbers: reading, writing, and the conversion to and from Python's own.

Inside the package a rational is a gmpy2 `mpq`, which is fast and has no limit on printed digits.
The public interface takes and gives `fractions.Fraction`.
"""

import math
import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq, mpz, remove
from numpy.typing import NDArray

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.limits import enforce

Rational: TypeAlias = Any
Array: TypeAlias = NDArray[Any]

ZERO, ONE = mpq(0), mpq(1)
_DOUBLE_SLACK, _SINGLE_SLACK = mpq(1, 10**12), mpq(1, 10**6)
_in_full = ContextVar("in_full", default=False)
DECIMAL = re.compile(r"([-+]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([-+]?[0-9]+))?")


def parse(text: str) -> Rational:
    """Read an integer, a decimal or a fraction exactly as written."""
    enforce("digits", len(text), f"the number {shorten(text, 20)}")
    above, slash, below = text.partition("/")
    value = _decimal(above.strip(), text)
    if not slash:
        return value
    divisor = _decimal(below.strip(), text)
    if divisor == 0:
        raise InputError(f"'{shorten(text)}' divides by zero")
    return value / divisor


def _decimal(part: str, text: str) -> Rational:
    match = DECIMAL.fullmatch(part)
    if not match:
        hint = "use a point for decimals" if re.fullmatch(r"\d+,\d+", part) else "write it like 0.25, 1e-3 or 1/4"
        raise InputError(f"'{shorten(text)}' is not a number; {hint}")
    sign, whole, fraction, power = match.groups("")
    exponent = mpz(power.lstrip("+") or 0)
    enforce("exponent", abs(exponent), f"the exponent of {shorten(text, 30)}")
    value = mpz(whole + fraction) * mpq(10) ** int(exponent - len(fraction))
    return -value if sign == "-" else value


class FloatText(str):
    """The shortest decimal form of a float. Floats of its kind may miss a sum of 1 by `slack`."""

    slack: Rational = ZERO


def spell(value: object) -> str:
    """A Python number as text that `parse` reads. A float gives its shortest decimal form."""
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return str(mpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, float | np.float32):
        text = FloatText(value)
        text.slack = _DOUBLE_SLACK if isinstance(value, float) else _SINGLE_SLACK
        return text
    if isinstance(value, np.floating | Decimal):
        return str(value)
    raise InputError(f"{shorten(repr(value))} is not a number")


def exact(value: object) -> Rational:
    return parse(spell(value))


def fraction(value: Rational) -> Any:
    """A `Fraction`, or `math.inf` as it is."""
    if isinstance(value, float):
        return value
    return Fraction(int(value.numerator), int(value.denominator))


def vector(values: Iterable[Rational]) -> Array:
    """A numpy array of exact numbers."""
    return np.fromiter(values, dtype=object)


def zeros(size: int) -> Array:
    return np.full(size, ZERO, dtype=object)


def dot(left: Iterable[Rational], right: Iterable[Rational]) -> Rational:
    return sum((a * b for a, b in zip(left, right, strict=True)), ZERO)


@contextmanager
def in_full(wanted: bool = True) -> Iterator[None]:
    """Within this block, `brief` rounds nothing."""
    token = _in_full.set(wanted)
    try:
        yield
    finally:
        _in_full.reset(token)


def brief(value: Rational, *, beside: Rational | None = None, digits: int = 10) -> str:
    """A number for a message: exact if that is short, and marked as rounded otherwise.

    One that would round to a whole number, or to the number `beside` which it stands, shows how far off it is.
    """
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    value = mpq(value)
    length = value.numerator.num_digits() + value.denominator.num_digits()
    if _in_full.get() or (length < 30 and len(str(value)) <= digits + 4):
        return str(value)
    short, mark = rounded(value, digits), None
    if beside is not None and abs(value - beside) * 10 ** (digits - 1) <= abs(value):
        mark = beside
    elif abs(value) < 10 ** (digits // 2) and short == short.to_integral_value():
        mark = mpq(int(short))
    if mark is None or mark == value:
        return f"~{short:g}"
    return f"({brief(mark, digits=digits)} {'+' if value > mark else '-'} ~{rounded(abs(value - mark), 2):g})"


def rounded(value: Rational, digits: int) -> Decimal:
    """To so many significant digits, whatever the size."""
    shift = digits + 4 - (value.numerator.num_digits() - value.denominator.num_digits())
    return Decimal(int(value * mpq(10) ** shift)).scaleb(-shift, decimal_context(digits))


def decimal_context(digits: int) -> Context:
    """One that takes nothing from the caller's own."""
    return Context(digits, ROUND_HALF_EVEN, MIN_EMIN, MAX_EMAX, traps=[])


def power_of_ten(most: Rational) -> Rational:
    """The largest one up to a positive number."""
    power = mpq(10) ** (most.numerator.num_digits() - most.denominator.num_digits() + 2)
    while power > most:
        power /= 10
    return power


def as_decimal(value: Rational) -> str:
    """A positive number as a finite decimal if it has one, and any other as a fraction."""
    odd, twos = remove(value.denominator, 2)
    rest, fives = remove(odd, 5)
    places = max(twos, fives)
    if rest != 1 or places == 0 or value < 0:
        return str(value)
    digits = str(value * mpz(10) ** places).rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}"


def primitive_scale(weights: Sequence[Rational]) -> Rational:
    """The factor that turns weights, not all zero, into coprime integers."""
    return mpq(math.lcm(*(w.denominator for w in weights)), math.gcd(*(w.numerator for w in weights)))
