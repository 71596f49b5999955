"""The built-in claims. Each looks at one small model and gives a query on which it fails, with the reason."""

from collections.abc import Callable, Iterator
from itertools import combinations, product

from smtmdp.api.operations import is_clean
from smtmdp.base.layout import point_words
from smtmdp.exhaustive.bench import Bench, ThresholdQuery
from smtmdp.exhaustive.models import sink_labels
from smtmdp.exhaustive.thresholds import centre
from smtmdp.solver.analysis.ranks import ODD, BadCycle, rank_graph

Failure = tuple[str, str]
Claim = Callable[[Bench], Failure | None]


def engines_agree(bench: Bench) -> Failure | None:
    """Both engines give the same frontier, and the same verdict at each threshold vector."""
    for query in (*bench.frontier_queries, *bench.queries):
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
    return is_clean(bench.model, sink_labels(bench.bounds.targets))


def achievable_is_convex(bench: Bench) -> Failure | None:
    """Halfway between two achievable threshold vectors lies another."""
    achieved = [query for query in bench.queries if not any(query.strict) and bench.answer(query).verdict]
    for first, second in combinations(achieved, 2):
        if first._terms == second._terms:
            ends = (first._point, second._point)
            query = ThresholdQuery(first._terms, centre(ends), first.strict)
            if not bench.answer(query).verdict:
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
        part = Bench({**bench.document, "states": restricted}, bench.bounds)
        arena = part.arena(bench.queries[0])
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
