"""What sweeps work on: the choices that an opening may use, and the payments whose expectation they take."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import ZERO, Array, Rational
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import FREEZE, Arena
from smtmdp.core.model.transitions import gather, intern, offsets


class Stage:
    """The allowed choices of the unfrozen states, without the freezes. Its *options* number these `choices` from 0.

    The states keep their numbers. Those that have an option are `moving`, and options lead only to such states.
    """

    def __init__(self, arena: Arena, allowed: Array) -> None:
        self.arena, self.size = arena, int(np.count_nonzero(~arena.frozen))
        self.choices = np.flatnonzero(allowed & ~arena.frozen[arena.owner] & (arena.choice_origin != FREEZE))
        self.first_option = offsets(np.bincount(arena.owner[self.choices], minlength=self.size))
        self.moving = np.diff(self.first_option) > 0
        self.first_edge, self.successor, self.entry = arena.first_edge, arena.successor, arena.entry
        if len(self.choices) < arena.choice_count:
            edges, self.first_edge = gather(arena.first_edge, self.choices)
            self.successor, self.entry = arena.successor[edges], arena.entry[edges]

    def _over_successors(self, operation: np.ufunc) -> Array:
        """Each state's least or greatest successor, itself included."""
        found, firsts = np.arange(self.size), self.first_edge[self.first_option[:-1][self.moving]]
        found[self.moving] = operation(found[self.moving], operation.reduceat(self.successor, firsts))
        return found

    @cached_property
    def _farthest(self) -> Array:
        return np.maximum.accumulate(self._over_successors(np.maximum))

    @cached_property
    def reach(self) -> Array:
        """At step t a run is in one of the first `reach[t]` states. The last entry holds for all later steps."""
        found, farthest = [self.arena.starts], self._farthest.data
        while len(found) <= self.arena.horizon and farthest[found[-1] - 1] >= found[-1]:
            found.append(farthest[found[-1] - 1] + 1)
        return np.array(found)

    def reach_at(self, step: int) -> int:
        return int(self.reach[min(step, len(self.reach) - 1)])

    @cached_property
    def predecessors(self) -> tuple[Array, Array]:
        """Per state s: the first state with a successor from s on, and the one after the last with one up to s."""
        nearest = np.minimum.accumulate(self._over_successors(np.minimum)[::-1])[::-1]
        counts = (np.cumsum(np.bincount(own, minlength=self.size)) for own in (self._farthest, nearest))
        return np.append(0, next(counts)[:-1]), next(counts)


@dataclass(frozen=True, eq=False)
class Payment:
    """`table[entry]`: for each state after `deadline` steps or, if it is a wage, for each option before that."""

    deadline: int
    entry: Array
    table: Array
    is_wage: bool = False

    @cached_property
    def limits(self) -> tuple[Rational, Rational]:
        least, most = self.table.min(), self.table.max()
        return (self.deadline * min(least, ZERO), self.deadline * max(most, ZERO)) if self.is_wage else (least, most)


@dataclass(frozen=True, eq=False)
class Stream:
    """A weighted payoff, as a constant and payments."""

    constant: Rational
    payments: Sequence[Payment]

    @property
    def least(self) -> Rational:
        return self.constant + sum(payment.limits[0] for payment in self.payments)

    @property
    def most(self) -> Rational:
        return self.constant + sum(payment.limits[1] for payment in self.payments)

    @property
    def magnitude(self) -> Rational:
        """A bound on what the payments come to from any state and step."""
        return sum((max(map(abs, payment.limits)) for payment in self.payments), ZERO)

    @property
    def has_one_sign(self) -> bool:
        limits = [limit for payment in self.payments for limit in payment.limits]
        return all(limit >= 0 for limit in limits) or all(limit <= 0 for limit in limits)


def stream_of(stage: Stage, weights: Sequence[Rational], afterwards: Values | None = None) -> Stream:
    """`afterwards` is what the terms without a deadline gain from each state, once the last deadline has passed."""
    arena, size = stage.arena, stage.size
    constant, payments = ZERO, []
    final = None if afterwards is None else afterwards.take(np.arange(size)).rationals()
    read = np.where(stage.moving, np.arange(size), np.argmax(stage.moving))  # The other states' prizes do not count.

    def pay(deadline: int, entry: Array, table: Array, is_wage: bool) -> None:
        used, entry = intern(entry[stage.choices if is_wage else read])
        payments.append(Payment(deadline, entry, table[used], is_wage))

    for term in (term for term, weight in enumerate(weights) if weight):
        weight, dated = weights[term], arena.deadlines.get(term)
        if dated is not None:
            gains = dated.prize or dated.wage
            assert gains is not None
            constant += weight * dated.constant
            pay(dated.steps, gains.entry, weight * gains.table, dated.prize is None)
        elif arena.objectives[term].is_reward:
            constant += weight * arena.start[term]
            pay(arena.horizon, arena.gain, weight * arena.gains[:, term], True)
        else:
            final = np.where(arena.targets[term, :size], weight, ZERO) + (ZERO if final is None else final)
    if final is not None:
        pay(arena.horizon, np.arange(size), final, False)
    return Stream(constant, payments)


def safe_choices(arena: Arena, domain: Array) -> Array:
    """The mask of the choices that stay among the states of a mask."""
    return domain[arena.owner] & ~arena.enters(~domain)
