"""The closure of what a goal allows, in some terms' coordinates: its vertices with their proofs, and its facets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from smtmdp.base import clock
from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.goals import Goal, Row
from smtmdp.core.certificate.proofs import BoundStep, Point, Refutation
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.engine import Best
from smtmdp.solver.search import hull
from smtmdp.solver.search.loop import Search
from smtmdp.solver.search.stopping import Found
from smtmdp.solver.search.unbounded import bounded_start


@dataclass(frozen=True)
class Closure:
    vertices: dict[hull.Point, Point]
    facets: list[tuple[hull.Point, Rational]]


class _Shrunk(Exception):
    """A bound step has turned up, so the work on this region is void."""

    def __init__(self, step: BoundStep) -> None:
        self.step = step


class Explorer:
    """What the achievable goal `base` allows in some `terms`. Making one raises `Endless` if one has no bound."""

    def __init__(self, search: Search, base: Goal, terms: Sequence[int]) -> None:
        self.search, self.base, self.terms = search, base, terms
        self._start = bounded_start(search, base, terms)

    def spread(self, weights: Sequence[Rational]) -> tuple[Rational, ...]:
        by_term = dict(zip(self.terms, weights, strict=True))
        return tuple(by_term.get(term, ZERO) for term in range(len(self.search.arena.objectives)))

    def at_least(self, point: hull.Point) -> Goal:
        axes = range(len(point))
        return (*self.base, *(Row(self.spread([ONE * (i == axis) for i in axes]), point[axis]) for axis in axes))

    def point(self, payoff: Sequence[Rational]) -> hull.Point:
        return tuple(payoff[term] for term in self.terms)

    def beyond(self, weights: hull.Point, bound: Rational) -> Found | Refutation:
        return self.search.decide((*self.base, Row(self.spread(weights), bound, strict=True)), polish=False)

    def refute_beyond(self, weights: hull.Point, bound: Rational) -> Refutation:
        found = self.beyond(weights, bound)
        if isinstance(found, Found):
            raise InternalError("a strategy beats a supremum")
        return found

    def closure(self, polish: bool) -> Closure:
        """The region's prefixes bound the closure from above. Either each vertex of theirs can be approached, or the
        attempt gives a bound step, and we start again on a smaller region."""
        progress = self._start
        while region := progress.region:
            try:
                return self._closure_in(region, polish)
            except _Shrunk as shrunk:
                progress = self.search.advance(progress, self.base, shrunk.step)
        raise InternalError("an achievable goal was refuted")

    def _closure_in(self, region: Region, polish: bool) -> Closure:
        prefixes = self.search.prefixes(region, self.base)
        limits: dict[hull.Point, Best] = {}

        @cache
        def best(weights: hull.Point) -> hull.Point:
            found = prefixes.maximise(self.base, self.spread(weights))
            limits[self.point(found.payoff)] = found
            return self.point(found.payoff)

        polytope = hull.Hull(best((ONE,) * len(self.terms)))
        polytope.grow(lambda weights, bound: best(weights) if dot(weights, best(weights)) > bound else None)
        points = polytope.vertices()
        vertices: dict[hull.Point, Point] = {}
        for point in points:
            clock.tick(f"a strategy for vertex {len(vertices) + 1:,} of {len(points):,}")
            found = self.search.decide(self.at_least(point), polish)
            proof = found.witness if isinstance(found, Found) else prefixes.approach(self.base, limits[point], found)
            if isinstance(proof, BoundStep):
                raise _Shrunk(proof)
            vertices[point] = proof
        return Closure(vertices, polytope.facets())
