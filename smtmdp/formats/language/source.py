"""A model file's text, and places in it for messages."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Source:
    path: str
    text: str = field(repr=False)

    def at(self, position: int) -> "Place":
        return Place(self, position)


@dataclass(frozen=True, slots=True)
class Place:
    source: Source
    position: int
    note: str = ""

    def __str__(self) -> str:
        text = self.source.text
        line, column = text.count("\n", 0, self.position) + 1, self.position - text.rfind("\n", 0, self.position)
        return f"{self.source.path}, line {line}, column {column}{self.note}"
