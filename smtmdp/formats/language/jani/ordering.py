"""The order of a location's edges. It numbers states and choices, so stored certificates rest on it.

It is Storm's, which appends each edge as written and then sorts the location's edges by action. The sort is an
introsort, which from 17 edges on shuffles those with the same action. So this module makes the same moves.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array

_SHORT = 16  # a range of this length is left to a final, stable sort
_MAX_SHUFFLED = 20_000  # Sorting after each edge takes quadratic time. Beyond this, equals stay as written.


def edge_order(actions: Sequence[int]) -> list[int]:
    """The positions of the edges, in their order, given the number of each one's action."""
    keys = np.array(actions, dtype=np.int32)
    if len(keys) > _MAX_SHUFFLED or len(set(actions)) == len(keys):
        return np.argsort(keys, kind="stable").tolist()
    order = np.argsort(keys[:_SHORT], kind="stable")
    for edge in range(_SHORT, len(keys)):
        clock.tick()
        order = np.append(order, edge)
        order = order[_roughly_sorted(keys[order], 2 * (len(order).bit_length() - 1))]
        order = order[np.argsort(keys[order], kind="stable")]
    _permutation.cache_clear()
    return order.tolist()


def _roughly_sorted(keys: Array, depth: int) -> Array:
    return np.arange(len(keys)) if len(keys) <= _SHORT else _permutation((keys - keys.min()).tobytes(), depth)


@lru_cache(maxsize=1024)
def _permutation(packed: bytes, depth: int) -> Array:
    """Quicksort down to short ranges, and heapsort where that goes too deep."""
    keys = np.frombuffer(packed, dtype=np.int32)
    if depth == 0:
        return np.array(_heapsort(keys.tolist()))
    order, median = np.arange(len(keys)), _median(keys)
    order[[0, median]] = median, 0
    rest, pivot = keys[order[1:]], keys[median]
    high, low = np.flatnonzero(rest >= pivot) + 1, np.flatnonzero(rest <= pivot)[::-1] + 1
    pairs = min(len(high), len(low))
    swaps = np.count_nonzero(high[:pairs] < low[:pairs])
    order[high[:swaps]], order[low[:swaps]] = order[low[:swaps]], order[high[:swaps]]
    cut = min([*high[swaps : swaps + 1], *low[:swaps][-1:]])
    return np.concatenate([part[_roughly_sorted(keys[part], depth - 1)] for part in (order[:cut], order[cut:])])


def _median(keys: Array) -> int:
    """Of the second, the middle and the last key."""
    a, b, c = 1, len(keys) // 2, len(keys) - 1
    if keys[a] < keys[b]:
        return b if keys[b] < keys[c] else c if keys[a] < keys[c] else a
    return a if keys[a] < keys[c] else c if keys[b] < keys[c] else b


def _heapsort(keys: list[int]) -> list[int]:
    heap = list(range(len(keys)))

    def sift(top: int, size: int, item: int) -> None:
        """Move a hole down to a leaf, preferring the right child, and then up to where the item belongs."""
        hole = top
        while 2 * hole + 1 < size:
            child = 2 * hole + 2
            if child == size or keys[heap[child]] < keys[heap[child - 1]]:
                child -= 1
            heap[hole], hole = heap[child], child
        while hole > top and keys[heap[(hole - 1) // 2]] < keys[item]:
            heap[hole], hole = heap[(hole - 1) // 2], (hole - 1) // 2
        heap[hole] = item

    for top in reversed(range(len(heap) // 2)):
        sift(top, len(heap), heap[top])
    for size in reversed(range(1, len(heap))):
        item, heap[size] = heap[size], heap[0]
        sift(0, size, item)
    return heap
