"""Long fractions that are not brought to lowest terms: with thousands of digits, that takes nearly all the time."""

from dataclasses import dataclass

from gmpy2 import lcm, mpq

from smtmdp.base.rationals import Rational

_LONG = 1500  # bits of a denominator


@dataclass(slots=True, eq=False)
class Unreduced:
    """`top / bottom`. It can be added to, and multiplied by a short number. Only those get into top's denominator."""

    top: Rational
    bottom: Rational

    @property
    def numerator(self) -> Rational:
        return self.top.numerator

    @property
    def denominator(self) -> Rational:
        return self.bottom if self.top.denominator == 1 else self.bottom * self.top.denominator

    def __rmul__(self, factor: Rational) -> "Unreduced":
        return Unreduced(self.top * factor, self.bottom)

    def __add__(self, other: "Unreduced | Rational") -> "Unreduced":
        if not isinstance(other, Unreduced):
            return Unreduced(self.top + other * self.bottom, self.bottom) if other else self
        if other.bottom == self.bottom:
            return Unreduced(self.top + other.top, self.bottom)
        common = lcm(self.bottom, other.bottom)
        return Unreduced(self.top * (common // self.bottom) + other.top * (common // other.bottom), common)

    __radd__ = __add__


def finished(number: Unreduced | Rational) -> Unreduced | Rational:
    """A result in the form in which it is quickest to go on with: in lowest terms if it is short."""
    denominator = number.denominator
    if denominator.bit_length() > _LONG:
        return Unreduced(mpq(number.numerator), denominator)
    return reduced(number)


def reduced(number: Unreduced | Rational) -> Rational:
    return number.top / number.bottom if isinstance(number, Unreduced) else number
