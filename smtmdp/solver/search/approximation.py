"""Optima and frontiers within a precision: an estimate says where to look, and the loop proves both sides.

All goals that it poses have room, so they need no exact optimum. The answers are a little closer than asked, so that
they still are after a reader has rounded them to floats.
"""

import math

from smtmdp.base import clock
from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, ZERO, Rational, dot, power_of_ten
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.answers import Answer
from smtmdp.core.certificate.proofs import Facet, Frontier, Interval, Witness
from smtmdp.core.query.query import Query
from smtmdp.solver.search import hull
from smtmdp.solver.search.closure import Closure, Explorer
from smtmdp.solver.search.stopping import Found


class _Approximation:
    def __init__(self, explorer: Explorer) -> None:
        self.explorer, self.search = explorer, explorer.search
        self.limits = [_limits(self.search.arena, term) for term in explorer.terms]
        self._exact: Closure | None = None

    def best(self, weights: hull.Point, tolerance: Rational) -> hull.Point:
        """A point that strategies come arbitrarily close to, and that is about the best in a direction."""
        explorer, region = self.explorer, self.search.start(self.explorer.base).region
        if self._exact is None and region is not None:
            direction = explorer.spread([weight / sum(weights) for weight in weights])
            payoff = self.search.prefixes(region, explorer.base).estimate(explorer.base, direction, tolerance)
            if payoff is not None:
                return explorer.point(payoff)
        if self._exact is None:
            self._exact = explorer.closure(polish=False)
        return max(self._exact.vertices, key=lambda vertex: dot(weights, vertex))

    def below(self, point: hull.Point, step: Rational) -> hull.Point:
        """Short decimals a little below the point."""
        lowered = [math.floor(value / step - ONE / 4) * step for value in point]
        return tuple(max(low, least) for low, (least, _) in zip(lowered, self.limits, strict=True))

    def witness(self, point: hull.Point) -> Witness:
        found = self.search.decide(self.explorer.at_least(point), polish=not self.search.sharing)
        if not isinstance(found, Found):
            raise InternalError("a point below the frontier was refuted")
        return found.witness

    def ceiling(self, weights: hull.Point) -> Rational:
        """What no payoff exceeds."""
        return sum((weight * most for weight, (_, most) in zip(weights, self.limits, strict=True) if weight), ZERO)


def _limits(arena: Arena, term: int) -> tuple[Rational, Rational]:
    """Probabilities are from 0 to 1. A sum of rewards is at least its start, if they have one sign."""
    objective, dated = arena.objectives[term], arena.deadlines.get(term)
    if not objective.is_reward:
        return ZERO, ONE
    rewards = dated and (dated.prize or dated.wage)
    if objective.is_average:
        return min(arena.rates[:, term]), max(arena.rates[:, term])
    if rewards and min(map(objective.orient, rewards.table)) < 0:
        return -math.inf, math.inf
    return (-math.inf, arena.start[term]) if objective.is_cost else (arena.start[term], math.inf)


def interval(explorer: Explorer, query: Query, precision: Rational) -> tuple[Answer, Interval]:
    near, axis, objective = _Approximation(explorer), (ONE,), query.objectives[explorer.terms[0]]
    point = near.best(axis, precision / 8)
    while True:
        width = precision * max(abs(point[0]) / (1 + 2 * precision), 1) if objective.is_reward else precision
        step = power_of_ten(width / 8)
        worse = near.below(point, step)[0]
        better = min(worse + math.floor(width / step - 1) * step, near.ceiling(axis))
        found = explorer.beyond(axis, better)
        if not isinstance(found, Found):
            break
        point = max(explorer.point(found.payoff), near.best(axis, precision / 8))
    lower, upper = sorted(map(objective.orient, (worse, better)))
    return Answer(True, precision=precision, lower=lower, upper=upper), Interval(near.witness((worse,)), found)


def frontier(explorer: Explorer, query: Query, precision: Rational) -> tuple[Answer, Frontier]:
    near, step = _Approximation(explorer), power_of_ten(precision / 8)
    outer: dict[hull.Point, Facet] = {}

    def beyond(weights: hull.Point, bound: Rational) -> hull.Point | None:
        point = near.below(near.best(weights, precision / 8), step)
        if dot(weights, point) > bound + sum(weights) * precision / 2:
            return point
        moved = min(bound + sum(weights) * (precision - step / 2), near.ceiling(weights))
        found = explorer.beyond(weights, moved)
        if isinstance(found, Found):
            return near.below(explorer.point(found.payoff), step)
        outer[weights] = Facet(weights, moved, found)
        return None

    polytope = hull.Hull(near.below(near.best((ONE,) * len(explorer.terms), precision / 8), step))
    polytope.grow(beyond)
    points = sorted(polytope.vertices(), key=lambda point: answers.orient(query, point))
    witnesses: list[Witness] = []
    for point in points:
        clock.tick(f"a strategy for point {len(witnesses) + 1:,} of {len(points):,}")
        witnesses.append(near.witness(point))
    facets = tuple(outer[weights] for weights, _ in polytope.facets())
    listed = tuple(answers.orient(query, point) for point in points)
    answer = Answer(True, precision=precision, points=listed, facets=answers.halfspaces(query, facets))
    return answer, Frontier(tuple(witnesses), facets)
