"""Pareto frontiers, exact or within a precision, and their boundary in the plane (docs/claims.md)."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

from . import fields
from .arena import dot
from .model import ZERO
from .polytopes import Facet, Point, check_polytope
from .proofs import Proofs, shape
from .query import Goal, Query
from .rules import require

End = tuple[tuple[Any, ...], bool]  # a point in the user's coordinates, and whether it is attained


def check_frontier(proofs: Proofs, answer: dict[str, Any], proof: Any) -> None:
    query, is_plane = proofs.query, len(proofs.query.asked) == 2
    fields.keys(answer, "verdict vertices", "facets boundary" if is_plane else "facets")
    shape(proof, "points facets")
    vertices = [_vertex(vertex, len(query.asked)) for vertex in fields.items(answer["vertices"])]
    points = _check_points(proofs, vertices, proof["points"])
    facets = _check_facets(proofs, answer, proof["facets"], "unattained ends" if is_plane else "")
    check_polytope(points, facets)
    if is_plane:
        pieces = [_piece(proofs, *pair, vertices) for pair in zip(facets, proof["facets"], strict=True)]
        if "boundary" in answer:
            _check_boundary(answer["boundary"], [piece for piece in pieces if piece])


def check_approximation(proofs: Proofs, answer: dict[str, Any], proof: Any) -> None:
    fields.keys(answer, "verdict precision points facets")
    shape(proof, "points facets")
    precision, size = fields.number(answer["precision"]), len(proofs.query.asked)
    listed = [(tuple(map(fields.signed, fields.items(point, size))), True) for point in fields.items(answer["points"])]
    points = _check_points(proofs, listed, proof["points"])
    facets = _check_facets(proofs, answer, proof["facets"], "")
    lowered = [Facet(own.weights, max((dot(own.weights, point) for point in points), default=ZERO)) for own in facets]
    check_polytope(points, lowered)
    for outer, inner in zip(facets, lowered, strict=True):
        require(outer.bound - inner.bound <= precision * sum(outer.weights), "precision", "a facet is too far out")


def _turned(query: Query, point: tuple[Fraction, ...]) -> Point:
    """From the user's coordinates to payoffs, and likewise back."""
    return tuple(query.terms[term].payoff(entry) for term, entry in zip(query.asked, point, strict=True))


def _beyond(query: Query, facet: Facet, strict: bool) -> Goal:
    return [*query.constraints(), query.row(dict(zip(query.asked, facet.weights, strict=True)), facet.bound, strict)]


def _vertex(document: Any, size: int, infinite: bool = False) -> End:
    fields.keys(document, "point attained")
    entries = fields.items(document["point"], size)
    point = tuple(map(fields.extended if infinite else fields.signed, entries))
    return point, fields.truth(document["attained"])


def _check_points(proofs: Proofs, vertices: list[End], documents: Any) -> list[Point]:
    query = proofs.query
    require(len(fields.items(documents)) == len(vertices), "claim", "each point needs one proof")
    require(all(a[0] < b[0] for a, b in pairwise(vertices)), "claim", "the points must be distinct and ascend")
    points = [_turned(query, point) for point, _ in vertices]
    for point, (_, attained), document in zip(points, vertices, documents, strict=True):
        reached = [row for term, payoff in zip(query.asked, point, strict=True) for row in query.at_least(term, payoff)]
        is_attained = proofs.reaches(document, query.constraints(), reached)
        require(is_attained == attained, "attained", "a point is of the other kind")
    return points


def _facet(document: Any, size: int, weight: Any) -> Facet:
    return Facet(tuple(map(weight, fields.items(document["weights"], size))), fields.signed(document["bound"]))


def _check_facets(proofs: Proofs, answer: dict[str, Any], documents: Any, optional: str) -> list[Facet]:
    query, size, facets = proofs.query, len(proofs.query.asked), []
    for document in fields.items(documents):
        fields.keys(document, "weights bound upper", optional)
        facets.append(_facet(document, size, fields.number))
        proofs.refutes(document["upper"], _beyond(query, facets[-1], strict=True))
    if "facets" in answer:
        claimed = []
        for document in fields.items(answer["facets"]):
            fields.keys(document, "weights bound")
            claimed.append(_facet(document, size, fields.signed))
        signs = [-1 if query.terms[term].minimised else 1 for term in query.asked]
        origin = _turned(query, (ZERO,) * size)
        proved = [
            Facet(
                tuple(w * sign for w, sign in zip(own.weights, signs, strict=True)),
                own.bound - dot(own.weights, origin),
            )
            for own in facets
        ]
        require(claimed == proved, "facets", "the answer's facets are not the proof's")
    return facets


def _piece(proofs: Proofs, facet: Facet, document: dict[str, Any], vertices: list[End]) -> tuple[End, End] | None:
    """The attained part of an edge in the plane."""
    query, on_edge = proofs.query, _beyond(proofs.query, facet, strict=False)
    if "unattained" in document:
        require("ends" not in document, "format", "a facet has either 'unattained' or 'ends'")
        proofs.refutes(document["unattained"], on_edge)
        return None
    varying = [i for i in (0, 1) if facet.weights[1 - i] > 0]
    if "ends" in document:
        ends = []
        for i, end in zip(varying, fields.items(document["ends"], len(varying)), strict=True):
            fields.keys(end, "value upper point")
            payoff, term = fields.signed(end["value"]), query.asked[i]
            proofs.refutes(end["upper"], on_edge + query.at_least(term, payoff, strict=True))
            other = (facet.bound - facet.weights[i] * payoff) / facet.weights[1 - i]
            point = _turned(query, (payoff, other) if i == 0 else (other, payoff))
            ends.append((point, proofs.reaches(end["point"], on_edge, query.at_least(term, payoff))))
    else:
        ends = [(point, attained) for point, attained in vertices if facet.is_tight(_turned(query, point))]
        require(all(attained for _, attained in ends), "ends", "an edge without ends has a vertex that is not attained")
    if len(varying) == 1:
        i, fixed = varying[0], ends[0][0][1 - varying[0]]
        free = query.terms[query.asked[i]]
        is_endless = free.is_cost or free.is_average or free.payoff(ends[0][0][i]) < 0
        worst = free.payoff(fields.extended("-inf") if is_endless else ZERO)
        ends.append(((worst, fixed) if i == 0 else (fixed, worst), not is_endless))
    return min(ends), max(ends)


def _check_boundary(listed: Any, pieces: list[tuple[End, End]]) -> None:
    claimed = []
    for piece in fields.items(listed):
        fields.keys(piece, "start end")
        claimed.append((_vertex(piece["start"], 2, infinite=True), _vertex(piece["end"], 2, infinite=True)))
    of_longer = {end for piece in pieces if piece[0] != piece[1] for end in piece}
    proved = sorted({(start, end) for start, end in pieces if start != end or start not in of_longer})
    require(claimed == proved, "boundary", "the answer's boundary is not the one that is proved")
