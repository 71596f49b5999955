import json
import os
import shlex
import sys
import time
from pathlib import Path

import pytest
from support.samples import EXAMPLES, GAMESHOW, NO, PARETO, ROOT, YES, needs

import smtmdp

CARELESS = f"{EXAMPLES / 'plugins.py'}:careless"
CORNER = 'multi(P{0}2/3 [ F "bike" ], P{0}2/3 [ F "board" ])'


def counts(report):
    return {key: report[key] for key in ("agreed", "disagreed", "declined", "crashed", "timeout") if report[key]}


@pytest.mark.parametrize("peer", ["smt", "sparse", "z3", pytest.param("cvc5", marks=needs("cvc5"))])
def test_sound_peers_agree(peer):
    assert counts(smtmdp.crosscheck(peer, random=25, seed=4)) == {"agreed": 25}


def test_a_case_file_is_run():
    report = smtmdp.crosscheck("z3", cases=ROOT / "tests/cases/named.jsonl")
    assert counts(report) == {"agreed": 34, "declined": 26}


def test_a_planted_fault_is_caught_shrunk_and_saved(cli):
    run = cli("crosscheck", "--against", CARELESS, "--random", 8, "--out", "out", "--json", "--workers", 1)
    assert run.status == 1 and run.json["disagreed"] > 0
    for found in run.json["disagreements"]:
        folder = Path(found["folder"])
        assert len(found["model"]["states"]) <= 2 < found["original"]["states"]
        query = (folder / "query.txt").read_text()
        checked = cli("check", folder / "model.json", folder / "certificate.json", "--query", query, "--json").json
        answers = json.loads((folder / "answers.json").read_text())
        assert checked["verdict"] == answers["ours"]["verdict"] and answers["ours"] != answers["theirs"]
    assert (
        cli("crosscheck", "--against", CARELESS, "--random", 8, "--out", "out", "--json", "--workers", 3).out == run.out
    )


@pytest.mark.parametrize(
    ("peer", "outcome"),
    [
        (lambda *_: None, "declined"),
        (lambda *_: 1 / 0, "crashed"),
        (lambda *_: os.kill(os.getpid(), 9), "crashed"),
        (lambda *_: sys.exit(0), "crashed"),
        (lambda *_: "maybe", "crashed"),
        (lambda *_: time.sleep(600), "timeout"),
    ],
)
def test_a_peer_that_gives_no_answer_is_no_disagreement(gameshow, peer, outcome):
    assert counts(smtmdp.crosscheck(peer, gameshow, YES, timeout=0.5 if outcome == "timeout" else 60)) == {outcome: 1}


@pytest.mark.parametrize(
    ("value", "outcome"), [(0.99999, "agreed"), (0.9, "disagreed"), ("0.99999", "disagreed"), (1, "agreed")]
)
def test_only_floats_get_a_tolerance(gameshow, value, outcome):
    report = smtmdp.crosscheck(lambda *_: {"verdict": True, "values": [value]}, gameshow, 'Pmax=? [ F "bike" ]')
    assert counts(report) == {outcome: 1}


@pytest.mark.parametrize(
    ("code", "outcome"),
    [
        ("print('thinking'); print('True')", "agreed"),
        ("print('unsupported')", "declined"),
        ("exit(2)", "declined"),
        ("exit(7)", "crashed"),
        ("print('hello')", "crashed"),
        ("import sys; print(open(sys.argv[1]).read().startswith('@type') and sys.argv[2].endswith('$(x)'))", "agreed"),
    ],
)
def test_the_command_protocol(gameshow, code, outcome):
    command = "cmd:" + shlex.join([sys.executable, "-c", code])
    assert counts(smtmdp.crosscheck(command, gameshow, YES + " // $(x)", peer_format="drn")) == {outcome: 1}


def test_a_peer_that_answers_nothing_is_not_passed_in_silence(cli):
    assert cli("crosscheck", "--against", "cmd:false", GAMESHOW, YES).out.startswith("The peer answered nothing")
    run = cli("crosscheck", "--against", "cmd:false", GAMESHOW, YES, "--json")
    assert run.json["answered"] == 0 and "answered nothing" in run.err


@pytest.mark.parametrize("query", [NO, PARETO])
def test_our_own_command_is_a_peer(cli, query):
    run = cli(
        "crosscheck",
        "--against",
        f"cmd:{shlex.quote(sys.executable)} -m smtmdp solve --json",
        GAMESHOW,
        query,
        "--json",
    )
    assert (run.status, counts(run.json), os.listdir()) == (0, {"agreed": 1}, [])


@pytest.mark.parametrize(
    "words", [["storm-exakt"], ["cmd:no-such-program"], ["missing.py:f"], ["z3", GAMESHOW], ["z3", GAMESHOW, "P"]]
)
def test_a_mistake_is_an_error_and_leaves_nothing(cli, words):
    assert (cli("crosscheck", "--against", *words).status, os.listdir()) == (2, [])


@needs("stormpy")
@pytest.mark.parametrize(("peer", "relation", "right"), [("storm", ">=", True), ("storm-exact", ">", False)])
def test_storm_s_wrong_verdicts_are_found_and_shrunk(gameshow, tmp_path, peer, relation, right):
    assert counts(smtmdp.crosscheck("storm-smt", gameshow, CORNER.format(relation))) == {"agreed": 1}
    (found,) = smtmdp.crosscheck(peer, gameshow, CORNER.format(relation), out=tmp_path)["disagreements"]
    assert found["original"]["ours"] == {"verdict": right} and len(found["model"]["states"]) < 6
    assert {"model.drn", "storm.props", "certificate.json"} <= set(os.listdir(found["folder"]))


@needs("stormpy")
def test_storm_is_caught_on_random_instances_and_declines_sure_objectives(gameshow):
    assert smtmdp.crosscheck("storm-exact", random=6)["disagreed"] > 0
    assert counts(smtmdp.crosscheck("storm", gameshow, YES)) == {"declined": 1}
    assert counts(smtmdp.crosscheck("storm-exact", gameshow, 'Pmin=? [ F "bike" | "board" & !"over" ]')) == {
        "agreed": 1
    }
