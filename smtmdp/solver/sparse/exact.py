"""Exact evaluation and improvement of the quotient's policies."""

from collections.abc import Sequence

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Array, Rational, dot, vector, zeros
from smtmdp.core.certificate.proofs import EMPTY, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.graphs import distances, reachable
from smtmdp.solver.analysis.linear import expected_visits, solve_exactly
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.sparse.quotient import Quotient, best_rows


def _unit(size: int, position: int) -> Array:
    start = zeros(size)
    start[position] = ONE
    return start


def rewards(quotient: Quotient, direction: Sequence[Rational]) -> Array:
    """What each row gains in a direction."""
    reward = zeros(len(quotient.choice))
    reward[quotient.gaining] = vector(dot(direction, gain) for gain in quotient.gains.T.tolist())
    return reward


def row_values(quotient: Quotient, reward: Array, values: Array) -> Array:
    scores = reward.copy()
    counted = values.astype(bool)[quotient.target]
    terms = quotient.arena.probability(quotient.edge[counted]) * values[quotient.target[counted]]
    np.add.at(scores, quotient.edge_row[counted], terms)
    return scores


def optimise(quotient: Quotient, direction: Sequence[Rational], policy: Array) -> tuple[Array, Array]:
    """Policy iteration from a given policy: an optimal one, and what can be gained from each node."""
    reward = rewards(quotient, direction)
    rounds = 0
    while True:
        clock.tick(f"exact policy iteration, round {(rounds := rounds + 1)}")
        edges, sources, targets = quotient.chain(policy)
        values = solve_exactly(sources, targets, quotient.arena.probability(quotient.edge[edges]), reward[policy])
        scores = row_values(quotient, reward, values)
        better = np.unique(quotient.row_node[scores > values[quotient.row_node]])
        if not len(better):
            return policy, values
        if rounds % 3 == 0:
            probability = quotient.arena.probability(quotient.edge)
            policy = quotient.sweep(policy, values, reward, probability, zeros(quotient.size))
        else:
            policy = policy.copy()
            policy[better] = best_rows(scores, quotient.first_row)[1][better]


def policy_payoff(quotient: Quotient, policy: Array) -> Array:
    edges, sources, targets = quotient.chain(policy)
    visited = reachable(quotient.size, sources, targets, np.array([quotient.start]))
    probability = quotient.arena.probability(quotient.edge[edges])
    visits = expected_visits(sources, targets, probability, _unit(quotient.size, quotient.start), visited)
    return flows.at_start(quotient.arena) + flows.gained(quotient.arena, quotient.choice[policy[visited]], visits)


def policy_flow(quotient: Quotient, choices: Array) -> Sparse:
    """The occupation measure of a lifted policy."""
    arena, edges = quotient.arena, quotient.arena.edges(choices)
    visited = np.bincount(arena.owner[choices], minlength=arena.size) > 0
    start = _unit(arena.size, 0)
    return Sparse(
        choices, expected_visits(arena.source[edges], arena.successor[edges], arena.probability(edges), start, visited)
    )


def surplus(quotient: Quotient, values: Array) -> Sparse:
    """The values of the nodes, on the arena's states."""
    states = np.flatnonzero(quotient.node >= 0)
    states = states[values.astype(bool)[quotient.node[states]]]
    return Sparse(states, values[quotient.node[states]])


def spread_flow(region: Region, cover: Array) -> Sparse:
    """A measure that hands over in every state of `cover`, laid along a search tree without solving anything.

    The initial state must reach all of `cover` within it. From the leaves up, each state asks its parent's choice
    for a whole amount that brings more than it passes on; the root's demand then scales everything below 1.
    """
    arena = region.arena
    edges = np.flatnonzero(region.allowed[arena.edge_choice] & cover[arena.source] & cover[arena.successor])
    depth = distances(arena.size, arena.source[edges], arena.successor[edges], flows.START)
    edges = edges[depth[arena.successor[edges]] == depth[arena.source[edges]] + 1]
    if not len(edges):
        return EMPTY
    likelihood = np.argsort(np.argsort(arena.table))[arena.entry[edges]]
    edges = edges[np.lexsort((-likelihood, arena.successor[edges], -depth[arena.successor[edges]]))]
    tree = edges[np.diff(arena.successor[edges], prepend=-1) != 0]

    amounts: dict[int, Rational] = {}
    passed_on: dict[int, Rational] = {}
    columns = (arena.source[tree], arena.edge_choice[tree], arena.successor[tree], arena.probability(tree))
    for parent, choice, child, probability in zip(*(column.tolist() for column in columns), strict=True):
        wanted = passed_on.get(child, 0) * probability.denominator // probability.numerator + 1
        if wanted > (granted := amounts.get(choice, 0)):
            amounts[choice] = wanted
            passed_on[parent] = passed_on.get(parent, 0) + wanted - granted
    scale = ONE / 2 ** int(passed_on[0]).bit_length()
    return Sparse.of({choice: amount * scale for choice, amount in amounts.items()})
