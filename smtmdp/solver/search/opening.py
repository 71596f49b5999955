"""The games that come before any goal: sure parity, and the promises of the frozen copies."""

from dataclasses import dataclass, replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.graphs import distances
from smtmdp.solver.analysis.plan import Move, Plan
from smtmdp.solver.analysis.region import Game, reachable_part
from smtmdp.solver.analysis.steering import steer
from smtmdp.solver.engine import Engine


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
                return remains, sure.plan.but_in(arena.frozen, _Rounds(remains, sure.plan, homing.plan).plan())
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


class _Rounds:
    """The plan that keeps promises. From *home*, the sure objective's promised set, it tries a shortest path to the
    next promised set. When it arrives or a step gets no closer, it plays its way home.

    Its memory is the promise whose turn it is, and either TRYING or its mode in the plan that leads home.
    """

    TRYING = -1

    def __init__(self, remains: Remains, sure: Plan, homing: Plan) -> None:
        self.arena, self.remains, self.sure, self.homing = remains.arena, remains, sure, homing
        self.owed, self.away = self.arena.owed[:-1], self.arena.owed[-1]
        self.distance = [_distances_to(remains, ~owed) for owed in self.owed]
        choices = np.flatnonzero(remains.allowed & self.arena.frozen[self.arena.owner])
        self.closer = [steer(self.arena, choices, distance) for distance in self.distance]
        self.modes = {(0, 0): 0}

    def plan(self) -> Plan:
        arena, moves = self.arena, dict[tuple[int, int], Move]()
        owing = self.remains.states & arena.owed.any(axis=0)
        edges = self.remains.allowed[arena.edge_choice]
        promising = distances(arena.size, arena.successor[edges], arena.source[edges], np.flatnonzero(owing)) >= 0
        promising &= arena.frozen & self.remains.states
        start = self.sure.choice.copy()
        queue = [(state, (0, 0)) for state in np.flatnonzero(promising).tolist()]
        for state, memory in clock.watched(queue):
            if (state, self.modes[memory]) not in moves:
                choice, following = self.move(state, *memory)
                following = {t: after for t, after in following.items() if promising[t] and after != (0, 0)}
                switches = {t: self.modes.setdefault(after, len(self.modes)) for t, after in following.items()}
                moves[state, self.modes[memory]] = choice, switches
                queue.extend(following.items())
                if memory == (0, 0):
                    start[state] = choice
        return Plan(start, moves)

    def move(self, state: int, turn: int, mode: int) -> tuple[int, dict[int, tuple[int, int]]]:
        """The choice, and the memory after each successor."""
        successors, count = self.arena.successors, len(self.owed)
        if mode != self.TRYING and self.away[state]:
            choice, switches = self.homing.move(state, mode)
            return choice, {t: (turn, switches.get(t, 0)) for t in successors(choice)}
        turn = next((p % count for p in range(turn, turn + count) if self.owed[p % count, state]), -1)
        if turn < 0:  # All promised sets are here.
            choice = int(self.sure.choice[state])
            return choice, dict.fromkeys(successors(choice), (0, 0))
        choice, distance = int(self.closer[turn][state]), self.distance[turn]
        following = dict.fromkeys(successors(choice), (turn, 0))
        for successor in following:
            if distance[successor] == 0:
                following[successor] = (turn + 1) % count, 0
            elif distance[successor] < distance[state]:
                following[successor] = turn, self.TRYING
        return choice, following
