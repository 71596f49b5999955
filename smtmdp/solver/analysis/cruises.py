"""End components, and *cruises*: tables that stay in them for ever, with one bottom component in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from smtmdp.base.rationals import Array, Rational, dot, vector, zeros
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.core.model.transitions import mask_of, offsets
from smtmdp.solver.analysis.graphs import by_component, components, distances, numbering, reachable
from smtmdp.solver.analysis.renewal import Renewal, find_anchors, frequencies, most_visited
from smtmdp.solver.analysis.rows import Rows
from smtmdp.solver.analysis.steering import best_rows, steer

_STOPPING = 1e-11  # per move
_ASTRAY = 1e-4  # the chance of stopping before an anchor, from which a node counts as caught in a well


class Components:
    """The end components that some ascending choices form and never leave. Their `states` are the nodes.

    `rates` is a table like the arena's gains, and `terms` are its columns whose averages count.
    """

    def __init__(self, arena: Arena, choices: Array, rates: Array, terms: Sequence[int]) -> None:
        inside = mask_of(arena.owner[choices], arena.size)
        self.arena, self.rates, self.terms = arena, rates, terms
        self.states, self.node = np.flatnonzero(inside), numbering(inside)
        after = self.node[arena.successor[arena.edges(choices)]]
        self.rows = Rows(arena, len(self.states), choices, self.node[arena.owner[choices]], after)
        self.label = components(self.size, self.rows.source, self.rows.target)
        self.count = int(self.label.max()) + 1

    @property
    def size(self) -> int:
        return len(self.states)

    @cached_property
    def probability(self) -> Array:
        """Of each edge, in floats."""
        return self.arena.table.astype(float)[self.rows.entry]

    def weighed(self, direction: Sequence[Rational]) -> Array:
        """What each row of the table of rates is worth in a direction."""
        return vector(dot(direction, rate) for rate in self.rates.tolist())

    def renewal(self, policy: Array, anchors: Array) -> Renewal:
        return Renewal(self.arena, self.rows.choice[policy], self.rows.chain(policy)[2], anchors)

    def unichain(self, policy: Array, rates: Array | None) -> tuple[Array, Array]:
        """A policy that keeps only the best bottom component in each end component, and their anchors.

        `rates` has a number per row: rationals to be sure of the best, or else floats. Without, it keeps the largest.
        """
        _, sources, targets = self.rows.chain(policy)
        anchors, bottom = find_anchors(self.arena, self.rows.choice[policy], sources, targets)
        by_label = np.argsort(self.label[anchors], kind="stable")
        if len(anchors) == self.count:
            return policy, anchors[by_label]
        recurrent = bottom >= 0
        worth = np.bincount(bottom[recurrent])
        if rates is not None:
            number, own = numbering(recurrent), policy[recurrent]
            renewal = Renewal(self.arena, self.rows.choice[own], number[targets[recurrent[sources]]], number[anchors])
            if rates.dtype == object:
                worth = renewal.exactly(rates[own], bottom[recurrent])[0].numerators
            else:
                worth = renewal.estimate(rates[own], bottom[recurrent], np.zeros(len(anchors)))[0]
        best = by_label[best_rows(worth[by_label], offsets(np.bincount(self.label[anchors])))[1]]
        astray = reachable(self.size, targets, sources, np.delete(anchors, best))
        return np.where(astray, self._out_of(astray), policy), anchors[best]

    def to_best_well(self, policy: Array, rates: Array) -> tuple[Array, Array]:
        """Like `unichain` in floats, for a policy with *wells*: sets that it leaves too rarely for floats to tell.

        A small chance of stopping keeps the equations well conditioned.
        """
        rows, targets = self.rows, self.rows.chain(policy)[2]
        system, duration = rows.system(policy, _STOPPING), rows.duration[policy]
        nearby = system.solve(rates[policy] * duration) / system.solve(duration)
        first, order = by_component(self.label)
        starts = order[best_rows(nearby[order], first)[1]]
        anchors = most_visited(self.arena, rows.choice[policy], targets, starts, self.label)
        walk = self.renewal(policy, anchors).walk
        astray = walk.system(walk.nodes, _STOPPING).solve(np.ones(self.size)) > _ASTRAY / _STOPPING
        astray[anchors] = False
        return np.where(astray, self._out_of(astray), policy), anchors

    def _out_of(self, nodes: Array) -> Array:
        """For the nodes of a mask, rows that lead out of it almost surely."""
        rows, distance = self.rows, np.zeros(self.arena.size, dtype=np.int64)
        edges = nodes[rows.source]
        distance[self.states] = distances(self.size, rows.target[edges], rows.source[edges], np.flatnonzero(~nodes))
        return np.searchsorted(rows.choice, steer(self.arena, rows.choice[nodes[rows.row_node]], distance)[self.states])

    def exact_cruise(self, policy: Array, anchors: Array) -> "Cruise":
        renewal, gain = self.renewal(policy, anchors), self.rows.gain[policy]
        found = {term: renewal.exactly(self.rates[gain, term], self.label) for term in self.terms}
        averages, biases = ({term: own[part] for term, own in found.items()} for part in (0, 1))
        return Cruise(self, policy, anchors, averages, biases)

    def frequencies(self, choices: Array, anchors: Array) -> "Frequencies":
        """Of playing uniformly among some choices, which form one bottom component in each end component."""
        arena, owners = self.arena, self.arena.owner[choices]
        node = numbering(mask_of(owners, arena.size))
        amounts, label = frequencies(arena, choices, node, node[self.states[anchors]]), self.label[self.node[owners]]
        totals = zeros(self.count)
        np.add.at(totals, label, amounts)
        return Frequencies(choices, amounts / totals[label], label)


@dataclass(frozen=True, eq=False)
class Frequencies:
    """The `shares` of some choices, which sum to 1 in each end component. `label` tells theirs."""

    choices: Array
    shares: Array
    label: Array

    def scaled(self, masses: Array) -> Sparse:
        kept = masses.astype(bool)[self.label]
        return Sparse(self.choices[kept], self.shares[kept] * masses[self.label[kept]])


@dataclass(frozen=True, eq=False)
class Cruise:
    """A row per node. For each term, its `averages` per component are proved by its `biases` per node."""

    components: Components
    policy: Array
    anchors: Array
    averages: Mapping[int, Values]
    biases: Mapping[int, Values]

    def claiming(self, least: Mapping[int, Rational]) -> "Cruise":
        """The same cruise, but in some terms it claims only a least rate, which needs no bias."""
        averages = {term: Values(np.ones(self.components.count, dtype=np.int64)).times(least[term]) for term in least}
        biases = dict.fromkeys(least, Values.zeros(self.components.size))
        return replace(self, averages={**self.averages, **averages}, biases={**self.biases, **biases})

    def worth(self, direction: Sequence[Rational]) -> Values:
        return reduce(Values.plus, (values.times(direction[term]) for term, values in self.averages.items()))

    def bias(self, direction: Sequence[Rational]) -> Values:
        return reduce(Values.plus, (values.times(direction[term]) for term, values in self.biases.items()))

    @cached_property
    def recurrent(self) -> Array:
        """The mask of the nodes in its bottom components."""
        _, sources, targets = self.components.rows.chain(self.policy)
        return reachable(self.components.size, sources, targets, self.anchors)

    @cached_property
    def frequencies(self) -> Frequencies:
        return self.components.frequencies(self.components.rows.choice[self.policy[self.recurrent]], self.anchors)


@dataclass(frozen=True, eq=False)
class BestCruise:
    """A cruise for a direction, and per component a `ceiling` on what any is worth in it, which a `bias` proves."""

    cruise: Cruise
    ceiling: Values
    bias: Values

    def gap(self, direction: Sequence[Rational]) -> Rational:
        """The most by which a ceiling is above what the cruise is proved to be worth."""
        gaps = self.ceiling.plus(self.cruise.worth(direction).times(-1))
        return gaps[int(gaps.numerators.argmax())]
