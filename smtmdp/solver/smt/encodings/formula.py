"""A conjunction of pysmt terms, in an environment of its own, and its SMT-LIB text."""

import copy
import io
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

from pysmt.constants import Fraction as Constant
from pysmt.environment import Environment
from pysmt.fnode import FNode
from pysmt.smtlib.printers import SmtPrinter
from pysmt.typing import BOOL, REAL

from smtmdp.base import clock
from smtmdp.base.rationals import Rational

Term: TypeAlias = Any
Factor: TypeAlias = Any  # a rational, or a term
Terms = list[tuple[Factor, Term]]  # a sum of products


class _Environment(Environment):
    """Without the services that we never use, which would take longer to set up than a small formula to solve."""

    SimplifierClass = SubstituterClass = HRSerializerClass = QuantifierOracleClass = staticmethod(lambda _: None)
    TheoryOracleClass = FreeVarsOracleClass = SizeOracleClass = AtomsOracleClass = TypesOracleClass = SimplifierClass


class Formula:
    """`make` is pysmt's formula manager. Variables are named by letters and numbers alone, never by users' text.

    The connectives here drop constants, so that a condition that is known costs nothing.
    """

    def __init__(self) -> None:
        self.make = _Environment().formula_manager
        self.variables: dict[str, str] = {}  # name -> sort
        self.items: list[Term | str] = []  # assertions and comments
        self.zero, self.one = self.number(0), self.number(1)
        self.true, self.false = self.make.TRUE(), self.make.FALSE()
        self._prefix, self.guard = "", self.true

    def part(self, prefix: str = "", guard: Term | None = None) -> "Formula":
        """A view of this formula: its variables' names begin with `prefix`, and what it requires needs `guard`."""
        part = copy.copy(self)
        part._prefix += prefix
        part.guard = self.guard if guard is None else self.all([self.guard, guard])
        return part

    def real(self, *name: object) -> Term:
        return self._variable(name, REAL)

    def nonnegative(self, *name: object) -> Term:
        variable = self.real(*name)
        self.items.append(self.make.GE(variable, self.zero))
        return variable

    def boolean(self, *name: object) -> Term:
        return self._variable(name, BOOL)

    def _variable(self, parts: tuple[object, ...], sort: Any) -> Term:
        name = self._prefix + "_".join(map(str, parts))
        self.variables[name] = "Real" if sort is REAL else "Bool"
        return self.make.Symbol(name, sort)

    def number(self, value: Rational) -> Term:
        return self.make.Real(Constant(int(value.numerator), int(value.denominator)))

    def truth(self, value: object) -> Term:
        return self.true if value else self.false

    def times(self, factor: Factor, term: Term) -> Term:
        """The product, which stays linear if the factor is a number or a sum of choices between numbers."""
        make = self.make
        if not isinstance(factor, FNode):
            factor = self.number(factor)
        if factor is self.zero or term is self.one:
            return factor
        if factor is self.one or term is self.zero:
            return term
        if factor.is_plus():
            return make.Plus(self.times(summand, term) for summand in factor.args())
        if factor.is_times():
            return self.times(factor.arg(0), self.times(factor.arg(1), term))
        if factor.is_ite():
            return make.Ite(factor.arg(0), self.times(factor.arg(1), term), self.times(factor.arg(2), term))
        return make.Times(factor, term)

    def linear(self, terms: Iterable[tuple[Factor, Term]], constant: Rational = 0) -> Term:
        products = (self.times(factor, term) for factor, term in terms)
        parts = [product for product in products if product is not self.zero]
        return self.make.Plus([*parts, self.number(constant)] if constant or not parts else parts)

    def exceeds(self, left: Term, right: Term, strict: object) -> Term:
        return (self.make.GT if strict else self.make.GE)(left, right)

    def positive(self, term: Term) -> Term:
        return self.make.GT(term, self.zero)

    def all(self, conditions: Iterable[Term]) -> Term:
        open_ones = [condition for condition in conditions if condition is not self.true]
        return self.false if self.false in open_ones else self.make.And(open_ones)

    def any(self, conditions: Iterable[Term]) -> Term:
        open_ones = [condition for condition in conditions if condition is not self.false]
        return self.true if self.true in open_ones else self.make.Or(open_ones)

    def negation(self, condition: Term) -> Term:
        return self.truth(condition is self.false) if condition.is_bool_constant() else self.make.Not(condition)

    def implication(self, condition: Term, consequence: Term) -> Term:
        if condition.is_bool_constant() or consequence.is_bool_constant():
            return self.any([self.negation(condition), consequence])
        return self.make.Implies(condition, consequence)

    def require(self, term: Term) -> None:
        clock.tick()
        term = self.implication(self.guard, term)
        if term is not self.true:
            self.items.append(term)

    def implies(self, condition: Term, *consequences: Term) -> None:
        self.require(self.implication(condition, self.all(consequences)))

    def at_most_one(self, conditions: Collection[Term]) -> None:
        if len(conditions) > 1:
            self.require(self.make.AtMostOne(conditions))

    def comment(self, text: str) -> None:
        self.items.append(text)

    def smtlib(self, *, comments: bool = False) -> str:
        """The declarations and assertions."""
        out = io.StringIO()
        out.writelines(f"(declare-fun {name} () {sort})\n" for name, sort in self.variables.items())
        printer = SmtPrinter(out)
        for item in self.items:
            if not isinstance(item, str):
                out.write("(assert ")
                printer.printer(item)
                out.write(")\n")
            elif comments:
                out.write(comment_line(item))
        return out.getvalue()


def comment_line(text: str) -> str:
    """A comment that no text can break out of: all but printable ASCII is escaped."""
    return "; " + "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in text) + "\n"


def value_in(model: Mapping[str, Any], variable: Term) -> Any:
    return model[variable.symbol_name()]
