import runpy
from fractions import Fraction
from pathlib import Path

import pytest
from support.samples import ROOT, needs

import smtmdp
from smtmdp.exhaustive import counterexamples, pieces, request
from smtmdp.exhaustive.denial import Denial, script
from smtmdp.exhaustive.sinks import NotAboutSinks
from smtmdp.exhaustive.syntax import parse_claim
from smtmdp.referee.crosschecking.peers import decide_script
from smtmdp.solver.smt.encodings.formula import Formula

A, T0, T1 = "A [ parity ]", '[ F "t0" ]', '[ F "t1" ]'
THEOREM = f"clean & multi(P>p {T0}) => multi({A}, P>p {T0})"
NOT_STRICT = THEOREM.replace(">p", ">=p")
GAP = f"multi(P>0 {T0}) => multi(P>=1/4 {T0})"  # It takes three tosses in a row to get below 1/4.


def prove(claim, **options):
    return smtmdp.prove(claim, workers=1, **options)


def inner_states(report):
    return {name: state for name, state in report["counterexample"]["model"]["states"].items() if name[0] == "s"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"states": 4}, "4 inner states"),
        ({"states": 3, "lemmas": False}, "every real number"),
        ({"denominator": "any"}, "probabilities are any real numbers"),
        ({"thresholds": 3}, "every multiple of 1/3"),
    ],
)
def test_strict_thresholds_ignore_parity_in_clean_models(options, words):
    report = prove(THEOREM, **options)
    assert (report["holds"], report["vacuous"], report["method"]) == (True, False, "solver")
    assert words in report["covered"]


def test_a_second_target_puts_thresholds_on_a_grid():
    report = prove(f"clean & multi(P>p {T0}, P>q {T1}) => multi({A}, P>p {T0}, P>q {T1})")
    assert report["holds"] and (report["bounds"]["targets"], report["bounds"]["thresholds"]) == (2, 4)


def test_a_counterexample_is_saved_with_certificates_that_check(cli):
    run = cli("prove", NOT_STRICT, "--states", 3, "--json", "--workers", 1)
    found = run.json["counterexample"]
    assert (run.status, run.json["holds"], found["smallest"]) == (1, False, True)
    assert found["premises"] == {"clean_parity": True, "clean_targets": True}
    (state,) = inner_states(run.json).values()
    assert state["priority"] == 1 and sorted(map(sorted, state["actions"].values())) == [["none"], ["s0", "t0"]]
    assert found["thresholds"] == {"p": "1"}
    folder = Path(found["folder"])
    for ending, verdict in (("", True), ("-2", False)):
        query = (folder / f"query{ending}.txt").read_text()
        checked = cli("check", folder / "model.json", folder / f"certificate{ending}.json", "--query", query, "--json")
        assert checked.json["verdict"] is verdict
        assert list(folder.glob(f"picture{ending}.*"))


@pytest.mark.parametrize("options", [{}, {"denominator": 3, "choices": 1, "states": 2}, {"denominator": "any"}])
def test_a_counterexample_is_a_smallest_one(options):
    report = prove(GAP, **{"states": 5, **options})
    states = inner_states(report)
    assert len(states) == {2: 3, 3: 2, "any": 1}[options.get("denominator", 2)]
    assert all(len(state["actions"]) == 1 and state["priority"] == 0 for state in states.values())


def test_split_proofs_give_the_same_answers(monkeypatch):
    monkeypatch.setattr(pieces, "ALLOWANCE", 20_000)
    solved = []
    parts = pieces.Piece.parts
    monkeypatch.setattr(pieces.Piece, "parts", lambda *args: solved.append(args[0]) or parts(*args))
    assert len(inner_states(prove(GAP, states=3))) == 3
    assert {2, 3} <= {piece.states for piece in solved}


