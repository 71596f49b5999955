"""`precision="auto"`, and what is said when exact work takes long."""

from fractions import Fraction

import pytest

import smtmdp
from smtmdp.api import precision, solving
from smtmdp.base import clock

POND = """mdp const double luck; formula on = mod(7*x+3*y, 17) != 5 & (x<15 | y<15); formula there = x=15 & y=15;
module skater x : [0..15]; y : [0..15]; z : [0..2];
  [e] on -> 0.7 : (x'=min(x+1,15)) + 0.2 : (y'=min(y+1,15)) + 0.1 : (x'=max(x-1,0));
  [n] on -> 0.7 : (y'=min(y+1,15)) + 0.2 : (x'=min(x+1,15)) + 0.1 : (y'=max(y-1,0));
  [last] there & z=0 -> luck : (z'=1) + 1-luck : (z'=2);
  [end] !on & !(there & z=0) -> true;
endmodule rewards on : 1000; endrewards"""
BEST = "Pmax=? [ F z=1 ]"


@pytest.fixture
def pond(write):
    return write("pond.prism", POND)


@pytest.fixture
def costly(monkeypatch):
    monkeypatch.setattr(precision, "_CHEAP", 100)
    monkeypatch.setattr(precision, "_PER_EDGE", 0)


def test_a_cheap_answer_is_exact(pond):
    model = smtmdp.load(pond, "luck=1/2")
    assert smtmdp.solve(model, BEST, precision="auto").values == smtmdp.solve(model, BEST).values


@pytest.mark.parametrize("luck", ["1e-4", "1e-12", "1e-40"])
@pytest.mark.parametrize("query", [BEST, "Pmin=? [ F z=1 ]", "Rmax=? [ C ]"])
def test_a_costly_answer_has_nine_certified_digits(pond, costly, query, luck):
    model = smtmdp.load(pond, f"luck={luck}")
    result = smtmdp.check(model, smtmdp.solve(model, query, precision="auto"))
    assert result.lower <= smtmdp.solve(model, query).values[0] <= result.upper
    assert result.upper - result.lower <= result.lower * Fraction(1, 10**9)


def test_a_costly_frontier_is_enclosed_and_other_queries_stay_exact(pond, costly):
    model, terms = smtmdp.load(pond, "luck=1/2"), "Pmax=? [ F z=1 ], Pmax=? [ F x=15 & y=0 ]"
    assert smtmdp.solve(model, f"multi({terms})", precision="auto").precision == Fraction(1, 10**4)
    assert len(smtmdp.solve(model, f"multilex({terms})", precision="auto").values) == 2
    assert smtmdp.solve(model, "P<=1/2 [ F z=1 ]", precision="auto").verdict


def test_it_is_the_default_for_plain_text_alone(pond, costly, cli):
    words = ["solve", pond, BEST, "--const", "luck=1/2"]
    plain = cli(*words)
    assert " is between " in plain.out and "--exact gives it" in plain.out and not plain.err
    for flags in (["--exact"], ["--certificate", "c.json"], ["--epsilon", "0.1"]):
        exact = cli(*words, *flags)
        assert ", attained" in exact.out and exact.err.startswith("the value is between 0.")
    assert "values" in cli(*words, "--json").json
    assert "lower" in cli(*words, "--json", "--precision", "auto").json
    assert "a number or auto" in cli(*words, "--precision", "atuo").err


def test_a_timeout_repeats_the_interval(pond, costly, monkeypatch):
    monkeypatch.setattr(clock, "announce", lambda _: setattr(clock._active.get(), "deadline", 0))
    with pytest.raises(smtmdp.NoAnswer, match=r"in the phase .*; the value is between 0\..*precision=\"auto\""):
        smtmdp.solve(smtmdp.load(pond, "luck=1/2"), BEST, timeout=100)


@pytest.mark.parametrize("step, phase", [("arena_for", "arena"), ("write_certificate", "certificate")])
def test_a_lack_of_memory_names_its_phase_and_gives_no_idle_advice(pond, cli, monkeypatch, step, phase):
    def exhaust(*args, **keys):
        raise MemoryError

    monkeypatch.setattr(solving, step, exhaust)
    failed = cli("solve", pond, BEST, "--const", "luck=1/2", "--json")
    assert (failed.status, failed.err) == (3, f"no answer: the memory ran out in the phase '{phase}'\n")
