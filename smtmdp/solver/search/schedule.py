"""Short counters on small arenas: a few steps with one measure each, and then the tail.

This effort is optional, so Z3 gets a small allowance of work for each formula.
"""

import numpy as np

from smtmdp.base.rationals import ONE
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import COUNTER, EMPTY, Flow, Part, Sparse, Witness
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.search.stopping import Found, Stopping

MAX_CHOICES = 40
MAX_STEPS = 8
_DETOUR = 2  # steps that a schedule may add in order to do without coins
_ALLOWANCE = 100_000  # of Z3's units of work, about a hundredth of a second


def short_witness(stopping: Stopping, goal: Goal, deterministic: bool) -> Found | None:
    """The shortest schedule that meets the goal, or a slightly longer one without coins, which may be required."""
    region = stopping.region
    if len(region.live_choices) > MAX_CHOICES:
        return None
    chain = ValuedChain.entered_at(region, region.states, exact=True)
    schedule = None
    for steps in (0, 1, 2, MAX_STEPS):
        if (schedule := _find(region, chain, goal, steps)) is not None:
            break
    if schedule is None:
        return None
    shorter = (_find(region, chain, goal, steps) for steps in range(3, len(schedule)))
    schedule = next((found for found in shorter if found is not None), schedule)
    lengths = range(len(schedule), min(len(schedule) + _DETOUR, MAX_STEPS) + 1)
    certain = (_find(region, chain, goal, steps, deterministic=True) for steps in lengths)
    chosen = next((found for found in certain if found is not None), None if deterministic else schedule)
    return None if chosen is None else _witness(stopping, chosen)


def _witness(stopping: Stopping, steps: list[Sparse]) -> Found:
    schedule = tuple(measure for measure in steps if len(measure.at))
    measure = flows.mixture((ONE, step) for step in schedule)
    handover = flows.handover(stopping.arena, measure)
    prefix = stopping.unstopped(measure, handover.astype(bool)) or Flow(COUNTER, EMPTY, schedule=schedule)
    chain = stopping.chain(handover.astype(bool), exact=True)
    payoff = flows.payoff_of(stopping.arena, measure) + chain.gained(handover)
    return Found(Witness((Part(prefix, stopping.tail(chain)),)), payoff.tolist())


def _find(
    region: Region, chain: ValuedChain, goal: Goal, steps: int, deterministic: bool = False
) -> list[Sparse] | None:
    from smtmdp.solver.smt.encodings.arenas import KnownArena
    from smtmdp.solver.smt.encodings.formula import Formula, Term, Terms
    from smtmdp.solver.smt.encodings.occupation import Occupation, measure_in
    from smtmdp.solver.z3_solver import satisfy

    arena, formula = region.arena, Formula()
    make, occupation = formula.make, Occupation(formula, KnownArena(formula, arena))
    present: dict[int, Terms] = {0: [(1, formula.number(1))]}
    measures: list[dict[int, Term]] = []
    for step in range(steps):
        choices = region.live_choices[np.isin(arena.owner[region.live_choices], list(present))]
        measures.append(measure := occupation.measure(choices.tolist(), "x", step))
        for state, arrived in present.items():
            if played := [measure[choice] for choice in arena.choices(state) if choice in measure]:
                stopped = formula.linear(arrived + [(-1, x) for x in played])
                formula.require(make.GE(stopped, formula.zero))
                if deterministic:
                    formula.require(make.AtMostOne([make.GT(x, formula.zero) for x in [stopped, *played]]))
        present = {}
        for choice, x in measure.items():
            for successor, probability in arena.distribution(choice):
                present.setdefault(successor, []).append((probability, x))
    occupation.follow(chain)
    occupation.meet(goal)
    model = satisfy(formula.smtlib(), formula.variables, allowance=_ALLOWANCE)
    return None if model is None else [measure_in(model, measure) for measure in measures]
