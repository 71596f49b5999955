"""The achievable set of a Pareto query, for two or three objectives."""

import math
import textwrap
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from smtmdp.base.errors import InputError, printable
from smtmdp.base.files import PathLike
from smtmdp.base.rationals import Rational, dot, in_full
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.answers import Vertex
from smtmdp.core.certificate.proofs import Frontier
from smtmdp.core.checker.checked import Checked
from smtmdp.report.figures import BLUE, GREY, PALE, new_figure, save_figure
from smtmdp.report.frontiers import corners
from smtmdp.report.shapes import corner_payoffs, floats, floor_of, outer_line, ring_of
from smtmdp.report.words import asked, decimal

_LABELS = 200  # that are tried


def plot_frontier(claim: Checked, path: PathLike | None) -> Any:
    dimension = len(claim.query.optimised)
    if dimension > 3:
        raise InputError("a frontier of four objectives cannot be plotted; turn one into a constraint")
    figure = new_figure(5.2, 5.2) if dimension == 2 else new_figure(7, 6.4)
    axes = figure.add_subplot(**({"projection": "3d", "computed_zorder": False} if dimension == 3 else {}))
    marks = _plane(axes, claim) if dimension == 2 else _space(axes, claim)
    _mark(axes, claim, marks)
    for name, i in zip("xyz", claim.query.optimised, strict=False):
        label = textwrap.fill(printable(asked(claim.query.objectives[i])), 56, max_lines=2)
        getattr(axes, f"set_{name}label")(label, parse_math=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13 if dimension == 2 else -0.03), ncols=2, frameon=False)
    return save_figure(figure, path)


def _plane(axes: Any, claim: Checked) -> list[Vertex[Rational]]:
    assert isinstance(claim.proof, Frontier)
    points, floor = corner_payoffs(claim), floor_of(claim)
    outline = [(floor[0], points[0][1]), *points, (points[-1][0], floor[1]), floor]
    drawn = floats(answers.orient(claim.query, point) for point in outline)
    axes.fill(*drawn.T, color=PALE, linewidth=0)
    if claim.answer.precision is None:
        marks = _boundary(axes, claim, drawn)
    else:
        axes.plot(*drawn[:-1].T, color=BLUE, linewidth=2, label="achieved")
        outer = floats(answers.orient(claim.query, point) for point in outer_line(claim.proof.facets, floor))
        axes.plot(*outer.T, color=GREY, linestyle="--", label="outer bound")
        marks, drawn = list(corners(claim.answer)), np.concatenate([drawn, outer])
    for axis, limit in enumerate((axes.set_xlim, axes.set_ylim)):
        objective, values = claim.query.objectives[claim.query.optimised[axis]], drawn[:, axis]
        is_cut = floor[axis] != 0  # Then the set runs off the picture.
        if objective.complemented:  # A minimised coordinate has its labels on the low side.
            below, above = 0.1 if axis else 0.3, 0 if is_cut else 0.1
        else:
            below, above = 0 if is_cut else 0.06, 0.1
        span = float(np.ptp(values)) or 1.0
        limit(values.min() - below * span, values.max() + above * span)
    axes.spines[["top", "right"]].set_visible(False)
    return marks


def _boundary(axes: Any, claim: Checked, drawn: Any) -> list[Vertex[Rational]]:
    """The attained pieces are solid. One that goes on to an infinite cost runs off the picture."""
    assert isinstance(claim.proof, Frontier)
    points, floor = corner_payoffs(claim), floor_of(claim)
    pieces = answers.boundary(
        claim.query,
        claim.proof.facets,
        [[p for p in points if dot(f.weights, p) == f.bound] for f in claim.proof.facets],
    )
    if not all(vertex.attained for vertex in claim.answer.vertices or ()):  # Otherwise all is attained.
        axes.plot(*drawn[:-1].T, color=GREY, linestyle="--", label="boundary, not attained")
    for number, piece in enumerate(pieces):
        ends = floats(end.point for end in piece)
        ends = np.where(np.isinf(ends), drawn[-1], ends)
        axes.plot(*ends.T, color=BLUE, linewidth=2.5, label="boundary, attained" if number == 0 else None)
    inside = (e for piece in pieces for e in piece if all(map(_at_least, answers.orient(claim.query, e.point), floor)))
    return sorted({*corners(claim.answer), *inside})


