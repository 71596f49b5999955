"""The tokens of a query, and errors that point at them."""

from typing import NoReturn

from smtmdp.base.errors import QueryError
from smtmdp.core.expression.tokens import STRAIGHT_QUOTES, scan
from smtmdp.core.expression.tokens import Token as Token

_SYNONYMS = {"<->": "<=>", "->": "=>", "&&": "&", "||": "|"}


def point_at(text: str, position: int, message: str) -> str:
    """A message followed by the query's line, with a caret under the position."""
    begin = text.rfind("\n", 0, position) + 1
    line = text[begin:].split("\n", 1)[0]
    column = position - begin
    where = f"line {text.count(chr(10), 0, begin) + 1}, " if "\n" in text.strip() else ""
    skip = max(0, column - 80)
    excerpt = "".join(c if c.isprintable() else " " for c in line[skip : column + 40])
    return f"query, {where}column {column + 1}: {message}\n  {excerpt}\n  {' ' * (column - skip)}^"


def tokenize(text: str) -> list[Token]:
    def fail(message: str, position: int) -> NoReturn:
        raise QueryError(point_at(text, position, message))

    tokens = scan(text, fail)
    for index, token in enumerate(tokens):
        if token.kind == "symbol" and token.text == "'":
            fail(STRAIGHT_QUOTES, token.start)
        if token.kind == "symbol" and token.text in _SYNONYMS:
            tokens[index] = token._replace(text=_SYNONYMS[token.text])
    return tokens


def quote(label: str) -> str:
    """A label as a query writes it."""
    return '"' + label.replace("\\", "\\\\").replace('"', '\\"') + '"'
