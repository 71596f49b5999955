"""Witnesses, which show that a goal can be met, approached, or exceeded for ever (docs/certificates.md, claims.md)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from . import fields
from .arena import Arena, dot
from .frequencies import averages_of
from .graphs import drain_faults
from .measures import Mass, Payoffs, check_measure, graph_of, inflow, measure_of, outflow, payoffs_of
from .model import ONE, ZERO
from .query import Goal
from .rules import Faults, require, rule
from .tables import check_table
from .tails import Tail, check_tail

# The further keys of a part, required and optional, by its stopping rule and the key that holds its prefix.
SHAPES = {
    ("never", "prefix"): ("ranks", "distances"),
    ("never", "table"): ("values ranks", "distances"),
    ("counter", "prefix"): ("bound", ""),
    ("counter", "schedule"): ("", ""),
    ("counter", "table"): ("values bound", "steps"),
    ("quota", "prefix"): ("", ""),
}
NOTHING: dict[str, Any] = {"at": [], "values": []}


@dataclass(frozen=True)
class Part:
    tail: Tail
    quota: Any  # its measure if it follows a quota, and else None
    payoffs: Payoffs


class Witnesses:
    """Checks the witnesses of one certificate. A tail of its list `tails` is checked when it is first used."""

    def __init__(self, arena: Arena, tails: list[Any]) -> None:
        self.arena, self.tails, self.is_dated = arena, tails, arena.query.horizon > 0
        self.checked: dict[int, Tail] = {}

    def tail(self, reference: Any) -> Tail:
        document = fields.shared(reference, self.tails)
        if document is reference:
            return check_tail(self.arena, document)
        if reference not in self.checked:
            self.checked[reference] = check_tail(self.arena, document)
        return self.checked[reference]

    def part(self, document: Any, more: str = "") -> Part:
        prefix = next((key for key in ("table", "schedule") if fields.has(document, key)), "prefix")
        require((str(document.get("rule")), prefix) in SHAPES, "format", f"this stopping rule has no {prefix}")
        required, optional = SHAPES[document["rule"], prefix]
        fields.keys(
            document, f"rule tail {prefix} {required} {more}", f"{optional} opening" if self.is_dated else optional
        )
        is_opened = prefix == "table" and "opening" in document
        require(is_opened or not self.is_dated, "deadlines", "with deadlines, each part has an opening and a table")
        tail = self.tail(document["tail"])
        if prefix == "table":
            return Part(tail, None, check_table(self.arena, document, tail))
        measure, payoffs = check_measure(self.arena, document, tail)
        return Part(tail, measure if document["rule"] == "quota" else None, payoffs)

    def meets(self, document: Any, goal: Goal) -> Part:
        """Check a witness, and give its first part."""
        if fields.has(document, "mixture"):
            fields.keys(document, "mixture")
            parts = [self.part(part, "weight") for part in fields.items(document["mixture"])]
            weights = [fields.number(part["weight"]) for part in document["mixture"]]
        else:
            parts, weights = [self.part(document)], [ONE]
        mixture(weights)
        value(goal, weights, [part.payoffs for part in parts])
        return parts[0]

    def approaches(self, point: dict[str, Any], base: Goal, reached: Goal) -> None:
        arena, limit = self.arena, point["limit"]
        fields.keys(limit, "prefix", "frequencies" if arena.rates else "")
        played, part = fields.sparse(limit["prefix"], len(arena.owner)), self.part(point["witness"])
        own, other = (fields.sparse(o.get("frequencies", NOTHING), len(arena.owner)) for o in (point, limit))
        limit_rule(part)
        limit_support(part, outflow(arena, played))
        flow = measure_of(arena, played)
        for measure, frequencies, goal in (
            (part.quota, own, base),
            (flow, other, [replace(row, strict=False) for row in base + reached]),
        ):
            payoffs = payoffs_of(arena, measure, part.tail)
            for term, average in averages_of(arena, part.tail, own, measure, frequencies).items():
                payoffs[term] = average
            value(goal, [ONE], [payoffs])

    def exceeds(self, point: dict[str, Any], base: Goal, term: int) -> None:
        arena = self.arena
        played, part = fields.sparse(point["circulation"], len(arena.owner)), self.meets(point["witness"], base)
        distances, graph = fields.distances(point, arena.size), graph_of(arena, played)
        limit_rule(part)
        limit_support(part, graph)
        if "distances" in point:
            circulation_closed(graph)
            earning = {arena.owner[choice] for choice in played if arena.gains[term][choice] > 0}
            circulation_distances(graph.keys() - earning, graph, distances)
        else:
            circulation(arena, played)
        circulation_gain(arena, played, base, term)


@rule
def mixture(weights: list[Fraction]) -> Faults:
    if sum(weights) != 1 or not all(weights):
        yield "the weights must be positive, and sum to 1"


@rule
def value(goal: Goal, weights: list[Fraction], parts: list[Payoffs]) -> Faults:
    mixed = [dot(weights, [payoff or ZERO for payoff in column]) for column in zip(*parts, strict=True)]
    for number, row in enumerate(goal, 1):
        if any(payoffs[cost] is None for payoffs in parts for cost in row.finite):
            yield f"row {number} needs a cost that is left unbounded"
        proved = dot(row.weights, mixed)
        if proved < row.bound or (row.strict and proved == row.bound):
            yield f"the proved payoffs miss row {number}"


@rule
def limit_rule(part: Part) -> Faults:
    if part.quota is None:
        yield "the witness must follow a quota"


@rule
def limit_support(part: Part, playing: Iterable[int]) -> Faults:
    for state in playing:
        if state not in part.quota.handed:
            yield f"the witness does not hand over in state {state}"


@rule
def circulation(arena: Arena, played: Mass) -> Faults:
    if inflow(arena, played) != outflow(arena, played):
        yield "some state does not get back what leaves it"


@rule
def circulation_closed(graph: dict[int, list[int]]) -> Faults:
    for state, successors in graph.items():
        if any(successor not in graph for successor in successors):
            yield f"the circulation is left from state {state}"


@rule
def circulation_distances(idle: set[int], graph: dict[int, list[int]], distances: list[int]) -> Faults:
    yield from drain_faults(idle, graph, distances)


@rule
def circulation_gain(arena: Arena, played: Mass, base: Goal, term: int) -> Faults:
    if all(arena.gains[term][choice] <= 0 for choice in played):
        yield "the circulation earns nothing"
    for choice in played:
        if any(dot(row.weights, [gains[choice] for gains in arena.gains]) < 0 for row in base):
            yield f"choice {choice} of the circulation loses in a row"
