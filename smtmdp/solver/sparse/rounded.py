"""Column generation in floats, for goals that have room. Every column's payoff is provable as it stands.

The search *charges for time*. That keeps its policies quick and their equations well conditioned, and the charge is
lowered only as far as the goal needs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import EMPTY, BoundStep, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.rows import as_floats
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.analysis.walk import SMALL, Walk
from smtmdp.solver.engine import Blend, Policy
from smtmdp.solver.sparse import master
from smtmdp.solver.sparse.exact import endless_rows
from smtmdp.solver.sparse.floats import FloatSearch
from smtmdp.solver.sparse.lifting import circulation
from smtmdp.solver.sparse.upper import Guess, UpperBound
from smtmdp.solver.sparse.views import Views

_CHARGES = (1e-3, 1e-6, 1e-9, 1e-12, 1e-16, 1e-20)  # per step, in units of the goal's thresholds
_RESOLVED = 1e-13  # Floats alone can resolve a charge above this.
_LARGE = 50_000  # nodes, from which the highest charge is not worth a search of its own
_TOUCHING = 1e-9  # a margin below which the goal is most likely exactly on the frontier
_EXACTLY_SOLVABLE = 1000  # nodes in a component
_COLUMNS = 60  # per charge


@dataclass(frozen=True, eq=False)
class Column:
    """A policy with its `rows` in the plain quotient, or a ray, which is exact."""

    payoff: list[Rational]
    rows: Array
    policy: Policy | None = None
    circulation: Sparse = EMPTY

    @property
    def is_ray(self) -> bool:
        return self.policy is None


@dataclass(frozen=True, eq=False)
class _Priced:
    """The best column for a direction under a charge, and how much of its worth the charge may have cost."""

    column: Column
    guess: Guess
    doubt: float


class RoundedSearch:
    def __init__(self, views: Views) -> None:
        self.views, self.plain, self.arena = views, views.plain, views.plain.arena
        self.search, self.terms = FloatSearch(self.plain), len(self.arena.objectives)
        self.pool = master.Pool[Column](self.terms)
        # Where all components are small, exact numbers cost no more than longer floats do.
        self.charges = _CHARGES if views.collapsed.widest > SMALL else [c for c in _CHARGES if c > _RESOLVED]
        self.level = 2 if self.plain.acyclic else int(self.plain.size > _LARGE)

    def find(self, goal: Goal) -> Blend | BoundStep | None:
        """Policies that meet each row with room, or a bound step that refutes the goal; None if floats cannot tell."""
        found = self._generate(goal)
        if not isinstance(found, master.Mixture):
            return found
        parts = master.simplified(found, goal).parts
        policies = [(weight, column.policy) for weight, column in parts if column.policy]
        circulation = flows.mixture((weight, column.circulation) for weight, column in parts)
        return Blend([weight for weight, _ in policies], [policy for _, policy in policies], circulation)

    def _generate(self, goal: Goal) -> master.Mixture[Column] | BoundStep | None:
        self.pool.retire()
        scales = [self._scale(row.weights, row.bound) for row in goal]
        multipliers, margin = [1 / (len(goal) * scale) for scale in scales], -math.inf
        for level in range(self.level, len(self.charges)):
            for _ in range(_COLUMNS):
                if self.pool.working:
                    mixture = master.widest_margin(self.pool.working, goal, scales)
                    if mixture.value > 0:
                        self.level = level
                        return mixture
                    multipliers, margin = _shortened(mixture.multipliers, _CHARGES[level]), mixture.value
                direction = master.direction_of(goal, multipliers, self.terms)
                needed = dot(multipliers, (row.bound for row in goal))
                if self.pool.recall(direction, needed + margin):
                    continue
                priced = self._price(direction, _CHARGES[level], self._slacks(goal, scales, level))
                if priced is None:
                    break
                if isinstance(priced, Column):
                    self.pool.add(priced)
                    continue
                ceiling = dot(direction, priced.column.payoff) - needed  # No mixture has a wider margin.
                if ceiling > margin:
                    self.pool.add(priced.column)
                if max(abs(ceiling), abs(margin), priced.doubt / 100) < _TOUCHING and self._boundary_is_cheap(level):
                    return None
                if ceiling + priced.doubt < 0:
                    step = self._bound(multipliers, direction, needed, priced.guess, level)
                    if step is not None:
                        return step
                    break
                if ceiling < max(margin + priced.doubt / 16, 0) or ceiling <= margin:
                    break
        return None

    def _boundary_is_cheap(self, level: int) -> bool:
        """Whether a goal that seems to touch the frontier should go to exact numbers rather than to longer floats."""
        return _CHARGES[level] > _RESOLVED and self.views.collapsed.widest <= _EXACTLY_SOLVABLE

    def estimate(self, goal: Goal, direction: Sequence[Rational], tolerance: Rational) -> list[Rational] | None:
        self.pool.retire()
        if goal and not isinstance(self._generate(goal), master.Mixture):
            return None
        priced: _Priced | Column | None = None
        priced_direction, value, mixture = list(direction), -math.inf, None
        for level, charge in enumerate(self.charges):
            if level < self.level or charge > tolerance / 100:
                continue
            for _ in range(_COLUMNS):
                if self.pool.working:
                    mixture = master.best_mixture(self.pool.working, goal, direction)
                    if mixture.value is None:
                        return None
                    extra = master.direction_of(goal, mixture.multipliers, self.terms)
                    priced_direction = [own + more for own, more in zip(direction, extra, strict=True)]
                    value = dot(priced_direction, mixture.payoff)
                    if self.pool.recall(priced_direction, value):
                        continue
                size = max(abs(float(value)), 1.0) if mixture else 1.0
                slacks = [charge * size / float(weight) if weight else math.inf for weight in priced_direction]
                priced = self._price(priced_direction, charge, slacks)
                if priced is None:
                    break
                if isinstance(priced, Column):
                    self.pool.add(priced)
                    continue
                gain = dot(priced_direction, priced.column.payoff) - value
                if gain > 0:
                    self.pool.add(priced.column)
                if gain < tolerance / 2 or not goal:
                    break
            if isinstance(priced, _Priced) and priced.doubt < tolerance * size:
                mixture = master.best_mixture(self.pool.working, goal, direction)
                self.level = level
                return mixture.payoff
        return None

    def _scale(self, weights: Sequence[Rational], bound: Rational) -> Rational:
        """About the size of what a row asks for."""
        return abs(bound - dot(weights, self.arena.start)) or sum(weights, ZERO) or ONE

    def _slacks(self, goal: Goal, scales: Sequence[Rational], level: int) -> list[float]:
        """What each term's values may give away per step."""
        slacks = [math.inf] * self.terms
        for row, scale in zip(goal, scales, strict=True):
            for term in (term for term, weight in enumerate(row.weights) if weight):
                slacks[term] = min(slacks[term], _CHARGES[level] * float(scale / row.weights[term]) / self.terms)
        return slacks

    def _price(self, direction: Sequence[Rational], charge: float, slacks: Sequence[float]) -> _Priced | Column | None:
        """The best policy in a direction, or a ray that gains in it. None if floats fail."""
        clock.tick(f"in floating point, at a charge of {charge:g} per step")
        plain, gains, known = self.plain, flows.weighed(self.arena, direction), self.pool.best(direction)
        rows, time = plain.hurried if known is None else known.rows, self.views.time
        try:
            if charge > _RESOLVED:
                rows, values = self.search.optimise(plain.rewards(gains) - charge * time, rows, charge / 4, charge / 64)
            else:
                rows, precise = self.search.refine(gains, -charge * time, rows, charge / 4)
                values = as_floats(precise)
            cycle = endless_rows(plain, rows) if self.arena.has_rewards else None
            if cycle is not None:
                return self._ray(direction, cycle, slacks)
            policy = self._policy(rows, slacks)
            walk = policy.walk
            steps, moves = walk.expected_steps, float(walk.moves[0]) if walk.size else 1.0
        except Misled:
            return None
        values[0] = float(dot(direction, policy.payoff) - dot(direction, self.arena.start))
        column, doubt = Column(policy.payoff, rows, policy), 3 * charge * max(steps, 1)
        return _Priced(column, Guess(plain, rows, values, moves), doubt)

    def _policy(self, rows: Array, slacks: Sequence[float]) -> Policy:
        walk = Walk.of_table(self.arena, self.plain.table(rows))
        if (walk.distances < 0).any():
            raise Misled
        return Policy(walk, tuple(walk.lower_values(term, slack) for term, slack in enumerate(slacks)))

    def _ray(self, direction: Sequence[Rational], cycle: Array, slacks: Sequence[float]) -> Column | None:
        if not self.pool.working:  # A ray needs a policy to be added to.
            policy = self._policy(self.plain.hurried, slacks)
            self.pool.add(Column(policy.payoff, self.plain.hurried, policy))
        circling = circulation(self.plain, cycle)
        gained = flows.gained(self.arena, circling).tolist()
        return Column(gained, cycle, circulation=circling) if dot(direction, gained) > 0 else None

    def _bound(
        self, multipliers: Sequence[Rational], direction: Sequence[Rational], needed: Rational, guess: Guess, level: int
    ) -> BoundStep | None:
        clock.tick("an upper bound in floating point")
        room, quotient = needed - dot(direction, self.arena.start), self.views.collapsed_for(direction)
        surplus = UpperBound(quotient, direction, room, guess).find(precisely=_CHARGES[level] <= _RESOLVED)
        return None if surplus is None else BoundStep(tuple(multipliers), surplus)


def _shortened(multipliers: Sequence[Rational], charge: float) -> list[Rational]:
    return [mpq(float(multiplier)) if charge > _RESOLVED else multiplier for multiplier in multipliers]
