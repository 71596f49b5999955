"""Run tasks on a Dask cluster. They travel as bytes, so that the scheduler needs no smtmdp."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from smtmdp.base.errors import InputError, NoAnswer, SmtmdpError, option, require_extra, shorten, warn
from smtmdp.base.version import VERSION
from smtmdp.campaigns.jobs import Job, Pool


def _entry_point() -> Callable[[bytes, bytes, str], bytes | str]:
    """A nested function is sent by value, so it can report on a worker that lacks our package."""

    def smtmdp_task(job: bytes, task: bytes, version: str) -> bytes | str:
        from distributed import get_worker

        worker = get_worker()
        try:
            from smtmdp.base.version import VERSION as INSTALLED
            from smtmdp.campaigns.remote import run
        except ImportError as error:
            return f"the worker {worker.address} cannot import smtmdp ({error})"
        if version != INSTALLED:
            return f"the worker {worker.address} has smtmdp {INSTALLED}"
        return run(job, task, worker.state.nthreads)

    return smtmdp_task


def _result(future: "Future[bytes | str]") -> Any:
    reply = future.result()
    if isinstance(reply, str):
        raise InputError(f"{shorten(reply, 200)}; install smtmdp {VERSION} on every worker")
    outcome = pickle.loads(reply)
    if isinstance(outcome, SmtmdpError):
        raise outcome
    return outcome


@contextmanager
def _without_log() -> Iterator[None]:
    """Dask's client logs tracebacks for the failures that we report in one line."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


@contextmanager
def cluster_pool(job: Job, address: str) -> Iterator[Pool]:
    name = option("--scheduler", "scheduler")
    distributed = require_extra("distributed", "cluster", name)
    try:
        packed = require_extra("cloudpickle", "cluster", name).dumps(job)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"the function cannot be sent to a cluster: {shorten(error, 200)}") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{name} {shorten(address)}: cannot connect ({shorten(error, 100)})") from None
    had_workers = True

    def watch() -> None:
        nonlocal had_workers
        if client.status != "running":
            raise ConnectionError("the connection to the scheduler is lost")
        has_workers = bool(client.nthreads())
        if had_workers and not has_workers:
            warn(f"the cluster has no workers, so the campaign waits; start one with: dask worker {shorten(address)}")
        had_workers = has_workers

    with _without_log(), client:
        executor, entry = client.get_executor(pure=False), _entry_point()

        def submit(task: Any) -> "Future[Any]":
            return executor.submit(entry, packed, pickle.dumps(task), VERSION)

        try:
            watch()
            yield Pool(submit, max(64, 4 * sum(client.nthreads().values())), _result, watch)
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            cause = "the connection is lost" if isinstance(error, OSError | CancelledError) else shorten(error, 100)
            raise NoAnswer(f"the cluster failed ({cause}); run the same command again to resume") from None
