"""Multiply out constant denominators, so that `floor(x/2)` and `x < 0.3*y` need only integers."""

import math
from dataclasses import dataclass

from gmpy2 import mpq

from smtmdp.base.rationals import Rational
from smtmdp.core.expression.operators import COMPARISONS, is_rational
from smtmdp.core.expression.terms import INT, REAL, Term, apply, literal

_LARGE = 2**31  # Larger factors would overflow machine words.
_DEPTH = 6


@dataclass(frozen=True)
class _Scaled:
    """A term of type INT, times a constant."""

    whole: Term
    factor: Rational

    def times(self, scale: Rational) -> Term:
        """This value times a scale that clears its denominator."""
        factor = int(self.factor * scale)
        return self.whole if factor == 1 else apply("*", self.whole, literal(factor))


def without_fractions(term: Term) -> Term:
    """An equal term. It may use the operator `//`, which only generated code knows."""
    if term.op not in (*COMPARISONS, "floor", "ceil", "round") or all(arg.type != REAL for arg in term.args):
        return term
    parts = _all_scaled(term, _DEPTH)
    if parts is None:
        return term
    scale = _denominator(parts)
    if term.op in COMPARISONS:
        return apply(term.op, *(part.times(scale) for part in parts), at=term.at)
    offset = {"floor": 0, "ceil": scale - 1, "round": scale // 2}[term.op]
    numerator = parts[0].times(scale)
    return Term("//", INT, (apply("+", numerator, literal(offset)) if offset else numerator, literal(scale)))


def _denominator(parts: list[_Scaled]) -> int:
    return math.lcm(*(int(part.factor.denominator) for part in parts))


def _all_scaled(term: Term, depth: int) -> list[_Scaled] | None:
    parts = []
    for arg in term.args:
        part = _scaled(arg, depth)
        if part is None or abs(part.factor.numerator) > _LARGE:
            return None
        parts.append(part)
    return parts if _denominator(parts) < _LARGE else None


def _scaled(term: Term, depth: int) -> _Scaled | None:
    if term.op == "literal":
        return _Scaled(literal(1), mpq(term.value)) if is_rational(term.value) else None
    if term.type == INT:
        return _Scaled(term, mpq(1))
    parts = _all_scaled(term, depth - 1) if depth and term.op in ("+", "min", "max", "*", "/", "negate") else None
    if parts is None:
        return None
    if term.op == "negate":
        return _Scaled(parts[0].whole, -parts[0].factor)
    if term.op == "/":
        divisor = term.args[1]
        known = divisor.op == "literal" and divisor.value != 0
        return _Scaled(parts[0].whole, parts[0].factor / divisor.value) if known else None
    if term.op == "*":
        return _Scaled(apply("*", *(part.whole for part in parts)), math.prod(part.factor for part in parts))
    scale = _denominator(parts)
    return _Scaled(apply(term.op, *(part.times(scale) for part in parts)), mpq(1, scale))
