"""Exact column generation under averages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import Rational, dot
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, Sparse, Tail
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.spread import spread_flow
from smtmdp.solver.averages.pricing import Column, Pricing, measure_of
from smtmdp.solver.averages.tails import PlainTail
from smtmdp.solver.engine import Best
from smtmdp.solver.sparse.generation import Generation, Separation
from smtmdp.solver.sparse.master import Mixture, Pool


@dataclass(frozen=True, eq=False)
class Spreading:
    """A prefix that hands over in every state, and frequencies for every frozen choice, which together meet a goal.

    What is handed over before freezing follows the `tail`.
    """

    measure: Sparse
    frequencies: Sparse
    tail: Tail


class ExactAverages(Generation[Column]):
    def __init__(self, pricing: Pricing) -> None:
        super().__init__(Pool[Column](pricing.terms), pricing.terms)
        self.pricing, self.region, self.arena = pricing, pricing.region, pricing.arena
        self._best: dict[tuple[Rational, ...], Column] = {}

    def add_above(self, direction: Sequence[Rational], level: Rational) -> bool:
        key = tuple(direction)
        if self.pool.recall(direction, level):
            return True
        if key not in self._best:
            if self.pricing.add_ray(self.pool, direction):
                return True
            known = self.pool.best(direction)
            cruise = self.pricing.exact_cruise(direction, known.cruise if known else None).cruise
            self._best[key] = self.pricing.column(cruise, direction)
        above = dot(direction, self._best[key].payoff) > level
        if above:
            self.pool.add(self._best[key])
        return bool(above)

    def bound_step(self, separation: Separation) -> BoundStep:
        direction = separation.direction
        if not any(direction):
            return BoundStep(separation.multipliers, Values.zeros(self.arena.size))
        self.add_above(direction, math.inf)
        top = dot(direction, self._best[tuple(direction)].payoff)
        return self.pricing.exact_step(separation.multipliers, direction, top)

    def find(self, goal: Goal) -> Mixture[Column] | BoundStep:
        found = self.meet(goal)
        return self.bound_step(found) if isinstance(found, Separation) else found

    def maximise(self, goal: Goal, direction: Sequence[Rational]) -> Best:
        found = self.best(goal, direction)
        return Best(found.payoff, lambda: measure_of(found.parts), lambda: self.pricing.frequencies(found.parts))

    def spreading(self, goal: Goal, tail: PlainTail) -> Spreading | BoundStep:
        """One more column plays everything, and the mixture must give it weight.

        If that is impossible, the bound step refutes the goal or removes a choice, if the tail's values are exact.
        """
        reached = self.reach(goal)
        if isinstance(reached, Separation):
            return self.bound_step(reached)
        arena, components = self.arena, self.pricing.components
        measure = spread_flow(self.region, self.region.states)
        anchors = np.unique(components.label, return_index=True)[1]
        frequencies = components.frequencies(components.rows.choice, anchors).scaled(self.pricing.masses(measure))
        payoff, before = tail.payoff(measure), tail.payoff(measure, only=~arena.frozen)
        for term in arena.averages:
            payoff[term] = before[term] + dot(frequencies.values, arena.rates[arena.gain[frequencies.at], term])
        spread = Column(payoff)
        found = self.meet_with(goal, spread)
        if isinstance(found, Separation):
            return self.bound_step(found)
        weight = next(own for own, column in found.parts if column is spread)
        others = [(own, column) for own, column in found.parts if column is not spread]
        return Spreading(
            flows.mixture([(weight, measure), (1, measure_of(others))]),
            flows.mixture([(weight, frequencies), (1, self.pricing.frequencies(others))]),
            tail.tail,
        )
