"""How long a transient Markov chain runs, in floating point, also where that is too long for a linear solver."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.graphs import distances, reachable
from smtmdp.solver.analysis.systems import Misled, System

_TRUSTED = 1e11  # Up to this many moves, a linear solver loses at most five of its digits.
_ELIMINATION = 60_000_000  # entries that elimination may go through


@dataclass(frozen=True, eq=False)
class Transient:
    """The edges between different nodes, in the order of their sources, and each node's probability of ending."""

    source: Array
    target: Array
    probability: Array
    leak: Array

    @staticmethod
    def within(nodes: Array, source: Array, target: Array, probability: Array) -> "Transient":
        """A chain until it leaves the nodes of a mask, which are numbered in their order."""
        number, leaving = np.cumsum(nodes) - 1, nodes[source] & ~nodes[target]
        inner = np.flatnonzero(nodes[source] & nodes[target] & (source != target))
        inner = inner[np.argsort(source[inner], kind="stable")]
        leak = np.bincount(number[source[leaving]], probability[leaving], int(nodes.sum())).astype(float)
        return Transient(number[source[inner]], number[target[inner]], probability[inner], leak)

    @property
    def size(self) -> int:
        return len(self.leak)

    @cached_property
    def _distance(self) -> Array:
        edges = self.probability > 0
        return distances(self.size, self.target[edges], self.source[edges], np.flatnonzero(self.leak))

    def total(self, cost: Array) -> Array:
        """From each node, the expected sum of the costs of its visits. It is `inf` where floats cannot tell."""
        lost = np.flatnonzero(np.isinf(cost) | (self._distance < 0))
        kept = ~reachable(self.size, self.target, self.source, lost)
        result = np.full(self.size, math.inf)
        if kept.any():
            inner = Transient.within(kept, self.source, self.target, self.probability)
            with np.errstate(all="ignore"):
                found = Transient(inner.source, inner.target, inner.probability, self.leak[kept])._solve(cost[kept])
            result[kept] = np.where(np.isnan(found), math.inf, found)
        return result

    def log_limit(self) -> float:
        """The logarithm of a crude upper bound on the expected number of visits, from any node."""
        level = self._distance
        if level.min(initial=0) < 0:
            return math.inf
        closer = level[self.target] < level[self.source]
        progress = self.leak + np.bincount(self.source[closer], self.probability[closer], self.size)
        least = np.ones(level.max(initial=0) + 1)
        np.minimum.at(least, level, progress)
        return float(math.log(len(least)) - np.log(least).sum())

    def _solve(self, cost: Array) -> Array:
        moving = self.leak + np.bincount(self.source, self.probability, self.size)
        try:
            system = System(self.size, self.source, self.target, self.probability / moving[self.source])
            moves = system.solve(np.ones(self.size))
            if moves.min() > 0.5 and moves.max() < _TRUSTED:
                return np.maximum(system.solve(cost / moving), 0)
        except Misled:
            pass
        return self._eliminate(cost)

    def _eliminate(self, cost: Array) -> Array:
        """Remove nodes that are no neighbours, many at a time. Nothing is subtracted, so no digit is lost."""
        from scipy.sparse import csr_matrix, diags

        matrix = csr_matrix((self.probability, (self.source, self.target)), shape=(self.size, self.size))
        leak, rounds, work, generator = self.leak, [], 0, np.random.default_rng(0)
        while size := len(leak):
            clock.tick()
            work += matrix.nnz + 2000
            if work > _ELIMINATION:
                return np.full(self.size, math.inf)
            rows, columns = matrix.nonzero()
            fill = np.bincount(rows, minlength=size) * np.bincount(columns, minlength=size) + generator.random(size)
            stays = mask_of(np.where(fill[rows] > fill[columns], rows, columns), size)
            out, rest = matrix[~stays][:, stays], matrix[stays]
            scale = 1 / (leak[~stays] + np.asarray(out.sum(axis=1)).ravel())
            out, into, own = diags(scale) @ out, rest[:, ~stays], cost[~stays] * scale
            rounds.append((stays, out, own))
            cost, leak = cost[stays] + into @ own, leak[stays] + into @ (leak[~stays] * scale)
            matrix = (rest[:, stays] + into @ out).tocsr()
            if len(leak):
                matrix = matrix - diags(matrix.diagonal())
        values = np.zeros(0)
        for stays, out, own in reversed(rounds):
            later, values = values, np.empty(len(stays))
            values[stays], values[~stays] = later, own + out @ later
        return values
