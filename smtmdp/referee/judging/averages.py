"""The long-run average of a Markov chain. Each bottom component is cut into rounds at one of its states."""

from functools import cached_property

import numpy as np

from smtmdp.base.rationals import ONE, Array, zeros
from smtmdp.referee.judging.chains import Chain
from smtmdp.referee.judging.enclosures import Enclosure, enclose

_SWEEPS = 200


class Average:
    """Of `rates` that are not negative. It is exact if each system takes the `allowed` eliminations at most."""

    def __init__(self, chain: Chain, rates: Array, allowed: float) -> None:
        self.chain, self.rates, self.allowed = chain, rates, allowed

    @cached_property
    def _marks(self) -> Array:
        """One state of each bottom component. Floats choose one that is visited often, so that rounds are short."""
        chain, inside = self.chain, np.flatnonzero(self.chain.bottom >= 0)
        probability, share = chain.product.table.astype(float)[chain.entry], (chain.bottom >= 0).astype(float)
        for _ in range(_SWEEPS):
            share = (share + np.bincount(chain.target, probability * share[chain.source], chain.size)) / 2
        ordered = inside[np.argsort(-share[inside], kind="stable")]
        return np.isin(np.arange(chain.size), ordered[np.unique(chain.bottom[ordered], return_index=True)[1]])

    def _per_round(self, gains: Array) -> Enclosure:
        chain, marks = self.chain, self._marks
        rest = enclose(chain, (chain.bottom >= 0) & ~marks, gains, zeros(chain.size), self.allowed)
        return Enclosure(*((gains + chain.expectation(own))[marks] for own in (rest.lower, rest.upper)))

    @cached_property
    def values(self) -> Enclosure:
        """In a bottom component it is what a round earns over the steps that it takes, both in expectation."""
        chain, inside = self.chain, self.chain.bottom >= 0
        earned, steps = self._per_round(self.rates), self._per_round(np.full(chain.size, ONE))
        lower, upper, marked = zeros(chain.size), zeros(chain.size), chain.bottom[self._marks]
        lower[marked], upper[marked] = earned.lower / steps.upper, earned.upper / steps.lower
        ends = Enclosure(*(np.where(inside, own[chain.bottom], zeros(chain.size)) for own in (lower, upper)))
        low = enclose(chain, ~inside, zeros(chain.size), ends.lower, self.allowed)
        high = low if ends.exact else enclose(chain, ~inside, zeros(chain.size), ends.upper, self.allowed)
        return Enclosure(low.lower, high.upper)

    def bias(self) -> Array:
        """Nearly what each state earns above its average until it comes to a mark."""
        earned, due = (
            enclose(self.chain, ~self._marks, gains, zeros(self.chain.size), self.allowed).lower
            for gains in (self.rates, self.values.lower)
        )
        return np.asarray(earned - due)
