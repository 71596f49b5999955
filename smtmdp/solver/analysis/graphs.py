"""Reachability and strongly connected components of a graph given as arrays of edges. Nothing recurses."""

from typing import Any

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import MANY, mask_of
from smtmdp.solver.analysis.kernels import Kernel


@Kernel
def _group(sources: Any, targets: Any, first: Any, grouped: Any) -> int:
    """Sort by counting. `first` has two spare entries."""
    for edge in range(len(sources)):
        first[sources[edge] + 2] += 1
    for node in range(2, len(first)):
        first[node] += first[node - 1]
    for edge in range(len(sources)):
        grouped[first[sources[edge] + 1]] = targets[edge]
        first[sources[edge] + 1] += 1
    return 0


def adjacency(size: int, sources: Array, targets: Array) -> tuple[Array, Array]:
    """Node n leads to `successors[first[n] : first[n + 1]]`, in the order of its edges."""
    clock.tick()
    kind = np.int32 if MANY <= len(targets) < 2**30 and targets.max() < 2**30 else np.int64
    first, successors = np.zeros(size + 2, dtype=kind), np.empty(len(sources), dtype=kind)
    _group(size + len(sources), np.ascontiguousarray(sources), np.ascontiguousarray(targets), first, successors)
    return first[:-1], successors


@Kernel
def _search(first: Any, successors: Any, queue: Any, count: int, distance: Any) -> int:
    position = 0
    while position < count:
        node = queue[position]
        position += 1
        for edge in range(first[node], first[node + 1]):
            successor = successors[edge]
            if distance[successor] < 0:
                distance[successor], queue[count] = distance[node] + 1, successor
                count += 1
    return count


def distances(size: int, sources: Array, targets: Array, seeds: Array) -> Array:
    """Each node's distance from the seeds, or -1."""
    distance, queue = np.full(size, -1), np.empty(size + len(seeds), dtype=np.int64)
    distance[seeds], queue[: len(seeds)] = 0, seeds
    if len(seeds):
        _search(len(sources), *adjacency(size, sources, targets), queue, len(seeds), distance)
    return distance


def reachable(size: int, sources: Array, targets: Array, seeds: Array) -> Array:
    """The mask of the nodes that the seeds reach."""
    return distances(size, sources, targets, seeds) >= 0


@Kernel
def _tarjan(first: Any, successors: Any, label: Any, low: Any, pending: Any, path: Any, next_edge: Any) -> int:
    """`low` counts positions in `pending` from 1, and is 0 for a node that has not been seen."""
    count, waiting = 0, 0
    for root in range(len(label)):
        depth = 0
        if low[root] == 0:
            path[0], depth = root, 1
        while depth > 0:
            node = path[depth - 1]
            if low[node] == 0:
                pending[waiting], next_edge[node] = node, first[node]
                waiting += 1
                low[node] = waiting
            edge = next_edge[node]
            while edge < first[node + 1]:
                successor = successors[edge]
                if low[successor] == 0:
                    break
                if label[successor] < 0:
                    low[node] = min(low[node], low[successor])
                edge += 1
            next_edge[node] = edge
            if edge < first[node + 1]:
                path[depth] = successors[edge]
                depth += 1
                continue
            depth -= 1
            if pending[low[node] - 1] == node:
                while waiting >= low[node]:
                    waiting -= 1
                    label[pending[waiting]] = count
                count += 1
    return count


def components(size: int, sources: Array, targets: Array) -> Array:
    """Number the strongly connected components so that no edge leads to a higher number."""
    label = np.full(size, -1)
    _tarjan(3 * size + len(sources), *adjacency(size, sources, targets), label, *np.zeros((4, size), dtype=np.int64))
    return label


def by_component(label: Array) -> tuple[Array, Array]:
    """Where each component starts in a list of all nodes, and that list. In a component, later nodes come first."""
    return adjacency(int(label.max(initial=-1)) + 1, label[::-1], np.arange(len(label))[::-1])


def bottom_components(size: int, sources: Array, targets: Array) -> Array:
    """Each node's strongly connected component if no edge leaves that, and -1 otherwise."""
    label = components(size, sources, targets)
    left = mask_of(label[sources[label[sources] != label[targets]]], size)
    return np.where(left[label], -1, label)


def numbering(nodes: Array) -> Array:
    """The position of each node among those of a mask, or -1."""
    return np.where(nodes, np.cumsum(nodes) - 1, -1)
