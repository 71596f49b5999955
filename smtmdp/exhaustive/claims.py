"""The built-in claims. Each looks at one small model and gives a query on which it fails, with the reason."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import Any

from smtmdp.api.operations import is_clean
from smtmdp.api.solving import make_engine, solve_on
from smtmdp.base.layout import point_words
from smtmdp.base.rationals import fraction
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.build import build_arena
from smtmdp.core.certificate.answers import Answer
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.exhaustive.thresholds import Point, centre, telling_points
from smtmdp.solver.analysis.ranks import ODD, BadCycle, rank_graph
from smtmdp.solver.search.loop import Search


class ThresholdQuery(str):
    """A query's text, which also knows its `thresholds`, which are `strict`, and its text `without_parity`."""

    def __new__(cls, point: Point, strict: Sequence[bool]) -> "ThresholdQuery":
        return super().__new__(cls, f"multi(A [ parity ], {_terms(point, strict)})")

    def __init__(self, point: Point, strict: Sequence[bool]) -> None:
        self._point, self.thresholds, self.strict = point, tuple(map(fraction, point)), tuple(strict)
        self.without_parity = f"multi({_terms(point, strict)})"


def _terms(point: Point, strict: Sequence[bool]) -> str:
    return ", ".join(f'P>{"=" * (not s)}{p} [ F "t{i}" ]' for i, (p, s) in enumerate(zip(point, strict, strict=True)))


class Bench:
    """One model and its certified answers. Queries that differ only in their bounds share an arena and its games."""

    def __init__(self, document: dict[str, Any], targets: int) -> None:
        self.document, self.model, self.targets = document, from_dict(document), targets
        self.frontier_query = "multi(A [ parity ], " + ", ".join(f'Pmax=? [ F "t{i}" ]' for i in range(targets)) + ")"
        self._arenas: dict[bool, Arena] = {}
        self._searches: dict[tuple[bool, str], Search] = {}
        self._answers: dict[tuple[str, str], Answer] = {}

    def arena(self, text: str) -> Arena:
        query = parse_query(text, data_of(self.model))
        if bool(query.sure) not in self._arenas:
            self._arenas[bool(query.sure)] = build_arena(data_of(self.model), query)
        return self._arenas[bool(query.sure)]

    def answer(self, text: str, engine: str = "sparse") -> Answer:
        if (text, engine) not in self._answers:
            query = parse_query(str(text), data_of(self.model))
            if (key := (bool(query.sure), engine)) not in self._searches:
                self._searches[key] = Search(self.arena(text), make_engine(engine, self.arena(text)), polish=False)
            self._answers[text, engine] = solve_on(self._searches[key], query)._checked.answer
        return self._answers[text, engine]

    @cached_property
    def queries(self) -> list[ThresholdQuery]:
        points = telling_points(self.answer(self.frontier_query), self.targets)
        return [ThresholdQuery(p, strict) for p in points for strict in product((False, True), repeat=self.targets)]


Failure = tuple[str, str]
Claim = Callable[[Bench], Failure | None]


def engines_agree(bench: Bench) -> Failure | None:
    """Both engines give the same frontier, and the same verdict at each threshold vector."""
    for query in (bench.frontier_query, *bench.queries):
        if bench.answer(query, "smt") != bench.answer(query, "sparse"):
            return query, "the engines answer differently"
    return None


def strict_ignores_parity(bench: Bench) -> Failure | None:
    """In a clean model, strict thresholds can be met with sure parity if they can be met without."""
    for query in (query for query in bench.queries if all(query.strict)):
        if bench.answer(query).verdict != bench.answer(query.without_parity).verdict:
            return query, "the model is clean, and yet the verdict changes without the parity objective"
    return None


def is_clean_bench(bench: Bench) -> bool:
    return is_clean(bench.model, [*(f"t{i}" for i in range(bench.targets)), "none"])


def achievable_is_convex(bench: Bench) -> Failure | None:
    """Halfway between two achievable threshold vectors lies another."""
    achieved = [query._point for query in bench.queries if not any(query.strict) and bench.answer(query).verdict]
    for ends in combinations(achieved, 2):
        if not bench.answer(query := ThresholdQuery(centre(ends), [False] * bench.targets)).verdict:
            return query, f"{' and '.join(map(point_words, ends))} are achievable, but their midpoint is not"
    return None


def memoryless_suffices(bench: Bench) -> Failure | None:
    """What can be achieved at all can be achieved without memory, randomising if need be. (It cannot.)"""
    supports = list(_safe_supports(bench))
    for query in bench.queries:
        if bench.answer(query).verdict and not any(part.answer(query.without_parity).verdict for part in supports):
            return query, (
                "a strategy meets the query (see the certificate), but none without memory does: no set of actions "
                "whose paths all satisfy parity reaches the thresholds"
            )
    return None


def _safe_supports(bench: Bench) -> Iterator[Bench]:
    """The sub-models in which every path satisfies parity. A memoryless strategy is safe exactly if it stays in one,
    and inside one, memoryless strategies achieve all that can be achieved for sink targets."""
    states = bench.document["states"]
    subsets = [
        [dict(kept) for size in range(len(own["actions"])) for kept in combinations(own["actions"].items(), size + 1)]
        for own in states.values()
    ]
    for actions in product(*subsets):
        restricted = {name: {**own, "actions": kept} for (name, own), kept in zip(states.items(), actions, strict=True)}
        part = Bench({**bench.document, "states": restricted}, bench.targets)
        arena = part.arena(bench.frontier_query)
        try:
            rank_graph(arena.source, arena.successor, arena.priority, ODD)
        except BadCycle:
            continue
        yield part


CLAIMS: dict[str, Claim] = {
    "engines-agree": engines_agree,
    "strict-ignores-parity": strict_ignores_parity,
    "achievable-is-convex": achievable_is_convex,
    "memoryless-suffices": memoryless_suffices,
}
PREMISES: dict[str, Callable[[Bench], bool]] = {"strict-ignores-parity": is_clean_bench}
