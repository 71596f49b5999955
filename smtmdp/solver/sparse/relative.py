"""Relative value iteration, in floats. It is the quick way where a model mixes fast, and gives up where it does not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import gather
from smtmdp.solver.analysis.cruises import Components
from smtmdp.solver.analysis.kernels import Kernel

_STEP = 0.8  # Staying put with the remaining probability ends all periods.
_BATCH = 12  # sweeps between two looks at the progress
_WARM_UP = 4  # batches that need not gain anything
_MOST = 1500  # sweeps that are still cheaper than solving linear systems


@Kernel
def _sweeps(
    first_row: Any, first_edge: Any, target: Any, probability: Any, rates: Any, bias: Any, change: Any, policy: Any
) -> int:
    """Leave in `change` what the best row of each node gains on the final bias, and that row in `policy`."""
    for _ in range(_BATCH):
        for node in range(len(bias)):
            bias[node] += _STEP * change[node]
        for node in range(len(bias)):
            best = -1e308
            for row in range(first_row[node], first_row[node + 1]):
                score = rates[row]
                for edge in range(first_edge[row], first_edge[row + 1]):
                    score += probability[edge] * bias[target[edge]]
                if score > best:
                    best, policy[node] = score, row
            change[node] = best - bias[node]
    return 0


@dataclass(frozen=True, eq=False)
class Iterated:
    """A bias, the best rows by it, and whether they gain the same everywhere in a component, within the tolerance."""

    bias: Array
    policy: Array
    settled: bool


def iterate(components: Components, rates: Array, bias: Array, tolerance: float, only: Array | None = None) -> Iterated:
    """`rates` has a float per row. With a policy for `only`, no other rows are played."""
    rows, size, label = components.rows, components.size, components.label
    graph = rows.first_row, rows.first_edge, rows.target, components.probability, rates
    if only is not None:
        edges, first = gather(rows.first_edge, only)
        graph = np.arange(size + 1), first, rows.target[edges], components.probability[edges], rates[only]
    bias, change, policy = bias.copy(), np.zeros(size), np.zeros(size, dtype=np.int64)
    spans: list[float] = []
    while True:
        clock.tick(f"value iteration, sweep {_BATCH * len(spans):,}")
        _sweeps(_BATCH * (len(graph[2]) + 3 * size), *graph, bias, change, policy)
        least, most = np.full(components.count, np.inf), np.full(components.count, -np.inf)
        np.minimum.at(least, label, change)
        np.maximum.at(most, label, change)
        spans.append(float((most - least).max()))
        if spans[-1] <= tolerance or _is_too_slow(spans, tolerance):
            lowest = np.full(components.count, np.inf)
            np.minimum.at(lowest, label, bias)
            return Iterated(bias - lowest[label], policy if only is None else only, spans[-1] <= tolerance)


def _is_too_slow(spans: list[float], tolerance: float) -> bool:
    """Whether the pace of the later half of the sweeps will not do."""
    if len(spans) < _WARM_UP:
        return False
    batches = len(spans) // 2
    gained = math.log(spans[-1 - batches] / spans[-1]) / batches
    return not gained * (_MOST / _BATCH - len(spans)) > math.log(spans[-1] / tolerance)
