"""A winning strategy of a game, and its Markov chain."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import gather, owners
from smtmdp.solver.analysis.graphs import distances, numbering, reachable
from smtmdp.solver.analysis.linear import within
from smtmdp.solver.analysis.walk import Walk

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

    def entered_at(self, states: Array) -> "Chain":
        """The part that is reachable from the start mode of the states in a mask."""
        seeds = np.flatnonzero(states[self.states] & (self.modes == 0))
        kept = reachable(len(self.states), self.sources, self.targets, seeds)
        _, sources, targets = within(kept, self.sources, self.targets)
        return Chain(self.arena, self.states[kept], self.modes[kept], self.choices[kept], sources, targets)

    def reaching(self, nodes: Array) -> Array:
        """The mask of the nodes with a path into a mask."""
        return reachable(len(self.states), self.targets, self.sources, np.flatnonzero(nodes))

    def distances_out_of(self, nodes: Array) -> Array:
        if not nodes.any():
            return np.zeros(len(nodes), dtype=np.int64)
        return distances(len(nodes), self.targets, self.sources, np.flatnonzero(~nodes))

    def walk_within(self, nodes: Array) -> Walk:
        """The chain until it leaves the nodes of a mask, which it must do almost surely."""
        return Walk(self.arena, self.choices[nodes], numbering(nodes)[self.targets[nodes[self.sources]]])


@dataclass(frozen=True, eq=False)
class Plan:
    """`choice` is each state's choice in the start mode, or -1. `moves` has the nodes that have to do with modes."""

    choice: Array
    moves: Mapping[tuple[int, int], Move] = field(default_factory=dict)

    def move(self, state: int, mode: int) -> Move:
        return self.moves.get((state, mode)) or (int(self.choice[state]), {})

    def but_in(self, states: Array, other: "Plan") -> "Plan":
        """This plan, but the other one in the states of a mask, which that one must not leave."""
        moves = {node: move for node, move in self.moves.items() if not states[node[0]]}
        moves |= {node: move for node, move in other.moves.items() if states[node[0]]}
        return Plan(np.where(states, other.choice, self.choice), moves)

    def chain(self, arena: Arena) -> Chain:
        extra = sorted((mode, state) for state, mode in self.moves if mode)
        plain = np.flatnonzero(self.choice >= 0)
        states = np.append(plain, np.array([state for _, state in extra], dtype=np.int64))
        modes = np.append(np.zeros_like(plain), np.array([mode for mode, _ in extra], dtype=np.int64))
        choices = np.append(self.choice[plain], np.array([self.moves[s, m][0] for m, s in extra], dtype=np.int64))
        edges, first = gather(arena.first_edge, choices)
        number = np.cumsum(self.choice >= 0) - 1  # of each state's node in the start mode
        following = number[arena.successor[edges]]
        numbers = {(state, mode): len(plain) + i for i, (mode, state) in enumerate(extra)}
        for (state, mode), (choice, switches) in self.moves.items():
            start = first[numbers[state, mode] if mode else number[state]]
            for position, successor in enumerate(arena.successors(choice) if switches else ()):
                if switches.get(successor):
                    following[start + position] = numbers[successor, switches[successor]]
        return Chain(arena, states, modes, choices, owners(first), following)
