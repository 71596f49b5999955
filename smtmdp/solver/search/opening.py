"""The games that come before any goal: sure parity, and the promises of the frozen copies."""

from dataclasses import dataclass, replace

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import BoundStep, ParityStep, Refutation
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.graphs import components, distances
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, reachable_part
from smtmdp.solver.engine import Engine
from smtmdp.solver.search.patrols import patrol


@dataclass(frozen=True, eq=False)
class Remains:
    """Some steps that need no goal, and the states and choices that they leave: none, if the initial state is lost."""

    arena: Arena
    steps: Refutation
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

    def within_components(self) -> "Remains | None":
        """Remove the frozen choices that leave their strongly connected component, if there are any. None recurs."""
        arena = self.arena
        edges = np.flatnonzero((self.allowed & arena.frozen[arena.owner])[arena.edge_choice])
        sources, targets = arena.source[edges], arena.successor[edges]
        label = components(arena.size, sources, targets)
        leaving = arena.edge_choice[edges[label[sources] != label[targets]]]
        if not len(leaving):
            return None
        step = BoundStep((), Values.zeros(arena.size), Values(np.where(arena.frozen, label, 0)))
        allowed = self.allowed & ~mask_of(leaving, arena.choice_count)
        return Remains(arena, (*self.steps, step), *reachable_part(arena, allowed))


def open_games(arena: Arena, engine: Engine, allowed: Array | None = None, polish: bool = True) -> tuple[Remains, Plan]:
    """What remains, and a plan on it that satisfies parity and keeps every promise.

    Under averages, the frozen choices that remain form end components, each of which can do that by itself. With
    `polish`, the plan also comes home quickly where nothing is promised.
    """
    everything = Game.sure_parity(arena)
    remains = Remains(arena, (), *reachable_part(arena, everything.allowed if allowed is None else allowed))
    while True:
        sure = engine.solve_game(replace(everything, states=remains.states, allowed=remains.allowed))
        remains = remains.after(sure.losers)
        split = None if remains.lost or not arena.averages else remains.within_components()
        if split is not None:
            remains = split
            continue
        if remains.lost:
            return remains, sure.plan
        if not (arena.owed & remains.states).any():
            return remains, patrol(arena, remains.allowed, sure.plan, polish)
        losers = _out_of_reach(remains)
        if losers is None:
            owed = arena.owed[-1]
            homing = engine.solve_game(
                Game(arena, remains.states & owed, remains.allowed, remains.states & ~owed, True)
            )
            if not homing.losers.ranks:
                return remains, patrol(arena, remains.allowed, sure.plan.but_in(owed, homing.plan), polish)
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
