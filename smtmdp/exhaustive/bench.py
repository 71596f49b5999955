"""One small model, the queries that tell about it, and their certified answers."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any

from smtmdp.api.solving import make_engine, solve_on
from smtmdp.base.errors import InputError
from smtmdp.base.rationals import ONE, fraction
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.answers import Answer
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.core.query.query import Query
from smtmdp.exhaustive.enumeration import Bounds
from smtmdp.exhaustive.thresholds import LARGE, Point, telling_points
from smtmdp.formats.terms import Term
from smtmdp.solver.search.arenas import arena_for
from smtmdp.solver.search.loop import Search

Terms = tuple[Term, ...]
_EARNINGS = Term("R", "C")


class ThresholdQuery(str):
    """A query's text, which also knows its `thresholds`, which are `strict`, and its text `without_parity`."""

    def __new__(cls, terms: Terms, point: Point, strict: Sequence[bool]) -> "ThresholdQuery":
        return super().__new__(cls, f"multi(A [ parity ], {', '.join(map(Term.bound, terms, point, strict))})")

    def __init__(self, terms: Terms, point: Point, strict: Sequence[bool]) -> None:
        self._terms, self._point = terms, point
        self.thresholds, self.strict = tuple(map(fraction, point)), tuple(strict)
        self.without_parity = f"multi({', '.join(map(Term.bound, terms, point, strict))})"


def _families(bounds: Bounds) -> list[Terms]:
    """The targets, then one recurrent term and one reward if the bounds have them, in each combination."""
    options = [[Term("P", f'F "t{i}"')] for i in range(bounds.targets)]
    if bounds.recurrent:
        options.append([Term("P", 'G F "marked"'), Term("P", 'F G "marked"')])
    if bounds.rewards:
        sink = " | ".join(['"none"', *(f'"t{i}"' for i in range(bounds.targets))])
        options.append([Term("R", f"F {sink}", cost=True), Term("R", "C", cost=True), _EARNINGS])
    return list(product(*options))


def _frontier_query(terms: Terms) -> str:
    return f"multi(A [ parity ], {', '.join(term.optimum for term in terms)})"


def _shape(query: Query) -> object:
    """All of a query but its bounds."""
    return query.sure, tuple(
        (term.path, term.complemented, term.is_recurrent and term.is_certain) for term in query.objectives
    )


class Bench:
    """Queries that differ only in their bounds share an arena and its games."""

    def __init__(self, document: dict[str, Any], bounds: Bounds) -> None:
        self.document, self.model, self.bounds = document, from_dict(document), bounds
        self._arenas: dict[object, Arena] = {}
        self._searches: dict[tuple[object, str], Search] = {}
        self._answers: dict[tuple[str, str], Answer] = {}

    def arena(self, text: str) -> Arena:
        query = parse_query(str(text), data_of(self.model))
        if _shape(query) not in self._arenas:
            self._arenas[_shape(query)] = arena_for(data_of(self.model), query)
        return self._arenas[_shape(query)]

    def answer(self, text: str, engine: str = "sparse") -> Answer:
        if (text, engine) not in self._answers:
            query = parse_query(str(text), data_of(self.model))
            key = (_shape(query), engine)
            if key not in self._searches:
                arena = self.arena(text)
                self._searches[key] = Search(arena, make_engine(engine, arena), polish=False)
            self._answers[text, engine] = solve_on(self._searches[key], query)._checked.answer
        return self._answers[text, engine]

    @cached_property
    def _bounded(self) -> dict[Terms, Terms]:
        """For each family, its terms without a reward in which the frontier has no bound."""
        bounded = {}
        for terms in _families(self.bounds):
            try:
                self.answer(_frontier_query(terms))
                bounded[terms] = terms
            except InputError:
                if terms[-1] != _EARNINGS:
                    raise
                bounded[terms] = terms[:-1]
        return bounded

    @property
    def frontier_queries(self) -> list[str]:
        return list(map(_frontier_query, self._bounded.values()))

    @cached_property
    def queries(self) -> list[ThresholdQuery]:
        found = []
        for terms, bounded in self._bounded.items():
            points = telling_points(self.answer(_frontier_query(bounded)), bounded)
            if bounded != terms:
                points = [(*point, earned) for point in points for earned in (ONE, LARGE)]
            mixes = list(product((False, True), repeat=len(terms)))
            found += [ThresholdQuery(terms, point, strict) for point in points for strict in mixes]
        return found
