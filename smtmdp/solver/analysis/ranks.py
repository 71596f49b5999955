"""Ranks that prove of a graph that no cycle has a highest priority of the wrong parity."""

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.certificate.proofs import Rank
from smtmdp.solver.analysis.graphs import components

EVEN, ODD = 0, 1


class BadCycle(Exception):
    """`node` lies on a cycle on which its priority is the highest, and has the wrong parity."""

    def __init__(self, node: int) -> None:
        self.node = node


def rank_graph(sources: Array, targets: Array, priority: Array, wrong: int) -> dict[int, Rank]:
    """The non-zero ranks, with a counter for priorities of the `wrong` parity, or `BadCycle`.

    In each part of the graph, the highest wrong priority counts the components below a node, once the edges from
    higher priorities are cut. The components are then the parts for the lower priorities.
    """
    ranks: dict[int, Rank] = {}
    part = np.zeros(len(sources), dtype=np.int64)  # of each edge
    while (counted := priority[sources] % 2 == wrong).any():
        clock.tick()
        top = np.full(part.max() + 1, -1)
        np.maximum.at(top, part[counted], priority[sources[counted]])
        kept = priority[sources] <= top[part]
        sources, targets, level = sources[kept], targets[kept], top[part[kept]]
        nodes, local = np.unique(np.concatenate((sources, targets)), return_inverse=True)
        before, after = np.split(components(len(nodes), *np.split(local, 2))[local], 2)
        inner = before == after
        if (bad := inner & (priority[sources] == level)).any():
            raise BadCycle(int(sources[np.argmax(bad)]))
        counters = zip(level.tolist(), (before + 1).tolist(), strict=True)
        for node, counter in dict(zip(sources.tolist(), counters, strict=True)).items():
            ranks[node] = (*ranks.get(node, ()), counter)
        sources, targets, part = sources[inner], targets[inner], before[inner]
    return ranks


def on_odd_cycles(sources: Array, targets: Array, priority: Array) -> Array:
    """The mask of the nodes in strongly connected parts whose highest priority is odd."""
    found = np.zeros(len(priority), dtype=bool)
    while (priority[sources] % 2).any():
        label = components(len(priority), sources, targets)
        inner = label[sources] == label[targets]
        sources, targets, top = sources[inner], targets[inner], np.zeros(len(priority), dtype=np.int64)
        np.maximum.at(top, label[sources], priority[sources])
        highest = top[label[sources]]
        found[sources[highest % 2 == 1]] = True
        kept = (highest % 2 == 0) & (priority[sources] < highest)
        sources, targets = sources[kept], targets[kept]
    return found
