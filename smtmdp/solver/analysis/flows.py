"""What a measure on choices gains and hands over, exactly."""

from collections.abc import Iterable

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot, vector, zeros
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.core.model.transitions import gather, owners
from smtmdp.solver.analysis.graphs import reachable

START = np.zeros(1, dtype=np.int64)  # the initial state, as seeds of a search


def entering(arena: Arena, edges: Array) -> Array:
    """Per target and edge: whether the edge enters the target."""
    return arena.targets[:, arena.successor[edges]] > arena.targets[:, arena.source[edges]]


def gains(arena: Arena, choices: Array) -> Array:
    """Per target and choice: the probability of entering the target."""
    edges, first = gather(arena.first_edge, choices)
    result = np.full((len(arena.targets), len(choices)), ZERO, dtype=object)
    target, position = np.nonzero(entering(arena, edges))
    np.add.at(result, (target, owners(first)[position]), arena.probability(edges[position]))
    return result


def gained(arena: Arena, choices: Array, amounts: Array) -> Array:
    return vector(dot(row[mask], amounts[mask]) for row in gains(arena, choices) for mask in [row.astype(bool)])


def at_start(arena: Arena) -> Array:
    """The payoff of doing nothing."""
    return vector(ONE if inside else ZERO for inside in arena.targets[:, 0])


def payoff_of(arena: Arena, measure: Sparse) -> Array:
    return at_start(arena) + gained(arena, measure.at, measure.values)


def meets(goal: Goal, payoff: Array) -> bool:
    return all(row.holds(payoff.tolist()) for row in goal)


def open_rows(arena: Arena, goal: Goal) -> list[int]:
    """The positions of the rows that not every strategy meets from the start."""
    start = at_start(arena).tolist()
    return [i for i, row in enumerate(goal) if not row.holds(start)]


def handover(arena: Arena, measure: Sparse) -> Array:
    """What stays in each state: the inflow less the outflow."""
    balance = zeros(arena.size)
    balance[0] = ONE
    edges, first = gather(arena.first_edge, measure.at)
    np.add.at(balance, arena.successor[edges], measure.values[owners(first)] * arena.probability(edges))
    np.add.at(balance, arena.owner[measure.at], -measure.values)
    return balance


def support(arena: Arena, measure: Sparse) -> Array:
    """The mask of the states in which the measure plays."""
    return np.bincount(arena.owner[measure.at], minlength=arena.size) > 0


def trim(arena: Arena, measure: Sparse) -> Sparse:
    """Drop what circles in states that the measure never reaches."""
    edges = arena.edges(measure.at)
    kept = reachable(arena.size, arena.source[edges], arena.successor[edges], START)[arena.owner[measure.at]]
    return Sparse(measure.at[kept], measure.values[kept])


def mixture(parts: Iterable[tuple[Rational, Sparse]]) -> Sparse:
    weighted = [(weight, measure) for weight, measure in parts if weight]
    at = np.unique(np.concatenate([START[:0], *(measure.at for _, measure in weighted)]))
    values = zeros(len(at))
    for weight, measure in weighted:
        values[np.searchsorted(at, measure.at)] += measure.values * weight
    return Sparse(at, values)
