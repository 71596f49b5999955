"""A prefix that is a measure: how often each choice is played (docs/certificates.md)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from . import fields
from .arena import Arena, dot
from .fields import Rank
from .graphs import drain_faults, rank_faults
from .model import ONE, ZERO
from .rules import Faults, require, rule
from .tails import Tail, tail_entry

Mass = dict[int, Fraction]  # without the entries that are 0
Payoffs = list[Fraction | None]  # a lower bound per term; None for a cost that has none


@dataclass(frozen=True)
class Measure:
    played: Mass  # x, on choices
    leaving: Mass  # X, on states
    handed: Mass  # d, on states


def outflow(arena: Arena, played: Mass) -> Mass:
    mass: Mass = defaultdict(Fraction)
    for choice, amount in played.items():
        mass[arena.owner[choice]] += amount
    return dict(mass)


def inflow(arena: Arena, played: Mass) -> Mass:
    mass: Mass = defaultdict(Fraction)
    for choice, amount in played.items():
        for successor, probability in arena.edges(choice):
            mass[successor] += amount * probability
    return dict(mass)


def graph_of(arena: Arena, choices: Iterable[int]) -> dict[int, list[int]]:
    """The states of some choices, each with the successors of those."""
    graph: dict[int, list[int]] = {}
    for choice in choices:
        graph.setdefault(arena.owner[choice], []).extend(arena.successors[choice])
    return graph


def measure_of(arena: Arena, played: Mass) -> Measure:
    leaving, handed = outflow(arena, played), inflow(arena, played)
    handed[0] = handed.get(0, ZERO) + 1
    for state, amount in leaving.items():
        handed[state] = handed.get(state, ZERO) - amount
    handover(handed)
    return Measure(played, leaving, {state: amount for state, amount in handed.items() if amount})


def payoffs_of(arena: Arena, measure: Measure, tail: Tail) -> Payoffs:
    tail_entry(tail, measure.handed)
    payoffs: Payoffs = []
    for term, start in enumerate(arena.start()):
        gain = dot(measure.played.values(), [arena.gains[term][choice] for choice in measure.played])
        if tail.values[term] is None:
            payoffs.append(None)
        else:
            payoffs.append(start + gain + dot(measure.handed.values(), [tail.worth(term, s) for s in measure.handed]))
    return payoffs


def check_measure(arena: Arena, part: dict[str, Any], tail: Tail) -> tuple[Measure, Payoffs]:
    if "schedule" in part:
        steps = [fields.sparse(step, len(arena.owner)) for step in fields.items(part["schedule"])]
        require(steps, "entries", "a schedule is empty")
        schedule(arena, steps)
        played: Mass = defaultdict(Fraction)
        for step in steps:
            for choice, amount in step.items():
                played[choice] += amount
    else:
        played = fields.sparse(part["prefix"], len(arena.owner))
    measure = measure_of(arena, played)
    payoffs = payoffs_of(arena, measure, tail)
    has_rewards = any(term.form != "P" for term in arena.query.terms)

    if part["rule"] == "quota":
        quota(measure)
    elif part["rule"] == "never":
        graph = graph_of(arena, played)
        prefix_ranks(arena, graph, fields.ranks(part["ranks"], arena.size))
        distances = fields.distances(part, arena.size)
        if has_rewards:
            prefix_distances([state for state in graph if state not in measure.handed], graph, distances)
    elif "bound" in part:
        loss = sum(measure.leaving.values(), ZERO) / fields.whole(part["bound"])
        require(not has_rewards, "counter", "a counter with a bound could lose any amount of a reward")
        tail_entry(tail, measure.leaving)
        payoffs = [max((payoff or ZERO) - loss, start) for payoff, start in zip(payoffs, arena.start(), strict=True)]
    return measure, payoffs


@rule
def handover(handed: Mass) -> Faults:
    for state, amount in handed.items():
        if amount < 0:
            yield f"more leaves state {state} than enters it"


@rule
def schedule(arena: Arena, steps: list[Mass]) -> Faults:
    present = {0: ONE}
    for time, step in enumerate(steps):
        for state, amount in outflow(arena, step).items():
            if amount > present.get(state, ZERO):
                yield f"at step {time}, more leaves state {state} than is there"
        present = inflow(arena, step)


@rule
def quota(measure: Measure) -> Faults:
    for state in measure.leaving:
        if state not in measure.handed:
            yield f"state {state} plays, and never hands over"


@rule
def prefix_ranks(arena: Arena, graph: dict[int, list[int]], ranks: dict[int, Rank]) -> Faults:
    """As in a tail, on the edges between states that play."""
    yield from rank_faults(((arena.priority[s], s, t) for s in graph for t in graph[s] if t in graph), ranks)


@rule
def prefix_distances(states: list[int], graph: dict[int, list[int]], distances: dict[int, int] | list[int]) -> Faults:
    yield from drain_faults(states, graph, distances)
