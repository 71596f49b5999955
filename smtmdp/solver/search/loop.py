"""The loop: bound steps and parity steps in turn, until there is a witness or the initial state is lost."""

from dataclasses import dataclass

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import Array, dot
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import COUNTER, NEVER, QUOTA, BoundStep, Refutation, Sparse, Witness
from smtmdp.core.model.transitions import gather
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, Region, Solution, reachable_part
from smtmdp.solver.engine import Engine
from smtmdp.solver.search.stopping import simplest_witness

_POLISHED = 200  # Up to this many states, more work goes into a simpler witness.


@dataclass(frozen=True)
class Progress:
    """The steps so far, and the region that they leave, or None if they refute the goal."""

    steps: Refutation
    region: Region | None


class Search:
    """Decides goals on one arena. Games are solved once, however many goals lead to them."""

    def __init__(self, arena: Arena, engine: Engine, polish: bool = True) -> None:
        self.arena, self.engine, self.polish = arena, engine, polish
        self._games: dict[bytes, Progress] = {}
        with clock.phase("games"):
            solution = engine.solve_game(game := Game.sure_parity(arena))
        self._sure = solution.plan
        self.start = self._after(game, solution, game.states)

    def decide(self, goal: Goal, polish: bool = True) -> Witness | Refutation:
        progress = self.start
        while region := progress.region:
            found = self.engine.find_flow(region, goal)
            if isinstance(found, Sparse):
                witness = simplest_witness(region, goal, found)
                if witness is None and isinstance(found := self.engine.find_quota(region, goal), Sparse):
                    witness = simplest_witness(region, goal, found)
                if witness:
                    return self._simplify(region, goal, witness) if polish and self.polish else witness
            if not isinstance(found, BoundStep):
                raise InternalError("no stopping rule fits a prefix that hands over everywhere")
            progress = self.advance(progress, goal, found)
        return progress.steps

    def advance(self, progress: Progress, goal: Goal, step: BoundStep) -> Progress:
        """Take a bound step and, unless it refutes the goal, the parity step after it."""
        arena, region = self.arena, progress.region
        assert region is not None
        rows = list(zip(step.multipliers, goal, strict=True))
        direction = [sum(m * row.weights[i] for m, row in rows) for i in range(len(arena.targets))]
        best = dot(direction, flows.at_start(arena)) + sum(step.surplus.values[step.surplus.at == 0])
        if best < sum(m * row.bound for m, row in rows) or any(m and row.strict for m, row in rows):
            return Progress((*progress.steps, step), None)

        surplus, choices = step.surplus.dense(arena.size), region.live_choices
        edges, first = gather(arena.first_edge, choices)
        kept = np.add.reduceat(arena.probability(edges) * surplus[arena.successor[edges]], first[:-1])
        for weight, gain in zip(direction, flows.gains(arena, choices), strict=True):
            gaining = gain.astype(bool)
            kept[gaining] += gain[gaining] * weight
        allowed = region.allowed.copy()
        allowed[choices[kept < surplus[arena.owner[choices]]]] = False
        settled = region.settled & ~surplus.astype(bool)
        if np.array_equal(allowed, region.allowed) and np.array_equal(settled, region.settled):
            raise InternalError("a bound step made no progress")
        following = self._play(allowed, settled)
        return Progress((*progress.steps, step, *following.steps), following.region)

    def _play(self, allowed: Array, settled: Array) -> Progress:
        states, allowed = reachable_part(self.arena, allowed)
        settled = settled & states
        key = np.packbits(np.concatenate((allowed, settled))).tobytes()
        if key not in self._games:
            with clock.phase("games"):
                solution = self.engine.solve_game(game := Game(self.arena, states & ~settled, allowed, settled, True))
            self._games[key] = self._after(game, solution, settled)
        return self._games[key]

    def _after(self, game: Game, solution: Solution, settled: Array) -> Progress:
        """Remove a game's losers. In settled states the plan plays the sure strategy."""
        arena, lost = self.arena, np.zeros(self.arena.size, dtype=bool)
        lost[list(solution.losers.ranks)] = True
        steps = (solution.losers,) if lost.any() else ()
        if lost[0]:
            return Progress(steps, None)
        allowed = game.allowed & ~lost[arena.owner] & ~arena.enters(lost) if steps else game.allowed
        states, allowed = reachable_part(arena, allowed)
        plan = Plan(np.where(settled, self._sure.choice, solution.plan.choice), solution.plan.moves)
        return Progress(steps, Region(arena, states, allowed, settled & states, plan))

    def _simplify(self, region: Region, goal: Goal, witness: Witness) -> Witness:
        if witness.rule == NEVER or self.arena.size > _POLISHED:
            return witness
        from smtmdp.solver.search.schedule import cut_short, short_witness

        if short := short_witness(region, goal):
            return short
        if witness.rule == QUOTA:  # A counter needs room in every row, which this prefix happens to lack.
            rows = flows.open_rows(self.arena, goal)
            found = self.engine.find_flow(region, tuple(goal[i]._replace(strict=True) for i in rows))
            if isinstance(found, Sparse):
                witness = simplest_witness(region, goal, found) or witness
        return (witness.rule == COUNTER and cut_short(region, goal, witness.prefix)) or witness
