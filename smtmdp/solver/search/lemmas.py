"""Lemmas: one term's optimum from all the starts of an arena, with one solve."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Array
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Row, constraints, finite
from smtmdp.core.certificate.proofs import BoundStep, Lemma, ParityStep, Tail
from smtmdp.core.model.transitions import mask_of
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import distances, reachable
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, Region
from smtmdp.solver.analysis.steering import steer
from smtmdp.solver.analysis.tails import KnownChain
from smtmdp.solver.averages.lemmas import AverageLemmas
from smtmdp.solver.search.bounds import sharpened, undecided
from smtmdp.solver.search.loop import Search
from smtmdp.solver.sparse.engine import SparseEngine
from smtmdp.solver.sparse.everywhere import Enclosure, Everywhere

_TOLERANCES = (1e-6, 1e-10, 1e-14)  # with which a bound is tried
_CHEAP = 2000  # states, up to which exact values are preferred to a finer tolerance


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
        if self.arena.averages:
            lemmas = AverageLemmas(self.region, self.engine, self.steps)
            return lemmas.within(tolerance) if self.query.optimised else lemmas.deciding(constraints(self.query)[0])
        if self.query.kind == "thresholds":
            row = constraints(self.query)[0]
            return self._deciding(row._replace(bound=row.bound - self.arena.offsets.get(0, 0)))
        found = None if tolerance is None else self._finite.within(tolerance)
        return self._lemma(found or self._finite.exactly())

    def _deciding(self, row: Row) -> Lemma:
        """Graphs decide the bounds 0 and 1. Floats decide others where there is room, and exact numbers the rest."""
        region = self._finite.region
        if not self.arena.has_rewards and row.bound in (0, 1):
            found = self._by_graphs(almost_surely=row.bound == 1)
            return self._lemma(found, None if row.strict else undecided(region, found, row)[1])
        found, unclear = Enclosure.zero(self.arena.size), region
        for tolerance in _TOLERANCES:
            enclosed = self._finite.within(tolerance)
            if enclosed is None:
                break
            found, (open, step) = enclosed, undecided(region, enclosed, row)
            if np.count_nonzero(self._below(open).live) > _CHEAP:
                found = sharpened(region, self._with_certainties(found), open)
                open, step = undecided(region, found, row)
            if not open.any():
                return self._lemma(found, step)
            unclear = self._below(open)
            if np.count_nonzero(unclear.live) <= _CHEAP:
                break
        if unclear is region:
            return self._lemma(self._finite.exactly())
        found = found.but_in(unclear.states, Everywhere(unclear).exactly())
        return self._lemma(found, undecided(region, found, row)[1])

    def _by_graphs(self, almost_surely: bool) -> Enclosure:
        """Of a probability. Where the target can be reached, the table heads for it, if asked `almost_surely`."""
        arena, region, allowed = self.arena, self.region, np.flatnonzero(self.region.allowed)
        table = self._towards(allowed[flows.gaining(arena)[allowed]], allowed)
        winning, target = np.zeros(arena.size, dtype=bool), arena.targets[0]
        if almost_surely:
            with clock.phase("games"):
                game = self.engine.solve_game(Game(arena, region.states & ~target, region.allowed, target, True))
            winning = region.live & ~mask_of(np.fromiter(game.losers.ranks, np.int64), arena.size)
            table[winning] = game.plan.choice[winning]
        return Enclosure(table, Values(winning.astype(np.int64)), Values(region.live.astype(np.int64)))

    def _with_certainties(self, found: Enclosure) -> Enclosure:
        """A probability of 1 gets its exact value, and one that floats take for 0 a way to the target."""
        if self.arena.has_rewards:
            return found
        graphs = self._by_graphs(almost_surely=True)
        found = replace(found, choice=np.where(found.low.numerators == 0, graphs.choice, found.choice))
        return found.but_in(graphs.low.numerators > 0, graphs)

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

    def _lemma(self, found: Enclosure, short: ParityStep | None = None) -> Lemma:
        table, plan = np.where(self._endless >= 0, self._endless, found.choice), self.region.plan
        steps = (*self.steps, BoundStep((ONE,), found.high), *([] if short is None else [short]))
        return Lemma(self._tail(plan.but_in(table >= 0, Plan(table)), (found.low,)), steps)

    def _tail(self, plan: Plan, values: tuple[Values, ...]) -> Tail:
        region = replace(self.region, plan=plan)
        costs = tuple(term for row in self.goal for term in row.finite)
        return KnownChain(region, region.chain.entered_at(self.starts), True, values).tail(costs)
