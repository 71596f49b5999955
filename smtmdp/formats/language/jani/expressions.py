"""From JANI's expressions to terms. Constants are filled in, and calls are written out."""

from collections import ChainMap, Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from smtmdp.base import clock, rationals
from smtmdp.base.errors import InputError, plural, shorten, warn
from smtmdp.base.limits import limit, limit_option
from smtmdp.core.expression import irrational
from smtmdp.core.expression.terms import BOOL, INT, REAL, PastLimit, Term, apply, convert, failure, literal, value_of
from smtmdp.formats.language.explorer.states import NEGATIVE_REMAINDER
from smtmdp.formats.language.jani import arrays
from smtmdp.formats.language.jani.arrays import Value, elements, elementwise, scalar
from smtmdp.formats.language.jani.nodes import Node
from smtmdp.formats.language.jani.schema import refuse_operator
from smtmdp.formats.language.jani.types import Type

MAX_RECURSION = 24  # calls of a function inside itself
MAX_WRITTEN_OUT = 200_000  # constructed elements and calls in a file; a call inside n of its own counts n more

_BINARY = {op: op for op in ("=", "<", ">", "+", "-", "*", "/", "%", "pow", "log", "min", "max")}
_BINARY |= {"≠": "!=", "≤": "<=", "≥": ">=", "⇒": "=>"}
_UNARY = {op: op for op in ("floor", "ceil", "abs", "sgn", "trc", "sin", "cos")} | {"¬": "!", "-": "negate"}
_ASSOCIATIVE = {"∧": "&", "∨": "|", "+": "+", "*": "*", "min": "min", "max": "max"}
_NAMED = {"e": irrational.E, "π": irrational.PI}


@dataclass(frozen=True, eq=False)
class Function:
    node: Node
    scope: "Scope"
    results: dict[tuple[Any, ...], Value] = field(default_factory=dict)


@dataclass
class Work:
    """What all the scopes of a file count together."""

    depth: int = 0
    written_out: int = 0
    calls: Counter[Function] = field(default_factory=Counter)


