import json
import os
import pty
import select
import signal
import subprocess
import sys

import pytest
from support.samples import GAMESHOW, NO, PARETO, YES

import smtmdp
from smtmdp.api import solving
from smtmdp.base import files
from smtmdp.core.certificate.answers import Answer

PROGRAM = [sys.executable, "-m", "smtmdp"]


def patched(code, *words):
    """The program, after running some code in its process."""
    return [
        sys.executable,
        "-c",
        f"import os, sys, time\n{code}\nfrom smtmdp.cli.main import run\nrun()",
        *map(str, words),
    ]


def hanging(*words, body="time.sleep(600)"):
    code = (
        f"import smtmdp.api.solving\ndef stuck(*args, **keys):\n print('stuck', file=sys.stderr, flush=True); {body}\n"
    )
    return patched(code + "smtmdp.api.solving.arena_for = stuck", "solve", GAMESHOW, YES, *words)


@pytest.mark.parametrize(("query", "verdict"), [(YES, True), (NO, False)])
def test_solve_and_check_answer_with_status_0(cli, query, verdict):
    solved = cli("solve", GAMESHOW, query, "--json", "--certificate", "c.json.gz")
    checked = cli("check", GAMESHOW, "c.json.gz", "--json", "--query", query)
    assert (solved.status, solved.json["verdict"], solved.err) == (0, verdict, "")
    assert (checked.status, checked.json["valid"], checked.json["verdict"], checked.json["query"]) == (
        0,
        True,
        verdict,
        query,
    )


def test_plain_output_gives_the_reason_in_the_model_s_names(cli):
    lines = cli("solve", GAMESHOW, NO).out.split("\n")
    assert lines[0].startswith("false") and 'rules out "green" in "first"' in lines[1] and 'from "first"' in lines[2]
    assert "is at least 1/3, but must be at most 1/5" in cli("solve", GAMESHOW, 'multi(P<=0.2 [ F "board" ])').out
    assert 'P [ F "board" ] >= 5/6' in cli("solve", GAMESHOW, YES).out
    assert "the segment from (1/3, 1), open, to (2/3, 2/3), closed" in cli("solve", GAMESHOW, PARETO).out


def test_an_invalid_certificate_has_status_1(cli):
    cli("solve", GAMESHOW, YES, "--certificate", "c.json")
    rejected = cli("check", GAMESHOW, "c.json", "--query", NO, "--json")
    assert (rejected.status, rejected.json["valid"], rejected.json["rule"]) == (1, False, "claim")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "missing.json", YES], "missing.json: cannot be read: No such file"),
        (["solve", GAMESHOW, "all.props"], "all.props: cannot be read"),
        (["solve", GAMESHOW], "give a QUERY or a property file"),
        (["solve", GAMESHOW, "Pmax=?", "[", "F"], "single quotes"),
        (["solve", GAMESHOW, YES, "--timeout", "-1"], "positive number"),
        (["solve", GAMESHOW, YES, "--const", "N=1"], "only PRISM-language and JANI"),
        (["solve", GAMESHOW, YES, "--certificate", "no/c.json"], "no such folder"),
        (["solve", "m.json", YES, "--certificate", "m.json"], "would overwrite an input"),
        (["check", GAMESHOW, GAMESHOW], '"format": "smtmdp-certificate", not "smtmdp-model"'),
        (["convert", GAMESHOW, "m.prism"], "writes .json"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, write, words, message):
    write("m.json", GAMESHOW.read_text())
    refused = cli(*words)
    assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1) and message in refused.err


def test_a_wrong_answer_of_ours_is_caught_before_it_is_printed(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(solving, "answer_query", lambda *_: (Answer(False), ()))
    fault = cli("solve", GAMESHOW, YES, "--certificate", "c.json")
    assert (fault.status, fault.out, list(tmp_path.iterdir())) == (4, "", []) and "rejected our own" in fault.err


def test_info_and_stats(cli):
    facts = cli("info", GAMESHOW, "--json").json
    assert [facts[key] for key in ("states", "choices", "transitions", "end_components", "clean")] == [
        6,
        9,
        15,
        3,
        True,
    ]
    assert facts["priorities"] == {"0": 3, "1": 3} and len(facts["winning_region"]) == 6
    assert "no, for the targets" in cli("info", GAMESHOW, "--targets", "bike").out
    assert {"reading", "arena", "search", "checking"} <= cli("solve", GAMESHOW, YES, "--stats", "--json").json[
        "seconds"
    ].keys()


def test_a_failed_write_leaves_the_old_file(write, tmp_path):
    old = write("a.json", "old")
    with pytest.raises(smtmdp.InputError, match="cannot be written"):
        files.write_all({old: "new", tmp_path / "no/b.json": "new"})
    assert old.read_text() == "old" and list(tmp_path.iterdir()) == [old]


def test_check_needs_no_solver_and_small_queries_no_heavy_library(tmp_path):
    def without(modules, *words):
        code = f"sys.modules.update(dict.fromkeys({modules!r}))"
        return subprocess.run(patched(code, *words), capture_output=True, text=True, cwd=tmp_path)

    heavy = ["scipy", "llvmlite", "networkx", "matplotlib", "stormpy", "spot", "distributed"]
    for query in (YES, NO, PARETO):
        assert without(heavy, "solve", GAMESHOW, query, "--certificate", "c.json").returncode == 0
        assert without([*heavy, "z3", "pysmt"], "check", GAMESHOW, "c.json").stdout.startswith("valid")
    assert without(heavy, "info", GAMESHOW.with_suffix(".prism")).returncode == 0


def test_a_timeout_ends_work_that_never_returns():
    done = subprocess.run(hanging("--timeout", 1), capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (3, "") and "time ran out in the phase 'arena'" in done.stderr


@pytest.mark.parametrize(("number", "status", "words"), [(9, 3, "memory"), (11, 4, "SIGSEGV")])
def test_a_killed_or_crashed_library_gets_a_message(number, status, words):
    done = subprocess.run(hanging(body=f"os.kill(os.getpid(), {number})"), capture_output=True, text=True, timeout=60)
    assert done.returncode == status and words in done.stderr


def test_ctrl_c_is_clean():
    process = subprocess.Popen(hanging(), stderr=subprocess.PIPE, text=True, start_new_session=True)
    assert process.stderr.readline() == "stuck\n"
    os.killpg(process.pid, signal.SIGINT)
    assert (process.communicate(timeout=60)[1], process.returncode) == ("interrupted\n", 130)


def test_progress_shows_on_a_terminal_and_is_erased():
    reader, writer = pty.openpty()
    done = subprocess.run(
        [*PROGRAM, "solve", GAMESHOW, YES, "--json"], stdout=subprocess.PIPE, stderr=writer, timeout=60
    )
    shown = b""
    while select.select([reader], [], [], 0.2)[0]:
        shown += os.read(reader, 1 << 16)
    assert json.loads(done.stdout)["verdict"] and b"] search" in shown and shown.endswith(b"\r\x1b[K")
