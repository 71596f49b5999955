"""The checker's passes and the solver's sweeps enclose what the plain recursion gives, in each arithmetic."""

import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

import smtmdp
from smtmdp.core.arena.build import build_arena
from smtmdp.core.checker import blocks, passes, words
from smtmdp.core.checker.enclosures import Enclosures
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.solver.deadlines.floats import Floats
from smtmdp.solver.deadlines.stage import Stage, stream_of
from smtmdp.solver.deadlines.whole import WholeNumbers

TOLERANCES = [mpq(1, 10**digits) for digits in (3, 11, 20, 35, 90)] + [mpq(0)]
TERMS = ['Pmax=? [ F<=%d "goal" ]', 'Pmin=? [ F<=%d "goal" ]', "Rmax=? [ C<=%d ]", "Rmin=? [ I=%d ]"]


def ring(generator, size, denominator, width=4):
    """Its states lead to a few of the next ones, so that changes travel slowly."""

    def row(state):
        successors = generator.sample(range(state - 1, state + width), generator.choice([1, 2, 2, 3, width]))
        cuts = [0, *sorted(generator.sample(range(1, denominator), len(successors) - 1)), denominator]
        return {
            f"s{t % size:02}": Fraction(b - a, denominator) for t, a, b in zip(successors, cuts, cuts[1:], strict=False)
        }

    actions = {f"s{s:02}": {f"a{i}": row(s) for i in range(generator.choice([1, 2, 3, 5]))} for s in range(size)}
    states = {
        name: {"actions": own, "labels": ["goal"] * (name == f"s{size // 2:02}")} for name, own in actions.items()
    }
    rewards = {name: Fraction(generator.randint(-9, 9), 7) for name in states}
    return smtmdp.from_dict({"initial": "s00", "states": states, "rewards": {"r": {"states": rewards}}})


def by_hand(model, term, steps):
    sign, goal = (-1 if "min" in term else 1), model.labels["goal"] if "goal" in term else ()
    paid = {state: sign * mpq(model.reward("r", state)) for state in model.states}
    rows = {s: [[(t, mpq(p)) for t, p in row.items()] for row in model.actions(s).values()] for s in model.states}
    values = paid if "I=" in term else {state: sign * (state in goal) for state in model.states}
    for _ in range(steps):
        best = {s: max(sum(p * values[t] for t, p in row) for row in own) for s, own in rows.items()}
        values = {s: values[s] if s in goal else best[s] + (paid[s] if "C<=" in term else 0) for s in rows}
    return values[model.initial] + term.startswith("Pmin")


def arena_of(model, query):
    return build_arena(data_of(model), parse_query(query, data_of(model)), deadlines=True)


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize(("denominator", "width"), [(10, 4), (10**17 + 3, 4), (1000, 19)])
def test_each_arithmetic_encloses_the_value_within_its_tolerance(term, denominator, width, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", 60)
    monkeypatch.setattr(blocks, "_TINY", 0)
    model = ring(random.Random(f"{term}{denominator}"), 30, denominator, width)
    arena, value = arena_of(model, term % 20), by_hand(model, term, 20)
    usable = np.ones(arena.choice_count, dtype=bool)
    stage = Stage(arena, usable)
    for tolerance in TOLERANCES:
        found = Enclosures(arena).enclose(usable, [mpq(1)], tolerance)
        assert found.low[0] <= value <= found.high[0] <= found.low[0] + tolerance
        swept = WholeNumbers(stage, [stream_of(stage, [mpq(1)])], tolerance).sweep()
        assert swept.low[0][0] <= value <= swept.high[0][0] <= swept.low[0][0] + tolerance
    swept = Floats(stage, [stream_of(stage, [mpq(1)])], mpq(0)).sweep()
    assert swept.low[0][0] <= value <= swept.high[0][0] <= swept.low[0][0] + 1e-11


def test_the_tolerances_above_call_for_every_arithmetic():
    def chosen(denominator):
        arena = arena_of(ring(random.Random(0), 10, denominator), TERMS[0] % 5)
        found = [words.rounded(arena, mpq(1), tolerance) for tolerance in TOLERANCES[:-1]]
        return ["long" if own.long else f"{type(own).__name__} {own.count}" for own in found]

    assert chosen(10) == ["Whole 1", "Whole 1", "Whole 2", "Whole 3", "Whole 6"]
    assert chosen(10**17 + 3) == ["Limbs 1", "Limbs 1", "Limbs 2", "Limbs 4", "long"]


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("denominator", [4, 10**8 + 1])
def test_leaps_keep_the_value_enclosed(term, denominator):
    model = ring(random.Random(f"{term} leaps"), 6, denominator)
    arena, value = arena_of(model, term % 251), by_hand(model, term, 251)
    usable = np.ones(arena.choice_count, dtype=bool)
    stage = Stage(arena, usable)
    for tolerance in TOLERANCES[:3]:
        found = Enclosures(arena).enclose(usable, [mpq(1)], tolerance)
        assert found.low[0] <= value <= found.high[0] <= found.low[0] + tolerance
        for arithmetic in (Floats, WholeNumbers):
            swept = arithmetic(stage, [stream_of(stage, [mpq(1)])], tolerance).sweep()
            assert swept.low[0][0] <= value <= swept.high[0][0]


def test_a_bound_of_ten_million_takes_few_passes_on_a_chain_with_a_period(monkeypatch):
    rows = {"a": {"b": "1/3", "c": "2/3"}, "b": {"a": 1}, "c": {"a": 1}}
    states = {name: {"actions": {"go": row}} for name, row in rows.items()}
    model = smtmdp.from_dict({"initial": "a", "states": states, "rewards": {"r": {"states": {"b": 3}}}})
    made, one_pass = [], passes.Passes._pass
    monkeypatch.setattr(passes.Passes, "_pass", lambda self, step: made.append(one_pass(self, step)))
    assert smtmdp.solve(model, "R=? [ C<=9999999 ]").values == [4999999]
    result = smtmdp.solve(model, "R=? [ C<=10000000 ]", precision=1e-9)
    assert result.lower <= 5000000 <= result.upper
    assert 0 < len(made) < 1000
