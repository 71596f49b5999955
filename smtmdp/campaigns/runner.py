"""Run a campaign's tasks on local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from smtmdp.base import clock
from smtmdp.base.errors import InputError, NoAnswer, SmtmdpWarning, require_extra, shorten
from smtmdp.base.limits import current_limits, limits
from smtmdp.campaigns.isolation import exit_with_peers
from smtmdp.campaigns.journal import Journal

Submit = Callable[[Any], "Future[Any]"]


@dataclass(frozen=True)
class _Job:
    work: Callable[[Any], Any]
    limits: Mapping[str, int] = field(default_factory=current_limits)

    def __call__(self, task: Any) -> Any:
        with limits(**self.limits), clock.quiet():
            return self.work(task)


class Runner:
    """A task's result depends on the task alone, so it does not matter where, when or how often it runs."""

    def __init__(self, submit: Submit, window: int, journal: Journal) -> None:
        self._submit, self._window, self._journal = submit, window, journal

    def run(self, tasks: Sequence[Any], what: str) -> list[Any]:
        """The tasks' results, in the tasks' order."""
        results = self._journal.results
        todo = [task for task in tasks if str(task) not in results]
        waiting, done = iter(todo), len(tasks) - len(todo)
        running: dict[Future[Any], Any] = {}
        while done < len(tasks):
            clock.tick(f"{done:,} of {len(tasks):,} {what}")
            running |= {self._submit(task): task for task in islice(waiting, self._window - len(running))}
            for future in wait(running, 1, FIRST_COMPLETED).done:
                self._journal.record(str(running.pop(future)), future.result())
                done += 1
        return [results[str(task)] for task in tasks]


@contextmanager
def runner_for(
    work: Callable[[Any], Any], journal: Journal, workers: int | None, scheduler: str | None
) -> Iterator[Runner]:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers is a positive number of local processes; a cluster has its own")
    with _cluster(_Job(work), scheduler) if scheduler else _local(_Job(work), workers or _cores()) as (submit, window):
        yield Runner(submit, window, journal)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_job: _Job  # of this worker process; forking hands it over, so that it need not be picklable


def _start_worker(job: _Job, parent: int) -> None:
    global _job
    _job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, exit_with_peers)
    warnings.simplefilter("ignore", SmtmdpWarning)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        exit_with_peers()

    threading.Thread(target=follow_parent, daemon=True).start()


def _run_in_worker(task: Any) -> Any:
    return _job(task)


@contextmanager
def _local(job: _Job, workers: int) -> Iterator[tuple[Submit, int]]:
    if not hasattr(os, "fork"):
        raise InputError("campaigns need Linux or macOS")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker, (job, os.getpid()))
    try:
        yield (lambda task: pool.submit(_run_in_worker, task)), 4 * workers
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
            process.join(0.5)
            process.kill()
        if isinstance(error, BrokenProcessPool):
            raise NoAnswer("a worker died, perhaps for lack of memory; run the same command again to resume") from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(job: _Job, address: str) -> Iterator[tuple[Submit, int]]:
    distributed = require_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {shorten(address)}: cannot connect ({shorten(error, 100)})") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield (lambda task: executor.submit(job, task)), max(64, 4 * sum(client.nthreads().values()))
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise NoAnswer(
                f"the cluster failed ({shorten(error, 100)}); run the same command again to resume"
            ) from None
