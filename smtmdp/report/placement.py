"""Where the states, choices and edges of a small model go in its picture."""

from collections import defaultdict

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.model.model import ModelData
from smtmdp.solver.analysis.graphs import distances

_BENDS = (0.2, 0.1, 0.04, -0.1, -0.2, 0.3, -0.3)  # in order of preference
_BOX, _MARK = 0.4, 0.1  # radii, in inches
_ROOM = 0.1  # between an edge and anything else, past which more does not help
_BESIDE = 0.7  # No bend avoids what is this near to an end.


def place_states(model: ModelData) -> tuple[Array, float, float]:
    """Columns by distance from the initial state, each ordered by where its states' predecessors are."""
    moves = model.transitions
    depth = distances(model.size, moves.source, moves.successor, np.array([model.initial]))
    depth[depth < 0] = depth.max() + 1
    pitch = max(1.7, 0.62 * np.diff(moves.first_choice).max() + 0.9)
    at = np.zeros((model.size, 2))
    pulls: dict[int, list[float]] = defaultdict(list)
    for column in range(depth.max() + 1):
        states = sorted(np.flatnonzero(depth == column).tolist(), key=lambda state: -np.mean(pulls[state] or [0]))
        for row, state in enumerate(states):
            at[state] = 4.2 * column, pitch * ((len(states) - 1) / 2 - row)
            for choice in moves.choices(state):
                for successor in moves.successors(choice):
                    pulls[successor].append(at[state, 1])
    return at, 4.2 * depth.max() + 3.6, pitch * np.bincount(depth).max() + 0.4


def place_choices(model: ModelData, at: Array) -> Array:
    """A dot for each choice, to the right of its state. The higher its successors are, the higher it is."""
    moves = model.transitions
    dots = np.zeros((moves.choice_count, 2))
    for state in range(model.size):
        choices = sorted(moves.choices(state), key=lambda choice: -at[moves.successors(choice), 1].mean())
        for row, choice in enumerate(choices):
            dots[choice] = at[state] + (1.75, 0.62 * ((len(choices) - 1) / 2 - row))
    return dots


def clear_bend(start: Array, end: Array, boxes: Array, marks: Array) -> float:
    """The bend of matplotlib's `arc3` that keeps an edge furthest from other states' boxes, and from dots and names."""
    step, along = end - start, np.linspace(0, 1, 80)[:, None]
    centres = np.concatenate([boxes, marks])
    radii = np.repeat([_BOX, _MARK], [len(boxes), len(marks)])
    others = np.minimum(np.linalg.norm(centres - start, axis=1), np.linalg.norm(centres - end, axis=1)) > _BESIDE

    def room(bend: float) -> float:
        curve = start + along * step + 2 * along * (1 - along) * bend * step[::-1] * (1, -1)
        gaps = np.linalg.norm(curve[:, None] - centres[others], axis=2) - radii[others]
        return float(gaps.min(initial=_ROOM))

    return max(_BENDS, key=room)
