"""The arena's data."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational
from smtmdp.core.arena.automata import Automaton
from smtmdp.core.arena.deadlines import Deadline
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions
from smtmdp.core.query.query import Objective

FREEZE, STUCK, REST = -1, -2, -3  # the origins of the choices that the model does not have
_INVENTED = {FREEZE: "(freeze)", STUCK: "(stuck)", REST: "(any)"}


@dataclass(frozen=True, eq=False)
class Arena(Transitions):
    """Transitions with one priority per state, and one gain per term and choice. State 0 is initial.

    The masks `targets`, `unpaid` and `owed` have a row per term or promise, and a column per state.
    """

    priority: Array
    objectives: tuple[Objective, ...]
    gain: Array  # per choice, its row in `gains`
    gains: Array  # the distinct vectors of gains, one rational per term. Row 0 is all zero.
    rates: Array  # like `gains`: what a frozen choice counts in each average. Averages gain nothing.
    targets: Array  # of the P terms; they are closed
    unpaid: Array  # where a cost may still be paid, or an average has not begun
    owed: Array  # the states of a copy that are outside the set that it promises to visit
    home: Array  # where the priority is even and the highest to come: the copy's level, or else the greatest
    model: ModelData
    origin: Array  # the model's state behind each state
    choice_origin: Array  # the model's choice behind each choice, or FREEZE, STUCK or REST
    frozen: Array
    status: Array  # per term and state: its monitor's status
    levels: dict[int, Array] = field(default_factory=dict)  # per recurrent term, its priority in each state
    automata: tuple[Automaton, ...] = ()
    order: Array | None = None  # the numbers that say where the arena has copies
    starts: int = 1  # A lemma's arena starts in each of the states before this one.
    deadlines: dict[int, Deadline] = field(default_factory=dict)  # of the terms whose steps it does not count
    offsets: dict[int, Rational] = field(default_factory=dict)  # what makes up for shifting negative rewards

    @cached_property
    def start(self) -> tuple[Rational, ...]:
        """The payoff before the first step."""
        return tuple(ONE if inside else self.offsets.get(term, ZERO) for term, inside in enumerate(self.targets[:, 0]))

    @cached_property
    def horizon(self) -> int:
        """The last deadline, or 0."""
        return max((deadline.steps for deadline in self.deadlines.values()), default=0)

    @cached_property
    def has_rewards(self) -> bool:
        return any(objective.is_reward for objective in self.objectives)

    @cached_property
    def averages(self) -> list[int]:
        """The terms that are long-run averages."""
        return [term for term, objective in enumerate(self.objectives) if objective.is_average]

    @cached_property
    def _copies(self) -> Array:
        return np.bincount(self.origin)

    def describe(self, state: int) -> str:
        """A state in the model's own name, with its number where the model's state has several copies."""
        copy = f" (arena state {state})" if self._copies[self.origin[state]] > 1 else ""
        return f'state "{self.model.state_name(self.origin[state])}"{copy}'

    def action_name(self, choice: int) -> str:
        origin = self.choice_origin[choice]
        return _INVENTED.get(origin) or self.model.action_name(origin)

    def describe_choice(self, choice: int) -> str:
        return f'action "{self.action_name(choice)}" in {self.describe(self.owner[choice])}'
