"""A small model as a picture or as DOT, with a strategy or a refutation on top."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from smtmdp.base.errors import InputError, LimitExceeded, option, printable
from smtmdp.base.layout import dot_quote
from smtmdp.base.rationals import brief
from smtmdp.core.certificate.proofs import (
    Approach,
    Frontier,
    Interval,
    Optimum,
    ParityStep,
    Refutation,
    Unbounded,
    Witness,
)
from smtmdp.core.checker.checked import Checked
from smtmdp.core.model.model import ModelData
from smtmdp.report.figures import BLUE, GREY, PALE, RED, new_figure
from smtmdp.report.placement import clear_bend, place_choices, place_states
from smtmdp.report.sure import violation
from smtmdp.strategy.openings import OpeningTables, with_tables

MAX_PICTURE, MAX_DOT = 60, 2000  # states


@dataclass
class Overlay:
    caption: str = ""
    played: set[int] = field(default_factory=set)
    removed: dict[int, int] = field(default_factory=dict)  # choice -> the step that first removes it
    lost: set[int] = field(default_factory=set)
    path: list[int] = field(default_factory=list)  # of a bare A or E

    def colour(self, choice: int) -> str:
        return BLUE if choice in self.played else RED if choice in self.removed else GREY if self.caption else "#333333"

    def action(self, model: ModelData, choice: int) -> str:
        return model.action_name(choice) + (f" (step {self.removed[choice]})" if choice in self.removed else "")


def shown_proof(claim: Checked, vertex: int | None) -> Witness | Refutation:
    """The strategy that a picture shows or, where there is none, the reason why."""
    proof, name = claim.proof, option("--vertex N", "vertex=N")
    if isinstance(proof, Frontier):
        if not isinstance(vertex, int) or not 1 <= vertex <= len(proof.points):
            raise InputError(f"a frontier has many strategies; choose one with {name}, from 1 to {len(proof.points)}")
        shown = proof.points[vertex - 1]
        return shown.refutation if isinstance(shown, Approach) else shown
    if vertex is not None:
        raise InputError(f"{name} goes with a Pareto frontier")
    if not isinstance(proof, Optimum):
        return proof.witness if isinstance(proof, Interval) else proof
    point = proof.near or proof.point
    if isinstance(point, Unbounded):
        return point.witness
    return point.refutation if isinstance(point, Approach) else point


def _path_overlay(model: ModelData, claim: Checked) -> Overlay:
    proof = claim.proof
    path = violation(claim.arena, claim.outcomes[proof][-1], 0) if isinstance(proof, tuple) else None
    if path is None:
        return Overlay()
    states, moves = [*path.stem, *path.cycle, *path.cycle[:1]], model.transitions
    played = {next(c for c in moves.choices(s) if t in moves.successors(c)) for s, t in pairwise(states)}
    fate = "satisfies" if claim.query.universal else "violates"
    return Overlay(f"blue: the actions on a path that {fate} the formula", played, path=states)


def overlay_of(model: ModelData, claim: Checked | None, vertex: int | None) -> Overlay:
    if claim is None:
        if vertex is not None:
            raise InputError(f"{option('--vertex N', 'vertex=N')} goes with a Pareto frontier")
        return Overlay()
    arena, shown = claim.arena, shown_proof(claim, vertex)
    if arena.model.labels is not model.labels:
        raise InputError("the result belongs to another model")
    if claim.query.merged:
        return _path_overlay(model, claim)
    if isinstance(shown, Witness):
        played = set(arena.choice_origin[shown.choices].tolist())
        for part in with_tables(claim, shown).parts if arena.deadlines else ():
            played |= set(arena.choice_origin[OpeningTables(arena, part).played].tolist())
        if isinstance(claim.proof, Optimum) and isinstance(claim.proof.point, Unbounded):
            played |= set(arena.choice_origin[claim.proof.point.circulation.at].tolist())
        return Overlay("blue: the actions that the strategy plays", played)
    overlay = Overlay("red: the choices and states that the refutation's steps remove")
    for number, outcome in enumerate(claim.outcomes[shown], 1):
        # An average is earned in the frozen copies, so what they lose is the reason.
        for choice in outcome.removed[~arena.frozen[arena.owner[outcome.removed]] | claim.query.has_averages]:
            overlay.removed.setdefault(int(arena.choice_origin[choice]), number)
        if isinstance(outcome.step, ParityStep):
            overlay.lost |= {int(arena.origin[state]) for state in outcome.step.ranks if not arena.frozen[state]}
    return overlay


def _caption(model: ModelData, state: int) -> str:
    labels = [label for label in model.labels_of(state) if label != "init"]
    lines = [model.state_name(state), *([f"priority {model.priority[state]}"] if model.priority is not None else [])]
    if labels:
        lines.append(f"{{{', '.join(labels)}}}")
    return printable("\n".join(lines))


def model_dot(data: ModelData, claim: Checked | None, vertex: int | None = None) -> str:
    if data.size > MAX_DOT:
        raise LimitExceeded(f"a drawing shows at most {MAX_DOT} states, not {data.size}")
    overlay, moves = overlay_of(data, claim, vertex), data.transitions
    lines = ["digraph model {", f"  rankdir=LR; label={dot_quote(overlay.caption)};"]
    lines += ["  start [shape=point];", *(f"  start -> s{state};" for state in data.initial_states)]
    for state in range(data.size):
        lines.append(
            f"  s{state} [label={dot_quote(_caption(data, state))}"
            + f', color="{RED}"' * (state in overlay.lost)
            + "];"
        )
        for choice in moves.choices(state):
            style = f'color="{overlay.colour(choice)}"' + ", style=dashed" * (choice in overlay.removed)
            lines.append(f'  c{choice} [shape=point, color="{overlay.colour(choice)}"];')
            lines.append(
                f"  s{state} -> c{choice} [label={dot_quote(overlay.action(data, choice))}, dir=none, {style}];"
            )
            lines += [
                f"  c{choice} -> s{t} [label={dot_quote(brief(p))}, {style}];" for t, p in moves.distribution(choice)
            ]
    return "\n".join([*lines, "}\n"])


def model_picture(model: ModelData, claim: Checked | None, vertex: int | None = None) -> Any:
    if model.size > MAX_PICTURE:
        advice = f"write a .dot file, or draw a map with {option('--grid x,y', 'grid=(x, y)')}"
        raise LimitExceeded(f"a picture shows at most {MAX_PICTURE} states, not {model.size}; {advice}")
    overlay = overlay_of(model, claim, vertex)
    (at, width, height), moves = place_states(model), model.transitions
    dots = place_choices(model, at)
    names = 0.33 * at[moves.owner] + 0.67 * dots
    marks = np.concatenate([dots, names])
    figure = new_figure(width, height)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.2, width - 1.2), ylim=(-height / 2, height / 2))
    axes.axis("off")
    axes.set_title(overlay.caption)

    def write(where: Any, text: str, colour: str, **style: Any) -> Any:
        style = {"bbox": {"facecolor": "white", "edgecolor": "none", "pad": 0.6}, "fontsize": 9, "zorder": 4, **style}
        return axes.text(*where, text, color=colour, ha="center", va="center", parse_math=False, **style)

    def arrow(start: Any, end: Any, bend: float, **style: Any) -> None:
        axes.annotate("", end, start, arrowprops={"connectionstyle": f"arc3,rad={bend}", "shrinkA": 0, **style})

    boxes = []
    for state in range(model.size):
        box = {
            "boxstyle": "round,pad=0.45",
            "facecolor": PALE,
            "edgecolor": RED if state in overlay.lost else "#333333",
        }
        boxes.append(write(at[state], _caption(model, state), "black", bbox=box, zorder=3).get_bbox_patch())
    for state in model.initial_states.tolist():
        arrow(at[state] - (1.1, 0), at[state], 0, arrowstyle="-|>", color="black", patchB=boxes[state])
    for state in range(model.size):
        for choice in moves.choices(state):
            colour, dot = overlay.colour(choice), dots[choice]
            style = {"color": colour, "linewidth": 2 if choice in overlay.played else 1, "zorder": 2}
            style["linestyle"] = "--" if choice in overlay.removed else "-"
            arrow(at[state], dot, 0, arrowstyle="-", patchA=boxes[state], shrinkB=0, **style)
            axes.plot(*dot, "o", color=colour, markersize=5)
            write(names[choice], printable(overlay.action(model, choice)), colour)
            for successor, probability in moves.distribution(choice):
                step = at[successor] - dot
                if successor == state:
                    bend = 0.55 if step[1] <= 0 else -0.55
                else:
                    bend = 0.04 if 0 < step[0] < 4 else clear_bend(dot, at[successor], at, marks)
                arrow(dot, at[successor], bend, arrowstyle="-|>", patchB=boxes[successor], **style)
                if probability != 1:
                    along = 0.42 if successor == state else 0.3
                    write(
                        dot + along * step + 2 * along * (1 - along) * bend * step[::-1] * (1, -1),
                        brief(probability),
                        colour,
                    )
    return figure
