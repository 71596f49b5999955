"""Explanations and pictures of long-run averages."""

import pytest

import smtmdp

WORK = "mdp module m x : [0..1]; y : [0..1]; [move] true -> (x'=1-x); [work] x=1 -> true; endmodule"
WORK += ' rewards "pay" [work] true : 1; [move] true : -1; endrewards'


@pytest.fixture
def field(write):
    return smtmdp.load(write("field.prism", WORK))


def test_a_refutation_says_what_cannot_recur(field):
    text = smtmdp.solve(field, "multi(A [ G F x=0 ], R>=1 [ S ])").explain()
    assert '"move" in "x=1,y=0" again and again' in text and "cannot stay for ever" in text


def test_finite_memory_is_put_down_to_the_right_terms(field):
    text = smtmdp.solve(field, "multi(Rmax=? [ S ], P>=1 [ G F x=0 ])").explain()
    assert "as an average together with P [ G F x=0 ] always is" in text


def test_a_frontier_goes_on_below_its_negative_vertices(field):
    result = smtmdp.solve(field, "multi(A [ G F x=0 ], Rmax=? [ S ], Smax=? [ x=0 ])")
    assert "the ray from (-1, 1/2), closed, towards (-inf, 1/2)" in result.explain()
    pytest.importorskip("matplotlib")
    assert result.plot().axes[0].get_xlim()[0] < -1


def test_a_patrol_is_drawn_as_the_strategy_and_not_as_its_fallback(field):
    pytest.importorskip("matplotlib")
    figure = smtmdp.draw(field, smtmdp.solve(field, "multi(A [ G F x=0 ], R>=0 [ S ])"), grid="x,y")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["start", "strategy"]


def test_an_average_that_no_run_has_is_shown_as_a_coin(write, cli):
    text = "mdp module m x : [0..2]; [] x=0 -> (x'=1); [] x=0 -> (x'=2); [] x>0 -> true; endmodule"
    path, query = write("fork.prism", text), "multi(S>=1/4 [ x=1 ], S>=3/4 [ x=2 ])"
    answer = cli("solve", path, query, "--engine", "sparse", "--certificate", "c.json").out
    assert "over a coin" in answer and ["1/4", "1", "0"] in [line.split() for line in answer.splitlines()]
    assert "S [ x=1 ] was between 0.0000 and 1.0000" in cli("simulate", path, "c.json", "--max-steps", 100).out
