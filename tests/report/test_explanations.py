import csv
import json
import re
from fractions import Fraction
from itertools import pairwise

import pytest
from gmpy2 import mpq
from support.samples import GAMESHOW, PARETO, ROOT, YES, needs

import smtmdp
from smtmdp.base.rationals import brief
from smtmdp.referee.crosschecking.instances import random_instance
from smtmdp.report.explain import exactly
from smtmdp.report.sure import violation

CASES = [json.loads(line) for line in (ROOT / "tests/cases/rewards-ltl.jsonl").read_text().splitlines()]
COMMUTE = 'multi(A [ F "work" ], R{"time"}min=? [ F "work" ], Pmin=? [ F "train" ])'
NEARLY = 'P>=1 [ F<=90 "over" ]'


def solved(query, **options):
    """The answer on the model of the first case with this query."""
    model = next(case["model"] for case in CASES if case["query"] == query)
    return smtmdp.solve(smtmdp.load(model), query, **options)


@pytest.mark.parametrize(
    ("value", "beside", "text"),
    [
        (mpq(2, 3) ** 40, None, "~9.043772684e-8"),
        (1 - mpq(1, 10**40), None, "(1 - ~1.0e-40)"),
        (33 + mpq(1, 10**20), None, "(33 + ~1.0e-20)"),
        (mpq(1, 3) - mpq(1, 10**20), mpq(1, 3), "(1/3 - ~1.0e-20)"),
        (mpq(1, 3), mpq(1, 3), "1/3"),
    ],
)
def test_rounding_never_hides_a_difference(value, beside, text):
    assert brief(value, beside=beside) == text


def test_details_and_long_fractions_come_on_request(cli):
    plain, full = cli("solve", GAMESHOW, NEARLY).out, cli("solve", GAMESHOW, NEARLY, "--exact", "--verbose").out
    assert "<= (1 - ~1.6e-27)" in plain and not re.search("arena|Stopping", plain)
    assert f"<= {1 - Fraction(1, 2**89)}" in full and "arena" in full and "Stopping rule" in full
    assert "clean" not in cli("info", GAMESHOW).out and "clean" in cli("info", GAMESHOW, "--verbose").out


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ('multi(R{"time"}<33 [ F "work" ])', 'R{"time"} [ F "work" ] is at least 33, but must be less'),
        (
            'multi(A [ F "work" ], R{"time"}min=? [ F "work" ], P<=1/2 [ F "train" ])',
            'R{"time"} [ F "work" ] + 12 P [ F "train" ] is at least 45',
        ),
        ('multi(R{"gold"}max=? [ C ], R{"time"}<=10 [ C ])', 'R{"gold"} [ C ] - 2 R{"time"} [ C ] is at most 0'),
        ('multi(R{"gold"}max=? [ C ])', 'by repeating "dig" in "mine"'),
        ('multi(R{"time"}max=? [ F "work" ])', "can miss the target"),
        ('multi(R{"fuel"}min=? [ F "goal" ])', "= inf, since no strategy keeps it finite"),
        (COMMUTE, "the ray from (45, 0), closed, towards (inf, 0)"),
    ],
)
def test_rewards_are_explained_in_their_own_sense(query, words):
    assert words in str(solved(query))


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ('A [ F "over" ]', "false: some path violates the formula.\n  start, then for ever first"),
        ('E [ F "bike" ]', "true: some path satisfies the formula.\n  start -> first -> bike, whatever follows"),
        ("E [ F false ]", "false: no path satisfies"),
        ('multi(A [ F "over" ], A [ G !"board" ], P>0 [ F "bike" ])', 'A [ G !"board" ] cannot be met'),
        ('multi(A [ F "over" ], A [ G !"board" ])', "-> board, whatever follows"),
    ],
)
def test_a_sure_objective_fails_on_a_path(gameshow, query, words):
    assert words in str(smtmdp.solve(gameshow, query))


def test_a_certificate_about_paths_says_why_it_has_no_strategy(cli):
    cli("solve", GAMESHOW, "A [ G true ]", "--certificate", "c.json")
    assert "is about paths" in cli("strategy", GAMESHOW, "c.json").err


