"""Exact solutions of transient systems, however they are conditioned."""

import random

import numpy as np
import pytest
from gmpy2 import mpq

from smtmdp.base import work
from smtmdp.base.rationals import ONE, ZERO, vector
from smtmdp.solver.analysis import modular, padic
from smtmdp.solver.analysis.linear import solve_exactly, solve_scaled


def scattered(generator, size, leak, digits=1):
    for node in range(size):
        weights = [generator.randint(1, 10**digits) for _ in range(3)]
        for column, weight in zip([(node + 1) % size, *generator.choices(range(size), k=2)], weights, strict=True):
            yield node, column, (1 - leak) * weight / sum(weights)


def line(size, up, start=0):
    for node in range(start, start + size):
        yield node, min(node + 1, start + size - 1), up
        if node > start:
            yield node, node - 1, 1 - up


def stages(size, count):
    for stage in range(count):
        for row, column, entry in line(size, mpq(49, 101), stage * size):
            yield row, column, entry * mpq(9, 10)
            if stage:
                yield row, column - size, entry / 10


SHAPES = {
    "tiny": lambda generator: scattered(generator, 7, mpq(1, 10)),
    "learned": lambda generator: scattered(generator, 50, mpq(1, 10), 17),
    "slow leak": lambda generator: scattered(generator, 40, mpq(1, 10**60)),
    "2^400 steps": lambda _: line(400, mpq(2, 3)),
    "large stages": lambda _: stages(35, 8),
    "tiny stages": lambda _: stages(3, 100),
    "no cycle": lambda generator: (
        (node, generator.randrange(max(node - 3, 0), node), mpq(1, generator.randint(2, 10**6)))
        for node in [*range(1, 200)] * 2
    ),
    "many denominators": lambda _: ((node + 1, 0, mpq(1, 3**1000 + node)) for node in range(20)),
}


def arrays(edges):
    rows, columns, entries = zip(*edges, strict=True)
    return np.array(rows), np.array(columns), vector(entries), max(rows + columns) + 1


def solves(rows, columns, entries, constant, solution):
    expected = constant.copy()
    np.add.at(expected, rows, entries * solution[columns])
    return (expected == solution).all()


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_solution_satisfies_its_equations(shape, transposed):
    generator = random.Random(shape)
    rows, columns, entries, size = arrays(SHAPES[shape](generator))
    rows, columns = (columns, rows) if transposed else (rows, columns)
    constant = vector(mpq(generator.randint(-9, 9), generator.randint(1, 9)) for _ in range(size))
    solution = solve_exactly(rows, columns, entries, constant)
    assert solves(rows, columns, entries, constant, solution)
    assert (solve_scaled(rows, columns, entries, constant).rationals() == solution).all()


def test_a_wide_component_with_a_hub_is_put_in_order():
    rows, columns, _, size = arrays(scattered(random.Random(0), 500, ZERO))
    rows, columns = np.append(rows, np.arange(size)), np.append(columns, np.zeros(size, dtype=int))
    entries, wanted = vector([mpq(1, 5)] * len(rows)), vector(mpq(node, 7) for node in range(size))
    constant = wanted.copy()
    np.subtract.at(constant, rows, entries * wanted[columns])
    assert (solve_exactly(rows, columns, entries, constant) == wanted).all()
    diagonal = np.arange(size)
    assert modular.sparse_order(size, np.append(rows, diagonal), np.append(columns, diagonal))[0] == size - 1


def test_a_prime_that_divides_a_pivot_is_passed_over(monkeypatch):
    primes = iter([1009, 1013])
    monkeypatch.setattr(padic, "prev_prime", lambda _: next(primes))
    rows, columns, entries = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), vector([1009, -1, -1, 2])
    assert padic.solve_whole(rows, columns, entries, vector([1, 0])).rationals().tolist() == [
        mpq(2, 2017),
        mpq(1, 2017),
    ]


def test_a_denominator_that_cancels_in_the_sum_of_the_unknowns_is_found(monkeypatch):
    monkeypatch.setattr(random.Random, "choices", lambda *_, k: [1] * k)
    rows, columns, entries = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), vector([3**500 + 1, 1, 1, 1])
    solution = padic.solve_whole(rows, columns, entries, vector([1, 0]))
    assert solution.rationals().tolist() == [mpq(1, 3**500), mpq(-1, 3**500)]


def test_a_target_that_is_reached_almost_surely_needs_no_factors(monkeypatch):
    monkeypatch.delattr(padic, "factor")
    rows, columns, entries, size = arrays(scattered(random.Random(0), 100, mpq(1, 7)))
    assert solve_exactly(rows, columns, entries, vector([mpq(1, 7)] * size)).tolist() == [ONE] * size


def test_longer_solutions_count_as_more_work():
    spent = []
    for digits in (1, 300):
        rows, columns, entries, size = arrays(scattered(random.Random(0), 35, mpq(1, 7), digits))
        with work.budget(20_000, lambda digits=digits: spent.append(digits)):
            solve_scaled(rows, columns, entries, vector(map(mpq, range(size))))
    assert spent == [300]
