"""The usable choices of an arena, laid out so that a pass over them is a few long numpy operations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import offsets

_BLOCK = 60_000  # edges, which then fit into the processor's cache
_TINY = 4000  # cells, up to which padding costs less than another matrix
_HEIGHTS = np.array(sorted({factor << shift for factor in (1, 3) for shift in range(40)}))


class Matrices:
    """Lists of items as the columns of a few matrices. A short list is padded by repeating its last item.

    List i has the `sizes[i]` items from `first[i]` on. The columns are the lists in `order`. All cells, matrix by
    matrix and row by row, hold the `items`; those in the mask `padding` are repetitions.
    """

    def __init__(self, first: Array, sizes: Array) -> None:
        heights = _HEIGHTS[np.searchsorted(_HEIGHTS, sizes)]
        if int(sizes.max()) * len(sizes) <= _TINY:
            heights[:] = sizes.max()
        columns = [np.flatnonzero(heights == height) for height in np.flatnonzero(np.bincount(heights))]
        self.order = np.concatenate(columns)
        self._shapes: list[tuple[slice, int, slice]] = []  # each matrix's cells, its height, and its columns
        items, padding, cell, column = [], [], 0, 0
        for own in columns:
            rows = np.arange(heights[own[0]])[:, None]
            items.append((first[own] + np.minimum(rows, sizes[own] - 1)).ravel())
            padding.append((rows >= sizes[own]).ravel())
            self._shapes.append((slice(cell, cell + len(items[-1])), len(rows), slice(column, column + len(own))))
            cell, column = cell + len(items[-1]), column + len(own)
        self.items, self.padding = np.concatenate(items), np.concatenate(padding)

    def split(self, cells: Array) -> Iterator[Array]:
        return (cells[own].reshape(height, -1) for own, height, _ in self._shapes)

    def reduce(self, operation: np.ufunc, cells: Array) -> Array:
        """Combine each column's cells."""
        found = np.empty(len(self.order), dtype=cells.dtype)
        for own, height, columns in self._shapes:
            operation.reduce(cells[own].reshape(height, -1), out=found[columns])
        return found


@dataclass(eq=False)
class Block:
    """Some states that follow each other in the arena. Their values have the `places` in a vector.

    Their choices with several successors are the columns of `edges`, whose cells lead to the places `successors`. A
    pass puts the expectations of these columns behind the states' values. The states are the columns of `options`,
    whose cells are the `choices`, each worth what is at its place in `worth`.
    """

    places: slice
    edges: Matrices | None
    successors: Array
    options: Matrices
    choices: Array
    worth: Array
    earliest: int  # No run is in the block before this step.
    sources: int  # the blocks that hold its successors, as bits


class Layout:
    """`states` has the state at each place of a vector. Those with a usable choice come first, block by block.

    Only the states in the mask `counted` matter: the starts, and those that a usable choice leaves or enters.
    """

    def __init__(self, arena: Arena, usable: Array) -> None:
        choices = np.flatnonzero(usable)
        counts = np.bincount(arena.owner[choices], minlength=arena.size)
        moving = np.flatnonzero(counts)
        first = offsets(counts[moving])
        stretch = offsets(arena.degree(choices))[first[:-1]] // _BLOCK
        cuts = [*np.flatnonzero(np.diff(stretch, prepend=-1)).tolist(), len(moving)]
        spans = [slice(begin, end) for begin, end in pairwise(cuts)]
        options = [Matrices(first[own] - first[own.start], counts[moving[own]]) for own in spans]
        placed = [moving[own][matrices.order] for own, matrices in zip(spans, options, strict=True)]
        self.arena, self.usable, self.states = arena, usable, np.concatenate([*placed, np.flatnonzero(counts == 0)])
        self.place = inverse(self.states)
        self.counted = (counts > 0) | (np.arange(arena.size) < arena.starts)
        self._holder = np.repeat(np.arange(len(cuts)), np.diff([*cuts, arena.size]))  # the block of each place
        self.blocks = [
            self._block(own, choices[first[own.start] : first[own.stop]], matrices, earliest)
            for own, matrices, earliest in zip(spans, options, _earliest(arena, moving[cuts[:-1]]), strict=True)
        ]
        self.length = arena.size + max((len(block.choices) for block in self.blocks), default=0)  # of a vector

    def _block(self, places: slice, choices: Array, options: Matrices, earliest: int) -> Block:
        clock.tick()
        arena, degrees = self.arena, self.arena.degree(choices)
        worth, random = self.place[arena.successor[arena.first_edge[choices]]], np.flatnonzero(degrees > 1)
        edges = Matrices(arena.first_edge[choices[random]], degrees[random]) if len(random) else None
        successors = worth[:0] if edges is None else self.place[arena.successor[edges.items]]
        entered = np.append(worth, successors)
        self.counted[self.states[entered]] = True
        sources = sum(1 << own for own in np.flatnonzero(np.bincount(self._holder[entered])).tolist())
        if edges is not None:
            worth[random[edges.order]] = arena.size + np.arange(len(random))
        return Block(
            places, edges, successors, options, choices[options.items], worth[options.items], earliest, sources
        )


def inverse(permutation: Array) -> Array:
    found = np.empty_like(permutation)
    found[permutation] = np.arange(len(permutation))
    return found


def _earliest(arena: Arena, states: Array) -> Iterator[int]:
    """For each of some ascending states, a step before which no run is in that state or a later one."""
    unfrozen = np.where(arena.frozen[arena.successor], 0, arena.successor) if arena.frozen[-1] else arena.successor
    farthest = np.maximum.accumulate(np.maximum.reduceat(unfrozen, arena.first_edge[arena.first_choice[:-1]]))
    step, last = 0, arena.starts - 1  # After `step` steps, no run is past the state `last`.
    for state in states.tolist():
        while last < state and step < arena.horizon:
            step, last = step + 1, max(last, int(farthest[last]))
        yield step
