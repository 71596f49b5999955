"""Exact column generation: the master problems ask for columns until they are solved. What a column is, is open."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.solver.sparse import master
from smtmdp.solver.sparse.master import AnyColumn, Mixture, Pool


@dataclass(frozen=True)
class Separation:
    """Multipliers of a goal's rows in whose `direction` no column has anything to spare. That sums to 1, or is 0."""

    multipliers: tuple[Rational, ...]
    direction: list[Rational]


class Generation(ABC, Generic[AnyColumn]):
    def __init__(self, pool: Pool[AnyColumn], terms: int) -> None:
        self.pool, self.terms = pool, terms

    @abstractmethod
    def add_above(self, direction: Sequence[Rational], level: Rational) -> bool:
        """Put a column to work that is worth more than `level` in a direction that sums to 1, if there is one."""

    def improve(self, direction: Sequence[Rational], level: Rational) -> bool:
        total = sum(direction)
        return bool(total) and self.add_above([weight / total for weight in direction], level / total)

    def begin(self, direction: Sequence[Rational]) -> None:
        """The master problems need a first column."""
        if not self.pool.working:
            weights = direction if any(direction) else [ONE] * self.terms
            self.add_above([weight / sum(weights) for weight in weights], -math.inf)

    def separate(self, goal: Goal, multipliers: Sequence[Rational], margin: Rational) -> Separation | None:
        """A separation by these multipliers if nothing exceeds the rows by more than `margin`; else a column."""
        direction = master.direction_of(goal, multipliers, self.terms)
        if self.improve(direction, dot(multipliers, (row.bound for row in goal)) + margin):
            return None
        total = sum(direction) or ONE
        return Separation(tuple(own / total for own in multipliers), [weight / total for weight in direction])

    def reach(self, goal: Goal) -> Mixture[AnyColumn] | Separation:
        """A mixture that meets the goal weakly, or a separation that shows that all fall short."""
        ones = [ONE] * len(goal)
        self.pool.retire()
        self.begin(master.direction_of(goal, ones, self.terms))
        while (mixture := master.widest_margin(self.pool.working, goal, ones)).value < 0:
            if separation := self.separate(goal, mixture.multipliers, mixture.value):
                return separation
        return mixture

    def meet(self, goal: Goal) -> Mixture[AnyColumn] | Separation:
        """A mixture that meets the goal, or a separation that refutes it."""
        found = self.reach(goal)
        if isinstance(found, Separation):
            return found
        while found.value == 0 and any(row.strict for row in goal):
            found = master.strictest(self.pool.working, goal, with_last=False)
            if found.value == 0 and (separation := self.separate(goal, found.multipliers, 0)):
                return separation
        return master.simplified(found, goal)

    def meet_with(self, goal: Goal, extra: AnyColumn) -> Mixture[AnyColumn] | Separation:
        """After `reach`: a mixture that meets the goal and gives weight to one more column.

        If there is none, the separation refutes the goal, or that column loses in its direction.
        """
        while (found := master.strictest([*self.pool.working, extra], goal, with_last=True)).value == 0:
            if separation := self.separate(goal, found.multipliers, 0):
                return separation
        return found

    def best(self, goal: Goal, direction: Sequence[Rational]) -> Mixture[AnyColumn]:
        """Of the mixtures that meet the goal weakly, a best in a bounded direction."""
        self.begin(direction)
        self.reach(goal)
        while True:
            found = master.best_mixture(self.pool.working, goal, direction)
            if found.value is None:
                raise InternalError("a bounded reward grows without end")
            extra = master.direction_of(goal, found.multipliers, self.terms)
            priced = [own + more for own, more in zip(direction, extra, strict=True)]
            if not self.improve(priced, dot(priced, found.payoff)):
                return found
