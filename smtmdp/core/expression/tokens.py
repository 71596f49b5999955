"""The tokens of models and queries."""

import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from smtmdp.base.errors import shorten

_TOKEN = re.compile(
    r"""(?:\s|//[^\n]*)*+(?:
      (?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*)
    | (?P<string>"(?:[^"\\]|\\.)*+")
    | (?P<symbol><=>|<->|=>|->|<=|>=|!=|&&|\|\||\.\.|[-+*/^%()\[\]{},:;?!&|<>='])
    | (?P<end>\Z)
    | (?P<stray>.))""",
    re.VERBOSE | re.DOTALL,
)
STRAIGHT_QUOTES = 'labels go in straight double quotes, like "goal"'


class Token(NamedTuple):
    kind: str  # "number", "name", "string", "symbol" or "end"
    text: str
    start: int
    end: int


def scan(text: str, fail: Callable[[str, int], NoReturn]) -> list[Token]:
    """A text's tokens, the last of kind "end". `fail` gets a message and a position."""
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup
        assert kind  # The last two alternatives match everywhere.
        word, start = match[kind], match.start(kind)
        if kind == "stray":
            problem = STRAIGHT_QUOTES if word in "“”„‘’" else f"unexpected character '{shorten(word)}'"
            fail("this quote is never closed" if word == '"' else problem, start)
        if kind == "string":
            word = re.sub(r'\\(["\\])', r"\1", word[1:-1])
        tokens.append(Token(kind, word, start, match.end()))
        if kind == "end":
            break
    return tokens
