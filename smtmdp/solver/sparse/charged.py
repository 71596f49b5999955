"""The best column in a direction, found in floats with a *charge for time*.

The charge keeps policies quick and their equations well conditioned. Every column's payoff is provable as it stands.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, dot
from smtmdp.core.certificate.proofs import EMPTY, BoundStep, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.rows import as_floats
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.analysis.walk import Walk
from smtmdp.solver.engine import Policy
from smtmdp.solver.sparse import master
from smtmdp.solver.sparse.exact import endless_rows
from smtmdp.solver.sparse.floats import FloatSearch
from smtmdp.solver.sparse.lifting import circulation
from smtmdp.solver.sparse.upper import Guess, UpperBound
from smtmdp.solver.sparse.views import Views

RESOLVED = 1e-13  # Floats alone can resolve a charge above this.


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
class Priced:
    """The best column for a direction under a charge, and how much of its worth the charge may have cost."""

    column: Column
    guess: Guess
    doubt: float


class ChargedPricing:
    def __init__(self, views: Views) -> None:
        self.views, self.plain, self.arena = views, views.plain, views.plain.arena
        self.search, self.pool = FloatSearch(self.plain), master.Pool[Column](len(self.arena.objectives))

    def price(self, direction: Sequence[Rational], charge: float, slacks: Sequence[float]) -> Priced | Column | None:
        """The best policy in a direction, or a ray that gains in it. None if floats fail."""
        clock.tick(f"in floating point, at a charge of {charge:g} per step")
        plain, gains, known = self.plain, flows.weighed(self.arena, direction), self.pool.best(direction)
        rows, time = plain.hurried if known is None else known.rows, plain.time
        try:
            if charge > RESOLVED:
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
        worth = dot(direction, policy.payoff) - dot(direction, self.arena.start)
        values[0] = float(worth)
        column, doubt = Column(policy.payoff, rows, policy), 3 * charge * max(steps, 1)
        return Priced(column, Guess(plain, rows, values, moves, worth), doubt)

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

    def bound(
        self,
        multipliers: Sequence[Rational],
        direction: Sequence[Rational],
        needed: Rational,
        guess: Guess,
        charge: float,
    ) -> BoundStep | None:
        clock.tick("an upper bound in floating point")
        room, quotient = needed - dot(direction, self.arena.start), self.views.collapsed_for(direction)
        surplus = UpperBound(quotient, direction, room, guess).find(precisely=charge <= RESOLVED)
        return None if surplus is None else BoundStep(tuple(multipliers), surplus)
