"""The model, read from its JSON format (docs/models.md). States and choices become numbers."""

import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from .rules import Unreadable

ZERO, ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True, slots=True)
class Choice:
    successors: tuple[int, ...]
    probabilities: tuple[Fraction, ...]
    rewards: tuple[Fraction, ...]  # what the action earns in each reward structure, without its state's reward


@dataclass(frozen=True)
class Model:
    names: list[str]
    initial: list[int]
    choices: list[list[Choice]]
    priorities: list[int] | None
    labels: dict[str, set[int]]
    variables: dict[str, list[int]]
    definitions: dict[str, str]
    reward_names: list[str]
    state_rewards: list[list[Fraction]]  # per reward structure, what each state earns


def normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def expect(holds: object, reason: str) -> None:
    if not holds:
        raise Unreadable(f"the model: {reason}")


def named(value: Any, what: str, known: Any = None) -> dict[str, Any]:
    """A JSON object. If there are `known` keys, it has no others."""
    expect(isinstance(value, dict), f"{what} must be an object")
    entries = {normal(key): entry for key, entry in value.items()}
    expect(len(entries) == len(value), f"two keys of {what} spell the same name")
    if known is not None:
        unknown = [key for key in entries if key not in known]
        if unknown:
            raise Unreadable(f"the model: {what} has the unknown key {unknown[0]!r}")
    return entries


def texts(value: Any, what: str) -> list[str]:
    expect(isinstance(value, list) and all(isinstance(text, str) for text in value), f"{what} must be names")
    return [normal(text) for text in value]


@cache
def exact(text: str) -> Fraction:
    try:
        return Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise Unreadable(f"the model: {text!r} is no number") from None


def read_model(document: Any, listed: bool) -> Model:
    """States and actions are taken in the order of their names, or else as they are `listed`."""
    top = named(document, "the top", ("format", "version", "initial", "states", "labels", "definitions", "rewards"))
    expect(top.get("format") == "smtmdp-model", "this is no smtmdp-model")
    expect(top.get("version") in (1, 2), "the version must be the integer 1 or 2")
    states = named(top.get("states"), "the states")
    names = list(states) if listed else sorted(states)
    number = {name: position for position, name in enumerate(names)}
    described = [named(states[name], f"state {name}", ("priority", "labels", "variables", "actions")) for name in names]

    starts = top.get("initial")
    initial = set(texts(starts if isinstance(starts, list) else [starts], "the initial states"))
    expect(initial and initial <= number.keys(), "an initial state is no state")
    definitions = named(top.get("definitions", {}), "the definitions")
    texts(list(definitions.values()), "the definitions")

    structures, state_rewards, action_rewards = named(top.get("rewards", {}), "the rewards"), [], []
    for name, structure in structures.items():
        parts = named(structure, f"reward {name}", ("states", "actions"))
        earned = named(parts.get("states", {}), f"reward {name}", number)
        state_rewards.append([exact(str(earned.get(state, 0))) for state in names])
        action_rewards.append(named(parts.get("actions", {}), f"reward {name}", number))

    choices = []
    for name, state in zip(names, described, strict=True):
        actions = named(state.get("actions", {}), f"the actions of {name}") or {"": {name: 1}}
        earnings = [named(structure.get(name, {}), f"the rewards of {name}", actions) for structure in action_rewards]
        own = []
        for action in actions if listed else sorted(actions):
            row = named(actions[action], f"action {action} of {name}", number)
            amounts = tuple(exact(str(earned.get(action, 0))) for earned in earnings)
            own.append(_choice(dict(sorted(row.items(), key=lambda edge: number[edge[0]])), number, amounts, name))
        choices.append(own)

    starts = sorted(number[name] for name in initial)
    labels = _labels(described, texts(top.get("labels", []), "the labels"))
    labels.setdefault("init", set(starts))
    priorities, columns = _priorities(described), _variables(described)
    leading = described[number[next(iter(states))]]  # The file's first state gives the variables their order.
    variables = {name: columns[name] for name in named(leading.get("variables", {}), "the variables")}
    return Model(names, starts, choices, priorities, labels, variables, definitions, list(structures), state_rewards)


def _choice(row: dict[str, Any], number: dict[str, int], rewards: tuple[Fraction, ...], state: str) -> Choice:
    probabilities = _distribution(tuple(str(probability) for probability in row.values()))
    expect(probabilities, f"the probabilities of an action of {state} are negative, or do not sum to exactly 1")
    successors = tuple(number[name] for name, probability in row.items() if exact(str(probability)))
    return Choice(successors, probabilities, rewards)


@cache
def _distribution(written: tuple[str, ...]) -> tuple[Fraction, ...]:
    """The probabilities that are not 0, or nothing if they are no distribution."""
    probabilities = tuple(exact(text) for text in written if exact(text))
    return probabilities if sum(probabilities) == 1 and min(probabilities) > 0 else ()


def _labels(described: list[dict[str, Any]], declared: list[str]) -> dict[str, set[int]]:
    labels: dict[str, set[int]] = {label: set() for label in declared}
    for position, state in enumerate(described):
        for label in texts(state.get("labels", []), "the labels"):
            labels.setdefault(label, set()).add(position)
    return labels


def _priorities(described: list[dict[str, Any]]) -> list[int] | None:
    priorities: list[Any] = [state.get("priority") for state in described]
    if all(priority is None for priority in priorities):
        return None
    expect(all(type(p) is int and p >= 0 for p in priorities), "all states or none must have a natural priority")
    return priorities


def _variables(described: list[dict[str, Any]]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for state in described:
        for name, value in named(state.get("variables", {}), "the variables").items():
            columns.setdefault(name, []).append(value)
    for name, column in columns.items():
        uniform = set(map(type, column)) in ({int}, {bool}) and len(column) == len(described)
        expect(uniform, f"the variable {name} must be an integer in all states, or a truth value in all")
    return columns
