"""Shapes on which floats get lost. Where a goal has room, none of them may need an exact solution."""

import importlib.util
import random
from fractions import Fraction

import pytest
from support.samples import ROOT

import smtmdp
from smtmdp.solver.analysis.walk import SMALL, Walk
from smtmdp.solver.sparse import exact, master

_spec = importlib.util.spec_from_file_location("shapes", ROOT / "benchmarks/shapes.py")
shapes = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(shapes)

SURE = 'A [ F "done" ]'
MILLIONTH = Fraction(1, 10**6)


def build(name, size):
    return shapes.build(shapes.SHAPES[name](size, random.Random(f"0/{size}")))


@pytest.fixture
def floats_only(monkeypatch):
    """Exact evaluation is allowed only where collapsing end components has left next to nothing."""
    evaluate = exact.evaluate

    def guarded(quotient, *args):
        assert quotient.size <= SMALL
        return evaluate(quotient, *args)

    monkeypatch.setattr(exact, "evaluate", guarded)


@pytest.mark.parametrize("name", shapes.SHAPES)
def test_an_interval_and_thresholds_beside_it(name, floats_only):
    model = build(name, 200)
    best = smtmdp.solve(model, f'multi({SURE}, Pmax=? [ F "a" ])', precision=MILLIONTH)
    assert 0 <= best.upper - best.lower <= MILLIONTH and best.strategy.probabilities[0] >= best.lower
    assert smtmdp.solve(model, f'multi({SURE}, P>={best.lower - MILLIONTH} [ F "a" ])')
    assert not smtmdp.solve(model, f'multi(P>{min(best.upper + MILLIONTH, 1)} [ F "a" ])')
    assert smtmdp.solve(model, f'multi({SURE}, Rmin=? [ F "done" ], P>={best.lower / 2} [ F "a" ])', precision=1e-4)


@pytest.mark.parametrize("name", ["grid, slip 0.1, pits 0.15", "gamble, slip 1e-6, pits 0.2"])
def test_a_plateau_on_which_a_policy_can_dawdle_is_bounded(name, floats_only):
    assert smtmdp.solve(build(name, 2000), 'Pmax=? [ F "a" ]', precision=MILLIONTH).upper not in (1, Fraction(1, 2))


@pytest.mark.parametrize("beside", ["", ', P<=0.3 [ F "b" ]', ', P>=0.25 [ F "b" ]'])
@pytest.mark.parametrize("gamble", [False, True])
def test_an_interval_on_a_grid_that_is_one_end_component_needs_no_measure(gamble, beside, monkeypatch):
    model = shapes.build(shapes.grid(100, random.Random(0), Fraction(1, 3), pits=0, gamble=gamble))
    monkeypatch.setattr(Walk, "occupation", lambda _: pytest.fail("an exact measure was solved for"))
    near = smtmdp.solve(model, f'multi({SURE}, Pmax=? [ F "a" ]{beside})', precision=MILLIONTH)
    value = (Fraction(3, 4) if ">=" in beside else Fraction(1)) / (1 + gamble)
    assert near.lower < value <= near.upper <= near.lower + MILLIONTH


@pytest.mark.parametrize("name", ["queues", "ring", "chain", "leak 1e-12", "grid, slip 1/3, pits 0.1"])
@pytest.mark.parametrize(
    "term", ['Pmax=? [ F "a" ]', 'Pmin=? [ F "done" & !"a" & !"b" ]', 'Rmin=? [ F "done" ], P>=0.1 [ F "a" ]']
)
def test_an_interval_holds_the_exact_value(name, term):
    model, query = build(name, 64), f"multi({SURE}, {term})"
    near, value = smtmdp.solve(model, query, precision="1e-9"), smtmdp.solve(model, query).values[0]
    assert near.lower <= value <= near.upper <= near.lower + max(value, Fraction(1)) / 10**9


def test_an_approximate_frontier_encloses_the_exact_one():
    model, query = build("queues", 81), f'multi({SURE}, Pmax=? [ F "a" ], Rmin=? [ F "done" ])'
    near, sharp = smtmdp.solve(model, query, precision="1e-3"), smtmdp.solve(model, query)

    def inside(point, facets):
        return all(sum(w * x for w, x in zip(f.weights, point, strict=True)) <= f.bound for f in facets)

    assert len(near.points) > 2 and all(inside(point, sharp.facets) for point in near.points)
    assert all(inside(vertex.point, near.facets) for vertex in sharp.vertices)


def test_master_problems_do_not_grow_with_the_frontier(monkeypatch):
    widths, solve = [], master._solve
    monkeypatch.setattr(master, "_solve", lambda columns, *rest: widths.append(len(columns)) or solve(columns, *rest))
    circle = {t: {"a": Fraction(t * t, 10**4), "b": Fraction((100 - t) ** 2, 10**4)} for t in range(101)}
    rows = {
        t: {"a": (1 - row["b"]) / 2, "b": (1 - row["a"]) / 2, "lost": sum(row.values()) / 2}
        for t, row in circle.items()
    }
    result = smtmdp.solve(shapes.build(lambda _: rows), 'multi(Pmax=? [ F "a" ], Pmax=? [ F "b" ])')
    assert len(result.vertices) == 101 and max(widths) < 30


def test_a_mixture_is_one_coin_with_short_odds_and_then_tables():
    result = smtmdp.solve(build("grid, slip 0.1, pits 0.02", 100), 'multi(P>=0.31 [ F "a" ], P>=0.66 [ F "b" ])')
    parts = result.certificate["proof"]["witness"]["mixture"]
    assert all("table" in part and Fraction(part["weight"]).denominator <= 100 for part in parts)


def test_a_reward_that_needs_a_cycle_beside_a_probability(floats_only):
    model = build("grid, slip 0.1, pits 0.02", 400)
    assert smtmdp.solve(model, f'multi({SURE}, R>=1e6 [ C ], P>=0.9 [ F "a" ])').strategy.rule == "quota"


def test_graphs_decide_a_sure_probability(floats_only):
    model = build("grid, slip 0.1, pits 0.02", 400)
    assert smtmdp.solve(model, 'multi(P>=1 [ F "a" ], R<=200 [ F "done" ])')
    assert not smtmdp.solve(model, 'multi(P>=1 [ F "a" ], R<=38 [ F "done" ])')
