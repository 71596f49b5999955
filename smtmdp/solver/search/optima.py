"""Suprema, lexicographic optima and Pareto frontiers, each reduced to goals that the loop decides."""

import math

from smtmdp.base import clock
from smtmdp.base.errors import InternalError, QueryError
from smtmdp.base.rationals import ONE, Rational, dot
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.answers import Answer, Vertex
from smtmdp.core.certificate.goals import Goal, Row, base_goal, finite, spread, unit
from smtmdp.core.certificate.proofs import End, Facet, Frontier, Interval, Optimum, Proof, Refutation, Witness
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis.walk import SMALL
from smtmdp.solver.search import approximation, hull
from smtmdp.solver.search.closure import Explorer
from smtmdp.solver.search.extremes import extreme_optimum
from smtmdp.solver.search.loop import Search
from smtmdp.solver.search.stopping import Found
from smtmdp.solver.search.unbounded import Endless


def answer_query(
    search: Search, query: Query, epsilon: Rational | None = None, precision: Rational | None = None
) -> tuple[Answer, Proof]:
    base = base_goal(query)
    if query.kind == "thresholds":
        found = search.decide(base)
        return Answer(isinstance(found, Found) != query.universal), found.witness if isinstance(found, Found) else found
    search.sharing = query.kind == "pareto"
    refutation = search.refutation(base)
    if refutation is not None:
        return Answer(False), refutation
    if query.kind == "optimum":
        return lexicographic(search, query, epsilon, precision)
    try:
        explorer = Explorer(search, base, query.optimised)
    except Endless as endless:
        term = query.objectives[endless.term]
        raise QueryError(
            f"query: the frontier is unbounded in {term}; bound a cost, or ask for that term alone"
        ) from None
    return frontier(explorer, query) if precision is None else approximation.frontier(explorer, query, precision)


def witness_for(search: Search, goal: Goal) -> Witness:
    found = search.decide(goal)
    if not isinstance(found, Found):
        raise InternalError("an achievable goal was refuted")
    return found.witness


def supremum(search: Search, base: Goal, term: int, polish: bool = False) -> End:
    explorer = Explorer(search, base, [term])
    closure = explorer.closure(polish)
    vertex, proof = next(iter(closure.vertices.items()))
    return End(vertex[0], explorer.refute_beyond((ONE,), vertex[0]), proof)


def lexicographic(
    search: Search, query: Query, epsilon: Rational | None, precision: Rational | None
) -> tuple[Answer, Proof]:
    base = base_goal(query)
    values: list[Rational] = []
    upper: list[Refutation] = []
    for term in query.optimised:
        infinite = Answer(True, (*answers.orient(query, values), math.inf))
        bounded = base + finite(query, [term])
        refutation = search.refutation(bounded) if query.objectives[term].is_cost else None
        if refutation is not None:
            return infinite, Optimum((*upper, refutation), witness_for(search, base))
        # On a small arena, the exact optimum is as quick as asking the graph first.
        known = extreme_optimum(search, bounded, term) if precision or search.arena.size > SMALL else None
        try:
            if precision is not None:
                return _interval(Explorer(search, bounded, [term]), query, precision, known)
            end = known or supremum(search, bounded, term, polish=term == query.optimised[-1])
        except Endless as endless:
            return infinite, Optimum(tuple(upper), endless.proof)
        values.append(end.value)
        upper.append(end.upper)
        if not isinstance(end.point, Witness):
            break
        row = Row(unit(query, term), end.value)
        base += (row,)
        if term != query.optimised[-1]:
            search.keep_optimal(base, (*bounded, row._replace(strict=True)), end.upper)
    attained, near = isinstance(end.point, Witness), None
    if epsilon is not None and not attained:
        near = witness_for(search, (*base, Row(unit(query, term), end.value - epsilon)))
    answer = Answer(True, answers.orient(query, values), attained, epsilon if near else None)
    return answer, Optimum(tuple(upper), end.point, near)


def _interval(explorer: Explorer, query: Query, precision: Rational, known: End | None) -> tuple[Answer, Interval]:
    if known is None:
        return approximation.interval(explorer, query, precision)
    assert isinstance(known.point, Witness)
    value = answers.orient(query, [known.value])[0]
    return Answer(True, precision=precision, lower=value, upper=value), Interval(known.point, known.upper)


def frontier(explorer: Explorer, query: Query) -> tuple[Answer, Frontier]:
    closure = explorer.closure(polish=True)
    points = sorted(closure.vertices, key=lambda point: answers.orient(query, point))
    attained = {point: isinstance(closure.vertices[point], Witness) for point in points}
    plane = len(query.optimised) == 2
    corners = _corners(sorted(points), closure.facets) if plane else [[] for _ in closure.facets]
    facets: list[Facet] = []
    for (weights, bound), own in zip(closure.facets, corners, strict=True):
        clock.tick(f"facet {len(facets) + 1:,} of {len(corners):,}")
        facet = Facet(weights, bound, explorer.refute_beyond(weights, bound))
        facets.append(facet if all(map(attained.get, own)) else _with_ends(explorer, query, facet))
    answer = Answer(
        True,
        vertices=tuple(Vertex(answers.orient(query, point), attained[point]) for point in points),
        facets=answers.halfspaces(query, facets),
        boundary=answers.boundary(query, facets, corners) if plane else None,
    )
    return answer, Frontier(tuple(closure.vertices[point] for point in points), tuple(facets))


def _corners(points: list[hull.Point], facets: list[tuple[hull.Point, Rational]]) -> list[list[hull.Point]]:
    """The vertices of each edge of a plane frontier. From left to right, the edges get steeper."""
    by_slope = sorted(facets, key=lambda facet: facet[0][0] / sum(facet[0]))
    corners = {facet: points[max(position - 1, 0) : position + 1] for position, facet in enumerate(by_slope)}
    if any(dot(weights, point) != bound for (weights, bound), own in corners.items() for point in own):
        raise InternalError("a frontier's edges do not join its vertices")
    return [corners[facet] for facet in facets]


def _with_ends(explorer: Explorer, query: Query, facet: Facet) -> Facet:
    """An edge with a vertex that is not attained: how much of it is."""
    on_edge = (*explorer.base, Row(spread(query, facet.weights), facet.bound))
    unattained = explorer.search.refutation(on_edge)
    if unattained is not None:
        return Facet(facet.weights, facet.bound, facet.upper, unattained)
    ends = [supremum(explorer.search, on_edge, query.optimised[axis]) for axis in answers.varying(facet.weights)]
    return Facet(facet.weights, facet.bound, facet.upper, ends=tuple(ends))
