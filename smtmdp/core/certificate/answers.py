"""Answers, in the user's own coordinates: a `Pmin=?` value is the path's probability, not the target's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from smtmdp.base.rationals import ZERO, Rational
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
    verdict: bool
    values: tuple[Rational, ...] | None = None
    attained: bool | None = None
    epsilon: Rational | None = None
    vertices: tuple[Vertex[Rational], ...] | None = None
    facets: tuple[Halfspace[Rational], ...] | None = None
    boundary: tuple[Segment[Rational], ...] | None = None


def orient(query: Query, point: Sequence[Rational]) -> tuple[Rational, ...]:
    """Values of the first `=?` objectives, from the targets' coordinates to the user's or back."""
    return tuple(query.objectives[i].orient(value) for i, value in zip(query.optimised, point, strict=False))


def halfspaces(query: Query, facets: Sequence[Facet]) -> tuple[Halfspace[Rational], ...]:
    flipped = [query.objectives[i].complemented for i in query.optimised]
    return tuple(
        Halfspace(
            tuple(-w if flip else w for w, flip in zip(facet.weights, flipped, strict=True)),
            facet.bound - sum(w for w, flip in zip(facet.weights, flipped, strict=True) if flip),
        )
        for facet in facets
    )


def varying(weights: Sequence[Rational]) -> list[int]:
    """The coordinates that vary along an edge of a plane frontier."""
    return [axis for axis in (0, 1) if weights[1 - axis] > 0]


def boundary(query: Query, facets: Sequence[Facet]) -> tuple[Segment[Rational], ...]:
    """The attained pieces of a plane frontier's edges, without the single points that another piece has."""
    pieces = set()
    for facet in (facet for facet in facets if facet.ends):
        reach = dict(zip(varying(facet.weights), facet.ends, strict=True))
        ends = []
        for axis, end in reach.items():
            # An edge that is parallel to this axis starts at 0, which is attained as soon as anything on it is.
            for value, closed in [(end.value, isinstance(end.point, Witness))] + [(ZERO, True)] * (len(reach) == 1):
                other = (facet.bound - facet.weights[axis] * value) / facet.weights[1 - axis]
                ends.append(Vertex(orient(query, (other, value) if axis else (value, other)), closed))
        pieces.add(Segment(*sorted(ends)))
    shared = {end for piece in pieces if piece.start != piece.end for end in piece}
    return tuple(sorted(piece for piece in pieces if piece.start != piece.end or piece.start not in shared))
