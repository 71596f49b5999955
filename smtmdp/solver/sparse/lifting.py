"""From a quotient's policy or cycle back to the arena's own choices."""

import math
from collections.abc import Sequence

import numpy as np

from smtmdp.base.rationals import ONE, Array, vector, zeros
from smtmdp.base.values import Values
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.core.model.transitions import intern, mask_of
from smtmdp.solver.analysis.graphs import distances, numbering, reachable
from smtmdp.solver.analysis.linear import solve_exactly, within
from smtmdp.solver.analysis.rows import STOP
from smtmdp.solver.analysis.steering import steer
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.analysis.walk import Walk
from smtmdp.solver.engine import Policy
from smtmdp.solver.sparse.exact import endless_rows
from smtmdp.solver.sparse.floats import FloatSearch
from smtmdp.solver.sparse.quotient import Quotient

_LARGE = 20_000  # nodes, from which a policy that is quick enough is not made quicker
_DETOUR = 6  # steps per step of a shortest path that are quick enough


def lift(quotient: Quotient, policy: Array, reached: Array, values: Sequence[Values]) -> Policy:
    """A table with the same `values`, which are given per term on the `reached` nodes.

    Any table that ends and keeps to choices which preserve all of them will do, so a quickest is taken.
    """
    arena, rows = quotient.arena, policy[reached]
    scaled = [own.placed(np.flatnonzero(reached), quotient.size) for own in values]
    if len(quotient.internal) or not quotient.acyclic or quotient.size <= _LARGE:
        rows = np.flatnonzero(reached[quotient.row_node])
        rows = rows[~mask_of(quotient.edge_row[~reached[quotient.target]], len(quotient.choice))[rows]]
        for term, own in enumerate(scaled):
            rows = rows[quotient.advantages(arena.gains[:, term], own, rows).numerators == 0]
    stopping = mask_of(quotient.row_node[rows[quotient.choice[rows] == STOP]], quotient.size)
    states = (quotient.node >= 0) & reached[quotient.node]
    choices = np.append(quotient.choice[rows], quotient.internal[states[arena.owner[quotient.internal]]])
    stops = states & quotient.stops & stopping[quotient.node]
    ties = Quotient(arena, numbering(states), np.sort(choices[choices != STOP]), stops)
    walk = Walk.of_table(arena, ties.table(quickest(ties)))
    return Policy(walk, tuple(own.take(quotient.node[walk.states]) for own in scaled))


def quickest(plain: Quotient, thorough: bool = False) -> Array:
    """A policy that ends in the fewest steps, as far as floats tell. On a large arena, one that is quick enough
    from node 0, unless it is to be `thorough`."""
    if len(plain.choice) == plain.size:
        return plain.first_row[:-1]
    try:
        with np.errstate(all="ignore"):
            large = plain.size > _LARGE
            enough = -_DETOUR * float(plain.distance[0] + 1) if large and not thorough else math.inf
            policy, _ = FloatSearch(plain).optimise(-plain.time, plain.hurried, 0.01 if large else 1e-6, 1e-10, enough)
    except Misled:
        return plain.hurried
    return policy if endless_rows(plain, policy) is None else plain.hurried


def circulation(quotient: Quotient, cycle: Array) -> Sparse:
    """How often each choice is played, between two visits of one state, where the rows of `cycle` circle for ever."""
    arena, doors = quotient.arena, quotient.choice[cycle]
    edges = arena.edges(quotient.internal)
    distance = distances(arena.size, arena.successor[edges], arena.source[edges], intern(arena.owner[doors])[0])
    chosen = steer(arena, quotient.internal, distance)
    chosen[arena.owner[doors]] = doors
    edges, first = arena.edges(chosen[chosen >= 0]), arena.owner[doors[:1]]
    visited = reachable(arena.size, arena.source[edges], arena.successor[edges], first)
    edges = edges[arena.successor[edges] != first[0]]
    inside, sources, targets = within(visited, arena.source[edges], arena.successor[edges])
    start = zeros(arena.size)
    start[first] = vector([ONE])
    return Sparse(chosen[visited], solve_exactly(targets, sources, arena.probability(edges[inside]), start[visited]))
