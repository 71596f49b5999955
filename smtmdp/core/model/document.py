"""Our JSON model format, as Python dicts: to a draft and back."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, shorten, suggest
from smtmdp.base.files import Numeral, check_format
from smtmdp.base.rationals import Rational
from smtmdp.core.model.draft import MAX_PRIORITY, Draft, fail_with
from smtmdp.core.model.model import ModelData, normal
from smtmdp.core.model.rewards import Reward, RewardDraft, reward_names

FORMAT = "smtmdp-model"
_TOP_KEYS = ("format", "version", "initial", "states", "labels", "definitions", "rewards")
_STATE_KEYS = ("priority", "labels", "actions", "variables")


def draft_from(document: Any, source: str) -> Draft:
    """Read a model document, reporting the faults of all its states together."""
    check_format(document, FORMAT, source, newest=2)
    try:
        _check_keys(document, _TOP_KEYS)
        states = _by_name(document.get("states"), '"states"')
        draft = Draft(source, len(states), labels={name: [] for name in _label_list(document.get("labels", []))})
        definitions = _by_name(document.get("definitions", {}), '"definitions"')
        if not all(isinstance(text, str) for text in definitions.values()):
            raise InputError('each of "definitions" must be an expression in quotes')
        rewards = _by_name(document.get("rewards", {}), '"rewards"')
        numbers = {name: number for number, name in enumerate(states)}
        if document.get("initial") is None:
            raise InputError('the key "initial" is missing; name the initial state')
        starts = document["initial"]
        starts = starts if isinstance(starts, list) and starts else [starts]
        draft.initial = [_find(numbers, name, "initial state") for name in starts]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None

    faults: list[str] = []
    priorities: dict[int, int] = {}
    valuations: list[dict[str, int | bool]] = []
    for number, (name, state) in enumerate(states.items()):
        try:
            _check_keys(state, _STATE_KEYS)
            if state.get("priority") is not None:
                priorities[number] = _integer(state["priority"], "the priority", 0)
            for label in _label_list(state.get("labels", [])):
                draft.labels.setdefault(label, []).append(number)
            valuations.append(_valuation(state.get("variables", {}), valuations[0] if valuations else None))
            _add_actions(draft, number, state.get("actions", {}), numbers)
        except InputError as error:
            faults.append(f'{source}: state "{shorten(name)}": {error}')
            if len(faults) == 10:
                break
    fail_with(faults)
    draft.rewards = [_reward(draft, name, reward, numbers) for name, reward in rewards.items()]
    draft.details = {"names": list(states), "keyed": True, "definitions": definitions}
    draft.details["variables"] = {name: np.array([v[name] for v in valuations]) for name in valuations[0]}
    if priorities:
        missing = [name for name, number in numbers.items() if number not in priorities]
        fail_with([f'{source}: state "{shorten(n)}" has no priority; give one to all states or none' for n in missing])
        draft.details["priority"] = np.array(list(priorities.values()), dtype=np.int64)
    return draft


def _add_actions(draft: Draft, state: int, actions: Any, numbers: Mapping[str, int]) -> None:
    for action, row in _by_name(actions, '"actions"').items():
        draft.add_choice(state, action)
        try:
            for successor, probability in _by_name(row, "its distribution").items():
                draft.add_edge(_find(numbers, successor, "successor"), rationals.spell(probability))
        except InputError as error:
            raise InputError(f'action "{shorten(action)}": {error}') from None


def _reward(draft: Draft, name: str, document: Any, numbers: Mapping[str, int]) -> RewardDraft:
    reward, names = RewardDraft(name), list(draft.action_names)
    try:
        _check_keys(document, ("states", "actions"))
        for state, value in _by_name(document.get("states", {}), '"states"').items():
            reward.states[_find(numbers, state, "key")] = _amount(value, f'state "{shorten(state)}"')
        for state, row in _by_name(document.get("actions", {}), '"actions"').items():
            number, where = _find(numbers, state, "key"), f'state "{shorten(state)}"'
            own = range(bisect_left(draft.owner, number), bisect_right(draft.owner, number))
            choices = {names[draft.action[choice]]: choice for choice in own}
            for action, value in _by_name(row, f"the actions of {where}").items():
                if action not in choices:
                    raise InputError(
                        f'{where} has no action "{shorten(action)}"; {suggest(action, choices, "actions")}'
                    )
                reward.choices[choices[action]] = _amount(value, f'{where}, action "{shorten(action)}"')
    except InputError as error:
        raise type(error)(f'{draft.source}: reward "{shorten(name)}": {error}') from None
    return reward


def _amount(value: Any, where: str) -> Rational:
    try:
        return rationals.exact(value)
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def _check_keys(mapping: Any, known: Iterable[str]) -> None:
    if not isinstance(mapping, Mapping):
        raise InputError("expected an object, {...}")
    for key in mapping:
        if key not in known:
            raise InputError(f'unknown key "{shorten(key)}"; {suggest(str(key), known, "keys")}')


def _by_name(mapping: Any, what: str) -> dict[str, Any]:
    if not isinstance(mapping, Mapping):
        raise InputError(f"{what} must be an object, {{name: ...}}")
    named = {normal(str(key)): value for key, value in mapping.items()}
    if len(named) < len(mapping):
        raise InputError(f"two keys of {what} spell the same name; rename one")
    return named


def _find(numbers: Mapping[str, int], name: Any, role: str) -> int:
    text = normal(str(name))
    if text not in numbers:
        raise InputError(f'the {role} "{shorten(text)}" is not a state; {suggest(text, numbers, "states")}')
    return numbers[text]


def _label_list(labels: Any) -> list[str]:
    if not isinstance(labels, list | tuple | set | frozenset) or not all(
        isinstance(label, str) and not isinstance(label, Numeral) for label in labels
    ):
        raise InputError('"labels" must be a list of names in quotes')
    return sorted(labels) if isinstance(labels, set | frozenset) else list(labels)


def _integer(value: Any, what: str, least: int) -> int:
    spelled = rationals.spell(value) if isinstance(value, int | float | str | np.integer) and value is not True else ""
    match = re.fullmatch(r"(-?[0-9]{1,19})(\.0*)?", spelled)
    if not match or not least <= int(match[1]) <= MAX_PRIORITY:
        raise InputError(f"{what} must be a whole number from {least} to 10^18, not {shorten(spelled or value)}")
    return int(match[1])


def _valuation(variables: Any, first: dict[str, int | bool] | None) -> dict[str, int | bool]:
    valuation = {
        name: bool(value)
        if isinstance(value, bool | np.bool_)
        else _integer(value, f"the variable {shorten(name)}", -MAX_PRIORITY)
        for name, value in _by_name(variables, '"variables"').items()
    }
    if first is not None and {n: type(v) for n, v in valuation.items()} != {n: type(v) for n, v in first.items()}:
        raise InputError("its variables differ from the first state's; every state needs the same, of the same types")
    return valuation


def document_from(model: ModelData) -> dict[str, Any]:
    names = list(model.state_numbers)
    columns = {variable: column.tolist() for variable, column in model.variables.items()}
    states: dict[str, Any] = {}
    for number, name in enumerate(names):
        state: dict[str, Any] = {} if model.priority is None else {"priority": int(model.priority[number])}
        state["labels"] = model.labels_of(number)
        if model.variables:
            state["variables"] = {variable: column[number] for variable, column in columns.items()}
        state["actions"] = {
            action: {names[t]: str(p) for t, p in model.transitions.distribution(choice)}
            for action, choice in zip(model.actions(number), model.transitions.choices(number), strict=True)
        }
        states[name] = state
    initial = [names[state] for state in model.initial_states]
    document: dict[str, Any] = {"format": FORMAT, "version": 1, "initial": initial if len(initial) > 1 else initial[0]}
    if unused := [name for name, mask in model.labels.items() if not mask.any()]:
        document["labels"] = unused
    if model.definitions:
        document["definitions"] = dict(model.definitions)
    document["states"] = states
    if model.rewards:
        rewards = [_reward_document(model, reward, names) for reward in model.rewards]
        document |= {"version": 2, "rewards": dict(zip(reward_names(model.rewards), rewards, strict=True))}
    return document


def _reward_document(model: ModelData, reward: Reward, names: list[str]) -> dict[str, Any]:
    states = {names[state]: str(value) for state, value in reward.of_states().items()}
    actions: dict[str, dict[str, str]] = {}
    for choice, value in reward.of_choices().items():
        actions.setdefault(names[model.transitions.owner[choice]], {})[model.action_name(choice)] = str(value)
    return {key: part for key, part in (("states", states), ("actions", actions)) if part}
