"""Maximal end components."""

from dataclasses import dataclass

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import Transitions, gather, intern, mask_of, offsets, owners
from smtmdp.solver.analysis.graphs import components


@dataclass(frozen=True, eq=False)
class EndComponents:
    """`choices` stay inside a maximal end component. States share their number in `order` only within one.

    Every other choice that was considered has a successor with a lower number than its own state.
    """

    choices: Array
    order: Array


def end_components(moves: Transitions, choices: Array) -> EndComponents:
    found, order = [choices[:0]], np.zeros(moves.size, dtype=np.int64)
    states, local = np.arange(moves.size), np.arange(moves.size)
    while len(choices):
        clock.tick()
        edges, first = gather(moves.first_edge, choices)
        sources, targets = local[moves.source[edges]], local[moves.successor[edges]]
        label = components(len(states), sources, targets)
        if len(found) == 1:
            order = offsets(np.bincount(label))[label]
        else:
            _refine(order, states, label)
        leaves = mask_of(owners(first)[label[sources] != label[targets]], len(choices))
        home = label[local[moves.owner[choices]]]
        final = ~mask_of(home[leaves], len(states))[home]
        found.append(choices[final])
        staying = ~final & ~leaves
        states = states[mask_of(home[staying], len(states))[label]]
        choices, removed = prune(moves, states, choices[staying])
        local[states] = len(removed)
        local[removed] = np.arange(len(removed))
        _refine(order, states, local[states])
        states = states[local[states] == len(removed)]
        local[states] = np.arange(len(states))
    return EndComponents(np.sort(np.concatenate(found)), order)


def _refine(order: Array, states: Array, key: Array) -> None:
    """Split classes of states by a key. A class of k states has the k numbers from its own on to itself."""
    ranked = np.lexsort((key, order[states]))
    states, key, position = states[ranked], key[ranked], np.arange(len(states))
    new_class = np.diff(order[states], prepend=-1) != 0
    new_part = new_class | (np.diff(key, prepend=-1) != 0)
    order[states] += np.maximum.accumulate(position * new_part) - np.maximum.accumulate(position * new_class)


def prune(moves: Transitions, states: Array, choices: Array) -> tuple[Array, Array]:
    """Remove the states without a choice, and the choices that can lead to them, until there are none.

    Give the choices that remain, and the removed states in the order of their removal.
    """
    options = np.bincount(moves.owner[choices], minlength=moves.size)
    queue = states[options[states] == 0].tolist()
    if not queue:
        return choices, states[:0]
    edges, first = gather(moves.first_edge, choices)
    reached, target = intern(moves.successor[edges])
    entering = owners(first)[np.argsort(target, kind="stable")].tolist()
    starts = offsets(np.bincount(target)).tolist()
    block = dict(zip(reached.tolist(), range(len(reached)), strict=True))
    owner, left, kept = moves.owner[choices].tolist(), options.data, [True] * len(choices)
    for state in clock.watched(queue):
        if state not in block:
            continue
        for position in entering[starts[block[state]] : starts[block[state] + 1]]:
            if kept[position]:
                kept[position] = False
                left[owner[position]] -= 1
                if not left[owner[position]]:
                    queue.append(owner[position])
    return choices[np.array(kept, dtype=bool)], np.array(queue)
