"""Surpluses from floats: values that no row beats, with room enough that rounding cannot break that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.rows import grid_for, on_grid
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.sparse import sweeps
from smtmdp.solver.sparse.floats import FloatSearch
from smtmdp.solver.sparse.quotient import Quotient

_TIDY = 1e-10  # the share of the largest value that a step's bonus may be, even where more could be spared
_TINY = 1e-200  # Rounding up cannot work with smaller numbers, whose products vanish in floats.
_SWEEPS = 3000  # that rounding up may take on each grid
_BURST = 10**8  # edges that it may visit between two looks at the clock


@dataclass(frozen=True, eq=False)
class Guess:
    """A policy of the plain quotient that seems best, its values, and its expected number of moves."""

    plain: Quotient
    policy: Array
    values: Array
    moves: float


class UpperBound:
    """The search for a surplus in a direction that is below `room` in the initial state."""

    def __init__(self, search: FloatSearch, direction: Sequence[Rational], room: Rational, guess: Guess) -> None:
        self.search, self.quotient, self.room, self.guess = search, search.quotient, room, guess
        self.gains = flows.weighed(self.quotient.arena, direction)
        self.reward = self.quotient.rewards(self.gains)
        self.spare = float(room) - guess.values[0]
        self.largest = max(np.abs(guess.values).max(), abs(float(room)))
        self.policy = guess.policy if self.quotient is guess.plain else self._inherited_policy()

    def _inherited_policy(self) -> Array:
        """In each collapsed node, a way out that the guess takes."""
        quotient, policy = self.quotient, self.quotient.hurried.copy()
        taken = np.flatnonzero(np.isin(quotient.choice, self.guess.plain.choice[self.guess.policy]))
        policy[quotient.row_node[taken]] = taken
        return policy

    def find(self, precisely: bool) -> Values | None:
        for attempt in (self.refined,) if precisely else (self.with_bonus, self.rounded_up):
            try:
                values = attempt()
            except Misled:
                continue
            if values is not None and values[0] < self.room:
                return self.quotient.on_states(values)
        return None

    def with_bonus(self) -> Values | None:
        """A bonus for every step leaves room in every row. It fails where a policy can dawdle for ages."""
        quotient, least = self.quotient, 32 * self.quotient.rounding * self.largest
        bonus = min(self.spare / (8 * self.guess.moves), _TIDY * self.largest)
        while bonus >= least:
            discount = bonus / (8 * self.largest)
            _, values = self.search.optimise(self.reward + bonus, self.policy, bonus / 4, discount, float(self.room))
            if values[0] < self.room:
                after, here = quotient.expected(values), values[quotient.row_node]
                error = quotient.rounding * (np.abs(self.reward) + 2 * np.abs(values).max())
                grid = grid_for(bonus / 8)
                holds = (self.reward + after + error + bonus / 4 <= here).all()
                return on_grid(values, grid) if holds else None
            bonus = least if bonus > 30 * least else 0
        return None

    def rounded_up(self) -> Values | None:
        """Rounding up to a grid is a bonus only where values differ, so dawdling among equal values earns nothing."""
        quotient, states = self.quotient, np.flatnonzero(self.quotient.node >= 0)
        if any(0 < abs(number) < _TINY for number in (*quotient.arena.table, *self.gains)):
            return None
        guessed = np.full(quotient.size, -np.inf)
        np.maximum.at(guessed, quotient.node[states], self.guess.values[self.guess.plain.node[states]])
        graph = (*quotient.sweep_order, quotient.first_row, quotient.first_edge, quotient.target, quotient.probability)
        step = self.spare / (4 * self.guess.moves + 16)
        while step > 2.0**-50 * self.largest and self.largest < 2.0**50:
            grid = grid_for(step)
            values, reward = np.ceil(guessed * float(grid)), self.reward * float(grid)
            done, most, at_rest = 0, 4, False
            while values[0] < self.room * grid and np.abs(values).max() < 2.0**52:
                clock.tick("rounding up")
                if at_rest:
                    return Values(values.astype(np.int64), grid)
                if done > _SWEEPS:
                    return None
                work = most * len(quotient.target)
                at_rest = sweeps.round_up(work, *graph, quotient.leak, reward, values, quotient.rounding, most)
                done += most
                most *= 2 if work < _BURST else 1
            step /= 1000
        return None

    def refined(self) -> Values:
        """A bonus that is too small for floats."""
        bonus = self.spare / (16 * self.guess.moves)
        return self.search.refine(self.gains, bonus, self.policy, bonus / 2)[1]
