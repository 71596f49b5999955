"""The claims of a frontier, exact or within a precision."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Rational
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.goals import Row, at_least, base_goal, spread, unit
from smtmdp.core.certificate.proofs import Facet, Frontier, Witness
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.conditions import require, within
from smtmdp.core.checker.polytope import check_polytope


def check_frontier(claim: Checked, proof: Frontier) -> None:
    """The closure of the achievable set contains the vertices and lies within the facets, and those agree."""
    query, answer = claim.query, claim.answer
    assert answer.vertices is not None
    attained = [vertex.attained for vertex in answer.vertices]
    points = payoffs_of(claim, proof, [vertex.point for vertex in answer.vertices])
    with within("frontier"):
        corners = check_polytope(points, proof.facets)
    check_sides(claim, proof, points, attained)
    if len(query.optimised) == 2:
        for number, (facet, own) in enumerate(zip(proof.facets, corners, strict=True), 1):
            check_edge(claim, f"facet {number}", facet, all(attained[corner] for corner in own))
    if answer.boundary is not None:
        pieces = answers.boundary(query, proof.facets, [[points[corner] for corner in own] for own in corners])
        require(answer.boundary == pieces, "boundary", "the proof is of other pieces")


def check_approximate_frontier(claim: Checked, proof: Frontier) -> None:
    """The points are achieved, and the facets are those of their hull, each moved out by the precision at most."""
    answer = claim.answer
    assert answer.points is not None and answer.precision is not None
    points = payoffs_of(claim, proof, answer.points)
    require(points, "vertex", "a frontier has at least one point")
    listed = np.array(points, dtype=object)
    inner = [replace(facet, bound=listed.dot(facet.weights).max()) for facet in proof.facets]
    with within("frontier"):
        check_polytope(points, inner)
    for number, (facet, touching) in enumerate(zip(proof.facets, inner, strict=True), 1):
        close = facet.bound - touching.bound <= answer.precision * sum(facet.weights)
        require(close, "precision", f"facet {number} is too far from the points")
    check_sides(claim, proof, points, [True] * len(points))


def payoffs_of(claim: Checked, proof: Frontier, listed: Sequence[tuple[Rational, ...]]) -> list[tuple[Rational, ...]]:
    require(list(listed) == sorted(set(listed)), "claim", "the vertices must be distinct and in ascending order")
    require(len(proof.points) == len(listed), "claim", "each vertex needs its proof")
    return [answers.orient(claim.query, point) for point in listed]


def check_sides(claim: Checked, proof: Frontier, points: Sequence[tuple[Rational, ...]], attained: list[bool]) -> None:
    """Each point is attained or approached, and nothing lies beyond a facet."""
    query, base = claim.query, base_goal(claim.query)
    for number, (point, reached, own) in enumerate(zip(points, attained, proof.points, strict=True), 1):
        clock.tick(f"vertex {number:,} of {len(points):,}")
        require(reached == isinstance(own, Witness), "attained", f"vertex {number} has the opposite proof")
        claim.reaches(f"vertex {number}", base, at_least(query, point), own)
    for number, facet in enumerate(proof.facets, 1):
        clock.tick(f"facet {number:,} of {len(proof.facets):,}")
        beyond = Row(spread(query, facet.weights), facet.bound, strict=True)
        claim.refutes(f"facet {number}", (*base, beyond), facet.upper)
    if claim.answer.facets is not None:
        stated = claim.answer.facets == answers.halfspaces(query, proof.facets)
        require(stated, "facets", "the proof is of other facets")


def check_edge(claim: Checked, name: str, facet: Facet, corners_attained: bool) -> None:
    """On an edge in the plane nothing is attained, or all is between two suprema, or all is between its vertices."""
    query = claim.query
    on_edge = (*base_goal(query), Row(spread(query, facet.weights), facet.bound))
    if facet.unattained is not None:
        claim.refutes(f"{name}, unattained", on_edge, facet.unattained)
    elif not facet.ends:
        require(corners_attained, "ends", f"{name} has a vertex that is not attained, so it needs its ends")
    for axis, end in zip(answers.varying(facet.weights), facet.ends, strict=False):
        reach = Row(unit(query, query.optimised[axis]), end.value)
        claim.refutes(f"{name}, bound on end {axis + 1}", (*on_edge, reach._replace(strict=True)), end.upper)
        claim.reaches(f"{name}, end {axis + 1}", on_edge, (reach,), end.point)
