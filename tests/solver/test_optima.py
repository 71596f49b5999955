import random
from fractions import Fraction
from itertools import combinations

import pytest
from gmpy2 import mpq
from support.samples import PARETO, SUPREMUM, small_model

import smtmdp
from smtmdp.base.rationals import dot
from smtmdp.core.certificate.proofs import Facet
from smtmdp.core.checker.polytope import check_polytope
from smtmdp.solver.search.hull import Hull

THIRD = Fraction(1, 3)


@pytest.mark.parametrize("engine", ["smt", "sparse"])
def test_the_game_show_attains_a_half_open_segment_and_a_point(gameshow, engine):
    result = smtmdp.solve(gameshow, PARETO, engine=engine)
    assert result.boundary == [(((0, 1), True), ((0, 1), True)), (((THIRD, 1), False), ((2 * THIRD, 2 * THIRD), True))]
    assert result.facets == [((0, 1), 1), ((1, 0), 1), ((1, 1), 4 * THIRD)]


def test_a_minimised_coordinate_keeps_its_own_sense(gameshow):
    result = smtmdp.solve(gameshow, 'multi(Pmin=? [ F "bike" ], Pmin=? [ F "board" ])')
    assert result.vertices == [((0, 1), True), ((1, THIRD), True)]
    assert result.facets == [((0, -1), -THIRD), ((-1, 0), 0), ((-2, -3), -3)]


def test_epsilon_gives_a_strategy_only_where_none_attains(gameshow):
    assert smtmdp.solve(gameshow, SUPREMUM).strategy is None
    near = smtmdp.solve(gameshow, SUPREMUM, epsilon=0.001)
    assert (near.values, near.attained, near.to_dict()["epsilon"]) == ([1], False, "1/1000")
    assert Fraction(999, 1000) <= near.strategy.probabilities[0] < 1
    assert "epsilon" not in smtmdp.solve(gameshow, 'Pmax=? [ F "bike" ]', epsilon=0.001).to_dict()
    with pytest.raises(smtmdp.InputError, match="epsilon"):
        smtmdp.solve(gameshow, SUPREMUM, epsilon=0)


def test_four_objectives_with_a_constraint():
    sinks = {name: (0, list(name), {"stay": {name: 1}}) for name in map("".join, combinations("abcd", 2))}
    model = small_model(s=(1, [], {name: {name: 1} for name in sinks}), **sinks)
    objectives = ", ".join(f'Pmax=? [ F "{label}" ]' for label in "abcd")
    free, bound = (smtmdp.solve(model, f"multi({objectives}{more})") for more in ("", ', P>1/2 [ F "a" ]'))
    assert len(free.vertices) == 6 and {(sum(weights), top) for weights, top in free.facets} == {(1, 1), (3, 2), (4, 2)}
    assert {(vertex.point[0], vertex.attained) for vertex in bound.vertices} == {(1, True), (Fraction(1, 2), False)}


@pytest.mark.parametrize("seed", range(40))
def test_the_hull_of_degenerate_points_passes_the_checker(seed):
    generator = random.Random(seed)
    size = generator.randint(2, 4)
    points = [tuple(mpq(generator.randint(0, 3)) for _ in range(size)) for _ in range(25)]
    points = [point for point in points if sum(point) <= size + 2] or points
    hull = Hull(points[0])
    hull.grow(lambda weights, bound: next((point for point in points if dot(weights, point) > bound), None))
    vertices, facets = hull.vertices(), hull.facets()
    check_polytope(vertices, [Facet(weights, bound, ()) for weights, bound in facets])
    assert set(vertices) <= set(points) and all(dot(w, point) <= bound for w, bound in facets for point in points)
