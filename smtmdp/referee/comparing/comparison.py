"""`compare`: the first difference between two models, if there is one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from smtmdp.base import clock, rationals
from smtmdp.base.errors import InputError, plural, shorten
from smtmdp.base.layout import some
from smtmdp.base.rationals import Array, Rational
from smtmdp.core.model.model import Model, data_of
from smtmdp.core.model.transitions import Interner, mask_of
from smtmdp.referee.comparing import matching
from smtmdp.referee.comparing.choices import ChoiceComparer, Side, has_actions, state_name
from smtmdp.referee.comparing.matching import SIDES, Differs, Pair


@dataclass(frozen=True)
class Comparison:
    """It is true if the models are the same. `not_compared` names what only one of them tells."""

    difference: str | None
    states: int  # of the first model
    matched_by: str | None  # "variables", "names" or "numbers"
    not_compared: Sequence[str]
    tolerance: Fraction

    @property
    def same(self) -> bool:
        return self.difference is None

    def __bool__(self) -> bool:
        return self.same

    def __str__(self) -> str:
        if self.difference is not None:
            doubt = (
                "\n(Without variables, states were matched by their numbers.)" if self.matched_by == "numbers" else ""
            )
            return f"different: {self.difference}{doubt}"
        within = f", with numbers within {float(self.tolerance):g}" if self.tolerance else ""
        text = f"the same model: {plural(self.states, 'state')}, matched by their {self.matched_by}{within}"
        return f"{text}\nNot compared: {'; '.join(self.not_compared)}." if self.not_compared else text

    def to_dict(self) -> dict[str, Any]:
        return {
            "same": self.same,
            "difference": self.difference,
            "matched_by": self.matched_by,
            "not_compared": list(self.not_compared),
            "tolerance": str(self.tolerance),
        }


def compare(model: Model, other: Model, *, tolerance: float | Fraction | str | None = None) -> Comparison:
    """Whether two models have the same initial states, choices, labels, priorities and rewards.

    States are matched by their variables, and the order of states and choices does not count. Probabilities and rewards
    must be equal, or at most `tolerance` apart (relative above 1). The result is true or false, and has the first
    `difference`. `InputError` says if only one model has variables.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> smtmdp.compare(model, smtmdp.from_dict(smtmdp.to_dict(model))).same
    True
    >>> smtmdp.compare(model, smtmdp.load("examples/commuter.prism", initial="at=1")).difference
    'state (at=0): it is initial only in the first model'
    """
    models, allowed = (data_of(model), data_of(other)), read_tolerance(tolerance)
    skipped: list[str] = []
    difference = matched_by = None
    with clock.phase("comparing"):
        try:
            variables = matching.shared_variables(models, skipped)
            matched = matching.match_states(models, variables)
            matched_by = matched.by
            _compare_states(models, matched.keys, variables, allowed, skipped)
        except Differs as found:
            difference = str(found)
    first, second = (data.definitions for data in models)
    if names := [shorten(name) for name in {**first, **second} if first.get(name) != second.get(name)]:
        skipped.append(f"the constants and formulas {some(names, len(names))}")
    return Comparison(difference, models[0].size, matched_by, skipped, rationals.fraction(allowed))


def read_tolerance(tolerance: object) -> Rational:
    value = rationals.ZERO if tolerance is None else rationals.exact(tolerance)
    if not 0 <= value < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {shorten(tolerance)}")
    return value


def _compare_states(
    models: Pair, keys: tuple[Array, Array], variables: list[str], tolerance: Rational, skipped: list[str]
) -> None:
    """State by state in the first model's order, so that a wrong transition is reported before the states behind it."""
    labels, rewards = matching.shared_labels(models, skipped), matching.shared_rewards(models, skipped)
    named = [has_actions(model) for model in models]
    if any(named) and not all(named):
        skipped.append("the names of actions")
    if (models[0].priority is None) != (models[1].priority is None):
        raise Differs(f"only {SIDES[models[0].priority is None]} has priorities")
    table = Interner()
    first, second = (Side(models[i], keys[i], [pair[i] for pair in rewards], all(named), table) for i in (0, 1))
    comparer = ChoiceComparer((first, second), list(table), tolerance)
    _, own, their = np.intersect1d(*keys, return_indices=True)
    faults = dict(reversed(list(_state_faults(comparer, own, their, labels, variables))))
    initial = set(models[0].initial_states.tolist())
    for key, state in first.state_of.items():
        clock.tick()
        try:
            if state in faults:
                raise Differs(faults[state])
            if key in second.state_of:
                comparer.compare(key)
            elif state in initial:
                raise Differs(f"it is initial in {SIDES[0]}, and no state of the second")
        except Differs as found:
            raise Differs(f"state ({state_name(models[0], state)}): {found}") from None
    for name, side, other in zip(SIDES, (first, second), (second, first), strict=True):
        for key, state in side.state_of.items():
            if key not in other.state_of:
                raise Differs(f"only {name} has the state ({state_name(side.model, state)})")


def _state_faults(
    comparer: ChoiceComparer, own: Array, their: Array, labels: list[str], variables: list[str]
) -> Iterator[tuple[int, str]]:
    """For each property of states, the first of the `own` states at which it differs from `their` partner."""
    order = np.argsort(own)
    own, their = own[order], their[order]
    first, second = (side.model for side in comparer.sides)
    sets = {"it is initial": tuple(mask_of(model.initial_states, model.size) for model in (first, second))}
    sets |= {f'it has the label "{shorten(name)}"': (first.labels[name], second.labels[name]) for name in labels}
    for what, (left, right) in sets.items():
        for place in np.flatnonzero(left[own] != right[their])[:1]:
            yield int(own[place]), f"{what} only in {SIDES[0 if left[own[place]] else 1]}"
    numbers = {f"the variable {shorten(name)}": (first.variables[name], second.variables[name]) for name in variables}
    if first.priority is not None and second.priority is not None:
        numbers["the priority"] = first.priority, second.priority
    for what, (left, right) in numbers.items():
        for place in np.flatnonzero(left[own] != right[their])[:1]:
            yield (
                int(own[place]),
                f"{what} is {left[own[place]]} in {SIDES[0]}, and {right[their[place]]} in the second",
            )
    for one, other in zip(*(side.rewards for side in comparer.sides), strict=True):
        pairs = one.state[own] * len(other.table) + other.state[their]
        for place in np.sort(np.unique(pairs, return_index=True)[1]):
            amounts = one.table[one.state[own[place]]], other.table[other.state[their[place]]]
            if not comparer.is_close(*amounts):
                yield int(own[place]), f'its reward "{shorten(one.name)}" {comparer.both(*amounts)}'
                break
