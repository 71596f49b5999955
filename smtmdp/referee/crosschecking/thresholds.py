"""Thresholds on and beside the frontier, where strictness, rounding and the sure objective decide."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction

from smtmdp.api.solving import solve
from smtmdp.base.errors import InputError
from smtmdp.core.model.model import Model
from smtmdp.formats.terms import Term

_SECONDS = 60  # for each answer that a threshold is taken from


def corners_of(model: Model, terms: Sequence[str]) -> list[Sequence[Fraction]]:
    """The vertices of a frontier, or an optimum. There are none if it is empty or infinite."""
    try:
        result = solve(model, f"multi({', '.join(terms)})", engine="sparse", timeout=_SECONDS)
    except InputError:
        return []
    if result.values and math.inf not in result.values:
        return [result.values]
    return [vertex.point for vertex in result.vertices or ()]


def frontier_point(
    generator: random.Random, model: Model, given: Sequence[str], terms: Sequence[Term]
) -> list[Fraction]:
    """A point of the frontier under the `given` terms.

    Without a frontier, each term in turn gets its best value, or any if that is infinite.
    """
    corners = corners_of(model, [*given, *(term.optimum for term in terms)])
    if corners:
        first, share = generator.randrange(len(corners)), Fraction(generator.choice([0, 0, 6, 4, 9]), 12)
        return [a + share * (b - a) for a, b in zip(corners[first], corners[first - 1], strict=True)]
    point, earlier = [], list(given)
    for term in terms:
        best = corners_of(model, [*earlier, term.optimum])
        point.append(best[0][0] if best else Fraction(generator.choice([1, 3, 1000])))
        earlier.append(term.bound(point[-1]))
    return point
