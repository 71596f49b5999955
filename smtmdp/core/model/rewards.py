"""Reward structures."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from smtmdp.base.rationals import ZERO, Array, Rational, vector
from smtmdp.core.model.transitions import Interner


@dataclass(frozen=True, eq=False)
class Reward:
    """A step from state s by choice c earns `table[state[s]] + table[choice[c]]`. Entries may be negative."""

    name: str  # "" if it has none
    table: Array
    state: Array
    choice: Array

    def of_states(self) -> dict[int, Rational]:
        """What the states earn, where it is not zero."""
        return self._nonzero(self.state)

    def of_choices(self) -> dict[int, Rational]:
        """What the choices earn, where it is not zero."""
        return self._nonzero(self.choice)

    def _nonzero(self, entries: Array) -> dict[int, Rational]:
        places = np.flatnonzero((self.table != 0)[entries])
        return dict(zip(places.tolist(), self.table[entries[places]].tolist(), strict=True))


def reward_names(rewards: Sequence[Reward]) -> list[str]:
    """Distinct names. One that is taken already gets '#' and the position from 1, as in `R{2}`."""
    names: list[str] = []
    for position, reward in enumerate(rewards, 1):
        name = reward.name
        while name in names:
            name += f"#{position}"
        names.append(name)
    return names


@dataclass
class RewardDraft:
    """A reward structure as written. Choices and edges are numbered as in the draft; what is left out earns 0."""

    name: str
    states: dict[int, Rational] = field(default_factory=dict)
    choices: dict[int, Rational] = field(default_factory=dict)
    edges: dict[int, Rational] = field(default_factory=dict)

    def finish(self, size: int, order: Array, edge_choice: Array, probability: Array) -> Reward:
        """The model's choice c is the draft's `order[c]`. An edge's reward joins its choice's in expectation."""
        choices = dict(self.choices)
        for edge, value in self.edges.items():
            owner = int(edge_choice[edge])
            choices[owner] = choices.get(owner, ZERO) + probability[edge] * value
        values = Interner({ZERO: 0})
        state, choice = np.zeros(size, dtype=np.int64), np.zeros(len(order), dtype=np.int64)
        state[list(self.states)] = values.number_all(self.states.values())
        choice[list(choices)] = values.number_all(choices.values())
        return Reward(self.name, vector(values), state, choice[order])
