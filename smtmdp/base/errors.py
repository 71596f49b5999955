"""Every error and warning that smtmdp raises."""

import difflib
import importlib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

# What each extra of pyproject.toml installs.
EXTRAS = {
    "prism": "stormpy>=2.0,<3",
    "ltl": "spottl>=2.13.0.1",
    "plot": "matplotlib>=3.8.4",
    "cluster": "distributed>=2024.1",
    "cvc5": "cvc5>=1.2",
}
_in_command = ContextVar("in_command", default=False)


class SmtmdpError(Exception):
    """The root of all our errors.

    >>> import smtmdp
    >>> try:
    ...     smtmdp.load("missing.prism")
    ... except smtmdp.SmtmdpError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(SmtmdpError, ValueError):
    """A model, query, file or argument is unreadable or unsupported.

    >>> import smtmdp
    >>> smtmdp.load("missing.prism")
    Traceback (most recent call last):
    smtmdp.base.errors.InputError: missing.prism: ...
    """


class QueryError(InputError):
    """A query is malformed, or does not fit the model.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> smtmdp.solve(model, 'Pmax=? [ F "wrok" ]')
    Traceback (most recent call last):
    smtmdp.base.errors.QueryError: ...did you mean "work"?...
    """


class LimitExceeded(InputError):
    """The input is past one of the stated limits.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> smtmdp.solve(model, 'Pmax=? [ F<=1000000000 "work" ]')
    Traceback (most recent call last):
    smtmdp.base.errors.LimitExceeded: ...past the limit steps=10000000...
    """


class InvalidCertificate(SmtmdpError, ValueError):
    """The certificate does not prove its claim on this model.

    `rule` names the broken condition and `step` the part of the proof that breaks it.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> certificate = smtmdp.solve(model, 'Rmin<=33 [ F "work" ]').certificate
    >>> smtmdp.check(model, certificate | {"query": 'Rmin<=32 [ F "work" ]'})
    Traceback (most recent call last):
    smtmdp.base.errors.InvalidCertificate: ...rule 'value' fails: ...
    """

    def __init__(self, rule: str, detail: str, step: str = "") -> None:
        super().__init__(rule, detail, step)
        self.rule, self.detail, self.step = rule, detail, step

    def __str__(self) -> str:
        return f"{self.step + ': ' if self.step else ''}rule '{self.rule}' fails: {self.detail}"


class NoAnswer(SmtmdpError, RuntimeError):
    """Time or memory ran out, or the solver said unknown. This never means false.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> smtmdp.solve(model, 'Rmin=? [ F "work" ]', timeout=1e-9)
    Traceback (most recent call last):
    smtmdp.base.errors.NoAnswer: ...
    """


class InternalError(SmtmdpError, RuntimeError):
    """A fault of ours, such as the checker rejecting our own certificate.

    No answer is given then. It is no `InputError`, so a handler for bad input does not hide it.

    >>> issubclass(InternalError, InputError), issubclass(InternalError, RuntimeError)
    (False, True)
    """


class SmtmdpWarning(UserWarning):
    """The input was read, but not exactly as written, or something was left out.

    >>> import smtmdp, warnings
    >>> with warnings.catch_warnings(action="error", category=smtmdp.SmtmdpWarning):
    ...     smtmdp.from_dict({"initial": "s", "states": {"s": {}}})
    Traceback (most recent call last):
    smtmdp.base.errors.SmtmdpWarning: ...added a self-loop
    """


def warn(message: str) -> None:
    warnings.warn(message, SmtmdpWarning, stacklevel=3)


@contextmanager
def command_line() -> Iterator[None]:
    """Within this block, messages are for someone who typed a command."""
    token = _in_command.set(True)
    try:
        yield
    finally:
        _in_command.reset(token)


def option(flag: str, argument: str) -> str:
    """An option as the reader of a message would write it: `option("--normalize", "normalize=True")`."""
    return flag if _in_command.get() else argument


def printable(text: str) -> str:
    """The text without characters that would steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def shorten(text: object, width: int = 60) -> str:
    """Quote-worthy user text: one line, and not too long."""
    line = printable(str(text)[: width + 1]).replace("\n", "\\n")
    return line if len(line) <= width else line[:width] + "..."


def plural(count: int, noun: str, many: str = "") -> str:
    return f"{count:,} {noun if count == 1 else many or noun + 's'}"


def suggest(name: str, known: Iterable[str], noun: str) -> str:
    """The end of a message about an unknown name: the near ones, or else some that exist."""
    names = sorted(known)
    near = [n for n in names if n.lower() == name.lower()] or difflib.get_close_matches(name[:200], names[:5000], 3)
    if near:
        return "did you mean " + " or ".join(f'"{n}"' for n in near) + "?"
    if not names:
        return f"there are no {noun}"
    return f"the {noun} are " + ", ".join(f'"{n}"' for n in names[:10]) + (", ..." if len(names) > 10 else "")


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it. Spot's import would extend two search paths."""
    if sys.modules.get(module) is not None:
        return importlib.import_module(module)
    path, libraries = list(sys.path), os.environ.get("LD_LIBRARY_PATH")
    try:
        return importlib.import_module(module)
    except ImportError:
        package = EXTRAS.get(extra, module)
        raise InputError(f"{purpose} needs the extra '{extra}': run  pip install \"{package}\"") from None
    finally:
        sys.path[:] = path
        if libraries is None:
            os.environ.pop("LD_LIBRARY_PATH", None)
        else:
            os.environ["LD_LIBRARY_PATH"] = libraries
