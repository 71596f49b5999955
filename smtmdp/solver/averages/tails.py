"""Tails with values for the averages: a plan as it is, or with a cruise as the first leg of its rounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ZERO, Array, Rational, dot
from smtmdp.base.values import Values, narrowed
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.core.model.transitions import intern, mask_of
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.chain import Chain
from smtmdp.solver.analysis.cruises import Cruise
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.ranks import on_odd_cycles
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.renewal import Renewal, find_anchors
from smtmdp.solver.analysis.rounds import Stretch
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.averages.priced import power_of_two_above


class PlainTail:
    """A region's plan from the states of a mask. Its averages are `exact`, or else just the least rates."""

    def __init__(self, region: Region, entries: Array, finite: tuple[int, ...], exact: bool) -> None:
        arena, chain = region.arena, region.chain.entered_at(entries)
        if exact and chain.timed.any():
            chain = chain.spelled_out().entered_at(entries)
        self.arena, self.valued = arena, ValuedChain(region, chain, exact=True)
        values, biases, size = list(self.valued.values), {}, len(chain.states)
        if exact:
            anchors = find_anchors(arena, chain.choices, chain.sources, chain.targets)[0]
            renewal = Renewal(arena, chain.choices, chain.targets, anchors)
        for term in arena.averages:
            rates = arena.rates[arena.gain[chain.choices], term]
            if exact:
                values[term], biases[term] = renewal.from_each_node(rates)
            else:
                values[term] = Values(np.ones(size, dtype=np.int64)).times(region.worst[term])
        tail = self.valued.tail((*finite, *arena.averages))
        kept = tuple(None if old is None else new for old, new in zip(tail.values, values, strict=True))
        self.values, self.tail = values, replace(tail, values=kept, biases=biases)

    def payoff(self, measure: Sparse, only: Array | None = None) -> list[Rational]:
        """That of a prefix before this tail. What it hands over counts `only` in the states of a mask."""
        handover = flows.handover(self.arena, measure)
        states = np.flatnonzero(handover.astype(bool) if only is None else handover.astype(bool) & only)
        later = [dot(handover[states], values.take(self.valued.entry[states]).rationals()) for values in self.values]
        return (flows.payoff_of(self.arena, measure) + later).tolist()


def cruising_plan(region: Region, cruise: Cruise, patience: int = 1) -> Plan:
    """Where the cruise satisfies parity and keeps the promises, it goes on for ever. Elsewhere it begins each round."""
    arena, components = region.arena, cruise.components
    _, sources, targets = components.rows.chain(cruise.policy)
    unsafe = on_odd_cycles(sources, targets, arena.priority[components.states])
    in_rounds = mask_of(components.label[unsafe], components.count)
    for owed in arena.owed[:, components.states]:
        if owed.any():
            in_rounds |= ~mask_of(components.label[cruise.recurrent & ~owed], components.count)
    choice = np.full(arena.size, -1)
    choice[components.states] = components.rows.choice[cruise.policy]
    plan = region.plan.but_in(mask_of(components.states[~in_rounds[components.label]], arena.size), Plan(choice))
    if plan.rounds is None or not in_rounds.any():
        return replace(plan, rounds=None)
    first = Stretch(choice, np.zeros(arena.size, dtype=bool), patience, dwells=True)
    return replace(plan, rounds=replace(plan.rounds, legs=(first, *plan.rounds.legs)))


@dataclass(frozen=True, eq=False)
class CruisingChain:
    """Part of the chain of a `cruising_plan`, with biases that prove the cruise's averages but for a loss."""

    chain: Chain
    cruise: Cruise

    @cached_property
    def _node(self) -> Array:
        """The cruise's node behind each of the chain's, or -1."""
        return self.cruise.components.node[self.chain.states]

    @cached_property
    def _away(self) -> Array:
        """The mask of the nodes on the part of a round that is not the cruise."""
        chain, label = self.chain, np.append(self.cruise.components.label, -1)[self._node]
        cruising = mask_of(chain.sources[chain.modes[chain.targets] == chain.dwelling], len(label))
        return np.isin(label, label[cruising]) & ~cruising

    @cached_property
    def _eighths(self) -> Array:
        """For the nodes that are away, whole numbers that fall by 8 with each step in expectation.

        They do not rise when a leg gives up.
        """
        steps = self.chain.walk_within(self._away).steps_bound()
        eighths = -(-9 * steps.numerators.astype(object) // steps.denominator)
        timed = self.chain.timed[self._away]
        return eighths + np.where(timed, eighths[~timed].max(initial=0), 0)

    @cached_property
    def biases(self) -> Mapping[int, Values]:
        return {term: self._bias(term) for term in self.cruise.averages}

    def _bias(self, term: int) -> Values:
        """The cruise's own, if the rounds do as well by it. Else each step away is charged the most it can miss."""
        chain, frozen, away = self.chain, np.flatnonzero(self._node >= 0), np.flatnonzero(self._away)
        own = self.cruise.biases[term].take(self._node[frozen]).placed(frozen, len(chain.states))
        if not len(away):
            return own
        components, arena = self.cruise.components, self.cruise.components.arena
        averages = self.cruise.averages[term].take(components.label[self._node[away]])
        choices, position = intern(chain.choices[away])
        earned = components.rows.advantages(
            components.rates[:, term], self.cruise.biases[term], np.searchsorted(components.rows.choice, choices)
        )
        if (earned.take(position).plus(averages.times(-1)).numerators >= 0).all():
            return own
        rates = Values.of(components.rates[:, term]).take(arena.gain[chain.choices[away]])
        missed = averages.plus(rates.times(-1))
        most = max(missed[int(missed.numerators.argmax())], ZERO)
        unit = power_of_two_above(most) / 2**8
        least = own.take(np.flatnonzero(~self._away & (self._node >= 0))).numerators.min(keepdims=True)
        charged = Values(narrowed(self._eighths)).times(-math.ceil(most / unit) * unit / 8)
        kept = Values(np.where(self._away, least, own.numerators), own.denominator)
        return kept.plus(charged.placed(away, len(chain.states)))

    @cached_property
    def falls(self) -> Mapping[int, Rational]:
        """For each average, the most that its bias falls when the cruise's leg ends."""
        chain, found = self.chain, {}
        edges = chain.modes[chain.sources] == chain.dwelling
        for term, bias in self.biases.items():
            fall = bias.numerators[chain.targets[edges]] - bias.numerators[chain.late[edges]]
            found[term] = mpq(max([0, *fall.tolist()])) / bias.denominator
        return found
