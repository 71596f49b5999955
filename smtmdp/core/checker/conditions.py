"""What the rules share: how they fail, and how ranks compare."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from smtmdp.base.errors import InvalidCertificate
from smtmdp.base.rationals import Array
from smtmdp.core.certificate.proofs import Rank


def fail(rule: str, problem: str) -> None:
    raise InvalidCertificate(rule, problem)


def require(condition: object, rule: str, problem: str) -> None:
    if not condition:
        fail(rule, problem)


def forbid(violations: Array, rule: str, problem: Callable[[int], str]) -> None:
    """Fail at the first true entry of `violations`."""
    if violations.any():
        fail(rule, problem(int(np.argmax(violations))))


@contextmanager
def part(name: str) -> Iterator[None]:
    """Name the part of the proof in the failures inside."""
    try:
        yield
    except InvalidCertificate as error:
        raise InvalidCertificate(error.rule, error.detail, f"{name}, {error.step}" if error.step else name) from None


def down_to(rank: Rank, priority: int) -> Rank:
    """The counters for priorities from `priority` up."""
    if not rank or rank[-1][0] >= priority:
        return rank
    return rank[: bisect_right(rank, -priority, key=lambda entry: -entry[0])]
