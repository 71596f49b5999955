"""The master problems of column generation: small linear programs over payoff vectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.solver.sparse import simplex

_WORKING = 6  # columns with which a new question starts


class Column(Protocol):
    """A payoff to mix with others or, for a ray, to add any multiple of."""

    @property
    def payoff(self) -> Sequence[Rational]: ...
    @property
    def is_ray(self) -> bool: ...


AnyColumn = TypeVar("AnyColumn", bound=Column)


@dataclass(frozen=True)
class Mixture(Generic[AnyColumn]):
    """The optimum, the columns that reach it with their positive weights, and the multipliers of the goal's rows.

    Without a value the program is unbounded, and the parts are rays.
    """

    value: Rational
    parts: list[tuple[Rational, AnyColumn]]
    multipliers: list[Rational]

    @property
    def payoff(self) -> list[Rational]:
        weights = [weight for weight, _ in self.parts]
        return [dot(weights, own) for own in zip(*(column.payoff for _, column in self.parts), strict=True)]


class Pool(Generic[AnyColumn]):
    """All columns found so far. Master problems see only the `working` ones, so their size does not grow."""

    def __init__(self, terms: int) -> None:
        self.working: list[AnyColumn] = []
        self._all: list[AnyColumn] = []
        self._rough = np.zeros((16, terms))

    def add(self, column: AnyColumn) -> None:
        self.working.append(column)
        if not column.is_ray:
            if len(self._all) == len(self._rough):
                self._rough = np.concatenate((self._rough, self._rough))
            self._rough[len(self._all)] = [float(min(max(value, -1e300), 1e300)) for value in column.payoff]
            self._all.append(column)

    def best(self, direction: Sequence[Rational]) -> AnyColumn | None:
        """The column that seems best in a direction."""
        if not self._all:
            return None
        total = sum(direction) or 1
        worth = self._rough[: len(self._all)] @ [float(weight / total) for weight in direction]
        close = np.flatnonzero(worth >= worth.max() - 1e-15 * abs(worth.max()))[::-1][:50]
        return max((self._all[i] for i in close), key=lambda column: dot(direction, column.payoff))

    def recall(self, direction: Sequence[Rational], level: Rational) -> bool:
        """Put a column that is worth more than `level` back to work, if there is one."""
        best = self.best(direction)
        if best is None or best in self.working or dot(direction, best.payoff) <= level:
            return False
        self.working.append(best)
        return True

    def retire(self) -> None:
        """Before a new question: only the rays and the latest few columns go on working."""
        latest = [column for column in self.working if not column.is_ray][-_WORKING:]
        self.working = [column for column in self.working if column.is_ray or column in latest]


def widest_margin(columns: Sequence[AnyColumn], goal: Goal, scales: Sequence[Rational]) -> Mixture[AnyColumn]:
    """The mixture that exceeds every row by the most, in units of its scale. Negative if none meets them weakly."""
    return _solve(columns, goal, [ZERO] * len(columns), scales, False)


def strictest(columns: Sequence[AnyColumn], goal: Goal, with_last: bool) -> Mixture[AnyColumn]:
    """Like `widest_margin`, but the margin counts only for strict rows, and for the last column's weight if asked."""
    return _solve(columns, goal, [ZERO] * len(columns), [ONE * row.strict for row in goal], with_last)


def best_mixture(columns: Sequence[AnyColumn], goal: Goal, direction: Sequence[Rational]) -> Mixture[AnyColumn]:
    """The best mixture in a direction, of those that meet the rows weakly."""
    return _solve(columns, goal, [dot(direction, column.payoff) for column in columns], None, False)


def _solve(
    columns: Sequence[AnyColumn], goal: Goal, worth: list[Rational], margins: Sequence[Rational] | None, with_last: bool
) -> Mixture[AnyColumn]:
    """Maximise worth . weights + t, where row i is exceeded by margins[i] * t. The last variable is 1 - t."""
    shares = [ONE * (not column.is_ray) for column in columns]
    limits = [-margin for margin in margins or [ZERO] * len(goal)]
    rows = [
        [*(row.bound * share - dot(row.weights, c.payoff) for c, share in zip(columns, shares, strict=True)), limit]
        for row, limit in zip(goal, limits, strict=True)
    ]
    rows += [[*shares, ZERO], [*(-share for share in shares), ZERO]]
    limits += [ONE, -ONE]
    if with_last:
        rows.append([ZERO] * (len(columns) - 1) + [-ONE, -ONE])
        limits.append(-ONE)
    solved = simplex.maximise([*worth, -ONE], rows, limits)
    parts = [(weight, column) for weight, column in zip(solved.point, columns, strict=False) if weight]
    value = solved.value if margins is None or solved.value is None else solved.value + 1
    return Mixture(value, parts, solved.multipliers[: len(goal)])


def direction_of(goal: Goal, multipliers: Sequence[Rational], terms: int) -> list[Rational]:
    """The weighted sum of the rows of a goal."""
    return [dot(multipliers, (row.weights[term] for row in goal)) for term in range(terms)]


def simplified(mixture: Mixture[AnyColumn], goal: Goal) -> Mixture[AnyColumn]:
    """One column of the mixture, or else the shortest decimal weights, if that still leaves room in every row."""
    columns = [column for _, column in mixture.parts]
    if len(columns) == 1 or any(column.is_ray for column in columns):
        return mixture
    candidates = [[ONE * (other is column) for other in columns] for column in columns]
    for denominator in (2, 4, *(10**digits for digits in range(1, 30))):
        rounded = [ONE * round(weight * denominator) / denominator for weight, _ in mixture.parts]
        rounded[rounded.index(max(rounded))] += 1 - sum(rounded)
        candidates.append(rounded)
    for weights in (weights for weights in candidates if min(weights) >= 0):
        simple = Mixture(mixture.value, [part for part in zip(weights, columns, strict=True) if part[0]], [])
        if all(row._replace(strict=True).holds(simple.payoff) for row in goal):
            return simple
    return mixture
