"""Spelling one term of a query, for the code that makes up queries."""

from dataclasses import dataclass

from smtmdp.base.rationals import Rational


@dataclass(frozen=True)
class Term:
    """A term without its bound, such as `Term('R{"time"}', 'F "end"', cost=True)`. All but a `cost` are to be high."""

    operator: str
    path: str
    cost: bool = False

    @property
    def optimum(self) -> str:
        return f"{self.operator}{'min' if self.cost else 'max'}=? [ {self.path} ]"

    def bound(self, value: Rational, strict: bool = False) -> str:
        relation = ("<" if self.cost else ">") + ("" if strict else "=")
        return f"{self.operator}{relation}{self.clip(value)} [ {self.path} ]"

    def clip(self, value: Rational) -> Rational:
        """The nearest value that the term can have."""
        if self.path in ("S", "LRA"):
            return value
        if self.operator in ("P", "S", "LRA"):
            value = min(value, type(value)(1))
        return max(value, type(value)(0))
