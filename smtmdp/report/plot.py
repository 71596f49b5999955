"""The achievable set of a Pareto query, for two or three objectives."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from smtmdp.base.errors import InputError, printable
from smtmdp.base.files import PathLike
from smtmdp.base.layout import point_words
from smtmdp.base.rationals import ZERO, Rational, dot
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.answers import Vertex
from smtmdp.core.certificate.proofs import Frontier
from smtmdp.core.checker.checked import Checked
from smtmdp.report.figures import BLUE, GREY, PALE, new_figure, save_figure


def plot_frontier(claim: Checked, path: PathLike | None) -> Any:
    dimension = len(claim.query.optimised)
    if dimension > 3:
        raise InputError("a frontier of four objectives cannot be plotted; turn one into a constraint")
    figure = new_figure(5.2, 5.2) if dimension == 2 else new_figure(7, 6.4)
    axes = figure.add_subplot(**({"projection": "3d", "computed_zorder": False} if dimension == 3 else {}))
    marks = _plane(axes, claim) if dimension == 2 else _space(axes, claim)
    _mark(axes, claim, marks)
    for name, i in zip("xyz", claim.query.optimised, strict=False):
        objective = claim.query.objectives[i]
        getattr(axes, f"set_{name}label")(printable(f"P{objective.relation} [ {objective.text} ]"), parse_math=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13 if dimension == 2 else -0.03), ncols=2, frameon=False)
    return save_figure(figure, path)


def _floats(points: Iterable[Sequence[Rational]]) -> Any:
    return np.array([[float(x) for x in point] for point in points])


def _targets(claim: Checked) -> list[tuple[Rational, ...]]:
    return sorted(answers.orient(claim.query, vertex.point) for vertex in claim.answer.vertices or ())


def _plane(axes: Any, claim: Checked) -> list[Vertex[Rational]]:
    assert isinstance(claim.proof, Frontier)
    corners = _targets(claim)
    outline = [(ZERO, corners[0][1]), *corners, (corners[-1][0], ZERO), (ZERO, ZERO)]
    drawn = _floats(answers.orient(claim.query, point) for point in outline)
    axes.fill(*drawn.T, color=PALE, linewidth=0)
    pieces = answers.boundary(
        claim.query,
        claim.proof.facets,
        [[p for p in corners if dot(f.weights, p) == f.bound] for f in claim.proof.facets],
    )
    if not all(vertex.attained for vertex in claim.answer.vertices or ()):  # Otherwise all is attained.
        axes.plot(*drawn[:-1].T, color=GREY, linestyle="--", label="boundary, not attained")
    for number, piece in enumerate(pieces):
        ends = _floats(end.point for end in piece)
        axes.plot(*ends.T, color=BLUE, linewidth=2.5, label="boundary, attained" if number == 0 else None)
    for limit, values, i in zip((axes.set_xlim, axes.set_ylim), drawn.T, claim.query.optimised, strict=True):
        span, below = float(np.ptp(values)) or 1.0, 0.06  # A minimised coordinate has its labels on the low side.
        below += claim.query.objectives[i].complemented * (0.24 if limit == axes.set_xlim else 0.04)
        limit(values.min() - below * span, values.max() + 0.1 * span)
    axes.spines[["top", "right"]].set_visible(False)
    return sorted({*(claim.answer.vertices or ()), *(end for piece in pieces for end in piece)})


def _space(axes: Any, claim: Checked) -> list[Vertex[Rational]]:
    """Each facet, cut off where a probability is 0. An edge is solid if both its ends are attained."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    assert isinstance(claim.proof, Frontier)
    query, vertices = claim.query, claim.answer.vertices or ()
    attained = [answers.orient(query, vertex.point) for vertex in vertices if vertex.attained]
    edges = set()
    for facet in claim.proof.facets:
        on_it = [point for point in _targets(claim) if dot(facet.weights, point) == facet.bound]
        choices = ([(x,) if weight else (x, ZERO) for x, weight in zip(p, facet.weights, strict=True)] for p in on_it)
        ring = _ring({corner for choice in choices for corner in product(*choice)}, facet.weights)
        edges |= {tuple(sorted(edge)) for edge in pairwise([*ring, ring[0]]) if edge[0] != edge[1]}
        face = _floats(answers.orient(query, corner) for corner in ring)
        axes.add_collection3d(Poly3DCollection([face], facecolor=BLUE, alpha=0.3 if all(facet.weights) else 0.1))
    labels = {True: "edge, attained", False: "other edge"}
    for edge in sorted(edges):
        solid = all(any(all(map(_at_least, point, end)) for point in attained) for end in edge)
        style = {"color": BLUE, "linewidth": 2} if solid else {"color": GREY, "linestyle": "--"}
        axes.plot(*_floats(answers.orient(query, end) for end in edge).T, label=labels.pop(solid, None), **style)
    flipped = [query.objectives[i].complemented for i in query.optimised]
    axes.view_init(-24 if flipped[2] else 24, math.degrees(math.atan2(0.7 - 1.4 * flipped[1], 1 - 2 * flipped[0])))
    axes.set_box_aspect(None, zoom=0.88)
    return list(vertices)


def _at_least(left: Rational, right: Rational) -> bool:
    return bool(left >= right)


def _ring(points: set[tuple[Rational, ...]], normal: Sequence[Rational]) -> list[tuple[Rational, ...]]:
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


def _mark(axes: Any, claim: Checked, marks: Sequence[Vertex[Rational]]) -> None:
    from mpl_toolkits.mplot3d.proj3d import proj_transform

    for attained, name in ((True, "attained"), (False, "not attained")):
        if points := [mark.point for mark in marks if mark.attained == attained]:
            style = {"markerfacecolor": BLUE if attained else "white", "markeredgewidth": 1.6, "zorder": 5}
            axes.plot(*_floats(points).T, "o", color=BLUE, label=name, clip_on=False, **style)
    axes.figure.draw_without_rendering()
    right, up = (1 - 2 * claim.query.objectives[i].complemented for i in claim.query.optimised[:2])
    place = {"ha": "left" if right > 0 else "right", "va": "bottom" if up > 0 else "top"}
    taken: list[Any] = []
    for mark in [*marks[:1], *marks[:0:-1]]:  # The two ends come first, and a label that would cover another goes.
        at, text = _floats([mark.point])[0], point_words(mark.point)
        if len(at) == 3:
            at = proj_transform(*at, axes.get_proj())[:2]
        label = axes.annotate(text, at, (5 * right, 5 * up), textcoords="offset points", zorder=6, **place)
        if any(map((box := label.get_window_extent().padded(1)).overlaps, taken)):
            label.remove()
        else:
            taken.append(box)
