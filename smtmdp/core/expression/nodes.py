"""Expressions as they are written, and their meaning as terms."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from smtmdp.core.expression.terms import BOOL, Fault, Term, apply, convert, literal

UNARY_TEMPORAL, BINARY_TEMPORAL = ("F", "G", "X"), ("U", "W", "R")
TEMPORAL = (*UNARY_TEMPORAL, *BINARY_TEMPORAL, "parity", "hoa")
FUNCTIONS = ("min", "max", "floor", "ceil", "round", "pow", "mod", "log")
COUNTING = {"atLeastOneOf": ">=", "atMostOneOf": "<=", "exactlyOneOf": "="}  # Storm's


@dataclass(frozen=True, slots=True)
class Node:
    """`value` is a literal, a name, or a temporal operator's `Steps`.

    `&`, `|`, `+` and `*` take many operands, and `?` many pairs of a condition and a value before its last value.
    """

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    start: int = field(default=0, compare=False)

    def walk(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack.extend(node.args)

    @property
    def temporal(self) -> bool:
        return any(node.op in TEMPORAL for node in self.walk())


def to_term(
    node: Node, look_up: Callable[[Node], Term], place: Callable[[int], object], functions: Mapping[str, str]
) -> Term:
    """The typed term of a state expression. It raises `Fault`.

    `look_up` resolves names, labels and what queries nest. `place` turns a position into a term's `at`, and
    `functions` renames some.
    """
    op, at = node.op, place(node.start)
    if op in FUNCTIONS and op in functions:
        op = functions[op]
        if op not in (*FUNCTIONS, "%"):
            raise Fault(at, f"the function {node.op} is replaced by {op}, which is no function")
    if op in ("name", "label", "operator", "filter", "nested"):
        return look_up(node)
    if op in ("constant", "number"):
        return literal(int(node.value) if op == "number" and node.value.denominator == 1 else node.value, at)
    if op in TEMPORAL:
        raise Fault(at, f"{op} cannot stand inside an expression")
    args = []
    for arg in node.args:
        args.append(to_term(arg.args[0] if arg.op == "invert" else arg, look_up, place, functions))
    if op == "*":
        factors = args[:1]
        for arg, term in zip(node.args[1:], args[1:], strict=True):
            factors = [apply("/", apply("*", *factors, at=at), term, at=at)] if arg.op == "invert" else [*factors, term]
        args = factors
    if op in COUNTING:
        ones = (apply("?", convert(arg, BOOL), literal(1), literal(0), at=at) for arg in args)
        return apply(COUNTING[op], apply("+", *ones, at=at), literal(1), at=at)
    return apply("pow" if op == "^" else op, *args, at=at)
