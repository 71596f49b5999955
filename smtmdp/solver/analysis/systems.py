"""The linear systems of a transient chain, in floating point."""

from functools import cached_property
from typing import Any

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import offsets
from smtmdp.solver.analysis import sweeps
from smtmdp.solver.analysis.graphs import by_component, components, distances

_SMALL_COMPONENT = 200  # Up to this size, the order of components alone keeps the factors sparse.
_WIDE = 25  # If the square of a search level's width is this many times its size, a component has dense factors.
_EFFORT = 30  # operations per edge that elimination in the given order may take
_LEAST_EFFORT = 5_000_000
_VISITS = 200_000  # to nodes, that a component may take to converge however slowly


class Misled(ArithmeticError):
    """Floats cannot tell; exact arithmetic must."""


class System:
    """x = b + Px, with the edges in the order of their sources.

    The methods, in the order in which they are tried: elimination in the nodes' own order, relaxation, BiCGSTAB if
    sparse factors would fill in, and sparse LU. `method` is the position of the first that has not given up.
    """

    def __init__(self, size: int, sources: Array, targets: Array, probability: Array) -> None:
        self.size, self.sources, self.targets, self.probability = size, sources, targets, probability
        self.label = components(size, sources, targets)
        self.first_node, self.order = by_component(self.label)
        self.first_edge = offsets(np.bincount(sources, minlength=size))
        self.method = 0

    def solve(self, constant: Array) -> Array:
        methods = self._by_elimination, self._by_relaxation, self._by_iteration, self._by_factors
        while (solution := methods[self.method](constant)) is None:
            clock.tick()
            self.method += 1
        if not np.isfinite(solution).all():
            raise Misled
        return solution

    def _by_elimination(self, constant: Array) -> Array | None:
        largest, edges = int(np.diff(self.first_node).max()), len(self.targets)
        solution, room = constant.copy(), min(largest * largest, 8 * edges + 10**6)
        graph = self.first_node, self.order, self.position, self.first_edge, self.targets, self.probability
        kept = np.empty(self.size + 1, dtype=np.int64), np.empty(room, dtype=np.int64), np.empty(room)
        steps, effort = (4 * self.size + edges) * min(largest, 20), _EFFORT * edges + _LEAST_EFFORT
        return solution if sweeps.eliminate(steps, *graph, solution, np.zeros(self.size), *kept, effort) else None

    def _by_relaxation(self, constant: Array) -> Array | None:
        solution, steps = np.zeros(self.size), 100 * len(self.targets)
        graph = self.first_node, self.order, self.first_edge, self.targets, self.probability
        return solution if sweeps.relax(steps, *graph, constant, solution, _VISITS + self.size) else None

    @cached_property
    def position(self) -> Array:
        position = np.empty_like(self.order)
        position[self.order] = np.arange(self.size)
        return position

    @cached_property
    def transposed(self) -> Any:
        """The transpose of I - P, with the components in order."""
        from scipy.sparse import csc_matrix

        diagonal = np.arange(self.size)
        at = np.append(diagonal, self.position[self.targets]), np.append(diagonal, self.position[self.sources])
        return csc_matrix((np.append(np.ones(self.size), -self.probability), at), shape=(self.size, self.size))

    @cached_property
    def factors(self) -> Any:
        from scipy.sparse.linalg import splu

        ordering = "NATURAL" if np.diff(self.first_node).max() <= _SMALL_COMPONENT else "COLAMD"
        try:  # The matrix is diagonally dominant, so the diagonal is a safe pivot.
            return splu(self.transposed, ordering, diag_pivot_thresh=0, relax=1, panel_size=1)
        except RuntimeError:
            raise Misled from None

    def _by_factors(self, constant: Array) -> Array:
        return self.factors.solve(constant[self.order], "T")[self.position]

    @cached_property
    def mixes_fast(self) -> bool:
        """Whether the largest component is wide."""
        inside = self.label == np.diff(self.first_node).argmax()
        if inside.sum() <= 2 * _SMALL_COMPONENT:
            return False
        edges = inside[self.sources] & inside[self.targets]
        depth = distances(self.size, self.sources[edges], self.targets[edges], np.flatnonzero(inside)[:1])
        return bool(np.bincount(depth[inside]).max() ** 2 > _WIDE * inside.sum())

    def _by_iteration(self, constant: Array) -> Array | None:
        """Restarts refine the solution, and plain steps make its small entries accurate too."""
        if not self.mixes_fast:
            return None
        from scipy.sparse.linalg import bicgstab

        matrix, constant = self.transposed.T, constant[self.order]
        solution, residual = np.zeros(len(constant)), constant
        for _ in range(4):
            if scale := np.abs(residual).max():
                guess = np.full(len(constant), 0.5)  # From 0, a sparse right side can make the method break down.
                solution += scale * bicgstab(matrix, residual / scale, guess, rtol=1e-9, maxiter=150)[0]
            for _ in range(20):
                solution += constant - matrix @ solution
            residual = constant - matrix @ solution
            if np.abs(residual).max() <= 4e-15 * np.abs(solution).max():
                return solution[self.position]
        return None
