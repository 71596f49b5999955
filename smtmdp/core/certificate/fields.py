"""Typed access to untrusted JSON. Each fault names its place in the document."""

import re
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import InvalidCertificate, shorten
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array, Rational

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
        entries = self.entries(count)
        if not set(map(type, entries)) <= {int}:
            self.fail("expected whole numbers")
        if entries and not least <= min(entries) <= max(entries) < below:
            self.fail(f"an entry is out of range: they go from {least} to {below - 1}", "entries")
        return np.array(entries, dtype=np.int64)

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
