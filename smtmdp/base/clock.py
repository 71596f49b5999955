"""The deadline, the time per phase, and progress reports of the work under way."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from smtmdp.base.errors import NoAnswer, option

Item = TypeVar("Item")


@dataclass
class Clock:
    """`seconds` holds the time spent in each phase, not counting the phases inside it."""

    deadline: float | None = None
    report: Callable[[str], None] | None = None
    advice: str = ""  # what else may help if the time runs out
    seconds: dict[str, float] = field(default_factory=dict)
    phases: list[str] = field(default_factory=list)
    since: float = 0.0
    progress: str = ""  # the last word on the present phase

    @property
    def activity(self) -> str:
        return ": ".join(part for part in (*self.phases[-1:], self.progress) if part)

    def timed_out(self) -> str:
        where = f" in the phase '{self.activity}'" if self.activity else ""
        advice = ", ".join(filter(None, (f"allow more with {option('--timeout', 'timeout=')}", self.advice)))
        return f"the time ran out{where}; {advice}"

    def charge(self) -> None:
        now = time.monotonic()
        if self.phases:
            self.seconds[self.phases[-1]] = self.seconds.get(self.phases[-1], 0.0) + now - self.since
        self.since = now


_active: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def running(
    timeout: float | None = None, report: Callable[[str], None] | None = None, advice: str = ""
) -> Iterator[Clock]:
    """Time a piece of work. It inherits the deadline and the listener of the work around it."""
    outer = _active.get() or Clock()
    deadlines = [d for d in (outer.deadline, None if timeout is None else time.monotonic() + timeout) if d is not None]
    clock = Clock(min(deadlines, default=None), report or outer.report, advice)
    token = _active.set(clock)
    try:
        yield clock
    finally:
        _active.reset(token)


@contextmanager
def quiet() -> Iterator[None]:
    """Work that neither reports to the work around it nor shares its deadline."""
    token = _active.set(None)
    try:
        yield
    finally:
        _active.reset(token)


@contextmanager
def phase(name: str) -> Iterator[None]:
    clock = _active.get() or Clock()
    clock.charge()
    clock.phases.append(name)
    try:
        tick("")
        yield
    finally:
        clock.charge()
        clock.phases.pop()
        clock.progress = ""


def remaining() -> float | None:
    """Seconds until the deadline, if there is one."""
    clock = _active.get()
    return None if clock is None or clock.deadline is None else clock.deadline - time.monotonic()


def watched(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with a look at the deadline now and then."""
    for count, item in enumerate(items, 1):
        if not count & 0xFFF:
            tick()
        yield item


def timeout_message() -> str:
    """What would be said if the time ran out now."""
    return (_active.get() or Clock()).timed_out()


def tick(progress: str | None = None) -> None:
    """Stop if the deadline has passed. Long loops call this, with a word on their progress if they have one."""
    clock = _active.get()
    if clock is None:
        return
    if progress is not None:
        clock.progress = progress
    if clock.deadline is not None and time.monotonic() > clock.deadline:
        raise NoAnswer(clock.timed_out())
    if clock.report and progress is not None:
        clock.report(clock.activity)
