"""Adjustable limits on the size of input, so that a hostile or mistaken file is refused quickly."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from smtmdp.base.errors import InputError, LimitExceeded, option, suggest

DEFAULTS: Mapping[str, int] = {
    "nesting": 100,  # brackets and operators inside one another
    "digits": 1_000_000,  # characters of one number
    "exponent": 100_000,  # the size of n in 1e-n
    "states": 50_000_000,  # states of a model, declared or explored
    "transitions": 200_000_000,  # choices or transitions that a file declares
    "bytes": 2**30,  # one file, after decompression
    "steps": 10_000_000,  # k in F<=k
    "arena": 50_000_000,  # states of the arena
    "machine": 100_000,  # rules of an exported strategy
    "models": 10_000_000,  # models that `prove` goes through, before renamings are removed
}
_active: ContextVar[Mapping[str, int]] = ContextVar("limits", default=DEFAULTS)


@contextmanager
def limits(**changes: int) -> Iterator[None]:
    """Change some limits for the duration of a `with` block. Past a limit, `LimitExceeded` is raised and names it.

    They are nesting, digits, exponent, states, transitions, bytes, steps, arena, machine and models. `InputError` says
    if a name is none of these.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> with smtmdp.limits(arena=10**8):
    ...     smtmdp.solve(model, 'Pmax=? [ F<=1 "work" ]').values
    [Fraction(1, 1)]
    """
    for name, value in changes.items():
        if name not in DEFAULTS:
            raise InputError(f"there is no limit '{name}'; {suggest(name, DEFAULTS, 'limits')}")
        if not isinstance(value, int) or value < 1:
            raise InputError(f"the limit '{name}' must be a positive whole number")
    token = _active.set({**_active.get(), **changes})
    try:
        yield
    finally:
        _active.reset(token)


def limit(name: str) -> int:
    return _active.get()[name]


def enforce(name: str, amount: int, what: str) -> None:
    """Refuse `what` if its `amount` is past the limit `name`."""
    if amount > limit(name):
        raise LimitExceeded(f"{what} is past the limit {name}={limit(name)}; raise it with {limit_option(name)}")


def limit_option(name: str) -> str:
    return option(f"--limit {name}=N", f"smtmdp.limits({name}=N)")


def current_limits() -> dict[str, int]:
    """For handing on to other processes."""
    return dict(_active.get())
