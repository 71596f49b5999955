"""Policy iteration in floating point, and in longer numbers. It proposes, and nothing that it says is trusted."""

import math
from typing import Any

import numpy as np

from smtmdp.base import clock, work
from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values
from smtmdp.solver.analysis.kernels import Kernel
from smtmdp.solver.analysis.rows import corrected, grid_for
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.sparse.quotient import Quotient

_NOISE = 2e-14  # the relative gain below which a row is no improvement
_SWEEPS = 40  # between two linear systems
_PATIENCE = 6  # rounds before the first leap
_SETBACKS = 6  # rounds without a gain, after which we are only chasing noise
_ROUNDS = 400
_REFINEMENTS = 12
_SETTLING = 2  # refinements after which each correction must be much smaller than the last
_FINEST = 1e-240  # the grid on which a policy is sharpened
_SHARPENINGS = 30
_QUIET = 3  # sharpenings without a switch, after which more digits will hardly bring one


@Kernel
def _improve(
    first_node: Any,
    order: Any,
    first_row: Any,
    first_edge: Any,
    target: Any,
    probability: Any,
    reward: Any,
    values: Any,
    policy: Any,
    keep: float,
    tolerance: float,
    noise: float,
    sweeps: int,
) -> int:
    """Improve values and a policy in place, by Gauss-Seidel on one component after another. Count the switches.

    A step goes on with probability `keep`. A row must gain `tolerance`, and the share `noise`, to replace another.
    """
    switches = 0
    for component in range(len(first_node) - 1):
        for _ in range(sweeps):
            before = switches
            for position in range(first_node[component], first_node[component + 1]):
                node = order[position]
                best, best_row, own = -1e308, 0, 0.0
                for row in range(first_row[node], first_row[node + 1]):
                    score = 0.0
                    for edge in range(first_edge[row], first_edge[row + 1]):
                        score += probability[edge] * values[target[edge]]
                    score = reward[row] + keep * score
                    if score > best:
                        best, best_row = score, row
                    if row == policy[node]:
                        own = score
                if best > own + max(tolerance, noise * abs(best)):
                    policy[node], own = best_row, best
                    switches += 1
                values[node] = own
            if switches == before or first_node[component + 1] - first_node[component] == 1:
                break
    return switches


class FloatSearch:
    def __init__(self, quotient: Quotient) -> None:
        self.quotient = quotient

    def optimise(
        self, reward: Array, policy: Array, tolerance: float, discount: float = 0.0, enough: float = math.inf
    ) -> tuple[Array, Array]:
        """A policy that no row beats by `tolerance`, and its values. It stops early once node 0 has `enough`.

        Each step ends the play with the probability `discount`, which keeps all systems well conditioned.
        """
        quotient, policy, tolerance = self.quotient, policy.copy(), float(max(tolerance, 1e-290))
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
            if setbacks > _SETBACKS or values[0] >= enough:
                break
            leaping = rounds >= _PATIENCE and rounds % 2 == 0
            better, ahead = (
                self._leap(reward, policy, values, discount, tolerance) if leaping else (policy.copy(), values.copy())
            )
            self._sweep(reward, ahead, better, discount, tolerance, _SWEEPS)
            if np.array_equal(better, policy):
                break
            policy = better
        return policy, values

    def _sweep(self, reward: Array, values: Array, policy: Array, discount: float, tolerance: float, most: int) -> None:
        q = self.quotient
        graph = (*q.sweep_order, q.first_row, q.first_edge, q.target, q.probability)
        steps = (len(q.target) + 2 * len(q.choice)) * min(most, 4)
        _improve(steps, *graph, reward, values, policy, float(1 - discount), tolerance, _NOISE, most)

    def _leap(
        self, reward: Array, policy: Array, values: Array, discount: float, tolerance: float
    ) -> tuple[Array, Array]:
        """Where switches creep along a line, each made worth while by the last, try all close seconds at once.

        Each node then takes the better of the two policies, which together is no worse than either.
        """
        scores = reward + (1 - discount) * self.quotient.expected(values)
        scores[policy] = -np.inf
        second, rows = best_rows(scores, self.quotient.first_row)
        gain, slack = second - values, np.maximum(np.abs(values) * _NOISE, tolerance)
        if (gain <= slack).all():
            return policy.copy(), values.copy()
        bold = np.where(gain > -gain.max() / 10, rows, policy)
        bold_values = self.quotient.system(bold, discount).solve(reward[bold])
        better = bold_values > values + slack
        return np.where(better, bold, policy), np.where(better, bold_values, values)

    def refine(
        self, gains: Array, bonus: Array | float, policy: Array, tolerance: float, enough: Rational = math.inf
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
            left = float(enough - values[0])
            # A correction errs in its last digits, so only one that is clearly too large shows that nothing is left.
            left += 1e-6 * (abs(left) + np.abs(advantage[policy]).max())
            policy, correction = self.optimise(advantage, policy, tolerance / 4, 1e-15, left)
            stalled = rounds > _SETTLING and np.abs(correction).max() > last / 2
            if stalled or correction[0] >= left:
                break
            values, last = corrected(values, correction), np.abs(correction).max()
        raise Misled

    def sharpen(self, gains: Array, policy: Array) -> Array:
        """The policy, refined with as many digits as still tell rows apart. That spares exact solutions."""
        quotient, quiet = self.quotient, 0
        values = Values(np.zeros(quotient.size, dtype=np.int64), grid_for(_FINEST))
        for _ in range(_SHARPENINGS):
            work.on_integers(3 * len(quotient.target), values.denominator.bit_length())
            advantage = quotient.float_advantages(gains, values)
            error = max(advantage.max(), -advantage[policy].min())
            better, correction = self.optimise(advantage, policy, error * _NOISE, 1e-13)
            quiet = quiet + 1 if np.array_equal(better, policy) else 0
            if quiet == _QUIET or error * _NOISE**2 < _FINEST:
                break
            policy, values = better, corrected(values, correction)
        return policy
