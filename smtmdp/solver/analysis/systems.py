"""The linear systems of a transient chain, in floating point."""

from functools import cached_property
from typing import Any

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import offsets
from smtmdp.solver.analysis.graphs import components, distances
from smtmdp.solver.analysis.kernels import Kernel

_SMALL_COMPONENT = 200  # Up to this size, the order of components alone keeps the factors sparse.
_WIDE = 25  # If the square of a search level's width is this many times its size, a component has dense factors.


class Misled(ArithmeticError):
    """Floats cannot tell; exact arithmetic must."""


@Kernel
def _substitute(order: Any, first: Any, target: Any, probability: Any, solution: Any) -> None:
    for node in order:
        total = solution[node]
        for edge in range(first[node], first[node + 1]):
            total += probability[edge] * solution[target[edge]]
        solution[node] = total


class System:
    """x = b + Px, with the edges in the order of their sources.

    Without cycles it is solved by substitution, else by sparse LU, or by BiCGSTAB where the factors would fill in.
    """

    def __init__(self, size: int, sources: Array, targets: Array, probability: Array) -> None:
        self.size, self.sources, self.targets, self.probability = size, sources, targets, probability
        label = components(size, sources, targets)
        self.order = np.argsort(label, kind="stable")
        sizes = np.bincount(label)
        self.largest, self.iterative = sizes.max(), False
        self.acyclic = self.largest == 1 and not probability[sources == targets].any()
        if self.largest > 2 * _SMALL_COMPONENT:
            inside = label == sizes.argmax()
            edges = inside[sources] & inside[targets]
            depth = distances(size, sources[edges], targets[edges], np.flatnonzero(inside)[:1])
            self.iterative = int(np.bincount(depth[inside]).max()) ** 2 > _WIDE * self.largest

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

        ordering = "NATURAL" if self.largest <= _SMALL_COMPONENT else "COLAMD"
        try:  # The matrix is diagonally dominant, so the diagonal is a safe pivot.
            return splu(self.transposed, ordering, diag_pivot_thresh=0, relax=1, panel_size=1)
        except RuntimeError:
            raise Misled from None

    def solve(self, constant: Array) -> Array:
        if self.acyclic:
            solution, first = constant.copy(), offsets(np.bincount(self.sources, minlength=self.size))
            _substitute(len(self.targets), self.order, first, self.targets, self.probability, solution)
        else:
            found = self._iterate(self.transposed.T, constant[self.order]) if self.iterative else None
            if found is None:
                self.iterative, found = False, self.factors.solve(constant[self.order], "T")
            solution = found[self.position]
        if not np.isfinite(solution).all():
            raise Misled
        return solution

    @staticmethod
    def _iterate(matrix: Any, constant: Array) -> Array | None:
        """Restarts refine the solution, and plain steps make its small entries accurate too."""
        from scipy.sparse.linalg import bicgstab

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
