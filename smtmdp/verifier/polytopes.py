"""That some points are all the vertices of some facets (docs/claims.md, "The polytope rules")."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from .arena import dot
from .model import ONE, ZERO
from .rules import Faults, rule

Point = tuple[Fraction, ...]


@dataclass(frozen=True)
class Facet:
    """weights · x ≤ bound"""

    weights: Point
    bound: Fraction

    def is_tight(self, point: Point) -> bool:
        return dot(self.weights, point) == self.bound


def check_polytope(points: list[Point], facets: list[Facet]) -> None:
    vertex(points, facets)
    edge(points, facets)
    facet(points, facets)


def rank(rows: Sequence[Point]) -> int:
    """By Gaussian elimination."""
    rows = [row for row in rows if any(row)]
    if not rows:
        return 0
    pivot, *others = rows
    column = next(i for i, entry in enumerate(pivot) if entry)
    reduced = [tuple(a - row[column] / pivot[column] * b for a, b in zip(row, pivot, strict=True)) for row in others]
    return 1 + rank(reduced)


def cofactors(rows: Sequence[Point]) -> Point:
    """For n - 1 rows of length n: a vector that is orthogonal to all, and is 0 only if their rank is below n - 1."""
    minors = [[row[:i] + row[i + 1 :] for row in rows] for i in range(len(rows) + 1)]
    return tuple((-1) ** i * determinant(minor) for i, minor in enumerate(minors))


def determinant(rows: Sequence[Point]) -> Fraction:
    return dot(rows[0], cofactors(rows[1:])) if rows else ONE


@rule
def vertex(points: list[Point], facets: list[Facet]) -> Faults:
    if not points:
        yield "there is no vertex"
    for number, point in enumerate(points, 1):
        if any(dot(own.weights, point) > own.bound for own in facets):
            yield f"vertex {number} violates a facet"
        if rank([own.weights for own in facets if own.is_tight(point)]) != len(point):
            yield f"the facets do not fix vertex {number}"


@rule
def edge(points: list[Point], facets: list[Facet]) -> Faults:
    """Each edge from a vertex ends in another, unless it only goes down."""
    for number, point in enumerate(points, 1):
        tight = [own for own in facets if own.is_tight(point)]
        for line in combinations(tight, len(point) - 1):
            along = cofactors([own.weights for own in line])
            for direction in (along, tuple(-entry for entry in along)):
                is_edge = max(direction) > 0 and all(dot(own.weights, direction) <= 0 for own in tight)
                if is_edge and not any(other != point and all(own.is_tight(other) for own in line) for other in points):
                    yield f"an edge from vertex {number} ends in no listed vertex"


@rule
def facet(points: list[Point], facets: list[Facet]) -> Faults:
    """Each facet is a whole side of the polytope, and no other is the same side."""
    size, sides = len(points[0]), set()
    for number, own in enumerate(facets, 1):
        corners = [(ONE, *point) for point in points if own.is_tight(point)]
        axes = [(ZERO, *(Fraction(i == j) for j in range(size))) for i in range(size) if own.weights[i] == 0]
        if not corners or rank(corners + axes) != size or (*corners, *axes) in sides:
            yield f"facet {number} is no side of the polytope, or is listed twice"
        sides.add((*corners, *axes))
