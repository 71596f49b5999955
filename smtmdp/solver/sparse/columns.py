"""Exact column generation on one region. A column is a deterministic policy with its payoff."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ZERO, Array, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import EMPTY, BoundStep, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.sparse import exact, master
from smtmdp.solver.sparse.quotient import Quotient

if TYPE_CHECKING:
    from smtmdp.solver.sparse.floats import FloatSearch


@dataclass(eq=False)
class Column:
    """Without a policy, the column hands over at once."""

    quotient: Quotient
    policy: Array | None
    payoff: list[Rational]

    @cached_property
    def choices(self) -> Array:
        return EMPTY.at if self.policy is None else self.quotient.lift(self.policy)

    @cached_property
    def flow(self) -> Sparse:
        return EMPTY if self.policy is None else exact.policy_flow(self.quotient, self.choices)


class Columns:
    def __init__(self, region: Region, float_threshold: int) -> None:
        self.region, self.arena, self.quotient = region, region.arena, Quotient(region)
        self.pool = [Column(self.quotient, None, flows.at_start(self.arena).tolist())]
        self.floats: FloatSearch | None = None
        if self.quotient.start >= 0 and self.quotient.size > float_threshold:
            from smtmdp.solver.sparse import floats

            self.floats = floats.FloatSearch(self.quotient)
        self._optima: dict[tuple[Rational, ...], tuple[Array, Array]] = {}

    @property
    def payoffs(self) -> list[list[Rational]]:
        return [column.payoff for column in self.pool]

    def add(self, policy: Array) -> Column:
        for column in self.pool[1:]:
            if np.array_equal(column.policy, policy):  # type: ignore[arg-type]
                return column
        clock.tick(f"column {len(self.pool)}, exactly")
        self.pool.append(Column(self.quotient, policy, exact.policy_payoff(self.quotient, policy).tolist()))
        return self.pool[-1]

    def improve(self, direction: Sequence[Rational], level: Rational) -> Sparse | None:
        """Add a column worth more than `level` in the direction, or give the surplus that shows there is none."""
        total = sum(direction)
        if self.quotient.start < 0 or not total:
            return EMPTY
        key = tuple(weight / total for weight in direction)
        if key not in self._optima:
            policy = max(reversed(self.pool), key=lambda column: dot(key, column.payoff)).policy
            policy = self.quotient.hurried if policy is None else policy
            if self.floats:
                policy, rough = self.floats.try_optimise(key, policy)
                hoped = float(level / total - dot(key, self.pool[0].payoff))
                if rough > hoped * (1 + 1e-10) and dot(direction, self.add(policy).payoff) > level:
                    return None
            self._optima[key] = exact.optimise(self.quotient, key, policy)
        policy, values = self._optima[key]
        if dot(direction, self.pool[0].payoff) + total * values[self.quotient.start] > level:
            self.add(policy)
            return None
        return exact.surplus(self.quotient, values if total == 1 else values * total)

    def separate(self, goal: Goal, multipliers: Sequence[Rational], *, tight: bool) -> BoundStep | None:
        """The bound step with these multipliers, if it holds (with room, unless `tight`); else add a column."""
        direction = master.direction_of(goal, multipliers) if goal else [ZERO] * len(self.arena.targets)
        needed = dot(multipliers, (row.bound for row in goal))
        best = max(dot(direction, payoff) for payoff in self.payoffs)
        surplus = self.improve(direction, needed if tight else best)
        return None if surplus is None else BoundStep(tuple(multipliers), surplus)

    def reach(self, goal: Goal) -> master.Mixture | BoundStep:
        """A mixture that meets the goal weakly, or a bound step with y(initial) < v.p."""
        while (mixture := master.widest_margin(self.payoffs, goal)).value < 0:
            if step := self.separate(goal, mixture.multipliers, tight=False):
                return step
        return mixture

    def mix(self, weights: Sequence[Rational], extra: Sparse = EMPTY) -> Sparse:
        """The mixture of the columns, and of one more measure if there is a weight left for it."""
        parts = [(weight, column.flow) for weight, column in zip(weights, self.pool, strict=False) if weight]
        return flows.mixture([*parts, *((weight, extra) for weight in weights[len(self.pool) :])])

    def find_flow(self, goal: Goal) -> Sparse | BoundStep:
        found = self.reach(goal)
        if isinstance(found, BoundStep):
            return found
        while found.value == 0 and any(row.strict for row in goal):
            found = master.strictest(self.payoffs, goal, with_last=False)
            if found.value == 0 and (step := self.separate(goal, found.multipliers, tight=True)):
                return step
        return self.mix(found.weights)

    def find_quota(self, goal: Goal, cover: Array | None) -> Sparse | BoundStep:
        """One more column hands over in all states where the others play, and the mixture must give it weight.

        If that is impossible, it loses in the direction of the dual, so the bound step there makes progress.
        """
        if goal and isinstance(reached := self.reach(goal), BoundStep):
            return reached
        covered = np.zeros(self.arena.size, dtype=bool) if cover is None else cover.copy()
        covered[0] = True
        while True:
            spread = exact.spread_flow(self.region, covered)
            handover = flows.handover(self.arena, spread)
            chain = self.region.chain.entered_at(handover.astype(bool))
            payoff = flows.payoff_of(self.arena, spread) + chain.gained(chain.flow(handover))
            while (found := master.strictest([*self.payoffs, payoff.tolist()], goal, with_last=True)).value == 0:
                if step := self.separate(goal, found.multipliers, tight=True):
                    return step
            used = [column.choices for weight, column in zip(found.weights, self.pool, strict=False) if weight]
            states = self.arena.owner[np.concatenate([EMPTY.at, *used])]
            if covered[states].all():
                return self.mix(found.weights, spread)
            covered[states] = True

    def maximise(self, goal: Goal, direction: Sequence[Rational]) -> Sparse:
        if goal:
            self.reach(goal)
        while True:
            found = master.best_mixture(self.payoffs, goal, direction)
            priced = [w + dot(found.multipliers, (row.weights[i] for row in goal)) for i, w in enumerate(direction)]
            if self.improve(priced, found.value + dot(found.multipliers, (row.bound for row in goal))) is not None:
                return self.mix(found.weights)
