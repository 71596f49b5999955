"""The model: an MDP with labels, and perhaps priorities and variables."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np

from smtmdp.base.errors import InputError, option, shorten, suggest
from smtmdp.base.layout import Table, as_html, some
from smtmdp.base.rationals import Array, brief, fraction
from smtmdp.core.model.rewards import Reward, reward_names
from smtmdp.core.model.transitions import Transitions

_SHOWN = 30  # choices, in a notebook


def normal(name: str) -> str:
    """A name with its accents composed, as keyboards type them."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


@dataclass(frozen=True, eq=False)
class ModelData:
    """A model as the package sees it: states and choices are numbers, and sets of states are masks."""

    transitions: Transitions
    initial: int
    action: Array  # per choice, an index into action_names
    action_names: Sequence[str]  # "" for a choice without a name
    labels: Mapping[str, Array]
    priority: Array | None = None
    names: Sequence[str] | None = None
    variables: Mapping[str, Array] = field(default_factory=dict)
    rewards: Sequence[Reward] = ()
    named_by_valuation: bool = False
    keyed: bool = False  # the source has no order of its own, so arenas take states and actions in name order
    definitions: Mapping[str, str] = field(default_factory=dict)  # constants and formulas, as expressions
    shared_actions: frozenset[str] = frozenset()  # those that several modules take together
    label_advice: str = ""  # why a label may be missing
    folder: Path | None = None
    file: str = ""  # its name, without the folder
    constants: Mapping[str, str] = field(default_factory=dict)  # the values that were given to the file's open ones
    is_explicit: bool = False  # its format holds no definitions, and not every name
    relies_on: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()  # numbers that were not taken as written
    ignored: tuple[str, ...] = ()  # parts of the source that a model does not hold
    conditions: Mapping[object, Array] = field(default_factory=dict)  # a query's nested conditions, once proved
    several_initial: Array | None = None  # if `initial` is not the only initial state: all of them, ascending
    earlier_numbering: Callable[["ModelData"], "ModelData | None"] | None = None  # where release 1.0 had another

    @property
    def size(self) -> int:
        return self.transitions.size

    @property
    def initial_states(self) -> Array:
        return np.array([self.initial]) if self.several_initial is None else self.several_initial

    def starting_in(self, states: Sequence[int]) -> "ModelData":
        """The same model with other initial states."""
        distinct = np.unique(states)
        return replace(self, initial=int(distinct[0]), several_initial=distinct if len(distinct) > 1 else None)

    def only_initial(self) -> int:
        """The initial state, for what makes no sense with several."""
        if self.several_initial is not None:
            names = some(map(self.state_name, self.several_initial.tolist()), len(self.several_initial))
            fix = f"choose one with {option('--initial', 'initial=')}"
            raise InputError(f"this needs one initial state, and there are several initial states: {names}; {fix}")
        return self.initial

    def in_order(self, states: Array) -> Array:
        """Ascending states in the order in which an arena takes them."""
        if not self.keyed or self.names is None:
            return states
        return np.array(sorted(states.tolist(), key=self.names.__getitem__), dtype=np.int64)

    def valuation(self, state: int) -> str:
        return ",".join(f"{name}={str(column[state]).lower()}" for name, column in self.variables.items())

    def state_name(self, state: int) -> str:
        if self.names is not None:
            return self.names[state]
        return self.valuation(state) if self.named_by_valuation else str(state)

    @cached_property
    def state_numbers(self) -> dict[str, int]:
        return {self.state_name(state): state for state in range(self.size)}

    def find_state(self, name: object) -> int:
        """The state with this name or, failing that, this number."""
        text = normal(str(name))
        if self.names is None and text.isdecimal() and len(text) < 19 and int(text) < self.size:
            return int(text)
        if text not in self.state_numbers:
            raise InputError(f'there is no state "{shorten(text)}"; {suggest(text, self.state_numbers, "states")}')
        return self.state_numbers[text]

    def actions(self, state: int) -> list[str]:
        """The names of a state's choices. One that is missing or shared gets '#' and the choice's position."""
        choices = self.transitions.choices(state)
        names = [self.action_names[i] for i in self.action[choices.start : choices.stop]]
        if all(names) and len(set(names)) == len(names):
            return names
        counts = Counter(names)
        for position, name in enumerate(names):
            if not name or counts[name] > 1:
                names[position] = f"{name}#{position}"
                while names[position] in counts:
                    names[position] += "'"
        return names

    def action_name(self, choice: int) -> str:
        state = self.transitions.owner[choice]
        return self.actions(state)[choice - self.transitions.first_choice[state]]

    def find_choice(self, state: int, action: str) -> int:
        names = self.actions(state)
        if normal(action) not in names:
            raise InputError(
                f'state "{self.state_name(state)}" has no action "{shorten(action)}"; '
                + suggest(action, names, "actions")
            )
        return self.transitions.choices(state)[names.index(normal(action))]

    def labels_of(self, state: int) -> list[str]:
        return [name for name, mask in self.labels.items() if mask[state]]


