"""The automata that a certificate carries (docs/certificate-format.md). That they fit their paths is NOT checked."""

import re
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from . import fields
from .model import Model
from .rules import Faults, Unreadable, require, rule
from .syntax import FALSE, TRUE, Node, is_temporal, parse, unquote

Guard = frozenset[int]  # i says that the i-th atom holds, from 1, and -i that it does not


@dataclass(frozen=True)
class Automaton:
    path: Node  # that it is said to fit
    atoms: list[Node]
    priorities: list[int]
    edges: list[list[tuple[Guard, int]]]

    def successor(self, state: int, atoms: list[bool]) -> int:
        letter = {i if holds else -i for i, holds in enumerate(atoms, 1)}
        return next(successor for guard, successor in self.edges[state] if guard <= letter)


class Automata:
    """Hands out a list of automata in order. Each is added to `trusted`, to be printed."""

    def __init__(self, listed: Any, folder: Path, trusted: list[Automaton]) -> None:
        self.left, self.folder, self.trusted = list(fields.items(listed)), folder, trusted

    def take(self, path: Node, model: Model) -> Automaton:
        atoms = self._propositions(path, model) if path.kind == "hoa" else list(dict.fromkeys(_atoms(path)))
        require(self.left, "automaton", "the query needs more automata")
        found = _read(self.left.pop(0), path, atoms)
        automaton(found)
        self.trusted.append(found)
        return found

    def _propositions(self, path: Node, model: Model) -> list[Node]:
        require([operand.kind for operand in path.operands] == ["label"], "claim", "hoa takes a file's name")
        file = self.folder / PurePath(path.operands[0].value).name
        try:
            header = re.search(r'\bAP:\s*[0-9]+((?:\s*"(?:[^"\\]|\\.)*")*)', file.read_text("utf-8"))
        except (OSError, ValueError) as error:
            raise Unreadable(f"{file}: {error}") from None
        names = sorted(map(unquote, re.findall(r'"(?:[^"\\]|\\.)*"', header[1] if header else "")))
        return [Node("label", value=name) if name in model.labels else parse(name, model) for name in names]


def _atoms(path: Node) -> list[Node]:
    if is_temporal(path) or path.kind == "!":
        return [atom for operand in path.operands for atom in _atoms(operand)]
    return [] if path in (TRUE, FALSE) else [path]


def _read(document: Any, path: Node, atoms: list[Node]) -> Automaton:
    fields.keys(document, "priorities edges")
    priorities, edges = fields.integers(document["priorities"]), []
    for own in fields.items(document["edges"], len(priorities)):
        pairs = [fields.items(edge, 2) for edge in fields.items(own)]
        for guard, _ in pairs:
            require(all(type(literal) is int for literal in fields.items(guard)), "format", "a guard lists integers")
        edges.append([(frozenset(guard), fields.integer(target, len(priorities))) for guard, target in pairs])
    return Automaton(path, atoms, priorities, edges)


@rule
def automaton(found: Automaton) -> Faults:
    """In each state, each letter leads to exactly one state."""
    if not found.edges:
        yield "it has no state"
    for state, edges in enumerate(found.edges):
        if any(not 1 <= abs(literal) <= len(found.atoms) for guard, _ in edges for literal in guard):
            yield f"a guard of state {state} names no atom"
        if not _leads_to_one(edges):
            yield f"in state {state}, some letter leads to no state or to several"


def _leads_to_one(edges: list[tuple[Guard, int]]) -> bool:
    """Split the letters by one atom after the other."""
    literal = next((literal for guard, _ in edges for literal in guard), None)
    if literal is None:
        return len({target for _, target in edges}) == 1
    return all(_leads_to_one([(g - {true}, t) for g, t in edges if -true not in g]) for true in (literal, -literal))
