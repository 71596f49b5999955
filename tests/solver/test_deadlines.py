"""The arena with deadlines answers as the one that counts the steps."""

import math
from fractions import Fraction

import pytest
from support.dated import instances, solve
from support.samples import answer

import smtmdp

KEYS = ("verdict", "values", "attained", "vertices", "facets", "boundary")


@pytest.mark.parametrize("seed", range(3))
def test_deadlines_agree_with_the_unrolled_arena(seed):
    dated = 0
    for model, query in instances(seed, 10):
        counted, result = solve(model, query, False), solve(model, query, True)
        assert answer(result, KEYS) == answer(counted, KEYS), query
        assert smtmdp.check(model, result.certificate).verdict == result.verdict
        dated += "deadlines" in result.certificate
        if counted.values and query.count("=?") == 1 and counted.values != [math.inf]:
            for precision in (1e-9, 1e-25):
                interval = solve(model, query, True, precision=precision)
                assert interval.lower <= counted.values[0] <= interval.upper, query
        elif counted.vertices and query.count("=?") == 2:
            facets = solve(model, query, True, precision=1e-3).facets
            for vertex in counted.vertices:
                assert all(sum(map(Fraction.__mul__, own.weights, vertex.point)) <= own.bound for own in facets), query
    assert dated > 25
