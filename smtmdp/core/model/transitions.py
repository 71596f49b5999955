"""The flat arrays that both models and arenas are made of."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values

MANY = 1 << 22  # entries of an array, from which its memory matters more than its speed
_BATCH = 1 << 16  # entries at a time, where a whole second array would raise the peak of memory


class Interner(dict[Any, int]):
    """Numbers its keys in the order in which they are first looked up."""

    def __missing__(self, key: Any) -> int:
        self[key] = len(self)
        return len(self) - 1

    def number_all(self, keys: Iterable[Any]) -> Array:
        return np.fromiter(map(self.__getitem__, keys), dtype=np.int64)


def offsets(sizes: Array) -> Array:
    """Where each of consecutive blocks starts, and where the last one ends."""
    first = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=first[1:])
    return first


def gather(first: Array, blocks: Array) -> tuple[Array, Array]:
    """The indices in the given blocks, in a row, and the offsets of the blocks in that row."""
    shift = first[blocks]
    sizes = first[1:][blocks] - shift
    starts = offsets(sizes)
    shift -= starts[:-1]
    indices = np.repeat(shift, sizes)
    for start in range(0, len(indices), _BATCH):
        indices[start : start + _BATCH] += np.arange(start, min(start + _BATCH, len(indices)))
    return indices, starts


def owners(first: Array) -> Array:
    """The block of each index."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def intern(keys: Array) -> tuple[Array, Array]:
    """The distinct keys in ascending order, and the position of each key among them. Small keys need no sorting."""
    if keys.dtype == object or not len(keys) or keys.min() < 0 or keys.max() > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    keys = keys.astype(np.int64, copy=False)
    present = np.zeros(int(keys.max()) + 1, dtype=bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def compact(positions: Array, count: int) -> Array:
    """Positions in a table of `count` entries and one more, in less memory. They are for looking up, not for sums."""
    return positions.astype(np.int8 if count < 2**7 else np.int32 if count < 2**31 else np.int64, copy=False)


def slim(indices: Array) -> Array:
    """Millions of indices in half the memory. They are for looking up, and a product of two would overflow."""
    fits = len(indices) >= MANY and indices.min() > -(2**30) and indices.max() < 2**30
    return indices.astype(np.int32, copy=False) if fits else indices


def mask_of(members: Array, size: int) -> Array:
    mask = np.zeros(size, dtype=bool)
    mask[members] = True
    return mask


@dataclass(frozen=True, eq=False)
class Transitions:
    """States own consecutive choices, and choices own consecutive edges. No block is empty.

    Edge e leads to `successor[e]` with the positive probability `table[entry[e]]`.
    """

    first_choice: Array
    first_edge: Array
    successor: Array
    entry: Array
    table: Array

    @property
    def size(self) -> int:
        return len(self.first_choice) - 1

    @property
    def choice_count(self) -> int:
        return len(self.first_edge) - 1

    @cached_property
    def owner(self) -> Array:
        """The state of each choice."""
        return slim(owners(self.first_choice))

    @cached_property
    def edge_choice(self) -> Array:
        return owners(self.first_edge)

    @cached_property
    def source(self) -> Array:
        """The state that each edge leaves."""
        return owners(self.first_edge[self.first_choice])

    def share_indices(self, twin: "Transitions") -> None:
        """Take over what has been worked out already for the same arrays."""
        known = vars(twin).keys() & {"owner", "edge_choice", "source", "scaled_table"}
        vars(self).update({name: vars(twin)[name] for name in known})

    def choices(self, state: int) -> range:
        return range(self.first_choice[state], self.first_choice[state + 1])

    def successors(self, choice: int) -> list[int]:
        return self.successor[self.first_edge[choice] : self.first_edge[choice + 1]].tolist()

    def distribution(self, choice: int) -> Iterator[tuple[int, Rational]]:
        entries = self.entry[self.first_edge[choice] : self.first_edge[choice + 1]]
        return zip(self.successors(choice), self.table[entries].tolist(), strict=True)

    def edges(self, choices: Array) -> Array:
        """The edges of the given choices, in a row."""
        return gather(self.first_edge, choices)[0]

    def degree(self, choices: Array) -> Array:
        return self.first_edge[1:][choices] - self.first_edge[choices]

    def probability(self, edges: Array) -> Array:
        return self.table[self.entry[edges]]

    def enters(self, states: Array) -> Array:
        """Which choices have a successor in the set with this mask."""
        return self.has_edge(states[self.successor])

    def has_edge(self, edges: Array) -> Array:
        """Which choices have an edge in the set with this mask."""
        return mask_of(self.edge_choice[edges], self.choice_count)

    @cached_property
    def scaled_table(self) -> Values:
        """The probabilities over one denominator."""
        return Values.of(self.table)
