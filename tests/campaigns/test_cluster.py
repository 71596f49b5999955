"""A real Dask cluster on loopback, whose scheduler lacks smtmdp and whose worker starts in another folder."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from support.samples import GAMESHOW, YES, needs

pytestmark = needs("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def dask(program, folder, *words, has_smtmdp):
    hide = "" if has_smtmdp else "import sys; sys.modules['smtmdp'] = None; "
    code = f"{hide}from distributed.cli.dask_{program} import main; main()"
    return running([sys.executable, "-c", code, *words, *LOOPBACK], cwd=folder, stderr=subprocess.DEVNULL)


def worker(address, folder, has_smtmdp=True):
    return dask("worker", folder, address, "--no-nanny", "--nthreads", 4, has_smtmdp=has_smtmdp)


def crosscheck(address, folder, peer, *words):
    command = [sys.executable, "-m", "smtmdp", "crosscheck", "--against", peer, *words, "--json"]
    return running([*command, "--scheduler", address], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


@pytest.fixture
def scheduler(tmp_path):
    file, deadline = tmp_path / "scheduler.json", time.monotonic() + 120
    with dask("scheduler", tmp_path, "--port", 0, "--scheduler-file", file, has_smtmdp=False) as process:
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        yield json.loads(file.read_text())["address"], process


def test_peers_run_on_a_worker_with_threads_in_another_folder(scheduler, tmp_path, cli):
    (address, _), elsewhere = scheduler, tmp_path / "elsewhere"
    elsewhere.mkdir()
    (tmp_path / "peer.sh").write_text("#!/bin/sh\ncat verdict.txt\n")
    (tmp_path / "peer.sh").chmod(0o755)
    (tmp_path / "verdict.txt").write_text("true\n")
    (tmp_path / "beside.py").write_text("VERDICT = True")
    (tmp_path / "peer.py").write_text("from beside import VERDICT\ndef answer(model, query): return VERDICT")
    with crosscheck(address, tmp_path, "z3", "--random", 24) as run:
        assert "the cluster has no workers" in run.stderr.readline()
        with worker(address, elsewhere):
            assert json.loads(run.communicate(timeout=120)[0])["agreed"] == 24
            for peer in ("cmd:./peer.sh", "peer.py:answer"):
                report = cli("crosscheck", "--against", peer, GAMESHOW, YES, "--scheduler", address, "--json").json
                assert report["agreed"] == 1


def test_a_broken_cluster_gets_one_clear_message(scheduler, tmp_path):
    address, process = scheduler
    with worker(address, tmp_path, has_smtmdp=False), crosscheck(address, tmp_path, "z3", "--random", 2) as run:
        assert "cannot import smtmdp" in run.communicate(timeout=120)[1] and run.returncode == 2
    with crosscheck(address, tmp_path, "z3", "--random", 2) as run:
        assert "the cluster has no workers" in run.stderr.readline()
        process.kill()
        errors = run.communicate(timeout=120)[1]
        assert run.returncode == 3 and "the cluster failed" in errors and "Traceback" not in errors