def test_a_timeout_reports_what_is_proved_and_the_run_resumes(cli, monkeypatch):
    solve = pieces.PieceSolver.__call__

    def stall(self, piece):
        if piece.states > 2:
            raise smtmdp.NoAnswer("the time ran out")
        return solve(self, piece)

    with monkeypatch.context() as patch:
        patch.setattr(pieces.PieceSolver, "__call__", stall)
        run = cli("prove", THEOREM, "--states", 3, "--json", "--workers", 1)
    assert (run.status, run.json["holds"], run.json["proved"]["states"]) == (3, None, 2)
    assert "at most 2 inner states" in run.json["covered"]
    again = cli("prove", THEOREM, "--states", 3, "--workers", 1)
    assert again.status == 0 and "resumed an earlier run with 2 finished tasks" in again.err
    with pytest.raises(smtmdp.NoAnswer, match="time ran out") as stop:
        prove(THEOREM, timeout=1e-9)
    assert stop.value.report["holds"] is None and "covered" not in stop.value.report


def test_a_larger_counterexample_is_kept_when_time_runs_out(monkeypatch):
    solve = pieces.PieceSolver.__call__

    def stall(self, piece):
        if piece.splits:
            raise smtmdp.NoAnswer("the time ran out")
        return {"status": pieces.OPEN} if piece.states == 2 else solve(self, piece)

    monkeypatch.setattr(pieces.PieceSolver, "__call__", stall)
    report = prove(GAP, states=3)
    assert (report["holds"], report["counterexample"]["smallest"], report["proved"]["states"]) == (False, False, 1)


def test_an_irrational_solution_decides_nothing():
    problem = request.Request(request.read_statement("p>1"), request.Bounds(1, 1, 1, 1, 2), True, None).problem()
    denial = Denial(Formula(), problem, 1)
    make, p = denial.formula.make, denial.thresholds["p"]
    denial.formula.require(make.Equals(make.Times(p, p), denial.formula.number(Fraction(1, 2))))
    assert pieces.outcome(denial) == {"status": pieces.OPEN}


@pytest.mark.parametrize("claim", [f"multi(P>p {T0}) & p>=1 => clean", 'E [ X "t0" ] & !E [ F "t0" ] => clean'])
def test_a_premise_that_never_holds_gives_a_warning(claim):
    with pytest.warns(smtmdp.SmtmdpWarning, match="premise never"):
        assert prove(claim, states=1)["vacuous"]


def test_a_counterexample_that_solve_denies_is_not_reported(monkeypatch):
    monkeypatch.setattr(counterexamples, "clean", lambda *_: False)
    with pytest.raises(smtmdp.InternalError, match="does not confirm"):
        prove(NOT_STRICT)


@pytest.mark.parametrize("solver", ["z3", pytest.param("cvc5", marks=needs("cvc5"))])
def test_another_solver_confirms_the_three_state_proof(solver):
    for claim, states, verdict in [(THEOREM, 3, "unsat"), (GAP, 2, "unsat"), (GAP, 3, "sat"), (NOT_STRICT, 2, "sat")]:
        problem = request.Request(
            request.read_statement(claim), request.Bounds(states, 2, 1, 2, 2), False, None
        ).problem()
        assert decide_script(solver, script(problem, claim, states)) == verdict


def test_the_formula_is_written_on_request(cli):
    assert cli("prove", THEOREM + " // |\n", "--encode", "claim.smt2", "--workers", 1).status == 0
    assert decide_script("z3", Path("claim.smt2").read_text()) == "unsat"
    assert "typed claim" in cli("prove", "engines-agree", "--encode", "claim.smt2").err


@pytest.mark.parametrize(
    "claim",
    [
        NOT_STRICT,
        f"multi({A}, P>=p {T0}) & q<p => multi({A}, P>q {T0})",
        f'multi({A}, P<=p {T0}) <=> multi({A}, P>=1-p [ G !"t0" ])',
        f"P>=p {T0} => multi({A}, P>=p {T0}) | !clean",
        f'multi({A}, P<=p {T0}) => multi({A}, P>=1-p [ F "none" ])',
    ],
)
def test_the_solver_and_the_enumerator_agree(claim, monkeypatch):
    def beyond(*_):
        raise NotAboutSinks

    by_solver = prove(claim, states=1, thresholds=1)
    monkeypatch.setattr(request, "sink_query", beyond)
    by_enumeration = prove(claim, states=1, thresholds=1)
    assert (by_solver["method"], by_enumeration["method"]) == ("solver", "enumeration")
    assert by_solver["holds"] == by_enumeration["holds"]