def test_terms_that_fail_only_together_are_not_blamed():
    model = smtmdp.explore("s", lambda s: {t: {t: 1} for t in ("ab" if s == "s" else s)}, labels=lambda s: [s])
    text = str(smtmdp.solve(model, 'multi(A [ F "a" ], A [ F "b" ])'))
    assert "Each A term can be met alone" in text and "One such path: s" in text


def test_each_path_shown_is_a_path_and_violates_parity():
    shown = 0
    for number in range(40):
        model = smtmdp.load(random_instance(3, number)[0])
        claim = smtmdp.solve(model, "A [ parity ]", engine="sparse")._checked
        if not claim.answer.verdict:
            path = violation(claim.arena, claim.outcomes[claim.proof][-1], 0)
            names = [model.states[state] for state in (*path.stem, *path.cycle, path.cycle[0])]
            assert names[0] == model.initial and max(map(model.priority, names[len(path.stem) :])) % 2
            assert all(any(t in row for row in model.actions(s).values()) for s, t in pairwise(names))
            shown += 1
    assert shown > 10


@needs("matplotlib")
def test_a_stored_frontier_is_exported_and_redrawn(cli, tmp_path):
    cli("solve", GAMESHOW, PARETO, "--certificate", "c.json")
    assert cli("check", GAMESHOW, "c.json", "--csv", "f.csv", "--plot", "f.svg").status == 0
    heading, first, _ = csv.reader((tmp_path / "f.csv").read_text().splitlines())
    assert heading[0] == 'Pmax [ F "bike" ]' and first == ["0.33333333333333333", "1", "false", "1/3", "1"]
    assert (tmp_path / "f.svg").exists() and cli("solve", GAMESHOW, YES, "--csv", "g.csv").status == 2


@needs("matplotlib")
def test_a_cost_has_its_own_axis_and_an_approximation_its_outer_bound():
    (axes,) = solved(COMMUTE).plot().axes
    assert axes.get_xlabel() == 'R{"time"}min [ F "work" ]' and axes.get_xlim()[1] == 48
    assert [[45, 0], [48, 0]] in [line.get_xydata().tolist() for line in axes.lines]
    rough = solved(COMMUTE, precision="1/10")
    assert "Outer bounds" in str(rough) and "outer bound" in [line.get_label() for line in rough.plot().axes[0].lines]


@needs("matplotlib")
def test_a_grid_shows_the_strategy_as_arrows():
    model = smtmdp.explore(
        (0, 0),
        lambda s: {"east": {(1, s[1]): 1}, "north": {(s[0], 1): 1}},
        labels=lambda s: {"goal": s == (1, 1), "$pit$": s == (0, 1)},
        variables=lambda s: {"x": s[0], "y": s[1]},
    )
    figure = smtmdp.draw(model, smtmdp.solve(model, 'Pmax=? [ !"$pit$" U "goal" ]'), grid="x,y")
    arrows = {
        arrow for q in figure.axes[0].collections if hasattr(q, "U") for arrow in zip(q.X, q.Y, q.U, q.V, strict=True)
    }
    assert figure._repr_png_()[1:4] == b"PNG"
    assert arrows == {(0, 0, 1, 0), (1, 0, 0, 1)}
    assert {'"goal"', '"$pit$"'} <= {text.get_text() for text in figure.legends[0].get_texts()}
    with pytest.raises(smtmdp.InputError, match='no variable "z"'):
        smtmdp.draw(model, grid="x,z")


def test_notebooks_get_tables(gameshow):
    result = smtmdp.solve(gameshow, YES)
    for shown in (gameshow, result, result.strategy):
        assert re.search(r"<table>.*<td[^>]*>pair2</td>", shown._repr_html_())


def test_an_awkward_bound_comes_with_its_decimal_unless_that_looks_like_the_threshold():
    assert exactly(mpq(4225, 128), beside=mpq(34)) == "4225/128 (about 33.0078125)"
    assert exactly(mpq(271, 1000), beside=mpq(271, 1000) + mpq(1, 10**12)) == "271/1000"


def test_a_certificate_for_another_query_is_not_blamed_on_the_model(cli):
    cli("solve", GAMESHOW, YES, "--certificate", "c.json")
    run = cli("check", GAMESHOW, "c.json", "--query", PARETO)
    assert run.status == 1 and "answers another query" in run.out and "--const" not in run.out
