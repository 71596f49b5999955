"""From a prefix to a witness: the simplest stopping rule that makes it safe."""

import math
from dataclasses import replace

from gmpy2 import mpq

from smtmdp.base.rationals import ZERO, Array, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import COUNTER, EMPTY, NEVER, QUOTA, Rank, Sparse, Witness
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.ranks import ODD, BadCycle, rank_graph
from smtmdp.solver.analysis.region import Region

_ALWAYS_FLOW = 2000  # Up to this many states the tail's flow is included even if the goal does not need it.


def simplest_witness(region: Region, goal: Goal, prefix: Sparse) -> Witness | None:
    """The prefix with the first of `never`, `counter` and `quota` that works, if one does."""
    prefix = flows.trim(region.arena, prefix)
    handover, plays = flows.handover(region.arena, prefix), flows.support(region.arena, prefix)
    stops, ranks = handover.astype(bool), prefix_ranks(region, prefix)
    witness, payoff = with_tail(region, goal, prefix, handover, stops if ranks is not None else stops | plays)
    if ranks is not None:
        return replace(witness, rule=NEVER, ranks=ranks)
    if bound := _counter_bound(region, goal, payoff, sum(prefix.values.tolist(), ZERO)):
        return replace(witness, rule=COUNTER, bound=bound)
    return witness if stops[plays].all() else None


def with_tail(region: Region, goal: Goal, prefix: Sparse, handover: Array, entries: Array) -> tuple[Witness, Array]:
    """A quota witness whose tail starts in the states of the mask `entries`, and its payoff."""
    chain, payoff, flow = region.chain.entered_at(entries), flows.payoff_of(region.arena, prefix), EMPTY
    if region.arena.size <= _ALWAYS_FLOW or not flows.meets(goal, payoff):
        flow = chain.flow(handover)
        payoff = payoff + chain.gained(flow)
    return Witness(QUOTA, prefix, chain.tail(), flow), payoff


def prefix_ranks(region: Region, prefix: Sparse) -> dict[int, Rank] | None:
    """Ranks showing that a path may stay in the prefix for ever, if it may."""
    arena, edges = region.arena, region.arena.edges(prefix.at)
    try:
        return rank_graph(arena.source[edges], arena.successor[edges], arena.priority, ODD)
    except BadCycle:
        return None


def _counter_bound(region: Region, goal: Goal, payoff: Array, steps: Rational) -> Rational | None:
    """The least B for which every row can spare steps / B per target."""
    bound = 1
    for row in (goal[i] for i in flows.open_rows(region.arena, goal)):
        spare = dot(row.weights, payoff) - row.bound
        if spare <= 0:
            return None
        least = sum(row.weights) * steps / spare
        bound = max(bound, math.floor(least) + 1 if row.strict else math.ceil(least))
    return mpq(bound)
