"""The values of variables in explicit formats: PRISM's .sta files, and the comments in Storm's DRN."""

import re
from collections.abc import Mapping

import numpy as np

from smtmdp.base.errors import InputError, shorten, warn
from smtmdp.base.rationals import Array
from smtmdp.core.model.model import normal
from smtmdp.formats.lines import Lines

_INTEGER = re.compile("-?[0-9]{1,18}")
_ITEM = re.compile(r"(!?)\s*([^\s=!]*)\s*(?:=\s*(\S+))?")


def tell_apart(variables: Mapping[str, Array]) -> bool:
    """Whether no two states have the same values."""
    if not variables:
        return False
    rows = np.column_stack([column.astype(np.int64) for column in variables.values()])
    return len(np.unique(rows.view(f"V{rows.strides[0]}"))) == len(rows)


def read_sta(lines: Lines, size: int) -> dict[str, Array]:
    def items(text: str) -> list[str]:
        if not (text.startswith("(") and text.endswith(")")):
            lines.fail(f"expected a list in brackets, like (x,b) or 0:(3,false), but found '{shorten(text)}'")
        return [item.strip() for item in text[1:-1].split(",")]

    def value(word: str) -> int | bool:
        if word.lower() in ("true", "false"):
            return word.lower() == "true"
        if not _INTEGER.fullmatch(word):
            lines.fail(f"a variable's value is a whole number, true or false, not '{shorten(word)}'")
        return int(word)

    content = (line for line in lines if not line.startswith("#"))
    names, rows = items(next(content, "")), {}
    if len(set(names)) < len(names):
        lines.fail("a variable is named twice")
    for line in content:
        word, _, values = line.partition(":")
        if (state := lines.state(word.strip(), size)) in rows:
            lines.fail(f"state {state} is listed twice")
        rows[state] = row = [value(item) for item in items(values.strip())]
        if list(map(type, row)) != list(map(type, next(iter(rows.values())))) or len(row) != len(names):
            lines.fail(f"expected {len(names)} values, of the same types as in the other lines")
    if len(rows) < size:
        raise InputError(f"{lines.source}: it lists {len(rows)} of the model's {size} states; is it cut short?")
    return {normal(name): np.array([rows[state][i] for state in range(size)]) for i, name in enumerate(names)}


def read_comments(comments: Mapping[int, str], size: int, source: str) -> dict[str, Array]:
    """Variables from each state's comment, like `b & !c & x=3`. Comments are no reason to refuse a file."""
    if not comments:
        return {}
    rows = [comments[state].split("&") for state in sorted(comments)]
    if len(rows) < size or len(set(map(len, rows))) > 1:
        warn(f"{source}: the comments do not give all states the same variables, so the model has none")
        return {}
    columns = [_column(items) for items in zip(*rows, strict=True)]
    found = [column for column in columns if column is not None]
    if len(dict(found)) < len(found):
        warn(f"{source}: the comments name a variable twice, so the model has none")
        return {}
    return dict(found)


def _column(items: tuple[str, ...]) -> tuple[str, Array] | None:
    """One variable's name and values, if it is an integer or a Boolean. Storm may omit a true Boolean's name."""
    names: set[str] = set()
    values: dict[str, int | bool] = {}
    for item in set(items):
        match = _ITEM.fullmatch(item.strip())
        if not match or (match[1] and match[3]):
            return None
        names.add(normal(match[2]))
        if match[3] in (None, "true", "false"):
            values[item] = not match[1] and match[3] != "false"
        elif _INTEGER.fullmatch(match[3]):
            values[item] = int(match[3])
        else:
            return None
    names.discard("")
    if len(names) != 1 or len(set(map(type, values.values()))) != 1:
        return None
    return names.pop(), np.array([values[item] for item in items])
