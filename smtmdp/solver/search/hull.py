"""The downward closure of a convex hull, by the double description method, grown with an optimisation oracle."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, ZERO, Rational, dot, primitive_scale

Point = tuple[Rational, ...]


@dataclass(eq=False)
class Face:
    """`weights . x <= bound`, and what it touches: points by their number, and the ray down axis i as -1 - i."""

    weights: Point
    bound: Rational
    touches: set[int]


class Hull:
    """Adding a point looks only at the faces near it, so its cost does not grow with the hull."""

    def __init__(self, first: Point) -> None:
        self.points, self.dimension = [first], len(first)
        self.faces_at: dict[int, dict[Face, None]] = defaultdict(dict)
        self.unconfirmed: deque[Face] = deque()
        rays = set(range(-self.dimension, 0))
        self._add(Face((ZERO,) * self.dimension, ONE, rays))  # the face at infinity
        for axis in range(self.dimension):
            weights = tuple(ONE if i == axis else ZERO for i in range(self.dimension))
            self._add(Face(weights, first[axis], rays - {-1 - axis} | {0}))

    def grow(self, beyond: Callable[[Point, Rational], Point | None]) -> None:
        """Add points until `beyond(weights, bound)` gives none for any face."""
        while self.unconfirmed:
            face = self.unconfirmed.popleft()
            if any(face.weights) and face in self.faces_at[max(face.touches)]:
                clock.tick(f"{len(self.points):,} vertices so far")
                point = beyond(face.weights, face.bound)
                if point is not None:
                    self._include(point, face)

    def vertices(self) -> list[Point]:
        """The points that no other point or ray shares all their faces with."""
        found = []
        for number, point in enumerate(self.points):
            faces = self.faces_at[number]
            if faces and set.intersection(*(face.touches for face in faces)) == {number}:
                found.append(point)
        return found

    def facets(self) -> list[tuple[Point, Rational]]:
        faces = {face for own in self.faces_at.values() for face in own}
        return sorted((face.weights, face.bound) for face in faces if any(face.weights))

    def _add(self, face: Face) -> None:
        for element in face.touches:
            self.faces_at[element][face] = None
        self.unconfirmed.append(face)

    def _neighbours(self, face: Face) -> list[Face]:
        """The faces that share a ridge with this one."""
        near = {other: None for element in face.touches if element >= 0 for other in self.faces_at[element]}
        if face.touches & set(range(-self.dimension, 0)) or self.dimension == 1:
            near[next(iter(self.faces_at[-1]))] = None  # the face at infinity, which is first and never goes
        ridges = {other: face.touches & other.touches for other in near if other is not face}
        return [
            other
            for other, ridge in ridges.items()
            if len(ridge) >= self.dimension - 1 and sum(ridge <= shared for shared in ridges.values()) == 1
        ]

    def _include(self, point: Point, seen_from: Face) -> None:
        """The faces that the point lies beyond are connected. Those along their rim are joined to it."""
        number, room = len(self.points), {seen_from: seen_from.bound - dot(seen_from.weights, point)}
        cut, new = [seen_from], []
        for face in cut:
            for other in self._neighbours(face):
                if other not in room:
                    room[other] = other.bound - dot(other.weights, point)
                    if room[other] < 0:
                        cut.append(other)
                if room[other] > 0:
                    spare, lack = room[other], room[face]
                    weights = [spare * a - lack * b for a, b in zip(face.weights, other.weights, strict=True)]
                    scale = primitive_scale(weights)
                    bound = (spare * face.bound - lack * other.bound) * scale
                    touches = face.touches & other.touches | {number}
                    new.append(Face(tuple(weight * scale for weight in weights), bound, touches))
        self.points.append(point)
        for face in cut:
            for element in face.touches:
                del self.faces_at[element][face]
        for face in (face for face, spare in room.items() if spare == 0):
            face.touches.add(number)
            self.faces_at[number][face] = None
        for face in new:
            self._add(face)
