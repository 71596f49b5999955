"""The threshold vectors that matter for an achievable set."""

from collections.abc import Iterable, Sequence
from itertools import product

from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.answers import Answer

Point = tuple[Rational, ...]
NEAR = mpq(1, 10**6)


def centre(points: Iterable[Point]) -> Point:
    return tuple(sum(column) / len(column) for column in zip(*points, strict=True))


def telling_points(answer: Answer, dimension: int) -> list[Point]:
    """For the answer to maximising all targets: the centre of every face of the achievable set's closure, vertices
    included, and for the faces of the frontier the points just above and below. In the plane, likewise the ends
    and centres of the attained pieces, and the points just beside their ends."""
    origin = (ZERO,) * dimension
    if not answer.verdict:
        return [origin]
    tops = [answer.values] if answer.values else [vertex.point for vertex in answer.vertices or ()]
    facets = answer.facets or [((ONE,), tops[0][0])]
    axes = [(tuple(-ONE * (i == j) for j in range(dimension)), ZERO) for i in range(dimension)]
    shadows = {corner for top in tops for corner in product(*((x, ZERO) for x in top))}
    sides = [frozenset(p for p in shadows if dot(weights, p) == bound) for weights, bound in (*facets, *axes)]
    faces = {frozenset(shadows)}
    for side in sides:
        faces |= {face & side for face in faces if face & side}
    points = {centre(face) for face in faces}
    outer = {centre(face) for face in faces if any(face <= side for side in sides[: len(facets)])}
    for piece in answer.boundary or ():
        ends = [end.point for end in piece]
        outer |= {*ends, centre(ends)}
        points |= {
            tuple(a + side * NEAR * (b - a) for a, b in zip(*pair, strict=True))
            for pair in (ends, ends[::-1])
            for side in (-1, 1)
        }
    points |= {tuple(x + step for x in point) for point in outer for step in (-NEAR, ZERO, NEAR)}
    return sorted({clip(point) for point in points})


def clip(point: Sequence[Rational]) -> Point:
    return tuple(min(max(x, ZERO), ONE) for x in point)
