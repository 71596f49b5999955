"""A model as a map of two variables, with its labels coloured and a strategy as arrows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from smtmdp.base.errors import InputError, LimitExceeded, printable, shorten, suggest
from smtmdp.base.rationals import Array
from smtmdp.core.certificate.proofs import Witness
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.intervals import Intervals
from smtmdp.core.checker.outcomes import Evaluated
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import gather, mask_of
from smtmdp.report.drawing import overlay_of, shown_proof
from smtmdp.report.figures import BLUE, RED, legend_below, new_figure
from smtmdp.report.values import first_choices
from smtmdp.strategy.duties import duties_of
from smtmdp.strategy.openings import OpeningTables, with_tables
from smtmdp.strategy.rounds import routine

MAX_SIDE = 200  # cells
_PANELS = 6
# Green and red come last: we cannot know which label is good, and which is bad.
_COLOURS = ("#f7dc8a", "#cdb5e6", "#9fdce0", "#f5bf8e", "#f2b8dc", "#c9c98f", "#a8dba0", "#f4a6a0")
_DIRECTIONS = 16  # sectors of a cell, in each of which all arrows are drawn as one
_DRIFT = 0.1  # the share of a choice's movement that must be left when opposite outcomes cancel
_SAFE = "#333333"
_SHADES, _HUGE = "summer_r", 1e300


class _Map:
    """`cell` numbers each state's place, row by row."""

    def __init__(self, model: ModelData, grid: str | Sequence[str]) -> None:
        names = [str(name).strip() for name in (grid.split(",") if isinstance(grid, str) else grid)]
        if len(names) != 2 or names[0] == names[1]:
            raise InputError(f"a grid takes two variables, like x,y, not '{shorten(','.join(names))}'")
        for name in names:
            if name not in model.variables:
                advice = suggest(name, model.variables, "variables")
                raise InputError(f'there is no variable "{shorten(name)}"; {advice}')
        self.model, self.names = model, names
        self.xs, self.x = np.unique(model.variables[names[0]], return_inverse=True)
        self.ys, self.y = np.unique(model.variables[names[1]], return_inverse=True)
        self.width, self.height = len(self.xs), len(self.ys)
        if max(self.width, self.height) > MAX_SIDE:
            raise LimitExceeded(f"a grid has at most {MAX_SIDE} cells a side, not {self.width:,} by {self.height:,}")
        self.cell = self.y * self.width + self.x
        self.states = self.count(np.ones(model.size, dtype=bool))

    def count(self, states: Array) -> Array:
        return np.bincount(self.cell[states], minlength=self.width * self.height)

    def places(self, cells: Array) -> tuple[Array, Array]:
        return cells % self.width, cells // self.width

    def filled(self, states: Array) -> Array:
        """The cells all of whose states are in a mask."""
        return np.flatnonzero((self.count(states) == self.states) & (self.states > 0))

    def own(self, states: Array) -> Array:
        """The cells in a mask, if the place alone decides it. A flat battery, say, is no property of a place."""
        cells = self.filled(states)
        return cells if self.states[cells].sum() == np.count_nonzero(states) else cells[:0]

    def leaves(self, choices: Array) -> bool:
        moves = self.model.transitions
        edges, _ = gather(moves.first_edge, choices)
        return bool((self.cell[moves.successor[edges]] != self.cell[moves.source[edges]]).any())


def grid_picture(model: ModelData, claim: Checked | None, grid: str | Sequence[str], vertex: int | None) -> Any:
    area = _Map(model, grid)
    overlay, proof = overlay_of(model, claim, vertex), None if claim is None else shown_proof(claim, vertex)
    panels: dict[str, tuple[Array | None, Array | None]] = {"": (None, None)}
    if claim is not None and isinstance(proof, Witness) and not claim.query.merged:
        panels = _phases(claim, proof, area)
    columns = min(len(panels), 3 if len(panels) != 4 else 2)
    rows = math.ceil(len(panels) / columns)
    figure = _figure(area, rows, columns)
    for number, (title, played) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        _background(axes, area)
        axes.set_title("" if list(panels) == ["at first"] else printable(title), fontsize=9, parse_math=False)
        for choices, colour, name in zip(played, (BLUE, _SAFE), ("strategy", "then, to be safe"), strict=True):
            if choices is not None and len(choices):
                _arrows(axes, area, choices, colour, name)
        if overlay.lost:
            lost = area.places(area.filled(mask_of(np.fromiter(overlay.lost, np.int64), model.size)))
            axes.plot(*lost, "x", color=RED, label="must be avoided")
        if overlay.path:
            axes.plot(area.x[overlay.path], area.y[overlay.path], ".-", color=RED, label="the path")
    legend_below(figure)
    return figure


