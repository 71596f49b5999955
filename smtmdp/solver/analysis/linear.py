"""Exact solutions of x = b + Ax, where A or its transpose holds the transitions of a transient Markov chain."""

from functools import reduce

import numpy as np
from gmpy2 import lcm, mpq, mpz

from smtmdp.base import clock, work
from smtmdp.base.rationals import ONE, Array, Rational, vector
from smtmdp.base.values import Values
from smtmdp.core.model.transitions import offsets
from smtmdp.solver.analysis.graphs import components
from smtmdp.solver.analysis.padic import solve_whole
from smtmdp.solver.analysis.unreduced import Unreduced, finished, reduced

Rows = dict[int, dict[int, Rational]]
_TINY = 30  # nodes in a component, up to which substitution is quicker than setting up the lifting
_GLANCE = 64  # components between two looks at the clock, and at how long the numbers are


def solve_exactly(rows: Array, columns: Array, entries: Array, constant: Array) -> Array:
    """A has `entries` at (`rows`, `columns`), and repeated positions add up. Give the solution in lowest terms."""
    return vector(map(reduced, clock.watched(_solve(rows, columns, entries, constant))))


def solve_scaled(rows: Array, columns: Array, entries: Array, constant: Array) -> Values:
    """The same over one denominator, which spares a long solution its greatest common divisors."""
    solution = vector(_solve(rows, columns, entries, constant))
    values = Values.of(solution)
    return Values(vector(map(reduced, clock.watched(solution)))) if values.numerators is solution else values


def _solve(rows: Array, columns: Array, entries: Array, constant: Array) -> list[Rational | Unreduced]:
    """One strongly connected component at a time, each after those that it leads to."""
    size = len(constant)
    work.on_fractions(2 * (size + len(rows)), 0)
    label = components(size, rows, columns)
    by_row = np.argsort(rows, kind="stable")
    first = offsets(np.bincount(rows, minlength=size)).tolist()
    terms = list(zip(columns[by_row].tolist(), entries[by_row].tolist(), strict=True))
    cyclic = set(label[rows[label[rows] == label[columns]]].tolist())
    order, starts = np.argsort(label, kind="stable").tolist(), offsets(np.bincount(label)).tolist()
    labels, x = label.tolist(), constant.tolist()

    for component in range(len(starts) - 1):
        if component % _GLANCE == _GLANCE - 1:
            clock.tick()
            work.on_integers(20 * _GLANCE, x[order[starts[component - 1]]].denominator.bit_length())
        if component not in cyclic:
            node = order[starts[component]]
            total = x[node]
            for column, entry in terms[first[node] : first[node + 1]]:
                total += entry * x[column]
            x[node] = finished(total)
            continue
        inner: Rows = {}
        for node in clock.watched(order[starts[component] : starts[component + 1]]):
            row = inner[node] = {}
            for column, entry in terms[first[node] : first[node + 1]]:
                if labels[column] != component:
                    x[node] += entry * x[column]
                else:
                    row[column] = row[column] + entry if column in row else entry
        (_substitute if len(inner) <= _TINY else _lift)(inner, x)
        work.on_fractions(len(inner), x[node].denominator.bit_length())  # They must be written and checked too.
    return x


def _substitute(rows: Rows, x: list[Rational]) -> None:
    """Solve each row for its own node, and put it into the later ones. `x` has the constants, and gets the solution."""
    solved: Rows = {}
    work.on_fractions(len(rows) * sum(map(len, rows.values())), 0)
    for node, row in rows.items():
        for earlier, other in solved.items():
            if earlier in row:
                factor = row.pop(earlier)
                x[node] += factor * x[earlier]
                for column, entry in other.items():
                    row[column] = row.get(column, 0) + factor * entry
        scale = ONE / (1 - row.pop(node, 0))
        x[node], solved[node] = scale * x[node], {column: scale * entry for column, entry in row.items()}
    for node, row in reversed(solved.items()):
        x[node] = finished(sum((entry * x[column] for column, entry in row.items()), x[node]))


def _lift(inner: Rows, x: list[Rational]) -> None:
    """The same for a larger component, as a system in whole numbers."""
    number = {node: position for position, node in enumerate(inner)}
    for node, row in inner.items():
        row[node] = row.get(node, 0) - ONE
    rows = np.repeat(np.arange(len(inner)), [len(row) for row in inner.values()])
    columns = np.array([number[column] for row in inner.values() for column in row])
    entries = vector(-entry for row in inner.values() for entry in row.values())
    above, below = _scales(rows, columns, entries)
    entries = vector(entry.numerator for entry in entries * above[rows] * below[columns])
    constants = [scale * x[node] for node, scale in zip(inner, above, strict=True)]
    common = reduce(lcm, (constant.denominator for constant in constants))
    right = vector(constant.numerator * (common // constant.denominator) for constant in constants)

    solution = _uniform(rows, entries, right) or solve_whole(rows, columns, entries, right)
    denominator = solution.denominator * common
    for node, numerator in zip(inner, solution.numerators * below, strict=True):
        x[node] = finished(Unreduced(mpq(numerator), denominator))


def _scales(rows: Array, columns: Array, entries: Array) -> tuple[Array, Array]:
    """Factors for the rows and the columns that make the entries whole. Only the side with shorter ones is scaled."""
    ones = vector([mpz(1)] * (rows[-1] + 1))
    by_row, by_column = ones.tolist(), ones.tolist()
    for row, column, entry in clock.watched(zip(rows.tolist(), columns.tolist(), entries.tolist(), strict=True)):
        by_row[row], by_column[column] = lcm(by_row[row], entry.denominator), lcm(by_column[column], entry.denominator)
    if sum(scale.bit_length() for scale in by_row) <= 2 * sum(scale.bit_length() for scale in by_column):
        return vector(by_row), ones
    return ones, vector(by_column)


def _uniform(rows: Array, entries: Array, right: Array) -> Values | None:
    """The solution, if it is the same for all nodes, as where a target is reached almost surely."""
    leaks = np.add.reduceat(entries, offsets(np.bincount(rows))[:-1])
    widest = leaks.argmax()
    if leaks[widest] <= 0 or (right * leaks[widest] != leaks * right[widest]).any():
        return None
    value = mpq(right[widest], leaks[widest])
    return Values(vector([value.numerator] * len(right)), value.denominator)


def within(keep: Array, sources: Array, targets: Array) -> tuple[Array, Array, Array]:
    """Restrict a graph to the nodes of a mask: which edges stay, and their ends in the new numbering."""
    number = np.cumsum(keep) - 1
    inside = keep[sources] & keep[targets]
    return inside, number[sources[inside]], number[targets[inside]]
