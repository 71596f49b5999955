"""The entry point: it runs a command, prints its reply, and turns errors into one message and an exit status."""

import gc
import io
import json
import os
import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from smtmdp.base import clock
from smtmdp.base.errors import (
    InputError,
    InternalError,
    InvalidCertificate,
    NoAnswer,
    SmtmdpWarning,
    command_line,
    printable,
    shorten,
)
from smtmdp.base.limits import limits
from smtmdp.cli.arguments import build_parser
from smtmdp.cli.progress import ProgressLine
from smtmdp.cli.supervisor import INTERRUPTED, supervise

_CAMPAIGNS = ("crosscheck", "prove")
_FAILURES: list[tuple[type[BaseException], str, int]] = [
    (InvalidCertificate, "invalid certificate", 1),
    (InputError, "error", 2),
    (NoAnswer, "no answer", 3),
    (InternalError, "internal error, please report it", 4),
]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command in this process, and give its exit status."""
    return _execute(build_parser().parse_args(argv), lambda: None)


def run() -> NoReturn:
    """The `smtmdp` program."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here is dense, and starting threads takes time.
    gc.set_threshold(200_000, 50, 100)  # Millions of small objects live long, and hardly any form cycles.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(sys.argv[1:] or ["--help"])
    if args.command not in _CAMPAIGNS and hasattr(os, "fork"):
        sys.exit(supervise(lambda done: _execute(args, done), args.timeout))
    try:
        sys.exit(_execute(args, lambda: None))
    except KeyboardInterrupt:
        print("interrupted" + "; the same command resumes" * (args.command in _CAMPAIGNS), file=sys.stderr)
        sys.exit(INTERRUPTED)


def _execute(args: Namespace, done: Callable[[], None]) -> int:
    progress, warned = ProgressLine(args.command in _CAMPAIGNS), set()

    def say(message: str) -> None:
        progress.clear()
        print(printable(message), file=sys.stderr, flush=True)

    def show_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, SmtmdpWarning) and str(message) not in warned:
            warned.add(str(message))
            say(f"warning: {message}")

    try:
        with (
            warnings.catch_warnings(),
            command_line(),
            limits(**dict(args.limit or ())),
            clock.running(getattr(args, "timeout", None), progress) as timing,
        ):
            warnings.simplefilter("always", SmtmdpWarning)
            warnings.showwarning = show_warning
            with clock.phase("starting"):
                from smtmdp.cli import commands
            reply = getattr(commands, args.command)(args)
    except Exception as error:
        message, status = _failure(error)
        say(message)
        return status
    finally:
        progress.clear()
    done()
    if getattr(args, "stats", False):
        seconds = timing.seconds
        for name, spent in (reply.result.seconds if reply.result is not None else {}).items():
            seconds[name] = seconds.get(name, 0) + spent
        reply.data["seconds"] = {name: round(spent, 4) for name, spent in seconds.items()}
        say(
            "\n".join(
                f"{name:<12}{spent:8.3f} s" for name, spent in [*seconds.items(), ("total", sum(seconds.values()))]
            )
        )
    try:
        print(
            json.dumps(reply.data) if getattr(args, "json", False) else printable(reply.text.rstrip("\n")), flush=True
        )
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(f"error: the output cannot be written: {error.strerror}")
            return 2
    return int(reply.status)


def _failure(error: Exception) -> tuple[str, int]:
    if isinstance(error, MemoryError):
        return "no answer: the memory ran out", 3
    for kind, words, status in _FAILURES:
        if isinstance(error, kind):
            return f"{words}: {error}", status
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return f"internal error, please report it: {type(error).__name__}: {shorten(error, 200)} ({place})", 4
