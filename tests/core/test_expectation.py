"""`compare` works in machine integers where it can, and must agree with plain fractions everywhere."""

import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from support.samples import small_model

from smtmdp.base.rationals import vector
from smtmdp.base.values import Values
from smtmdp.core.arena.build import build_arena
from smtmdp.core.checker.expectation import compare
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query


@pytest.mark.parametrize("odds", [2, 3, 1000, 2**30, 2**31 + 1, 2**60, 2**61, 2**62 - 1, 2**62, 2**64, 10**40])
def test_the_sign_is_that_of_exact_arithmetic(odds):
    rare, usual = Fraction(1, odds), 1 - Fraction(1, odds)
    actions = {"a": {"s": rare, "t": usual}, "b": {"t": rare, "u": usual}, "c": {"u": 1}}
    model = data_of(small_model(s=(0, [], actions), t=(0, [], actions), u=(0, [], actions)))
    arena = build_arena(model, parse_query("multi(A [ parity ], P>0 [ F false ])", model))
    generator, choices = random.Random(odds), np.arange(arena.choice_count)
    edge = [2**power // odds + change for power in (60, 61, 62, 63) for change in (-1, 0, 1)]
    for _ in range(40):
        size = min(abs(generator.choice([1, 2**31, 2**62 - 1, *edge])), 2**62 - 1)
        numerators = [generator.choice([size, -size, -size - 1, 0, size // 3]) for _ in range(arena.size)]
        denominator = generator.choice([1, 7, 2**62, 10**30])
        after = np.array([generator.choice([successor, successor, -1]) for successor in arena.successor])
        exact = [Fraction(numerator, denominator) for numerator in [*numerators, 0]]
        falls, positions = [], iter(after)
        for choice in choices:
            expected = sum(Fraction(str(p)) * exact[next(positions)] for _, p in arena.distribution(choice))
            falls.append(exact[arena.owner[choice]] - expected)
        tie, tiny = generator.choice(falls), Fraction(1, 10**99)
        long = Values(vector(numerator << 5000 for numerator in numerators), denominator << 5000)
        for values in (Values(np.array(numerators), denominator), Values.of(vector(map(mpq, exact[:-1]))), long):
            for gain in (tie, tie + tiny, tie - tiny, 0, 2**63, -(10**50)):
                signs = compare(arena, choices, vector([mpq(gain)]), values, arena.owner, after)
                assert signs.tolist() == [(gain > fall) - (gain < fall) for fall in falls]
