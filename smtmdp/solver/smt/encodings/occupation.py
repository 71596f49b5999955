"""The occupation encoding: a prefix that meets a goal, by itself or with a given tail."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from smtmdp.base.rationals import Array, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.smt.encodings.arenas import SymbolicArena
from smtmdp.solver.smt.encodings.formula import Formula, Term, Terms, value_in


class Occupation:
    """Collects what is played and what arrives in each state, as linear terms."""

    def __init__(self, formula: Formula, arena: SymbolicArena) -> None:
        self.formula, self.arena = formula, arena
        self.balance: dict[int, Terms] = defaultdict(list)
        self.earnings: list[tuple[Sequence[Rational], Term]] = []  # each amount, with what a unit of it gains

    def measure(self, choices: Iterable[int], *name: object) -> dict[int, Term]:
        """A variable x >= 0 for each choice."""
        variables = {choice: self.formula.nonnegative(*name, choice) for choice in choices}
        for choice, x in variables.items():
            self.earn(choice, x)
            self.balance[self.arena.owner(choice)].append((-1, x))
            for successor, arriving in self.arena.arrivals(choice, x).items():
                self.balance[successor].append((1, arriving))
        return variables

    def earn(self, choice: int, amount: Term) -> None:
        """Count what playing the choice that often gains."""
        self.earnings += self.arena.earnings(choice, amount)

    def handover(self, state: int) -> Term:
        return self.formula.linear(self.balance[state], int(state == 0))

    def conserve(self, region: Region) -> None:
        """In each live state d >= 0, and d = 0 unless it is settled."""
        make = self.formula.make
        for state in np.flatnonzero(region.live).tolist():
            self.formula.require(
                (make.GE if region.settled[state] else make.Equals)(self.handover(state), self.formula.zero)
            )

    def hand_over_everywhere(self, states: Array) -> None:
        for state in np.flatnonzero(states).tolist():
            self.formula.require(self.formula.make.GT(self.handover(state), self.formula.zero))

    def follow(self, tail: ValuedChain) -> None:
        """What is handed over gains the tail's values."""
        for state in np.flatnonzero(tail.entry >= 0).tolist():
            self.earnings.append(([values[tail.entry[state]] for values in tail.values], self.handover(state)))

    def gained(self, weights: Sequence[Rational]) -> Terms:
        return [(dot(weights, gain), amount) for gain, amount in self.earnings]

    def value(self, weights: Sequence[Rational]) -> Term:
        """The weighted payoff."""
        return self.formula.linear(self.gained(weights), dot(weights, self.arena.start))

    def meet(self, goal: Goal) -> None:
        for row in goal:
            bound = self.formula.times(row.bound, self.formula.one)
            self.formula.require(self.formula.exceeds(self.value(row.weights), bound, row.strict))


def measure_in(model: Mapping[str, Any], variables: Mapping[int, Term]) -> Sparse:
    return Sparse.of({index: value_in(model, variable) for index, variable in variables.items()})
