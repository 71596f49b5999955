"""The tokens of the query language, and errors that point at them."""

import re
from dataclasses import dataclass

from smtmdp.base.errors import QueryError, shorten

_TOKEN = re.compile(
    r"""(?:\s|//[^\n]*)*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*)
    | (?P<string>"(?:[^"\\]|\\.)*")
    | (?P<symbol><=>|<->|=>|->|<=|>=|!=|&&|\|\||[-+*/^()\[\]{},:;?!&|<>=])
    | (?P<end>\Z)
    | (?P<stray>.))""",
    re.VERBOSE | re.DOTALL,
)
_SYNONYMS = {"<->": "<=>", "->": "=>", "&&": "&", "||": "|"}


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    start: int
    end: int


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
    tokens: list[Token] = []
    while not tokens or tokens[-1].kind != "end":
        match = _TOKEN.match(text, tokens[-1].end if tokens else 0)
        assert match and match.lastgroup  # The last two alternatives match everywhere.
        kind = match.lastgroup
        word, start = match[kind], match.start(kind)
        if kind == "stray":
            problem = f"unexpected character '{shorten(word)}'"
            if word == '"':
                problem = "this quote is never closed"
            elif word in "'“”„‘’":
                problem = 'labels go in straight double quotes, like "goal"'
            raise QueryError(point_at(text, start, problem))
        if kind == "string":
            word = re.sub(r'\\(["\\])', r"\1", word[1:-1])
        tokens.append(Token(kind, _SYNONYMS.get(word, word) if kind == "symbol" else word, start, match.end()))
    return tokens


def quote(label: str) -> str:
    """A label as a query writes it."""
    return '"' + label.replace("\\", "\\\\").replace('"', '\\"') + '"'
