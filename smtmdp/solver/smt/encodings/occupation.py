"""The occupation encoding: a prefix and a flow along a given tail that together meet a goal."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from smtmdp.base.rationals import Array, Rational, dot
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.plan import Chain
from smtmdp.solver.smt.encodings.formula import Formula, Term, value_in

Terms = list[tuple[Rational, Term]]


class Occupation:
    """Collects what is played and what arrives in each state, as linear terms."""

    def __init__(self, formula: Formula, arena: Arena) -> None:
        self.formula, self.arena = formula, arena
        self.balance: dict[int, Terms] = defaultdict(list)
        self.played: list[tuple[int, Term]] = []  # by the prefix and by the tail

    def measure(self, choices: Iterable[int], *name: object) -> dict[int, Term]:
        """A variable x >= 0 for each choice."""
        variables = {choice: self.formula.nonnegative(*name, choice) for choice in choices}
        self.played += variables.items()
        for choice, x in variables.items():
            self.balance[int(self.arena.owner[choice])].append((-1, x))
            for successor, probability in self.arena.distribution(choice):
                self.balance[successor].append((probability, x))
        return variables

    def handover(self, state: int) -> Term:
        return self.formula.linear(self.balance[state], int(state == 0))

    def conserve(self, states: Array, strict: bool = False) -> None:
        """d >= 0, or d > 0, in the states of a mask."""
        for state in np.flatnonzero(states).tolist():
            self.formula.require(self.formula.exceeds(self.handover(state), self.formula.zero, strict))

    def follow(self, chain: Chain) -> None:
        """A sub-flow u on the tail's nodes that can still gain."""
        formula = self.formula
        flow = {node: formula.nonnegative("u", node) for node in np.flatnonzero(chain.gaining).tolist()}
        supply: dict[int, Terms] = defaultdict(list)
        for source, target, p in zip(chain.sources, chain.targets, self.arena.probability(chain.edges), strict=True):
            if target in flow:
                supply[target].append((p, flow[source]))
        for node, u in flow.items():
            handed = [(1, self.handover(int(chain.states[node])))] if chain.modes[node] == 0 else []
            formula.require(formula.make.LE(u, formula.linear(supply[node] + handed)))
            self.played.append((int(chain.choices[node]), u))

    def value(self, weights: Iterable[Rational]) -> Term:
        """The weighted payoff."""
        weights = list(weights)
        gains = flows.gains(self.arena, np.array([choice for choice, _ in self.played], dtype=np.int64)).T.tolist()
        terms = [(dot(weights, gain), x) for gain, (_, x) in zip(gains, self.played, strict=True) if any(gain)]
        return self.formula.linear(terms, dot(weights, flows.at_start(self.arena)))

    def meet(self, goal: Goal) -> None:
        for row in goal:
            self.formula.require(
                self.formula.exceeds(self.value(row.weights), self.formula.number(row.bound), row.strict)
            )


def measure_in(model: Mapping[str, Any], variables: Mapping[int, Term]) -> Sparse:
    return Sparse.of({index: value_in(model, variable) for index, variable in variables.items()})
