"""A campaign's work as it is handed to another process, and how such a process is set up."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from smtmdp.base import clock
from smtmdp.base.errors import SmtmdpWarning
from smtmdp.base.limits import current_limits, limits
from smtmdp.campaigns.isolation import exit_with_peers


@dataclass(frozen=True)
class Job:
    work: Callable[[Any], Any]
    limits: Mapping[str, int] = field(default_factory=current_limits)

    def __call__(self, task: Any) -> Any:
        with limits(**self.limits), clock.quiet():
            return self.work(task)


@dataclass(frozen=True)
class Pool:
    """Where tasks run. `window` of them are submitted at a time, and `on_idle` is called while none ends."""

    submit: Callable[[Any], "Future[Any]"]
    window: int
    result: Callable[["Future[Any]"], Any] = Future.result
    on_idle: Callable[[], None] = lambda: None


def become_worker(parent: int) -> None:
    """From now on this process is quiet, leaves Ctrl-C to its parent, and ends with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, exit_with_peers)
    warnings.simplefilter("ignore", SmtmdpWarning)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        exit_with_peers()

    threading.Thread(target=follow_parent, daemon=True).start()