def test_costs_and_recurrent_terms_go_to_the_enumerator(cli):
    bounds = ["--states", 1, "--choices", 1, "--priorities", 1, "--workers", 1]
    run = cli("prove", 'P>=p [ F G "marked" ] => P>=p [ G F "marked" ]', *bounds)
    assert run.status == 0 and "holds on 12 models" in run.out and "12 models; to test them all takes" in run.err
    assert prove(f"Pmax>=1 [ F P>=1 {T0} ] => Pmax>=1 {T0}", states=1, choices=1)["method"] == "enumeration"
    report = prove("multi(R<=2*c [ C ]) => multi(R<2*c [ C ]) | c=0", states=1, choices=1, priorities=1)
    assert report["bounds"]["rewards"] == 1 and Fraction(report["counterexample"]["thresholds"]["c"]) > 0


def test_the_random_search_shrinks_what_it_finds_and_proves_nothing(cli):
    assert "--random N" in cli("prove", "memoryless-suffices", "--states", 8).err
    report = prove(NOT_STRICT.replace(">=p", ">=1"), states=8, random=200, seed=1)
    assert report["holds"] is False and len(inner_states(report)) <= 2
    run = cli("prove", THEOREM, "--states", 8, "--random", 3, "--json", "--workers", 1)
    assert (run.status, run.json["holds"], run.json["models"]) == (3, None, 3) and "covered" not in run.json


def test_each_premise_of_the_paper_is_needed():
    claims = [claim for _, claim, _ in runpy.run_path(ROOT / "benchmarks/claims.py")["paper_claims"]()]
    assert len(claims) == 7
    changes = [(1, "clean_parity", "clean_targets"), (3, "q<p", "q<=p"), (5, "q<=p", "true")]
    for row, premise, weaker in changes:
        assert prove(claims[row], states=1)["holds"]
        assert not prove(claims[row].replace(premise, weaker), states=1)["holds"]


def test_thresholds_are_linear_expressions():
    (question,) = parse_claim('multi(R{"r"}<=2*(p+1) [ C<=3 ], P > (p-q)/2 [ F[1,2] "t0" ])').questions
    values = {"p": Fraction(1), "q": Fraction(1, 3)}
    assert question.at(values) == 'multi(R{"r"}<=4 [ C<=3 ], P >1/3 [ F[1,2] "t0" ])'


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (f"Pmax=? {T0}", "replace '=\\?' with a bound"),
        (f"P>p*q {T0}", "not linear"),
        (f"P>1/p {T0}", "divided only by a number"),
        (f"claen => P>0 {T0}", "not 'claen'"),
        (f"multi(P>0 {T0} => clean", "expected '\\)'"),
        ('P>0 [ F "t0"', "expected ']'"),
        ('P>0 [ F "goal" ]', "goal"),
        (f"P>3/2 {T0}", "between 0 and 1"),
        (f"P>0 {T0} + 1 > 0", "linear expression"),
        ("", "no claim"),
    ],
)
def test_faults_in_a_claim_are_named(claim, words):
    with pytest.raises(smtmdp.InputError, match=words):
        prove(claim)


@pytest.mark.parametrize(
    ("claim", "options", "words"),
    [
        (THEOREM, {"states": 10**9}, "at most 100"),
        (THEOREM, {"thresholds": 0}, "whole number"),
        (THEOREM, {"random": 5, "denominator": "any"}, "no random search"),
        ('P>0 [ X "t0" ]', {"denominator": "any"}, "parity and reaching sinks"),
        ("engines-agree", {"thresholds": 4}, "typed claim"),
    ],
)
def test_options_that_do_not_fit_are_refused(claim, options, words):
    with pytest.raises(smtmdp.InputError, match=words):
        prove(claim, **options)
