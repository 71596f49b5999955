"""Answers, in the user's own coordinates: a `Pmin=?` value is the path's probability, not its complement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from smtmdp.base.rationals import ZERO, Rational, dot
from smtmdp.core.certificate.proofs import Facet, Witness
from smtmdp.core.query.query import Query

Number = TypeVar("Number")


class Vertex(NamedTuple, Generic[Number]):
    """A point, and whether some strategy attains it."""

    point: tuple[Number, ...]
    attained: bool


class Halfspace(NamedTuple, Generic[Number]):
    """All achievable points x have `weights . x <= bound`."""

    weights: tuple[Number, ...]
    bound: Number


class Segment(NamedTuple, Generic[Number]):
    """A piece of the boundary whose inner points are attained. Its ends are closed if they are attained too."""

    start: Vertex[Number]
    end: Vertex[Number]


@dataclass(frozen=True)
class Answer:
    """A value may be `math.inf`. With a `precision`, there are `lower` and `upper`, or `points` and `facets`."""

    verdict: bool
    values: tuple[Rational, ...] | None = None
    attained: bool | None = None
    epsilon: Rational | None = None
    vertices: tuple[Vertex[Rational], ...] | None = None
    facets: tuple[Halfspace[Rational], ...] | None = None
    boundary: tuple[Segment[Rational], ...] | None = None
    precision: Rational | None = None
    lower: Rational | None = None
    upper: Rational | None = None
    points: tuple[tuple[Rational, ...], ...] | None = None


def orient(query: Query, point: Sequence[Rational]) -> tuple[Rational, ...]:
    """Values of the first `=?` objectives, from payoffs to the user's coordinates or back."""
    return tuple(query.objectives[i].orient(value) for i, value in zip(query.optimised, point, strict=False))


def halfspaces(query: Query, facets: Sequence[Facet]) -> tuple[Halfspace[Rational], ...]:
    flipped = [query.objectives[i].complemented for i in query.optimised]
    origin = orient(query, [ZERO] * len(flipped))
    return tuple(
        Halfspace(
            tuple(-weight if flip else weight for weight, flip in zip(facet.weights, flipped, strict=True)),
            facet.bound - dot(facet.weights, origin),
        )
        for facet in facets
    )


def varying(weights: Sequence[Rational]) -> list[int]:
    """The coordinates that vary along an edge of a plane frontier."""
    return [axis for axis in (0, 1) if weights[1 - axis] > 0]


def boundary(
    query: Query, facets: Sequence[Facet], corners: Sequence[Sequence[Sequence[Rational]]]
) -> tuple[Segment[Rational], ...]:
    """The attained pieces of a plane frontier's edges, without the single points that another piece has.

    `corners` has the payoffs of each facet's vertices.
    """
    pieces = set()
    for facet, own in zip(facets, corners, strict=True):
        if facet.unattained is not None:
            continue
        axes = varying(facet.weights)
        reach = [(end.value, isinstance(end.point, Witness)) for end in facet.ends]
        reach = reach or [(max(corner[axis] for corner in own), True) for axis in axes]
        ends = [_on_edge(query, facet, axis, *end) for axis, end in zip(axes, reach, strict=True)]
        if len(axes) == 1:  # The edge goes on to the worst payoff: 0, or an infinite one, which does not count.
            objective = query.objectives[query.optimised[axes[0]]]
            worst = list(ends[0].point)
            endless = objective.is_cost or objective.is_average or worst[axes[0]] < 0
            worst[axes[0]] = objective.orient(-math.inf if endless else ZERO)
            ends.append(Vertex(tuple(worst), not endless))
        pieces.add(Segment(*sorted(ends)))
    shared = {end for piece in pieces if piece.start != piece.end for end in piece}
    return tuple(sorted(piece for piece in pieces if piece.start != piece.end or piece.start not in shared))


def _on_edge(query: Query, facet: Facet, axis: int, value: Rational, closed: bool) -> Vertex[Rational]:
    other = (facet.bound - facet.weights[axis] * value) / facet.weights[1 - axis]
    return Vertex(orient(query, (other, value) if axis else (value, other)), closed)
