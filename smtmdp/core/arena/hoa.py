"""Automata in the Hanoi Omega-Automata format. Spot parses them, from a string and never from a file name."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import InputError, shorten, warn
from smtmdp.base.limits import enforce

_TOKEN = re.compile(r'/\*|"(?:[^"\\]|\\.)*"|--[A-Z]+--|[0-9]+|@?[\w-]+(?:\.[\w.]+)?:?', re.DOTALL)
_BRACKET = re.compile(r"/\*|\*/")


def read_hoa(spot: Any, name: str, folder: Path | None) -> Any:
    """Look for the file in the working directory, then in the model's `folder`."""
    places = [Path(name), (folder or Path()) / name]
    try:
        path = next((place for place in places if place.is_file()), None)
    except OSError:
        path = None
    if path is None:
        raise InputError(f"{shorten(name, 200)}: no such HOA file, here or beside the model")
    text = files.read_text(path)
    _check(list(_tokens(text)), path)
    found = _parse(spot, text, path)
    if len(found) != 1:
        raise InputError(f"{path}: the file holds {len(found)} automata; it must hold one")
    return found[0] if found[0].is_existential() else spot.remove_alternation(found[0])


def _tokens(text: str) -> Iterator[str]:
    """The words, strings and numbers outside comments, which may be nested."""
    position = depth = 0
    while match := (_BRACKET if depth else _TOKEN).search(text, position):
        position = match.end()
        if match[0] in ("/*", "*/"):
            depth += 1 if match[0] == "/*" else -1
        else:
            yield match[0]


def _check(tokens: list[str], path: Path) -> None:
    """What Spot would let pass."""
    if tokens[:1] != ["HOA:"]:
        raise InputError(f"{path}: not a HOA file, which starts with 'HOA: v1'")
    if "--ABORT--" in tokens:
        raise InputError(f"{path}: the tool that wrote it gave up on an automaton (--ABORT--); write the file again")
    header = ""
    for token in tokens:
        header = token if token.endswith(":") else header
        if token.isdecimal() and header in ("States:", "Start:", "State:"):
            enforce("states", int(token.lstrip("0")[:19] or 0), f"{path}: the number of states")
    if "Start:" not in tokens:
        warn(f"{path}: there is no 'Start:', so the automaton accepts nothing")


def _parse(spot: Any, text: str, path: Path) -> list[Any]:
    options = spot.automaton_parser_options()
    options.raise_errors, options.trust_hoa = True, False
    parser, found = spot.automaton_stream_parser(text + "\n", "HOA", options), []
    try:
        while automaton := parser.parse(spot._bdd_dict).aut:
            found.append(automaton)
    except (SyntaxError, RuntimeError) as error:
        problem = str(error).strip().splitlines()[0].replace("ignoring ", "")
        raise InputError(f"{path}: not valid HOA: {shorten(problem, 200)}") from None
    return found
