"""JANI files, built by stormpy with exact probabilities."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, SmtmdpError, require_extra, shorten, suggest
from smtmdp.base.rationals import Array
from smtmdp.core.model.draft import Draft
from smtmdp.formats import prism_text, storm_arithmetic
from smtmdp.formats.lines import refuse_type
from smtmdp.formats.storm_models import extract, tells_apart

_HINTS = {
    "std::exception": "Storm gives no reason; a common one is an update of a variable that is not declared",
    "expecting": "Storm says this of a syntax error, and of a name that is not declared or is declared twice",
    "single initial state": "is an initial value outside its variable's range?",
}


def import_stormpy(purpose: str) -> Any:
    stormpy = require_extra("stormpy", "prism", purpose)
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)  # It would print to standard output.
    return stormpy


@contextmanager
def _storm_errors(path: str) -> Iterator[None]:
    try:
        yield
    except (SmtmdpError, MemoryError):
        raise
    except Exception as error:  # The bindings raise several unrelated types.
        message = re.sub(r"^\w+Exception: ", "", str(error).strip())
        message = re.sub(r"(?: in)?(?: file)? '?\S*model\.prism'?", "", message).replace("Parsing error at ", "line ")
        message = " ".join(message.split()).removesuffix(" ^")
        hint = next((f" ({hint})" for words, hint in _HINTS.items() if words in message), "")
        raise InputError(f"{path}: {shorten(message, 400)}{hint}") from None


def read_jani(path: str, constants: Mapping[str, Any] | str | None) -> Draft:
    text = files.read_text(path)
    document = files.parse_json(text, path)
    if not isinstance(document, dict) or not isinstance(document.get("type"), str):
        raise InputError(f'{path}: not a JANI model, which is a JSON object with a "type"')
    if document["type"] not in ("mdp", "dtmc"):
        refuse_type(path, document["type"])
    prism_text.check_numbers(re.sub(r'"(?:[^"\\]|\\.)*"', '""', text), path)
    stormpy = import_stormpy(f"{path}: reading JANI")
    with _storm_errors(path):
        jani = _instantiate(
            stormpy, stormpy.parse_jani_model_from_string(_without_properties(text))[0], constants, path
        )
        declared = (v for owner in (document, *document["automata"]) for v in owner.get("variables", ()))
        rewards = {variable["name"] for variable in declared if variable.get("transient")}
        draft = _build(stormpy, jani, storm_arithmetic.of_jani(jani, rewards), path)
        literals = {c["name"]: c.get("value") for c in document.get("constants", [])}
    definitions = {
        name: str(value).lower() for name, value in literals.items() if isinstance(value, int | files.Numeral)
    }
    ignored = ("properties and rewards",) * bool(document.get("properties"))
    draft.details |= {"definitions": definitions | _given(constants, path), "ignored": ignored}
    draft.details["named_by_valuation"] = tells_apart(draft.details["variables"])
    return draft


def _without_properties(text: str) -> str:
    """Storm rejects a whole file for one property that it does not support. Numbers stay as they are written."""
    decoder, position, members = json.JSONDecoder(), text.index("{") + 1, []
    while (start := text.find('"', position)) >= 0:
        key, position = decoder.raw_decode(text, start)
        value = re.compile(r"\s*:\s*").match(text, position).end()  # type: ignore[union-attr]
        position = decoder.raw_decode(text, value)[1]
        members += [text[start:position]] * (key != "properties")
    return "{" + ",".join(members) + "}"


def _given(constants: Mapping[str, Any] | str | None, path: str) -> dict[str, str]:
    """The user's constants, spelled as Storm reads them."""
    if isinstance(constants, str):
        pairs = [[word.strip() for word in item.split("=")] for item in constants.split(",") if item.strip()]
        if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
            raise InputError(f"--const {shorten(constants)}: expected NAME=VALUE,NAME=VALUE, with each name once")
        constants = {pair[0]: pair[1] for pair in pairs}
    spelled = {}
    for name, value in (constants or {}).items():
        truth = str(value).lower() if isinstance(value, bool | str) else ""
        try:
            spelled[name] = truth if truth in ("true", "false") else str(rationals.exact(value))
        except InputError as error:
            raise type(error)(f"{path}: the constant {shorten(name)}: {error}") from None
    return spelled


def _instantiate(stormpy: Any, program: Any, constants: Mapping[str, Any] | str | None, path: str) -> Any:
    given = _given(constants, path)
    types = {constant.name: constant.type for constant in program.constants if not constant.defined}
    for name, value in given.items():
        if name not in types:
            raise InputError(
                f"{path}: {shorten(name)} is not an open constant; {suggest(name, types, 'open constants')}"
            )
        if types[name].is_boolean != (value in ("true", "false")) or (types[name].is_integer and "/" in value):
            raise InputError(f"{path}: the constant {name} is of type {types[name]}, and {shorten(value)} is not")
    if missing := [name for name in types if name not in given]:
        example = ",".join(f"{name}=..." for name in missing)
        raise InputError(
            f"{path}: constants have no value; give --const {example} (parametric models are not supported)"
        )
    if not given:
        return program
    return stormpy.instantiate_constants(program, ",".join(f"{name}={value}" for name, value in given.items()))[0]


def _build(stormpy: Any, program: Any, expressions: storm_arithmetic.Expressions, path: str) -> Draft:
    def build(number: Any, checks: bool) -> Draft:
        options = stormpy.BuilderOptions()  # With no formula, nothing cuts the exploration short.
        options.set_build_all_labels()
        options.set_build_choice_labels()
        options.set_build_state_valuations()
        options.set_exploration_checks(checks)
        options.set_add_out_of_bounds_state(not checks)
        return extract(stormpy.build_model[number](program, options=options), path)

    if storm_arithmetic.may_divide_by_zero(expressions):  # In doubles, that shows without aborting.
        draft = build(float, checks=False)
        undefined = [number for text, number in draft.numerals.items() if text.lstrip("-") in ("inf", "nan")]
        _refuse_edges(draft, np.isin(draft.numeral, undefined), "a probability divides by zero; guard the command")
    try:
        draft = build(stormpy.Rational, checks=True)
    except (RuntimeError, stormpy.exceptions.StormError) as error:
        if isinstance(error, SmtmdpError) or "sum to one" not in str(error):
            raise
        # Rows that miss 1 are a matter for our own policy, which also rejects negative probabilities.
        draft = build(stormpy.Rational, checks=False)
        outside = np.isin(draft.successor, draft.labels.pop("out_of_bounds", ()))
        _refuse_edges(draft, outside, "an update takes a variable out of its range; widen it or guard the command")
    storm_arithmetic.refuse_inexact(expressions, draft.details["variables"], path)
    return draft


def _refuse_edges(draft: Draft, edges: Array, problem: str) -> None:
    if edges.any():
        raise InputError(f"{draft.locate_edge(int(np.argmax(edges)))}: {problem}")
