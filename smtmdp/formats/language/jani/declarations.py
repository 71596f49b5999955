"""Constants, functions and variables."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from smtmdp.base.errors import InputError, shorten
from smtmdp.core.expression.operators import is_rational, show
from smtmdp.core.expression.terms import BOOL, REAL, Term, literal, value_of, variable
from smtmdp.formats.language.given import Given, NoValueGiven, given_values, spell
from smtmdp.formats.language.jani.arrays import Stored, Value, elementwise, leaves
from smtmdp.formats.language.jani.expressions import Function, Scope
from smtmdp.formats.language.jani.nodes import Node
from smtmdp.formats.language.jani.types import Type
from smtmdp.formats.language.network import Variable


def assigned_names(automata: Collection[Node], *, on_edges: bool = True, in_locations: bool = True) -> set[str]:
    """The variables that some automata set, as they are written."""

    def assignments(automaton: Node) -> Iterator[Node]:
        for location in automaton.each("locations") if in_locations else ():
            yield from location.each("transient-values")
        for edge in automaton.each("edges") if on_edges else ():
            for owner in (edge, *edge.each("destinations")):
                yield from owner.each("assignments")

    names = set()
    for target in (assignment["ref"] for automaton in automata for assignment in assignments(automaton)):
        while target.op == "aa":
            target = target["exp"]
        names.add(target.name())
    return names


class Declarations:
    """Gives each variable a name of its own, and keeps the values of constants for queries."""

    def __init__(self, document: Node, given: Given, room: Mapping[str, int]) -> None:
        """`room` has the lengths of the arrays that need more than their initial values."""
        self._room = room
        self.variables: list[Variable] = []
        self.definitions: dict[str, str] = {}
        self.scope, self.path = Scope(), document.source.path
        self._constants = document.named("constants")
        self._under_way: set[str] = set()
        self._taken = set(self._constants)
        self._open = {
            name: Type.of(node["type"]).base for name, node in self._constants.items() if not node.get("value")
        }
        self._given = given_values(given, self._open, self.path)
        self.scope.names.update({name: partial(self._constant, name) for name in self._constants})
        for name in self._given:
            self._constant(name)

    def define_constants(self) -> None:
        """Evaluate the constants that the model has not used. One without a value matters only to a query."""
        for name in self._constants:
            if callable(self.scope.names[name]):
                with suppress(InputError):
                    self._constant(name)

    def _constant(self, name: str) -> Value:
        node = self._constants[name]
        type, written = Type.of(node["type"]), node.get("value")
        if name in self._under_way:
            node.fail(f"the constant {shorten(name)} is defined in terms of itself")
        self._under_way.add(name)
        try:
            value = type.fit(self._given_value(name) if written is None else self.scope.value(written), written or node)
            self.scope.names[name] = result = self._fix(name, value, type, self.scope, node)
        finally:
            self._under_way.remove(name)
        return result

    def _given_value(self, name: str) -> Term:
        if name not in self._given:
            raise NoValueGiven.of((name for name in self._open if name not in self._given), self.path)
        return literal(self._given[name], self._constants[name])

    def _fix(self, name: str, value: Value, type: Type, scope: Scope, node: Node) -> Value:
        """The value of something that never changes, checked against its bounds."""
        result = elementwise(lambda term: literal(value_of(term, {}, finite=True), node), [value], node)
        low, high = _bounds(type, scope)
        for number in (term.value for term in leaves(result) if is_rational(term.value)):
            if (low is not None and number < low) or (high is not None and number > high):
                node.fail(f"{shorten(name)} is {show(number)}, which is outside the bounds of its type")
        if isinstance(result, Term) and is_rational(result.value):
            self.definitions[name] = spell(result.value)
        return result

    def declare(self, owner: Node, scope: Scope, prefix: str, assigned: Collection[str]) -> None:
        """Add the functions and variables of the model or an automaton to its scope.

        A variable that has one initial value and is never assigned is a constant, and so no part of a state's name.
        """
        scope.functions.update({name: Function(node, scope) for name, node in owner.named("functions").items()})
        scope.declared.update(self._constants, owner.named("variables"))
        for name, node in owner.named("variables").items():
            if name in scope.names:
                other = "a constant" if name in self._constants else "a global variable"
                node.fail(f"{other} is named {shorten(name)} too; rename one")
            type, written, transient = Type.of(node["type"]), node.get("initial-value"), node.flag("transient")
            if written is None and transient:
                node.fail('a transient variable needs an "initial-value"')
            initial = None if written is None else type.fit(scope.value(written), written)
            if initial is not None and any(leaf.variables() for leaf in leaves(initial)):
                node["initial-value"].fail('an initial value must be constant; relate variables in "restrict-initial"')
            if isinstance(initial, Term) and not (transient or name in assigned):
                scope.names[name] = self._fix(self.fresh(prefix + name), initial, type, scope, node)
            elif type.base == REAL and not transient:
                node.fail("a real variable that changes must be transient; a state has integers and Booleans")
            else:
                template = Variable(prefix + name, type.base, None, *_bounds(type, scope), transient, node)
                scope.names[name] = self._add(template, type.dimensions, initial, _padding(template))

    def _add(self, template: Variable, dimensions: int, initial: Value | None, padding: Term) -> Value:
        if not dimensions:
            assert not isinstance(initial, tuple)
            return self.add(replace(template, initial=initial))
        values: list[Value | None] = list(initial) if isinstance(initial, tuple) else []
        filler: Value = () if dimensions > 1 else padding
        values += [None if initial is None else filler] * (self._room.get(template.name, 0) - len(values))
        array = Stored(
            self._add(replace(template, name=f"{template.name}_at_{index}"), dimensions - 1, value, padding)
            for index, value in enumerate(values)
        )
        array.name, array.padding = template.name, padding
        return array

    def add(self, declared: Variable) -> Term:
        self.variables.append(replace(declared, name=self.fresh(declared.name)))
        return variable(self.variables[-1].name, declared.type, declared.at)

    def fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


def _padding(element: Variable) -> Term:
    if element.type == BOOL:
        return literal(False)
    return literal(next((bound for bound in (element.low, element.high) if bound is not None), 0))


def _bounds(type: Type, scope: Scope) -> tuple[Any, Any]:
    low, high = (None if node is None else scope.constant(node, type.base) for node in (type.low, type.high))
    for node, bound in ((type.low, low), (type.high, high)):
        if node is not None and not is_rational(bound):
            node.fail("a bound must be rational")
    if type.low is not None and high is not None and low > high:
        type.low.fail(f"the lower bound {show(low)} is above the upper bound {show(high)}")
    return low, high
