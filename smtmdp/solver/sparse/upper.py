"""Surpluses from floats: values that no row beats, with room enough that rounding cannot break that.

A bonus for every step gives that room. It piles up where a policy can dawdle for ages without loss, which happens
only among states of nearly equal value. Merging those can only raise the values, and ends the dawdling.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.rows import grid_for, on_grid
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.sparse.floats import FloatSearch
from smtmdp.solver.sparse.quotient import Quotient

_TIDY = 1e-10  # the share of the largest value that a step's bonus may be, even where more could be spared
_WIDTHS = (1e-2, 1e-4, 1e-6)  # how close values must be to merge, as shares of what can be spared
_MERGES = 8  # per width
_DISCOUNT = 1e-14


@dataclass(frozen=True, eq=False)
class Guess:
    """A policy that seems best, its values, and its expected number of moves."""

    quotient: Quotient
    policy: Array
    values: Array
    moves: float
    worth: Rational = None  # the first of the values, where a float is too short for it


class UpperBound:
    """The search for a surplus in a direction that is below `room` in the initial state."""

    def __init__(self, quotient: Quotient, direction: Sequence[Rational], room: Rational, guess: Guess) -> None:
        self.quotient, self.room, self.moves = quotient, room, guess.moves
        self.terms = [term for term, weight in enumerate(direction) if weight]
        self.gains = flows.weighed(quotient.arena, direction)
        self.spare = float(room - (guess.values[0] if guess.worth is None else guess.worth))
        self.largest = max(np.abs(guess.values).max(), abs(float(room)))
        self.policy = quotient.inherit(guess.quotient, guess.policy)

    def find(self, precisely: bool) -> Values | None:
        for quotient, policy in self._relaxations():
            for attempt in (self.with_bonus, self.refined) if precisely else (self.with_bonus,):
                try:
                    values = attempt(quotient, policy)
                except Misled:
                    continue
                if values is not None and self.is_low(quotient, values):
                    return quotient.on_states(values)
        return None

    def is_low(self, quotient: Quotient, values: Values) -> bool:
        return bool(values[0] < self.room)

    def seems_low(self, quotient: Quotient, values: Array) -> bool:
        return bool(values[0] < float(self.room))

    def _relaxations(self) -> Iterator[tuple[Quotient, Array]]:
        """The quotient, and then coarser ones whose optimum is still below the room, each with a good policy."""
        yield self.quotient, self.policy
        finest = None if self.quotient.acyclic else self._best(self.quotient, self.policy)
        for width in _WIDTHS if finest else ():
            best = finest
            for _ in range(_MERGES):
                assert best is not None
                clock.tick(f"an upper bound in floating point, on {best.quotient.size:,} nodes")
                merged = best.quotient.merged(np.floor(best.values / (width * self.spare) + 0.37), self.terms)
                if merged.size == best.quotient.size:
                    break
                best = self._best(merged, merged.inherit(best.quotient, best.policy))
                if best is None:
                    break
                yield merged, best.policy

    def _best(self, quotient: Quotient, policy: Array) -> Guess | None:
        reward, room = quotient.rewards(self.gains), float(self.room)
        try:
            policy, values = FloatSearch(quotient).optimise(reward, policy, 0.0, _DISCOUNT, room)
        except Misled:
            return None
        return Guess(quotient, policy, values, self.moves) if self.seems_low(quotient, values) else None

    def with_bonus(self, quotient: Quotient, policy: Array) -> Values | None:
        reward, least = quotient.rewards(self.gains), 32 * quotient.rounding * self.largest
        bonus, search = min(self.spare / (8 * self.moves), _TIDY * self.largest), FloatSearch(quotient)
        while bonus >= least:
            discount = bonus / (8 * self.largest)
            _, values = search.optimise(reward + bonus, policy, bonus / 4, discount, float(self.room))
            if self.seems_low(quotient, values):
                error = quotient.rounding * (np.abs(reward) + 2 * np.abs(values).max())
                if (reward + quotient.expected(values) + error + bonus / 4 <= values[quotient.row_node]).all():
                    return on_grid(values, grid_for(bonus / 8))
            bonus = least if bonus > 30 * least else 0
        return None

    def refined(self, quotient: Quotient, policy: Array) -> Values:
        """With a bonus that is too small for floats."""
        bonus = min(self.spare / (16 * self.moves), 1e-18 * self.largest)
        return FloatSearch(quotient).refine(self.gains, bonus, policy, bonus / 2, self.room)[1]
