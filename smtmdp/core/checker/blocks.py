"""The usable choices of an arena, laid out so that a pass over them is a few long numpy operations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import offsets

_BLOCK = 40_000  # edges, which then fit into the processor's cache
_TINY = 4000  # cells, up to which padding costs less than another matrix
_HEIGHTS = np.array(sorted({factor << shift for factor in (1, 3) for shift in range(40)}))


class Matrices:
    """Lists of items as the columns of a few matrices. A short list is padded by repeating its last item.

    List i has the `sizes[i]` items from `first[i]` on. The columns are the lists in `order`. All cells, matrix by
    matrix and row by row, hold the `items`; those in the mask `padding` are repetitions.
    """

    def __init__(self, first: Array, sizes: Array) -> None:
        heights = _HEIGHTS[np.searchsorted(_HEIGHTS, sizes)]
        if sizes.max() * len(sizes) <= _TINY:
            heights[:] = sizes.max()
        columns = [np.flatnonzero(heights == height) for height in np.flatnonzero(np.bincount(heights))]
        self.order = np.concatenate(columns)
        self._shapes: list[tuple[int, int, int]] = []  # where each matrix begins and ends, and its height
        items, padding, cells = [], [], 0
        for own in columns:
            rows = np.arange(heights[own[0]])[:, None]
            items.append((first[own] + np.minimum(rows, sizes[own] - 1)).ravel())
            padding.append((rows >= sizes[own]).ravel())
            self._shapes.append((cells, cells + len(items[-1]), len(rows)))
            cells += len(items[-1])
        self.items, self.padding = np.concatenate(items), np.concatenate(padding)

    def split(self, cells: Array) -> Iterator[Array]:
        return (cells[begin:end].reshape(height, -1) for begin, end, height in self._shapes)

    def reduce(self, operation: np.ufunc, cells: Array) -> Array:
        """Combine each column's cells."""
        return joined([operation.reduce(matrix) for matrix in self.split(cells)])


def joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


@dataclass(eq=False)
class Block:
    """Some states that follow each other in the arena. Their values have the `places` in a vector.

    The `choices` are the columns of `edges`, whose cells lead to the places `successors`. The states are the columns of
    `options`, whose items are positions in `choices`.
    """

    places: slice
    choices: Array
    edges: Matrices
    options: Matrices
    successors: Array
    earliest: int = 0  # No run is in the block before this step.
    sources: int = 0  # the blocks that hold its successors, as bits


class Layout:
    """`states` has the state at each place of a vector. Those with a usable choice come first, block by block.

    Only the states in the mask `counted` matter: the starts, and those that a usable choice leaves or enters.
    """

    def __init__(self, arena: Arena, usable: Array) -> None:
        choices = np.flatnonzero(usable)
        degrees, counts = arena.degree(choices), np.bincount(arena.owner[choices], minlength=arena.size)
        moving = np.flatnonzero(counts)
        first = offsets(counts[moving])
        stretch = offsets(degrees)[first[:-1]] // _BLOCK
        cuts = [*np.flatnonzero(np.diff(stretch, prepend=-1)).tolist(), len(moving)]
        self.arena, self.usable, self.blocks, placed = arena, usable, list[Block](), []
        self.counted = (counts > 0) | (np.arange(arena.size) < arena.starts)
        for begin, end in pairwise(cuts):
            clock.tick()
            own = slice(first[begin], first[end])
            edges = Matrices(arena.first_edge[choices[own]], degrees[own])
            options = Matrices(first[begin:end] - first[begin], counts[moving[begin:end]])
            options.items = inverse(edges.order)[options.items]
            placed.append(moving[begin:end][options.order])
            successors = arena.successor[edges.items]
            self.counted[successors] = True
            self.blocks.append(Block(slice(begin, end), choices[own][edges.order], edges, options, successors))
        self.states = np.concatenate([*placed, np.flatnonzero(counts == 0)])
        self.place = inverse(self.states)
        holder = np.repeat(np.arange(len(cuts)), np.diff([*cuts, arena.size]))  # of each place
        for block, earliest in zip(self.blocks, _earliest(arena, moving[cuts[:-1]]), strict=True):
            block.successors, block.earliest = self.place[block.successors], earliest
            block.sources = sum(1 << own for own in np.flatnonzero(np.bincount(holder[block.successors])).tolist())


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
