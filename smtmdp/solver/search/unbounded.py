"""Rewards without a bound. Graphs find the cycle that earns, and a witness only has to get there now and then."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, Array, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, Sparse, Unbounded, Witness
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import distances, reachable
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.steering import steer
from smtmdp.solver.search.loop import Progress, Search
from smtmdp.solver.search.stopping import Found


class Endless(Exception):
    """A reward has no bound, so there is no closure to describe."""

    def __init__(self, term: int, proof: Unbounded) -> None:
        self.term, self.proof = term, proof


def bounded_start(search: Search, base: Goal, terms: Sequence[int]) -> Progress:
    """Steps for an achievable goal that leave a region in which these terms have bounds; or else `Endless`."""
    progress, objectives = search.start(base), search.arena.objectives
    for term in (term for term in terms if objectives[term].is_reward and not objectives[term].is_cost):
        while True:
            region = progress.region
            if region is None:
                raise InternalError("an achievable goal was refuted")
            cycle = _earning_cycle(region, base, term)
            if cycle is None:
                break
            circulation, distance = cycle
            visit = _visit(search, region, base, flows.support(region.arena, circulation))
            if isinstance(visit, Witness):
                raise Endless(term, Unbounded(visit, circulation, distance))
            progress = search.advance(progress, base, visit)
    return progress


def _earning_cycle(region: Region, base: Goal, term: int) -> tuple[Sparse, Array] | None:
    """A closed table that loses in no row of the goal, and the distance of each of its states from one that earns."""
    arena = region.arena
    losing = np.array([any(dot(row.weights, gain) < 0 for row in base) for gain in arena.gains.tolist()])
    inner = end_components(arena, region.live_choices[~losing[arena.gain[region.live_choices]]]).choices
    earning = inner[flows.gaining(arena, [term])[inner]]
    if not len(earning):
        return None
    earning = earning[[arena.frozen[arena.owner[earning]].argmax()]]  # Missing a target for good is the plainer reason.
    edges, home = arena.edges(inner), arena.owner[earning]
    distance = distances(arena.size, arena.successor[edges], arena.source[edges], home)
    chosen = steer(arena, inner, distance)
    chosen[home] = earning
    edges = arena.edges(chosen[chosen >= 0])
    visited = reachable(arena.size, arena.source[edges], arena.successor[edges], home)
    return Sparse(chosen[visited], np.full(visited.sum(), ONE)), np.where(visited, distance, 0)


def _visit(search: Search, region: Region, base: Goal, cover: Array) -> Witness | BoundStep:
    """A witness whose first part is a quota that hands over in all of `cover`, or a step that shrinks the region.

    Where the goal has room, that part may be as bad as it likes, and another witness makes up for it.
    """
    prefixes = search.prefixes(region, base)
    spread = prefixes.spread(cover)
    if flows.meets(base, spread.payoff):
        return spread.witness
    roomy = search.decide(tuple(row if row.holds(spread.payoff) else row._replace(strict=True) for row in base), False)
    if isinstance(roomy, Found):
        return _mixed(spread, roomy, base)
    return prefixes.quota(base, cover)


def _mixed(rare: Found, usual: Found, goal: Goal) -> Witness:
    """The usual witness has room in each row that the rare one misses."""
    weight = ONE / 2
    for row in (row for row in goal if not row.holds(rare.payoff)):
        poor, good = dot(row.weights, rare.payoff), dot(row.weights, usual.payoff)
        weight = min(weight, ONE / 2 ** math.floor((good - poor) / (good - row.bound)).bit_length())
    others = (replace(part, weight=part.weight * (1 - weight)) for part in usual.witness.parts)
    return Witness((replace(rare.witness.parts[0], weight=weight), *others))
