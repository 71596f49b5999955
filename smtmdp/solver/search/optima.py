"""Suprema, lexicographic optima and Pareto frontiers, each reduced to goals that the loop decides."""

from collections.abc import Sequence
from dataclasses import dataclass

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ZERO, Rational
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.answers import Answer, Vertex
from smtmdp.core.certificate.goals import Goal, Row, constraints, spread, unit
from smtmdp.core.certificate.proofs import (
    EMPTY,
    Approach,
    BoundStep,
    End,
    Facet,
    Frontier,
    Optimum,
    Point,
    Proof,
    Refutation,
    Sparse,
    Witness,
)
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.search import hull
from smtmdp.solver.search.loop import Search
from smtmdp.solver.search.stopping import with_tail


def answer_query(search: Search, query: Query, epsilon: Rational | None = None) -> tuple[Answer, Proof]:
    base = constraints(query)
    found = search.decide(base, polish=query.kind == "thresholds")
    if query.kind == "thresholds" or not isinstance(found, Witness):
        return Answer(isinstance(found, Witness) != query.universal), found
    optimiser = _Optimiser(search, query)
    return optimiser.lexicographic(base, epsilon) if query.kind == "optimum" else optimiser.frontier(base)


@dataclass(frozen=True)
class _Closure:
    """The closure of what a goal allows, in some targets' coordinates: its vertices with proofs, and its facets."""

    vertices: dict[hull.Point, Point]
    facets: list[tuple[hull.Point, Rational]]


class _Optimiser:
    def __init__(self, search: Search, query: Query) -> None:
        self.search, self.query, self.arena = search, query, search.arena

    def lexicographic(self, base: Goal, epsilon: Rational | None) -> tuple[Answer, Optimum]:
        values, upper = [], []
        for target in self.query.optimised:
            end = self.supremum(base, target, polish=target == self.query.optimised[-1])
            values.append(end.value)
            upper.append(end.upper)
            if not isinstance(end.point, Witness):
                break
            base += (Row(unit(self.query, target), end.value),)
        attained, near = isinstance(end.point, Witness), None
        if epsilon is not None and not attained:
            found = self.search.decide((*base, Row(unit(self.query, target), end.value - epsilon)))
            if not isinstance(found, Witness):
                raise InternalError("no strategy comes within epsilon of a supremum")
            near = found
        answer = Answer(True, answers.orient(self.query, values), attained, epsilon if near else None)
        return answer, Optimum(tuple(upper), end.point, near)

    def frontier(self, base: Goal) -> tuple[Answer, Frontier]:
        query = self.query
        closure = self.closure(base, query.optimised, polish=True)
        points = sorted(closure.vertices, key=lambda point: answers.orient(query, point))
        proofs = tuple(closure.vertices[point] for point in points)
        facets = tuple(self.facet(base, weights, bound) for weights, bound in closure.facets)
        vertices = tuple(
            Vertex(answers.orient(query, point), isinstance(proof, Witness))
            for point, proof in zip(points, proofs, strict=True)
        )
        boundary = answers.boundary(query, facets) if len(query.optimised) == 2 else None
        answer = Answer(True, vertices=vertices, facets=answers.halfspaces(query, facets), boundary=boundary)
        return answer, Frontier(proofs, facets)

    def facet(self, base: Goal, weights: hull.Point, bound: Rational) -> Facet:
        row = Row(spread(self.query, weights), bound)
        upper = self.refute((*base, row._replace(strict=True)))
        if len(weights) != 2:
            return Facet(weights, bound, upper)
        on_edge = self.search.decide((*base, row), polish=False)
        if not isinstance(on_edge, Witness):
            return Facet(weights, bound, upper, unattained=on_edge)
        ends = (self.supremum((*base, row), self.query.optimised[axis]) for axis in answers.varying(weights))
        return Facet(weights, bound, upper, ends=tuple(ends))

    def supremum(self, base: Goal, target: int, polish: bool = False) -> End:
        (((value,), point),) = self.closure(base, [target], polish).vertices.items()
        return End(value, self.refute((*base, Row(unit(self.query, target), value, strict=True))), point)

    def refute(self, goal: Goal) -> Refutation:
        found = self.search.decide(goal, polish=False)
        if isinstance(found, Witness):
            raise InternalError("a strategy beats a supremum")
        return found

    def closure(self, base: Goal, targets: Sequence[int], polish: bool) -> _Closure:
        """`base` must be achievable. The region's flows bound the closure from above. Either each vertex of theirs
        can be approached, or the attempt gives a bound step, and we start again on a smaller region."""
        progress = self.search.start
        while region := progress.region:
            found = self._closure_in(region, base, targets, polish)
            if isinstance(found, _Closure):
                return found
            progress = self.search.advance(progress, base, found)
        raise InternalError("an achievable goal was refuted")

    def _closure_in(self, region: Region, base: Goal, targets: Sequence[int], polish: bool) -> _Closure | BoundStep:
        engine, count = self.search.engine, len(self.arena.targets)
        limits: dict[hull.Point, Sparse] = {}

        def best(weights: hull.Point) -> hull.Point:
            by_target = dict(zip(targets, weights, strict=True))
            flow = engine.maximise(region, base, [by_target.get(i, ZERO) for i in range(count)])
            point = tuple(flows.payoff_of(self.arena, flow)[list(targets)])
            limits[point] = flow
            return point

        points, facets = hull.downward_hull(len(targets), best)
        vertices: dict[hull.Point, Point] = {}
        for point in points:
            rows = tuple(Row(unit(self.query, target), value) for target, value in zip(targets, point, strict=True))
            found = self.search.decide(base + rows, polish)
            proof = found if isinstance(found, Witness) else self._approach(region, base, limits[point], found)
            if isinstance(proof, BoundStep):
                return proof
            vertices[point] = proof
        return _Closure(vertices, facets)

    def _approach(self, region: Region, base: Goal, limit: Sparse, refutation: Refutation) -> Approach | BoundStep:
        arena, limit = self.arena, flows.trim(self.arena, limit)
        inner = self.search.engine.find_quota(region, base, cover=flows.support(arena, limit))
        if isinstance(inner, BoundStep):
            return inner
        handover = flows.handover(arena, inner)
        entries = handover.astype(bool) | flows.handover(arena, limit).astype(bool)
        return Approach(refutation, with_tail(region, base, inner, handover, entries)[0], limit, EMPTY)
