"""What a Markov chain gains from each state: exactly, or else between bounds that exact arithmetic confirms."""

from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ONE, Array, Rational, vector
from smtmdp.referee.judging.chains import Chain
from smtmdp.solver.analysis.graphs import components, distances
from smtmdp.solver.analysis.linear import solve_exactly, within
from smtmdp.solver.analysis.systems import Misled, System

QUICK = 100_000  # eliminations in exact numbers that take no time to speak of
_REFINEMENTS = 3


@dataclass(frozen=True)
class Bounds:
    """A value lies between these two. An infinite one is `math.inf` in both."""

    lower: Rational
    upper: Rational

    @property
    def exact(self) -> bool:
        return bool(self.lower == self.upper)


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Bounds for each state."""

    lower: Array
    upper: Array

    @property
    def exact(self) -> bool:
        return bool((self.lower == self.upper).all())

    def at(self, state: int) -> Bounds:
        return Bounds(self.lower[state], self.upper[state])


def enclose(chain: Chain, inside: Array, gains: Array, outside: Array, allowed: float) -> Enclosure:
    """The `gains` until the chain leaves the mask, which it must do almost surely, plus the value `outside` there.

    The result is exact if that takes about the `allowed` number of eliminations at most, or if floats fail.
    """
    lower, upper = outside.copy(), outside.copy()
    if inside.any():
        edges, sources, targets = within(inside, chain.source, chain.target)
        equations = _Equations(sources, targets, chain.probability[edges])
        found = equations.solve(gains[inside] + chain.leaving(inside, outside), allowed)
        lower[inside], upper[inside] = found.lower, found.upper
    return Enclosure(lower, upper)


@dataclass(frozen=True, eq=False)
class _Equations:
    """x = b + Px, where b is not negative."""

    sources: Array
    targets: Array
    probability: Array

    def solve(self, constant: Array, allowed: float) -> Enclosure:
        if self._eliminations(len(constant)) > allowed:
            try:
                return self._from_floats(constant)
            except (Misled, OverflowError):
                pass
        solution = solve_exactly(self.sources, self.targets, self.probability, constant)
        return Enclosure(solution, solution)

    def _eliminations(self, size: int) -> float:
        """An estimate: for each component, its size times the square of its widest level in a search."""
        label = components(size, self.sources, self.targets)
        inner, roots = label[self.sources] == label[self.targets], np.unique(label, return_index=True)[1]
        depth = distances(size, self.sources[inner], self.targets[inner], roots)
        levels, widths = np.unique(label * size + depth, return_counts=True)
        widest = np.zeros(len(roots))
        np.maximum.at(widest, levels // size, widths)
        return float(np.bincount(label) @ (widest - 1) ** 2)

    def _fall(self, values: Array) -> Array:
        """x - Px"""
        fall = values.copy()
        np.subtract.at(fall, self.sources, self.probability * values[self.targets])
        return fall

    def _from_floats(self, constant: Array) -> Enclosure:
        """If t - Pt >= 1, then a guess that misses no equation by more than r is within r * t of the solution."""
        system = System(len(constant), self.sources, self.targets, self.probability.astype(float))

        def guess(right: Array) -> Array:
            return vector(map(mpq, system.solve(right.astype(float)).tolist()))

        steps = guess(np.full(len(constant), ONE))
        least = self._fall(steps).min()
        if least < mpq(1, 2):
            raise Misled
        values, missed = constant * 0, constant
        for _ in range(_REFINEMENTS):
            values = values + guess(missed)
            missed = constant - self._fall(values)
        error = steps * (np.abs(missed).max() / least)
        return Enclosure(np.maximum(values - error, mpq(0)), values + error)
