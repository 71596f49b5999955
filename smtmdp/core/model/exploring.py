"""Models from Python functions. What a function returns is checked at once, so that a message can name it."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from smtmdp.base.errors import InputError, LimitExceeded, shorten
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import exact
from smtmdp.core.model.builders import amounts, from_dict
from smtmdp.core.model.model import Model


def explore(
    initial: Hashable,
    actions: Callable[[Any], Mapping[Any, Mapping[Any, Any]]],
    *,
    labels: Callable[[Any], Iterable[str]] | None = None,
    priority: Callable[[Any], int] | None = None,
    variables: Callable[[Any], Mapping[str, int | bool]] | None = None,
    rewards: Callable[[Any, Any], Any] | None = None,
    state_rewards: Callable[[Any], Any] | None = None,
    max_states: int = 1_000_000,
    **options: Any,
) -> Model:
    """Build the part of a model that is reachable from `initial`. Options are those of `from_dict`.

    `actions(state)` gives `{action: {successor: probability}}`. `labels(state)` gives the state's labels, or a dict
    from label to truth value. `variables(state)` gives `{name: integer or Boolean}`. `rewards(state, action)` and
    `state_rewards(state)` give `{name: number}`. A function that returns anything else raises `InputError`.

    >>> coin = explore(
    ...     0,
    ...     lambda n: {"flip": {min(n + 1, 3): 0.5, 0: 0.5}},
    ...     labels=lambda n: {"won": n == 3},
    ...     variables=lambda n: {"heads": n},
    ...     rewards=lambda n, action: {"flips": 1},
    ... )
    >>> coin, coin.rewards
    (<Model: 4 states, 4 choices, 8 transitions>, ['flips'])
    """
    functions = _Functions(actions, labels, priority, variables, rewards, state_rewards)
    try:
        states: dict[Hashable, Any] = {initial: None}
    except TypeError:
        raise InputError(f"a state must be hashable, like a tuple, and {_show(initial)} is not") from None
    queue = [initial]
    known_labels: dict[str, None] = {}
    earned: dict[str, dict[str, dict[Any, Any]]] = {}
    for state in queue:
        rows, truths = functions.rows(state), functions.truths(state)
        known_labels |= dict.fromkeys(truths)
        states[state] = {
            "actions": rows,
            "labels": [name for name, holds in truths.items() if holds],
            "priority": functions.level(state),
            "variables": functions.valuation(state),
        }
        for name, value in functions.earnings("state_rewards", state).items():
            earned.setdefault(name, {}).setdefault("states", {})[state] = value
        for action, row in rows.items():
            for name, value in functions.earnings("rewards", state, action).items():
                earned.setdefault(name, {}).setdefault("actions", {}).setdefault(state, {})[action] = value
            found = [successor for successor in row if successor not in states]
            states |= dict.fromkeys(found)
            queue += found
        if len(states) > max_states:
            raise LimitExceeded(f"the model has more than {max_states} states; raise max_states if it is finite")
        enforce("states", len(states), "the number of states")
    return from_dict({"initial": initial, "states": states, "labels": list(known_labels), "rewards": earned}, **options)


def _show(value: object) -> str:
    return shorten(repr(value))


def _call_text(name: str, *arguments: Any) -> str:
    return f"{name}({', '.join(map(_show, arguments))})"


@dataclass(frozen=True)
class _Functions:
    """The user's functions, and what they mean."""

    actions: Any
    labels: Any
    priority: Any
    variables: Any
    rewards: Any
    state_rewards: Any

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            parameters = ("state", "action") if name == "rewards" else ("state",)
            if (function is not None or name == "actions") and not _takes(function, parameters):
                raise InputError(f"{name} must be a function of ({', '.join(parameters)}), not {_show(function)}")

    def call(self, name: str, *arguments: Any) -> Any:
        try:
            return getattr(self, name)(*arguments)
        except Exception as error:
            error.add_note(f"This happened in {_call_text(name, *arguments)}.")
            raise

    def refuse(self, name: str, state: Any, found: Any, wanted: str) -> NoReturn:
        hint = "; is a `return` missing?" if found is None else ""
        raise InputError(f"{_call_text(name, state)} returned {_show(found)}, but {name} must return {wanted}{hint}")

    def rows(self, state: Any) -> dict[Any, dict[Any, Any]]:
        found, wanted = self.call("actions", state), "{action: {successor: probability}}"
        if not isinstance(found, Mapping):
            self.refuse("actions", state, found, wanted)
        rows = {}
        for action, row in found.items():
            if not isinstance(row, Mapping):
                fix = f'the action "{shorten(action)}" has no such dict (a certain step is {{successor: 1}})'
                self.refuse("actions", state, found, f"{wanted}; {fix}")
            try:
                rows[action] = {successor: p for successor, p in row.items() if exact(p) != 0}
            except InputError as error:
                self.refuse("actions", state, found, f'{wanted}; in the action "{shorten(action)}", {error}')
        return rows

    def truths(self, state: Any) -> Mapping[str, Any]:
        if self.labels is None:
            return {}
        found, wanted = self.call("labels", state), "a list of names, or {name: truth value}"
        if not isinstance(found, Iterable):
            self.refuse("labels", state, found, wanted)
        names = [found] if isinstance(found, str) else list(found)
        if not all(isinstance(name, str) for name in names):
            self.refuse("labels", state, found, f"{wanted}; a name is a string")
        if isinstance(found, Mapping):
            return found
        return dict.fromkeys(names, True)

    def level(self, state: Any) -> Any:
        if self.priority is None:
            return None
        found = self.call("priority", state)
        if found is not None and (isinstance(found, bool) or not _is_whole(found) or exact(found) < 0):
            self.refuse("priority", state, found, "a whole number from 0")
        return found

    def valuation(self, state: Any) -> Mapping[str, Any]:
        if self.variables is None:
            return {}
        found, wanted = self.call("variables", state), "{name: integer or Boolean}"
        if not isinstance(found, Mapping):
            self.refuse("variables", state, found, wanted)
        for name, value in found.items():
            if not isinstance(value, bool | np.bool_) and not _is_whole(value):
                self.refuse("variables", state, found, f"{wanted}; {shorten(name)} is neither")
        return found

    def earnings(self, name: str, *arguments: Any) -> Mapping[str, Any]:
        if getattr(self, name) is None:
            return {}
        return amounts(self.call(name, *arguments), _call_text(name, *arguments))


def _is_whole(value: object) -> bool:
    try:
        return bool(exact(value).denominator == 1)
    except InputError:
        return False


def _takes(function: Any, parameters: tuple[str, ...]) -> bool:
    try:
        inspect.signature(function).bind(*parameters)
    except TypeError:
        return False
    except ValueError:  # Some built-in functions do not tell.
        return True
    return True
