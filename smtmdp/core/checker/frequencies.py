"""The rules of frequencies, which stand for the averages that ever longer legs come close to."""

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, dot, zeros
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.core.checker.conditions import forbid
from smtmdp.core.checker.flow import Spent, balance
from smtmdp.core.checker.tail import TailGraph
from smtmdp.core.model.transitions import mask_of


def check_support(graph: TailGraph, own: Sparse, limit: Sparse) -> None:
    """The witness's `own` frequencies include the limit's choices, and the tail can keep to them."""
    arena, tail = graph.arena, graph.tail
    support, states = mask_of(own.at, arena.choice_count), mask_of(arena.owner[own.at], arena.size)
    faulty = states & (~arena.frozen | (graph.entry < 0))
    faulty[tail.states[states[tail.states] & ~support[tail.choices]]] = True
    faulty[arena.owner[limit.at[~support[limit.at]]]] = True
    forbid(faulty, "frequency-support", lambda s: f"the frequencies are not self-sufficient in {arena.describe(s)}")


def components(arena: Arena, support: Sparse) -> Array:
    """For each state of a circulation, the first of those that it reaches and that reach it. Elsewhere -1."""
    successors: dict[int, list[int]] = {}
    for choice in support.at.tolist():
        successors.setdefault(int(arena.owner[choice]), []).extend(arena.successors(choice))
    first = np.full(arena.size, -1)
    for root in successors:
        queue = [root]
        for state in clock.watched(queue):
            if first[state] < 0:
                first[state] = root
                queue.extend(successors.get(state, ()))
    return first


def with_frequencies(
    graph: TailGraph, spent: Spent, payoff: list[Rational | None], frequencies: Sparse, support: Sparse
) -> list[Rational | None]:
    """The payoff if what is handed over in the components of the `support` has these frequencies."""
    if not len(support.at):
        return payoff
    arena, component = graph.arena, components(graph.arena, support)
    inside = np.flatnonzero(component >= 0)
    uneven = balance(arena, frequencies).astype(bool)
    forbid(uneven, "frequency-balance", lambda s: f"what arrives in {arena.describe(s)} is not what leaves it")
    excess = zeros(arena.size + 1)
    np.add.at(excess, component[inside], spent.handover[inside])
    np.subtract.at(excess, component[arena.owner[frequencies.at]], frequencies.values)
    wrong = excess[:-1].astype(bool)
    forbid(wrong, "frequency-mass", lambda s: f"the frequencies around {arena.describe(s)} are not what ends there")

    outside, payoff = np.flatnonzero(spent.stops & (component < 0)), list(payoff)
    for term in arena.averages:
        payoff[term] = dot(frequencies.values, arena.rates[arena.gain[frequencies.at], term])
        values = graph.tail.values[term]
        if values is not None:
            payoff[term] += dot(spent.handover[outside], values.take(graph.entry[outside]).rationals())
        elif len(outside):
            payoff[term] = None
    return payoff
