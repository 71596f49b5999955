"""From a sparse model that stormpy has built to a draft."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np
from gmpy2 import mpq

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, require_extra, shorten
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array, Rational
from smtmdp.core.model.draft import Draft, Interner
from smtmdp.core.model.rewards import RewardDraft
from smtmdp.core.model.transitions import offsets, owners
from smtmdp.formats.lines import refuse_type
from smtmdp.formats.valuations import tell_apart

_BATCH = 100_000  # rows that are turned into text at a time


def import_stormpy(purpose: str) -> Any:
    return require_extra("stormpy", "prism", purpose)


def from_stormpy(model: Any) -> Draft:
    source = "stormpy model"
    if not getattr(model, "is_sparse_model", False):
        raise InputError(f"{source}: expected a sparse model, as stormpy.build_model gives, not {type(model).__name__}")
    if model.supports_parameters or model.supports_uncertainty:
        refuse_type(source, "parametric" if model.supports_parameters else "interval")
    if model.model_type.name not in ("MDP", "DTMC"):
        refuse_type(source, model.model_type.name)
    draft = _extract(model, source)
    draft.details["named_by_valuation"] = tell_apart(draft.details["variables"])
    draft.rewards = [_reward(name, model.reward_models[name], draft) for name in sorted(model.reward_models)]
    return draft


def _reward(name: str, theirs: Any, draft: Draft) -> RewardDraft:
    """A double is read through its shortest decimal form."""

    @cache
    def number(text: str) -> Rational:
        try:
            return rationals.parse(text)
        except InputError as error:
            raise type(error)(f'{draft.source}: reward "{shorten(name)}": {error}') from None

    def numbered(values: Iterable[Any]) -> dict[int, Rational]:
        return dict(enumerate(map(number, map(str, values))))

    reward = RewardDraft(name)
    if theirs.has_state_rewards:
        reward.states = numbered(theirs.state_rewards)
    if theirs.has_state_action_rewards:
        reward.choices = numbered(theirs.state_action_rewards)
    if theirs.has_transition_rewards:
        matrix = theirs.transition_rewards
        earned = {(row, e.column): str(e.value) for row in range(matrix.nr_rows) for e in matrix.get_row(row)}
        choices = owners(np.append(draft.first_edge, len(draft.successor))).tolist()
        reward.edges = numbered(earned.get(edge, 0) for edge in zip(choices, draft.successor.tolist(), strict=True))
    return reward


def _members(bits: Any) -> Array:
    return np.fromiter(bits, dtype=np.int64)


def _extract(model: Any, source: str) -> Draft:
    enforce("states", model.nr_states, f"{source}: the number of states, {model.nr_states},")
    draft = Draft(source, model.nr_states, list(model.initial_states))
    if not draft.initial:
        raise InputError(f"{source}: the model has no initial state")
    rows = model.transition_matrix.nr_rows
    nondeterministic = model.is_nondeterministic_model
    draft.owner = owners(np.array(model.nondeterministic_choice_indices)) if nondeterministic else np.arange(rows)
    draft.action = np.full(rows, draft.action_names[""])
    for name in sorted(model.choice_labeling.get_labels()) if model.has_choice_labeling() and nondeterministic else ():
        draft.action[_members(model.choice_labeling.get_choices(name))] = draft.action_names[name]
    _extract_rows(model, draft)
    draft.labels = {name: _members(model.labeling.get_states(name)) for name in sorted(model.labeling.get_labels())}
    draft.details = {"variables": valuations(model), "relies_on": ("stormpy",)}
    draft.looped = draft.labels.get("deadlock", ())
    return draft


def valuations(model: Any) -> dict[str, Array]:
    variables = {}
    if model.has_state_valuations():
        for variable in sorted(model.state_valuations.get_all_variables(), key=lambda variable: variable.name):
            if (variable.has_boolean_type() or variable.has_integer_type()) and variable.name != "_OutOfBoundsBit":
                values = model.state_valuations.get_values_states(variable)
                variables[variable.name] = np.array(values, dtype=bool if variable.has_boolean_type() else np.int64)
    return variables


def _extract_rows(model: Any, draft: Draft) -> None:
    """An exact row prints as '(column, value), ' per entry, and text is the fastest way out of the bindings."""
    matrix = model.transition_matrix
    sizes: list[int] = []
    successors, numerals = [], []
    for start in range(0, matrix.nr_rows, _BATCH):
        batch = range(start, min(start + _BATCH, matrix.nr_rows))
        if model.is_exact:
            rows: Sequence[str] = list(map(matrix.print_row, batch))
        else:
            rows = ["".join(f"({e.column}, {e.value!r}), " for e in matrix.get_row(row)) for row in batch]
        sizes += map(str.count, rows, repeat("("))
        words = "".join(rows).translate(dict.fromkeys(b"(),")).split()
        successors.append(np.fromiter(map(int, words[::2]), dtype=np.int64))
        numerals.append(draft.numerals.number_all(words[1::2]))
    draft.first_edge = offsets(np.array(sizes))[:-1]
    draft.successor, draft.numeral = np.concatenate(successors), np.concatenate(numerals)
    if model.is_exact:  # Storm has forgotten which numbers were decimals, and the rounding policy needs to know.
        draft.numerals = Interner({rationals.as_decimal(mpq(text)): i for text, i in draft.numerals.items()})
