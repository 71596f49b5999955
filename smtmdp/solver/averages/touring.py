"""From witnesses on priced regions to witnesses with averages: how long the cruises must last."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gmpy2 import mpq

from smtmdp.base.rationals import ZERO, Array, Rational, dot
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import Part, Table, Tail, Witness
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

    def part(self, part: Part, chain: CruisingChain, patience: int) -> Part:
        """A part on the priced region as one with averages, whose cruise lasts so many steps."""
        prefix = part.prefix
        if isinstance(prefix, Table):
            states = self.doors.region.arena.owner[prefix.choices]
            prefix = replace(prefix, values=self._values(prefix.values, states, chain, patience))
        return replace(part, prefix=prefix, tail=self.tail(part.tail, chain, patience))

    def tail(self, tail: Tail, chain: CruisingChain, patience: int) -> Tail:
        legs = (replace(leg, patience=mpq(patience)) if leg.mode == chain.chain.dwelling else leg for leg in tail.legs)
        values = self._values(tail.values, tail.states, chain, patience)
        return replace(tail, values=values, legs=tuple(legs), biases=chain.biases)

    def _values(
        self, priced: Sequence[Values | None], states: Array, chain: CruisingChain, patience: int
    ) -> tuple[Values | None, ...]:
        """Frozen states are worth their averages, the others lose their offset, and all lose what the rounds cost."""
        values = list(priced)
        for term, averages in self.cruise.averages.items():
            own, loss = priced[term], chain.falls[term] / patience
            assert own is not None
            kept = Values.of(averages.rationals() - loss) if loss else averages
            values[term] = own.plus(self.doors.by_state(kept, -self.priced.offsets[term] - loss, states))
        return tuple(values)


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
    witness = Witness(tuple(touring.part(part, chain, patience) for touring, part, chain in parts))
    return Found(witness, [best[term] - falls[term] / patience for term in terms])
