"""Maximal end components."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import Transitions, gather, mask_of, offsets, owners
from smtmdp.solver.analysis.graphs import adjacency, components
from smtmdp.solver.analysis.kernels import Kernel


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
    stuck = states[options[states] == 0]
    if not len(stuck):
        return choices, stuck
    edges, first = gather(moves.first_edge, choices)
    entering = adjacency(moves.size, moves.successor[edges], owners(first))
    queue, kept = np.append(stuck, np.zeros(len(choices), dtype=np.int64)), np.ones(len(choices), dtype=bool)
    count = _remove(len(edges), *entering, moves.owner[choices], options, kept, queue, len(stuck))
    return choices[kept], queue[:count].copy()


@Kernel
def _remove(first: Any, entering: Any, owner: Any, options: Any, kept: Any, queue: Any, count: int) -> int:
    position = 0
    while position < count:
        state = queue[position]
        position += 1
        for edge in range(first[state], first[state + 1]):
            choice = entering[edge]
            if kept[choice]:
                kept[choice] = False
                options[owner[choice]] -= 1
                if options[owner[choice]] == 0:
                    queue[count] = owner[choice]
                    count += 1
    return count
