"""Almost-sure reachability, for games without an odd priority. It works on whole arrays, so large arenas are quick."""

import numpy as np

from smtmdp.base import clock
from smtmdp.core.certificate.proofs import ParityStep, Rank
from smtmdp.core.model.transitions import mask_of, slim
from smtmdp.solver.analysis.components import prune
from smtmdp.solver.analysis.graphs import distances
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, Solution
from smtmdp.solver.analysis.steering import steer


def solve_without_parity(game: Game) -> Solution:
    """Remove, in turn, the states that have no choice left and the traps that have no path to a settled state.

    Ranks count the order of removal.
    """
    arena, states = game.arena, game.states.copy()
    choices = np.flatnonzero(game.allowed & states[arena.owner])
    level = int(arena.priority[states].max(initial=0))
    ranks: dict[int, Rank] = {}
    traps: dict[int, int] = {}
    while True:
        clock.tick()
        choices, removed = prune(arena, np.flatnonzero(states), choices)
        states[removed] = False
        for state in removed.tolist():
            ranks.setdefault(state, ((level, len(ranks) + 1),))
        if not game.almost_surely:
            first = np.full(arena.size, -1)
            first[arena.owner[choices[::-1]]] = choices[::-1]
            return Solution(ParityStep(ranks, traps), Plan(slim(first)))
        edges = arena.edges(choices)
        distance = distances(arena.size, arena.successor[edges], arena.source[edges], np.flatnonzero(game.settled))
        trap = np.flatnonzero(states & (distance < 0))
        if not len(trap):
            return Solution(ParityStep(ranks, traps), Plan(steer(arena, choices, distance)))
        ranks |= dict.fromkeys(trap.tolist(), ((level, len(ranks) + 1),))
        traps |= dict.fromkeys(trap.tolist(), level)
        choices = choices[~mask_of(trap, arena.size)[arena.owner[choices]]]
