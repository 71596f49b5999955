"""Certificates away from the frontier: solve a slightly pessimistic system in floats, and check it exactly."""

import numpy as np
from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, dot, vector
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.sparse import exact, master
from smtmdp.solver.sparse.floats import FloatSearch, discounted_flow
from smtmdp.solver.sparse.master import direction_of
from smtmdp.solver.sparse.systems import Misled

_CLOSE = 1e-11  # a margin that floats cannot be expected to certify
_COLUMNS = 60


class RoundedSearch:
    """Column generation in floats. If it finds no certificate, `promising` has the policies that came closest."""

    def __init__(self, floats: FloatSearch, goal: Goal) -> None:
        self.floats, self.quotient, self.goal = floats, floats.quotient, goal
        self.promising: list[Array] = []

    def find(self) -> Sparse | BoundStep | None:
        try:
            with np.errstate(all="ignore"):
                return self._generate_columns()
        except (Misled, OverflowError):
            return None

    def _generate_columns(self) -> Sparse | BoundStep | None:
        goal, start = self.goal, flows.at_start(self.quotient.arena)
        multipliers = [mpq(1, len(goal))] * len(goal)
        policies: list[Array] = []
        payoffs: list[list[Rational]] = []
        policy, margin = self.quotient.hurried, -np.inf
        for count in range(1, _COLUMNS):
            clock.tick(f"column {count} in floating point")
            direction, needed = direction_of(goal, multipliers), dot(multipliers, (row.bound for row in goal))
            policy, _ = self.floats.optimise(direction, policy)
            gained, steps = self.floats.evaluate(policy)
            payoff = (start + vector(map(mpq, gained.tolist()))).tolist()
            ceiling = float(dot(direction, payoff) - needed)  # No mixture has a wider margin.
            if ceiling < -_CLOSE:
                return self._bound(multipliers, policy, -ceiling / (16 * max(steps, 1)))
            if ceiling < margin + _CLOSE / 100:
                return None
            policies.append(policy)
            payoffs.append(payoff)
            mixture = master.widest_margin(payoffs, goal)
            used = [(float(weight), found) for weight, found in zip(mixture.weights, policies, strict=True) if weight]
            self.promising, margin = [found for _, found in used], float(mixture.value)
            if margin > _CLOSE:
                return self._flow(used, margin)
            multipliers = [mpq(float(multiplier)) for multiplier in mixture.multipliers]
        return None

    def _flow(self, mixed: list[tuple[float, Array]], margin: float) -> Sparse | None:
        arena = self.quotient.arena
        total = np.zeros(arena.choice_count)
        loss = margin / (4 * max(float(sum(row.weights)) for row in self.goal))
        for weight, policy in mixed:
            choices = self.quotient.lift(policy)
            total[choices] += weight * discounted_flow(self.quotient, choices, loss)
        at = np.flatnonzero(total > 0)
        measure = Sparse(at, vector(map(mpq, total[at].tolist())))
        conserved = (flows.handover(arena, measure)[arena.owner[at]] > 0).all()
        return measure if conserved and flows.meets(self.goal, flows.payoff_of(arena, measure)) else None

    def _bound(self, multipliers: list[Rational], policy: Array, bonus: float) -> BoundStep | None:
        """A bonus on every step lifts the values to a potential with room for their rounding."""
        quotient, direction = self.quotient, direction_of(self.goal, multipliers)
        room = dot(multipliers, (row.bound for row in self.goal)) - dot(direction, flows.at_start(quotient.arena))
        reward, bonus = exact.rewards(quotient, direction), min(bonus, 1e-10)
        while bonus > 1e-15:
            _, rough = self.floats.optimise(direction, policy, bonus, bonus / 2)
            values = vector(map(mpq, rough.tolist()))
            if values[quotient.start] < room:
                holds = (exact.row_values(quotient, reward, values) <= values[quotient.row_node]).all()
                return BoundStep(tuple(multipliers), exact.surplus(quotient, values)) if holds else None
            bonus /= 100
        return None
