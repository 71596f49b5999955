"""That the vertices and the facets of a frontier describe the same downward-closed polyhedron."""

from collections.abc import Sequence
from itertools import combinations

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.proofs import Facet
from smtmdp.core.checker.conditions import require

Vector = Sequence[Rational]


def check_polytope(vertices: Sequence[Vector], facets: Sequence[Facet]) -> None:
    """The listed points are all the vertices of the facets' polyhedron, and it is unbounded only downwards.

    Each is a vertex, and each edge that leaves one either ends at another or goes down for ever. The graph of a
    polyhedron is connected, so none is missing.
    """
    require(vertices, "vertex", "a frontier has at least one vertex")
    size = len(vertices[0])
    tight = [{i for i, f in enumerate(facets) if dot(f.weights, vertex) == f.bound} for vertex in vertices]
    for number, facet in enumerate(facets):
        spanning = [[ONE, *vertex] for vertex, touching in zip(vertices, tight, strict=True) if number in touching]
        rays = [[ZERO, *(int(i == j) for j in range(size))] for i in range(size) if facet.weights[i] == 0]
        require(spanning and rank(spanning + rays) == size, "facet", f"inequality {number + 1} is not a facet")
    scaled = {tuple(weight / (sum(facet.weights) or 1) for weight in facet.weights) for facet in facets}
    require(len(scaled) == len(facets), "facet", "a facet is listed twice")
    for number, (vertex, touching) in enumerate(zip(vertices, tight, strict=True), 1):
        inside = all(dot(facet.weights, vertex) <= facet.bound for facet in facets)
        normals = [facets[i].weights for i in touching]
        require(inside and rank(normals) == size, "vertex", f"point {number} is not a vertex of the facets")
        for line in combinations(touching, size - 1):
            ray = orthogonal([facets[i].weights for i in line])
            for direction in (ray, [-x for x in ray]):
                if any(x > 0 for x in direction) and all(dot(normal, direction) <= 0 for normal in normals):
                    ends = sum(other.issuperset(line) for other in tight)
                    require(
                        ends > 1, "edge", f"an edge from vertex {number} ends nowhere: a vertex or facet is missing"
                    )


def rank(rows: Sequence[Vector]) -> int:
    count = 0
    while rows := [row for row in rows if any(row)]:
        pivot, count = rows[0], count + 1
        column = next(i for i, x in enumerate(pivot) if x)
        rows = [[x * pivot[column] - p * row[column] for x, p in zip(row, pivot, strict=True)] for row in rows[1:]]
    return count


def orthogonal(rows: Sequence[Vector]) -> list[Rational]:
    """The cross product of n - 1 vectors in n dimensions. It is zero if they are dependent."""
    return [(-1) ** i * determinant([[*row[:i], *row[i + 1 :]] for row in rows]) for i in range(len(rows) + 1)]


def determinant(rows: Sequence[Vector]) -> Rational:
    return dot(rows[0], orthogonal(rows[1:])) if rows else ONE
