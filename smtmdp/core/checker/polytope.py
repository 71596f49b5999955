"""That the vertices and the facets of a frontier describe the same downward-closed polyhedron."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.proofs import Facet
from smtmdp.core.checker.conditions import require

Vector = Sequence[Rational]


def check_polytope(vertices: Sequence[Vector], facets: Sequence[Facet]) -> list[list[int]]:
    """The listed points are all the vertices of the facets' polyhedron, and it is unbounded only downwards.

    Each is a vertex, and each edge that leaves one either ends at another or goes down for ever. The graph of a
    polyhedron is connected, so none is missing. Give the vertices of each facet.
    """
    require(vertices, "vertex", "a frontier has at least one vertex")
    size, points = len(vertices[0]), np.array(vertices, dtype=object)
    corners: list[list[int]] = []
    tight: list[list[int]] = [[] for _ in vertices]
    outside = np.zeros(len(vertices), dtype=bool)
    for number, facet in enumerate(facets):
        height = points.dot(facet.weights)
        outside |= height > facet.bound
        corners.append(np.flatnonzero(height == facet.bound).tolist())
        spanning = [[ONE, *vertices[corner]] for corner in corners[-1]]
        rays = [[ZERO, *(int(i == j) for j in range(size))] for i in range(size) if facet.weights[i] == 0]
        require(spanning and rank(spanning + rays) == size, "facet", f"inequality {number + 1} is not a facet")
        for corner in corners[-1]:
            tight[corner].append(number)
    scaled = {tuple(weight / (sum(facet.weights) or 1) for weight in facet.weights) for facet in facets}
    require(len(scaled) == len(facets), "facet", "a facet is listed twice")
    for number, touching in enumerate(tight):
        normals = [facets[i].weights for i in touching]
        is_vertex = not outside[number] and rank(normals) == size
        require(is_vertex, "vertex", f"point {number + 1} is not a vertex of the facets")
        for line in combinations(touching, size - 1):
            ray = orthogonal([facets[i].weights for i in line])
            for direction in (ray, [-x for x in ray]):
                if any(x > 0 for x in direction) and all(dot(normal, direction) <= 0 for normal in normals):
                    ends = set.intersection(*(set(corners[i]) for i in line))
                    problem = f"an edge from vertex {number + 1} ends nowhere: a vertex or facet is missing"
                    require(len(ends) > 1, "edge", problem)
    return corners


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
