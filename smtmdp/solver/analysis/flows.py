"""What a measure on choices gains and hands over, exactly."""

from collections.abc import Iterable, Sequence

import numpy as np

from smtmdp.base.rationals import ONE, Array, Rational, dot, vector, zeros
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal, Payoff
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.core.model.transitions import gather, intern, mask_of, owners
from smtmdp.solver.analysis.graphs import reachable

START = np.zeros(1, dtype=np.int64)  # the initial state, as seeds of a search


def gaining(arena: Arena, terms: Sequence[int] | slice = slice(None)) -> Array:
    """The mask of the choices that gain or pay in some of these terms."""
    return np.asarray(arena.gains[:, terms].astype(bool).any(axis=1))[arena.gain]


def earning(arena: Arena) -> Array:
    """The mask of the rows of the arena's table of gains that are positive in some term."""
    return np.asarray((arena.gains > 0).any(axis=1))


def weighed(arena: Arena, direction: Sequence[Rational]) -> Array:
    """What each row of the arena's table of gains is worth in a direction."""
    worth = zeros(len(arena.gains))
    for weight, column in zip(direction, arena.gains.T, strict=True):
        if weight:
            rows = np.flatnonzero(column)
            worth[rows] += weight * column[rows]
    return worth


def gained(arena: Arena, measure: Sparse) -> Array:
    totals = zeros(len(arena.gains))
    np.add.at(totals, arena.gain[measure.at], measure.values)
    return vector(dot(totals, column) for column in arena.gains.T)


def payoff_of(arena: Arena, measure: Sparse) -> Array:
    return vector(arena.start) + gained(arena, measure)


def meets(goal: Goal, payoff: Payoff) -> bool:
    return all(row.holds(payoff) for row in goal)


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
    return mask_of(arena.owner[measure.at], arena.size)


def trim(arena: Arena, measure: Sparse) -> Sparse:
    """Drop what circles in states that the measure never reaches, unless it is there for what it earns."""
    edges = arena.edges(measure.at)
    kept = reachable(arena.size, arena.source[edges], arena.successor[edges], START)[arena.owner[measure.at]]
    if earning(arena)[arena.gain[measure.at[~kept]]].any():
        return measure
    return Sparse(measure.at[kept], measure.values[kept])


def mixture(parts: Iterable[tuple[Rational, Sparse]]) -> Sparse:
    weighted = [(weight, measure) for weight, measure in parts if weight]
    at, _ = intern(np.concatenate([START[:0], *(measure.at for _, measure in weighted)]))
    values = zeros(len(at))
    for weight, measure in weighted:
        values[np.searchsorted(at, measure.at)] += measure.values * weight
    return Sparse(at, values)
