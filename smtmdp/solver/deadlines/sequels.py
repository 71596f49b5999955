"""What follows an opening: a table and a tail for the terms without a deadline, from whichever state it ends in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ZERO, Rational
from smtmdp.base.values import Values
from smtmdp.core.certificate.proofs import Part, Table
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.search.arenas import NeedsCounters
from smtmdp.solver.search.stopping import Stopping
from smtmdp.solver.sparse.everywhere import Everywhere, Unbounded

_EXACT_LOSS = mpq(1, 10**40)  # what a counter may cost where no tolerance says


@dataclass(frozen=True, eq=False)
class Sequel:
    """From each state, the part gains the `values` less the `losses`, and no strategy more than the `potential`."""

    part: Part
    values: Sequence[Values | None]
    losses: Sequence[Rational]
    potential: Values


class Sequels:
    """`finite` are the costs that count. A `given` part takes the place of the region's plan."""

    def __init__(self, region: Region, finite: tuple[int, ...], given: Part | None = None) -> None:
        self.arena, self.stopping, self._given = region.arena, Stopping(region, finite, sharing=True), given
        self._known: dict[tuple[Rational, ...], tuple[Rational, Sequel]] = {}

    @cached_property
    def _anywhere(self) -> Region:
        """The region, as one that starts in each unfrozen state."""
        arena = replace(self.arena, starts=int(np.count_nonzero(~self.arena.frozen)))
        arena.share_indices(self.arena)
        return replace(self.stopping.region, arena=arena)

    @cached_property
    def plan(self) -> Sequel:
        """The sequel that cares for no term."""
        part = self._given
        if part is None:
            tail = self.stopping.tail(self.stopping.chain(self.stopping.region.states, exact=False))
            nothing = np.zeros(0, dtype=np.int64)
            values = tuple(None if own is None else Values(nothing) for own in tail.values)
            part = Part(Table(nothing, values, {}, nothing), tail)
        return self._sequel(part, [ZERO] * len(self.arena.objectives), Values.zeros(self.arena.size))

    def best(self, direction: Sequence[Rational], tolerance: Rational) -> Sequel:
        """For the terms without a deadline, weighted by the direction."""
        weights = [ZERO if term in self.arena.deadlines else weight for term, weight in enumerate(direction)]
        total = sum(weights)
        if not total or not self.stopping.region.live[0]:
            return self.plan
        key = tuple(weight / total for weight in weights)
        if key not in self._known or self._known[key][0] > tolerance:
            self._known[key] = tolerance, self._solved(key, tolerance)
        found = self._known[key][1]
        potential = found.potential.numerators.astype(object) * total.numerator
        return replace(found, potential=Values(potential, found.potential.denominator * total.denominator))

    def _solved(self, direction: Sequence[Rational], tolerance: Rational) -> Sequel:
        everywhere = Everywhere(self._anywhere, direction)
        try:
            found = everywhere.within(float(tolerance) / 4) if tolerance > 1e-20 else None
            found = found or everywhere.exactly()
        except Unbounded:
            raise NeedsCounters from None
        assert found.policy is not None
        stopped = self.stopping.stopped(found.policy, exact=False)
        halvings = max(math.ceil(max(stopped.gaps) / (tolerance / 8 or _EXACT_LOSS)).bit_length(), 10)
        losses = [gap / 2**halvings for gap in stopped.gaps]
        return self._sequel(self.stopping.part(mpq(1), stopped, halvings), losses, found.high)

    def _sequel(self, part: Part, losses: Sequence[Rational], potential: Values) -> Sequel:
        table, tail, values = part.prefix, part.tail, list[Values | None]()
        assert isinstance(table, Table)
        entries = np.flatnonzero(tail.modes == 0)
        position = np.zeros(self.arena.size, dtype=np.int64)
        position[tail.states[entries]] = len(table.choices) + entries
        position[self.arena.owner[table.choices]] = np.arange(len(table.choices))
        for term, (own, later) in enumerate(zip(table.values, tail.values, strict=True)):
            if own is None or later is None or term in self.arena.deadlines:
                values.append(None)
            else:
                values.append(own.followed_by(later).take(position))
        return Sequel(part, values, losses, potential)
