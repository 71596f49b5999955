"""A frontier as text and as CSV."""

import csv
import io
import math
from collections.abc import Iterator, Sequence

from smtmdp.base.errors import option
from smtmdp.base.layout import Block, Table, point_words
from smtmdp.base.rationals import Rational, brief, decimal_context, rounded
from smtmdp.core.certificate.answers import Answer, Halfspace, Segment, Vertex
from smtmdp.core.checker.checked import Checked
from smtmdp.report.words import asked, decimal, weighted_sum

_LISTED = 30  # vertices, facets or pieces, unless all are asked for


def corners(answer: Answer) -> Sequence[Vertex[Rational]]:
    """The vertices of an exact frontier, or the points of an approximate one."""
    return answer.vertices or [Vertex(point, True) for point in answer.points or ()]


def frontier_blocks(claim: Checked, verbose: bool) -> Iterator[Block]:
    answer, objectives = claim.answer, [claim.query.objectives[i] for i in claim.query.optimised]
    names, is_exact = "xyzw"[: len(objectives)], answer.precision is None
    most = None if verbose else _LISTED

    def rest(items: Sequence[object]) -> Iterator[str]:
        if most is not None and len(items) > most:
            yield f"  and {len(items) - most:,} more; {option('--verbose', 'explain(verbose=True)')} lists all"

    axes = ", ".join(f"{name} = {asked(o)}" for name, o in zip(names, objectives, strict=True))
    yield f"Pareto frontier of {axes}" + ("" if is_exact else f", within {decimal(answer.precision)}")
    yield "Vertices:" if is_exact else "Points, each achieved by a strategy:"
    rows = [["", *names, ""]]
    for number, vertex in enumerate(corners(answer)[:most], 1):
        rows.append(
            [
                f"{number}.",
                *map(brief if is_exact else decimal, vertex.point),
                "attained" if vertex.attained else "not attained",
            ]
        )
    yield Table(rows if is_exact else [row[:-1] for row in rows])
    yield from rest(corners(answer))
    if answer.facets:
        yield "Facets:" if is_exact else "Outer bounds, which no strategy exceeds:"
        yield from (f"  {_inequality(facet, names)}" for facet in answer.facets[:most])
        yield from rest(answer.facets)
    if answer.boundary is not None and all(vertex.attained for vertex in corners(answer)):
        yield "Attained part of the boundary: all"
    elif answer.boundary is not None:
        yield "Attained part of the boundary:" if answer.boundary else "Attained part of the boundary: none"
        yield from (f"  {_piece(piece)}" for piece in answer.boundary[:most])
        yield from rest(answer.boundary)
    if any(objective.is_cost for objective in objectives):
        yield "It covers the strategies whose costs are finite."


def _inequality(facet: Halfspace[Rational], names: str) -> str:
    scale = -1 if max(facet.weights) <= 0 else 1
    largest = max(map(abs, facet.weights))
    if largest > 10**6:
        scale /= largest
    left = weighted_sum(zip((weight * scale for weight in facet.weights), names, strict=True))
    return f"{left} {'<=' if scale > 0 else '>='} {brief(facet.bound * scale)}"


def _piece(piece: Segment[Rational]) -> str:
    if piece.start == piece.end:
        return f"the point {point_words(piece.start.point)}"
    start, end = (f"{point_words(end.point)}, {'closed' if end.attained else 'open'}" for end in piece)
    if math.inf in piece.end.point:
        return f"the ray from {start}, towards {point_words(piece.end.point)}"
    if -math.inf in piece.start.point:
        return f"the ray from {end}, towards {point_words(piece.start.point)}"
    return f"the segment from {start}, to {end}"


def frontier_csv(claim: Checked) -> str:
    """One row per vertex: its coordinates as decimals, whether it is attained, and its exact coordinates."""
    names, out = [asked(claim.query.objectives[i]) for i in claim.query.optimised], io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([*names, "attained", *(f"exact {name}" for name in names)])
    for point, attained in corners(claim.answer):
        writer.writerow(
            [*(f"{rounded(x, 17).normalize(decimal_context(17)):f}" for x in point), str(attained).lower(), *point]
        )
    return out.getvalue()
