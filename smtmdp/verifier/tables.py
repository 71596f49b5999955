"""A prefix that is a table: one choice in each of some states (docs/certificates.md)."""

import math
from fractions import Fraction
from typing import Any

from . import fields
from .arena import Arena
from .deadlines import opening_of
from .fields import Vector
from .measures import Payoffs, graph_of, prefix_distances, prefix_ranks
from .model import ONE, ZERO
from .rules import Faults, rule
from .tails import Tail, tail_entry


def check_table(arena: Arena, part: dict[str, Any], tail: Tail) -> Payoffs:
    choices = fields.indices(part["table"], len(arena.owner))
    listed = fields.values(part["values"], len(choices), arena.need_values)
    states = [arena.owner[choice] for choice in choices]
    table_choice(states)
    graph = graph_of(arena, choices)
    exits = {0, *(t for successors in graph.values() for t in successors)} - graph.keys()
    tail_entry(tail, exits)

    risk = ZERO
    if part["rule"] == "never":
        prefix_ranks(arena, graph, fields.ranks(part["ranks"], arena.size))
        distances = dict(zip(states, fields.distances(part, len(states)), strict=True))
        prefix_distances([state for state in states if exits.isdisjoint(graph[state])], graph, distances)
    else:
        tail_entry(tail, states)
        risk = _risk(arena, part, choices, states)

    opening = opening_of(arena, part["opening"], tail) if "opening" in part else None
    payoffs: Payoffs = []
    for term, own in enumerate(listed):
        if opening and arena.query.terms[term].deadline:
            payoffs.append(opening.payoff(arena, term, [ZERO] * arena.size))
        elif own is None or tail.values[term] is None:
            payoffs.append(None)
        else:
            values = [tail.worth(term, state) if state in tail.entry else ZERO for state in range(arena.size)]
            gap = max([ZERO, *(value - values[state] for state, value in zip(states, own, strict=True))])
            for state, value in zip(states, own, strict=True):
                values[state] = value
            table_values(arena, choices, arena.gains[term], values)
            whole = opening.payoff(arena, term, values) if opening else arena.start()[term] + values[0]
            payoffs.append(whole - risk * gap)
    return payoffs


def _risk(arena: Arena, part: dict[str, Any], choices: list[int], states: list[int]) -> Fraction:
    """A bound on the probability that the counter runs out."""
    bound = fields.whole(part["bound"])
    if "steps" not in part:
        return ONE
    steps = fields.vector(part["steps"], len(choices))
    on_states = dict(zip(states, steps, strict=True))
    table_steps(arena, choices, [on_states.get(state, ZERO) for state in range(arena.size)])
    length = max(math.ceil(2 * max(steps, default=ZERO)), 1)
    return Fraction(1, 2 ** min(bound // length, 10**6))


@rule
def table_choice(states: list[int]) -> Faults:
    if len(set(states)) < len(states):
        yield "a state has two choices in the table"


@rule
def table_values(arena: Arena, choices: list[int], gains: Vector, values: Vector) -> Faults:
    for choice in choices:
        if values[arena.owner[choice]] > gains[choice] + arena.expectation(choice, values):
            yield f"the value of state {arena.owner[choice]} is too high"


@rule
def table_steps(arena: Arena, choices: list[int], steps: Vector) -> Faults:
    for choice in choices:
        if steps[arena.owner[choice]] < 1 + arena.expectation(choice, steps):
            yield f"the steps of state {arena.owner[choice]} are too few"
