"""The two ways to fail, and how a rule is written."""

from collections.abc import Callable, Iterator
from typing import ParamSpec

Arguments = ParamSpec("Arguments")
Faults = Iterator[str]


class Unreadable(Exception):
    """The files are not a model and a certificate that this verifier can judge."""


class Invalid(Exception):
    """The certificate breaks a rule."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"rule '{name}' fails: {reason}")
        self.rule = name


def rule(faults: Callable[Arguments, Faults]) -> Callable[Arguments, None]:
    """A rule is a function that yields its faults. Calling it raises the first one, under the function's name."""

    def check(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
        for fault in faults(*arguments, **keywords):
            raise Invalid(faults.__name__.replace("_", "-"), fault)

    return check


def require(holds: object, name: str, reason: str) -> None:
    """For a rule of one line, and for `format`, `entries` and `claim`, which apply in many places."""
    if not holds:
        raise Invalid(name, reason)
