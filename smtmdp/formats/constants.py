"""The values that `--const` gives, and which of them are the model's."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod

from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, LimitExceeded, shorten
from smtmdp.base.files import PathLike
from smtmdp.formats.detection import format_of
from smtmdp.formats.language.given import pairs

MAX_COMBINATIONS = 100_000
_DECLARATION = re.compile(r"//[^\n]*|\b(?:const(?:\s+(?:int|double|bool)\b)?|rate|prob)\s+(\w+)")


def parse_constants(text: str) -> dict[str, list[str]]:
    """Each name's values, from text like `N=8:2:12,p=1/2,reset=false`."""
    values: dict[str, list[str]] = {}
    for name, value in pairs(text).items():
        try:
            values[name] = _range(value) if ":" in value else [_single(value)]
        except InputError as error:
            raise type(error)(f"--const: the constant {shorten(name)}: {error}") from None
    _limit(prod(map(len, values.values())), "--const: the number of combinations")
    return values


def _single(value: str) -> str:
    if value.lower() in ("true", "false"):
        return value.lower()
    number = rationals.parse(value)
    return str(number) if "/" in value else rationals.as_decimal(number)


def _range(text: str) -> list[str]:
    parts = list(map(rationals.parse, text.split(":")))
    first, last = parts[0], parts[-1]
    step = parts[1] if len(parts) == 3 else 1
    if len(parts) > 3 or step <= 0 or last < first:
        raise InputError(f"'{shorten(text)}' is no range; write FIRST:LAST or FIRST:STEP:LAST, ascending, like 8:2:12")
    count = int((last - first) // step) + 1
    _limit(count, "the number of values")
    spell = str if "/" in text else rationals.as_decimal
    return [spell(first + index * step) for index in range(count)]


def _limit(count: int, what: str) -> None:
    if count > MAX_COMBINATIONS:
        raise LimitExceeded(f"{what} is past the limit of {MAX_COMBINATIONS:,}")


def combinations(values: Mapping[str, Sequence[str]]) -> Iterator[dict[str, str]]:
    """Every way to give each name one of its values. The last name changes fastest."""
    return (dict(zip(values, chosen, strict=True)) for chosen in product(*values.values()))


def declared_constants(model: PathLike) -> set[str]:
    """The names of a model file's constants. What is malformed is left for the model's reader to report."""
    kind = format_of(model)
    if kind == "prism":
        return set(filter(None, _DECLARATION.findall(files.read_text(model))))
    document = files.read_json(model) if kind == "jani" else None
    constants = document.get("constants") if isinstance(document, dict) else None
    if not isinstance(constants, list):
        return set()
    return {str(constant.get("name")) for constant in constants if isinstance(constant, dict)}
