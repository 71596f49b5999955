"""A winning strategy of a game."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Leg
from smtmdp.core.model.transitions import gather, owners
from smtmdp.solver.analysis.chain import Chain
from smtmdp.solver.analysis.rounds import Rounds

# What a (state, mode) does: its choice, and the successors after which the mode is not the start mode.
Move = tuple[int, Mapping[int, int]]


@dataclass(frozen=True, eq=False)
class Plan:
    """`choice` is each state's choice in the start mode, or -1. `moves` has the nodes that have to do with modes.

    With `rounds`, it begins one wherever it is at home in the start mode.
    """

    choice: Array
    moves: Mapping[tuple[int, int], Move] = field(default_factory=dict)
    rounds: Rounds | None = None

    def but_in(self, states: Array, other: "Plan") -> "Plan":
        """This plan, but the other one in the states of a mask, which that one must not leave. Only one has rounds."""
        moves: dict[tuple[int, int], Move] = {
            node: (choice, {successor: mode for successor, mode in switches.items() if not states[successor]})
            for node, (choice, switches) in self.moves.items()
            if not states[node[0]]
        }
        moves |= {node: move for node, move in other.moves.items() if states[node[0]]}
        rounds = other.rounds.within(states) if other.rounds else self.rounds and self.rounds.within(~states)
        return Plan(np.where(states, other.choice, self.choice), moves, rounds)

    def chain(self, arena: Arena) -> Chain:
        chain = self._without_rounds(arena)
        return chain if self.rounds is None else _with_rounds(chain, self.rounds)

    def _without_rounds(self, arena: Arena) -> Chain:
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
        return Chain(arena, states, modes, choices, owners(first), following, following)


def _with_rounds(chain: Chain, rounds: Rounds) -> Chain:
    """Each leg is one more mode, on all states of the rounds."""
    arena, count, touring = chain.arena, len(rounds.legs), np.flatnonzero(rounds.states)
    first_mode, old = int(chain.modes.max(initial=0)) + 1, len(chain.states)
    # The node of each state in each leg. After the last leg comes the start mode.
    node = np.full((count + 1, arena.size), -1)
    node[:count, touring] = old + np.arange(count * len(touring)).reshape(count, -1)
    node[count, chain.states[chain.modes == 0]] = np.flatnonzero(chain.modes == 0)

    turn = np.append(np.zeros(old, dtype=np.int64), np.repeat(np.arange(count), len(touring)))
    states = np.append(chain.states, np.tile(touring, count))
    modes = np.append(chain.modes, first_mode + turn[old:])
    in_round = np.append((chain.modes == 0) & (rounds.states & arena.home)[chain.states], modes[old:] > 0)
    playing = rounds.playing(turn, states)
    choices = np.where(in_round, rounds.choices(playing, states), np.resize(chain.choices, len(states)))

    edges, first = gather(arena.first_edge, choices)
    sources, successors = owners(first), arena.successor[edges]
    targets = node[rounds.upcoming[playing[sources], successors], successors]
    targets[~in_round[sources]] = chain.targets[~in_round[chain.sources]]
    late, legs = targets.copy(), []
    for number, stretch in enumerate(rounds.legs):
        mode, then = first_mode + number, number + 1 if stretch.dwells else count
        if stretch.patience is None:
            legs.append(Leg(mode))
        else:
            legs.append(Leg(mode, mpq(stretch.patience), first_mode + then if then < count else 0))
            staying = (modes[sources] == mode) & (modes[targets] == mode)
            late[staying] = node[then, successors[staying]]
    dwelling = first_mode if rounds.legs[0].dwells else None
    return Chain(arena, states, modes, choices, sources, targets, late, tuple(legs), dwelling)
