"""The tails of a region's witnesses: its plan, with ranks, values and distances."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import Array, Rational, dot
from smtmdp.base.values import Values
from smtmdp.core.certificate.proofs import Leg, Tail
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.chain import Chain
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.analysis.walk import SMALL, Walk

_WHOLE = 200  # Up to this many states, what the plan gains in a target is counted even after it has settled.


@dataclass(frozen=True, eq=False)
class ValuedChain:
    """A part of the plan's chain. Its values count what it gains until it settles, exactly or else quickly."""

    region: Region
    chain: Chain
    exact: bool

    @staticmethod
    def entered_at(region: Region, states: Array, exact: bool) -> "ValuedChain":
        return ValuedChain(region, region.chain.entered_at(states), exact or region.arena.size <= _WHOLE)

    @cached_property
    def _unsettled(self) -> tuple[Array, Walk]:
        nodes = (self.region.live & ~self.region.settled)[self.chain.states]
        return nodes, self.chain.walk_within(nodes)

    @cached_property
    def values(self) -> tuple[Values, ...]:
        return tuple(map(self._values, range(len(self.region.arena.objectives))))

    def _values(self, term: int) -> Values:
        arena, chain = self.region.arena, self.chain
        if arena.size <= _WHOLE and not arena.objectives[term].is_reward:
            nodes = chain.reaching(flows.gaining(arena, [term])[chain.choices])
            walk = chain.walk_within(nodes)
        else:
            nodes, walk = self._unsettled
        values = walk.exact_values(term) if self.exact or walk.size <= SMALL else self._quick_values(walk, term)
        return values.placed(np.flatnonzero(nodes), len(nodes))

    def _quick_values(self, walk: Walk, term: int) -> Values:
        obvious = walk.obvious_values(term)
        if obvious is not None:
            return obvious
        if not self.region.arena.objectives[term].is_cost:
            return Values.zeros(walk.size)
        try:
            with np.errstate(all="ignore"):
                return walk.lower_values(term)
        except (Misled, OverflowError):
            return walk.crude_costs(term)

    @cached_property
    def entry(self) -> Array:
        """Each state's node in the start mode, or -1."""
        entry, first = np.full(self.region.arena.size, -1), np.flatnonzero(self.chain.modes == 0)
        entry[self.chain.states[first]] = first
        return entry

    def gained(self, handover: Array) -> list[Rational]:
        """What the tail makes of the mass that is handed over in each state."""
        states = np.flatnonzero(handover)
        return [dot(handover[states], values.take(self.entry[states]).rationals()) for values in self.values]

    def tail(self, finite: tuple[int, ...]) -> Tail:
        """Of the costs, only the `finite` ones get values."""
        arena, chain = self.region.arena, self.chain
        own, following = chain.modes[chain.sources], chain.modes[chain.targets]
        switching = following != np.where(np.isin(own, [leg.mode for leg in chain.legs]), own, 0)
        edges = zip(chain.sources[switching].tolist(), chain.states[chain.targets[switching]].tolist(), strict=True)
        switches = dict(zip(edges, following[switching].tolist(), strict=True))
        busy = np.asarray(arena.unpaid[list(finite)].any(axis=0))[chain.states]
        for values in self.values:
            busy |= values.numerators > 0
        drains = [chain.distances_out_of(nodes) for nodes in (busy, *arena.owed[:, chain.states])]
        return Tail(
            *(chain.states, chain.modes, chain.choices, switches, chain.ranks()),
            values=without_open_costs(self.region, finite, self.values),
            distances=drains[0],
            promises=tuple(drains[1:]),
            legs=tuple(_patient_enough(chain, leg, drains) for leg in chain.legs),
        )


@dataclass(frozen=True, eq=False)
class KnownChain(ValuedChain):
    """A chain whose values are those of its states."""

    known: tuple[Values, ...] = ()

    @cached_property
    def values(self) -> tuple[Values, ...]:
        return tuple(own.take(self.chain.states) for own in self.known)


def _patient_enough(chain: Chain, leg: Leg, drains: list[Array]) -> Leg:
    """A leg that has a way to go must not run out before its distances do."""
    if leg.patience is None or leg.mode == chain.dwelling:
        return leg
    farthest = max(int(distances[chain.modes == leg.mode].max()) for distances in drains)
    return replace(leg, patience=max(leg.patience, mpq(farthest + 1)))


def without_open_costs(region: Region, finite: tuple[int, ...], entries: tuple[Rational, ...]) -> tuple[Rational, ...]:
    """One entry per term, but None for the costs that the search ignores."""
    pairs = enumerate(zip(region.arena.objectives, entries, strict=True))
    return tuple(None if objective.is_cost and term not in finite else entry for term, (objective, entry) in pairs)
