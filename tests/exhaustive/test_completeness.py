"""What "holds" rests on: the formula misses no counterexample."""

import runpy
from itertools import permutations, product
from random import Random
from types import SimpleNamespace

import pytest
import z3
from support.samples import ROOT

from smtmdp.exhaustive.bench import Bench
from smtmdp.exhaustive.denial import Denial
from smtmdp.exhaustive.enumeration import Bounds
from smtmdp.exhaustive.pieces import solver_for
from smtmdp.exhaustive.request import Request, read_statement
from smtmdp.exhaustive.sampling import random_shape
from smtmdp.exhaustive.syntax import HALVES
from smtmdp.solver.smt.encodings.formula import Formula

script = SimpleNamespace(**runpy.run_path(ROOT / "benchmarks/completeness.py"))
A, T0, T1 = "A [ parity ]", '[ F "t0" ]', '[ F "t1" ]'
WEAK, STRICT = f"multi({A}, P>=p {T0})", f"multi({A}, P>p {T0})"
TWO_STATES = Bounds(2, 2, 1, 2, 2)


def random_shapes(bounds, count):
    return [random_shape(bounds, Random(number)) for number in range(count)]


def assert_agreement(statements, bounds, shapes, **options):
    verdicts = set()
    for case, verdict, found in script.compare(statements, bounds, shapes, **options):
        assert found == [verdict], case
        verdicts.add(verdict)
    assert verdicts == {True, False}


def test_on_enumerated_models_exactly_the_formula_of_the_verdict_has_a_solution():
    shapes = [shape for layer in TWO_STATES.layers() for batch in layer for shape in TWO_STATES.shapes(batch)]
    assert_agreement([WEAK, STRICT, f"multi(P>=p {T0})", *HALVES], TWO_STATES, Random(1).sample(shapes, 30))


OTHERS = [
    f"multi({A}, P<=p {T0})",
    f"P>=p {T0}",
    'multi(A [ F "t0" | "none" ], P>p [ G !"t0" ])',
    f'multi({A}, A [ G !"none" ], P>=p [ !"t0" U "t0" ])',
    'multi(A [ !parity ], P>=p [ F !"t0" ])',
    f"{A} <=> E {T0}",
]


@pytest.mark.parametrize(
    ("statements", "bounds", "count", "options"),
    [
        (OTHERS, Bounds(3, 2, 1, 3, 2), 5, {}),
        ([WEAK], Bounds(3, 3, 1, 4, 3), 15, {}),
        ([WEAK, STRICT], TWO_STATES, 8, {"any_probability": True}),
        ([f"multi({A}, P>=p {T0}, P>=q {T1})", f"multi({A}, P>p {T0}, P<=q {T1})"], Bounds(2, 2, 2, 3, 2), 3, {}),
    ],
    ids=["other queries", "attempts", "real probabilities", "two targets"],
)
def test_likewise_on_random_models(statements, bounds, count, options):
    assert_agreement(statements, bounds, random_shapes(bounds, count), **options)


def renamings(shape, choices):
    for others in permutations(range(1, len(shape))):
        names = {old: new for new, old in enumerate((0, *others))}
        states = [(shape[old][0], [tuple(names.get(t, t) for t in row) for row in shape[old][1]]) for old in names]
        full = [set(permutations(rows + rows[-1:] * (choices - len(rows)))) for _, rows in states]
        for orders in product(*full):
            yield [(priority, rows) for (priority, _), rows in zip(states, orders, strict=True)]


@pytest.mark.parametrize(
    "claim", [f"multi(P>=p {T0}) <=> {STRICT}", f'multi(P>=1/2 {T0}, P>0 [ F "none" ]) => {STRICT}', WEAK]
)
def test_narrowing_keeps_a_renaming_of_each_counterexample(claim):
    bounds, kept = Bounds(4, 2, 1, 2, 2), []
    shapes = [shape for shape in random_shapes(bounds, 40) if len(shape) >= 3][:12]
    formulas = {states: script.Pinned(claim, bounds, states, narrowed=True) for states in (3, 4)}
    for shape in shapes:
        bench, pinned = Bench(bounds.document(shape), bounds), formulas[len(shape)]
        for values in script.telling_values(bench, pinned.problem):
            if not script.truth(bench, pinned.problem.claim, values):
                kept.append(any(pinned.has_solution(renamed, values) for renamed in renamings(shape, 2)))
    assert len(kept) >= 5 and all(kept)


@pytest.mark.parametrize(
    ("claim", "states"),
    [
        (f'{WEAK} => multi({A}, P>=q [ F "t0" | "none" ])', 2),
        (f'multi(P>p {T0}) => multi({A}, P<=q [ F "none" ])', 2),
        (f'multi(P<p {T0}) => multi(A [ G !"t0" ], P<=q {T0}, P>0 [ F "none" ])', 1),
        (f'multi({A}, P>=p {T0}, P>1/4 [ F "none" ]) => multi({A}, P>=q {T0})', 2),
        (f"multi({A}, P>=p {T0}, P<=q {T1}) => multi({A}, P<r {T1}, P>=s {T0})", 1),
    ],
)
def test_the_lemmas_follow_from_the_formula(claim, states):
    problem = Request(read_statement(claim), Bounds(states, 2, 1 + ("t1" in claim), 2, 2), False, None).problem()
    denial = Denial(Formula(), problem, states)
    formula, lemmas = denial.formula, denial.lemmas()
    assert lemmas and solver_for(formula).check() == z3.sat
    formula.require(formula.negation(formula.all(lemmas)))
    assert solver_for(formula).check() == z3.unsat
