"""The terms whose step bound stays out of the arena, and what they are paid. docs/deadlines.md defines them."""

from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, vector
from smtmdp.core.arena.gains import Gains
from smtmdp.core.arena.monitors import HOLDS
from smtmdp.core.model.transitions import Transitions
from smtmdp.core.query.query import Earnings, Objective


@dataclass(frozen=True, eq=False)
class Deadline:
    """The payoff is the constant, plus the prize of the state after so many steps, or else the wages until then.

    A term that wants its monitor to fail has the constant 1 and the prize -1 where it holds. So the values that
    matter are near 0, where rounding leaves them alone.
    """

    steps: int
    constant: Rational = ZERO
    prize: Gains | None = None  # per state
    wage: Gains | None = None  # per choice


def deadline_of(
    objective: Objective, rewards: Gains | None, status: Array, moves: Transitions, choice_origin: Array
) -> Deadline:
    """`rewards` are those of the model's choices, and `status` is the term's own in each state of the arena."""
    path, steps = objective.path, objective.deadline
    if rewards is None or not isinstance(path, Earnings):
        prize = Gains((status == HOLDS).astype(np.int64), vector([ZERO, -ONE if objective.avoids else ONE]))
        return Deadline(steps, ONE if objective.avoids else ZERO, prize)
    entry = np.where(choice_origin >= 0, rewards.entry[np.maximum(choice_origin, 0)], 0)
    table = -rewards.table if objective.is_cost else rewards.table
    if path.instant:  # All choices of a state earn the same.
        return Deadline(steps, prize=Gains(entry[moves.first_choice[:-1]], table))
    return Deadline(steps, wage=Gains(entry, table))
