"""The loop: bound steps and parity steps in turn, until there is a witness or the initial state is lost."""

from dataclasses import dataclass, replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InternalError, QueryError
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal, Row, finite_costs
from smtmdp.core.certificate.proofs import NEVER, QUOTA, BoundStep, Flow, Refutation, Witness
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Game, Region, reachable_part
from smtmdp.solver.analysis.rows import Rows
from smtmdp.solver.analysis.walk import SMALL
from smtmdp.solver.engine import Engine
from smtmdp.solver.search.opening import Remains, open_games
from smtmdp.solver.search.stopping import Found, Stopping

_POLISHED = 200  # Up to this many states, more work goes into a simpler witness.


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
        if arena.averages:
            raise QueryError("query: long-run averages can be checked, but not yet solved")
        self._games: dict[tuple[Arena, bytes], Progress] = {}
        self._starts: dict[tuple[int, ...], Progress] = {}
        self._stopping: dict[Region, Stopping] = {}
        with clock.phase("games"):
            self._remains, self._sure = open_games(arena, engine)

    def decide(self, goal: Goal, polish: bool = True) -> Found | Refutation:
        progress = first = self.start(goal)
        while region := progress.region:
            stopping = self.stopping(region, goal)
            found = self.engine.find_prefix(region, goal, tight=progress is not first)
            if not isinstance(found, BoundStep):
                safe = stopping.make_safe(goal, found)
                if safe is None:
                    found = self.engine.find_quota(region, goal)
                    safe = None if isinstance(found, BoundStep) else stopping.make_safe(goal, found)
                if safe is not None:
                    return self._simplify(stopping, goal, safe) if polish and self.polish else safe
            if not isinstance(found, BoundStep):
                raise InternalError("no stopping rule fits a prefix that hands over everywhere")
            progress = self.advance(progress, goal, found)
        return progress.steps

    def refutation(self, goal: Goal) -> Refutation | None:
        """Like `decide`, but without the work for a witness where the graph shows that there is one."""
        region = self.start(goal).region
        found = None if region and not region.open_rows(goal) else self.decide(goal, polish=False)
        return found if isinstance(found, tuple) else None

    def stopping(self, region: Region, goal: Goal) -> Stopping:
        if region not in self._stopping:
            self._stopping[region] = Stopping(region, finite_costs(self.arena.objectives, goal), self.sharing)
        return self._stopping[region]

    def start(self, goal: Goal) -> Progress:
        """What graphs alone decide: parity, the promises, finite costs, and rows that demand the utmost."""
        costs = finite_costs(self.arena.objectives, goal)
        if costs not in self._starts:
            self._starts[costs] = self._first_region(costs)
        progress = self._starts[costs]
        for position, row in enumerate(goal if self.arena.size > SMALL else ()):
            utmost = self._utmost(row)
            if progress.region and utmost is not None and position in progress.region.open_rows(goal):
                multipliers = tuple(ONE if i == position else ZERO for i in range(len(goal)))
                progress = self.advance(progress, goal, BoundStep(multipliers, utmost))
        return progress

    def _first_region(self, costs: tuple[int, ...]) -> Progress:
        """The costs that the goal leaves open are ignored. The states that pay the others must be left."""
        arena, remains = self.arena, self._remains
        if remains.lost:
            return Progress(remains.steps, None)
        ignored = [term for term, objective in enumerate(arena.objectives) if objective.is_cost and term not in costs]
        if ignored:
            arena = replace(arena, gains=np.where(np.isin(range(len(arena.objectives)), ignored), ZERO, arena.gains))
            arena.share_indices(self.arena)
        if not costs:
            return Progress(remains.steps, Region(arena, remains.states, remains.allowed, remains.states, self._sure))
        following = self._play(arena, remains.allowed, ~np.asarray(arena.unpaid[list(costs)].any(axis=0)))
        return Progress((*remains.steps, *following.steps), following.region)

    def _utmost(self, row: Row) -> Values | None:
        """If the row demands all its targets surely and its costs not at all: what is left to gain in each state."""
        weighed = [(self.arena.objectives[term], term) for term, weight in enumerate(row.weights) if weight]
        targets = [term for objective, term in weighed if not objective.is_reward]
        if any(objective.is_reward and not objective.is_cost for objective, _ in weighed):
            return None
        offset = sum(row.weights[term] * own for term, own in self.arena.offsets.items())
        if row.bound < offset + sum(row.weights[term] for term in targets):
            return None
        weights = Values.of(np.array([row.weights[term] for term in targets], dtype=object))
        return Values(weights.numerators.dot(~self.arena.targets[targets]), weights.denominator)

    def advance(self, progress: Progress, goal: Goal, step: BoundStep) -> Progress:
        """Take a bound step and, unless it refutes the goal, the parity step after it."""
        region = progress.region
        assert region is not None
        arena, rows = region.arena, list(zip(step.multipliers, goal, strict=True))
        direction = [sum((m * row.weights[i] for m, row in rows), ZERO) for i in range(len(arena.objectives))]
        best: Rational = dot(direction, arena.start) + step.surplus[0]
        if best < sum(m * row.bound for m, row in rows) or any(m and row.strict for m, row in rows):
            return Progress((*progress.steps, step), None)

        choices = np.flatnonzero(region.allowed)
        system = Rows(arena, arena.size, choices, arena.owner[choices], arena.successor[arena.edges(choices)])
        allowed = region.allowed.copy()
        allowed[choices[system.advantages(flows.weighed(arena, direction), step.surplus).numerators < 0]] = False
        settled = region.settled & ~(step.surplus.numerators > 0)
        if np.array_equal(allowed, region.allowed) and np.array_equal(settled, region.settled):
            raise InternalError("a bound step made no progress")
        following = self._play(arena, allowed, settled)
        return Progress((*progress.steps, step, *following.steps), following.region)

    def _play(self, arena: Arena, allowed: Array, settled: Array) -> Progress:
        """Remove the losers of "sure parity, and almost surely settled". Once settled, the plan is the sure one."""
        states, allowed = reachable_part(arena, allowed)
        settled = settled & states
        key = arena, np.packbits(np.concatenate((allowed, settled))).tobytes()
        if key not in self._games:
            with clock.phase("games"):
                solution = self.engine.solve_game(Game(arena, states & ~settled, allowed, settled, True))
            left = Remains(arena, (), states, allowed).after(solution.losers)
            plan = solution.plan.but_in(settled, self._sure)
            region = None if left.lost else Region(arena, left.states, left.allowed, settled & left.states, plan)
            self._games[key] = Progress(left.steps, region)
        return self._games[key]

    def _simplify(self, stopping: Stopping, goal: Goal, found: Found) -> Found:
        witness: Witness = found.witness
        if witness.rule == NEVER or self.arena.size > _POLISHED:
            return found
        from smtmdp.solver.search.schedule import short_witness

        random_already = any(isinstance(part.prefix, Flow) for part in witness.parts)
        short = short_witness(stopping, goal, deterministic=not random_already)
        if short is not None or witness.rule != QUOTA:
            return short or found
        # A counter needs room in every row, which this prefix happens to lack.
        strictly = tuple(goal[i]._replace(strict=True) for i in stopping.region.open_rows(goal))
        roomy = self.engine.find_prefix(stopping.region, strictly)
        return found if isinstance(roomy, BoundStep) else stopping.make_safe(goal, roomy) or found
