"""Long-run averages of a Markov chain, from what it earns between two visits of one node."""

from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ONE, Array, vector, zeros
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import mask_of, offsets
from smtmdp.solver.analysis.graphs import bottom_components, by_component
from smtmdp.solver.analysis.kernels import Kernel
from smtmdp.solver.analysis.linear import solve_scaled
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.analysis.systems import Misled, System
from smtmdp.solver.analysis.walk import Walk

_LONGEST = 1e11  # moves between two visits of an anchor, from which floats lose too many digits
_WANDER = 8  # steps per node of the run that looks for a frequent one


class Renewal:
    """Node i plays `choices[i]`, and its edges lead to `targets`. Each bottom component has one of the `anchors`.

    A *bias* is what the chain earns above its average until it comes to an anchor.
    """

    def __init__(self, arena: Arena, choices: Array, targets: Array, anchors: Array) -> None:
        self.arena, self.targets, self.anchors = arena, targets, anchors
        self.walk = Walk(arena, choices, np.where(mask_of(anchors, len(choices))[targets], -1, targets))

    @cached_property
    def _system(self) -> System:
        return self.walk.system(self.walk.nodes)

    @cached_property
    def _time(self) -> Array:
        time = self._system.solve(self.walk.duration)
        if time.min() < 0.5 or time.max() > _LONGEST * self.walk.duration.max():
            raise Misled
        return time

    def estimate(self, rates: Array, anchor_of: Array, guess: Array) -> tuple[Array, Array]:
        """In floats, the average at each anchor and the bias of each node, given the one anchor that it comes to.

        `rates` has a float per node. The nearer the `guess` of the averages, the fewer digits are lost.
        """
        excess = self._system.solve((rates - guess[anchor_of]) * self.walk.duration)
        correction = excess[self.anchors] / self._time[self.anchors]
        return guess + correction, excess - correction[anchor_of] * self._time

    def _total(self, earned: Array) -> Values:
        walk = self.walk
        return solve_scaled(walk.source, walk.target, self.arena.table[walk.entry], earned)

    @cached_property
    def _exact_time(self) -> Values:
        return self._total(vector([ONE] * self.walk.size))

    def exactly(self, rates: Array, anchor_of: Array) -> tuple[Values, Values]:
        """The same as `estimate`, for a rational per node."""
        time, earned = self._exact_time, self._total(rates)
        averages = Values.of(earned.take(self.anchors).rationals() / time.take(self.anchors).rationals())
        owed = averages.numerators.astype(object)[anchor_of] * time.numerators.astype(object)
        return averages, earned.plus(Values(-owed, averages.denominator * time.denominator))

    def from_each_node(self, rates: Array) -> tuple[Values, Values]:
        """Exactly: each node's expected average, where it may come to several anchors, and its bias."""
        arena, walk = self.arena, self.walk
        at_anchor, edges = zeros(walk.size), arena.edges(walk.choice)
        earned, time = (own.take(self.anchors).rationals() for own in (self._total(rates), self._exact_time))
        at_anchor[self.anchors] = earned / time
        arriving = arena.probability(edges) * at_anchor[self.targets]
        averages = self._total(np.add.reduceat(arriving, offsets(arena.degree(walk.choice))[:-1]))
        return averages, self._total(rates - averages.rationals())


@Kernel
def _wander(first: Any, targets: Any, probability: Any, starts: Any, lengths: Any, draws: Any, visits: Any) -> int:
    """Count the visits of one run from each start."""
    used = 0
    for run in range(len(starts)):
        node = starts[run]
        for _ in range(lengths[run]):
            visits[node] += 1
            edge, rest = first[node], draws[used]
            used += 1
            while edge + 1 < first[node + 1] and rest >= probability[edge]:
                rest -= probability[edge]
                edge += 1
            node = targets[edge]
    return 0


def find_anchors(arena: Arena, choices: Array, sources: Array, targets: Array) -> tuple[Array, Array]:
    """A node of each bottom component, and each node's position among these or -1 if it is transient.

    An anchor that is rarely visited would make the equations ill conditioned, so a run looks for a frequent one.
    """
    bottom = bottom_components(len(choices), sources, targets)
    recurrent = np.flatnonzero(bottom >= 0)
    bottom[recurrent] = np.unique(bottom[recurrent], return_inverse=True)[1]
    first, order = by_component(bottom[recurrent])
    return most_visited(arena, choices, targets, recurrent[order[first[:-1]]], bottom), bottom


def most_visited(arena: Arena, choices: Array, targets: Array, starts: Array, part: Array) -> Array:
    """For each closed `part` of a chain, the node that a run from its start visits most. Other nodes have part -1."""
    inside = np.flatnonzero(part >= 0)
    first, order = by_component(part[inside])
    nodes, visits, lengths = inside[order], np.zeros(len(choices), dtype=np.int64), _WANDER * np.diff(first)
    probability = arena.table.astype(float)[arena.entry[arena.edges(choices)]]
    graph = offsets(arena.degree(choices)), np.ascontiguousarray(targets), probability
    draws = np.random.default_rng(0).random(int(lengths.sum()))
    _wander(2 * len(draws), *graph, starts, lengths, draws, visits)
    return nodes[best_rows(visits[nodes], first)[1]]


def frequencies(arena: Arena, choices: Array, node: Array, anchors: Array) -> Array:
    """How often each of some choices is played, in proportion, if each state draws one of its own uniformly.

    `node` numbers their states, which form bottom components with one anchor each.
    """
    edges, owner = arena.edges(choices), node[arena.owner[choices]]
    share = vector(mpq(1, count) for count in np.bincount(owner).tolist())
    sources, targets = node[arena.source[edges]], node[arena.successor[edges]]
    start = zeros(len(share))
    start[anchors] = ONE
    kept = ~mask_of(anchors, len(share))[targets]
    visits = solve_scaled(targets[kept], sources[kept], (arena.probability(edges) * share[sources])[kept], start)
    return visits.numerators.astype(object)[owner] * share[owner]