def value_picture(model: ModelData, claim: Evaluated, grid: str | Sequence[str]) -> Any:
    """Each cell has the colour of the mean value of its listed states, where true is 1."""
    area, values = _Map(model, grid), claim.outcome.values
    if isinstance(values, Intervals):
        values = np.clip(values.low, -_HUGE, _HUGE).astype(float) + np.where(abs(values.low) == math.inf, np.nan, 0)
    cells = area.cell[claim.outcome.states]
    counts, sums = (np.bincount(cells, weights, len(area.states)) for weights in (None, values.astype(float)))
    means = np.ma.masked_invalid(sums / np.where(counts, counts, np.nan))
    figure = _figure(area, 1, 1, margin=1.2)
    axes = figure.add_subplot()
    _background(axes, area, outlined=True)
    shading = axes.imshow(
        means.reshape(area.height, area.width), cmap=_SHADES, alpha=0.7, origin="lower", interpolation="nearest"
    )
    figure.colorbar(shading, shrink=0.8, label="value" if counts.max() <= 1 else "mean value of a cell's states")
    axes.set_title(printable(shorten(claim.query.shown, 70)), fontsize=9, parse_math=False)
    if np.isnan(sums).any():
        axes.plot(*area.places(np.flatnonzero(np.isnan(sums))), "x", color=RED, label="infinite")
    choices = first_choices(claim)
    if choices is not None and len(choices):
        _arrows(axes, area, choices, BLUE, "strategy")
    legend_below(figure)
    return figure


def _figure(area: _Map, rows: int, columns: int, margin: float = 0.5) -> Any:
    side = min(max(0.34 * max(area.width, area.height), 3.6), 12)
    shape = min(max(area.height / area.width, 0.3), 3)
    figure = new_figure(columns * (side / max(shape, 1) + margin), rows * (side * min(shape, 1) + 0.9))
    figure.set_layout_engine("constrained")
    return figure


def _phases(claim: Checked, witness: Witness, area: _Map) -> dict[str, tuple[Array | None, Array | None]]:
    """By which terms are decided already: the model's choices that the prefixes play, and those of the tails."""
    arena, terms, cell = claim.arena, claim.query.objectives, area.cell[claim.arena.origin]
    early = np.concatenate([part.prefix.choices for part in witness.parts])
    if arena.deadlines:  # Each state shows what it plays when a run is there as early as can be.
        early = np.concatenate([OpeningTables(arena, part).at_first for part in with_tables(claim, witness).parts])
    choices = np.concatenate([early, *(part.tail.choices for part in witness.parts)])
    late = np.arange(len(choices)) >= len(early)
    patrols = claim.query.has_averages or any(duty.is_condition for duty in duties_of(claim.query, arena.model))
    if patrols:  # Then the tail does the work.
        late &= ~np.isin(choices, routine(arena, witness))
    real = arena.choice_origin[choices] >= 0
    choices, late = choices[real], late[real]
    watched = [i for i, term in enumerate(terms) if not term.is_recurrent and not term.is_average][:60]
    phase = np.zeros(len(choices), dtype=np.int64)
    for bit, i in enumerate(watched):
        phase |= (arena.status[i][arena.owner[choices]] < 0).astype(np.int64) << bit
    moving = np.diff(arena.model.transitions.first_choice)[arena.origin[arena.owner[choices]]] > 1
    panels: dict[str, tuple[Array | None, Array | None]] = {}
    for key in sorted(np.unique(phase[moving]).tolist(), key=int.bit_count)[:_PANELS]:
        decided = dict.fromkeys(shorten(terms[i].text, 40) for bit, i in enumerate(watched) if key >> bit & 1)
        own = moving & (phase == key)
        title = "once decided: " + ", ".join(decided) if decided else "at first"
        first, then = choices[own & ~late], choices[own & late]
        if patrols or not claim.query.sure:  # Then the tail mostly fills in where little matters.
            then = then[~np.isin(cell[arena.owner[then]], cell[arena.owner[first]])]
        if not panels or area.leaves(arena.choice_origin[choices[own]]):
            panels[title] = arena.choice_origin[first], arena.choice_origin[then]
    return panels or {"there is nothing to choose": (None, None)}