@dataclass(frozen=True)
class Scope:
    """The names in force. That of a constant stands for a function, so that only those in use need values."""

    names: ChainMap[str, Value | Callable[[], Value]] = field(default_factory=ChainMap)
    functions: ChainMap[str, Function] = field(default_factory=ChainMap)
    work: Work = field(default_factory=Work)
    declared: set[str] = field(default_factory=set)  # the names of constants and variables, and not of parameters

    def inner(self, names: Mapping[str, Value]) -> "Scope":
        return Scope(self.names.new_child(dict(names)), self.functions.new_child(), self.work, self.declared)

    def term(self, node: Node, type: str) -> Term:
        return scalar(Type(type).fit(self.value(node), node), node)

    def constant(self, node: Node, type: str) -> Any:
        return value_of(self.term(node, type), {}, finite=True)

    def within(self, type: Type, value: Value, at: Node) -> Value:
        """The value for a place of this type, which is a fault wherever it is outside the type's bounds."""
        bounds = {">=": type.low, "<=": type.high}
        ends = {relation: self.constant(end, type.base) for relation, end in bounds.items() if end is not None}
        return elementwise(lambda term: bounded(term, ends, at), [type.fit(value, at)], at)

    def value(self, node: Node) -> Value:
        if node.is_name:
            meaning = node.among(self.names, "variable or constant", "names")
            return meaning() if callable(meaning) else meaning
        if isinstance(node.value, int):
            return literal(node.value, node)
        if node.is_decimal:
            try:
                return literal(rationals.parse(node.value), node)
            except InputError as error:
                raise type(error)(f"{node}: {error}") from None
        if not isinstance(node.value, dict):
            node.expected("an expression")
        if "distribution" in node.value:
            refuse_operator(node)
        if "constant" in node.value:
            return literal(node["constant"].among(_NAMED, "mathematical constant"), node)
        self.work.depth += 1
        try:
            if self.work.depth > limit("nesting") * (1 + self.work.calls.total()):
                fix = f"raise it with {limit_option('nesting')}"
                raise PastLimit(node, f"this expression is past the limit nesting={limit('nesting')}; {fix}")
            return self._operation(node["op"].name(), node)
        finally:
            self.work.depth -= 1

    def _scalar(self, node: Node) -> Term:
        return scalar(self.value(node), node)

    def _operation(self, op: str, node: Node) -> Value:
        if op in _ASSOCIATIVE:
            return self._flattened(op, node)
        if op in _UNARY and "left" not in node.value:
            return apply(_UNARY[op], self._scalar(node["exp"]), at=node)
        if op in _BINARY:
            return self._chain(node)
        if op == "ite":
            return self._cases(node)
        if op == "exp":
            return apply("pow", literal(irrational.E), self._scalar(node["exp"]), at=node)
        if op == "call":
            return self._call(node)
        if op == "aa":
            return arrays.access(elements(self.value(node["exp"]), node["exp"]), self.term(node["index"], INT), node)
        if op == "av":
            return self._array(node)
        if op == "ac":
            length, name = self.constant(node["length"], INT), node["var"].name()
            if length < 0:
                node["length"].fail(f"this length is {length}, and must not be negative")
            if name in self.declared:
                node["var"].fail(f"a variable or constant is named {shorten(name)} too; rename one")
            self._count(length, node)
            return tuple(self.inner({name: literal(index)}).value(node["exp"]) for index in range(length))
        refuse_operator(node)

    def _array(self, node: Node) -> Value:
        values = tuple(map(self.value, node["elements"]))
        kinds = {leaf.type == BOOL for leaf in arrays.leaves(values)}
        if len(kinds) > 1 or len({isinstance(value, Term) for value in values}) > 1:
            node.fail("the elements of an array must be of one type")
        return values

    def _flattened(self, op: str, node: Node) -> Term:
        """Generated files nest thousands of these, so they are taken apart without recursion."""
        operands, stack = [], [node]
        while stack:
            part = stack.pop()
            if part.op == op:
                stack += [part["right"], part["left"]]
                continue
            operand = self.term(part, BOOL if op in "∧∨" else REAL)
            operands.append(operand)
            if self.work.calls and op in "∧∨" and operand.op == "literal" and operand.value == (op == "∨"):
                break  # The rest may be a recursion without end.
        return apply(_ASSOCIATIVE[op], *operands, at=node)

    def _chain(self, node: Node) -> Value:
        spine: list[Node] = []
        while node.op in _BINARY and ("left" in node.value or not spine):
            spine.append(node)
            node = node["left"]
        result = self.value(node)
        for part in reversed(spine):
            op, right = _BINARY[part["op"].name()], self.value(part["right"])
            if op in ("=", "!=") and not isinstance(result, Term):
                same = elementwise(partial(apply, "=", at=part), [result, right], part)
                result = apply("=", apply("&", *arrays.leaves(same), at=part), literal(op == "="), at=part)
            elif op == "%":
                result = _remainder(scalar(result, part), scalar(right, part), part)
            else:
                result = apply(op, scalar(result, part), scalar(right, part), at=part)
        return result

    def _cases(self, node: Node) -> Value:
        """A branch that a constant rules out is not looked at: it may be a recursion without end."""
        conditions, values, part = [], [], node
        while part.op == "ite":
            condition = self.term(part["if"], BOOL)
            if condition.op == "literal":
                part = part["then" if condition.value else "else"]
                continue
            conditions.append(condition)
            values.append(self.value(part["then"]))
            part = part["else"]

        def choose(*branches: Term) -> Term:
            cases = [item for pair in zip(conditions, branches, strict=False) for item in pair]
            return apply("?", *cases, branches[-1], at=node)

        return elementwise(choose, [*values, self.value(part)], node)

    def _call(self, node: Node) -> Value:
        function: Function = node["function"].among(self.functions, "function")
        parameters, given = function.node.named("parameters"), node.each("args")
        if len(given) != len(parameters):
            node.fail(f"{shorten(node['function'].value)} takes {plural(len(parameters), 'argument')}")
        types = [Type.of(parameter["type"]) for parameter in parameters.values()]
        values = [function.scope.within(type, self.value(one), one) for type, one in zip(types, given, strict=True)]
        result_type, calls = Type.of(function.node["type"]), self.work.calls
        key = calls[function], *((v.type, v.value) if isinstance(v, Term) and v.op == "literal" else v for v in values)
        if key in function.results:
            return function.results[key]
        if calls[function] >= MAX_RECURSION:
            problem = f"this recursion goes deeper than {MAX_RECURSION} calls"
            return node.fail(problem) if result_type.dimensions else failure(problem, result_type.base, node)
        self._count(1 + calls[function], node)
        calls[function] += 1
        try:
            body = function.node["body"]
            inner = function.scope.inner(dict(zip(parameters, values, strict=True)))
            result = function.scope.within(result_type, inner.value(body), body)
        finally:
            calls -= Counter([function])
        function.results[key] = result
        return result

    def _count(self, amount: int, node: Node) -> None:
        clock.tick()
        self.work.written_out += amount
        if self.work.written_out > MAX_WRITTEN_OUT:
            raise PastLimit(
                node, f"the calls and array elements, written out, are past the limit of {MAX_WRITTEN_OUT:,}"
            )


def bounded(term: Term, ends: Mapping[str, Any], at: Node) -> Term:
    """A term that is a fault unless it has each of these relations to its number."""
    inside = apply("&", *(apply(relation, term, literal(end), at=at) for relation, end in ends.items()))
    return apply("?", inside, term, failure("this value is outside the bounds of its type", term.type, at), at=at)


def _remainder(left: Term, right: Term, at: Node) -> Term:
    """Euclid's remainder, which is never negative."""
    dividend, divisor = convert(left, INT), convert(right, INT)
    if any(operand.op == "literal" and operand.value < 0 for operand in (dividend, divisor)):
        warn(f"{at}: {NEGATIVE_REMAINDER}")
    return apply("%", dividend, apply("abs", divisor, at=at), at=at)
