"""From a command's arguments to its model and its queries."""

import os
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass

import smtmdp
from smtmdp.base import files
from smtmdp.base.errors import InputError, warn
from smtmdp.core.model.model import Model, data_of
from smtmdp.formats.constants import declared_constants, parse_constants
from smtmdp.formats.detection import format_of
from smtmdp.formats.properties import Property, PropertyFile, read_properties
from smtmdp.formats.substitution import mentioned_names, standalone

_EXTENSIONS = (".props", ".prop", ".pctl", ".prctl", ".csl", ".txt")


@dataclass(frozen=True)
class Constants:
    """The values that --const gives to each name. A range gives several."""

    of_model: Mapping[str, list[str]]
    of_query: Mapping[str, list[str]]
    has_range: bool


def properties_of(args: Namespace) -> PropertyFile:
    """What is asked: the properties in a file, or a query's text as one property without a source."""
    if args.query is None and format_of(args.model) == "jani":
        from smtmdp.formats.language.jani.properties import jani_properties

        return jani_properties(args.model)
    if args.query is None:
        raise InputError("give a QUERY or a property file after the model (see smtmdp solve --help)")
    if os.path.exists(args.query) or ("[" not in args.query and files.split_name(args.query)[1] in _EXTENSIONS):
        return read_properties(args.query)
    if args.property:
        raise InputError("--property selects from a property file, and a query's text was given")
    return PropertyFile("", [Property(None, args.query)])


def constants_of(args: Namespace, asked: PropertyFile) -> Constants:
    """A constant is the query's if the query mentions it and the model does not declare it. A name that neither
    knows goes to the model, whose reader refuses it, unless a certificate is read: its query may have had it."""
    text = ",".join(args.const or ())
    given = parse_constants(text)
    reads_certificate = args.command != "solve" and getattr(args, "certificate", None)
    names = set(given) if reads_certificate else given.keys() & mentioned_names(asked)
    if names:
        names -= declared_constants(args.model)
    if fixed := names & asked.definitions.keys():
        raise InputError(f"{asked.source}: {min(fixed)} has a value in this file; leave it out of --const")
    of_model = {name: values for name, values in given.items() if name not in names}
    return Constants(of_model, {name: values for name, values in given.items() if name in names}, ":" in text)


def counters(args: Namespace, query: str) -> dict[str, str]:
    """A JANI model counts a reward only for a query that bounds it."""
    if format_of(args.model) != "jani":
        return {}
    from smtmdp.formats.language.jani.properties import counters_in

    return counters_in(query)


def load_with(args: Namespace, constants: Mapping[str, str], query: str = "") -> Model:
    options = {key: getattr(args, key) for key in ("initial", "labels", "states", "rewards", "decimals", "normalize")}
    return smtmdp.load(args.model, {**constants, **counters(args, query)}, **options)


def load_model(args: Namespace) -> Model:
    """The model of a command without a query."""
    constants = constants_of(args, PropertyFile("", []))
    certificate = getattr(args, "certificate", None)
    claim = files.read_text(certificate) if certificate and format_of(args.model) == "jani" else ""
    model = load_with(args, _single(constants.of_model), claim)
    if constants.of_query:
        names = ", ".join(_single(constants.of_query))
        warn(f"--const {names}: not the model's, so ignored; a certificate's query has its values written out")
    return model


def load_with_query(args: Namespace) -> tuple[Model, str]:
    """The model and the query of a command that takes just one."""
    asked = properties_of(args)
    selected = asked.select(args.property or ())
    if len(selected) > 1:
        raise InputError(f"{asked.source}: {args.command} takes one property; choose it with --property")
    constants = constants_of(args, asked)
    values = _single(constants.of_query)
    model = load_with(args, _single(constants.of_model), asked.properties[selected[0]].text)
    return model, standalone(asked.properties[selected[0]], asked, values, data_of(model)).text


def _single(constants: Mapping[str, list[str]]) -> dict[str, str]:
    for name, values in constants.items():
        if len(values) > 1:
            raise InputError(f"--const: only solve takes a range; give {name} one value")
    return {name: values[0] for name, values in constants.items()}
