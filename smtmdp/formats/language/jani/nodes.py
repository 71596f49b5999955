"""The parts of a JANI file. Each knows its place, and checks its own shape."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from smtmdp.base import files
from smtmdp.base.errors import InputError, shorten, suggest
from smtmdp.base.files import Numeral, PathLike
from smtmdp.core.expression.terms import Fault
from smtmdp.core.model.model import normal
from smtmdp.formats.language.source import Place, Source
from smtmdp.formats.lines import refuse_type

_GAP = re.compile(r"[\s,:]*")
_SHOWN_KEYS = 8


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """A JSON value. Its `str` is its place, which is worked out only when a message needs it."""

    value: Any
    source: Source
    parent: "Node | None" = None
    key: str | int = ""

    def __str__(self) -> str:
        keys = self.keys()
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys[:_SHOWN_KEYS])
        return str(Place(self.source, _position(self.source.text, keys), f" ({path[1:]})" if keys else ""))

    def keys(self) -> list[str | int]:
        keys, node = [], self
        while node.parent is not None:
            keys.append(node.key)
            node = node.parent
        return keys[::-1]

    def fail(self, problem: str) -> NoReturn:
        raise Fault(self, problem)

    def expected(self, what: str) -> NoReturn:
        if isinstance(self.value, dict | list):
            found = "an object" if isinstance(self.value, dict) else "a list"
        else:
            found = shorten(self.value if self.is_decimal else json.dumps(self.value, ensure_ascii=False), 30)
        self.fail(f"expected {what}, but found {found}")

    @property
    def is_name(self) -> bool:
        return type(self.value) is str

    @property
    def is_decimal(self) -> bool:
        return isinstance(self.value, Numeral)

    @property
    def op(self) -> str | None:
        """The operator, if this is an operation."""
        return self["op"].name() if isinstance(self.value, dict) and "op" in self.value else None

    def get(self, key: str) -> "Node | None":
        """A member, unless it is missing or null."""
        if not isinstance(self.value, dict):
            self.expected("an object")
        value = self.value.get(key)
        return None if value is None else Node(value, self.source, self, key)

    def __getitem__(self, key: str) -> "Node":
        member = self.get(key)
        if member is None:
            self.fail(f'the key "{key}" is missing')
        return member

    def __iter__(self) -> Iterator["Node"]:
        if not isinstance(self.value, list):
            self.expected("a list")
        return (Node(item, self.source, self, index) for index, item in enumerate(self.value))

    def each(self, key: str) -> list["Node"]:
        """The items of a list that may be missing."""
        return list(self.get(key) or ())

    def named(self, key: str) -> dict[str, "Node"]:
        """The items of a list that may be missing, by their names."""
        found: dict[str, Node] = {}
        for item in self.each(key):
            if item["name"].name()[:1] in ("", "#"):
                item["name"].fail('a name must not be empty or begin with "#"')
            if found.setdefault(item["name"].name(), item) is not item:
                item.fail(f'two {key} are named "{shorten(item["name"].name())}"; rename one')
        return found

    def name(self) -> str:
        if not self.is_name:
            self.expected("a name in quotes")
        return normal(self.value)

    def among(self, known: Mapping[str, Any], noun: str, nouns: str = "") -> Any:
        """What this name stands for."""
        if self.name() not in known:
            self.fail(f'there is no {noun} "{shorten(self.value)}"; {suggest(self.name(), known, nouns or noun + "s")}')
        return known[self.name()]

    def flag(self, key: str) -> bool:
        member = self.get(key)
        if member is not None and not isinstance(member.value, bool):
            member.expected("true or false")
        return member is not None and member.value


def _position(text: str, keys: list[str | int]) -> int:
    """Where the value at the end of a path starts, in text that is valid JSON."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str)

    def skip_gap(position: int) -> int:
        gap = _GAP.match(text, position)
        return gap.end() if gap else position

    position = skip_gap(0)
    for key in keys[: 4 * _SHOWN_KEYS]:
        inside = skip_gap(position + 1)
        try:
            for index in range(len(text)):
                found: object = index
                if isinstance(key, str):
                    found, end = decoder.raw_decode(text, inside)
                    inside = skip_gap(end)
                if found == key:
                    break
                inside = skip_gap(decoder.raw_decode(text, inside)[1])
        except RecursionError:
            break
        position = inside
    return position


def read_document(path: PathLike) -> Node:
    text = files.read_text(path)
    document = files.parse_json(text, path)
    if not isinstance(document, dict) or not isinstance(document.get("type"), str):
        raise InputError(f'{path}: not a JANI model, which is a JSON object with a "type"')
    if document["type"] not in ("mdp", "dtmc"):
        refuse_type(path, document["type"])
    return Node(document, Source(str(path), text))
