import subprocess
import sys

import pytest
from support.samples import EXAMPLES, NAMED, PARETO, REWARDS, ROOT, cases, needs, small_model

import smtmdp
from smtmdp.referee.crosschecking.peers import decide_script

SOLVERS = ["z3", pytest.param("cvc5", marks=needs("cvc5"))]


def satisfiable(solver, model, query):
    """The answers whose formula has a model."""
    verdicts = {answer: decide_script(solver, smtmdp.encode(model, query, no=not answer)) for answer in (True, False)}
    assert set(verdicts.values()) <= {"sat", "unsat"}
    return [answer for answer, verdict in verdicts.items() if verdict == "sat"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", [case for case in NAMED if "=?" not in case["query"]], ids=lambda case: case["name"])
def test_the_script_is_satisfiable_as_the_verdict_says(case, solver):
    assert satisfiable(solver, smtmdp.load(case["model"]), case["query"]) == [case["answer"]["verdict"]]


@needs("spot")
def test_rewards_and_promises_are_encoded_both_ways():
    for case in [case for case in REWARDS if "=?" not in case["query"]][::5]:
        found = satisfiable("z3", smtmdp.load(case["model"]), case["query"])
        assert found == [case["answer"]["verdict"]], case["name"]


def test_no_promise_is_kept_by_getting_stuck():
    model = small_model(
        s=(0, ["b"], {"wait": {"s": 1}, "go": {"t": 1}}),
        t=(0, ["a", "b"], {"on": {"u": 1}}),
        u=(0, [], {"back": {"s": 1}}),
    )
    assert satisfiable("z3", model, 'multi(P>=1 [ G F "a" ], P>=1 [ F G "b" ])') == [False]


@pytest.mark.parametrize(
    "query", ['P>=1/2 [ F "bike" ]', 'P<=1 [ F "bike" ]', 'E [ F "bike" ]', 'E [ G "bike" ]', 'A [ F "over" ]']
)
def test_a_bare_query_speaks_of_all_strategies(gameshow, query):
    assert satisfiable("z3", gameshow, query) == [smtmdp.solve(gameshow, query).verdict]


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


def test_averages_are_encoded_and_refuted_where_one_bound_step_does():
    asked = [case for case in cases(ROOT / "tests/cases/averages.jsonl") if "=?" not in case["query"]][::2]
    refuted = 0
    for case in asked:
        model, query, verdict = smtmdp.load(case["model"]), case["query"], case["answer"]["verdict"]
        if "A [" in query or "G F" in query or "F G" in query:
            assert decide_script("z3", smtmdp.encode(model, query)) == ("sat" if verdict else "unsat"), query
        else:
            assert satisfiable("z3", model, query) == [verdict], query
            refuted += not verdict
    assert refuted


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (PARETO, "with a bound"),
        ('multi(P>0 [ F P>1/2 [ F "bike" ] ])', "nested operator"),
        ('multi(A [ parity ], S>=1/2 [ "bike" ])', "long-run average"),
    ],
)
def test_what_has_no_formula_is_refused_by_name(gameshow, query, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.encode(gameshow, query, no=True)
