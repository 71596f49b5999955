"""Run a command in a child process. Spot, Z3 and scipy can run for long, or crash, without returning to Python;
from outside, a timeout and Ctrl-C still work at once, and a crash still gets a message."""

import mmap
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

INTERRUPTED = 130
_WORDS = 600  # bytes of a message
_GRACE = 0.5  # seconds for the child to stop by itself, and to remove its temporary files


class Watch:
    """What the work tells the process that watches it, if there is one."""

    def __init__(self, working: int | None = None) -> None:
        self._working, self._words = working, mmap.mmap(-1, 2 * _WORDS)
        self.note("the time ran out; allow more with --timeout", "the memory ran out")

    def note(self, *messages: str) -> None:
        """What to say if the time runs out now, and what if the memory does."""
        self._words[:] = b"".join(message.encode(errors="replace")[:_WORDS].ljust(_WORDS) for message in messages)

    def noted(self, memory: bool = False) -> str:
        return (self._words[_WORDS:] if memory else self._words[:_WORDS]).decode(errors="replace").rstrip()

    def done(self) -> None:
        """Only printing is left, which has no deadline."""
        if self._working is not None:
            os.close(self._working)


def supervise(work: Callable[[Watch], int], timeout: float | None) -> int:
    """The exit status of `work`."""
    (busy, working), (orphaned, _alive) = os.pipe(), os.pipe()
    watch = Watch(working)
    if (child := os.fork()) == 0:
        os.close(_alive)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        threading.Thread(target=_follow_parent, args=(orphaned,), daemon=True).start()
        status = INTERRUPTED
        try:
            status = work(watch)
        finally:
            os._exit(status)
    os.close(working)
    try:
        if not select.select([busy], [], [], None if timeout is None else timeout + _GRACE)[0]:
            return _stop(child, f"no answer: {watch.noted()}", 3)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except KeyboardInterrupt:
        return _stop(child, "interrupted", INTERRUPTED)
    if status == -signal.SIGKILL:
        return _say(f"no answer: the system killed the work, most likely because {watch.noted(memory=True)}", 3)
    if status < 0:
        return _say(f"internal error: a library crashed ({signal.Signals(-status).name}); please report it", 4)
    return _say("interrupted", status) if status == INTERRUPTED else status


def _follow_parent(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(INTERRUPTED)


def _stop(child: int, message: str, status: int) -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(child, signal.SIGTERM)
        deadline = time.monotonic() + _GRACE
        while not os.waitpid(child, os.WNOHANG)[0]:
            if time.monotonic() > deadline:
                os.kill(child, signal.SIGKILL)
            time.sleep(0.01)
    return _say(message, status)


def _say(message: str, status: int) -> int:
    print("\r\x1b[K" * sys.stderr.isatty() + message, file=sys.stderr)
    return status
