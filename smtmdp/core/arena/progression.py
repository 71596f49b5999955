"""The monitor of a co-safe formula. Its memory is what the rest of the path still has to satisfy."""

from collections.abc import Iterable
from typing import TypeAlias

from smtmdp.base import clock
from smtmdp.base.errors import LimitExceeded
from smtmdp.core.arena.monitors import FAILS, HOLDS, joint_letters
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import Node
from smtmdp.core.query.query import Window

Duty: TypeAlias = tuple[int, int, int | None]  # a subformula's number, and what is left of its window
Way: TypeAlias = frozenset[Duty]  # all of these
Ways: TypeAlias = frozenset[Way]  # one of these

_MET: Ways = frozenset({frozenset()})
_MISSED: Ways = frozenset()
MAX_WAYS = 2000


class ProgressionMonitor:
    def __init__(self, formula: Node, evaluator: Evaluator) -> None:
        self._parts: list[tuple[Node, list[int]]] = []
        self._numbers: dict[Node, int] = {}
        self._atoms: dict[int, int] = {}
        self.start = self._later(self._whole(self._number(formula)))
        conditions = [evaluator.states(self._parts[part][0]) for part in self._atoms]
        self.letters, self._valuations = joint_letters(conditions, evaluator.model.size)

    def _number(self, node: Node) -> int:
        if node not in self._numbers:
            operands = [self._number(arg) for arg in node.args] if node.temporal else []
            self._numbers[node] = len(self._parts)
            self._parts.append((node, operands))
            if not operands:
                self._atoms[self._numbers[node]] = len(self._atoms)
        return self._numbers[node]

    def _whole(self, part: int) -> Duty:
        window = self._parts[part][0].value
        return (part, window.first, window.last) if isinstance(window, Window) else (part, 0, None)

    @staticmethod
    def _later(duty: Duty) -> Ways:
        return frozenset({frozenset({duty})})

    def status(self, memory: Ways) -> int:
        return {_MET: HOLDS, _MISSED: FAILS}.get(memory, 0)

    def step(self, memory: Ways, letter: int) -> Ways:
        clock.tick()
        holds = self._valuations[letter]
        return self._any(self._all(self._read(duty, holds) for duty in way) for way in memory)

    def _read(self, duty: Duty, holds: tuple[int, ...]) -> Ways:
        """What is left of a duty after a state in which the atoms have these values."""
        part, first, last = duty
        node, operands = self._parts[part]
        if not operands:
            return _MET if holds[self._atoms[part]] else _MISSED
        if node.op == "X":
            return self._later(self._whole(operands[0]))
        now = [self._read(self._whole(operand), holds) for operand in operands]
        if node.op in ("&", "|"):
            return self._all(now) if node.op == "&" else self._any(now)
        if last == 0:
            return now[1]
        again = self._later((part, max(first - 1, 0), None if last is None else last - 1))
        inner, outer = (self._all, self._any) if node.op == "U" else (self._any, self._all)
        waiting = inner([now[0], again])
        return waiting if first > 0 else outer([now[1], waiting])

    def _all(self, parts: Iterable[Ways]) -> Ways:
        ways = _MET
        for part in parts:
            _refuse_too_many(len(ways) * len(part))
            ways = self._any([frozenset(self._strongest(left | right) for left in ways for right in part)])
        return ways

    def _any(self, parts: Iterable[Ways]) -> Ways:
        ways = frozenset().union(*parts)
        _refuse_too_many(len(ways))
        return frozenset(way for way in ways if not any(other != way and self._covers(way, other) for other in ways))

    def _strongest(self, way: Way) -> Way:
        return frozenset(duty for duty in way if not any(other != duty and self._implies(other, duty) for other in way))

    def _covers(self, way: Way, other: Way) -> bool:
        """Whether going one way also satisfies the other."""
        return all(any(self._implies(own, duty) for own in way) for duty in other)

    def _implies(self, duty: Duty, other: Duty) -> bool:
        """An until implies itself with more time, and a release with less."""
        if duty[:2] != other[:2] or duty[2] is None or other[2] is None:
            return duty == other
        return duty[2] <= other[2] if self._parts[duty[0]][0].op == "U" else duty[2] >= other[2]


def _refuse_too_many(count: int) -> None:
    if count > MAX_WAYS:
        raise LimitExceeded(f"query: a formula has more than {MAX_WAYS:,} ways to be met at once; simplify it")
