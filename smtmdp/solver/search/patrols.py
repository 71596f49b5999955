"""Plans that come round: a quickest way to each promised set in turn, and then home."""

import math
from dataclasses import replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.base.values import WORD, Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import gather, mask_of, offsets
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.graphs import numbering, reachable
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.ranks import BadCycle
from smtmdp.solver.analysis.rounds import Rounds, Stretch
from smtmdp.solver.analysis.rows import as_floats
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.analysis.walk import Walk
from smtmdp.solver.sparse.lifting import quickest
from smtmdp.solver.sparse.quotient import Quotient

_PATIENCE = 4  # times the most steps that a leg is expected to take
_SLOWER = 1.2  # how much longer a plan may take to come home than a quickest way


def patrol(arena: Arena, allowed: Array, homing: Plan, hasten: bool) -> Plan:
    """A plan that keeps the promises. The allowed choices have a path to every promised set.

    `homing` is surely safe, and leads home almost surely where that is promised. To `hasten` it is to take a quicker
    way home elsewhere too. A leg is timed only if a quick way can break parity.
    """
    states, remaining = np.zeros(arena.size, dtype=bool), mask_of(arena.owner[allowed], arena.size)
    owing = remaining & arena.owed.any(axis=0)
    if owing.any():
        edges = np.flatnonzero(allowed[arena.edge_choice] & arena.frozen[arena.source])
        sources, targets = arena.source[edges], arena.successor[edges]
        before = reachable(arena.size, targets, sources, np.flatnonzero(owing))
        states = reachable(arena.size, sources, targets, np.flatnonzero(before))
    if hasten and not arena.averages:
        states |= _slow_to_come_home(arena, allowed, homing, remaining & ~states)
    allowed = allowed & states[arena.owner] & ~arena.enters(~states) if states.any() else allowed
    duties = [owed & states for owed in (*arena.owed[:-1], ~arena.home)]
    legs = [_quickest_way(arena, states, allowed, owed)[0] for owed in duties if owed.any()]
    if not legs:
        return homing
    simpler = [replace(homing, rounds=Rounds(states, tuple(replace(leg, patience=None) for leg in legs)))]
    if len(legs) == 1 and not arena.averages:
        simpler.insert(0, homing.but_in(states, Plan(legs[0].choice)))
    timed = replace(homing, rounds=Rounds(states, tuple(legs)))
    return next((plan for plan in simpler if _is_safe(arena, plan, states)), timed)


def _is_safe(arena: Arena, plan: Plan, states: Array) -> bool:
    """Does a plan satisfy parity on every path from some states, which it never leaves?"""
    if not (arena.priority[states] % 2).any():
        return True
    chain = plan.chain(arena)
    try:
        (chain if arena.averages else chain.entered_at(states)).ranks()  # After a cruise, a leg begins anywhere.
    except BadCycle:
        return False
    return True


def _slow_to_come_home(arena: Arena, allowed: Array, plan: Plan, states: Array) -> Array:
    """Those of some states from which nothing is gained and the plan comes home almost surely, if it is slow there."""
    nowhere = np.zeros(arena.size, dtype=bool)
    if arena.home[states].all() or not arena.home[states].any():
        return nowhere
    edges = allowed[arena.edge_choice]
    gaining = arena.owner[allowed & flows.gaining(arena)]
    states = states & ~reachable(arena.size, arena.successor[edges], arena.source[edges], gaining)
    chain = plan.chain(arena)
    lost = ~states[chain.states] | ~chain.reaching(arena.home[chain.states]) | (chain.modes > 0)
    states = mask_of(chain.states[~chain.reaching(lost)], arena.size)
    away = states & ~arena.home
    if not away.any():
        return nowhere
    inside = allowed & states[arena.owner] & ~arena.enters(~states)
    leg, quick = _quickest_way(arena, states, inside, away)
    slow = Walk.of_table(arena, plan.choice[away]).steps_bound().placed(np.flatnonzero(away), arena.size)
    by_plan, by_leg = (
        _total_steps(arena, own[states], steps) for own, steps in ((plan.choice, slow), (leg.choice, quick))
    )
    return states if by_plan > _SLOWER * by_leg else nowhere


def _total_steps(arena: Arena, choices: Array, steps: Values) -> float:
    """The sum over some choices of the steps that it takes to come home by each."""
    return len(choices) + float(_steps_after(arena, choices, steps).sum())


def _steps_after(arena: Arena, choices: Array, steps: Values) -> Array:
    edges, first = gather(arena.first_edge, choices)
    capped = np.minimum(steps.rationals(), 10**200).astype(float) if steps.largest >= WORD else as_floats(steps)
    return np.add.reduceat(arena.table.astype(float)[arena.entry[edges]] * capped[arena.successor[edges]], first[:-1])


def _quickest_way(arena: Arena, states: Array, allowed: Array, owing: Array) -> tuple[Stretch, Values]:
    """A leg out of the `owing` states, and its expected steps. Where it is done, it takes a quickest way back."""
    clock.tick()
    choice, nowhere = np.full(arena.size, -1), np.zeros(arena.size, dtype=bool)
    plain = Quotient(arena, numbering(owing), np.flatnonzero(allowed & owing[arena.owner]), nowhere)
    choice[owing] = plain.choice[quickest(plain, thorough=True)]
    steps = Walk.of_table(arena, choice[owing]).steps_bound().placed(np.flatnonzero(owing), arena.size)

    others = np.flatnonzero(allowed & (states & ~owing)[arena.owner])
    options = np.bincount(arena.owner[others])
    choice[states & ~owing] = others[best_rows(-_steps_after(arena, others, steps), offsets(options[options > 0]))[1]]
    return Stretch(choice, ~owing, _PATIENCE * math.ceil(steps[int(steps.numerators.argmax())])), steps
