"""The games that come before any goal: sure parity, and the promises of the frozen copies."""

from dataclasses import dataclass, replace

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.graphs import distances
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, reachable_part
from smtmdp.solver.engine import Engine
from smtmdp.solver.search.patrols import patrol


@dataclass(frozen=True, eq=False)
class Remains:
    """Some parity steps, and the states and choices that they leave: none, if the initial state is lost."""

    arena: Arena
    steps: tuple[ParityStep, ...]
    states: Array
    allowed: Array

    @property
    def lost(self) -> bool:
        return not self.states[: self.arena.starts].any()

    def after(self, step: ParityStep) -> "Remains":
        if not step.ranks:
            return self
        arena = self.arena
        lost = mask_of(np.fromiter(step.ranks, np.int64), arena.size)
        states, allowed = reachable_part(arena, self.allowed & ~lost[arena.owner] & ~arena.enters(lost))
        return Remains(arena, (*self.steps, step), states & ~lost, allowed)


def open_games(arena: Arena, engine: Engine) -> tuple[Remains, Plan]:
    """What remains, and a plan on it that satisfies parity and keeps every promise."""
    everything = Game.sure_parity(arena)
    remains = Remains(arena, (), everything.states, everything.allowed)
    while True:
        sure = engine.solve_game(replace(everything, states=remains.states, allowed=remains.allowed))
        remains = remains.after(sure.losers)
        if remains.lost or not (arena.owed & remains.states).any():
            return remains, sure.plan
        losers = _out_of_reach(remains)
        if losers is None:
            owed = arena.owed[-1]
            homing = engine.solve_game(
                Game(arena, remains.states & owed, remains.allowed, remains.states & ~owed, True)
            )
            if not homing.losers.ranks:
                promising = remains.states & (owed | arena.home)
                return remains, patrol(arena, promising, remains.allowed, sure.plan.but_in(owed, homing.plan))
            losers = replace(homing.losers, reason=len(arena.owed))
        remains = remains.after(losers)


def _distances_to(remains: Remains, goal: Array) -> Array:
    arena, edges = remains.arena, remains.allowed[remains.arena.edge_choice]
    return distances(arena.size, arena.successor[edges], arena.source[edges], np.flatnonzero(goal))


def _out_of_reach(remains: Remains) -> ParityStep | None:
    """The states without any path to a set that they have promised to visit, as one trap."""
    for promise, owed in enumerate(remains.arena.owed[:-1]):
        trap = np.flatnonzero(remains.states & (_distances_to(remains, ~owed) < 0))
        if len(trap):
            top = int(remains.arena.priority[trap].max())
            return ParityStep(
                dict.fromkeys(trap.tolist(), ()), dict.fromkeys(trap.tolist(), top + top % 2), 1 + promise
            )
    return None
