"""An arena as the encodings see it: its edges, probabilities and priorities may be unknown."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import Array, Rational, dot
from smtmdp.core.arena.arena import Arena
from smtmdp.solver.smt.encodings.formula import Factor, Formula, Term

Direction = Sequence[tuple[Sequence[Rational], Term]]  # weights on the terms, each with a multiplier


class SymbolicArena(ABC):
    """Only the states in `choices` are in play. In any other, parity holds and nothing more is gained or paid."""

    formula: Formula
    size: int
    choices: Mapping[int, Sequence[int]]
    start: Sequence[Rational]
    has_rewards = has_averages = False
    unpaid: frozenset[int] = frozenset()  # the states in which some cost may still be paid, or an average has not begun
    owed: Sequence[frozenset[int]] = ()  # per promise; the last is that of the arena's own priority
    frozen: Sequence[int] = ()  # needed only with promises

    @abstractmethod
    def owner(self, choice: int) -> int: ...

    @abstractmethod
    def distribution(self, choice: int) -> Sequence[tuple[int, Factor]]:
        """Each possible successor with its probability."""

    @abstractmethod
    def edges(self, choice: int) -> Mapping[int, Term]:
        """Each possible successor, with the condition under which it is one."""

    @abstractmethod
    def gains(self, choice: int) -> Sequence[tuple[Factor, Sequence[Rational]]]:
        """What the choice gains, as a sum of shares of vectors."""

    @abstractmethod
    def priorities(self, state: int) -> Mapping[int, Term]:
        """Each possible priority, with the condition under which it is the state's."""

    def rates(self, choice: int) -> Sequence[Rational]:
        """What the choice counts in each average."""
        return [0] * len(self.start)

    @cached_property
    def even(self) -> list[int]:
        return self._levels(0)

    @cached_property
    def odd(self) -> list[int]:
        return self._levels(1)

    def _levels(self, parity: int) -> list[int]:
        return sorted({k for state in self.choices for k in self.priorities(state) if k % 2 == parity})

    def arrivals(self, choice: int, amount: Term) -> Mapping[int, Term]:
        """Where an amount that plays the choice goes. It is not negative."""
        return {successor: self.formula.times(p, amount) for successor, p in self.distribution(choice)}

    def earnings(self, choice: int, amount: Term) -> list[tuple[Sequence[Rational], Term]]:
        """Parts of such an amount, each with what a unit of it gains."""
        return [(gain, self.formula.times(share, amount)) for share, gain in self.gains(choice)]

    def outlook(self, choice: int, direction: Direction, values: Mapping[int, Term]) -> Term:
        """What the choice gains in the direction, and the expected value after it."""
        formula = self.formula
        terms = [
            (share, formula.times(dot(weights, gain), multiplier))
            for share, gain in self.gains(choice)
            for weights, multiplier in direction
        ]
        return formula.linear(terms + [(p, values[t]) for t, p in self.distribution(choice) if t in values])

    def always(self, choice: int, conditions: Mapping[int, Term]) -> Term:
        """Each successor meets its condition, if it has one."""
        edges, formula = self.edges(choice), self.formula
        return formula.all(formula.implication(edges[t], conditions[t]) for t in edges if t in conditions)

    def possibly(self, choice: int, conditions: Mapping[int, Term]) -> Term:
        """Some successor has a condition, and meets it."""
        edges, formula = self.edges(choice), self.formula
        return formula.any(formula.all([edges[t], conditions[t]]) for t in edges if t in conditions)


class KnownArena(SymbolicArena):
    """An arena, or the part of it that the masks `states` and `allowed` leave."""

    def __init__(
        self, formula: Formula, arena: Arena, states: Array | None = None, allowed: Array | None = None
    ) -> None:
        self.formula, self.arena = formula, arena
        self.size, self.start, self.has_rewards = arena.size, arena.start, arena.has_rewards
        self.has_averages = bool(arena.averages)
        in_play = range(arena.size) if states is None else np.flatnonzero(states).tolist()
        self.choices = {s: [c for c in arena.choices(s) if allowed is None or allowed[c]] for s in in_play}
        self.unpaid = frozenset(np.flatnonzero(arena.unpaid.any(axis=0)).tolist())
        self.owed = [frozenset(np.flatnonzero(owed).tolist()) for owed in arena.owed]
        self.frozen = np.flatnonzero(arena.frozen).tolist()

    def owner(self, choice: int) -> int:
        return int(self.arena.owner[choice])

    def distribution(self, choice: int) -> Sequence[tuple[int, Factor]]:
        return list(self.arena.distribution(choice))

    def edges(self, choice: int) -> Mapping[int, Term]:
        return dict.fromkeys(self.arena.successors(choice), self.formula.true)

    def gains(self, choice: int) -> Sequence[tuple[Factor, Sequence[Rational]]]:
        return [(1, self.arena.gains[self.arena.gain[choice]])]

    def rates(self, choice: int) -> Sequence[Rational]:
        return self.arena.rates[self.arena.gain[choice]]

    def priorities(self, state: int) -> Mapping[int, Term]:
        return {int(self.arena.priority[state]): self.formula.true}
