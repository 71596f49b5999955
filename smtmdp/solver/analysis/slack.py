"""What a bound step does to a region."""

import numpy as np

from smtmdp.base.rationals import Array, Rational, dot, vector
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.rows import Rows


def _direction(region: Region, goal: Goal, step: BoundStep) -> list[Rational]:
    return [dot(step.multipliers, (row.weights[i] for row in goal)) for i in range(len(region.arena.objectives))]


def refutes(region: Region, goal: Goal, step: BoundStep) -> bool:
    best = dot(_direction(region, goal, step), region.arena.start) + step.surplus[0]
    if best < dot(step.multipliers, (row.bound for row in goal)):
        return True
    return any(multiplier and row.strict for multiplier, row in zip(step.multipliers, goal, strict=True))


def losing_choices(region: Region, goal: Goal, step: BoundStep) -> Array:
    """The allowed choices that lose potential, or that earn less than it on average."""
    arena, direction, choices = region.arena, _direction(region, goal, step), np.flatnonzero(region.allowed)
    owners = arena.owner[choices]
    rows = Rows(arena, arena.size, choices, owners, arena.successor[arena.edges(choices)])
    losing = rows.advantages(flows.weighed(arena, direction), step.surplus).numerators < 0
    if arena.averages:
        frozen, rates = np.flatnonzero(arena.frozen[owners]), vector(dot(direction, rate) for rate in arena.rates)
        earned = rows.advantages(rates, step.bias or step.surplus.times(0), frozen)
        losing[frozen] |= earned.plus(step.surplus.take(owners[frozen]).times(-1)).numerators < 0
    return choices[losing]
