"""Optima that graphs decide: a term that cannot gain, a target that is reached almost surely, a cost of 0,
an average that is the highest rate."""

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Array, Rational
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal, Row
from smtmdp.core.certificate.proofs import End
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import end_components, prune
from smtmdp.solver.analysis.graphs import reachable
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.search.loop import Search
from smtmdp.solver.search.stopping import Found


def extreme_optimum(search: Search, base: Goal, term: int) -> End | None:
    """The best payoff in a term under an achievable goal, if it is attained and the graph tells it."""
    region = search.start(base).region
    value = None if region is None else _candidate(region, term)
    if value is None:
        return None
    row = Row(tuple(ONE * (own == term) for own in range(len(search.arena.objectives))), value)
    found = search.decide((*base, row))
    if not isinstance(found, Found):
        return None
    upper = search.decide((*base, row._replace(strict=True)), polish=False)
    return None if isinstance(upper, Found) else End(value, upper, found.witness)


def _candidate(region: Region, term: int) -> Rational | None:
    """A payoff that nothing beats, and that only parity or the other rows of the goal can prevent."""
    arena, objective = region.arena, region.arena.objectives[term]
    if arena.deadlines:
        return None
    if objective.is_average:
        highest = region.rates(term).max()
        steady = region.allowed & arena.frozen[arena.owner] & (arena.rates[:, term] == highest)[arena.gain]
        goal = mask_of(arena.owner[end_components(arena, np.flatnonzero(steady)).choices], arena.size)
        return highest if _almost_surely(arena, region.allowed, goal) else None
    gaining = region.allowed & flows.gaining(arena, [term])
    if not gaining.any():
        return arena.start[term]
    if objective.is_cost:
        return arena.start[term] if _almost_surely(arena, region.allowed & ~gaining, region.settled) else None
    if objective.is_reward:
        return None
    return ONE if _almost_surely(arena, region.allowed, arena.targets[term]) else None


def _almost_surely(arena: Arena, allowed: Array, goal: Array) -> bool:
    """Whether the allowed choices can lead from the initial state to the goal with probability 1."""
    choices, states = np.flatnonzero(allowed & ~goal[arena.owner]), ~goal
    while states[0]:
        clock.tick()
        edges = arena.edges(choices)
        arriving = reachable(arena.size, arena.successor[edges], arena.source[edges], np.flatnonzero(goal))
        if arriving[states].all():
            return True
        choices, removed = prune(arena, np.flatnonzero(states), choices[arriving[arena.owner[choices]]])
        states[removed] = False
    return bool(goal[0])
