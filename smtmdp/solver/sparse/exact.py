"""Exact evaluation and improvement of a quotient's policies."""

from dataclasses import dataclass

import numpy as np

from smtmdp.base import clock, work
from smtmdp.base.rationals import Array
from smtmdp.base.values import Values
from smtmdp.core.model.transitions import intern, mask_of
from smtmdp.solver.analysis.graphs import bottom_components, reachable
from smtmdp.solver.analysis.linear import solve_scaled, within
from smtmdp.solver.analysis.rows import as_floats
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.sparse.quotient import Quotient

_SCREENED = 300  # rows, from which floats sort out those that are far from the best
_PATIENCE = 3  # rounds between two sweeps


@dataclass(frozen=True, eq=False)
class Improved:
    """A policy that ends. Either it is optimal and has `values`, or the rows of `cycle` gain without end."""

    policy: Array
    values: Values | None = None
    cycle: Array | None = None


def evaluate(quotient: Quotient, policy: Array, gains: Array, nodes: Array) -> Values:
    """What a policy gains from each node of a mask, which it must not leave."""
    edges, sources, targets = quotient.chain(policy)
    inside, sources, targets = within(nodes, sources, targets)
    probability = quotient.arena.table[quotient.entry[edges[inside]]]
    return solve_scaled(sources, targets, probability, gains[quotient.gain[policy[nodes]]])


def endless_rows(quotient: Quotient, policy: Array) -> Array | None:
    """The rows of the smallest set of nodes in which the policy circles for ever, if there is one."""
    if quotient.acyclic:
        return None
    _, sources, targets = quotient.chain(policy)
    ending = reachable(quotient.size, targets, sources, np.flatnonzero(quotient.exits[policy]))
    if ending.all():
        return None
    label = bottom_components(quotient.size, sources, targets)
    labels, sizes = np.unique(label[~ending & (label >= 0)], return_counts=True)
    return policy[label == labels[sizes.argmin()]]


def optimise(quotient: Quotient, gains: Array, policy: Array) -> Improved:
    """Policy iteration from a policy that ends. Only a gain replaces a row, so any cycle that comes up earns."""
    everywhere, rounds = np.ones(quotient.size, dtype=bool), 0
    while True:
        rounds += 1
        clock.tick(f"exact policy iteration, round {rounds}")
        values = evaluate(quotient, policy, gains, everywhere)
        rows = _contenders(quotient, gains, values, policy)
        work.on_integers(8 * len(rows), values.denominator.bit_length())
        advantages = quotient.advantages(gains, values, rows).numerators
        rows, advantages = rows[advantages > 0], advantages[advantages > 0]
        if not len(rows):
            return Improved(policy, values)
        if rounds % _PATIENCE == 0 or quotient.acyclic:
            better = _sweep(quotient, gains * values.denominator, values.numerators.tolist(), policy)
        else:
            nodes, position = intern(quotient.row_node[rows])
            better = policy.copy()
            better[nodes] = rows[best_rows(advantages, np.flatnonzero(np.diff(position, prepend=-1, append=-1)))[1]]
        cycle = endless_rows(quotient, better)
        if cycle is not None:
            return Improved(policy, cycle=cycle)
        policy = better


def _contenders(quotient: Quotient, gains: Array, values: Values, policy: Array) -> Array:
    """The rows outside the policy that are not worse by far more than floats can err."""
    clock.tick()
    contending = ~mask_of(policy, len(quotient.choice))
    if len(contending) >= _SCREENED:
        try:
            with np.errstate(all="ignore"):
                rough, reward = as_floats(values), quotient.rewards(gains)
                margin = 1e-9 * (np.abs(reward) + quotient.expected(np.abs(rough))) + 1e-100
                contending &= ~(reward + quotient.expected(rough) + margin < rough[quotient.row_node])
        except OverflowError:
            pass
    return np.flatnonzero(contending)


def _sweep(quotient: Quotient, gains: Array, values: list, policy: Array) -> Array:
    """Improve node by node, each after the nodes that it leads to.

    Policy iteration alone would carry news along a chain by one node per round; this takes one round in all.
    """
    work.on_fractions(2 * len(quotient.target), 0)
    rows, edges, target = quotient.first_row.tolist(), quotient.first_edge.tolist(), quotient.target.tolist()
    chosen, rewards, weight = (
        policy.tolist(),
        gains[quotient.gain].tolist(),
        quotient.arena.table[quotient.entry].tolist(),
    )
    for count, node in enumerate(quotient.sweep_order[1].tolist()):
        if not count & 0xFF:
            clock.tick()
        scores = []
        for row in range(rows[node], rows[node + 1]):
            score = rewards[row]
            for edge in range(edges[row], edges[row + 1]):
                score += weight[edge] * values[target[edge]]
            scores.append(score)
        values[node] = max(scores)
        if values[node] > scores[chosen[node] - rows[node]]:
            chosen[node] = rows[node] + scores.index(values[node])
    return np.array(chosen)
