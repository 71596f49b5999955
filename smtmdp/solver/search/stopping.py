"""From a prefix to a witness: the simplest stopping rule that makes it safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, dot, vector
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import COUNTER, NEVER, QUOTA, Flow, Part, Rank, Sparse, Table, Tail, Witness
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.chain import Chain
from smtmdp.solver.analysis.graphs import distances
from smtmdp.solver.analysis.ranks import ODD, BadCycle, rank_graph
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.spread import spread_flow
from smtmdp.solver.analysis.tails import ValuedChain, without_open_costs
from smtmdp.solver.engine import Blend, Policy

_HALVINGS = 10  # A counter runs out with probability 2^-10 at most, even if the goal could spare more.
_LEAST_WEIGHT = 200  # halvings of the weight of a part that circles
_MOST_HALVINGS = 10**6


@dataclass(frozen=True, eq=False)
class Found:
    """A witness, and the payoff that it proves."""

    witness: Witness
    payoff: Sequence[Rational]


@dataclass(frozen=True, eq=False)
class Stopped:
    """A policy before a tail. If it has no `ranks`, it needs a counter, and loses up to `gaps` when that runs out."""

    policy: Policy
    chain: ValuedChain
    ranks: dict[int, Rank] | None
    gaps: list[Rational]


class Stopping:
    """Makes the prefixes of one region safe. The costs in `finite` are the ones that count."""

    def __init__(self, region: Region, finite: tuple[int, ...], sharing: bool) -> None:
        self.region, self.arena, self.finite, self.sharing = region, region.arena, finite, sharing
        self._shared: dict[bool, ValuedChain] = {}
        self._tails: dict[ValuedChain, Tail] = {}

    def chain(self, entries: Array, exact: bool) -> ValuedChain:
        """The plan, at least from the states of a mask on."""
        if not self.sharing:
            return ValuedChain.entered_at(self.region, entries, exact)
        if exact not in self._shared:
            self._shared[exact] = ValuedChain.entered_at(self.region, self.region.states, exact)
        return self._shared[exact]

    def tail(self, chain: ValuedChain) -> Tail:
        if chain not in self._tails:
            self._tails[chain] = chain.tail(self.finite)
        return self._tails[chain]

    def chain_of(self, tail: Tail) -> Chain:
        return next(valued.chain for valued, own in self._tails.items() if own is tail)

    def make_safe(self, goal: Goal, prefix: Blend | Sparse) -> Found | None:
        if isinstance(prefix, Sparse):
            return self._safe_flow(goal, flows.trim(self.arena, prefix))
        return self._safe_blend(goal, prefix, exact=False) or self._safe_blend(goal, prefix, exact=True)

    def ranks(self, choices: Array) -> dict[int, Rank] | None:
        """Ranks showing that a path may stay with these choices for ever, if it may."""
        arena, edges = self.arena, self.arena.edges(choices)
        edges = edges[mask_of(arena.owner[choices], arena.size)[arena.successor[edges]]]
        try:
            return rank_graph(arena.source[edges], arena.successor[edges], arena.priority, ODD)
        except BadCycle:
            return None

    def _safe_blend(self, goal: Goal, blend: Blend, exact: bool) -> Found | None:
        stopped, weights = [self.stopped(policy, exact) for policy in blend.policies], list(blend.weights)
        best = [dot(weights, column) for column in zip(*(policy.payoff for policy in blend.policies), strict=True)]
        circling: tuple[Part, ...] = ()
        if len(blend.circulation.at):
            found = self._circling(goal, best, blend.circulation, exact)
            if found is None:
                return None
            circling, best = found.witness.parts, list(found.payoff)
            weights = [weight * (1 - circling[0].weight) for weight in weights]
        gaps = [dot(weights, column) for column in zip(*(own.gaps for own in stopped), strict=True)]
        halvings = _HALVINGS
        for row in goal:
            spare, at_stake = dot(row.weights, best) - row.bound, dot(row.weights, gaps)
            if not row.holds(best) or (at_stake and not spare):
                return None
            if at_stake:
                halvings = max(halvings, math.floor(at_stake / spare).bit_length())
        if halvings > _MOST_HALVINGS:
            return None
        parts = tuple(self.part(weight, own, halvings) for weight, own in zip(weights, stopped, strict=True))
        payoff = [value - gap / 2**halvings for value, gap in zip(best, gaps, strict=True)]
        return Found(Witness(parts + circling), payoff)

    def spread(self, cover: Array, exact: bool) -> Found:
        """A quota that hands over in all states of a mask, whatever that does to the payoff."""
        return self.valued_quota(spread_flow(self.region, cover), exact)

    def valued_quota(self, measure: Sparse, exact: bool) -> Found:
        handover = flows.handover(self.arena, measure)
        chain = self.chain(handover.astype(bool), exact)
        payoff = flows.payoff_of(self.arena, measure) + chain.gained(handover)
        return Found(Witness((Part(Flow(QUOTA, measure), self.tail(chain)),)), payoff.tolist())

    def _circling(self, goal: Goal, others: Sequence[Rational], circulation: Sparse, exact: bool) -> Found | None:
        """A part that makes the whole circulation, with as much weight as the goal can spare from the `others`.

        The payoff is that of all together.
        """
        spread = self.spread(flows.support(self.arena, circulation), exact)
        part, own = spread.witness.parts[0], vector(spread.payoff)
        assert isinstance(part.prefix, Flow)
        whole = vector(others) + flows.gained(self.arena, circulation)
        for halvings in range(1, _LEAST_WEIGHT):
            weight = mpq(1, 2**halvings)
            payoff = (whole + weight * (own - vector(others))).tolist()
            if all(goal[i]._replace(strict=True).holds(payoff) for i in self.region.open_rows(goal)):
                prefix = Flow(QUOTA, flows.mixture([(ONE, part.prefix.measure), (1 / weight, circulation)]))
                return Found(Witness((Part(prefix, part.tail, weight),)), payoff)
        return None

    def stopped(self, policy: Policy, exact: bool) -> Stopped:
        walk = policy.walk
        ranks, entries = self.ranks(walk.choice), mask_of(walk.ends if walk.size else flows.START, self.arena.size)
        if ranks is not None:
            return Stopped(policy, self.chain(entries, exact), ranks, [ZERO] * len(policy.values))
        entries[walk.states] = True
        chain = self.chain(entries, exact)
        later = (values.take(chain.entry[walk.states]) for values in chain.values)
        return Stopped(policy, chain, None, list(map(_most_above, policy.values, later)))

    def part(self, weight: Rational, stopped: Stopped, halvings: int) -> Part:
        walk, values = stopped.policy.walk, without_open_costs(self.region, self.finite, stopped.policy.values)
        if stopped.ranks is not None:
            table = Table(walk.choice, values, stopped.ranks, walk.distances)
        else:
            steps = walk.steps_bound()
            period = math.ceil(2 * mpq(steps.largest) / steps.denominator)
            table = Table(walk.choice, values, bound=mpq(halvings * period), steps=steps)
        return Part(table, self.tail(stopped.chain), weight)

    def _safe_flow(self, goal: Goal, measure: Sparse) -> Found | None:
        """The measure with the first of `never`, `counter` and `quota` that works, if one does."""
        handover, plays = flows.handover(self.arena, measure), flows.support(self.arena, measure)
        stops = handover.astype(bool)
        never = self.unstopped(measure, stops)
        chain = self.chain(stops if never else stops | plays, exact=True)
        payoff = (flows.payoff_of(self.arena, measure) + chain.gained(handover)).tolist()
        if not flows.meets(goal, payoff):
            return None
        steps, prefix = sum(measure.values.tolist(), ZERO), never
        bound = None if never or self.arena.has_rewards else self._counter_bound(goal, payoff, steps)
        if bound is not None:
            prefix = Flow(COUNTER, measure, bound=bound)
            payoff = [max(value - steps / bound, start) for value, start in zip(payoff, self.arena.start, strict=True)]
        elif prefix is None and stops[plays].all():
            prefix = Flow(QUOTA, measure)
        return None if prefix is None else Found(Witness((Part(prefix, self.tail(chain)),)), payoff)

    def unstopped(self, measure: Sparse, stops: Array) -> Flow | None:
        """The measure under the rule `never`, if that is safe."""
        arena, ranks = self.arena, self.ranks(measure.at)
        if ranks is None:
            return None
        if not arena.has_rewards:
            return Flow(NEVER, measure, ranks)
        edges = arena.edges(measure.at)
        distance = distances(arena.size, arena.successor[edges], arena.source[edges], np.flatnonzero(stops))
        if (distance[arena.owner[measure.at]] < 0).any():
            return None
        return Flow(NEVER, measure, ranks, np.where(distance < 0, 0, distance))

    def _counter_bound(self, goal: Goal, payoff: Sequence[Rational], steps: Rational) -> Rational | None:
        """The least B for which every row can spare steps / B per target."""
        bound = 1
        for row in (row for row in goal if not row.holds(self.arena.start)):
            spare = dot(row.weights, payoff) - row.bound
            if spare <= 0:
                return None
            least = sum(row.weights) * steps / spare
            bound = max(bound, math.floor(least) + 1 if row.strict else math.ceil(least))
        return mpq(bound)

    def quota(self, measure: Sparse, also: Array) -> Part:
        """A measure that hands over wherever it plays, with a tail that starts in the mask `also` too."""
        entries = flows.handover(self.arena, measure).astype(bool) | also
        return Part(Flow(QUOTA, measure), self.tail(self.chain(entries, exact=True)))


def _most_above(values: Values, others: Values) -> Rational:
    if not others.numerators.any():
        return max(values[int(values.numerators.argmax())], ZERO)
    return max((values.rationals() - others.rationals()).max(), ZERO)
