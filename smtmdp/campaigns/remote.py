"""What runs on a Dask worker.

Z3 is not safe to share between threads, and a peer that is forked while another thread is inside it hangs. So each
thread of a worker with several hands its tasks to a process of its own, which is this module as a program.
"""

import os
import pickle
import select
import subprocess
import sys
import threading
from contextlib import suppress

from smtmdp.base.errors import InputError, InternalError, NoAnswer, SmtmdpError
from smtmdp.campaigns.jobs import become_worker
from smtmdp.campaigns.plugins import describe

_IDLE = 10  # seconds without a task, after which a thread's process ends
_thread = threading.local()


def run(job: bytes, task: bytes, threads: int) -> bytes:
    """The pickled result of a task, or the pickled error that it raised."""
    if threads == 1:
        return _outcome(job, task)
    for _ in range(2):  # The process may have ended for being idle just now.
        if getattr(_thread, "process", None) is None:
            _thread.process = _start()
        process = _thread.process
        try:
            pickle.dump((job, task), process.stdin)
            process.stdin.flush()
            return bytes(pickle.load(process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            _thread.process = None
            process.kill()
            with suppress(OSError), process:  # This closes its pipes and reaps it.
                pass
    return pickle.dumps(NoAnswer("a worker died, perhaps for lack of memory; run the same command again to resume"))


def _start() -> "subprocess.Popen[bytes]":
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-m", __name__, str(os.getpid())]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _outcome(job: bytes, task: bytes) -> bytes:
    try:
        work = pickle.loads(job)
    except Exception as error:
        return pickle.dumps(InputError(f"a worker cannot load the campaign ({describe(error)}); install that there"))
    try:
        return pickle.dumps(work(pickle.loads(task)))
    except SmtmdpError as error:
        return pickle.dumps(error)
    except MemoryError:
        return pickle.dumps(NoAnswer("a worker's memory ran out; run the same command again to resume"))
    except Exception as error:
        return pickle.dumps(InternalError(f"on a worker: {describe(error)}"))


def _serve(parent: int) -> None:
    """The pipes move away from the standard streams, which a user's function may use."""
    become_worker(parent)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):
        while select.select([requests], [], [], _IDLE)[0]:
            pickle.dump(_outcome(*pickle.load(requests)), replies)
            replies.flush()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
