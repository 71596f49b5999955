"""Policy iteration in floating point, and in longer numbers. It proposes, and nothing that it says is trusted."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.base.values import Values
from smtmdp.solver.analysis.kernels import Kernel
from smtmdp.solver.analysis.rows import corrected, grid_for
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.sparse import sweeps
from smtmdp.solver.sparse.quotient import Quotient

_NOISE = 2e-14  # the relative gain below which a row is no improvement
_LOOKAHEAD = 40  # sweeps between two factorisations
_PATIENCE = 6  # rounds between two interpreted sweeps, which carry news along a whole chain at once
_SETBACKS = 6  # rounds without a gain, after which we are only chasing noise
_ROUNDS = 400
_REFINEMENTS = 12
_SETTLING = 2  # refinements after which each correction must be much smaller than the last


class FloatSearch:
    def __init__(self, quotient: Quotient) -> None:
        self.quotient = quotient

    def optimise(
        self, reward: Array, policy: Array, tolerance: float, discount: float = 0.0, enough: float = math.inf
    ) -> tuple[Array, Array]:
        """A policy that no row beats by `tolerance`, and its values. It stops early once node 0 has `enough`.

        Each step ends the play with the probability `discount`, which keeps all systems well conditioned.
        """
        quotient, policy, tolerance = self.quotient, policy.copy(), max(tolerance, 1e-290)
        if not np.isfinite(reward).all():
            raise Misled
        values, setbacks = np.zeros(quotient.size), 0
        if quotient.acyclic:
            self._sweep(reward, values, policy, 0.0, tolerance, 1)
            return policy, values
        for rounds in range(1, _ROUNDS):
            clock.tick()
            before, values = values, quotient.system(policy, discount).solve(reward[policy])
            setbacks += rounds > 1 and (values - before).sum() <= 0
            scores = reward + (1 - discount) * (self._matrix @ values)
            slack = np.maximum(np.abs(values) * _NOISE, tolerance)
            if (self._best(scores) <= scores[policy] + slack).all() or setbacks > _SETBACKS or values[0] >= enough:
                break
            if rounds >= _PATIENCE and rounds % 2:
                policy, values = self._leap(reward, scores, policy, values, discount)
                scores = reward + (1 - discount) * (self._matrix @ values)
            compiled = Kernel.compiles(len(quotient.target) * _LOOKAHEAD // 10)
            if compiled or rounds % _PATIENCE == 0:
                ahead = values.copy()
                if self._sweep(reward, ahead, policy, discount, tolerance, _LOOKAHEAD if compiled else 1):
                    return policy, ahead
            else:
                policy = self._look_ahead(reward, scores, policy, discount, slack)
        return policy, values

    def _sweep(self, reward: Array, values: Array, policy: Array, discount: float, tolerance: float, most: int) -> bool:
        q = self.quotient
        graph = (*q.sweep_order, q.first_row, q.first_edge, q.target, q.probability)
        steps = len(q.target) * most + len(q.choice)
        return sweeps.improve(steps, *graph, reward, values, policy, 1 - discount, tolerance, _NOISE, most)

    def _leap(self, reward: Array, scores: Array, policy: Array, values: Array, discount: float) -> tuple[Array, Array]:
        """Where switches creep along a line, each made worth while by the last, try all close seconds at once.

        Each node then takes the better of the two policies, which together is no worse than either.
        """
        others = scores.copy()
        others[policy] = -np.inf
        second, rows = best_rows(others, self.quotient.first_row)
        lead = scores[policy] - second
        bold = np.where(lead < -lead.min() / 10, rows, policy)
        bold_values = self.quotient.system(bold, discount).solve(reward[bold])
        return np.where(bold_values > values, bold, policy), np.maximum(bold_values, values)

    def _look_ahead(self, reward: Array, scores: Array, policy: Array, discount: float, slack: Array) -> Array:
        """Value iteration saves most rounds. Where it suggests no change, one step still must."""
        ahead = scores
        for _ in range(_LOOKAHEAD):
            ahead = reward + self._matrix @ ((1 - discount) * self._best(ahead))
        for basis in (ahead, scores):
            best, rows = best_rows(basis, self.quotient.first_row)
            better = best > basis[policy] + slack
            if better.any():
                break
        return np.where(better, rows, policy)

    @cached_property
    def _matrix(self) -> Any:
        from scipy.sparse import csr_matrix

        q = self.quotient
        return csr_matrix((q.probability, q.target, q.first_edge), shape=(len(q.choice), q.size))

    @cached_property
    def _layers(self) -> list[tuple[Array, Array]] | None:
        """Rows by their position in their node, for taking maxima much faster than `reduceat` does."""
        first, counts = self.quotient.first_row, np.diff(self.quotient.first_row)
        if counts.max() > 16:
            return None
        layers = (np.flatnonzero(counts > position) for position in range(1, counts.max()))
        return [(nodes, first[nodes] + position) for position, nodes in enumerate(layers, 1)]

    def _best(self, scores: Array) -> Array:
        if self._layers is None:
            return np.maximum.reduceat(scores, self.quotient.first_row[:-1])
        best = scores[self.quotient.first_row[:-1]]
        for nodes, rows in self._layers:
            best[nodes] = np.maximum(best[nodes], scores[rows])
        return best

    def refine(
        self, gains: Array, bonus: Array | float, policy: Array, tolerance: float, enough: float = math.inf
    ) -> tuple[Array, Values]:
        """Like `optimise`, for a tolerance that floats cannot resolve. Each row earns its exact gain and `bonus`.

        The exact advantages over the values so far are the rewards of a problem with the same best policies and
        much smaller values, so each round adds digits.
        """
        quotient, last = self.quotient, math.inf
        values = Values(np.zeros(quotient.size, dtype=np.int64), grid_for(tolerance / 8))
        for rounds in range(_REFINEMENTS):
            advantage = quotient.float_advantages(gains, values) + bonus
            if advantage.max() <= tolerance and advantage[policy].min() >= -tolerance:
                return policy, values
            policy, correction = self.optimise(advantage, policy, tolerance / 4, 1e-15, enough - float(values[0]))
            stalled = rounds > _SETTLING and np.abs(correction).max() > last / 2
            if stalled or float(values[0]) + correction[0] >= enough:
                break
            values, last = corrected(values, correction), np.abs(correction).max()
        raise Misled
