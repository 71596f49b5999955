"""The loop on an arena with deadlines: the games as ever, and then one witness or one bound step that refutes."""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, ZERO, Array, Rational
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal, Row, finite_costs
from smtmdp.core.certificate.proofs import BoundStep, Refutation, Sparse, Witness
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.deadlines.columns import Columns
from smtmdp.solver.deadlines.sequels import Sequels
from smtmdp.solver.deadlines.stage import safe_choices
from smtmdp.solver.engine import Best
from smtmdp.solver.search.arenas import NeedsCounters
from smtmdp.solver.search.loop import Progress, Search
from smtmdp.solver.search.prefixes import Prefixes
from smtmdp.solver.search.stopping import Found, Stopping
from smtmdp.solver.sparse.engine import SparseEngine


class DeadlineEngine(SparseEngine):
    def __init__(self) -> None:
        super().__init__()
        self._columns: dict[Region, Columns] = {}

    def columns(self, region: Region, goal: Goal) -> Columns:
        if region not in self._columns:
            objectives = region.arena.objectives
            sequels = Sequels(region, finite_costs(objectives, goal))
            self._columns[region] = Columns(region, sequels, listing=len(objectives) > 1)
        return self._columns[region]

    def maximise(self, region: Region, goal: Goal, direction: Sequence[Rational]) -> Best:
        payoff = self.columns(region, goal).best(goal, direction, ZERO)
        if payoff is None:
            raise InternalError("an achievable goal was refuted")
        return Best(payoff, _no_limit_flow)

    def estimate(
        self, region: Region, goal: Goal, direction: Sequence[Rational], tolerance: Rational
    ) -> Sequence[Rational] | None:
        columns = self.columns(region, goal)
        payoff = columns.best(goal, direction, tolerance) or columns.best(goal, direction, ZERO)
        return payoff and columns.with_room(payoff, direction, tolerance)


def _no_limit_flow() -> Sparse:
    raise NeedsCounters


class _WithOpening(Prefixes):
    def spread(self, cover: Array) -> Found:
        """The proof of an unbounded reward needs a prefix without an opening."""
        raise NeedsCounters


class DeadlineSearch(Search):
    """It raises `NeedsCounters` for a goal that such an arena cannot decide."""

    engine: DeadlineEngine

    def start(self, goal: Goal) -> Progress:
        """To the graph, a row with a deadline asks only for finite costs."""
        objectives, rows = self.arena.objectives, list(goal)
        for position, row in enumerate(goal):
            if row.terms & self.arena.deadlines.keys():
                rows[position] = Row((ZERO,) * len(objectives), -ONE, finite=finite_costs(objectives, (row,)))
        return super().start(tuple(rows))

    def decide(self, goal: Goal, polish: bool = True) -> Found | Refutation:
        progress = self.start(goal)
        if progress.region is None:
            return progress.steps
        found = self.engine.columns(progress.region, goal).decide(goal)
        return (*progress.steps, found) if isinstance(found, BoundStep) else found

    def size(self) -> Rational | None:
        """For one term: about how far its optimum is from 0 at least. Floats tell that even if it is tiny."""
        goal = tuple(Row((ZERO,), ZERO, finite=(0,)) for objective in self.arena.objectives if objective.is_cost)
        region = self.start(goal).region if len(self.arena.objectives) == 1 else None
        if region is None:
            return None
        for tolerance in (mpq(1, 10**11), ZERO):
            priced = self.engine.columns(region, goal).pricing.in_floats([ONE], tolerance)
            if priced is None:
                break
            size = abs(self.arena.objectives[0].orient(priced.high)) - priced.width
            if size > 10**10 * priced.width or (size > 0 and not tolerance):
                return size
        return None

    def prefixes(self, region: Region, goal: Goal) -> Prefixes:
        return _WithOpening(region, self.engine, Stopping(region, (), sharing=False))

    def refutation(self, goal: Goal) -> Refutation | None:
        region = self.start(goal).region
        found = None if region and not self.engine.columns(region, goal).open_rows(goal) else self.decide(goal)
        return found if isinstance(found, tuple) else None


def listed(arena: Arena, goal: Goal, witness: Witness) -> Witness:
    """For a witness that plays the best choices in its one term: one that lists them. Some part is enough."""
    for part in witness.parts:
        domain = mask_of(part.tail.states[part.tail.modes == 0], arena.size) & ~arena.frozen
        region = Region(arena, domain, safe_choices(arena, domain), domain, Plan(np.full(arena.size, -1)))
        found = Columns(region, Sequels(region, (), part), listing=True).decide(goal)
        if isinstance(found, Found):
            return found.witness
    raise InternalError("an achievable goal was refuted")
