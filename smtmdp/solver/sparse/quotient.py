"""The live part of a region as a system of rows, perhaps with its end components collapsed.

Collapsing those that gain nothing changes no value, and leaves no cycle in which a bonus per step could pile up.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import intern, mask_of, slim
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import adjacency, by_component, components, distances, numbering, reachable
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.rows import STOP, Rows
from smtmdp.solver.analysis.steering import best_rows

NO_CHOICES = np.zeros(0, dtype=np.int64)


class Quotient(Rows):
    """`node` is each state's node, or -1. Node 0 has the initial state, if any does. `stops` are the states that may
    hand over, and `internal` the choices inside collapsed components. A policy is an array with one row per node."""

    def __init__(self, arena: Arena, node: Array, choices: Array, stops: Array, internal: Array = NO_CHOICES) -> None:
        node = slim(node)
        self.node, self.stops, self.internal = node, stops, internal
        stopping = intern(node[stops])[0]
        row_node = node[arena.owner[choices]]
        if len(stopping) or (np.diff(row_node) < 0).any():
            row_node, choices = np.append(stopping, row_node), np.append(np.full(len(stopping), STOP), choices)
            by_node = np.argsort(row_node, kind="stable")
            row_node, choices = row_node[by_node], choices[by_node]
        after = node[arena.successor[arena.edges(choices[choices != STOP])]]
        super().__init__(arena, int(node.max()) + 1, choices, row_node, after)

    @staticmethod
    def plain(region: Region) -> "Quotient":
        """One node per live state. A choice that stays where it is and earns nothing is left out."""
        arena, choices = region.arena, region.live_choices
        idle = (arena.degree(choices) == 1) & (arena.successor[arena.first_edge[choices]] == arena.owner[choices])
        idle &= ~flows.earning(arena)[arena.gain[choices]]
        # Without rewards, going on never hurts.
        stops = region.live & region.settled & arena.has_rewards
        return Quotient(arena, numbering(region.live), choices[~idle], stops)

    def collapsed(self, terms: Sequence[int]) -> "Quotient":
        """Of a plain quotient: the one by the end components in which these terms gain nothing."""
        if self.acyclic:
            return self
        arena, playing = self.arena, self.choice != STOP
        inner = playing & ~self.exits & ~self.leaves_component
        found = end_components(arena, self.choice[inner & ~flows.gaining(arena, terms)[self.choice]])
        if not len(found.choices):
            return self
        label = found.order[np.flatnonzero(self.node >= 0)]
        members = mask_of(self.node[arena.owner[found.choices]], self.size)
        return self._joined(np.where(members, label, -1 - np.arange(self.size)), found.choices)

    def merged(self, key: Array, terms: Sequence[int]) -> "Quotient":
        """The quotient that joins neighbours with the same key, as if a play could move freely between them."""
        alike = key[self.source] == key[self.target]
        sources, targets = self.source[alike], self.target[alike]
        label = components(self.size, np.append(sources, targets), np.append(targets, sources))
        inner = ~self.exits & ~mask_of(self.edge_row[~alike], len(self.choice))
        return self._joined(label, self.choice[inner & ~flows.gaining(self.arena, terms)[self.choice]])

    def _joined(self, label: Array, internal: Array) -> "Quotient":
        """One node for each label, without the `internal` choices."""
        _, first, position = np.unique(label, return_index=True, return_inverse=True)
        number = numbering(mask_of(first, self.size))[first][position]
        outer = (self.choice != STOP) & ~mask_of(internal, self.arena.choice_count)[self.choice]
        return Quotient(self.arena, np.append(number, -1)[self.node], self.choice[outer], self.stops, internal)

    def inherit(self, finer: "Quotient", policy: Array) -> Array:
        """A policy that leaves each node in a way in which the policy of a finer quotient does, if it does."""
        if finer is self:
            return policy
        own, theirs = self.hurried.copy(), finer.choice[policy]
        stopping = np.zeros(self.size, dtype=bool)
        stopping[self.node[self.stops][theirs[finer.node[self.stops]] == STOP]] = True
        taken = mask_of(theirs[theirs != STOP], self.arena.choice_count)[self.choice]
        taken = np.flatnonzero(np.where(self.choice == STOP, stopping[self.row_node], taken))
        own[self.row_node[taken]] = taken
        return own

    @cached_property
    def time(self) -> Array:
        """The steps that each row takes. Handing over takes none."""
        return np.where(self.choice == STOP, 0, self.duration)

    @cached_property
    def component(self) -> Array:
        """Each node's strongly connected component. No edge leads to a higher number."""
        return slim(components(self.size, self.source, self.target))

    @cached_property
    def widest(self) -> int:
        """The size of the largest component, on which the cost of an exact solution depends."""
        return int(np.bincount(self.component).max())

    @cached_property
    def leaves_component(self) -> Array:
        """The mask of the rows with an edge into another component."""
        return mask_of(self.edge_row[self.component[self.source] != self.component[self.target]], len(self.choice))

    @cached_property
    def acyclic(self) -> bool:
        """Whether there is no cycle, apart from self-loops that are left sooner or later."""
        if self.widest > 1:
            return False
        return not self.probability[self.source == self.target].any()

    @cached_property
    def sweep_order(self) -> tuple[Array, Array]:
        """The components' offsets in a list of the nodes, and that list: downstream first, from the gains outwards."""
        first, order = by_component(self.component)
        if len(first) > self.size:
            return first, order
        earning = flows.earning(self.arena)[self.gain]
        distance = distances(
            self.size, self.target, self.source, self.row_node[earning if earning.any() else self.exits]
        )
        nearest_first = adjacency(int(distance.max()) + 2, distance + 1, np.arange(self.size))[1]
        return adjacency(len(first) - 1, self.component[nearest_first], nearest_first)

    @cached_property
    def distance(self) -> Array:
        """Each node's distance from those that can end the play."""
        return distances(self.size, self.target, self.source, self.row_node[self.exits])

    @cached_property
    def hurried(self) -> Array:
        """A policy that heads for the nearest exit: it ends, and its linear systems are well conditioned."""
        if self.acyclic:
            return self.first_row[:-1]
        distance = self.distance
        closer = self.exits | mask_of(self.edge_row[distance[self.target] < distance[self.source]], len(self.choice))
        weighted = self.arena.table.astype(float)[self.entry] * (distance[self.target] + 1)
        expected = np.bincount(self.edge_row, weighted, len(self.choice))
        return best_rows(np.where(closer, -expected, -np.inf), self.first_row)[1]

    def reached(self, policy: Array) -> Array:
        """The mask of the nodes that a policy reaches from node 0. With many starts, all nodes count."""
        if self.arena.starts > 1:
            return np.ones(self.size, dtype=bool)
        _, sources, targets = self.chain(policy)
        return reachable(self.size, sources, targets, flows.START)

    def table(self, policy: Array) -> Array:
        """The ascending choices that a policy reaches, where nothing is collapsed."""
        choices = self.choice[policy[self.reached(policy)]]
        return choices[choices != STOP]

    def on_states(self, values: Values) -> Values:
        states = np.flatnonzero(self.node >= 0)
        return values.take(self.node[states]).placed(states, self.arena.size)
