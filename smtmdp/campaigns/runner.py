"""Run a campaign's tasks on local processes or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from typing import Any

from smtmdp.base import clock
from smtmdp.base.errors import InputError, NoAnswer, option, plural, warn
from smtmdp.campaigns.cluster import cluster_pool
from smtmdp.campaigns.jobs import Job, Pool, become_worker
from smtmdp.campaigns.journal import Journal


class Runner:
    """A task's result depends on the task alone, so it does not matter where, when or how often it runs."""

    def __init__(self, pool: Pool, journal: Journal) -> None:
        self._pool, self._journal = pool, journal

    def run(self, tasks: Sequence[Any], what: str, until: Callable[[Any], object] = lambda _: False) -> list[Any]:
        """The tasks' results, in the tasks' order, up to the first of which `until` holds."""
        pool, results = self._pool, self._journal.results
        todo = [task for task in tasks if str(task) not in results]
        waiting, done = iter(todo), len(tasks) - len(todo)
        running: dict[Future[Any], Any] = {}
        ordered: list[Any] = []
        while len(ordered) < len(tasks):
            following = str(tasks[len(ordered)])
            if following in results:
                ordered.append(results[following])
                if until(ordered[-1]):
                    break
                continue
            clock.tick(f"{done:,} of {len(tasks):,} {what}")
            running |= {pool.submit(task): task for task in islice(waiting, pool.window - len(running))}
            finished = wait(running, 1, FIRST_COMPLETED).done
            if not finished:
                pool.on_idle()
            for future in finished:
                self._journal.record(str(running.pop(future)), pool.result(future))
                done += 1
        for future in running:
            future.cancel()
        return ordered


@contextmanager
def runner_for(
    work: Callable[[Any], Any], journal: Journal, workers: int | None, scheduler: str | None
) -> Iterator[Runner]:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError(
            f"{option('--workers', 'workers')} is a positive number of local processes; a cluster has its own"
        )
    if journal.results:
        done = plural(len(journal.results), "finished task")
        warn(f"resumed an earlier run with {done}; to start afresh, delete {journal.path}")
    with cluster_pool(Job(work), scheduler) if scheduler else _local(Job(work), workers or cores()) as pool:
        yield Runner(pool, journal)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_job: Job  # of this worker process; forking hands it over, so that it need not be picklable


def _start_worker(job: Job, parent: int) -> None:
    global _job
    _job = job
    become_worker(parent)


def _run_in_worker(task: Any) -> Any:
    return _job(task)


@contextmanager
def _local(job: Job, workers: int) -> Iterator[Pool]:
    if not hasattr(os, "fork"):
        raise InputError("campaigns need Linux or macOS")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker, (job, os.getpid()))
    try:
        yield Pool(lambda task: pool.submit(_run_in_worker, task), 4 * workers)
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
