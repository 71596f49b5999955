"""What a strategy's values, or bounds on them, say about the terms of a query."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from smtmdp.api.results import Result
from smtmdp.base.rationals import Rational, brief, exact
from smtmdp.core.expression.operators import COMPARISONS
from smtmdp.core.query.query import Objective, Query
from smtmdp.referee.judging.enclosures import Bounds

EVALUATE = "="  # the relation of `P=?` and `R=?`


@dataclass
class Findings:
    """`faults` are certain. The terms in `undecided` have bounds that are too wide to tell."""

    faults: list[str] = field(default_factory=list)
    undecided: list[int] = field(default_factory=list)
    suboptimal: int | None = None  # the term of which the last fault says so


def value_words(value: Bounds, mark: Rational | None) -> str:
    """A value or its bounds, never rounded to the `mark` that it is compared with."""
    lower, upper = (brief(end, beside=None if mark == math.inf else mark) for end in (value.lower, value.upper))
    if value.exact:
        return lower
    return (
        f"{lower} (to within {brief(value.upper - value.lower)})" if lower == upper else f"between {lower} and {upper}"
    )


def is_optimised(objective: Objective) -> bool:
    return objective.relation in ("max", "min")


def against_thresholds(query: Query, values: Sequence[Bounds]) -> Findings:
    found = Findings()
    for term, (objective, value) in enumerate(zip(query.objectives, values, strict=True)):
        if objective.threshold is None:
            continue
        compare = COMPARISONS[objective.relation]
        met = {compare(end, objective.threshold) != query.universal for end in (value.lower, value.upper)}
        if len(met) > 1:
            found.undecided.append(term)
        elif met == {False}:
            words = value_words(value, objective.threshold)
            found.faults.append(f"{objective} is {words}, which misses the bound {brief(objective.threshold)}")
    return found


def against_optimum(query: Query, values: Sequence[Bounds], result: Result) -> Findings:
    """Compare the optimised terms with the certified optimum or frontier."""
    if query.kind == "pareto":
        return _against_frontier(query, values, result)
    optima = [best if best == math.inf else exact(best) for best in result.values or []]
    for position, (term, best) in enumerate(zip(query.optimised, optima, strict=False), 1):
        value, objective = values[term], query.objectives[term]
        if not value.lower <= best <= value.upper:
            approached = result.attained is False and position == len(optima)
            extreme = "infimum" if objective.is_cost else "supremum"
            kind = f"{extreme}, which no strategy attains," if approached else "optimum"
            return Findings([f"{objective} is {value_words(value, best)}, but the {kind} is {brief(best)}"], [], term)
        if not value.exact:
            return Findings(undecided=[term])
    return Findings()


def _against_frontier(query: Query, values: Sequence[Bounds], result: Result) -> Findings:
    own = [values[term] for term in query.optimised]
    for term, value in zip(query.optimised, own, strict=True):
        if value.lower == math.inf:
            return Findings([f"the strategy is not on the Pareto frontier: {query.objectives[term]} is infinite"])
    if any(value.upper == math.inf for value in own):
        return Findings(undecided=query.optimised)
    tight = [facet.weights for facet in result.facets or [] if _highest(facet.weights, own) >= exact(facet.bound)]
    for position, term in enumerate(query.optimised):
        if not any(weights[position] for weights in tight):
            return Findings([f"the strategy is not on the Pareto frontier: it has room in {query.objectives[term]}"])
    return Findings(undecided=[term for term in query.optimised if not values[term].exact])


def _highest(weights: Sequence[Rational], values: Sequence[Bounds]) -> Rational:
    pairs = zip(map(exact, weights), values, strict=True)
    return sum(weight * (value.upper if weight > 0 else value.lower) for weight, value in pairs)
