"""Parity games in PGSolver's format. Even's vertex has one choice per edge, and Odd's has one uniform choice."""

import re

import numpy as np

from smtmdp.base import files
from smtmdp.base.errors import InputError, shorten
from smtmdp.core.model.draft import Draft
from smtmdp.formats.lines import Lines

_END = r"[ \t]*(?:;|(?=\n)|\Z)"
_HEADER = re.compile(rf"(parity|start)\s+(\S+?){_END}")
_VERTEX = re.compile(
    rf'([0-9]+)\s+([0-9]+)\s+([0-9]+)\s+([0-9]{{1,18}}(?:\s*,\s*[0-9]{{1,18}})*)(?:[ \t]*"(.*?)")?{_END}'
)
_SPACE = re.compile(r"\s*")


def read(path: str) -> Draft:
    text = files.read_text(path).replace("\xa0", " ")
    lines, position, counted = Lines(path, text, 1), 0, 0
    headers: dict[str, int] = {}
    vertices: dict[int, tuple[int, bool, list[int], int]] = {}
    named = False
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        lines.number, counted = lines.number + text.count("\n", counted, position), position
        if (match := _HEADER.match(text, position)) and match[1] not in headers:
            headers[match[1]] = lines.whole(match[2], f"the number after '{match[1]}'")
        elif match := _VERTEX.match(text, position):
            vertex = lines.whole(match[1], "a vertex")
            if vertex in vertices:
                lines.fail(f"vertex {vertex} is listed twice")
            if match[3] not in ("0", "1") or len(match[2]) > 18:
                lines.fail("the owner must be 0 (Even) or 1 (Odd), and the priority below 10^18")
            successors = dict.fromkeys(map(int, match[4].split(",")))
            vertices[vertex] = int(match[2]), match[3] == "1", list(successors), lines.number
            named |= bool(match[5])
            if match.end() == len(text) and text[-1].isdigit() and ";" in text:
                lines.fail("the last vertex lacks its ';', so it may lack successors too; is the file cut short?")
        elif text.startswith("paritysol", position):
            lines.fail("this is the solution of a game ('paritysol'); give the game itself")
        else:
            found = shorten(text[position : position + 100].split("\n")[0])
            lines.fail(f"expected 'id priority owner successor,successor [\"name\"];', but found '{found}'")
        position = match.end()

    draft = Draft(path, len(vertices), [headers.get("start", 0)])
    if "parity" in headers and len(vertices) - headers["parity"] not in (0, 1):
        raise InputError(
            f"{path}: 'parity {headers['parity']};' does not fit its {draft.size} vertices; is it cut short?"
        )
    for vertex in range(draft.size):
        if vertex not in vertices:
            raise InputError(f"{path}: vertex {vertex} is missing; vertices are numbered from 0 without gaps")
        _, odd, successors_of, lines.number = vertices[vertex]
        if max(successors_of) >= draft.size:
            lines.fail(f"the successor {max(successors_of)} is not a vertex")
        for row in [successors_of] if odd else [[successor] for successor in successors_of]:
            draft.add_choice(vertex, "odd" if odd else str(row[0]), lines.number)
            for successor in row:
                draft.add_edge(successor, f"1/{len(row)}")
    if draft.size and draft.initial[0] >= draft.size:
        raise InputError(f"{path}: the start vertex {draft.initial[0]} is not a vertex")
    draft.details = {
        "priority": np.array([vertices[vertex][0] for vertex in range(draft.size)], dtype=np.int64),
        "variables": {"vertex": np.arange(draft.size)},
        "ignored": ("vertex names",) * named,
    }
    return draft
