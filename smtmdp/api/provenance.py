"""A certificate's key `model`: which model it was made for, and whether the one at hand is that one.

Nothing here decides validity. Whatever the key says, the rules run on the model at hand, at most in another order,
and with those meanings of the query's names that `Provenance.supplied` reports.
"""

import base64
import re
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from smtmdp.base.errors import plural, shorten
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import Reward
from smtmdp.formats.fingerprints import (
    Listing,
    by_name,
    fingerprint,
    fingerprint_of_reading,
    plain,
    quoted_in,
    relisted,
    words_of,
)

_SIZES = ("states", "choices", "transitions")
_TYPES = {"file": str, "constants": dict, **dict.fromkeys(_SIZES, int), "fingerprint": str}


@dataclass(frozen=True)
class Provenance:
    """The model that a certificate says it was made for, and how the model at hand differs from it."""

    file: str
    constants: dict[str, str]
    states: int
    choices: int
    transitions: int
    fingerprint: str
    differences: list[str] = field(default_factory=list)
    supplied: list[str] = field(default_factory=list)  # what the model's format lost, and the certificate put back

    @property
    def is_same(self) -> bool:
        return not self.differences

    def __str__(self) -> str:
        constants = ",".join(f"{name}={value}" for name, value in self.constants.items())
        name = shorten(self.file or "a model built in Python") + (
            f" with {shorten(constants, 200)}" if constants else ""
        )
        size = _size([self.states, self.choices, self.transitions])
        model = f"{name} ({size}; fingerprint {shorten(self.fingerprint)})"
        if self.is_same:
            return f"This is the model that the certificate was made for: {model}."
        return f"The certificate was made for another model: {model}. Here {'; '.join(self.differences)}."

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "same": self.is_same}


def record_of(model: ModelData, query: str) -> dict[str, Any]:
    """The key `model` of a certificate for this query."""
    listing = by_name(model)
    ordered = relisted(model, listing)
    record = {
        "file": model.file,
        "constants": dict(model.constants),
        **dict(zip(_SIZES, _sizes(model), strict=True)),
        "fingerprint": fingerprint(ordered),
        "reading": fingerprint_of_reading(ordered, query),
        "order": "names" if model.keyed else "listed",
    }
    if used := sorted(words_of(model, query) & model.definitions.keys()):
        record["definitions"] = {name: model.definitions[name] for name in used}
    if listing is not None:
        record["listing"] = _written(listing)
    return record


def recognise(model: ModelData, record: Any, query: str) -> tuple[ModelData, Provenance | None]:
    """The model in the order that the certificate's numbers refer to, and what a well-formed record tells."""
    record = record if isinstance(record, dict) else {}
    is_listed = record.get("order") == "listed"
    if any(type(record.get(key)) is not kind for key, kind in _TYPES.items()):
        return (_in_order_of(None, model, query) if is_listed else model), None

    own, made_for = _compared(model, record, query)
    if not made_for.is_same:
        other = _in_order_of(_listing(record.get("listing"), model), model, query)
        if other is not model:
            other, also_made_for = _compared(other, record, query)
            if is_listed or also_made_for.is_same:
                return other, also_made_for
    return own, made_for


def _compared(model: ModelData, record: dict[str, Any], query: str) -> tuple[ModelData, Provenance]:
    here = {name: model.definitions.get(name, value) for name, value in record["constants"].items()}
    differences = [f"{name}={value}" for name, value in here.items() if value != record["constants"][name]]
    supplied: list[str] = []
    ordered = relisted(model, by_name(model))
    if _sizes(model) != [record[key] for key in _SIZES]:
        differences.append(f"there are {_size(_sizes(model))}")
    elif (found := fingerprint(ordered)) != record["fingerprint"]:
        what = "the initial states, probabilities, successors, labels or priorities differ, or their order"
        differences.append(f"the fingerprint is {found}, so {what}")
    else:
        if model.is_explicit:
            model, supplied = _with_what_was_lost(model, record.get("definitions"), query)
        if fingerprint_of_reading(replace(ordered, definitions=model.definitions), query) != record.get("reading"):
            differences.append("the fingerprint is the same, but not the rewards or variables that the query reads")
    return model, Provenance(**{key: record[key] for key in _TYPES}, differences=differences, supplied=supplied)


def _in_order_of(listing: Listing | None, model: ModelData, query: str) -> ModelData:
    """The model in that order, or as its file lists it; but only where the order has no bearing on the answer."""
    if listing is None and not model.keyed:
        return model
    if "first" in words_of(model, query):
        valuations = set(zip(*(column.tolist() for column in model.variables.values()), strict=True))
        if len(valuations) < model.size:
            return model
    return relisted(model, listing)


def _with_what_was_lost(model: ModelData, definitions: Any, query: str) -> tuple[ModelData, list[str]]:
    """An explicit file holds no definitions and no empty label, and respells some names. Say what is put back."""
    listed = definitions.items() if isinstance(definitions, dict) else ()
    definitions = {name: text for name, text in listed if isinstance(text, str) and name not in model.variables}
    supplied = [f"{name} is {text}" for name, text in definitions.items()]
    labels, rewards = dict(model.labels), list(model.rewards)
    for name in dict.fromkeys(quoted_in(re.sub(r'R\w*\s*\{[^}]*\}|hoa\s*\([^)]*\)|^\s*"[^"]*"\s*:', "", query))):
        if name not in labels and name != "init":
            twin = next((own for own in model.labels if plain(own) == plain(name)), None)
            labels[name] = np.zeros(model.size, dtype=bool) if twin is None else labels[twin]
            supplied.append(f'"{name}" holds nowhere' if twin is None else f'"{name}" is "{twin}"')
    for name in dict.fromkeys(quoted_in("".join(re.findall(r"R\w*\s*\{[^}]*\}", query)))):
        twins = [i for i, own in enumerate(rewards) if plain(own.name) == plain(name)]
        if twins and all(own.name != name for own in rewards):
            own = rewards[twins[0]]
            rewards[twins[0]] = Reward(name, own.table, own.state, own.choice)
            supplied.append(f'the reward "{name}" is "{own.name}"')
    return replace(model, definitions=definitions, labels=labels, rewards=rewards), supplied


def _sizes(model: ModelData) -> list[int]:
    return [model.size, model.transitions.choice_count, len(model.transitions.successor)]


def _size(sizes: list[int]) -> str:
    return ", ".join(map(plural, sizes, ("state", "choice", "transition")))


def _written(listing: Listing) -> str:
    steps = np.diff(np.concatenate((listing.states, listing.choices)), prepend=0)
    return base64.b64encode(zlib.compress(steps.astype("<i4").tobytes(), 1)).decode()


def _listing(written: Any, model: ModelData) -> Listing | None:
    """The record's listing, if it is an order of this model's states, and of the choices of each."""
    moves = model.transitions
    with suppress(TypeError, ValueError, zlib.error):
        steps = zlib.decompressobj().decompress(base64.b64decode(written), 4 * (model.size + moves.choice_count))
        states, choices = np.split(np.cumsum(np.frombuffer(steps, "<i4"), dtype=np.int64), [model.size])
        fits = np.array_equal(np.sort(states), np.arange(model.size))
        fits = fits and np.array_equal(np.sort(choices), np.arange(moves.choice_count))
        if fits and np.array_equal(moves.owner[choices], np.repeat(states, np.diff(moves.first_choice)[states])):
            return Listing(states, choices)
    return None
