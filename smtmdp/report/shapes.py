"""The geometry of a frontier's plot, in payoffs."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.proofs import Facet
from smtmdp.core.checker.checked import Checked
from smtmdp.report.frontiers import corners

Point = tuple[Rational, ...]


def floats(points: Iterable[Sequence[Rational]]) -> Any:
    return np.array([[float(x) for x in point] for point in points])


def corner_payoffs(claim: Checked) -> list[Point]:
    return sorted(answers.orient(claim.query, vertex.point) for vertex in corners(claim.answer))


def floor_of(claim: Checked) -> Point:
    """The worst payoffs that are drawn: 0, or a little beyond the worst vertex for a reward that is minimised or
    negative, and where the vertices lie close together."""
    ends = [answers.orient(claim.query, end.point) for piece in claim.answer.boundary or () for end in piece]
    floor = []
    for axis, i in enumerate(claim.query.optimised):
        values = [point[axis] for point in corner_payoffs(claim)]
        values += [point[axis] for point in ends if point[axis] not in (-math.inf, ZERO)]
        worst, span = min(values), max(values) - min(values)
        objective = claim.query.objectives[i]
        if (objective.is_reward and objective.complemented) or worst < 0:
            floor.append(worst - (span or abs(worst) or ONE) / 4)
        else:
            floor.append(worst - span / 4 if 0 < 4 * span < worst else ZERO)
    return tuple(floor)


def outer_line(facets: Sequence[Facet], floor: Point) -> list[Point]:
    """The outline of what the facets of a plane frontier leave, from left to right."""
    right, top = (min(f.bound / f.weights[axis] for f in facets if not f.weights[1 - axis]) for axis in (0, 1))
    line: list[Point] = [(floor[0], top), (right, top), (right, floor[1])]
    for facet in facets:
        room, kept = [facet.bound - dot(facet.weights, point) for point in line], []
        for i, point in enumerate(line):
            if i and room[i - 1] * room[i] < 0:
                share = room[i] / (room[i] - room[i - 1])
                kept.append(tuple(x + share * (before - x) for x, before in zip(point, line[i - 1], strict=True)))
            if room[i] >= 0 or i in (0, len(line) - 1):
                kept.append(point)
        line = kept
    return line


def ring_of(points: set[tuple[Rational, ...]], normal: Sequence[Rational]) -> list[tuple[Rational, ...]]:
    """The corners of a plane set's convex hull, in order, by Andrew's monotone chain."""
    a, b = (axis for axis in range(3) if axis != max(range(3), key=normal.__getitem__))
    ordered, ring = sorted(points, key=lambda p: (p[a], p[b])), []
    for sweep in (ordered, ordered[::-1]):
        half: list[tuple[Rational, ...]] = []
        for r in sweep:
            while len(half) > 1:
                p, q = half[-2:]
                if (q[a] - p[a]) * (r[b] - p[b]) > (q[b] - p[b]) * (r[a] - p[a]):
                    break
                half.pop()
            half.append(r)
        ring += half[:-1]
    return ring or ordered
