"""The search in floating point. It proposes policies, flows and potentials, and nothing that it says is trusted."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational
from smtmdp.core.model.transitions import gather, owners
from smtmdp.solver.analysis.linear import within
from smtmdp.solver.sparse.quotient import Quotient, best_rows
from smtmdp.solver.sparse.systems import Misled, System

_PATIENCE = 8  # rounds of policy iteration between two sweeps in topological order
_SETBACKS = 10  # rounds without a gain, after which we are only chasing noise
_LOOKAHEAD = 24  # steps of value iteration between two factorisations
_NOISE = 2e-14  # the relative gain below which a row is no improvement


class FloatSearch:
    """Policy iteration on the quotient. A row's self-loop is divided out, so that a slow leak is not rounded away."""

    def __init__(self, quotient: Quotient) -> None:
        self.quotient, arena = quotient, quotient.arena
        edges, first = gather(arena.first_edge, quotient.choice)
        away = quotient.node[arena.successor[edges]] != quotient.row_node[owners(first)]
        leaving = np.bincount(owners(first), quotient.floats[arena.entry[edges]] * away)
        self.scale = 1 / np.maximum(leaving, 1e-300)
        away = quotient.target != quotient.row_node[quotient.edge_row]
        self.probability = quotient.floats[arena.entry[quotient.edge]] * self.scale[quotient.edge_row] * away
        shape = len(quotient.choice), quotient.size
        self.matrix = csr_matrix((self.probability, quotient.target, quotient.first_edge), shape=shape)
        self.gains = np.zeros((len(arena.targets), shape[0]))
        self.gains[:, quotient.gaining] = quotient.gains.astype(float) * self.scale[quotient.gaining]
        # Rows by their position in their node, for taking maxima much faster than `reduceat` does.
        counts = np.diff(quotient.first_row)
        layers = (np.flatnonzero(counts > i) for i in range(1, counts.max()))
        self.layers = [(n, quotient.first_row[n] + i) for i, n in enumerate(layers, 1)] if counts.max() <= 16 else None
        self._last: tuple[Array, System] | None = None

    def system(self, policy: Array) -> System:
        if self._last is None or not np.array_equal(self._last[0], policy):
            edges, sources, targets = self.quotient.chain(policy)
            self._last = policy, System(self.quotient.size, sources, targets, self.probability[edges])
        return self._last[1]

    def _best(self, scores: Array) -> Array:
        if self.layers is None:
            return np.maximum.reduceat(scores, self.quotient.first_row[:-1])
        best = scores[self.quotient.first_row[:-1]]
        for nodes, rows in self.layers:
            best[nodes] = np.maximum(best[nodes], scores[rows])
        return best

    def optimise(
        self, direction: Sequence[Rational], policy: Array, bonus: float = 0.0, tolerance: float = 0.0
    ) -> tuple[Array, Array]:
        """A policy that no row beats by `tolerance`, with `bonus` for every step, and its values."""
        reward = np.array([float(weight) for weight in direction]) @ self.gains + bonus
        values, rounds, setbacks = np.zeros(self.quotient.size), 0, 0
        while True:
            clock.tick()
            rounds, before, values = rounds + 1, values, np.maximum(self.system(policy).solve(reward[policy]), 0)
            setbacks += bool((values - before).sum() <= 0)
            scores = reward + self.matrix @ values
            slack = np.maximum(values * _NOISE, tolerance + 1e-290)
            if not np.isfinite(scores).all():
                raise Misled
            if (self._best(scores) <= scores[policy] + slack).all() or setbacks > _SETBACKS or rounds > len(policy):
                return policy, values
            if rounds % _PATIENCE == 0:
                policy = self.quotient.sweep(policy, values, reward, self.probability, slack)
                continue
            first = scores
            for _ in range(_LOOKAHEAD):
                scores = reward + self.matrix @ self._best(scores)
            # Looking ahead saves most rounds. Where it suggests no change, one step still must.
            for basis in (scores, first):
                best, rows = best_rows(basis, self.quotient.first_row)
                if (better := best > basis[policy] + slack).any():
                    policy = np.where(better, rows, policy)
                    break

    def try_optimise(self, direction: Sequence[Rational], policy: Array) -> tuple[Array, float]:
        """A better policy and what it seems to gain, or the given one if floats fail."""
        try:
            with np.errstate(all="ignore"):
                better, values = self.optimise(direction, policy)
        except Misled:
            return policy, 0.0
        return better, float(values[self.quotient.start])

    def evaluate(self, policy: Array) -> tuple[Array, float]:
        """What the policy gains per target, and its expected number of steps."""
        start = np.zeros(self.quotient.size)
        start[self.quotient.start] = 1
        visits = np.maximum(self.system(policy).solve(start, transposed=True), 0)
        return self.gains[:, policy] @ visits, float(visits.sum())


def discounted_flow(quotient: Quotient, choices: Array, loss: float) -> Array:
    """The occupation measure of a lifted policy that stops at each step with a small probability, so that rounding
    cannot make it overspend. It loses at most `loss` of any payoff."""
    arena, edges = quotient.arena, quotient.arena.edges(choices)
    visited = np.bincount(arena.owner[choices], minlength=arena.size) > 0
    inside, sources, targets = within(visited, arena.source[edges], arena.successor[edges])
    probability, start = quotient.floats[arena.entry[edges[inside]]], np.eye(1, len(choices))[0]
    steps = System(len(choices), sources, targets, probability).solve(start, transposed=True).sum()
    stop = min(loss / max(steps, 1), 1e-9)
    if not stop > 1e-14:
        raise Misled
    flow = System(len(choices), sources, targets, probability * (1 - stop)).solve(start * (1 - stop), transposed=True)
    for _ in range(1000):  # Cut off the flows that are about to underflow, and then what those would have fed.
        flow[flow < 1e-40 * loss] = 0
        inflow = start + np.bincount(targets, probability * flow[sources], len(choices))
        short = flow > inflow * (1 - stop / 2)
        if not short.any():
            return flow
        flow[short] = inflow[short] * (1 - stop)
    raise Misled
