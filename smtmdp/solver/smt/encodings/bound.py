"""The bound encoding: multipliers of the goal's rows, and a potential that bounds what they weigh."""

from collections.abc import Mapping, Sequence
from typing import Any

from smtmdp.base.rationals import dot, zeros
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.smt.encodings.arenas import KnownArena, SymbolicArena
from smtmdp.solver.smt.encodings.formula import Formula, Term, value_in


class Bound:
    """A bound step. `allowed` has a condition per choice, and `leave` one per state.

    The unknown is the surplus w, which may be negative in states that must be left.
    """

    def __init__(
        self,
        formula: Formula,
        arena: SymbolicArena,
        goal: Goal,
        multipliers: Sequence[Term],
        allowed: Mapping[int, Term],
        leave: Mapping[int, Term],
    ) -> None:
        make = formula.make
        self.formula, self.arena, self.multipliers = formula, arena, multipliers
        self.allowed, self.leave = dict(allowed), leave
        self.surplus = {state: formula.real("w", state) for state in arena.choices}
        for state, surplus in self.surplus.items():
            formula.require(formula.any([leave[state], make.GE(surplus, formula.zero)]))
        rows = list(zip(goal, multipliers, strict=True))
        self.strict = [m for row, m in rows if row.strict]

        direction = [(row.weights, m) for row, m in rows]
        self.slacks: dict[int, Term] = {}  # what each choice loses
        for choice, condition in allowed.items():
            outlook = arena.outlook(choice, direction, self.surplus)
            self.slacks[choice] = make.Minus(self.surplus[arena.owner(choice)], outlook)
            formula.implies(condition, make.GE(self.slacks[choice], formula.zero))

        terms = [(row.bound, m) for row, m in rows] + [(-dot(row.weights, arena.start), m) for row, m in rows]
        terms += [(-1, self.surplus[0])] if 0 in self.surplus else []
        self.room = formula.linear(terms)  # b - y(initial)
        formula.require(make.GE(self.room, formula.zero))

    @staticmethod
    def on(formula: Formula, region: Region, goal: Goal) -> "Bound":
        """A step on the live part of a region, with unknown multipliers."""
        arena = KnownArena(formula, region.arena, region.live, region.allowed)
        multipliers = [formula.nonnegative("m", i) for i in range(len(goal))]
        allowed = dict.fromkeys(region.live_choices.tolist(), formula.true)
        leave = {state: formula.truth(not region.settled[state]) for state in arena.choices}
        return Bound(formula, arena, goal, multipliers, allowed, leave)

    def refute(self) -> None:
        self._conclude([])

    def progress(self) -> None:
        """Refute, or make a choice strict, or leave a surplus in a settled state."""
        settled = [w for state, w in self.surplus.items() if self.leave[state] is self.formula.false]
        self._conclude([*self.slacks.values(), *settled])

    def _conclude(self, others: list[Term]) -> None:
        """Every term here is non-negative, so one is positive exactly when, after scaling, their sum is 1."""
        formula = self.formula
        formula.require(formula.make.GE(formula.make.Plus(self.room, *self.strict, *others), formula.one))

    def step_in(self, model: Mapping[str, Any]) -> BoundStep:
        surplus = zeros(self.arena.size)
        for state, variable in self.surplus.items():
            surplus[state] = value_in(model, variable)
        return BoundStep(tuple(value_in(model, m) for m in self.multipliers), Values.of(surplus))
