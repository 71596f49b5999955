"""The part of the arena that is still in play, and the game that is solved on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.core.model.transitions import intern, mask_of, owners, slim
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.chain import Chain
from smtmdp.solver.analysis.graphs import reachable
from smtmdp.solver.analysis.plan import Plan


@dataclass(frozen=True, eq=False)
class Game:
    """From which of `states` does a strategy of `allowed` choices surely satisfy parity or reach `settled`?

    With `almost_surely`, it must also reach `settled` with probability 1. All three sets are masks, and allowed
    choices lead only into `states` and `settled`.
    """

    arena: Arena
    states: Array
    allowed: Array
    settled: Array
    almost_surely: bool

    @staticmethod
    def sure_parity(arena: Arena) -> "Game":
        everything = np.ones(arena.size, dtype=bool)
        return Game(arena, everything, np.ones(arena.choice_count, dtype=bool), ~everything, False)


@dataclass(frozen=True, eq=False)
class Solution:
    """The losing states of a game with their proof, and a strategy for the others."""

    losers: ParityStep
    plan: Plan


@dataclass(frozen=True, eq=False)
class Region:
    """`allowed` choices lead only into `states`. The plan wins from each of those, and reaches `settled`.

    A strategy may stay among the settled states for ever, and must leave the others. They are closed, and no cost
    is paid in them.
    """

    arena: Arena
    states: Array
    allowed: Array
    settled: Array
    plan: Plan

    @cached_property
    def chain(self) -> Chain:
        return self.plan.chain(self.arena)

    @cached_property
    def live(self) -> Array:
        """The mask of the states that can still gain or pay."""
        arena = self.arena
        edges = slice(None) if self.allowed.all() else self.allowed[arena.edge_choice]
        seeds = np.flatnonzero(mask_of(arena.owner[self.allowed & flows.gaining(arena)], arena.size))
        source = owners(arena.first_edge[arena.first_choice])  # A large arena may never need it again.
        return reachable(arena.size, arena.successor[edges], source[edges], seeds)

    @cached_property
    def live_choices(self) -> Array:
        return slim(np.flatnonzero(self.allowed & self.live[self.arena.owner]))

    @cached_property
    def worst(self) -> list[Rational | None]:
        """What the graph guarantees of the payoff of any play that settles. Of a cost that can be paid, nothing."""
        worst: list[Rational | None] = []
        for term, objective in enumerate(self.arena.objectives):
            start = self.arena.start[term]
            if objective.is_average:
                worst.append(self.rates(term).min())
            elif objective.is_cost:
                worst.append(None if (self.allowed & flows.gaining(self.arena, [term])).any() else start)
            elif objective.is_reward:
                worst.append(start)
            else:
                worst.append(ONE if self.arena.targets[term, self.settled].all() else ZERO)
        return worst

    def rates(self, term: int) -> Array:
        """The different rates that the allowed frozen choices have in an average."""
        arena = self.arena
        return arena.rates[intern(arena.gain[self.allowed & arena.frozen[arena.owner]])[0], term]

    def with_gains(self, arena: Arena) -> "Region":
        """The same region of an arena that differs only in how much its choices gain, where they do."""
        return self._knowing_live(replace(self, arena=arena))

    def with_plan(self, plan: Plan) -> "Region":
        return self._knowing_live(replace(self, plan=plan))

    def _knowing_live(self, twin: "Region") -> "Region":
        vars(twin).update({name: vars(self)[name] for name in vars(self).keys() & {"live", "live_choices"}})
        return twin

    def open_rows(self, goal: Goal) -> list[int]:
        """The positions of the rows that the graph does not guarantee."""
        return [i for i, row in enumerate(goal) if not row._replace(finite=()).holds(self.worst)]


def reachable_part(arena: Arena, allowed: Array) -> tuple[Array, Array]:
    """The states that the allowed choices reach from the initial state, and the allowed choices in them."""
    if allowed.all():
        return np.ones(arena.size, dtype=bool), allowed
    edges = allowed[arena.edge_choice]
    states = reachable(arena.size, arena.source[edges], arena.successor[edges], np.arange(arena.starts))
    return states, allowed & states[arena.owner]
