"""JANI's types."""

from dataclasses import dataclass, replace

from smtmdp.base.errors import shorten
from smtmdp.core.expression.terms import BOOL, INT, REAL, convert
from smtmdp.formats.language.jani.arrays import Value, elements, scalar
from smtmdp.formats.language.jani.nodes import Node


@dataclass(frozen=True)
class Type:
    base: str
    dimensions: int = 0
    low: Node | None = None
    high: Node | None = None

    @staticmethod
    def of(node: Node) -> "Type":
        if node.value in (BOOL, INT, REAL):
            return Type(node.value)
        kind = node.name() if node.is_name else node["kind"].name()
        if kind == "array" and not node.is_name:
            base = Type.of(node["base"])
            return replace(base, dimensions=base.dimensions + 1)
        if kind != "bounded" or node.is_name:
            node.fail(f'the type "{shorten(kind)}" is not supported; the types are bool, int, real, bounded and array')
        if node["base"].value not in (INT, REAL):
            node["base"].expected('"int" or "real"')
        if node.get("lower-bound") is None and node.get("upper-bound") is None:
            node.fail('a bounded type needs "lower-bound" or "upper-bound"')
        return Type(node["base"].value, 0, node.get("lower-bound"), node.get("upper-bound"))

    def fit(self, value: Value, at: Node) -> Value:
        """The value for a place of this type."""
        if self.dimensions:
            base = replace(self, dimensions=self.dimensions - 1)
            return tuple(base.fit(element, at) for element in elements(value, at))
        term = scalar(value, at)
        if (term.type == BOOL) != (self.base == BOOL):
            at.fail(f"expected a value of type {self.base}, but this is of type {term.type}")
        return convert(term, self.base)
