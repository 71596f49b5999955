"""The loop: bound steps and parity steps in turn, until there is a witness or the initial state is lost."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, ZERO, Array, Rational
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal, Row, finite_costs
from smtmdp.core.certificate.proofs import BoundStep, Refutation
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, Region, reachable_part
from smtmdp.solver.analysis.slack import losing_choices, refutes
from smtmdp.solver.analysis.walk import SMALL
from smtmdp.solver.averages.prefixes import AveragePrefixes
from smtmdp.solver.engine import Engine
from smtmdp.solver.search.opening import Remains, open_games
from smtmdp.solver.search.prefixes import Prefixes
from smtmdp.solver.search.stopping import Found, Stopping


@dataclass(frozen=True)
class Progress:
    """The steps so far, and the region that they leave, or None if they refute the goal."""

    steps: Refutation
    region: Region | None


class Search:
    """Decides goals on one arena. Games are solved once, however many goals lead to them.

    With `sharing`, the witnesses of one region have the same tail.
    """

    def __init__(self, arena: Arena, engine: Engine, polish: bool = True) -> None:
        self.arena, self.engine, self.polish, self.sharing = arena, engine, polish, False
        self._games: dict[tuple[Arena, bytes], Progress] = {}
        self._starts: dict[tuple[int, ...], Progress] = {}
        self._prefixes: dict[Region, Prefixes | AveragePrefixes] = {}
        self._faces: dict[Goal, list[BoundStep]] = {}
        with clock.phase("games"):
            self._remains, self._sure = open_games(arena, engine, polish=polish)

    def with_engine(self, engine: Engine) -> "Search":
        """A search that shares the games, and nothing that an engine has worked out."""
        other = copy(self)
        other.engine, other._prefixes = engine, {}
        return other

    def decide(self, goal: Goal, polish: bool = True) -> Found | Refutation:
        progress = first = self.start(goal)
        while region := progress.region:
            tight = progress is not first or bool(self._face_steps(goal))
            found = self.prefixes(region, goal).attempt(goal, tight, polish and self.polish)
            if isinstance(found, Found):
                return found
            progress = self.advance(progress, goal, found)
        return progress.steps

    def size(self) -> Rational | None:
        """About how far the one optimum is from 0, where that takes much less than an interval."""
        return None

    def refutation(self, goal: Goal) -> Refutation | None:
        """Like `decide`, but without the work for a witness where the graph shows that there is one."""
        region = self.start(goal).region
        found = None if region and not region.open_rows(goal) else self.decide(goal, polish=False)
        return found if isinstance(found, tuple) else None

    def prefixes(self, region: Region, goal: Goal) -> Prefixes | AveragePrefixes:
        if region not in self._prefixes:
            finite = finite_costs(self.arena.objectives, goal)
            if self.arena.averages:
                self._prefixes[region] = AveragePrefixes(region, self.engine, finite)
            else:
                self._prefixes[region] = Prefixes(region, self.engine, Stopping(region, finite, self.sharing))
        return self._prefixes[region]

    def start(self, goal: Goal) -> Progress:
        """What needs no search: parity, the promises, finite costs, rows that demand the utmost, and known optima."""
        costs = finite_costs(self.arena.objectives, goal)
        if costs not in self._starts:
            self._starts[costs] = self._first_region(costs)
        progress = self._starts[costs]
        for position, row in enumerate(goal if self.arena.size > SMALL else ()):
            utmost = self._utmost(progress.region, row) if progress.region else None
            if progress.region and utmost is not None and position in progress.region.open_rows(goal):
                multipliers = tuple(ONE if i == position else ZERO for i in range(len(goal)))
                progress = self.advance(progress, goal, BoundStep(multipliers, utmost))
        for step in self._face_steps(goal):
            progress = self.advance(progress, goal, step, may_idle=True) if progress.region else progress
        return progress

    def keep_optimal(self, face: Goal, beyond: Goal, refutation: Refutation) -> None:
        """The last row of a goal is an optimum. The steps that refute more then leave only the choices that keep it.

        `beyond` is the same goal with that row strict, and perhaps with a row about finite costs before it.
        """
        if self.arena.size > SMALL and not self.arena.averages and not self.arena.deadlines:
            steps = (step for step in refutation[len(self.start(beyond).steps) :] if isinstance(step, BoundStep))
            self._faces[face] = [
                replace(step, multipliers=(*step.multipliers[: len(face) - 1], step.multipliers[-1])) for step in steps
            ]

    def _face_steps(self, goal: Goal) -> list[BoundStep]:
        return [
            replace(step, multipliers=(*step.multipliers, *[ZERO] * (len(goal) - len(face))))
            for face, steps in self._faces.items()
            if goal[: len(face)] == face
            for step in steps
        ]

    def _first_region(self, costs: tuple[int, ...]) -> Progress:
        """The costs that the goal leaves open are ignored. The states that pay the others must be left."""
        arena, remains = self.arena, self._remains
        if remains.lost:
            return Progress(remains.steps, None)
        ignored = [term for term, objective in enumerate(arena.objectives) if objective.is_cost and term not in costs]
        if ignored:
            arena = replace(arena, gains=np.where(np.isin(range(len(arena.objectives)), ignored), ZERO, arena.gains))
            arena.share_indices(self.arena)
        if not costs and not arena.averages:
            return Progress(remains.steps, Region(arena, remains.states, remains.allowed, remains.states, self._sure))
        unpaid = np.asarray(arena.unpaid[[*costs, *arena.averages]].any(axis=0))
        following = self._play(arena, remains.allowed, ~unpaid, self._sure)
        return Progress((*remains.steps, *following.steps), following.region)

    def _utmost(self, region: Region, row: Row) -> Values | None:
        """If the row demands all its targets surely and its costs not at all, or else the highest rates of its
        averages: what is left to gain in each state."""
        if self.arena.averages and row.terms <= set(self.arena.averages):
            highest = sum(row.weights[term] * region.rates(term).max() for term in row.terms)
            return None if row.bound < highest else Values(np.ones(self.arena.size, dtype=np.int64)).times(highest)
        weighed = [(self.arena.objectives[term], term) for term, weight in enumerate(row.weights) if weight]
        targets = [term for objective, term in weighed if not objective.is_reward]
        if any(objective.is_reward and not objective.is_cost for objective, _ in weighed):
            return None
        offset = sum(row.weights[term] * own for term, own in self.arena.offsets.items())
        if row.bound < offset + sum(row.weights[term] for term in targets):
            return None
        weights = Values.of(np.array([row.weights[term] for term in targets], dtype=object))
        return Values(weights.numerators.dot(~self.arena.targets[targets]), weights.denominator)

    def advance(self, progress: Progress, goal: Goal, step: BoundStep, may_idle: bool = False) -> Progress:
        """Take a bound step and, unless it refutes the goal, the parity step after it."""
        region = progress.region
        assert region is not None
        if refutes(region, goal, step):
            return Progress((*progress.steps, step), None)
        arena, steps, sure = region.arena, (*progress.steps, step), self._sure
        allowed = region.allowed & ~mask_of(losing_choices(region, goal, step), arena.choice_count)
        settled = region.settled if arena.averages else region.settled & ~(step.surplus.numerators > 0)
        if np.array_equal(allowed, region.allowed) and np.array_equal(settled, region.settled):
            if may_idle:
                return progress
            raise InternalError("a bound step made no progress")
        if arena.averages:  # Frozen states may have lost choices, and with them their way home.
            with clock.phase("games"):
                remains, sure = open_games(arena, self.engine, allowed)
            steps, allowed = (*steps, *remains.steps), remains.allowed
            if remains.lost:
                return Progress(steps, None)
        following = self._play(arena, allowed, settled, sure)
        return Progress((*steps, *following.steps), following.region)

    def _play(self, arena: Arena, allowed: Array, settled: Array, sure: Plan) -> Progress:
        """Remove the losers of "sure parity, and almost surely settled". Once settled, the plan is the sure one."""
        states, allowed = reachable_part(arena, allowed)
        settled = settled & states
        key = arena, np.packbits(np.concatenate((allowed, settled))).tobytes()
        if key not in self._games:
            with clock.phase("games"):
                solution = self.engine.solve_game(Game(arena, states & ~settled, allowed, settled, True))
            left = Remains(arena, (), states, allowed).after(solution.losers)
            plan = solution.plan.but_in(settled, sure)
            region = None if left.lost else Region(arena, left.states, left.allowed, settled & left.states, plan)
            self._games[key] = Progress(left.steps, region)
        return self._games[key]
