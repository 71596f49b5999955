"""The linear systems of a transient chain, in floating point."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import bicgstab, splu

from smtmdp.base.rationals import Array
from smtmdp.solver.analysis.graphs import components, distances

_SMALL_COMPONENT = 200  # Up to this size, the order of components alone keeps the factors sparse.
_WIDE = 1000  # A component with a search level this wide has dense factors, but mixes fast.


class Misled(ArithmeticError):
    """Floats cannot tell; exact arithmetic must."""


class System:
    """x = b + Px, or with `transposed` x = b + P'x: by sparse LU, or by BiCGSTAB where the factors would fill in."""

    def __init__(self, size: int, sources: Array, targets: Array, probability: Array) -> None:
        label = components(size, sources, targets)
        self.order = np.argsort(label, kind="stable")
        self.position = np.empty_like(self.order)
        self.position[self.order] = diagonal = np.arange(size)
        at = np.append(diagonal, self.position[targets]), np.append(diagonal, self.position[sources])
        self.matrix = csc_matrix((np.append(np.ones(size), -probability), at), shape=(size, size))  # I - P'
        sizes = np.bincount(label)
        self.largest, self.iterative = sizes.max(), False
        if self.largest > 2 * _WIDE:
            inside = label == sizes.argmax()
            edges = inside[sources] & inside[targets]
            depth = distances(size, sources[edges], targets[edges], np.flatnonzero(inside)[:1])
            self.iterative = int(np.bincount(depth[inside]).max()) > _WIDE

    @cached_property
    def factors(self) -> Any:
        ordering = "NATURAL" if self.largest <= _SMALL_COMPONENT else "COLAMD"
        try:  # The matrix is diagonally dominant, so the diagonal is a safe pivot.
            return splu(self.matrix, ordering, diag_pivot_thresh=0, relax=1, panel_size=1)
        except RuntimeError:
            raise Misled from None

    def solve(self, constant: Array, transposed: bool = False) -> Array:
        constant = constant[self.order]
        solution = self._iterate(self.matrix if transposed else self.matrix.T, constant) if self.iterative else None
        if solution is None:
            self.iterative, solution = False, self.factors.solve(constant, "N" if transposed else "T")
        if not np.isfinite(solution).all():
            raise Misled
        return solution[self.position]

    @staticmethod
    def _iterate(matrix: Any, constant: Array) -> Array | None:
        """Restarts refine the solution, and plain steps make its small entries accurate too."""
        solution, residual = np.zeros(len(constant)), constant
        for _ in range(4):
            if scale := np.abs(residual).max():
                guess = np.full(len(constant), 0.5)  # From 0, a sparse right side can make the method break down.
                solution += scale * bicgstab(matrix, residual / scale, guess, rtol=1e-9, maxiter=150)[0]
            for _ in range(20):
                solution += constant - matrix @ solution
            residual = constant - matrix @ solution
            if np.abs(residual).max() <= 4e-15 * np.abs(solution).max():
                return solution
        return None
