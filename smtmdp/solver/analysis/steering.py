"""Choices that head for a goal."""

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import Transitions, gather, mask_of, owners


def steer(moves: Transitions, choices: Array, distance: Array) -> Array:
    """For each state, one of the ascending `choices` that can lower its distance, or else -1.

    Of those it takes the one that is closest in expectation: merely being able to get closer can take exponential time.
    """
    edges, first = gather(moves.first_edge, choices)
    position, after = owners(first), distance[moves.successor[edges]]
    useful = mask_of(position[(after >= 0) & (after < distance[moves.source[edges]])], len(choices))
    expected = np.bincount(position, moves.table.astype(float)[moves.entry[edges]] * after, len(choices))
    choices, expected = choices[useful], expected[useful]
    steered = np.full(moves.size, -1)
    if len(choices):
        best = choices[best_rows(-expected, np.flatnonzero(np.diff(moves.owner[choices], prepend=-1, append=-1)))[1]]
        steered[moves.owner[best]] = best
    return steered


def best_rows(scores: Array, first: Array) -> tuple[Array, Array]:
    """The best score in each block, and the first position that has it."""
    best = np.maximum.reduceat(scores, first[:-1])
    positions = np.flatnonzero(scores == np.repeat(best, np.diff(first)))
    return best, positions[np.searchsorted(positions, first[:-1])]
