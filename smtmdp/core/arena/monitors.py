"""Deterministic monitors. Each reads one letter per state of a path, the initial state's included."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Parity, Until

HOLDS, FAILS = -1, -2
_NEITHER, _HOLD, _GOAL = range(3)


@dataclass(frozen=True)
class UntilMonitor:
    """The memory is HOLDS, FAILS, or else the number of states read (always 0 without a step bound)."""

    letters: Array
    until: Until

    def step(self, memory: int, letter: int) -> int:
        if memory < 0:
            return memory
        if letter == _GOAL:
            return HOLDS
        if letter == _NEITHER or memory == self.until.steps:
            return FAILS
        return 0 if self.until.steps is None else memory + 1

    def accepts(self, memory: int) -> bool:
        """Whether the formula is true on a path where the memory stays like this for ever."""
        return (memory == HOLDS) != self.until.negated


def until_monitor(until: Until, evaluator: Evaluator) -> UntilMonitor:
    hold, goal = evaluator.states(until.hold), evaluator.states(until.goal)
    return UntilMonitor(np.where(goal, _GOAL, np.where(hold, _HOLD, _NEITHER)), until)


class ParityMonitor(Protocol):
    """A monitor whose memory has a priority, which is one of `levels`."""

    @property
    def letters(self) -> Array: ...
    @property
    def levels(self) -> Sequence[int]: ...
    @property
    def start(self) -> Hashable: ...
    def step(self, memory: Any, letter: int) -> Hashable: ...
    def priority(self, memory: Any) -> int: ...


@dataclass(frozen=True)
class StatePriorities:
    """The letter is the state's priority, and the memory is the last letter."""

    letters: Array
    start: int = 0

    @property
    def levels(self) -> list[int]:
        return sorted(set(self.letters.tolist()))

    def step(self, memory: int, letter: int) -> int:
        return letter

    def priority(self, memory: int) -> int:
        return memory


def state_priorities(parity: Parity, evaluator: Evaluator) -> StatePriorities:
    if parity.levels is None:
        assert evaluator.model.priority is not None  # The parser has refused a model without priorities.
        return StatePriorities(evaluator.model.priority)
    priority = np.zeros(evaluator.model.size, dtype=np.int64)
    for level, condition in enumerate(parity.levels):
        priority[evaluator.states(condition)] = level
    return StatePriorities(priority)


def joint_letters(columns: Sequence[Array], size: int) -> tuple[Array, list[tuple[int, ...]]]:
    """Number the combinations of letters that occur: the number of each state, and each number's letters."""
    number = example = np.zeros(size, dtype=np.int64)
    example = example[:1]
    for column in columns:
        if column.max() >= size + 3:
            column = np.unique(column, return_inverse=True)[1]
        _, example, number = np.unique(number * (size + 3) + column, return_index=True, return_inverse=True)
    return number, list(zip(*(column[example].tolist() for column in columns), strict=True)) or [()]
