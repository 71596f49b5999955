"""`solve`: one answer for each selected property and each value of the constants that matter to it."""

import textwrap
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import smtmdp
from smtmdp.base import clock
from smtmdp.base.errors import InputError, shorten
from smtmdp.cli.answers import expect_frontier, explained, save_frontier
from smtmdp.cli.inputs import Constants, constants_of, counters, load_with, properties_of
from smtmdp.cli.reply import Reply, writable
from smtmdp.core.model.model import Model, data_of
from smtmdp.formats.constants import combinations
from smtmdp.formats.properties import Property, PropertyFile
from smtmdp.formats.substitution import standalone


@dataclass(frozen=True)
class _Question:
    """A property by its position, with values for the constants. They are shown only if --const has a range."""

    asked: PropertyFile
    position: int
    values: Mapping[str, str]
    shows_values: bool

    @property
    def entry(self) -> Property:
        return self.asked.properties[self.position]

    @property
    def keys(self) -> dict[str, Any]:
        """What tells its JSON object from the others."""
        keys: dict[str, Any] = {"name": self.entry.name or str(self.position + 1)} if self.asked.source else {}
        if self.shows_values:
            keys["const"] = dict(self.values)
        return keys

    @property
    def title(self) -> str:
        parts = []
        if self.asked.source:
            parts.append(f'"{shorten(self.entry.name)}"' if self.entry.name else f"property {self.position + 1}")
        if self.shows_values and self.values:
            parts.append(",".join(f"{name}={value}" for name, value in self.values.items()))
        return " with ".join(parts)

    def located(self, error: InputError) -> str:
        line = f"line {self.entry.line}" if self.entry.line else ""
        place = ", ".join(filter(None, (self.asked.source, line, self.title)))
        return f"{place}: {error}" if place else str(error)

    def refused(self, error: InputError) -> Reply:
        return Reply("", {**self.keys, "error": str(error)}, 2, error=self.located(error))


def solve(args: Namespace) -> Reply | Iterator[Reply]:
    asked = properties_of(args)
    selected, constants = asked.select(args.property or ()), constants_of(args, asked)
    writable(args.certificate, args.model, args.labels, args.states, asked.source)
    writable(args.plot, args.model, asked.source)
    writable(args.csv, args.model, args.labels, args.states, asked.source)
    valuations = list(islice(combinations({**constants.of_model, **constants.of_query}), 2))
    if len(selected) > 1 or len(valuations) > 1:
        if args.certificate or args.plot or args.csv:
            option = "--certificate" if args.certificate else "--plot" if args.plot else "--csv"
            fix = "choose a property with --property" if len(selected) > 1 else "give each constant one value"
            raise InputError(f"{option} goes with a single answer; {fix}")
        return _all_answers(args, asked, selected, constants)

    question = _Question(asked, selected[0], valuations[0], constants.has_range)
    model = load_with(args, next(combinations(constants.of_model)), question.entry.text)
    try:
        query = standalone(question.entry, asked, next(combinations(constants.of_query)), data_of(model)).text
        result = _answer(args, model, query)
    except InputError as error:
        raise type(error)(question.located(error)) from None
    return Reply(explained(args, result), question.keys | result.to_dict(), result=result)


def _all_answers(args: Namespace, asked: PropertyFile, selected: list[int], constants: Constants) -> Iterator[Reply]:
    """Each model is built once. One that cannot be built ends the command, unless others may be."""
    several_models = any(len(values) > 1 for values in constants.of_model.values())
    for model_values in combinations(constants.of_model):
        questions = [_Question(asked, position, model_values, constants.has_range) for position in selected]
        try:
            model = load_with(args, model_values)
        except InputError as error:
            if not several_models:
                raise
            yield from (question.refused(error) for question in questions)
            continue
        for question in questions:
            yield from _answers_to(args, model, question, constants.of_query)


def _answers_to(args: Namespace, model: Model, base: _Question, given: Mapping[str, list[str]]) -> Iterator[Reply]:
    """A range multiplies only the properties that use its constant."""
    try:
        if counters(args, base.entry.text):
            model = load_with(args, base.values, base.entry.text)
        used = standalone(base.entry, base.asked, next(combinations(given)), data_of(model)).constants
    except InputError as error:
        yield base.refused(error)
        return
    for values in combinations({name: given[name] for name in given if name in used}):
        question = replace(base, values={**base.values, **values})
        try:
            result = _answer(args, model, standalone(base.entry, base.asked, values, data_of(model)).text)
        except InputError as error:
            yield question.refused(error)
            continue
        text = f"{question.title}: {base.entry.text}\n{textwrap.indent(explained(args, result), '  ')}"
        yield Reply(text, question.keys | result.to_dict(), result=result)


def _precision(args: Namespace) -> str | None:
    """Plain text rounds a long fraction anyway."""
    if args.precision is not None or args.json or args.exact or args.certificate or args.epsilon is not None:
        return args.precision
    return "auto"


def _answer(args: Namespace, model: Model, query: str) -> "smtmdp.Result":
    """Solve, and write the files that were asked for."""
    expect_frontier(args, model, query)
    result = smtmdp.solve(model, query, engine=args.engine, epsilon=args.epsilon, precision=_precision(args))
    if args.certificate:
        with clock.phase("certificate"):
            result.save_certificate(args.certificate)
    save_frontier(args, result)
    return result
