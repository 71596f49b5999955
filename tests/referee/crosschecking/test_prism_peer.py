"""PRISM as a peer, and instances that are written for it."""

import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest
from support.samples import GAMESHOW, NO, ROOT

import smtmdp
from smtmdp.core.model.model import data_of
from smtmdp.referee.crosschecking.prism_models import prism_text
from smtmdp.referee.crosschecking.templates import Template

needs_prism = pytest.mark.skipif(not shutil.which("prism"), reason="PRISM is not on the path")
THIRD = 'multi(Pmax=? [ F "board" ], P>=1 [ F "bike" ])'
COST = 'R{"r"}min=? [ F "goal" ]'


def test_the_models_of_an_experiment_keep_their_values(write):
    models = [smtmdp.load(Template(COST).instance(0, 1, family)[0]) for family in ("leaks", "open-targets", "ties")]
    path = write("all.prism", prism_text(list(map(data_of, models))))
    for number, model in enumerate(models):
        assert smtmdp.solve(smtmdp.load(path, f"instance={number}"), COST).values == smtmdp.solve(model, COST).values


def test_what_prism_prints_is_read(gameshow, tmp_path, monkeypatch):
    lines = {
        "Result: 0.3333332 (+/- 1.0E-6 estimated; rel err 3.0E-6)": "agreed",
        "Result: 1/3 (exact) (~0.3333333333333333)": "agreed",
        "Result: Infinity": "disagreed",
        "Error: Iterative method did not converge within 10000 iterations.": "declined",
        "Error: Out of memory.": "crashed",
        "Goodbye.": "crashed",
    }
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(smtmdp.InputError, match="no command 'prism'"):
        smtmdp.crosscheck("prism", random=1)
    for line, outcome in lines.items():
        (tmp_path / "prism").write_text(f"#!/bin/sh\necho; echo 'Model checking: P'; echo '{line}'\n")
        (tmp_path / "prism").chmod(0o755)
        assert smtmdp.crosscheck("prism", gameshow, THIRD, workers=1)[outcome] == 1


def test_written_instances_have_certified_answers(cli):
    run = cli("crosscheck", "--write", "suite", "--random", 8, "--json")
    assert run.status == 0 and len(run.json["models"]) == 8
    for name in run.json["models"]:
        expected, query = Path("suite", name + ".props").read_text().splitlines()
        certificate = Path("suite", name).with_suffix(".certificate.json")
        (value,) = smtmdp.check(smtmdp.load(f"suite/{name}"), certificate, query=query).values
        written = expected.removeprefix("// RESULT: ").replace(".0", "")
        assert value == (float(written) if written == "Infinity" else Fraction(written))
    assert "not empty" in cli("crosscheck", "--write", "suite").err


def test_a_query_beyond_prism_is_written_as_it_is(cli):
    query = 'multi(A [ F "over" ], P>=1 [ F "bike" ])'
    assert cli("crosscheck", "--write", "one", GAMESHOW, query).status == 0
    assert Path("one/1-given.nm.props").read_text() == f"// RESULT: false\n{query}\n"
    run = cli("crosscheck", "--write", "two", GAMESHOW, NO)
    assert run.status == 3 and "priorities" in run.out


@needs_prism
def test_prism_agrees_where_iterations_converge():
    families = "infinite,long-chains,wide-choices"
    report = smtmdp.crosscheck("prism", random=8, ask=[COST.replace("min", "max")], families=families, workers=1)
    assert report["agreed"] == 8


@needs_prism
def test_prism_runs_a_written_test(tmp_path):
    report = smtmdp.crosscheck(write=tmp_path / "suite", random=1, ask=COST, families="wide-choices")
    model = tmp_path / "suite" / report["models"][0]
    done = subprocess.run(["prism", model, f"{model}.props", "-test"], capture_output=True, text=True, cwd=ROOT)
    assert re.search("Testing result: PASS", done.stdout)
