"""The rules of a prefix that is a measure."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot, zeros
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import NEVER, QUOTA, Flow, Sparse
from smtmdp.core.checker.conditions import check_ranks, fail, forbid, require, stranded
from smtmdp.core.checker.tail import TailGraph, check_entry
from smtmdp.core.model.transitions import mask_of


@dataclass(frozen=True)
class Spent:
    """What a measure does: where it plays (X > 0), and what it hands over (d)."""

    measure: Sparse
    plays: Array
    handover: Array

    @property
    def stops(self) -> Array:
        return self.handover.astype(bool)


def check_flow(graph: TailGraph, flow: Flow, tail_flow: Sparse) -> tuple[list[Rational | None], Spent]:
    """The prefix with its stopping rule is safe. Give the payoff that it proves together with the tail."""
    arena = graph.arena
    spent = check_handover(arena, check_schedule(arena, flow.schedule) if flow.schedule else flow.measure)
    check_entry(graph, spent.stops if flow.bound is None else spent.stops | spent.plays)
    payoff = proved_payoff(graph, spent, tail_flow)
    if flow.rule == NEVER:
        check_never(arena, flow, spent)
    elif flow.rule == QUOTA:
        endless = spent.plays & ~spent.stops
        forbid(endless, "quota", lambda s: f"the prefix plays in {arena.describe(s)} but never stops there")
    elif flow.bound is not None:  # By Markov's inequality, the counter cuts off this much at most.
        require(not arena.has_rewards, "counter", "a bound on a measure says nothing of rewards")
        cut = sum(flow.measure.values, ZERO) / flow.bound
        payoff = [None if own is None else max(own - cut, at) for own, at in zip(payoff, arena.start, strict=True)]
    return payoff, spent


def gained(arena: Arena, choices: Array, amounts: Array) -> list[Rational]:
    gaining = arena.gain[choices] > 0
    return [dot(column[arena.gain[choices[gaining]]], amounts[gaining]) for column in arena.gains.T]


def balance(arena: Arena, measure: Sparse) -> Array:
    """What the measure brings into each state, less what it takes out."""
    edges, difference = arena.edges(measure.at), zeros(arena.size)
    mass = np.repeat(measure.values, arena.degree(measure.at)) * arena.probability(edges)
    np.add.at(difference, arena.successor[edges], mass)
    np.subtract.at(difference, arena.owner[measure.at], measure.values)
    return difference


def check_handover(arena: Arena, measure: Sparse) -> Spent:
    """The prefix takes no more out of a state than it brings in."""
    handover, plays = balance(arena, measure), mask_of(arena.owner[measure.at], arena.size)
    handover[0] += ONE
    states = np.flatnonzero(plays)
    forbid(handover[states] < 0, "handover", lambda i: f"more leaves {arena.describe(states[i])} than arrives there")
    return Spent(measure, plays, handover)


def check_schedule(arena: Arena, schedule: Sequence[Sparse]) -> Sparse:
    """Each step plays only what the step before it has brought. Give the sum of all steps."""
    present: dict[int, Rational] = {0: ONE}
    total: dict[int, Rational] = defaultdict(int)
    for step, measure in enumerate(schedule):
        arriving: dict[int, Rational] = defaultdict(int)
        for choice, amount in measure.items():
            state = int(arena.owner[choice])
            present[state] = present.get(state, ZERO) - amount
            if present[state] < 0:
                fail("schedule", f"step {step} plays more in {arena.describe(state)} than is there")
            total[choice] += amount
            for successor, probability in arena.distribution(choice):
                arriving[successor] += amount * probability
        present = arriving
    return Sparse.of(total)


def check_never(arena: Arena, flow: Flow, spent: Spent) -> None:
    """A path that stays in the prefix for ever satisfies parity, and no reward is collected where no path leads."""
    edges = arena.edges(spent.measure.at)
    sources, targets = arena.source[edges], arena.successor[edges]
    staying = spent.plays[targets]
    check_ranks(sources[staying], targets[staying], arena.priority, flow.ranks, "prefix-ranks", arena.describe)
    if arena.has_rewards:
        distances = np.zeros(arena.size, dtype=np.int64) if flow.distances is None else flow.distances
        circling = stranded(spent.plays & ~spent.stops, sources, targets, distances)
        forbid(circling, "prefix-distances", lambda s: f"{arena.describe(s)} gets no closer to handing over")


def proved_payoff(graph: TailGraph, spent: Spent, tail_flow: Sparse) -> list[Rational | None]:
    """What the measure gains, and what the tail then does by its values or, in version 1, by its flow."""
    arena, stops = graph.arena, np.flatnonzero(spent.stops & (graph.entry >= 0))
    early, late = gained(arena, spent.measure.at, spent.measure.values), check_tail_flow(graph, spent, tail_flow)
    payoff: list[Rational | None] = []
    for term, values in enumerate(graph.tail.values):
        if values is None:
            payoff.append(None)
        else:
            handed = dot(spent.handover[stops], values.numerators[graph.entry[stops]].tolist()) / values.denominator
            payoff.append(arena.start[term] + early[term] + late[term] + handed)
    return payoff


def check_tail_flow(graph: TailGraph, spent: Spent, flow: Sparse) -> list[Rational]:
    """No node passes on more than is handed to it or flows into it. Give the flow's gains."""
    arena, tail = graph.arena, graph.tail
    choices = tail.choices[flow.at]
    mass = np.repeat(flow.values, arena.degree(choices)) * arena.probability(arena.edges(choices))
    supply = np.where(tail.modes == 0, spent.handover[tail.states], ZERO)
    np.add.at(supply, graph.targets[mask_of(flow.at, len(tail.states))[graph.sources]], mass)
    excess = flow.values > supply[flow.at]
    forbid(excess, "tail-flow", lambda i: f"more leaves {graph.describe(flow.at[i])} than arrives there")
    return gained(arena, choices, flow.values)
