"""Lemmas for an average: its optimum from all the starts of an arena."""

import numpy as np

from smtmdp.base.rationals import ONE, Array
from smtmdp.core.certificate.goals import Row
from smtmdp.core.certificate.proofs import BoundStep, Lemma, Refutation, Tail
from smtmdp.solver.analysis.cruises import BestCruise
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.tails import KnownChain
from smtmdp.solver.averages.priced import offset_for
from smtmdp.solver.averages.pricing import Pricing
from smtmdp.solver.averages.tails import CruisingChain, cruising_plan
from smtmdp.solver.averages.touring import Touring
from smtmdp.solver.engine import Engine
from smtmdp.solver.sparse.everywhere import Enclosure, Everywhere

_DECIDING = (1e-6, 1e-11)  # the tolerances with which a bound is tried


class AverageLemmas:
    """The best cruise prices the region. `steps` have left that, and no start is lost."""

    def __init__(self, region: Region, engine: Engine, steps: Refutation) -> None:
        self.region, self.pricing, self.steps = region, Pricing(region, engine), steps
        self.starts: Array = np.arange(region.arena.size) < region.arena.starts

    def within(self, tolerance: float | None) -> Lemma:
        """Within a tolerance, or else exact."""
        pricing = self.pricing
        best = pricing.engine.find_cruise(pricing.components, [ONE], None, tolerance / 4) if tolerance else None
        return self._lemma(best or pricing.exact_cruise([ONE]), tolerance)

    def deciding(self, row: Row) -> Lemma:
        for tolerance in _DECIDING:
            lemma, count = self.within(tolerance), self.region.arena.starts
            values, step = lemma.tail.values[0], lemma.refutation[-1]
            assert values is not None and isinstance(step, BoundStep)
            low, high = (own.take(np.arange(count)).rationals() for own in (values, step.surplus))
            if ((low > row.bound) | (high < row.bound) | (low == high)).all():
                return lemma
        return self.within(None)

    def _lemma(self, best: BestCruise, tolerance: float | None) -> Lemma:
        touring = Touring(self.pricing.doors, best.cruise, ())
        below = above = _enclosure(touring.priced.region, tolerance, offset_for(best.cruise.averages[0]))
        offset = touring.priced.offsets[0]
        if best.gap([ONE]):
            priced = self.pricing.doors.priced({0: best.ceiling})
            above, offset = _enclosure(priced.region, tolerance, priced.offsets[0]), priced.offsets[0]
        step = self.pricing.with_ceilings([ONE], above.high, best, offset)
        return Lemma(self._tail(touring, below), (*self.steps, step))

    def _tail(self, touring: Touring, found: Enclosure) -> Tail:
        plan = cruising_plan(self.region, touring.cruise).but_in(found.choice >= 0, Plan(found.choice))
        region = touring.priced.region.with_plan(plan)
        valued = KnownChain(region, region.chain.entered_at(self.starts), True, (found.low,))
        return touring.tail(valued.tail((0,)), CruisingChain(valued.chain, touring.cruise), 1)


def _enclosure(region: Region, tolerance: float | None, offset: float) -> Enclosure:
    """The offset makes the values larger, and so their relative tolerance must be smaller."""
    everywhere = Everywhere(region)
    found = everywhere.within(tolerance / 8 / float(max(offset, 1))) if tolerance else None
    return found or everywhere.exactly()
