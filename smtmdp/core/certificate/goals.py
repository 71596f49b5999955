"""Goals: the linear conditions on the targets' probabilities that witnesses meet and refutations rule out."""

from collections.abc import Sequence
from typing import NamedTuple

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.query.query import Query


class Row(NamedTuple):
    """`weights . payoff >= bound`, or `>` if strict. There is one non-negative weight per target."""

    weights: tuple[Rational, ...]
    bound: Rational
    strict: bool = False

    def holds(self, payoff: Sequence[Rational]) -> bool:
        value = dot(self.weights, payoff)
        return bool(value > self.bound if self.strict else value >= self.bound)


Goal = tuple[Row, ...]


def unit(query: Query, target: int) -> tuple[Rational, ...]:
    return tuple(ONE if i == target else ZERO for i in range(len(query.objectives)))


def spread(query: Query, weights: Sequence[Rational]) -> tuple[Rational, ...]:
    """Weights on the `=?` objectives, as weights on all targets."""
    by_target = dict(zip(query.optimised, weights, strict=True))
    return tuple(by_target.get(i, ZERO) for i in range(len(query.objectives)))


def constraints(query: Query) -> Goal:
    """The query's thresholds, in order."""
    return tuple(
        Row(unit(query, i), objective.orient(objective.threshold), objective.relation in (">", "<"))
        for i, objective in enumerate(query.objectives)
        if objective.threshold is not None
    )


def at_least(query: Query, values: Sequence[Rational]) -> Goal:
    """The first `=?` objectives reach these values."""
    return tuple(Row(unit(query, i), value) for i, value in zip(query.optimised, values, strict=False))
