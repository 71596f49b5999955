"""The deadline, the time per phase, and progress reports of the work under way."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from smtmdp.base.errors import NoAnswer, option

Item = TypeVar("Item")


class OutOfMemory(NoAnswer, MemoryError):
    """A `MemoryError` that names its phase."""


@dataclass
class Clock:
    """`seconds` holds the time spent in each phase, not counting the phases inside it."""

    deadline: float | None = None
    report: Callable[[str], None] | None = None
    announce: Callable[[str], None] | None = None  # for what must be seen, where `report` is for what may be
    advice: str = ""  # what may help, besides more time or memory
    known: str = ""  # what is proved so far
    seconds: dict[str, float] = field(default_factory=dict)
    phases: list[str] = field(default_factory=list)
    since: float = 0.0
    progress: str = ""  # the last word on the present phase

    @property
    def activity(self) -> str:
        return ": ".join(part for part in (*self.phases[-1:], self.progress) if part)

    def ran_out(self, what: str = "time") -> str:
        where = f" in the phase '{self.activity}'" if self.activity else ""
        more = f"allow more with {option('--timeout', 'timeout=')}" if what == "time" else ""
        advice = ", or ".join(filter(None, (more, self.advice)))
        return "; ".join(filter(None, (f"the {what} ran out{where}", self.known, advice)))

    def charge(self) -> None:
        now = time.monotonic()
        if self.phases:
            self.seconds[self.phases[-1]] = self.seconds.get(self.phases[-1], 0.0) + now - self.since
        self.since = now


_active: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextmanager
def running(
    timeout: float | None = None,
    report: Callable[[str], None] | None = None,
    announce: Callable[[str], None] | None = None,
) -> Iterator[Clock]:
    """Time a piece of work. It inherits the deadline and the listeners of the work around it."""
    outer = _active.get() or Clock()
    deadlines = [d for d in (outer.deadline, None if timeout is None else time.monotonic() + timeout) if d is not None]
    clock = Clock(min(deadlines, default=None), report or outer.report, announce or outer.announce)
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
    except MemoryError as error:
        if isinstance(error, OutOfMemory):
            raise
        raise OutOfMemory(clock.ran_out("memory")) from None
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


def failure_message(what: str) -> str:
    """What would be said if the "time" or the "memory" ran out now."""
    return (_active.get() or Clock()).ran_out(what)


def advise(advice: str) -> None:
    """Note what would help if time or memory ran out from now on."""
    clock = _active.get() or Clock()
    clock.advice = advice
    tick(clock.progress)


def know(fact: str) -> None:
    """Note a part of the answer, so that it is not lost if time or memory runs out."""
    clock = _active.get() or Clock()
    clock.known = fact
    tick(clock.progress)


def announce(next_step: str) -> None:
    """Show what is known, if anything is."""
    clock = _active.get()
    if clock and clock.announce and clock.known:
        clock.announce(f"{clock.known}; {next_step}")


def is_watched() -> bool:
    """Whether what is known before the end may reach anyone."""
    clock = _active.get() or Clock()
    return clock.announce is not None or clock.deadline is not None


def tick(progress: str | None = None) -> None:
    """Stop if the deadline has passed. Long loops call this, with a word on their progress if they have one."""
    clock = _active.get()
    if clock is None:
        return
    if progress is not None:
        clock.progress = progress
    if clock.deadline is not None and time.monotonic() > clock.deadline:
        raise NoAnswer(clock.ran_out())
    if clock.report and progress is not None:
        clock.report(clock.activity)
