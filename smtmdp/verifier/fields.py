"""The building blocks of a certificate (docs/certificate-format.md), under the rules `format` and `entries`."""

import base64
import re
from fractions import Fraction
from itertools import pairwise
from typing import Any

from .model import ZERO
from .rules import Invalid, require

Rank = tuple[tuple[int, int], ...]  # (priority, counter), highest priority first, without the counters that are 0
Vector = list[Fraction]
LARGE = 2**62
NUMBER = re.compile("-?[0-9]+(/[0-9]*[1-9][0-9]*)?")


def keys(value: Any, required: str, optional: str = "") -> None:
    require(isinstance(value, dict), "format", f"an object with the keys {required} is expected")
    missing, unknown = set(required.split()) - set(value), set(value) - {*required.split(), *optional.split()}
    require(not missing and not unknown, "format", f"missing keys: {sorted(missing)}; unknown keys: {sorted(unknown)}")


def has(value: Any, key: str) -> bool:
    require(isinstance(value, dict), "format", "an object is expected")
    return key in value


def items(value: Any, count: int | None = None) -> list[Any]:
    require(isinstance(value, list), "format", "a list is expected")
    require(count in (None, len(value)), "entries", f"a list has {len(value)} entries instead of {count}")
    return list(value)


def truth(value: Any) -> bool:
    require(isinstance(value, bool), "format", "true or false is expected")
    return bool(value)


def signed(text: Any) -> Fraction:
    require(isinstance(text, str) and NUMBER.fullmatch(text), "format", 'a number like "2/3" is expected')
    return Fraction(*map(int, text.split("/")))


def extended(text: Any) -> Any:
    """A number, or an infinite float."""
    return float(text) if text in ("inf", "-inf") else signed(text)


def number(text: Any) -> Fraction:
    value = signed(text)
    require(value >= 0, "entries", "a number is negative")
    return value


def whole(text: Any) -> int:
    value = number(text)
    require(value >= 1 and value.denominator == 1, "entries", "a whole number from 1 on is expected")
    return int(value)


def integer(value: Any, below: int = LARGE) -> int:
    require(type(value) is int, "format", "an integer is expected")
    require(0 <= value < below, "entries", "an integer is out of range")
    return int(value)


def unpack(packed: Any) -> list[int]:
    keys(packed, "bytes base64")
    width, text = packed["bytes"], packed["base64"]
    require(type(width) is int and width in (1, 2, 4, 8) and isinstance(text, str), "format", "bad packed integers")
    try:
        data = base64.b64decode(text, validate=True)
    except ValueError:
        raise Invalid("format", "packed integers are not in base64") from None
    require(len(data) % width == 0, "format", "packed integers are cut short")
    return [int.from_bytes(data[i : i + width], "little", signed=True) for i in range(0, len(data), width)]


def integers(value: Any, count: int | None = None, below: int = LARGE) -> list[int]:
    return [integer(entry, below) for entry in items(unpack(value) if isinstance(value, dict) else value, count)]


def indices(value: Any, size: int) -> list[int]:
    found = integers(value, below=size)
    require(all(a < b for a, b in pairwise(found)), "entries", "indices must ascend strictly")
    return found


def sparse(value: Any, size: int) -> dict[int, Fraction]:
    """The positive entries of a sparse vector."""
    keys(value, "at values")
    at = indices(value["at"], size)
    entries = zip(at, map(number, items(value["values"], len(at))), strict=True)
    return {index: entry for index, entry in entries if entry}


def vector(value: Any, size: int) -> Vector:
    keys(value, "values", "at denominator")
    at = indices(value["at"], size) if "at" in value else range(size)
    if isinstance(value["values"], dict):
        entries = [Fraction(entry) for entry in unpack(value["values"])]
        require(all(-LARGE <= entry < LARGE for entry in entries), "entries", "a packed integer is out of range")
    else:
        entries = [signed(entry) for entry in items(value["values"], len(at))]
    denominator = whole(value.get("denominator", "1"))
    dense = [ZERO] * size
    for index, entry in zip(at, items(entries, len(at)), strict=True):
        dense[index] = entry / denominator
    return dense


def values(value: Any, size: int, needed: list[bool]) -> list[Vector | None]:
    """One vector per term, or None for a cost or an average that is left unbounded."""
    found: list[Vector | None] = []
    for entry, is_needed in zip(items(value, len(needed)), needed, strict=True):
        if entry is None:
            found.append(None if is_needed else [ZERO] * size)
        else:
            found.append(vector(entry, size))
    return found


def rank(value: Any) -> Rank:
    flat = [integer(entry) for entry in items(value)]
    priorities, counters = flat[::2], flat[1::2]
    regular = len(priorities) == len(counters) and all(counters) and all(a > b for a, b in pairwise(priorities))
    require(regular, "entries", "a rank has descending priorities, each with a positive counter")
    return tuple(zip(priorities, counters, strict=True))


def ranks(value: Any, size: int) -> dict[int, Rank]:
    keys(value, "at values")
    at = indices(value["at"], size)
    return dict(zip(at, map(rank, items(value["values"], len(at))), strict=True))


def distances(owner: dict[str, Any], size: int) -> list[int]:
    return integers(owner["distances"], size) if "distances" in owner else [0] * size


def shared(value: Any, listed: Any) -> Any:
    """A tail or a step, for which its position in a list may stand."""
    return listed[integer(value, len(listed))] if type(value) is int else value
