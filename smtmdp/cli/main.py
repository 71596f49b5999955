"""The entry point: it runs a command, prints its reply, and turns errors into one message and an exit status."""

import gc
import io
import json
import os
import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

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
from smtmdp.base.rationals import in_full
from smtmdp.cli.arguments import build_parser
from smtmdp.cli.progress import ProgressLine
from smtmdp.cli.supervisor import INTERRUPTED, Watch, supervise

if TYPE_CHECKING:
    from smtmdp.cli.reply import Reply

_CAMPAIGNS = ("crosscheck", "prove")
_MODULES = {"solve": "solve", "validate": "refereeing", "crosscheck": "refereeing", "prove": "proving"}
_MODULES |= {"compare": "comparing", "pack": "packing"}
_FAILURES: list[tuple[type[BaseException], str, int]] = [
    (InvalidCertificate, "invalid certificate", 1),
    (InputError, "error", 2),
    (NoAnswer, "no answer", 3),
    (InternalError, "internal error, please report it", 4),
]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command in this process, and give its exit status."""
    return _execute(build_parser().parse_args(argv), Watch())


def run() -> NoReturn:
    """The `smtmdp` program."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here is dense, and starting threads takes time.
    gc.set_threshold(200_000, 50, 100)  # Millions of small objects live long, and hardly any form cycles.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(sys.argv[1:] or ["--help"])
    if args.command not in _CAMPAIGNS and hasattr(os, "fork"):
        sys.exit(supervise(lambda watch: _execute(args, watch), args.timeout))
    try:
        sys.exit(_execute(args, Watch()))
    except KeyboardInterrupt:
        print("interrupted" + "; the same command resumes" * (args.command in _CAMPAIGNS), file=sys.stderr)
        sys.exit(INTERRUPTED)


def _execute(args: Namespace, watch: Watch) -> int:
    progress, warned = ProgressLine(args.command in _CAMPAIGNS), set()

    def report(activity: str) -> None:
        progress(activity)
        watch.note(clock.failure_message("time"), clock.failure_message("memory"))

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
            in_full(getattr(args, "exact", False)),
            limits(**dict(args.limit or ())),
            clock.running(getattr(args, "timeout", None), report, say) as timing,
        ):
            warnings.simplefilter("always", SmtmdpWarning)
            warnings.showwarning = show_warning
            with clock.phase("starting"):
                command = _command(args.command)
            replies = command(args)
            if not isinstance(replies, Iterator):
                watch.done()
                replies = [replies]
            status = 0
            for reply in replies:
                progress.clear()
                status = max(status, reply.status)
                if reply.error:
                    say(f"error: {reply.error}")
                elif getattr(args, "stats", False):
                    say(_take_stats(reply, timing))
                if not _print(json.dumps(reply.data) if getattr(args, "json", False) else printable(reply.text)):
                    break
            return status
    except Exception as error:
        message, status = _failure(error)
        say(message)
        return status
    finally:
        progress.clear()


def _command(name: str) -> Any:
    """The function that gives a command's reply, or yields several."""
    module = import_module(f"smtmdp.cli.{_MODULES.get(name, 'commands')}")
    return getattr(module, name)


def _take_stats(reply: "Reply", timing: clock.Clock) -> str:
    """Put the time per phase since the last reply into this one's data, and give it as a table."""
    seconds = dict(timing.seconds)
    timing.seconds.clear()
    for name, spent in (reply.result.seconds if reply.result is not None else {}).items():
        seconds[name] = seconds.get(name, 0) + spent
    if reply.data is not None:
        reply.data["seconds"] = {name: round(spent, 4) for name, spent in seconds.items()}
    return "\n".join(
        f"{name:<12}{spent:8.3f} s" for name, spent in [*seconds.items(), ("total", sum(seconds.values()))]
    )


def _print(text: str) -> bool:
    """Whether the output is still being read."""
    try:
        if text:
            print(text.rstrip("\n"), flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"the output cannot be written: {error.strerror}") from None
        return False
    return True


def _failure(error: Exception) -> tuple[str, int]:
    if isinstance(error, MemoryError) and not isinstance(error, NoAnswer):
        return "no answer: the memory ran out", 3
    for kind, words, status in _FAILURES:
        if isinstance(error, kind):
            return f"{words}: {error}", status
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return f"internal error, please report it: {type(error).__name__}: {shorten(error, 200)} ({place})", 4
