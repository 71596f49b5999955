"""Goals: the linear conditions on the terms' payoffs that witnesses meet and refutations rule out."""

from collections.abc import Sequence
from typing import NamedTuple

from smtmdp.base.rationals import ONE, ZERO, Rational
from smtmdp.core.query.query import Objective, Query

Payoff = Sequence[Rational | None]  # None is a cost that is infinite, or not known to be finite


class Row(NamedTuple):
    """`weights . payoff >= bound`, or `>` if strict. There is one non-negative weight per term.

    The costs that it weighs must be finite, and so must those in `finite`.
    """

    weights: tuple[Rational, ...]
    bound: Rational
    strict: bool = False
    finite: tuple[int, ...] = ()

    @property
    def terms(self) -> set[int]:
        return {term for term, weight in enumerate(self.weights) if weight} | set(self.finite)

    def value(self, payoff: Payoff) -> Rational | None:
        if any(payoff[term] is None for term in self.terms):
            return None
        return sum((weight * own for weight, own in zip(self.weights, payoff, strict=True) if weight), ZERO)

    def holds(self, payoff: Payoff) -> bool:
        value = self.value(payoff)
        return value is not None and bool(value > self.bound if self.strict else value >= self.bound)


Goal = tuple[Row, ...]


def finite_costs(objectives: Sequence[Objective], goal: Goal) -> tuple[int, ...]:
    """The costs that a strategy has to keep finite in order to meet the goal."""
    return tuple(term for term, own in enumerate(objectives) if own.is_cost and any(term in row.terms for row in goal))


def unit(query: Query, term: int) -> tuple[Rational, ...]:
    return tuple(ONE if i == term else ZERO for i in range(len(query.objectives)))


def spread(query: Query, weights: Sequence[Rational]) -> tuple[Rational, ...]:
    """Weights on the `=?` objectives, as weights on all terms."""
    by_term = dict(zip(query.optimised, weights, strict=True))
    return tuple(by_term.get(i, ZERO) for i in range(len(query.objectives)))


def constraints(query: Query) -> Goal:
    """The query's thresholds, in order."""
    return tuple(
        Row(unit(query, i), objective.orient(objective.threshold), objective.relation in (">", "<"))
        for i, objective in enumerate(query.objectives)
        if objective.threshold is not None
    )


def finite(query: Query, terms: Sequence[int]) -> Goal:
    """A row that asks only that the costs among these terms be finite, if there are any."""
    costs = tuple(term for term in terms if query.objectives[term].is_cost)
    return (Row((ZERO,) * len(query.objectives), ZERO, finite=costs),) if costs else ()


def base_goal(query: Query) -> Goal:
    """What a strategy must meet to count at all. A frontier covers only those whose costs are finite."""
    return constraints(query) + (finite(query, query.optimised) if query.kind == "pareto" else ())


def at_least(query: Query, values: Sequence[Rational]) -> Goal:
    """The first `=?` objectives reach these payoffs."""
    return tuple(Row(unit(query, i), value) for i, value in zip(query.optimised, values, strict=False))
