"""Resuming after a kill, and running on a cluster."""

import json
import os
import select
import signal
import subprocess
import sys
import time

import pytest
from support.samples import needs

# It logs each model's first query with its process, and waits at the 60th until the file "go" exists.
CLAIM = """
import os, time
import smtmdp

def logged(model, query):
    print("This must not reach the report.")
    if query.thresholds == (0,) and query.strict == (False,):
        with open({log!r}, "a") as log:
            print(os.getpid(), smtmdp.to_dict(model), file=log)
        while len(open({log!r}).readlines()) >= 60 and not os.path.exists({go!r}):
            time.sleep(0.05)
    return True
"""
BOUNDS = ["--states", "2", "--choices", "2", "--priorities", "2", "--denominator", "1"]
MODELS = 172


@pytest.fixture
def campaign(tmp_path):
    (tmp_path / "claim.py").write_text(CLAIM.format(log=str(tmp_path / "log"), go=str(tmp_path / "go")))
    (tmp_path / "log").touch()
    started = []

    def start(*words):
        command = (
            [sys.executable, "-m", *words]
            if words[0].startswith("distributed")
            else [sys.executable, "-m", "smtmdp", "prove", "claim.py:logged", *BOUNDS, "--json", *words]
        )
        with (tmp_path / "errors").open("a") as errors:
            started.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def logged(folder):
    return [line.split(" ", 1) for line in (folder / "log").read_text().splitlines()]


def report_of(process):
    report = json.loads(process.communicate(timeout=120)[0])
    return process.returncode, report["holds"], report["models"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_campaign_resumes_with_nothing_lost_or_counted_twice(campaign, tmp_path, how):
    first = campaign("--workers", "1")
    wait_for(lambda: len(logged(tmp_path)) >= 60)
    first.send_signal(how)
    first.communicate(timeout=60)  # The workers hold the pipe, so this also waits for them to end.
    assert first.returncode == (130 if how == signal.SIGINT else -how)
    (journal,) = (tmp_path / "prove-out").iterdir()
    journal.write_bytes(journal.read_bytes() + b'["((2, 2), 0, 40)", {"mod')
    (tmp_path / "go").touch()
    assert report_of(campaign("--workers", "2")) == (0, True, MODELS)
    assert len({model for _, model in logged(tmp_path)}) == MODELS <= len(logged(tmp_path)) < MODELS + 45
    assert not (tmp_path / "prove-out").exists()
    assert (tmp_path / "errors").read_text().count("resumed an earlier run") == 1


def test_ctrl_c_ends_a_hanging_peer_too(tmp_path):
    os.mkfifo(tmp_path / "alive")
    peer = "cmd:sh -c 'exec > alive; echo started; sleep 600'"
    command = [sys.executable, "-m", "smtmdp", "crosscheck", "--against", peer, "--random", "1", "--timeout", "600"]
    process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    with open(tmp_path / "alive") as alive:
        assert alive.readline() == "started\n"
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate(timeout=60)[1] and process.returncode == 130
        assert select.select([alive], [], [], 60)[0] and alive.read() == ""


@needs("distributed")
def test_a_cluster_survives_the_loss_of_a_worker(campaign, tmp_path):
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    campaign("distributed.cli.dask_scheduler", *loopback, "--port", "0", "--scheduler-file", "scheduler.json")
    wait_for(lambda: (tmp_path / "scheduler.json").exists() and (tmp_path / "scheduler.json").read_text().endswith("}"))
    address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
    workers = [
        campaign("distributed.cli.dask_worker", address, *loopback, "--no-nanny", "--nthreads", "1") for _ in range(2)
    ]
    run = campaign("--scheduler", address)
    wait_for(lambda: len(logged(tmp_path)) >= 60)
    os.kill(victim := int(logged(tmp_path)[59][0]), signal.SIGKILL)
    (tmp_path / "go").touch()
    assert report_of(run) == (0, True, MODELS) and victim in [worker.pid for worker in workers]
