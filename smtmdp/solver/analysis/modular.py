"""Sparse LU factors of a matrix of whole numbers, modulo a prime. They take machine words, and round nothing."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from smtmdp.base import clock, work
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import offsets
from smtmdp.solver.analysis.kernels import Kernel

_NARROW = 100_000  # entries of the factors, beside a few per entry of the matrix, up to which any order will do
_EFFORT = 20_000_000  # operations between two looks at the clock
_SINGULAR = -1
OPERATIONS_PER_UNIT = 500  # of exact work


@dataclass(frozen=True, eq=False)
class Factors:
    """Row i of L has the entries from `first[i]` to `middle[i]`, and row i of U those from there to `first[i + 1]`.

    The diagonal of U is 1, and `inverse` has the inverses of that of L.
    """

    prime: int
    first: Array
    middle: Array
    column: Array
    entry: Array
    inverse: Array


@Kernel
def _factor(
    given_first: Any,
    given_column: Any,
    given_entry: Any,
    first: Any,
    middle: Any,
    column: Any,
    entry: Any,
    inverse: Any,
    row: Any,
    following: Any,
    seen: Any,
    prime: int,
    start: int,
    effort: int,
) -> int:
    """Factor rows from `start` on, while room and effort last. Give the next row, or -1 if a pivot is 0.

    The row at hand is spread over `row`, and `following` links its columns in ascending order.
    """
    size = len(inverse)
    for here in range(start, size):
        used = first[here]
        if effort < 0 or used + size > len(entry):
            return here
        for given in range(given_first[here], given_first[here + 1]):
            at = given_column[given]
            row[at], seen[at], following[at] = given_entry[given], here, size
            if given > given_first[here]:
                following[given_column[given - 1]] = at
        pivot = given_column[given_first[here]]
        while pivot < here:
            factor, at = row[pivot] % prime, pivot
            column[used], entry[used] = pivot, factor
            used += 1
            for kept in range(middle[pivot], first[pivot + 1]):
                other = column[kept]
                if seen[other] != here:
                    while following[at] < other:
                        at = following[at]
                    row[other], seen[other], following[other] = 0, here, following[at]
                    following[at] = other
                row[other] -= factor * entry[kept]
                at = other
            effort -= first[pivot + 1] - middle[pivot]
            pivot = following[pivot]

        larger, smaller, earlier, later = prime, row[here] % prime, 0, 1  # Euclid's algorithm inverts the pivot.
        if smaller == 0:
            return -1
        while smaller > 1:
            larger, smaller, earlier, later = smaller, larger % smaller, later, earlier - larger // smaller * later
        inverse[here], middle[here], at = later % prime, used, following[here]
        while at < size:
            column[used], entry[used] = at, row[at] % prime * inverse[here] % prime
            used += 1
            at = following[at]
        first[here + 1] = used
    return size


def factor(size: int, rows: Array, columns: Array, entries: Array, prime: int) -> Factors | None:
    """The factors, or None if the prime divides a leading minor.

    The positions are distinct, and include the diagonal. `size` times the prime's square must fit into a word.
    """
    ranked = np.lexsort((columns, rows))
    matrix = offsets(np.bincount(rows, minlength=size)), columns[ranked], (entries[ranked] % prime).astype(np.int64)
    first, middle, inverse = np.zeros(size + 1, dtype=np.int64), *np.zeros((2, size), dtype=np.int64)
    column, entry = np.zeros((2, 2 * len(rows) + size), dtype=np.int32)
    scratch, done = np.full((3, size), -1), 0
    while done < size:
        clock.tick()
        if first[done] + size > len(entry):
            column, entry = np.append(column, column), np.append(entry, entry)
        done = _factor(5 * len(entry), *matrix, first, middle, column, entry, inverse, *scratch, prime, done, _EFFORT)
        if done == _SINGULAR:
            return None
        work.spend(_EFFORT / OPERATIONS_PER_UNIT if first[done] + size <= len(entry) and done < size else 0)
    return Factors(prime, first, middle, column[: first[-1]], entry[: first[-1]], inverse)


def sparse_order(size: int, rows: Array, columns: Array) -> Array:
    """A new number for each row and column, under which the factors stay sparse."""
    reach = np.zeros((2, size), dtype=np.int64)
    np.maximum.at(reach[0], rows, rows - columns)
    np.maximum.at(reach[1], columns, columns - rows)
    if reach.sum() <= _NARROW + 3 * len(rows):
        return np.arange(size)
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import spilu

    # SuperLU tells its order, by least degree, only with some factors. Hubs would make it slow, and come last anyway.
    hub = np.bincount(np.append(rows, columns)) > 10 * math.isqrt(size)
    kept = (rows == columns) | ~(hub[rows] | hub[columns])
    pattern = csc_matrix((np.where(rows == columns, float(size), -1)[kept], (rows[kept], columns[kept])))
    position = spilu(pattern, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A").perm_c
    return np.argsort(np.argsort(position + size * hub))
