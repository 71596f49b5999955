"""Deterministic monitors. Each reads one letter per state of a path, the initial state's included."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import intern
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Parity, Until

HOLDS, FAILS = -1, -2
_NEITHER, _HOLD, _GOAL = range(3)


class Monitor(Protocol):
    """`status` is HOLDS or FAILS once the monitor has decided. Before, it is a count that stops changing."""

    @property
    def letters(self) -> Array: ...
    @property
    def start(self) -> Hashable: ...
    def step(self, memory: Any, letter: int) -> Hashable: ...
    def status(self, memory: Any) -> int: ...


class ParityMonitor(Monitor, Protocol):
    """A monitor that never decides. Its memory has a priority, which is one of `levels`."""

    @property
    def levels(self) -> Sequence[int]: ...
    def priority(self, memory: Any) -> int: ...


@dataclass(frozen=True)
class UntilMonitor:
    """The memory is HOLDS, FAILS, or else the number of states read (always 0 without a step bound)."""

    letters: Array
    steps: int | None
    start: int = 0

    def step(self, memory: int, letter: int) -> int:
        if memory < 0:
            return memory
        if letter == _GOAL:
            return HOLDS
        if letter == _NEITHER or memory == self.steps:
            return FAILS
        return 0 if self.steps is None else memory + 1

    def status(self, memory: int) -> int:
        return memory


def until_monitor(until: Until, evaluator: Evaluator) -> UntilMonitor:
    letters = np.where(evaluator.states(until.hold), np.int8(_HOLD), np.int8(_NEITHER))
    letters[evaluator.states(until.goal)] = _GOAL
    return UntilMonitor(letters, until.steps)


def step_monitor(steps: int | None, size: int) -> UntilMonitor:
    """It is pending in the first `steps` states, where its status counts them from 1, or else for ever."""
    return UntilMonitor(np.full(size, _HOLD, dtype=np.int8), steps)


@dataclass(frozen=True)
class Awaiting:
    """A monitor for which failing is no different from waiting for ever."""

    inner: Monitor

    @property
    def letters(self) -> Array:
        return self.inner.letters

    @property
    def start(self) -> Hashable:
        return self.inner.start

    def step(self, memory: Any, letter: int) -> Hashable:
        return self.inner.step(memory, letter)

    def status(self, memory: Any) -> int:
        return HOLDS if self.inner.status(memory) == HOLDS else 0


@dataclass(frozen=True)
class StatePriorities:
    """The letter is the state's priority, and the memory is the last letter."""

    letters: Array
    start: int = 0

    @property
    def levels(self) -> list[int]:
        return intern(self.letters)[0].tolist()

    def step(self, memory: int, letter: int) -> int:
        return letter

    def status(self, memory: int) -> int:
        return 0

    def priority(self, memory: int) -> int:
        return memory


def state_priorities(parity: Parity, evaluator: Evaluator, negated: bool) -> StatePriorities:
    """Negating a parity condition adds 1 to each priority."""
    if parity.levels is None:
        assert evaluator.model.priority is not None  # The parser has refused a model without priorities.
        return StatePriorities(evaluator.model.priority + negated)
    priority = np.zeros(evaluator.model.size, dtype=np.int64)
    for level, condition in enumerate(parity.levels):
        priority[evaluator.states(condition)] = level
    return StatePriorities(priority + negated)


def joint_letters(columns: Sequence[Array], size: int) -> tuple[Array, list[tuple[int, ...]]]:
    """Number the combinations of letters that occur: the number of each state, and each number's letters."""
    number = np.zeros(size, dtype=np.int64)
    combinations: list[tuple[int, ...]] = [()]
    for column in columns:
        letters, index = intern(column)
        pairs, number = intern(number * len(letters) + index)
        combinations = [(*combinations[pair // len(letters)], int(letters[pair % len(letters)])) for pair in pairs]
    return number, combinations
