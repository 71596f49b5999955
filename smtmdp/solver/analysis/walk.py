"""A Markov chain on the arena that ends almost surely, and provable bounds on what it gains and how long it takes."""

import math
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Array, vector
from smtmdp.base.values import Values, narrowed
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import EMPTY, Sparse
from smtmdp.core.model.transitions import intern
from smtmdp.solver.analysis.graphs import distances
from smtmdp.solver.analysis.linear import solve_exactly, solve_scaled
from smtmdp.solver.analysis.rows import Rows, corrected, grid_for, on_grid
from smtmdp.solver.analysis.systems import Misled, System

SMALL = 50  # Up to this many nodes, exact arithmetic is as fast as floats, and its certificates are neater.
_REFINEMENTS = 40
_TIDY = 1e-10  # the share of a value that may go to rounding even where more could be spared


class Walk(Rows):
    """Node i plays `choices[i]`, and its edges lead to the nodes `after`, or end the walk where that is -1."""

    def __init__(self, arena: Arena, choices: Array, after: Array) -> None:
        self.nodes = np.arange(len(choices))
        super().__init__(arena, len(choices), choices, self.nodes, after)
        self.states = arena.owner[choices]
        self.ends = arena.successor[arena.edges(choices)[after < 0]]  # the states in which it can end

    @staticmethod
    def of_table(arena: Arena, choices: Array) -> "Walk":
        """The walk of ascending choices, one per state."""
        node = np.full(arena.size, -1)
        node[arena.owner[choices]] = np.arange(len(choices))
        return Walk(arena, choices, node[arena.successor[arena.edges(choices)]])

    @cached_property
    def distances(self) -> Array:
        """Each node's distance from those that can end the walk, or -1 if it does not end after all."""
        return distances(self.size, self.target, self.source, np.flatnonzero(self.exits))

    def obvious_values(self, term: int) -> Values | None:
        """The exact values, if the graph tells them: nothing is gained, or the walk always ends in the target."""
        if not self.arena.gains[:, term].astype(bool)[self.gain].any():
            return Values.zeros(self.size)
        target = self.arena.targets[term]
        return Values((~target[self.states]).astype(np.int64)) if target[self.ends].all() else None

    def exact_values(self, term: int) -> Values:
        obvious = self.obvious_values(term)
        return obvious if obvious is not None else self._solve_exactly(self.arena.gains[self.gain, term])

    def _solve_exactly(self, gains: Array) -> Values:
        return solve_scaled(self.source, self.target, self.arena.table[self.entry], gains)

    def occupation(self) -> Sparse:
        """How often each choice of a table is played, from its first node."""
        if not self.size:
            return EMPTY
        start = vector(ONE * (node == 0) for node in range(self.size))
        return Sparse(self.choice, solve_exactly(self.target, self.source, self.arena.table[self.entry], start))

    @cached_property
    def _system(self) -> System:
        return self.system(self.nodes)

    @cached_property
    def moves(self) -> Array:
        """The expected number of steps from each node, self-loops apart. It falls by 1/2 at least with each one."""
        moves = self._system.solve(np.ones(self.size))
        if moves.min() <= 0 or (moves - self.expected(moves)).min() < 0.5 + self.rounding * moves.max():
            raise Misled
        return moves

    @cached_property
    def expected_steps(self) -> float:
        """From the first node, in floating point."""
        return float(self._system.solve(self.duration)[0]) if self.size else 0.0

    def lower_values(self, term: int, slack: float = math.inf) -> Values:
        """Values that no node earns less than. They give away about `slack` per step at most."""
        obvious = self.obvious_values(term)
        if obvious is not None:
            return obvious
        values = self._below(self.arena.gains[:, term], slack)
        if self.arena.objectives[term].is_cost:
            return values
        return Values(np.maximum(values.numerators, 0), values.denominator)

    def _below(self, gains: Array, slack: float) -> Values:
        """Charging a little for each step leaves room for all rounding."""
        rewards = self.rewards(gains)
        values = self._system.solve(rewards)
        error = np.abs(rewards + self.expected(values) - values).max()
        error += 2 * self.rounding * max(np.abs(values).max(), np.abs(rewards).max())
        if 8 * error > slack:
            return self._refined(gains, slack)
        charge = max(8 * error, min(slack, _TIDY * abs(values[0]) / self.moves[0]))
        return on_grid(values - charge * self.moves, grid_for(charge / 8))

    def _refined(self, gains: Array, slack: float) -> Values:
        """Longer numbers than floats: each round solves for what the exact residuals of the last one leave."""
        values, last = Values(np.zeros(self.size, dtype=np.int64), grid_for(slack / 8)), math.inf
        for _ in range(_REFINEMENTS):
            clock.tick()
            excess = self.float_advantages(gains, values) - slack
            if np.abs(excess).max() <= slack / 2:
                return values
            correction = self._system.solve(excess)
            if np.abs(correction).max() > 2 * last:
                break
            values, last = corrected(values, correction), np.abs(correction).max()
        raise Misled

    def crude_costs(self, term: int) -> Values:
        """Values for a cost that need no equations: at worst, a step that gets no closer undoes all progress."""
        cost = -min(self.arena.gains[intern(self.gain)[0], term])
        return Values(narrowed(self._crude_steps() * -cost.numerator), cost.denominator)

    def _crude_steps(self) -> Array:
        level, floats = self.distances, self.arena.table.astype(float)
        entries = np.append(self.entry[level[self.target] < level[self.source]], self._exit_entry)
        rows = np.append(self.edge_row[level[self.target] < level[self.source]], self._exit_row)
        likeliest = np.zeros(self.size, dtype=np.int64)
        ranked = np.argsort(floats[entries], kind="stable")
        likeliest[rows[ranked]] = entries[ranked]
        least = vector([ONE] * (level.max() + 1))
        np.minimum.at(least, level, self.arena.table[likeliest])
        rises, above = [], 0
        for probability in least[::-1]:
            rises.append(math.ceil((1 + (1 - probability) * above) / probability))
            above += rises[-1]
        return np.cumsum(vector(rises[::-1]))[level]

    def steps_bound(self) -> Values:
        """Values that fall by 1 at least, in expectation, with each step."""
        if self.size <= SMALL:
            return self._solve_exactly(vector([ONE] * self.size))
        try:
            with np.errstate(all="ignore"):
                negated = self._below(vector([mpq(-1)] * len(self.arena.gains)), 0.01)
        except (Misled, OverflowError):
            return Values(narrowed(self._crude_steps()))
        return Values(-negated.numerators, negated.denominator)
