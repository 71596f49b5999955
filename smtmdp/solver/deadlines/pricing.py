"""The best opening in a direction, and a bound on what any can get: by the graph, in floats, or in whole numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from smtmdp.base import work
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot
from smtmdp.base.values import Values
from smtmdp.core.certificate.proofs import Opening, Part
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.deadlines.floats import BEST, WORST, Floats
from smtmdp.solver.deadlines.sequels import Sequel, Sequels
from smtmdp.solver.deadlines.stage import Stage, Stream, safe_choices, stream_of
from smtmdp.solver.deadlines.sweeping import Swept
from smtmdp.solver.deadlines.whole import WholeNumbers
from smtmdp.solver.search.arenas import NeedsCounters

BY_GRAPH = ONE  # the tolerance which tells a checker that only 0 and 1 matter
_PROBE = 5_000_000  # edges times steps that are much work in exact numbers, and none in floats
_CHANGING = 2000  # steps, past which a sweep may well leap instead


@dataclass(frozen=True, eq=False)
class Column:
    """A part, and what it gets at least. A cost that does not count has 0."""

    payoff: Sequence[Rational]
    part: Part
    is_ray = False

    def with_tolerance(self, weight: Rational, tolerance: Rational) -> Part:
        assert self.part.opening is not None
        return replace(self.part, weight=weight, opening=replace(self.part.opening, tolerance=tolerance))


@dataclass(frozen=True, eq=False)
class Priced:
    """With the `potential`, passes show that no strategy gets more than `high` in the direction."""

    column: Column
    high: Rational
    potential: Values
    width: Rational  # what the column gets less than that
    by_graph: bool = False


class Pricing:
    """Unless it is `listing`, there is one term, and the opening just says that it plays the best choices."""

    def __init__(self, region: Region, sequels: Sequels, listing: bool) -> None:
        self.arena, self.stage = region.arena, Stage(region.arena, region.allowed)
        self.sequels, self.listing, self.terms = sequels, listing, range(len(self.arena.objectives))
        if (region.states[: self.stage.size] & ~self.stage.moving).any():
            raise NeedsCounters
        self._known: dict[tuple[Rational, ...], Priced] = {}

    @property
    def is_probability(self) -> bool:
        return len(self.terms) == 1 and not self.arena.has_rewards

    def known(self, direction: Sequence[Rational]) -> Priced | None:
        """The closest that has been found so far."""
        return self._known.get(tuple(direction))

    def in_floats(self, direction: Sequence[Rational], tolerance: Rational) -> Priced | None:
        """As close as floats can get, but they need not try harder than the tolerance."""
        sequel = self.sequels.best(direction, tolerance)
        try:
            swept = Floats(self.stage, self._streams(direction, sequel), tolerance).sweep()
        except OverflowError:
            return None
        return self._priced(direction, sequel, swept)

    def in_whole_numbers(self, direction: Sequence[Rational], tolerance: Rational) -> Priced:
        if not tolerance and self.is_probability and self.by_graph().width == 0:
            return self.by_graph()
        sequel = self.sequels.best(direction, tolerance)
        streams = self._streams(direction, sequel)
        if not tolerance:
            foresee(self.stage, streams[0])
        return self._priced(direction, sequel, WholeNumbers(self.stage, streams, tolerance).sweep())

    def by_graph(self) -> Priced:
        """For one probability: 0 or 1, or else one path's probability away from both."""
        known = self.known([ONE])
        if known is None or not known.by_graph:
            swept = possible_values(self.stage, self._streams([ONE], self.sequels.plan))
            known = self._known[(ONE,)] = replace(self._priced([ONE], self.sequels.plan, swept), by_graph=True)
        return known

    def _streams(self, direction: Sequence[Rational], sequel: Sequel) -> list[Stream]:
        streams = [stream_of(self.stage, direction, sequel.potential if sequel.potential.numerators.any() else None)]
        for term in self.terms if self.listing else ():
            streams.append(stream_of(self.stage, [ONE * (term == other) for other in self.terms], sequel.values[term]))
        return streams

    def _priced(self, direction: Sequence[Rational], sequel: Sequel, swept: Swept) -> Priced:
        payoff, opening = [swept.low[0][0] / sum(direction)], Opening()
        if self.listing:
            payoff = [low[0] - loss for low, loss in zip(swept.low[1:], sequel.losses, strict=True)]
            opening = Opening(ZERO, *self._completed(swept, sequel.part))
        high = swept.high[0][0]
        column = Column(payoff, replace(sequel.part, opening=opening))
        priced, known = Priced(column, high, sequel.potential, high - dot(direction, payoff)), self.known(direction)
        if known is None or priced.width < known.width:
            self._known[tuple(direction)] = priced
        return priced

    def _completed(self, swept: Swept, part: Part) -> tuple[Array, Array]:
        """The entries, and those for the states whose first safe choice is not allowed."""
        stage, arena = self.stage, self.arena
        domain = mask_of(part.tail.states[part.tail.modes == 0], arena.size) & ~arena.frozen
        safe = np.flatnonzero(safe_choices(arena, domain))
        firsts = stage.choices[stage.first_option[:-1][stage.moving]]
        firsts = np.setdiff1d(firsts, safe[np.diff(arena.owner[safe], prepend=-1) > 0], assume_unique=True)
        last = swept.until == arena.horizon
        firsts = firsts[~np.isin(arena.owner[firsts], arena.owner[swept.choices[last]])]
        choices = np.append(swept.choices[~last], np.sort(np.append(swept.choices[last], firsts)))
        return choices, np.append(swept.until, np.full(len(firsts), arena.horizon))


def possible_values(stage: Stage, streams: Sequence[Stream]) -> Swept:
    """For a probability: bounds that say in each start whether it is 0, 1 or between, and a table for start 0."""
    surely = Floats(stage, streams, ZERO, WORST).sweep()
    low = high = surely.low[0]
    if (low == streams[0].most).all():
        return surely
    possibly = Floats(stage, streams, ZERO, BEST).sweep()
    high, steps = possibly.high[0], streams[0].payments[0].deadline
    path = mpq(1, 2) ** (steps * int(1 // stage.arena.table.min()).bit_length())
    margin = np.where(low == high, ZERO, path)
    return replace(possibly, low=[low + margin] * len(streams), high=[high - margin] * len(streams))


def foresee(stage: Stage, stream: Stream) -> None:
    """Count at once the first passes of an exact sweep, if they are much work and floats still change after them."""
    top = max(payment.deadline for payment in stream.payments) if stream.payments else 0
    edges = int(stage.first_edge[stage.first_option[stage.reach_at(top)]])
    steps = _PROBE // edges + 1
    if steps < top and edges > _PROBE // _CHANGING:
        with suppress(OverflowError):
            probe = Floats(stage, [stream], ZERO)
            for payment in stream.payments:
                probe.add(0, payment)
            if probe.advance(top, top - steps, afresh=True):
                work.on_integers(4 * steps * edges, 0)
