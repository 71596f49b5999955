"""The values that a user gives to a model's open constants."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, option, shorten, suggest
from smtmdp.core.expression.operators import Value
from smtmdp.core.expression.terms import BOOL, INT, REAL

Given: TypeAlias = Mapping[str, Any] | str | None


class NoValueGiven(InputError):
    """Open constants are needed, and have no value."""

    @classmethod
    def of(cls, names: Iterable[str], path: str) -> "NoValueGiven":
        missing = ",".join(f"{name}=..." for name in names)
        fix = option(f"--const {missing}", f'constants="{missing}"')
        return cls(f"{path}: constants have no value; give {fix} (parametric models are not supported)")


def open_values(given: Given, types: Mapping[str, str], path: str) -> dict[str, Value]:
    """A value for each open constant, of its type. `spell` turns one into a definition."""
    values = given_values(given, types, path)
    if missing := [name for name in types if name not in values]:
        raise NoValueGiven.of(missing, path)
    return values


def given_values(given: Given, types: Mapping[str, str], path: str) -> dict[str, Value]:
    """The values of some of the open constants, of their types."""
    values = {}
    for name, written in pairs(given).items():
        if name not in types:
            near = suggest(str(name), types, "open constants")
            raise InputError(f"{path}: {shorten(name)} is not an open constant; {near}")
        truth = str(written).lower() if isinstance(written, bool | str) else ""
        try:
            value = truth == "true" if truth in ("true", "false") else rationals.exact(written)
        except InputError as error:
            raise type(error)(f"{path}: the constant {shorten(name)}: {error}") from None
        if isinstance(value, bool) != (types[name] == BOOL) or (types[name] == INT and value.denominator != 1):
            kind = "double" if types[name] == REAL else types[name]
            raise InputError(f"{path}: the constant {name} is of type {kind}, and {shorten(spell(value))} is not")
        values[name] = int(value) if types[name] == INT else value
    return values


def spell(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else rationals.spell(value)


def pairs(given: Given) -> Mapping[str, Any]:
    """Each name's value, from a mapping or from text like `N=8,p=1/2`."""
    if not isinstance(given, str):
        return given or {}
    items = [[word.strip() for word in item.split("=")] for item in given.split(",") if item.strip()]
    if any(len(pair) != 2 or not pair[0] for pair in items) or len({pair[0] for pair in items}) < len(items):
        where = option("--const", "constants")
        raise InputError(f"{where} {shorten(given)}: expected NAME=VALUE,NAME=VALUE, with each name once")
    return {pair[0]: pair[1] for pair in items}
