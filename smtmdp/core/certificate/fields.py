"""Typed access to untrusted JSON. Each fault names its place in the document."""

import binascii
import re
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import InvalidCertificate, shorten
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.base.values import Values

T = TypeVar("T")
_RATIONAL = re.compile(r"-?[0-9]+(?:/[1-9][0-9]*)?")
LARGEST = 2**62


class Field:
    def __init__(self, value: Any, path: str) -> None:
        self.value, self.path = value, path

    def fail(self, problem: str, rule: str = "format") -> NoReturn:
        raise InvalidCertificate(rule, problem, self.path or "certificate")

    def _expect(self, kind: type, name: str) -> Any:
        if not isinstance(self.value, kind):
            self.fail(f"expected {name}")
        return self.value

    def only(self, *keys: str) -> "Field":
        """An object with no other keys than these."""
        for key in self._expect(dict, "an object"):
            if key not in keys:
                self.fail(f'the key "{shorten(key)}" does not belong here')
        return self

    def __contains__(self, key: str) -> bool:
        return key in self._expect(dict, "an object")

    def __getitem__(self, key: str) -> "Field":
        if key not in self:
            self.fail(f'the key "{key}" is missing')
        return Field(self.value[key], f"{self.path}.{key}" if self.path else key)

    def optional(self, key: str, read: Callable[["Field"], T]) -> T | None:
        return read(self[key]) if key in self else None

    def entries(self, count: int | None = None) -> list[Any]:
        entries = self._expect(list, "a list")
        if count is not None and len(entries) != count:
            self.fail(f"expected {count} entries, not {len(entries)}", "entries")
        return entries

    def each(self, read: Callable[["Field"], T], count: int | None = None) -> tuple[T, ...]:
        return tuple(read(Field(entry, f"{self.path}[{i}]")) for i, entry in enumerate(self.entries(count)))

    def boolean(self) -> bool:
        return self._expect(bool, "true or false")

    def text(self) -> str:
        return self._expect(str, "a string")

    def word(self, *words: str) -> str:
        if self.text() not in words:
            self.fail(f"expected one of {', '.join(words)}")
        return self.value

    def integers(self, below: int = LARGEST, count: int | None = None, least: int = 0) -> Array:
        """A list of whole numbers, written out or packed."""
        if isinstance(self.value, dict):
            entries = self._unpacked()
            if count is not None and len(entries) != count:
                self.fail(f"expected {count} entries, not {len(entries)}", "entries")
            ends = [int(entries.min()), int(entries.max())] if len(entries) else []
        else:
            entries = self.entries(count)
            if not set(map(type, entries)) <= {int}:
                self.fail("expected whole numbers")
            ends = [min(entries), max(entries)] if entries else []
        if not all(least <= end < below for end in ends):
            self.fail(f"an entry is out of range: they go from {least} to {below - 1}", "entries")
        return np.array(entries, dtype=np.int64)

    def _unpacked(self) -> Any:
        width = self.only("bytes", "base64")["bytes"].value
        if type(width) is not int or width not in (1, 2, 4, 8):
            self["bytes"].fail("expected 1, 2, 4 or 8")
        try:
            return np.frombuffer(binascii.a2b_base64(self["base64"].text(), strict_mode=True), dtype=f"<i{width}")
        except ValueError:
            self["base64"].fail(f"expected whole numbers of {width} bytes in base64")

    def integer(self, below: int = LARGEST) -> int:
        return int(Field([self.value], self.path).integers(below)[0])

    def indices(self, below: int) -> Array:
        at = self.integers(below)
        if (np.diff(at) <= 0).any():
            self.fail("the indices must ascend, and none may be repeated", "entries")
        return at

    def numbers(self, count: int | None = None, *, signed: bool = False) -> tuple[Rational, ...]:
        entries = self.entries(count)
        if not all(issubclass(kind, str) for kind in set(map(type, entries))):
            self.fail('expected exact numbers in quotes, like "2/3"')
        distinct = dict.fromkeys(entries)
        enforce("digits", max(map(len, distinct), default=0), f"{self.path}: a number")
        if not all(map(_RATIONAL.fullmatch, distinct)):
            self.fail('expected integers or fractions, like "2/3"')
        values = dict(zip(distinct, map(mpq, distinct), strict=True))
        if not signed and min(values.values(), default=0) < 0:
            self.fail("an entry is negative", "entries")
        return tuple(map(values.__getitem__, entries))

    def number(self, *, signed: bool = False) -> Rational:
        return Field([self.value], self.path).numbers(signed=signed)[0]

    def values(self, size: int) -> Values:
        """A vector of any sign: entries at all places or at some, over a denominator."""
        at = self.only("at", "values", "denominator").optional("at", lambda part: part.indices(size))
        count = size if at is None else len(at)
        denominator = self.optional("denominator", Field.number)
        if denominator is not None and (denominator < 1 or denominator.denominator != 1):
            self["denominator"].fail("a denominator is a whole number, at least 1", "entries")
        if isinstance(self["values"].value, dict):
            found = Values(self["values"].integers(count=count, least=-LARGEST))
        else:
            found = Values.of(vector(self["values"].numbers(count, signed=True)))
        found = Values(found.numerators, found.denominator * int(denominator or 1))
        return found if at is None else found.placed(at, size)
