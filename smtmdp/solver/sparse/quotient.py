"""The live part of a region with its end components collapsed, so that every policy ends.

Sure steps without an alternative are contracted too. Neither changes a value: nothing is gained inside an end
component, because targets are closed.
"""

from functools import cached_property

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import gather, offsets, owners
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import components, distances, reachable
from smtmdp.solver.analysis.region import Region


class Quotient:
    """Nodes own consecutive rows. A row is a choice of the arena; its edges to states that are not live are left out.

    A policy is an array with one row per node.
    """

    def __init__(self, region: Region) -> None:
        self.arena = arena = region.arena
        choices = region.live_choices
        self.internal, label = end_components(arena, choices)
        choices = np.setdiff1d(choices, self.internal, assume_unique=True)

        # Each state points to the state that stands for it: its component's first, or its only successor.
        stands_for = np.arange(arena.size)
        self.in_component = np.bincount(arena.owner[self.internal], minlength=arena.size) > 0
        members = np.flatnonzero(self.in_component)
        _, first, position = np.unique(label[members], return_index=True, return_inverse=True)
        stands_for[members] = members[first][position]
        owner, edge = arena.owner[choices], arena.first_edge[choices]
        forced = (np.bincount(owner, minlength=arena.size)[owner] == 1) & (arena.degree(choices) == 1)
        forced &= ~self.in_component[owner] & ~flows.entering(arena, edge).any(axis=0)
        self.forced = choices[forced]
        stands_for[owner[forced]] = arena.successor[edge[forced]]
        while (stands_for[stands_for] != stands_for).any():
            stands_for = stands_for[stands_for]

        leaders = region.live & (stands_for == np.arange(arena.size))
        self.size = int(leaders.sum())
        self.node = np.where(region.live, (np.cumsum(leaders) - 1)[stands_for], -1)  # of each state
        self.start = int(self.node[0])
        choices = choices[~forced]
        self.choice = choices[np.argsort(self.node[arena.owner[choices]], kind="stable")]  # of each row
        self.row_node = self.node[arena.owner[self.choice]]
        self.first_row = offsets(np.bincount(self.row_node, minlength=self.size))
        edges, first = gather(arena.first_edge, self.choice)
        stays = self.node[arena.successor[edges]] >= 0
        self.edge, self.edge_row = edges[stays], owners(first)[stays]
        self.target = self.node[arena.successor[self.edge]]
        self.first_edge = offsets(np.bincount(self.edge_row, minlength=len(self.choice)))
        self.gaining = np.unique(owners(first)[flows.entering(arena, edges).any(axis=0)])  # rows
        self.gains = flows.gains(arena, self.choice[self.gaining])

    @cached_property
    def floats(self) -> Array:
        """The arena's table of probabilities, rounded."""
        return self.arena.table.astype(float)

    def chain(self, policy: Array) -> tuple[Array, Array, Array]:
        """The policy's edges: their numbers here, their sources and their targets."""
        edges, first = gather(self.first_edge, policy)
        return edges, owners(first), self.target[edges]

    @cached_property
    def _downstream_first(self) -> list[int]:
        label = components(self.size, self.row_node[self.edge_row], self.target)
        return np.lexsort((-np.arange(self.size), label)).tolist()

    def sweep(self, policy: Array, values: Array, reward: Array, probability: Array, slack: Array) -> Array:
        """Improve a policy node by node, each after the nodes that it leads to, in floats or exactly.

        Policy iteration alone would carry news along a chain by one node per round; this takes one round in all.
        """
        rows, edges, target = self.first_row.tolist(), self.first_edge.tolist(), self.target.tolist()
        chosen, value, rewards, weight, margin = (a.tolist() for a in (policy, values, reward, probability, slack))
        for node in self._downstream_first:
            scores = []
            for row in range(rows[node], rows[node + 1]):
                score = rewards[row]
                for edge in range(edges[row], edges[row + 1]):
                    score += weight[edge] * value[target[edge]]
                scores.append(score)
            value[node] = max(scores)
            if value[node] > scores[chosen[node] - rows[node]] + margin[node]:
                chosen[node] = rows[node] + scores.index(value[node])
        return np.array(chosen)

    @cached_property
    def hurried(self) -> Array:
        """A policy that heads for the nearest exit: a start from which linear systems are well conditioned."""
        arena = self.arena
        exits = np.flatnonzero(np.diff(self.first_edge) < arena.degree(self.choice))
        distance = distances(self.size, self.target, self.row_node[self.edge_row], np.unique(self.row_node[exits]))
        weighted = self.floats[arena.entry[self.edge]] * (distance[self.target] + 1)
        return best_rows(-np.bincount(self.edge_row, weighted, len(self.choice)), self.first_row)[1]

    def lift(self, policy: Array) -> Array:
        """The arena's choices that play a policy from the initial state, in ascending order."""
        arena, exits = self.arena, self.choice[policy]
        played = np.concatenate((exits, self.forced, self._steer(arena.owner[exits])))
        edges = arena.edges(played)
        visited = reachable(arena.size, arena.source[edges], arena.successor[edges], flows.START)
        return np.sort(played[visited[arena.owner[played]]])

    def _steer(self, doors: Array) -> Array:
        """Choices that lead to the doors inside end components.

        Of the choices that can get closer, each state takes the one that is closest in expectation: merely being
        able to get closer can take exponential time.
        """
        arena, choices = self.arena, self.internal
        edges, first = gather(arena.first_edge, choices)
        distance = distances(arena.size, arena.successor[edges], arena.source[edges], doors[self.in_component[doors]])
        after, here = distance[arena.successor[edges]], distance[arena.owner[choices]]
        expected = np.bincount(owners(first), self.floats[arena.entry[edges]] * after, len(choices))
        useful = np.bincount(owners(first), after < distance[arena.source[edges]], len(choices)) > 0
        choices, expected = choices[useful & (here > 0)], expected[useful & (here > 0)]
        starts = np.flatnonzero(np.diff(arena.owner[choices], prepend=-1, append=-1))
        return choices[best_rows(-expected, starts)[1]] if len(choices) else choices


def best_rows(scores: Array, first: Array) -> tuple[Array, Array]:
    """The best score in each block, and the first position that has it."""
    best = np.maximum.reduceat(scores, first[:-1])
    positions = np.flatnonzero(scores == np.repeat(best, np.diff(first)))
    return best, positions[np.searchsorted(positions, first[:-1])]
