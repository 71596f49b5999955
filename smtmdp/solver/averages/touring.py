"""From witnesses on priced regions to witnesses with averages: how long the cruises must last."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from smtmdp.base.rationals import ZERO, Array, Rational, dot, vector
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import Part, Table, Witness
from smtmdp.solver.analysis.cruises import Cruise
from smtmdp.solver.averages.priced import Doors
from smtmdp.solver.averages.tails import CruisingChain, cruising_plan
from smtmdp.solver.search.stopping import Found, Stopping


class Touring:
    """A cruise with the region that it prices. There, `stopping` makes prefixes safe with rounds of that cruise."""

    def __init__(self, doors: Doors, cruise: Cruise, finite: tuple[int, ...]) -> None:
        self.doors, self.cruise, self.priced = doors, cruise, doors.priced(cruise.averages)
        region = self.priced.region.with_plan(cruising_plan(doors.region, cruise))
        self.stopping = Stopping(region, (*finite, *cruise.averages), sharing=False)

    def chain(self, part: Part) -> CruisingChain:
        return CruisingChain(self.stopping.chain_of(part.tail), self.cruise)

    def with_averages(self, part: Part, chain: CruisingChain, patience: int) -> Part:
        """Frozen states are worth their averages, and all values lose their offset and what the rounds cost."""

        def moved(values: Sequence[Values | None], states: Array) -> tuple[Values | None, ...]:
            found = list(values)
            for term, averages in self.cruise.averages.items():
                before_freezing = Values.of(vector([-self.priced.offsets[term]]))
                loss = Values.of(vector([-chain.falls[term] / patience])).take(np.zeros(len(averages) + 1, dtype=int))
                added = averages.followed_by(before_freezing).plus(loss).take(self.doors.component_of(states))
                own = values[term]
                found[term] = added if own is None else own.plus(added)
            return tuple(found)

        tail, prefix = chain.tail(part.tail, patience), part.prefix
        if isinstance(prefix, Table):
            prefix = replace(prefix, values=moved(prefix.values, self.doors.region.arena.owner[prefix.choices]))
        return replace(part, prefix=prefix, tail=replace(tail, values=moved(tail.values, tail.states)))


@dataclass(frozen=True, eq=False)
class Share:
    """With some weight, a witness on the priced region of a touring."""

    weight: Rational
    touring: Touring
    found: Found


def in_rounds(goal: Goal, shares: Sequence[Share]) -> Found | None:
    """The mixture with the shortest cruises whose losses the goal can spare, if it can."""
    parts = [
        (share.touring, replace(part, weight=share.weight * part.weight), share.touring.chain(part))
        for share in shares
        for part in share.found.witness.parts
    ]
    payoffs = [share.touring.priced.lowered(share.found.payoff) for share in shares]
    best = [dot((share.weight for share in shares), own) for own in zip(*payoffs, strict=True)]
    terms = range(len(best))
    falls = [sum(part.weight * chain.falls.get(term, ZERO) for _, part, chain in parts) for term in terms]
    patience = 1
    for row in goal:
        spare, at_stake = dot(row.weights, best) - row.bound, dot(row.weights, falls)
        if not row.holds(best) or (at_stake and not spare):
            return None
        if at_stake:
            patience = max(patience, math.floor(at_stake / spare) + 1)
    witness = Witness(tuple(touring.with_averages(part, chain, patience) for touring, part, chain in parts))
    return Found(witness, [best[term] - falls[term] / patience for term in terms])
