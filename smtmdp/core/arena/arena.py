"""The arena's data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.arena.automata import Automaton
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions

FREEZE, STUCK = -1, -2  # the origins of the choices that the model does not have


@dataclass(frozen=True, eq=False)
class Arena(Transitions):
    """Transitions with one priority per state and closed targets. State 0 is initial.

    Target i belongs to the query's i-th `P` term, and `targets[i]` is its mask.
    """

    priority: Array
    targets: Array
    model: ModelData
    origin: Array  # the model's state behind each state
    choice_origin: Array  # the model's choice behind each choice, or FREEZE or STUCK
    frozen: Array
    status: Array  # per P term and state: its monitor's memory
    automata: tuple[Automaton, ...] = ()

    @cached_property
    def _copies(self) -> Array:
        return np.bincount(self.origin)

    def describe(self, state: int) -> str:
        """A state in the model's own name, with its number where the model's state has several copies."""
        copy = f" (arena state {state})" if self._copies[self.origin[state]] > 1 else ""
        return f'state "{self.model.state_name(self.origin[state])}"{copy}'

    def action_name(self, choice: int) -> str:
        origin = self.choice_origin[choice]
        return {FREEZE: "(freeze)", STUCK: "(stuck)"}.get(origin) or self.model.action_name(origin)

    def describe_choice(self, choice: int) -> str:
        return f'action "{self.action_name(choice)}" in {self.describe(self.owner[choice])}'
