"""Reachability and strongly connected components of a graph given as arrays of edges. Nothing recurses.

Large graphs go to scipy. Small ones do not, because importing it takes longer than a small query.
"""

from typing import Any

import numpy as np

from smtmdp.base.rationals import Array

LARGE = 2000  # edges


def _lists(size: int, sources: Array, targets: Array) -> list[list[int]]:
    successors: list[list[int]] = [[] for _ in range(size)]
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        successors[source].append(target)
    return successors


def _matrix(size: int, sources: Array, targets: Array) -> Any:
    from scipy.sparse import csr_matrix

    return csr_matrix((np.ones(len(sources)), (sources, targets)), shape=(size, size))


def _search(size: int, sources: Array, targets: Array, seeds: Array) -> Array:
    """Each node's parent in a breadth-first search: `size` for a seed, and negative if it is not reached."""
    from scipy.sparse.csgraph import breadth_first_order

    matrix = _matrix(size + 1, np.append(sources, np.full(len(seeds), size)), np.append(targets, seeds))
    return breadth_first_order(matrix, size)[1][:size]


def reachable(size: int, sources: Array, targets: Array, seeds: Array) -> Array:
    """The mask of the nodes that the seeds reach."""
    return (distances if len(sources) < LARGE else _search)(size, sources, targets, seeds) >= 0


def distances(size: int, sources: Array, targets: Array, seeds: Array) -> Array:
    """Each node's distance from the seeds, or -1."""
    if len(sources) >= LARGE:
        parent = _search(size, sources, targets, seeds)
        jump = np.append(np.where(parent < 0, size, parent), size)
        depth = (jump != size).astype(np.int64)
        while (jump != size).any():
            depth, jump = depth + depth[jump], jump[jump]
        return np.where(parent < 0, -1, depth[:size])
    successors, queue, distance = _lists(size, sources, targets), seeds.tolist(), [-1] * size
    for seed in queue:
        distance[seed] = 0
    for node in queue:
        for successor in successors[node]:
            if distance[successor] < 0:
                distance[successor] = distance[node] + 1
                queue.append(successor)
    return np.array(distance, dtype=np.int64)


def components(size: int, sources: Array, targets: Array) -> Array:
    """Number the strongly connected components so that no edge leads to a higher number."""
    if len(sources) < LARGE and size < 10 * LARGE:
        return _tarjan(_lists(size, sources, targets))
    from scipy.sparse.csgraph import connected_components

    label = connected_components(_matrix(size, sources, targets), connection="strong")[1].astype(np.int64)
    # scipy numbers components in the order of completion, which is what we need, but it does not promise to.
    return _tarjan(_lists(size, sources, targets)) if (label[sources] < label[targets]).any() else label


def _tarjan(successors: list[list[int]]) -> Array:
    label, low, pending, count = [-1] * len(successors), [0] * len(successors), [], 0
    for root in range(len(successors)):
        if low[root]:
            continue
        pending.append(root)
        low[root] = len(pending)
        path = [(root, len(pending), iter(successors[root]))]
        while path:
            node, position, rest = path[-1]
            for successor in rest:
                if not low[successor]:
                    pending.append(successor)
                    low[successor] = len(pending)
                    path.append((successor, len(pending), iter(successors[successor])))
                    break
                if label[successor] < 0:
                    low[node] = min(low[node], low[successor])
            else:
                path.pop()
                if low[node] == position:
                    while len(pending) >= position:
                        label[pending.pop()] = count
                    count += 1
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
    return np.array(label, dtype=np.int64)
