"""Lemmas: one term's optimum from all the starts of an arena, with one solve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Array
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Row, constraints, finite
from smtmdp.core.certificate.proofs import BoundStep, Lemma, Refutation, Tail
from smtmdp.core.model.transitions import mask_of
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import distances, reachable
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, Region
from smtmdp.solver.analysis.steering import steer
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.search.loop import Search
from smtmdp.solver.sparse.engine import SparseEngine
from smtmdp.solver.sparse.everywhere import Enclosure, Everywhere

_COARSE, _FINE = 1e-6, 1e-14  # the tolerances with which a bound is tried
_CHEAP = 2000  # states, up to which exact values are preferred to a finer tolerance


@dataclass(frozen=True, eq=False)
class _KnownChain(ValuedChain):
    """A chain whose values are those of its states."""

    known: tuple[Values, ...] = ()

    @cached_property
    def values(self) -> tuple[Values, ...]:
        return tuple(own.take(self.chain.states) for own in self.known)


class LemmaSearch:
    def __init__(self, arena: Arena, query: Query) -> None:
        self.arena, self.query, self.engine = arena, query, SparseEngine()
        self.goal = finite(query, range(len(query.objectives)))
        progress = Search(arena, self.engine, polish=False).start(self.goal)
        self.steps, nowhere = progress.steps, np.zeros(arena.size, dtype=bool)
        lost = Region(arena, nowhere, np.zeros(arena.choice_count, dtype=bool), nowhere, Plan(np.full(arena.size, -1)))
        self.region = progress.region or lost
        self.starts = self.region.states & (np.arange(arena.size) < arena.starts)  # those that are not lost

    def lemma(self, tolerance: float | None) -> Lemma:
        """A lemma that decides a truth value. One for a number is within a relative tolerance, or else exact."""
        if not self.query.objectives:
            return Lemma(self._tail(self.region.plan, ()), self.steps)
        if self.query.kind == "thresholds":
            row = constraints(self.query)[0]
            return self._deciding(row._replace(bound=row.bound - self.arena.offsets.get(0, 0)))
        found = None if tolerance is None else self._finite.within(tolerance)
        return self._lemma(found or self._finite.exactly())

    def _deciding(self, row: Row) -> Lemma:
        """Graphs decide the bounds 0 and 1. Floats decide others where there is room, and exact numbers the rest."""
        if not self.arena.objectives[0].is_reward and row.bound in (0, 1):
            return self._almost_surely() if row.bound == 1 and not row.strict else self._possibly()
        found = self._finite.within(_COARSE)
        if found is None:
            return self._lemma(self._finite.exactly())
        unclear = self._below(self._undecided(found, row))
        if np.count_nonzero(unclear.live) > _CHEAP:
            found = self._finite.within(_FINE) or found
            unclear = self._below(self._undecided(found, row))
        if unclear.states.any():
            found = found.but_in(unclear.states, Everywhere(unclear).exactly())
        return self._lemma(found)

    def _undecided(self, found: Enclosure, row: Row) -> Array:
        starts = np.flatnonzero(self.starts & self._finite.region.live)
        low, high = (own.numerators[starts].astype(object) for own in (found.low, found.high))
        low_bound, high_bound = row.bound * found.low.denominator, row.bound * found.high.denominator
        if row.strict:
            return mask_of(starts[(low <= low_bound) & (high > high_bound)], self.arena.size)
        return mask_of(starts[(low < low_bound) & (high >= high_bound)], self.arena.size)

    def _below(self, starts: Array) -> Region:
        """The part of the region that the states of a mask reach."""
        arena, region = self.arena, self.region
        edges = region.allowed[arena.edge_choice]
        states = reachable(arena.size, arena.source[edges], arena.successor[edges], np.flatnonzero(starts))
        return Region(region.arena, states, region.allowed & states[arena.owner], region.settled & states, region.plan)

    @cached_property
    def _endless(self) -> Array:
        """In each state from which a reward can be infinite, a choice that makes it so; elsewhere -1."""
        arena, objective = self.arena, self.arena.objectives[0]
        if not objective.is_reward or objective.is_cost:
            return np.full(arena.size, -1)
        allowed = np.flatnonzero(self.region.allowed)
        inner = end_components(arena, allowed).choices
        earning = inner[flows.gaining(arena)[inner]]
        circling = self._towards(earning, inner)
        return np.where(circling >= 0, circling, self._towards(circling[circling >= 0], allowed))

    def _towards(self, wanted: Array, choices: Array) -> Array:
        """Per state, one of the `wanted` choices, or else one of `choices` that gets closer to them, or else -1."""
        arena, edges = self.arena, self.arena.edges(choices)
        distance = distances(arena.size, arena.successor[edges], arena.source[edges], np.unique(arena.owner[wanted]))
        table = steer(arena, choices, np.where(distance < 0, arena.size, distance))
        table[arena.owner[wanted]] = wanted
        return table

    @cached_property
    def _finite(self) -> Everywhere:
        endless = self._endless >= 0
        return Everywhere(self._below(self.starts & ~endless) if endless.any() else self.region)

    def _possibly(self) -> Lemma:
        """Where the target can be reached, head for it. The path shows that the probability is positive."""
        allowed, size = np.flatnonzero(self.region.allowed), self.arena.size
        table = self._towards(allowed[flows.gaining(self.arena)[allowed]], allowed)
        return self._lemma(Enclosure(table, Values.zeros(size), Values(self.region.live.astype(np.int64))))

    def _almost_surely(self) -> Lemma:
        """A strategy that gains all of the potential 1 reaches the target almost surely, so the losers fall short."""
        arena, region, target = self.arena, self.region, self.arena.targets[0]
        with clock.phase("games"):
            game = self.engine.solve_game(Game(arena, region.states & ~target, region.allowed, target, True))
        winning = region.states & ~target & ~mask_of(np.fromiter(game.losers.ranks, np.int64), arena.size)
        tail = self._tail(region.plan.but_in(winning, game.plan), (Values(winning.astype(np.int64)),))
        return Lemma(tail, (*self._with_bound(Values((~target).astype(np.int64))), game.losers))

    def _lemma(self, found: Enclosure) -> Lemma:
        table, plan = np.where(self._endless >= 0, self._endless, found.choice), self.region.plan
        return Lemma(self._tail(plan.but_in(table >= 0, Plan(table)), (found.low,)), self._with_bound(found.high))

    def _with_bound(self, potential: Values) -> Refutation:
        return (*self.steps, BoundStep((ONE,), potential))

    def _tail(self, plan: Plan, values: tuple[Values, ...]) -> Tail:
        region = replace(self.region, plan=plan)
        costs = tuple(term for row in self.goal for term in row.finite)
        return _KnownChain(region, region.chain.entered_at(self.starts), True, values).tail(costs)
