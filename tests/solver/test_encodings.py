import subprocess
import sys

import pytest
from support.samples import EXAMPLES, NAMED, PARETO, ROOT, needs, small_model

import smtmdp
from smtmdp.referee.crosschecking.peers import decide_script

SOLVERS = ["z3", pytest.param("cvc5", marks=needs("cvc5"))]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", [case for case in NAMED if "=?" not in case["query"]], ids=lambda case: case["name"])
def test_the_script_is_satisfiable_as_the_verdict_says(case, solver):
    script = smtmdp.encode(smtmdp.load(case["model"]), case["query"])
    assert decide_script(solver, script) == ("sat" if case["answer"]["verdict"] else "unsat")


def test_the_published_scripts_are_current_and_solve(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "write_encodings.py", tmp_path], check=True)
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_text() for path in (ROOT / "encodings").glob("*.smt2")}
    assert {name for name, text in written.items() if decide_script("z3", text) != "sat"} == {"gameshow-no.smt2"}
    assert not list((ROOT / "encodings").glob("*.py"))


@pytest.mark.parametrize("solver", SOLVERS)
def test_names_stay_text_in_a_script(solver):
    name = "é|\n(assert false)\r(assert false) ;"
    model = small_model(name, **{name: (0, [name], {name: {name: 1}})})
    assert decide_script(solver, smtmdp.encode(model, f'multi(P>=1 [ F "{name}" ])')) == "sat"


@pytest.mark.parametrize("query", [PARETO, 'P>=1/2 [ F "bike" ]'])
def test_only_thresholds_inside_multi_are_encoded(gameshow, query):
    with pytest.raises(smtmdp.InputError, match="bound"):
        smtmdp.encode(gameshow, query)
