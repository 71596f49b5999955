"""A count of exact arithmetic, by which `precision="auto"` learns that an exact answer is not cheap.

A unit is roughly a microsecond. It is reckoned from sizes and never from a clock, so every run counts the same.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class _Budget:
    left: float
    when_spent: Callable[[], None]


_active: ContextVar[tuple[_Budget, ...]] = ContextVar("budgets", default=())


@contextmanager
def budget(units: float, when_spent: Callable[[], None]) -> Iterator[None]:
    """Once the work within this block passes the units, call a function. If that returns, the work goes on."""
    token = _active.set((*_active.get(), _Budget(units, when_spent)))
    try:
        yield
    finally:
        _active.reset(token)


def spend(units: float) -> None:
    """Count work, if possible before doing it."""
    for own in _active.get():
        had_some, own.left = own.left >= 0, own.left - units
        if had_some and own.left < 0:
            own.when_spent()


def on_fractions(operations: float, bits: int) -> None:
    """Count sums and products of fractions that are about so long. Their time goes into common divisors."""
    spend(operations * (0.5 + (bits / 300) ** 1.4))


def on_integers(operations: float, bits: int) -> None:
    """Count sums of long whole numbers, and their products with short ones."""
    spend(operations * (0.1 + bits / 30_000))
