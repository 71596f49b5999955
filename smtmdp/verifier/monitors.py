"""Monitors read a path's states, and remember what a term needs to know (docs/monitors.md)."""

from collections.abc import Sequence
from typing import Any

from .automata import Automata, Automaton
from .expressions import Evaluator
from .progression import BROKEN, MET, Duty, as_until, duty_of, is_unbounded, only, parts, progress, window
from .rules import Invalid, require
from .syntax import TRUE, Node, is_temporal

# A status is one of these two, or else pending: then it is the count, a natural number.
HOLDS, FAILS = -1, -2


class Monitor:
    """Its path is true if it comes to hold, or if the highest priority that recurs is even; unless it is `negated`.

    This one is always pending.
    """

    negated = False
    unbounded = True  # it can stay pending for ever
    levels: Sequence[int] = ()  # its priorities, if it gives any
    columns: Sequence[Sequence[int]] = ()  # all that it reads of a state
    start: Any = 0
    bound: int | None = None  # the last count

    def read(self, memory: Any, state: int) -> Any:
        return memory

    def status(self, memory: Any) -> int:
        return 0

    def priority(self, memory: Any) -> int:
        return int(memory + self.negated)


class Priorities(Monitor):
    def __init__(self, priorities: list[int]) -> None:
        self.columns, self.levels = [priorities], sorted(set(priorities))

    def read(self, memory: Any, state: int) -> int:
        return self.columns[0][state]


class Run(Monitor):
    """The memory is the automaton's state."""

    def __init__(self, automaton: Automaton, atoms: list[list[bool]]) -> None:
        self.automaton, self.columns, self.levels = automaton, atoms, sorted(set(automaton.priorities))

    def read(self, memory: int, state: int) -> int:
        return self.automaton.successor(memory, [bool(column[state]) for column in self.columns])

    def priority(self, memory: int) -> int:
        return self.automaton.priorities[memory] + self.negated


class Until(Monitor):
    """The memory is the status."""

    def __init__(self, hold: list[bool], goal: list[bool], bound: int | None) -> None:
        self.columns, self.bound, self.unbounded = [hold, goal], bound, bound is None

    def read(self, memory: int, state: int) -> int:
        hold, goal = self.columns
        if memory in (HOLDS, FAILS):
            return memory
        if goal[state]:
            return HOLDS
        if not hold[state] or memory == self.bound:
            return FAILS
        return 0 if self.bound is None else memory + 1

    def status(self, memory: int) -> int:
        return memory


class Progression(Monitor):
    def __init__(self, formula: Duty, evaluator: Evaluator) -> None:
        conditions = {part.operands[0] for part in parts(formula) if part.kind == "condition"}
        self.truth = {condition: evaluator.holds(condition) for condition in conditions}
        self.columns, self.start, self.unbounded = list(self.truth.values()), only(formula), is_unbounded(formula, "U")

    def read(self, memory: Any, state: int) -> Any:
        return progress(memory, lambda condition: self.truth[condition][state])

    def status(self, memory: Any) -> int:
        return {MET: HOLDS, BROKEN: FAILS}.get(memory, 0)


def monitor_of(path: Node, evaluator: Evaluator, automata: Automata) -> Monitor:
    """The table "Which monitor a path gets", line by line."""
    priorities = _priorities(path, evaluator)
    if priorities is not None:
        return Priorities(priorities)
    until = _until(path, evaluator)
    if until is not None:
        return until
    if without_negations(path).kind not in ("parity", "hoa"):
        for negated in (False, True):
            formula = duty_of(path, negated, evaluator)
            if not is_unbounded(formula, "R"):
                return _negated(Progression(formula, evaluator), negated)
    if path.kind == "!":
        return _negated(monitor_of(path.operands[0], evaluator, automata))
    automaton = automata.take(path, evaluator.model)
    return Run(automaton, [evaluator.holds(atom) for atom in automaton.atoms])


def reward_monitor_of(path: Node, evaluator: Evaluator) -> Monitor:
    """The table "R terms"."""
    if path.kind in ("C", "I", "S"):
        if path.value is None:
            return Monitor()
        size, last = len(evaluator.model.names), window(path.value, evaluator)[1] or 0
        return Until([True] * size, [False] * size, last + 1 if path.kind == "I" else last)
    until = _until(path, evaluator)
    if until is not None and not until.negated:
        return until
    formula = duty_of(path, False, evaluator)
    if is_unbounded(formula, "R"):
        raise Invalid("claim", "the formula of an R term must be co-safe")
    return Progression(formula, evaluator)


def without_negations(path: Node) -> Node:
    return without_negations(path.operands[0]) if path.kind == "!" else path


def _negated(monitor: Monitor, negated: bool = True) -> Monitor:
    monitor.negated = monitor.negated != negated
    return monitor


def _priorities(path: Node, evaluator: Evaluator) -> list[int] | None:
    if path.kind == "parity" and not path.operands:
        require(evaluator.model.priorities, "claim", "the model has no priorities")
        return evaluator.model.priorities
    if path.kind == "parity":
        columns = [evaluator.holds(condition) for condition in path.operands]
        return [max(i if holds else 0 for i, holds in enumerate(row)) for row in zip(*columns, strict=True)]
    if path.kind in ("F", "G") and path.value is None:
        inner = path.operands[0]
        if path.kind + inner.kind in ("GF", "FG") and inner.value is None and not is_temporal(inner.operands[0]):
            good = 2 if path.kind == "G" else 0
            return [good if holds else 1 for holds in evaluator.holds(inner.operands[0])]
    return None


def _until(path: Node, evaluator: Evaluator) -> Monitor | None:
    if not is_temporal(path):
        return Until(evaluator.holds(TRUE), evaluator.holds(path), 0)
    if path.kind == "!":
        inner = _until(path.operands[0], evaluator)
        return None if inner is None else _negated(inner)
    if path.kind not in ("F", "G", "U", "W", "R") or any(map(is_temporal, path.operands)):
        return None
    first, last = window(path.value, evaluator)
    hold, goal, negated = as_until(path)
    return _negated(Until(evaluator.holds(hold), evaluator.holds(goal), last), negated) if first == 0 else None
