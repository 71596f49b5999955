"""Logarithms, sines and fractional powers: exact where they are rational, and otherwise enclosed between rationals."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gmpy2
from gmpy2 import mpq

from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Rational

Interval = tuple[Rational, Rational]
_PRECISIONS = (64, 256, 2048, 16384)  # bits


class NoValue(ArithmeticError):
    """An operation has no exact result. The message says why."""


class _TooWide(Exception):
    """An enclosure is too wide to go on with."""


@dataclass(frozen=True)
class Enclosed:
    """The real number `op(*args)`, which is not known to be rational. It can be compared and rounded."""

    op: str
    args: tuple[Any, ...] = ()
    _known: dict[int, Interval] = field(default_factory=dict, compare=False, repr=False)

    def interval(self, bits: int) -> Interval:
        if bits not in self._known:
            ends = [arg.interval(bits) if isinstance(arg, Enclosed) else (mpq(arg), mpq(arg)) for arg in self.args]
            self._known[bits] = _enclose(self.op, ends, bits)
        return self._known[bits]

    def decide(self, monotone: Callable[[Rational], Any]) -> Any:
        """The value here of a monotone step function, found where both ends of an enclosure agree."""
        for bits in _PRECISIONS:
            try:
                low, high = self.interval(bits)
            except _TooWide:
                continue
            if monotone(low) == monotone(high):
                return monotone(low)
        raise NoValue("a logarithm, a sine or a fractional power is too close to call; write it with whole powers")


def _enclose(op: str, ends: list[Interval], bits: int) -> Interval:
    if op == "+":
        return ends[0][0] + ends[1][0], ends[0][1] + ends[1][1]
    if op in ("min", "max"):
        extreme = min if op == "min" else max
        return extreme(ends[0][0], ends[1][0]), extreme(ends[0][1], ends[1][1])
    if op in ("*", "/"):
        if op == "/" and ends[1][0] <= 0 <= ends[1][1]:
            raise _TooWide
        corners = [a * b if op == "*" else a / b for a in ends[0] for b in ends[1]]
        return min(corners), max(corners)
    if op in ("sin", "cos"):  # They change no faster than their argument, and MPFR errs by less than 2^-bits.
        with gmpy2.context(precision=bits):
            near = gmpy2.mpfr(ends[0][0])
            value = mpq(getattr(gmpy2, op)(near))
        error = max(abs(end - mpq(near)) for end in ends[0]) + mpq(1, 2**bits)
        return value - error, value + error
    if op == "ln" and ends[0][0] <= 0:
        raise _TooWide
    if op == "exp":
        enforce("digits", int(max(map(abs, ends[0]))), "the size of a power")
    function = {"ln": gmpy2.log, "exp": gmpy2.exp, "pi": gmpy2.const_pi}[op]
    bounds = []
    for side, direction in enumerate((gmpy2.RoundDown, gmpy2.RoundUp)):  # MPFR rounds correctly, and these increase.
        with gmpy2.context(precision=bits, round=direction):
            bounds.append(mpq(function(*(gmpy2.mpfr(end[side]) for end in ends))))
    return bounds[0], bounds[1]


E, PI = Enclosed("exp", (1,)), Enclosed("pi")


_COSINES = {0: 1, 60: mpq(1, 2), 90: 0, 120: mpq(-1, 2), 180: -1}  # by Niven's theorem, the only rational ones


def wave(op: str, angle: Any) -> Any:
    """The "sin" or "cos" of a real number."""
    turns = _over_pi(angle)
    if turns is not None:
        degrees = (180 * turns - (90 if op == "sin" else 0)) % 360
        if min(degrees, 360 - degrees) in _COSINES:
            return mpq(_COSINES[min(degrees, 360 - degrees)])
    return Enclosed(op, (angle,))


def _over_pi(number: Any) -> Rational | None:
    """The number divided by π, if it is written as a rational multiple of it."""
    if not isinstance(number, Enclosed):
        return mpq(0) if number == 0 else None
    if number.op not in ("+", "*", "/"):
        return mpq(1) if number.op == "pi" else None
    left, right = number.args
    if number.op == "*" and not isinstance(left, Enclosed):
        left, right = right, left
    first = _over_pi(left)
    second = _over_pi(right) if number.op == "+" else right
    if first is None or second is None or isinstance(second, Enclosed):
        return None
    if number.op == "+":
        return first + second
    return first * second if number.op == "*" else first / second


def root(base: Rational, degree: int) -> Rational | None:
    """The root of a positive number, if it is rational."""
    if base == 1:
        return base
    if degree > max(base.numerator.bit_length(), base.denominator.bit_length()):
        return None
    above, exact_above = gmpy2.iroot(base.numerator, degree)
    below, exact_below = gmpy2.iroot(base.denominator, degree)
    return mpq(above, below) if exact_above and exact_below else None


def logarithm(number: Any, base: Any) -> Any:
    """The logarithm of a positive number to a positive base other than 1."""
    if number == 1 or number == base:
        return mpq(number == base)
    if not isinstance(number, Enclosed) and not isinstance(base, Enclosed):
        (first, above), (second, below) = _as_power(mpq(number)), _as_power(mpq(base))
        if first == second:
            return mpq(above, below)
    return Enclosed("/", (Enclosed("ln", (number,)), Enclosed("ln", (base,))))


def _as_power(number: Rational) -> tuple[Rational, int]:
    """A positive number other than 1 as the power of a number above 1 that is itself no power."""
    base, exponent = (number, 1) if number > 1 else (1 / number, -1)
    degree = 2
    while gmpy2.is_power(base.numerator) and degree <= base.numerator.bit_length():
        smaller = root(base, degree)
        if smaller is None:
            degree = int(gmpy2.next_prime(degree))
        else:
            base, exponent = smaller, exponent * degree
    return base, exponent