def _background(axes: Any, area: _Map, outlined: bool = False) -> None:
    """A label colours its cells if it depends on the place alone. Labels that share a cell get a stripe each."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    model = area.model
    unreached = (area.states == 0).reshape(area.height, area.width)
    axes.imshow(unreached, cmap="Greys", vmin=0, vmax=4, origin="lower", interpolation="nearest")
    labelled = {name: area.own(mask) for name, mask in model.labels.items() if name not in ("init", "deadlock")}
    shown = [(name, cells) for name, cells in labelled.items() if len(cells)][: len(_COLOURS)]
    stripes, done = np.zeros((2, len(area.states)))
    for _, cells in shown:
        stripes[cells] += 1
    for (name, cells), colour in zip(shown, _COLOURS, strict=False):
        x, y = area.places(cells)
        left, right = x - 0.5 + done[cells] / stripes[cells], x - 0.5 + (done[cells] + 1) / stripes[cells]
        boxes = np.array([[left, y - 0.5], [right, y - 0.5], [right, y + 0.5], [left, y + 0.5]]).transpose(2, 0, 1)
        _fill(axes, boxes, colour, f'"{shorten(name, 30)}"', outlined)
        done[cells] += 1
    start = area.places(np.unique(area.cell[model.initial_states]))
    axes.plot(*start, "o", color="black", markerfacecolor="none", markersize=13, label="start")
    for axis, name, values in zip((axes.xaxis, axes.yaxis), area.names, (area.xs, area.ys), strict=True):
        axis.set_label_text(printable(name), parse_math=False)
        axis.set_major_locator(MaxNLocator(12, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda i, _, own=values: str(own[int(i)]) if 0 <= i < len(own) else ""))
        axis.set_ticks(np.arange(len(values) + 1) - 0.5, minor=True)
    axes.grid(which="minor", color="#dddddd", linewidth=0.5)
    axes.tick_params(which="minor", length=0)


def _fill(axes: Any, boxes: Array, colour: str, label: str, outlined: bool) -> None:
    from matplotlib.collections import PolyCollection

    style: dict[str, Any] = {"facecolors": colour, "linewidths": 0}
    if outlined:
        style = {"facecolors": "none", "edgecolors": colour, "linewidths": 2.5, "zorder": 2.5}
    axes.add_collection(PolyCollection(list(boxes), label=label, **style), autolim=False)


def _movements(area: _Map, choices: Array) -> tuple[Array, Array]:
    """Cells, and directions in them as complex numbers: each choice's expected movement, or 0 if it stays.

    A leap counts as a step, so that a rare fall back to the start turns no arrow round. Outcomes that cancel are
    given one by one, and shorter.
    """
    moves = area.model.transitions
    edges, first = gather(moves.first_edge, choices)
    place, source = area.x + 1j * area.y, moves.source[edges]
    step = place[moves.successor[edges]] - place[source]
    step /= np.maximum(np.maximum(np.abs(step.real), np.abs(step.imag)), 1)
    weighed = moves.table.astype(float)[moves.entry[edges]] * step
    drift, motion = np.add.reduceat(weighed, first[:-1]), np.add.reduceat(np.abs(weighed), first[:-1])
    cancels = np.abs(drift) < _DRIFT * motion
    singly = np.repeat(cancels, np.diff(first)) & (np.abs(weighed) > _DRIFT * np.repeat(motion, np.diff(first)))
    cells = area.cell[np.concatenate([source[first[:-1]][~cancels], source[singly]])]
    return cells, np.concatenate([np.sign(drift[~cancels]), 0.7 * np.sign(step[singly])])


def _arrows(axes: Any, area: _Map, choices: Array, colour: str, name: str) -> None:
    """An arrow is the fainter, the fewer of a cell's states take it."""
    cells, directions = _movements(area, np.unique(choices))
    sector = np.rint(np.angle(directions) / math.tau * _DIRECTIONS).astype(np.int64) % _DIRECTIONS
    sector[directions == 0] = _DIRECTIONS
    keys, group, counts = np.unique(cells * (_DIRECTIONS + 1) + sector, return_inverse=True, return_counts=True)
    cells, still = keys // (_DIRECTIONS + 1), keys % (_DIRECTIONS + 1) == _DIRECTIONS
    dx, dy = (np.bincount(group, part) / counts for part in (directions.real, directions.imag))
    most = np.zeros(len(area.states))
    np.maximum.at(most, cells, counts)
    x, y = area.places(cells)
    axes.plot(x[still], y[still], ".", color=colour, markersize=6)
    axes.plot([], [], color=colour, marker=">", label=name)
    if not still.all():
        width, layer = (0.09, 3) if colour == BLUE else (0.045, 4)
        style = {"angles": "xy", "scale_units": "xy", "units": "xy", "scale": 2, "minlength": 0, "zorder": layer}
        style |= {"width": width, "headwidth": 0.27 / width, "headlength": 0.22 / width, "headaxislength": 0.2 / width}
        axes.quiver(x, y, dx, dy, color=colour, alpha=0.25 + 0.75 * counts / most[cells], **style)
