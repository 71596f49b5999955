"""The two players' attractors, which record the moves that they force."""

import numpy as np

from smtmdp.base import clock
from smtmdp.core.model.transitions import offsets
from smtmdp.solver.analysis.region import Game


class Attractors:
    """A subgame is a set of states with the `usable` choices. Their successors outside the set count as won.

    Every state of a subgame has a usable choice, and every usable choice has a successor in the subgame.
    """

    def __init__(self, game: Game) -> None:
        arena = game.arena
        allowed = game.allowed & game.states[arena.owner]
        edges = np.flatnonzero(allowed[arena.edge_choice])
        edges = edges[np.argsort(arena.successor[edges], kind="stable")]
        self.first_entering = offsets(np.bincount(arena.successor[edges], minlength=arena.size)).tolist()
        self.entering = arena.edge_choice[edges].tolist()
        clock.tick()
        self.first_choice, self.first_edge = arena.first_choice.tolist(), arena.first_edge.tolist()
        self.successor, self.owner = arena.successor.tolist(), arena.owner.tolist()
        clock.tick()
        self.usable = bytearray(allowed.tobytes())
        self.options: list[int] = np.bincount(arena.owner[allowed], minlength=arena.size).tolist()
        self.disabled: list[int] = []
        self.choice = [-1] * arena.size  # of a won state
        self.escape = [-1] * arena.choice_count  # the successor that spoils a choice of a lost state

    def choices(self, state: int) -> list[int]:
        return [c for c in range(self.first_choice[state], self.first_choice[state + 1]) if self.usable[c]]

    def successors(self, choice: int) -> list[int]:
        return self.successor[self.first_edge[choice] : self.first_edge[choice + 1]]

    def predecessors(self, state: int) -> list[int]:
        """The choices that can lead to a state."""
        return self.entering[self.first_entering[state] : self.first_entering[state + 1]]

    def attract_wins(self, states: set[int], seeds: set[int]) -> set[int]:
        """The states from which the strategy surely reaches the seeds or leaves the subgame."""
        won, queue, owner, usable = set(seeds), list(seeds), self.owner, self.usable
        pending: dict[int, int] = {}
        for target in clock.watched(queue):
            for choice in self.predecessors(target):
                state = owner[choice]
                if usable[choice] and state in states and state not in won:
                    left = pending.get(choice) or len(states.intersection(self.successors(choice)))
                    pending[choice] = left - 1
                    if left == 1:
                        self.choice[state] = choice
                        won.add(state)
                        queue.append(state)
        return won

    def attract_losses(self, states: set[int], seeds: set[int]) -> set[int]:
        """The states from which some path reaches the seeds, whatever the strategy. Choices into them are disabled."""
        lost, queue, owner, usable, options = set(seeds), list(seeds), self.owner, self.usable, self.options
        for target in clock.watched(queue):
            for choice in self.predecessors(target):
                state = owner[choice]
                if usable[choice] and state in states and state not in lost:
                    usable[choice], self.escape[choice] = 0, target
                    self.disabled.append(choice)
                    options[state] -= 1
                    if not options[state]:
                        lost.add(state)
                        queue.append(state)
        return lost

    def restore(self, mark: int) -> None:
        """Enable the choices that were disabled since `disabled` had this length."""
        for choice in self.disabled[mark:]:
            self.usable[choice] = 1
            self.options[self.owner[choice]] += 1
        del self.disabled[mark:]