def _space(axes: Any, claim: Checked) -> list[Vertex[Rational]]:
    """Each facet, cut off at the floor. An edge is solid if both its ends are attained.

    Of an approximate frontier, these are the facets of its points' hull.
    """
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    assert isinstance(claim.proof, Frontier)
    query, vertices = claim.query, corners(claim.answer)
    points, floor = corner_payoffs(claim), floor_of(claim)
    attained = [answers.orient(query, vertex.point) for vertex in vertices if vertex.attained]
    edges = set()
    for facet in claim.proof.facets:
        heights = [dot(facet.weights, point) for point in points]
        top = max(heights)
        on_it = [point for point, height in zip(points, heights, strict=True) if height == top]
        choices = ([(x,) if w else (x, low) for x, w, low in zip(p, facet.weights, floor, strict=True)] for p in on_it)
        ring = ring_of({corner for choice in choices for corner in product(*choice)}, facet.weights)
        edges |= {tuple(sorted(edge)) for edge in pairwise([*ring, ring[0]]) if edge[0] != edge[1]}
        face = floats(answers.orient(query, corner) for corner in ring)
        axes.add_collection3d(Poly3DCollection([face], facecolor=BLUE, alpha=0.3 if all(facet.weights) else 0.1))
    labels = {True: "edge, attained", False: "other edge"}
    for edge in sorted(edges):
        solid = all(any(all(map(_at_least, point, end)) for point in attained) for end in edge)
        style = {"color": BLUE, "linewidth": 2} if solid else {"color": GREY, "linestyle": "--"}
        axes.plot(*floats(answers.orient(query, end) for end in edge).T, label=labels.pop(solid, None), **style)
    flipped = [query.objectives[i].complemented for i in query.optimised]
    axes.view_init(-24 if flipped[2] else 24, math.degrees(math.atan2(0.7 - 1.4 * flipped[1], 1 - 2 * flipped[0])))
    axes.set_box_aspect(None, zoom=0.88)
    return list(vertices)


def _at_least(left: Rational, right: Rational) -> bool:
    return bool(left >= right)


def _coordinate(value: Rational) -> str:
    return str(value) if value.denominator < 20 and abs(value) < 10**6 else decimal(value, digits=4)


def _mark(axes: Any, claim: Checked, marks: Sequence[Vertex[Rational]]) -> None:
    from mpl_toolkits.mplot3d.proj3d import proj_transform

    for attained, name in ((True, "attained"), (False, "not attained")):
        if points := [mark.point for mark in marks if mark.attained == attained]:
            style = {"markerfacecolor": BLUE if attained else "white", "markeredgewidth": 1.6, "zorder": 5}
            style["markersize"] = 6 if len(marks) < 25 else 2.5
            axes.plot(*floats(points).T, "o", color=BLUE, label=name, clip_on=False, **style)
    axes.figure.draw_without_rendering()
    right, up = (1 - 2 * claim.query.objectives[i].complemented for i in claim.query.optimised[:2])
    place = {"ha": "left" if right > 0 else "right", "va": "bottom" if up > 0 else "top"}
    spots = floats(mark.point for mark in marks)
    if spots.shape[1] == 3:
        spots = np.transpose(proj_transform(*spots.T, axes.get_proj())[:2])
    pixels, frame = axes.transData.transform(spots), axes.get_window_extent()
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0}
    with in_full(False):
        texts = [f"({', '.join(_coordinate(x) for x in mark.point)})" for mark in marks]
    if len(marks[0].point) == 3 and sum(map(len, texts)) > 80:  # They would cover the facets.
        texts = [str(number) for number in range(1, len(marks) + 1)]
    taken: list[Any] = []
    ends = [0, len(marks) - 1][: len(marks)]
    for i in [*ends, *range(len(marks) - 2, 0, -1 - len(marks) // _LABELS)]:  # A label that does not fit goes.
        label = axes.annotate(texts[i], spots[i], (5 * right, 5 * up), textcoords="offset points", zorder=6, **place)
        label.set_bbox(backing)
        box = label.get_window_extent().padded(1)
        on_axis = box.x0 < frame.x0 or box.y0 < frame.y0
        if on_axis or box.count_contains(pixels) or any(map(box.overlaps, taken)):
            label.remove()
        else:
            taken.append(box)
