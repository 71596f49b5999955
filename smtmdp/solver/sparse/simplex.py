"""The simplex method in exact arithmetic, for programs with a handful of rows. Bland's rule makes it end."""

from collections.abc import Sequence
from dataclasses import dataclass

from smtmdp.base import clock
from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, ZERO, Rational


@dataclass(frozen=True)
class Solved:
    """The optimum with its point and the rows' multipliers. Without a `value`, `point` is a direction of growth."""

    value: Rational | None
    point: list[Rational]
    multipliers: list[Rational]


def maximise(worth: Sequence[Rational], rows: Sequence[Sequence[Rational]], limits: Sequence[Rational]) -> Solved:
    """Maximise worth . x, where x >= 0 and each row . x is at most its limit. Some x must satisfy that."""
    tableau = _Tableau(worth, rows, limits)
    if min(limits) < 0:
        tableau.become_feasible()
    endless = tableau.optimise(tableau.objective, len(worth) + len(rows))
    point = [ZERO] * tableau.width
    for basic, row in zip(tableau.basis, tableau.rows, strict=True):
        point[basic] = row[-1] if endless is None else -row[endless]
    if endless is not None:
        point[endless] = ONE
        return Solved(None, point[: len(worth)], [])
    return Solved(tableau.objective[-1], point[: len(worth)], tableau.objective[len(worth) : -2])


class _Tableau:
    """Its columns are the variables, a slack per row, one variable that relaxes all rows, and the right side."""

    def __init__(
        self, worth: Sequence[Rational], rows: Sequence[Sequence[Rational]], limits: Sequence[Rational]
    ) -> None:
        slacks = range(len(rows))
        self.rows = [[*rows[i], *(ONE * (i == j) for j in slacks), -ONE, limits[i]] for i in slacks]
        self.basis = [len(worth) + i for i in slacks]
        self.width = len(worth) + len(rows) + 1
        self.objective = [-own for own in worth] + [ZERO] * (len(rows) + 2)
        self.relaxation = [ZERO] * (self.width - 1) + [ONE, ZERO]

    def become_feasible(self) -> None:
        relaxed = self.width - 1
        self.pivot(min(range(len(self.rows)), key=lambda i: self.rows[i][-1]), relaxed)
        self.optimise(self.relaxation, self.width)
        if self.relaxation[-1] < 0:
            raise InternalError("a master problem has no solution")
        if relaxed in self.basis:
            row = self.basis.index(relaxed)
            self.pivot(row, next(column for column in range(relaxed) if self.rows[row][column]))

    def optimise(self, objective: list[Rational], columns: int) -> int | None:
        """Pivot until nothing improves the objective, or give the column that does so without end."""
        while True:
            clock.tick()
            column = next((j for j in range(columns) if objective[j] < 0), None)
            if column is None:
                return None
            ratios = [(row[-1] / row[column], self.basis[i], i) for i, row in enumerate(self.rows) if row[column] > 0]
            if not ratios:
                return column
            self.pivot(min(ratios)[2], column)

    def pivot(self, position: int, column: int) -> None:
        pivot, scale = self.rows[position], 1 / self.rows[position][column]
        pivot[:] = [entry * scale for entry in pivot]
        for row in (*self.rows, self.objective, self.relaxation):
            factor = row[column]
            if factor and row is not pivot:
                row[:] = [entry - factor * own if own else entry for entry, own in zip(row, pivot, strict=True)]
        self.basis[position] = column
