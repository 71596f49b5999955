"""A conjunction of pysmt terms, in an environment of its own, and its SMT-LIB text."""

import io
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from pysmt.constants import Fraction as Constant
from pysmt.environment import Environment
from pysmt.smtlib.printers import SmtPrinter
from pysmt.typing import BOOL, REAL

from smtmdp.base import clock
from smtmdp.base.rationals import Rational

Term: TypeAlias = Any


class _Environment(Environment):
    """Without the services that we never use, which would take longer to set up than a small formula to solve."""

    SimplifierClass = SubstituterClass = HRSerializerClass = QuantifierOracleClass = staticmethod(lambda _: None)
    TheoryOracleClass = FreeVarsOracleClass = SizeOracleClass = AtomsOracleClass = TypesOracleClass = SimplifierClass


class Formula:
    """`make` is pysmt's formula manager. Variables are named by letters and numbers alone, never by users' text."""

    def __init__(self) -> None:
        self.make = _Environment().formula_manager
        self.variables: dict[str, str] = {}  # name -> sort
        self.items: list[Term | str] = []  # assertions and comments
        self.zero = self.number(0)

    def real(self, *name: object) -> Term:
        return self._variable(name, REAL)

    def nonnegative(self, *name: object) -> Term:
        variable = self.real(*name)
        self.require(self.make.GE(variable, self.zero))
        return variable

    def boolean(self, *name: object) -> Term:
        return self._variable(name, BOOL)

    def _variable(self, parts: tuple[object, ...], sort: Any) -> Term:
        name = "_".join(map(str, parts))
        self.variables[name] = "Real" if sort is REAL else "Bool"
        return self.make.Symbol(name, sort)

    def number(self, value: Rational) -> Term:
        return self.make.Real(Constant(int(value.numerator), int(value.denominator)))

    def linear(self, terms: Iterable[tuple[Rational, Term]], constant: Rational = 0) -> Term:
        parts = [
            term if factor == 1 else self.make.Times(self.number(factor), term) for factor, term in terms if factor
        ]
        return self.make.Plus([*parts, self.number(constant)] if constant or not parts else parts)

    def exceeds(self, left: Term, right: Term, strict: object) -> Term:
        return (self.make.GT if strict else self.make.GE)(left, right)

    def require(self, term: Term) -> None:
        clock.tick()
        self.items.append(term)

    def implies(self, condition: Term, *consequences: Term) -> None:
        self.require(self.make.Implies(condition, self.make.And(consequences)))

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
