"""The plan that keeps promises: rounds that take a quickest way to each promised set in turn, and then home."""

import math
from dataclasses import replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import gather, offsets
from smtmdp.solver.analysis.graphs import numbering
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.ranks import BadCycle
from smtmdp.solver.analysis.rounds import Rounds, Stretch
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.analysis.walk import Walk
from smtmdp.solver.sparse.lifting import quickest
from smtmdp.solver.sparse.quotient import Quotient

_PATIENCE = 4  # times the most steps that a leg is expected to take


def patrol(arena: Arena, states: Array, allowed: Array, homing: Plan) -> Plan:
    """A plan for the frozen `states`, from each of which the allowed choices have a path to every promised set.

    `homing` leads home, surely safe and almost surely. A leg is timed only if a quick way can break parity.
    """
    legs = [_quickest_way(arena, states, allowed, owed) for owed in arena.owed if (owed & states).any()]
    untimed = replace(homing, rounds=Rounds(states, tuple(replace(leg, patience=None) for leg in legs)))
    if not (arena.priority[states] % 2).any():
        return untimed
    try:
        chain = untimed.chain(arena)
        (chain if arena.averages else chain.entered_at(states)).ranks()  # After a cruise, a leg may begin anywhere.
    except BadCycle:
        return replace(homing, rounds=Rounds(states, tuple(legs)))
    return untimed


def _quickest_way(arena: Arena, states: Array, allowed: Array, owed: Array) -> Stretch:
    """Where it is done, the leg takes a quickest way back."""
    clock.tick()
    owing, nowhere = states & owed, np.zeros(arena.size, dtype=bool)
    plain = Quotient(arena, numbering(owing), np.flatnonzero(allowed & owing[arena.owner]), nowhere)
    choice, steps = np.full(arena.size, -1), np.zeros(arena.size)
    choice[owing] = plain.choice[quickest(plain, thorough=True)]
    bound = Walk.of_table(arena, choice[owing]).steps_bound()
    steps[owing] = bound.numerators / bound.largest

    others = np.flatnonzero(allowed & (states & ~owed)[arena.owner])
    edges, first = gather(arena.first_edge, others)
    ahead = np.add.reduceat(arena.table.astype(float)[arena.entry[edges]] * steps[arena.successor[edges]], first[:-1])
    options = np.bincount(arena.owner[others])
    choice[states & ~owed] = others[best_rows(-ahead, offsets(options[options > 0]))[1]]
    return Stretch(choice, ~owed, _PATIENCE * math.ceil(bound[int(steps[owing].argmax())]))