class Model:
    """A finite MDP with exact probabilities. Make one with `load`, `from_dict`, `from_networkx` or `explore`.

    States and actions go by their names, and `len` counts the states. `InputError` says if a name is unknown.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> len(model), model.initial, model.labels["work"]
    (4, 'at=0', frozenset({'at=3'}))
    >>> model.actions("at=1")["wait"], model.reward("time", "at=1", "wait")
    ({'at=1': Fraction(1, 2), 'at=2': Fraction(1, 2)}, Fraction(3, 1))
    """

    def __init__(self, data: ModelData) -> None:
        self._data = data

    def __len__(self) -> int:
        return self._data.size

    def __repr__(self) -> str:
        moves = self._data.transitions
        return f"<Model: {moves.size} states, {moves.choice_count} choices, {len(moves.successor)} transitions>"

    def _repr_html_(self) -> str:
        data, moves = self._data, self._data.transitions
        extra = ["priority"] if data.priority is not None else []
        rows = [["state", "labels", *extra, "action", "successors", *(name or "reward" for name in self.rewards)]]
        for choice, state in enumerate(moves.owner[:_SHOWN].tolist()):
            own = [data.state_name(state), ", ".join(data.labels_of(state))]
            own += [] if data.priority is None else [str(data.priority[state])]
            successors = (f"{brief(p)}: {data.state_name(t)}" for t, p in moves.distribution(choice))
            step = [data.action_name(choice), some(successors, len(moves.successors(choice)))]
            earned = [brief(r.table[r.state[state]] + r.table[r.choice[choice]]) for r in data.rewards]
            rows.append([*(own if choice == moves.first_choice[state] else [""] * len(own)), *step, *earned])
        rest = [f"and {moves.choice_count - _SHOWN:,} more choices"] if moves.choice_count > _SHOWN else []
        return as_html([f"{repr(self)[1:-1]}, starting in {self.initial}", Table(rows), *rest])

    @property
    def states(self) -> list[str]:
        """The names of the states."""
        return list(self._data.state_numbers)

    @property
    def initial(self) -> str:
        """The name of the initial state, or of the first of several."""
        return self._data.state_name(self._data.initial)

    @property
    def initial_states(self) -> list[str]:
        """The names of all initial states."""
        return list(map(self._data.state_name, self._data.initial_states.tolist()))

    @property
    def labels(self) -> dict[str, frozenset[str]]:
        """Each label with the states that carry it."""
        name = self._data.state_name
        return {label: frozenset(map(name, np.flatnonzero(mask).tolist())) for label, mask in self._data.labels.items()}

    def priority(self, state: str) -> int | None:
        """A state's priority, or None if the model has none."""
        return None if self._data.priority is None else int(self._data.priority[self._data.find_state(state)])

    def actions(self, state: str) -> dict[str, dict[str, Fraction]]:
        """A state's actions, each with its distribution over successors."""
        data = self._data
        number = data.find_state(state)
        return {
            action: {data.state_name(t): fraction(p) for t, p in data.transitions.distribution(choice)}
            for action, choice in zip(data.actions(number), data.transitions.choices(number), strict=True)
        }

    @property
    def rewards(self) -> list[str]:
        """The names of the reward structures, in order. A missing name is empty."""
        return reward_names(self._data.rewards)

    def reward(self, name: str, state: str, action: str | None = None) -> Fraction:
        """What a state earns in a reward structure, plus what its `action` earns if one is given."""
        data, names = self._data, self.rewards
        if normal(str(name)) not in names:
            raise InputError(f'there is no reward "{shorten(name)}"; {suggest(str(name), names, "rewards")}')
        reward, number = data.rewards[names.index(normal(str(name)))], data.find_state(state)
        earned = reward.table[reward.state[number]]
        if action is not None:
            earned += reward.table[reward.choice[data.find_choice(number, str(action))]]
        return fraction(earned)


def data_of(model: Model) -> ModelData:
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, not {type(model).__name__}; read one with smtmdp.load")
    return model._data
