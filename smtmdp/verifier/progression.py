"""Formulas that a finite path decides, and how reading a state changes them (docs/monitors.md, "Progression")."""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any, NamedTuple

from .expressions import Evaluator
from .rules import Unreadable, require
from .syntax import TRUE, Node, is_temporal


class Duty(NamedTuple):
    """A formula with negations only in its conditions. `kind` is "condition", "&", "|", "X", "U" or "R"."""

    kind: str
    operands: tuple[Any, ...]
    written: tuple[int, int | None] = (0, None)  # the window of steps, as the query has it
    first: int = 0  # and what is left of it
    last: int | None = None


Ways = frozenset[frozenset[Duty]]
MET: Ways = frozenset([frozenset()])
BROKEN: Ways = frozenset()


def negate(path: Node) -> Node:
    return Node("!", (path,))


def window(bound: Node | None, evaluator: Evaluator) -> tuple[int, int | None]:
    """The first and the last step that a step bound allows."""
    if bound is None:
        return 0, None
    ends = [evaluator.constant(end) for end in bound.operands]
    require(all(end >= 0 and end.denominator == 1 for end in ends), "claim", "a step bound must be a natural number")
    j, k = int(ends[0]), int(ends[-1])
    if k > 100_000:
        raise Unreadable(f"the step bound {k} is above 100,000")
    first, last = {"<=": (0, k), "<": (0, k - 1), ">=": (k, None), ">": (k + 1, None)}.get(bound.kind, (j, k))
    require(last is None or first <= last, "claim", "a step bound leaves no step")
    return first, last


def as_until(path: Node) -> tuple[Node, Node, bool]:
    """`F`, `G`, `U`, `R` and `W` as `hold U goal`, and whether they are its negation."""
    a, b = path.operands[0], path.operands[-1]
    return {
        "F": (TRUE, a, False),
        "G": (TRUE, negate(a), True),
        "U": (a, b, False),
        "R": (negate(a), negate(b), True),
        "W": (negate(b), Node("&", (negate(a), negate(b))), True),
    }[path.kind]


def duty_of(path: Node, negated: bool, evaluator: Evaluator) -> Duty:
    """The path, or its negation, with the negations pushed into the conditions."""
    if not is_temporal(path):
        return Duty("condition", (negate(path) if negated else path,))
    require(path.kind in ("!", "&", "|", "=>", "<=>", *"XFGUWR"), "claim", f"'{path.kind}' cannot stand in this path")
    a, b = path.operands[0], path.operands[-1]
    if path.kind == "!":
        return duty_of(a, not negated, evaluator)
    if path.kind == "=>":
        return duty_of(Node("|", (negate(a), b)), negated, evaluator)
    if path.kind == "<=>":
        return duty_of(Node("&", (Node("=>", (a, b)), Node("=>", (b, a)))), negated, evaluator)
    if path.kind in ("&", "|", "X"):
        kind = {"&": "|", "|": "&", "X": "X"}[path.kind] if negated else path.kind
        return Duty(kind, tuple(duty_of(operand, negated, evaluator) for operand in path.operands))
    hold, goal, opposite = as_until(path)
    negated = negated != opposite
    operands = (duty_of(hold, negated, evaluator), duty_of(goal, negated, evaluator))
    steps = window(path.value, evaluator)
    return Duty("R" if negated else "U", operands, steps, *steps)


def parts(duty: Duty) -> list[Duty]:
    return [duty] if duty.kind == "condition" else [duty, *(part for inner in duty.operands for part in parts(inner))]


def is_unbounded(duty: Duty, kind: str) -> bool:
    return any(part.kind == kind and part.last is None for part in parts(duty))


def progress(ways: Ways, holds: Callable[[Node], bool]) -> Ways:
    """What is left to do after a state, of which `holds` knows the conditions."""
    return any_of(all_of(becomes(duty, holds) for duty in way) for way in ways)


def becomes(duty: Duty, holds: Callable[[Node], bool]) -> Ways:
    if duty.kind == "condition":
        return MET if holds(duty.operands[0]) else BROKEN
    if duty.kind == "X":
        return only(duty.operands[0])
    results = [becomes(operand, holds) for operand in duty.operands]
    if duty.kind in ("&", "|"):
        return all_of(results) if duty.kind == "&" else any_of(results)
    left, right = results
    if duty.last == 0:
        return right
    again = duty._replace(first=max(duty.first - 1, 0), last=None if duty.last is None else duty.last - 1)
    inner, outer = (all_of, any_of) if duty.kind == "U" else (any_of, all_of)
    waiting = inner([left, only(again)])
    return waiting if duty.first > 0 else outer([waiting, right])


def only(duty: Duty) -> Ways:
    return frozenset([frozenset([duty])])


def all_of(operands: Iterable[Ways]) -> Ways:
    return reduce(lambda left, right: simplest(a | b for a in left for b in right), operands, MET)


def any_of(operands: Iterable[Ways]) -> Ways:
    return simplest(way for ways in operands for way in ways)


def simplest(ways: Iterable[frozenset[Duty]]) -> Ways:
    short = {frozenset(d for d in way if not any(e != d and implies(e, d) for e in way)) for way in ways}
    return frozenset(way for way in short if not any(other != way and covers(way, other) for other in short))


def covers(way: frozenset[Duty], other: frozenset[Duty]) -> bool:
    return all(any(implies(own, duty) for own in way) for duty in other)


def implies(duty: Duty, other: Duty) -> bool:
    if duty.last is None or other.last is None or duty._replace(last=other.last) != other:
        return duty == other
    return duty.last <= other.last if duty.kind == "U" else duty.last >= other.last
