"""Columns under averages: a cruise, and a best prefix for what that makes the end components worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot, zeros
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Row
from smtmdp.core.certificate.proofs import EMPTY, BoundStep, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.cruises import BestCruise, Components, Cruise
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.averages.priced import Doors, offset_for, power_of_two_above
from smtmdp.solver.engine import Best, Engine
from smtmdp.solver.sparse.master import Pool


@dataclass(frozen=True, eq=False)
class Column:
    """The payoff if a cruise could go on for ever, or that of a ray. Only an exact one has its prefix, as `best`."""

    payoff: list[Rational]
    cruise: Cruise | None = None
    best: Best | None = None
    is_ray: bool = False


class Pricing:
    def __init__(self, region: Region, engine: Engine) -> None:
        self.region, self.arena, self.engine, self.doors = region, region.arena, engine, Doors(region, engine)
        self.components, self.terms = self.doors.components, len(region.arena.objectives)
        self._exact: dict[tuple[Rational, ...], BestCruise] = {}

    def exact_cruise(self, direction: Sequence[Rational], known: Cruise | None = None) -> BestCruise:
        key = tuple(direction[term] for term in self.arena.averages)
        if key not in self._exact:
            found = self.engine.find_cruise(self.components, direction, known)
            assert found is not None
            self._exact[key] = found
        return self._exact[key]

    def column(self, cruise: Cruise, direction: Sequence[Rational], tolerance: float = 0.0) -> Column:
        """With a best prefix in a direction in which no cycle gains, or with one within a `tolerance`."""
        priced = self.doors.priced(cruise.averages)
        if tolerance:
            scale = max(dot(direction, priced.offsets), ONE)
            payoff = priced.engine.estimate(priced.region, (), direction, tolerance / scale)
            if payoff is not None:
                return Column(priced.lowered(payoff), cruise)
        best = priced.engine.maximise(priced.region, (), direction)
        return Column(priced.lowered(best.payoff), cruise, None if tolerance else best)

    def add_ray(self, pool: Pool[Column], direction: Sequence[Rational], tolerance: float = 0.0) -> bool:
        """Put a circulation to work that gains in a direction, if there is one. It is a cruise by the gains."""
        arena = self.arena
        if not any(direction[term] for term in self._earning_terms):
            return False
        found = self.engine.find_cruise(self._cycles, direction, None)
        assert found is not None
        gaining = found.ceiling.numerators > 0
        if not gaining.any():
            return False
        if not pool.working:  # A ray needs a column to be added to.
            on_averages = [ONE * (term in arena.averages) for term in range(self.terms)]
            best = self.engine.find_cruise(self.components, on_averages, None, tolerance)
            pool.add(self.column((best or self.exact_cruise(on_averages)).cruise, on_averages, tolerance))
        circulation = found.cruise.frequencies.scaled(np.where(np.cumsum(gaining) * gaining == 1, ONE, ZERO))
        gained = flows.gained(arena, circulation).tolist()
        pool.add(Column(gained, best=Best(gained, lambda: circulation), is_ray=True))
        return True

    @cached_property
    def _earning_terms(self) -> list[int]:
        """The total rewards that can be earned again and again."""
        arena = self.arena
        rewards = [term for term, own in enumerate(arena.objectives) if own.is_reward and not own.complemented]
        totals = [term for term in rewards if term not in arena.averages]
        return [term for term in totals if flows.gaining(arena, [term])[self._inner].any()]

    @cached_property
    def _inner(self) -> Array:
        return end_components(self.arena, self.region.live_choices).choices

    @cached_property
    def _cycles(self) -> Components:
        gaining = np.flatnonzero(self.arena.gains[np.unique(self.arena.gain[self._inner])].astype(bool).any(axis=0))
        return Components(self.arena, self._inner, self.arena.gains, gaining.tolist())

    def bound_step(
        self, best: BestCruise, multipliers: Sequence[Rational], row: Row, tight: bool = False
    ) -> BoundStep | None:
        """A step with these multipliers that refutes `row`, their weighted sum, if the ceilings allow for that.

        The ceilings stand in for the first average. Its offset makes the bound a power of two, which keeps the
        numbers short.
        """
        arena, count, first = self.arena, self.components.count, self.arena.averages[0]
        direction = [ZERO if term in arena.averages else weight for term, weight in enumerate(row.weights)]
        direction[first] = ONE
        to_gain = row.bound - dot(direction, arena.start)
        offset = power_of_two_above(to_gain + offset_for(best.ceiling)) - to_gain
        worth = dict.fromkeys(arena.averages, Values.zeros(count)) | {first: best.ceiling}
        priced = self.doors.priced(worth, {first: offset})
        raised = Row(tuple(direction), row.bound + offset, row.strict)
        found = priced.engine.find_prefix(priced.region, (raised,), tight)
        if not isinstance(found, BoundStep):
            return None
        return self.with_ceilings(multipliers, found.surplus.times(1 / found.multipliers[0]), best, offset)

    def with_ceilings(
        self, multipliers: Sequence[Rational], surplus: Values, best: BestCruise, offset: Rational
    ) -> BoundStep:
        """The step for a surplus on the region in which freezing earns the ceilings and an offset."""
        size, states = self.arena.size, np.flatnonzero(self.region.states)
        added = self.doors.by_state(best.ceiling, -offset, states).placed(states, size)
        return BoundStep(tuple(multipliers), surplus.plus(added), best.bias.placed(self.components.states, size))

    def exact_step(self, multipliers: Sequence[Rational], direction: Sequence[Rational], top: Rational) -> BoundStep:
        """The step that shows that no payoff is worth more than `top` in a direction, which some column is."""
        step = self.bound_step(self.exact_cruise(direction), multipliers, Row(tuple(direction), top, True), tight=True)
        if step is None:
            raise InternalError("a prefix beats the best column")
        return step

    def masses(self, measure: Sparse) -> Array:
        """What a prefix hands over in each component."""
        handover, masses = flows.handover(self.arena, measure), zeros(self.components.count)
        np.add.at(masses, self.components.label, handover[self.components.states])
        return masses

    def frequencies(self, parts: Sequence[tuple[Rational, Column]]) -> Sparse:
        """Those of a mixture of exact columns."""
        each = [
            (weight, column.cruise.frequencies.scaled(self.masses(column.best.measure())))
            for weight, column in parts
            if column.cruise and column.best
        ]
        return flows.mixture(each) if each else EMPTY


def measure_of(parts: Sequence[tuple[Rational, Column]]) -> Sparse:
    """The prefix of a mixture of exact columns."""
    return flows.mixture((weight, column.best.measure()) for weight, column in parts if column.best)
