"""A region in which freezing earns, once, what the end component behind it is worth. No average is left in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot, vector
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import FREEZE
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.model.transitions import intern
from smtmdp.core.query.query import Earnings, Objective
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.cruises import Components
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.engine import Engine

_TOTAL = Objective(Earnings(0), "max", None)


@dataclass(frozen=True, eq=False)
class Priced:
    """An engine and its region. There each average is a total reward, raised by an offset to be positive."""

    engine: Engine
    region: Region
    offsets: Sequence[Rational]

    def raised(self, goal: Goal) -> Goal:
        return tuple(row._replace(bound=row.bound + dot(row.weights, self.offsets)) for row in goal)

    def lowered(self, payoff: Sequence[Rational]) -> list[Rational]:
        return [own - offset for own, offset in zip(payoff, self.offsets, strict=True)]


class Doors:
    """The choices that freeze into the end components of a region."""

    def __init__(self, region: Region, engine: Engine) -> None:
        arena = region.arena
        frozen = np.flatnonzero(region.allowed & arena.frozen[arena.owner])
        self.region, self.components = region, Components(arena, frozen, arena.rates, arena.averages)
        doors = np.flatnonzero(region.allowed & (arena.choice_origin == FREEZE))
        behind = self.components.label[self.components.node[arena.successor[arena.first_edge[doors]]]]
        kinds, kind = intern(behind.astype(np.int64) * len(arena.gains) + arena.gain[doors])
        self._behind, self._gain_before = np.divmod(kinds, len(arena.gains))
        self._gain = np.where(flows.gaining(arena), arena.gain, 0)
        self._gain[doors] = len(arena.gains) + kind
        self._engine = engine
        self._last: Priced | None = None

    def by_state(self, by_component: Values, unfrozen: Rational, states: Array) -> Values:
        """For each of some states, its component's value, or else that of all unfrozen states."""
        label = np.append(self.components.label, self.components.count)[self.components.node[states]]
        return by_component.followed_by(Values.of(vector([unfrozen]))).take(label)

    def priced(self, worth: Mapping[int, Values], offsets: Mapping[int, Rational] | None = None) -> Priced:
        """`worth` has, for each average, a value per component."""
        arena = self.region.arena
        offsets = {term: offset_for(values) for term, values in worth.items()} | dict(offsets or {})
        gains = arena.gains[self._gain_before]
        for term, values in worth.items():
            gains[:, term] = (values.rationals() + offsets[term])[self._behind]
        objectives = tuple(_TOTAL if own.is_average else own for own in arena.objectives)
        priced = replace(arena, objectives=objectives, gain=self._gain, gains=np.vstack((arena.gains, gains)))
        priced.share_indices(arena)
        if self._last is None:
            region = replace(self.region, arena=priced)
            engine = self._engine.for_gains(region, region)
        else:
            region = self._last.region.with_gains(priced)
            engine = self._last.engine.for_gains(self._last.region, region)
        self._last = Priced(engine, region, [offsets.get(term, ZERO) for term in range(len(objectives))])
        return self._last


def offset_for(values: Values) -> Rational:
    """A power of two that makes all values positive, and is not much larger than they are."""
    return power_of_two_above(values.largest * ONE / values.denominator)


def power_of_two_above(number: Rational) -> Rational:
    if number <= 0:
        return ONE
    if number < 1:
        return mpq(2, 2 ** (math.floor(1 / number).bit_length() - 1))
    return mpq(2 ** math.floor(number).bit_length())
