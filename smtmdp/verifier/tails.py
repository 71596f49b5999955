"""The tail: a table with finite memory that keeps the strategy valid for ever (docs/certificates.md, "The tail")."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

from . import fields
from .arena import Arena, dot
from .fields import Rank, Vector
from .graphs import drain_faults, rank_faults
from .model import ZERO
from .rules import Faults, require, rule


@dataclass(frozen=True)
class Tail:
    # Per node:
    states: list[int]
    modes: list[int]
    choices: list[int]
    successors: list[list[int]]  # nodes, in the order of the choice's successors
    late: dict[int, list[int]]  # for the nodes of timed legs: the same, when the patience is used up
    patience: dict[int, int]  # of each timed leg
    values: list[Vector | None]
    entry: dict[int, int]  # the node of a state in mode 0

    def worth(self, term: int, state: int) -> Any:
        """z(state, 0)."""
        values = self.values[term]
        return None if values is None else values[self.entry[state]]

    def forms(self) -> Iterable[tuple[int, list[int]]]:
        """Each node with its successors, and again with the late ones."""
        return chain(enumerate(self.successors), self.late.items())


def check_tail(arena: Arena, document: Any) -> Tail:
    fields.keys(document, "states modes choices switches ranks", "values biases distances promises legs")
    states = fields.integers(document["states"], below=arena.size)
    size, nothing = len(states), [None] * len(arena.gains)
    modes = fields.integers(document["modes"], size, fields.LARGE // arena.size)
    choices = fields.integers(document["choices"], size, len(arena.owner))
    switches = _switches(document["switches"], size, arena.size)
    legs, patience = _legs(document.get("legs", []), arena.size)
    ranks, distances = fields.ranks(document["ranks"], size), fields.distances(document, size)
    values = fields.values(document.get("values", nothing), size, arena.need_values)
    biases = fields.values(document.get("biases", nothing), size, [True] * len(nothing))
    listed = fields.items(document.get("promises", [[0] * size] * len(arena.owing)), len(arena.owing))
    promises = [fields.integers(own, size) for own in listed]

    nodes = list(zip(modes, states, strict=True))
    tail_order(nodes)
    tail_choice(arena, states, choices)
    number = {node: n for n, node in enumerate(nodes)}
    successors, late = [], {}
    for n, (mode, choice) in enumerate(zip(modes, choices, strict=True)):
        following = [(switches.get((n, t), mode if mode in legs else 0), t) for t in arena.successors[choice]]
        successors.append([number.get(node, -1) for node in following])
        if mode in patience:
            late[n] = [number.get((legs[mode] if after == mode else after, t), -1) for after, t in following]
    entry = {state: n for (mode, state), n in number.items() if mode == 0}
    tail = Tail(states, modes, choices, successors, late, patience, values, entry)
    tail_closed(tail)
    tail_ranks(arena, tail, ranks)
    tail_legs(arena, tail)
    tail_values(arena, tail)
    tail_bias(arena, tail, biases)
    tail_distances(arena, tail, distances)
    tail_promises(arena, tail, promises)
    return tail


def _legs(listed: Any, states: int) -> tuple[dict[int, int], dict[int, int]]:
    """Each leg with the mode that follows if it is timed, and each timed one with its patience."""
    legs: dict[int, int] = {}
    patience = {}
    for leg in fields.items(listed):
        fields.keys(leg, "mode patience then" if fields.has(leg, "patience") else "mode")
        mode, then = (fields.integer(leg.get(key, 0), fields.LARGE // states) for key in ("mode", "then"))
        require(mode not in (0, then, *legs), "entries", "a leg is listed twice, has mode 0, or follows itself")
        legs[mode] = then
        if "patience" in leg:
            patience[mode] = fields.whole(leg["patience"])
    return legs, patience


def _drain_faults(tail: Tail, nodes: Iterable[int], distances: list[int]) -> Faults:
    """A node of a timed leg must get out in time, or else be above all that can follow the leg."""
    after_leg = dict.fromkeys(tail.patience, -1)
    for node, successors in tail.late.items():
        after_leg[tail.modes[node]] = max(after_leg[tail.modes[node]], *(distances[m] for m in successors))
    for node in nodes:
        mode = tail.modes[node]
        if mode in tail.patience and distances[node] > after_leg[mode]:
            continue
        if mode in tail.patience and distances[node] >= tail.patience[mode]:
            yield f"the distance of node {node} is not below its leg's patience"
        yield from drain_faults([node], tail.successors, distances)


def _switches(listed: Any, nodes: int, states: int) -> dict[tuple[int, int], int]:
    switches = {}
    for switch in fields.items(listed):
        node, state, mode = fields.items(switch, 3)
        edge = (fields.integer(node, nodes), fields.integer(state, states))
        require(edge not in switches, "entries", "a switch is listed twice")
        switches[edge] = fields.integer(mode, fields.LARGE // states)
    return switches


@rule
def tail_order(nodes: list[tuple[int, int]]) -> Faults:
    for node, following in pairwise(nodes):
        if node >= following:
            yield f"the node (mode, state) = {following} follows {node}"


@rule
def tail_choice(arena: Arena, states: list[int], choices: list[int]) -> Faults:
    for state, choice in zip(states, choices, strict=True):
        if arena.owner[choice] != state:
            yield f"choice {choice} does not belong to state {state}"


@rule
def tail_closed(tail: Tail) -> Faults:
    for node, following in tail.forms():
        if -1 in following:
            yield f"a successor of node {node} is no node"


@rule
def tail_ranks(arena: Arena, tail: Tail, ranks: dict[int, Rank]) -> Faults:
    edges = ((n, m) for n, following in enumerate(tail.successors) for m in following)
    untimed = ((n, m) for n, m in edges if n not in tail.late and m not in tail.late)
    yield from rank_faults(((arena.priority[tail.states[n]], n, m) for n, m in untimed), ranks)


@rule
def tail_legs(arena: Arena, tail: Tail) -> Faults:
    """A timed leg is entered from home, or from a timed leg with a lower mode."""
    for node, following in tail.forms():
        for mode in {tail.modes[m] for m in following if m in tail.late} - {tail.modes[node]}:
            if tail.states[node] not in arena.home and not (node in tail.late and tail.modes[node] < mode):
                yield f"node {node} enters the timed leg {mode} away from home"


@rule
def tail_values(arena: Arena, tail: Tail) -> Faults:
    """No node is worth more than it gains and its successors are worth."""
    for gains, values in zip(arena.gains, tail.values, strict=True):
        if values is not None:
            for node, following in tail.forms():
                choice = tail.choices[node]
                if values[node] > gains[choice] + dot(arena.probabilities[choice], [values[m] for m in following]):
                    yield f"the value of node {node} is too high"


@rule
def tail_bias(arena: Arena, tail: Tail, biases: list[Vector | None]) -> Faults:
    """In a copy, the value of an average is at most the rate, up to a bias that cancels in the long run."""
    for term, rates in arena.rates.items():
        values, bias, loss = tail.values[term], biases[term] or [ZERO] * len(tail.states), ZERO
        if values is None:
            continue
        for node, late in tail.late.items():
            jumps = (bias[m] - bias[instead] for m, instead in zip(tail.successors[node], late, strict=True))
            loss = max(loss, max(jumps) / tail.patience[tail.modes[node]])
        for node, choice in enumerate(tail.choices):
            after = dot(arena.probabilities[choice], [bias[m] for m in tail.successors[node]])
            if tail.states[node] >= arena.unfrozen and values[node] + bias[node] > rates[choice] - loss + after:
                yield f"node {node} claims more than its rate"


@rule
def tail_distances(arena: Arena, tail: Tail, distances: list[int]) -> Faults:
    """The nodes drain that still have to pay, or still expect a gain."""
    for term, values in enumerate(tail.values):
        if values is not None:
            expects = [term not in arena.rates and value > 0 for value in values]
            busy = (node for node, state in enumerate(tail.states) if expects[node] or state in arena.unpaid[term])
            yield from _drain_faults(tail, busy, distances)


@rule
def tail_promises(arena: Arena, tail: Tail, promises: list[list[int]]) -> Faults:
    for owing, distances in zip(arena.owing, promises, strict=True):
        yield from _drain_faults(tail, (node for node, state in enumerate(tail.states) if state in owing), distances)


@rule
def tail_entry(tail: Tail, handing_over: Iterable[int]) -> Faults:
    for state in handing_over:
        if state not in tail.entry:
            yield f"the tail may be entered in state {state}, which has no node in mode 0"
