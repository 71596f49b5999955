"""The threshold vectors that matter for an achievable set."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.answers import Answer
from smtmdp.formats.terms import Term

Point = tuple[Rational, ...]
NEAR, LARGE = mpq(1, 10**6), mpq(1000)


def centre(points: Iterable[Point]) -> Point:
    return tuple(sum(column) / len(column) for column in zip(*points, strict=True))


def telling_points(answer: Answer, terms: Sequence[Term]) -> list[Point]:
    """For the answer to optimising all terms: the centre of every face of the achievable set's closure, vertices
    included, and for the faces of the frontier the points just above and below. In the plane, likewise the ends
    and centres of the attained pieces, and the points just beside their ends. A cost is cut off 1 above its highest."""
    if not answer.verdict:
        return [tuple(LARGE if term.cost else ZERO for term in terms)]
    tops = [answer.values] if answer.values else [vertex.point for vertex in answer.vertices or ()]
    facets = answer.facets or [((ONE,), tops[0][0])]
    worst = [max(top[i] for top in tops) + 1 if term.cost else ZERO for i, term in enumerate(terms)]
    shadows = {corner for top in tops for corner in product(*zip(top, worst, strict=True))}
    sides = [frozenset(p for p in shadows if dot(weights, p) == bound) for weights, bound in facets]
    sides += [frozenset(p for p in shadows if p[i] == value) for i, value in enumerate(worst)]
    faces = {frozenset(shadows)}
    for side in sides:
        faces |= {face & side for face in faces if face & side}
    points = {centre(face) for face in faces}
    outer = {centre(face) for face in faces if any(face <= side for side in sides[: len(facets)])}
    for piece in answer.boundary or ():
        ends = [tuple(w if x == math.inf else x for x, w in zip(end.point, worst, strict=True)) for end in piece]
        outer |= {*ends, centre(ends)}
        points |= {
            tuple(a + side * NEAR * (b - a) for a, b in zip(*pair, strict=True))
            for pair in (ends, ends[::-1])
            for side in (-1, 1)
        }
    for point, step in product(outer, (-NEAR, ZERO, NEAR)):
        points.add(tuple(x - step if term.cost else x + step for x, term in zip(point, terms, strict=True)))
    return sorted({tuple(map(Term.clip, terms, point)) for point in points})
