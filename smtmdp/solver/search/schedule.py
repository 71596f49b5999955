"""Short counters on small arenas: a few steps with one measure each, and then the tail."""

from dataclasses import replace

import numpy as np

from smtmdp.base.rationals import ONE, zeros
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import COUNTER, EMPTY, NEVER, Sparse, Witness
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.search.stopping import prefix_ranks, with_tail
from smtmdp.solver.smt.encodings.formula import Formula, Term
from smtmdp.solver.smt.encodings.occupation import Occupation, Terms, measure_in
from smtmdp.solver.smt.engine import model_of

MAX_CHOICES = 40
MAX_STEPS = 8
MAX_UNROLLED = 40
_DETOUR = 2  # steps that a schedule may add in order to do without coins


def short_witness(region: Region, goal: Goal) -> Witness | None:
    """The shortest schedule that meets the goal, or a slightly longer one that is deterministic."""
    if len(region.live_choices) > MAX_CHOICES:
        return None
    schedule = None
    for steps in (0, 1, 2, MAX_STEPS):
        if (schedule := _find(region, goal, steps)) is not None:
            break
    if schedule is None:
        return None
    shorter = (_find(region, goal, steps) for steps in range(3, len(schedule)))
    schedule = next((found for found in shorter if found is not None), schedule)
    lengths = range(len(schedule), min(len(schedule) + _DETOUR, MAX_STEPS) + 1)
    certain = (_find(region, goal, steps, deterministic=True) for steps in lengths)
    return _witness(region, goal, next((found for found in certain if found is not None), schedule))


def cut_short(region: Region, goal: Goal, prefix: Sparse) -> Witness | None:
    """The prefix's first few steps, if they suffice. Markov's inequality asks for far more than most prefixes need."""
    arena = region.arena
    schedule: list[Sparse] = []
    owner, chain = arena.owner[prefix.at], region.chain.entered_at(region.live)
    visits = flows.handover(arena, prefix)
    np.add.at(visits, owner, prefix.values)
    present = flows.handover(arena, EMPTY)
    while len(schedule) < MAX_UNROLLED:
        amounts = present[owner] * prefix.values / visits[owner]
        schedule.append(step := Sparse(prefix.at[amounts > 0], amounts[amounts > 0]))
        present, edges = zeros(arena.size), arena.edges(step.at)
        np.add.at(
            present, arena.successor[edges], np.repeat(step.values, arena.degree(step.at)) * arena.probability(edges)
        )
        total = flows.mixture((ONE, measure) for measure in schedule)
        if flows.meets(goal, flows.payoff_of(arena, total) + chain.gained(chain.flow(flows.handover(arena, total)))):
            return _witness(region, goal, schedule)
    return None


def _witness(region: Region, goal: Goal, steps: list[Sparse]) -> Witness:
    schedule = [measure for measure in steps if len(measure.at)]
    prefix = flows.mixture((ONE, measure) for measure in schedule)
    handover = flows.handover(region.arena, prefix)
    witness, _ = with_tail(region, goal, prefix, handover, handover.astype(bool))
    if (ranks := prefix_ranks(region, prefix)) is not None:
        return replace(witness, rule=NEVER, ranks=ranks)
    return replace(witness, rule=COUNTER, prefix=EMPTY, schedule=tuple(schedule))


def _find(region: Region, goal: Goal, steps: int, deterministic: bool = False) -> list[Sparse] | None:
    arena, formula = region.arena, Formula()
    make, occupation = formula.make, Occupation(formula, arena)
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
    occupation.follow(region.chain.entered_at(region.live))
    occupation.meet(goal)
    model = model_of(formula)
    return None if model is None else [measure_in(model, measure) for measure in measures]
