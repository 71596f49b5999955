"""The exact simplex method and the end components, against their definitions."""

import random

import numpy as np
import pytest
from gmpy2 import mpq

import smtmdp
from smtmdp.base.rationals import dot
from smtmdp.core.model.model import data_of
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import components
from smtmdp.solver.sparse.simplex import maximise


@pytest.mark.parametrize("seed", range(4))
def test_a_solution_comes_with_its_proof(seed):
    generator, bounded = random.Random(seed), set()

    def numbers(count, least=-2):
        return [mpq(generator.randint(least, 2)) for _ in range(count)]

    for _ in range(100):
        width = generator.randint(1, 5)
        worth, rows, inside = (
            numbers(width),
            [numbers(width) for _ in range(generator.randint(1, 5))],
            numbers(width, 0),
        )
        limits = [dot(row, inside) + generator.choice([0, 0, 1]) for row in rows]
        solved = maximise(worth, rows, limits)
        bounded.add(solved.value is not None)
        assert min(solved.point) >= 0
        if solved.value is None:
            assert dot(worth, solved.point) > 0 and all(dot(row, solved.point) <= 0 for row in rows)
            continue
        assert all(dot(row, solved.point) <= limit for row, limit in zip(rows, limits, strict=True))
        assert (
            dot(worth, solved.point) == solved.value == dot(solved.multipliers, limits) and min(solved.multipliers) >= 0
        )
        assert all(dot(solved.multipliers, column) >= own for *column, own in zip(*rows, worth, strict=True))
    assert bounded == {True, False}


@pytest.mark.parametrize("seed", range(40))
def test_end_components_and_their_order(seed):
    generator = random.Random(seed)

    def row(state):
        targets = {min(max(state + generator.randint(-3, 4), 0), 39) for _ in range(generator.randint(1, 3))}
        return dict.fromkeys(targets, f"1/{len(targets)}")

    states = {s: {"actions": {a: row(s) for a in range(generator.randint(1, 3))}} for s in range(40)}
    moves = data_of(smtmdp.from_dict({"initial": 0, "states": states})).transitions
    found, kept = end_components(moves, np.arange(moves.choice_count)), np.ones(moves.choice_count, dtype=bool)
    for _ in range(moves.choice_count):
        edges = kept[moves.edge_choice]
        label = components(moves.size, moves.source[edges], moves.successor[edges])
        kept &= ~moves.has_edge(label[moves.source] != label[moves.successor])
    assert found.choices.tolist() == np.flatnonzero(kept).tolist()
    change = found.order[moves.successor] - found.order[moves.source]
    assert not moves.has_edge(change != 0)[kept].any() and moves.has_edge(change < 0)[~kept].all()
