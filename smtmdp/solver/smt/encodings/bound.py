"""The bound encoding: multipliers of the goal's rows, and a potential that bounds what they weigh."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smtmdp.base.rationals import dot, zeros
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.smt.encodings.formula import Formula, Term, value_in


class Bound:
    """The unknowns are the multipliers m and the surplus w, which may be negative in states that must be left."""

    def __init__(self, formula: Formula, region: Region, goal: Goal) -> None:
        arena, make = region.arena, formula.make
        self.formula, self.region, self.goal = formula, region, goal
        self.multipliers = [formula.nonnegative("m", i) for i in range(len(goal))]
        self.surplus = {
            state: (formula.nonnegative if region.settled[state] else formula.real)("w", state)
            for state in np.flatnonzero(region.live).tolist()
        }
        rows = list(zip(goal, self.multipliers, strict=True))

        self.slacks: list[Term] = []  # what each choice loses
        for choice, gain in zip(region.live_choices, arena.gains[arena.gain[region.live_choices]], strict=True):
            terms = [(1, self.surplus[arena.owner[choice]])] + [(-dot(row.weights, gain), m) for row, m in rows]
            terms += [(-p, self.surplus[t]) for t, p in arena.distribution(choice) if t in self.surplus]
            self.slacks.append(formula.linear(terms))
            formula.require(make.GE(self.slacks[-1], formula.zero))

        terms = [(dot(row.weights, arena.start) - row.bound, m) for row, m in rows]
        terms += [(1, self.surplus[0])] if 0 in self.surplus else []
        self.excess = formula.linear(terms)  # y(initial) - v.p

    def refute(self) -> None:
        self._conclude([])

    def progress(self) -> None:
        """Refute, or make a choice strict, or leave a surplus in a settled state."""
        self._conclude(self.slacks + [w for state, w in self.surplus.items() if self.region.settled[state]])

    def _conclude(self, others: list[Term]) -> None:
        """Every term here is non-negative, so one is positive exactly when, after scaling, their sum is 1."""
        formula = self.formula
        formula.require(formula.make.LE(self.excess, formula.zero))
        strict = [m for m, row in zip(self.multipliers, self.goal, strict=True) if row.strict]
        total = formula.linear([(-1, self.excess), *((1, term) for term in strict + others)])
        formula.require(formula.make.GE(total, formula.number(1)))

    def step_in(self, model: Mapping[str, Any]) -> BoundStep:
        surplus = zeros(self.region.arena.size)
        for state, variable in self.surplus.items():
            surplus[state] = value_in(model, variable)
        return BoundStep(tuple(value_in(model, m) for m in self.multipliers), Values.of(surplus))
