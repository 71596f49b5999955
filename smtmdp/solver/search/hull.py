"""The downward closure of a convex hull, by the double description method, grown with an optimisation oracle."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, ZERO, Rational, dot, primitive_scale

Point = tuple[Rational, ...]


class Face(NamedTuple):
    """`weights . x <= bound`, and what it touches: points by their number, and the ray down axis i as -1 - i."""

    weights: Point
    bound: Rational
    touches: frozenset[int]


def downward_hull(dimension: int, best: Callable[[Point], Point]) -> tuple[list[Point], list[tuple[Point, Rational]]]:
    """The vertices and facets of the set whose best point in a non-negative direction is `best(direction)`."""
    points = [best((ONE,) * dimension)]
    rays = frozenset(range(-dimension, 0))
    faces = [Face((ZERO,) * dimension, ONE, rays)]  # the face at infinity
    for axis in range(dimension):
        weights = tuple(ONE if i == axis else ZERO for i in range(dimension))
        faces.append(Face(weights, points[0][axis], rays - {-1 - axis} | {0}))
    confirmed = {faces[0].weights, *([(ONE,)] if dimension == 1 else [])}
    while face := next((face for face in faces if face.weights not in confirmed), None):
        clock.tick(f"{len(points)} points of the frontier")
        point = best(face.weights)
        confirmed.add(face.weights)  # From now on, a face with these weights touches this point.
        if dot(face.weights, point) > face.bound:
            faces = _include(faces, point, len(points))
            points.append(point)
    touched = [frozenset(j for j, face in enumerate(faces) if i in face.touches) for i in range(len(points))]
    vertices = [point for point, own in zip(points, touched, strict=True) if not any(own < other for other in touched)]
    return vertices, sorted((face.weights, face.bound) for face in faces if any(face.weights))


def _include(faces: Sequence[Face], point: Point, number: int) -> list[Face]:
    room = [face.bound - dot(face.weights, point) for face in faces]
    kept = [
        face if spare else face._replace(touches=face.touches | {number})
        for face, spare in zip(faces, room, strict=True)
        if spare >= 0
    ]
    for cut, lack in ((face, spare) for face, spare in zip(faces, room, strict=True) if spare < 0):
        for other, spare in zip(faces, room, strict=True):
            ridge = cut.touches & other.touches
            if spare > 0 and len(ridge) >= len(point) - 1 and sum(ridge <= face.touches for face in faces) == 2:
                weights = [spare * a - lack * b for a, b in zip(cut.weights, other.weights, strict=True)]
                scale = primitive_scale(weights)
                bound = (spare * cut.bound - lack * other.bound) * scale
                kept.append(Face(tuple(weight * scale for weight in weights), bound, ridge | {number}))
    return kept
