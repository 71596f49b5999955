"""Maximal end components."""

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import Transitions, gather, offsets, owners
from smtmdp.solver.analysis.graphs import components


def end_components(moves: Transitions, choices: Array) -> tuple[Array, Array]:
    """The choices that stay inside a maximal end component, and a label per state that tells those apart."""
    found, names = [choices[:0]], np.zeros(moves.size, dtype=np.int64)
    while len(choices):
        clock.tick()
        edges, first = gather(moves.first_edge, choices)
        sources, targets = moves.source[edges], moves.successor[edges]
        label = components(moves.size, sources, targets)
        leaves = np.bincount(owners(first), label[sources] != label[targets], len(choices)) > 0
        home = label[moves.owner[choices]]
        final = ~np.isin(home, home[leaves])
        names[moves.owner[choices[final]]] = home[final] + len(found) * moves.size
        found.append(choices[final])
        choices = _prune(moves, choices[~final & ~leaves])
    return np.sort(np.concatenate(found)), names


def _prune(moves: Transitions, choices: Array) -> Array:
    """Drop the choices that can lead to a state without any, until there are none."""
    options = np.bincount(moves.owner[choices], minlength=moves.size)
    edges, first = gather(moves.first_edge, choices)
    targets = moves.successor[edges]
    queue = np.unique(targets[options[targets] == 0]).tolist()
    if not queue:
        return choices
    entering = owners(first)[np.argsort(targets, kind="stable")].tolist()
    starts = offsets(np.bincount(targets, minlength=moves.size)).tolist()
    owner, left, kept = moves.owner[choices].tolist(), options.tolist(), [True] * len(choices)
    for state in queue:
        for position in entering[starts[state] : starts[state + 1]]:
            if kept[position]:
                kept[position] = False
                left[owner[position]] -= 1
                if not left[owner[position]]:
                    queue.append(owner[position])
    return choices[np.array(kept)]
