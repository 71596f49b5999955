"""One instance of an automaton: its locations, its edges and their assignments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from smtmdp.base import clock
from smtmdp.base.errors import shorten
from smtmdp.core.expression.terms import BOOL, INT, REAL, Term, apply, literal
from smtmdp.formats.language.jani import arrays
from smtmdp.formats.language.jani.arrays import Value
from smtmdp.formats.language.jani.declarations import Declarations, assigned_names
from smtmdp.formats.language.jani.expressions import Scope, bounded
from smtmdp.formats.language.jani.nodes import Node
from smtmdp.formats.language.jani.ordering import edge_order
from smtmdp.formats.language.jani.types import Type
from smtmdp.formats.language.network import ONE, TRUE, Assignment, Automaton, Destination, Edge, Location, Variable


@dataclass(frozen=True)
class Setting:
    """A transient variable gets a value in the states that meet a condition."""

    variable: str
    condition: Term
    value: Term
    at: Node


@dataclass(frozen=True)
class Instance:
    automaton: Automaton
    at_start: Term  # holds in its initial locations
    restriction: Term  # on the initial values of its own variables
    own: frozenset[str]  # those variables
    settings: Sequence[Sequence[Setting]]  # of each location


def instantiate(
    node: Node, prefix: str, inputs: Sequence[str], actions: Mapping[str, int], known: Declarations
) -> Instance:
    """`prefix` tells this instance's variables from another's. It can always take the actions in `inputs`."""
    name, before = node["name"].name(), len(known.variables)
    scope = replace(known.scope.inner({}), declared=set(known.scope.declared))
    known.declare(node, scope, f"{prefix}{name}_", assigned_names([node]))
    places = node.named("locations")
    reader = _Reader(scope, {v.name: v for v in known.variables}, actions, {key: i for i, key in enumerate(places)})
    starts = sorted({reader.location_number(start) for start in node["initial-locations"]})
    if not starts:
        node["initial-locations"].fail("an automaton needs an initial location")
    initial = literal(starts[0]) if len(starts) == 1 else None
    where = known.add(Variable(f"{prefix}_loc_{name}", INT, initial, 0, len(places) - 1, at=node))
    at_start = apply("|", *(apply("=", where, literal(start)) for start in starts), at=node)

    written: list[list[Edge]] = [[] for _ in places]
    for edge in map(reader.edge, node.each("edges")):
        written[edge.location].append(edge)
    edges = []
    for location, own in enumerate(written):
        edges += [own[i] for i in edge_order([actions.get(edge.action, -1) for edge in own])]
        for action in inputs:
            enabled = apply("|", *(edge.guard for edge in own if edge.action == action))
            edges.append(Edge(apply("!", enabled), [Destination(location=location)], action, location, node))
    locations, settings = [], []
    for number, (key, place) in enumerate(places.items()):
        own_settings = list(reader.settings(place))
        locations.append(reader.location(key, own_settings))
        here = apply("=", where, literal(number))
        settings.append([replace(each, condition=apply("&", here, each.condition)) for each in own_settings])
    restriction = initial_restriction(node, scope, known.variables)
    own_variables = frozenset(declared.name for declared in known.variables[before:])
    automaton = Automaton(prefix + name, edges, locations, where.value)
    return Instance(automaton, at_start, restriction, own_variables, settings)


def initial_restriction(owner: Node, scope: Scope, variables: Sequence[Variable]) -> Term:
    term = condition(owner, "restrict-initial", scope)
    for name in term.variables() & {declared.name for declared in variables if declared.transient}:
        owner["restrict-initial"].fail(f"this must not refer to the transient variable {shorten(name)}")
    return term


def condition(owner: Node, key: str, scope: Scope) -> Term:
    member = owner.get(key)
    return TRUE if member is None else scope.term(member["exp"], BOOL)


@dataclass(frozen=True)
class _Reader:
    scope: Scope
    variables: Mapping[str, Variable]
    actions: Mapping[str, int]
    locations: Mapping[str, int]

    def location_number(self, node: Node) -> int:
        return int(node.among(self.locations, "location"))

    def settings(self, location: Node) -> Iterator[Setting]:
        for written in location.each("transient-values"):
            for assignment in self.assignments(written):
                declared = self.variables[assignment.variable]
                if not declared.transient:
                    written.fail(f"a location sets only transient variables, and {shorten(declared.name)} is not one")
                for name in assignment.value.variables() | assignment.condition.variables():
                    if self.variables[name].transient:
                        written.fail(f"a location's value must not refer to the transient variable {shorten(name)}")
                ends = {op: end for op, end in ((">=", declared.low), ("<=", declared.high)) if end is not None}
                yield Setting(declared.name, assignment.condition, bounded(assignment.value, ends, written), written)

    def location(self, name: str, settings: Sequence[Setting]) -> Location:
        values: dict[str, Term] = {}
        for setting in settings:
            before = values.get(setting.variable) or self.variables[setting.variable].initial
            assert before is not None
            values[setting.variable] = apply("?", setting.condition, setting.value, before, at=setting.at)
        return Location(name, values)

    def edge(self, node: Node) -> Edge:
        clock.tick()
        action = node.get("action")
        if action is not None:
            action.among(self.actions, "declared action")
        destinations = [self.destination(written, node) for written in node["destinations"]]
        if not destinations:
            node["destinations"].fail("an edge needs a destination")
        guard, location = condition(node, "guard", self.scope), self.location_number(node["location"])
        return Edge(guard, destinations, "" if action is None else action.name(), location, node)

    def destination(self, node: Node, edge: Node) -> Destination:
        written = node.get("probability")
        probability = ONE if written is None else self.scope.term(written["exp"], REAL)
        nodes = [*edge.each("assignments"), *node.each("assignments")]
        assignments = [assignment for part in nodes for assignment in self.assignments(part)]
        return Destination(probability, assignments, self.location_number(node["location"]))

    def assignments(self, node: Node) -> Iterator[Assignment]:
        index = node.get("index")
        if index is not None and type(index.value) is not int:
            index.expected("a whole number")
        level, value = 0 if index is None else index.value, self.scope.value(node["value"])
        targets, stray = self.targets(node["ref"])
        for when, target in targets:
            fitted = arrays.elementwise(
                lambda to, new: _fit(to, new, node), [target, arrays.padded(value, target, node)], node["value"]
            )
            for leaf, new in zip(arrays.leaves(target), arrays.leaves(fitted), strict=True):
                yield Assignment(leaf.value, new, level, when, node)
        for when, leaf, length in stray:
            yield Assignment(leaf.value, arrays.outside(length, leaf.type, node["ref"]), level, when, node)

    def targets(self, node: Node) -> tuple[list[tuple[Term, Value]], list[tuple[Term, Term, int]]]:
        """What a reference stands for, on which conditions; and on which it misses an array of some length."""
        if node.op != "aa":
            target = self.scope.value(node) if node.is_name else node.expected("a variable or an array's element")
            if any(leaf.op != "variable" for leaf in arrays.leaves(target)):
                node.fail(f"{shorten(node.value)} is a constant, and cannot be assigned")
            return [(TRUE, target)], []
        outer, stray = self.targets(node["exp"])
        index, found = self.scope.term(node["index"], INT), []
        for when, target in outer:
            array = arrays.elements(target, node["exp"])
            first = next(arrays.leaves(array), None) or node.fail("this array has no elements")
            found += [(apply("&", when, c), array[i]) for i, c in arrays.positions(index, len(array), node).items()]
            misses = apply("|", apply("<", index, literal(0)), apply(">=", index, literal(len(array))))
            if misses.op != "literal" or misses.value:
                stray.append((apply("&", when, misses), first, len(array)))
        return found, stray


def _fit(target: Term, value: Term, assignment: Node) -> Term:
    return arrays.scalar(Type(target.type).fit(value, assignment["value"]), assignment)
