"""Which states, labels and rewards of two models stand for one another."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.rationals import Array
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import Reward
from smtmdp.core.model.transitions import Interner

SIDES = ("the first model", "the second model")
_POSITION = re.compile(r"(#[0-9]+'*)+$")  # what the JSON format adds to a missing or repeated name
_ADDED = re.compile(r"deadlock|init|_(condition|reward)_[0-9]+_[0-9]+")  # by a reader, and not by the model's author

Pair = tuple[ModelData, ModelData]


class Differs(Exception):
    """The models differ, as the message says."""


@dataclass(frozen=True)
class Matching:
    """Two states stand for one another if they have the same key."""

    keys: tuple[Array, Array]
    by: str


def plain_name(name: str) -> str:
    return _POSITION.sub("", name)


def shared_variables(models: Pair, skipped: list[str]) -> list[str]:
    """Tools may leave out a variable that never changes, or one that is a label or a reward too."""
    if bool(models[0].variables) != bool(models[1].variables):
        side = SIDES[1] if models[0].variables else SIDES[0]
        raise InputError(f"{side} has no variables to match the states by; export it with its states' valuations")
    for side, model, other in zip(SIDES, models, models[::-1], strict=True):
        also = {*model.labels, *(reward.name for reward in model.rewards)}
        for name, column in model.variables.items():
            if name in other.variables:
                if (column.dtype == bool) != (other.variables[name].dtype == bool):
                    raise Differs(f"the variable {shorten(name)} is a Boolean in one model, and a number in the other")
            elif name in also or (column == column[0]).all():
                skipped.append(f"the variable {shorten(name)}")
            else:
                raise Differs(f"only {side} has the variable {shorten(name)}")
    return [name for name in models[0].variables if name in models[1].variables]


def match_states(models: Pair, variables: list[str]) -> Matching:
    """By their variables; or, where those do not tell them apart, by their names or else their numbers."""
    first, second = models
    if variables:
        columns = [np.concatenate([model.variables[name] for model in models]).astype(np.int64) for name in variables]
        rows = np.column_stack(columns).view(f"V{8 * len(variables)}")[:, 0]
        keys = np.unique(rows, return_inverse=True)[1]
        halves = keys[: first.size], keys[first.size :]
        if all(np.bincount(half).max() == 1 for half in halves):
            return Matching(halves, "variables")
    if first.names is not None and second.names is not None:
        names = Interner()
        return Matching((names.number_all(first.names), names.number_all(second.names)), "names")
    return Matching((np.arange(first.size), np.arange(second.size)), "numbers")


def shared_labels(models: Pair, skipped: list[str]) -> list[str]:
    """A label that no state carries is as good as none."""
    for side, model, other in zip(SIDES, models, models[::-1], strict=True):
        for name, mask in model.labels.items():
            is_initial = name == "init" and np.array_equal(np.flatnonzero(mask), model.initial_states)
            if name not in other.labels and mask.any() and not is_initial:
                _only_in(side, "label", name, skipped)
    return [name for name in models[0].labels if name in models[1].labels]


def shared_rewards(models: Pair, skipped: list[str]) -> list[tuple[Reward, Reward]]:
    """Structures without a name are matched in their order. One that earns nothing is as good as none."""
    named = _by_name(models[0]), _by_name(models[1])
    for side, own, other in zip(SIDES, named, named[::-1], strict=True):
        for key, reward in own.items():
            if key not in other and (reward.of_states() or reward.of_choices()):
                _only_in(side, "reward", key[0], skipped)
    return [(reward, named[1][key]) for key, reward in named[0].items() if key in named[1]]


def _by_name(model: ModelData) -> dict[tuple[str, int], Reward]:
    seen, found = Counter[str](), {}
    for reward in model.rewards:
        name = plain_name(reward.name)
        found[name, seen[name]] = reward
        seen[name] += 1
    return found


def _only_in(side: str, kind: str, name: str, skipped: list[str]) -> None:
    if not _ADDED.fullmatch(name):
        raise Differs(f'only {side} has the {kind} "{shorten(name)}"')
    skipped.append(f'the {kind} "{name}"')
