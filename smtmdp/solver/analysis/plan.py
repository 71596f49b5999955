"""A winning strategy of a game, and the part of it that a witness needs as its tail."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import ZERO, Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Sparse, Tail
from smtmdp.core.model.transitions import gather, owners
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.graphs import reachable
from smtmdp.solver.analysis.linear import expected_visits, within
from smtmdp.solver.analysis.ranks import ODD, rank_graph

# What a (state, mode) does: its choice, and the successors after which the mode is not the start mode.
Move = tuple[int, Mapping[int, int]]


@dataclass(frozen=True, eq=False)
class Chain:
    """The Markov chain of a strategy with modes. Nodes are ordered by mode, then state."""

    arena: Arena
    states: Array
    modes: Array
    choices: Array
    sources: Array  # per edge, in the order of the nodes
    targets: Array

    @cached_property
    def edges(self) -> Array:
        return self.arena.edges(self.choices)

    def entered_at(self, states: Array) -> "Chain":
        """The part that is reachable from the start mode of the states in a mask."""
        seeds = np.flatnonzero(states[self.states] & (self.modes == 0))
        kept = reachable(len(self.states), self.sources, self.targets, seeds)
        _, sources, targets = within(kept, self.sources, self.targets)
        return Chain(self.arena, self.states[kept], self.modes[kept], self.choices[kept], sources, targets)

    @cached_property
    def gaining(self) -> Array:
        """The mask of the nodes that can still enter a target. They are transient."""
        seeds = np.unique(self.sources[flows.entering(self.arena, self.edges).any(axis=0)])
        return reachable(len(self.states), self.targets, self.sources, seeds)

    def flow(self, handover: Array) -> Sparse:
        """The expected visits to the nodes that can still gain."""
        start = np.where(self.modes == 0, handover[self.states], ZERO)
        visits = expected_visits(self.sources, self.targets, self.arena.probability(self.edges), start, self.gaining)
        positive = visits.astype(bool)
        return Sparse(np.flatnonzero(self.gaining)[positive], visits[positive])

    def gained(self, flow: Sparse) -> Array:
        return flows.gained(self.arena, self.choices[flow.at], flow.values)

    def tail(self) -> Tail:
        switching = self.modes[self.targets] > 0
        sources, targets = self.sources[switching], self.targets[switching]
        edges = zip(sources.tolist(), self.states[targets].tolist(), strict=True)
        switches = dict(zip(edges, self.modes[targets].tolist(), strict=True))
        ranks = rank_graph(self.sources, self.targets, self.arena.priority[self.states], ODD)
        return Tail(self.states, self.modes, self.choices, switches, ranks)


@dataclass(frozen=True, eq=False)
class Plan:
    """`choice` is each state's choice in the start mode, or -1. `moves` has the nodes that have to do with modes."""

    choice: Array
    moves: Mapping[tuple[int, int], Move] = field(default_factory=dict)

    def chain(self, arena: Arena) -> Chain:
        extra = sorted((mode, state) for state, mode in self.moves if mode)
        plain = np.flatnonzero(self.choice >= 0)
        states = np.append(plain, np.array([state for _, state in extra], dtype=np.int64))
        modes = np.append(np.zeros_like(plain), np.array([mode for mode, _ in extra], dtype=np.int64))
        choices = np.append(self.choice[plain], np.array([self.moves[s, m][0] for m, s in extra], dtype=np.int64))
        keys = modes * arena.size + states
        edges, first = gather(arena.first_edge, choices)
        following = arena.successor[edges]
        for (state, mode), (choice, switches) in self.moves.items():
            node = np.searchsorted(keys, mode * arena.size + state)
            following[first[node] : first[node + 1]] = [
                switches.get(t, 0) * arena.size + t for t in arena.successors(choice)
            ]
        return Chain(arena, states, modes, choices, owners(first), np.searchsorted(keys, following))
