"""Exact solutions of x = b + Ax, where A or its transpose holds the transitions of a transient Markov chain."""

import heapq

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.core.model.transitions import offsets
from smtmdp.solver.analysis.graphs import components

Rows = dict[int, dict[int, Rational]]


def solve_exactly(rows: Array, columns: Array, entries: Array, constant: Array) -> Array:
    """A has `entries` at (`rows`, `columns`), and repeated positions add up. One component is solved at a time."""
    size = len(constant)
    label = components(size, rows, columns)
    by_row = np.argsort(rows, kind="stable")
    first = offsets(np.bincount(rows, minlength=size)).tolist()
    terms = list(zip(columns[by_row].tolist(), entries[by_row].tolist(), strict=True))
    cyclic = set(label[rows[label[rows] == label[columns]]].tolist())
    order, starts = np.argsort(label, kind="stable").tolist(), offsets(np.bincount(label)).tolist()
    labels, x = label.tolist(), constant.tolist()

    for component in range(len(starts) - 1):
        if not component & 0xFFF:
            clock.tick()
        if component not in cyclic:
            node = order[starts[component]]
            for column, entry in terms[first[node] : first[node + 1]]:
                x[node] += entry * x[column]
            continue
        inner: Rows = {}
        for node in clock.watched(order[starts[component] : starts[component + 1]]):
            row = inner[node] = {}
            for column, entry in terms[first[node] : first[node + 1]]:
                if labels[column] != component:
                    x[node] += entry * x[column]
                else:
                    row[column] = row[column] + entry if column in row else entry
        constant_value = _constant_solution(inner, x)
        if constant_value is not None:
            for node in inner:
                x[node] = constant_value
        else:
            for node in reversed(_eliminate(inner, x)):
                clock.tick()
                for column, entry in inner[node].items():
                    x[node] += entry * x[column]
    return vector(x)


def _constant_solution(rows: Rows, constant: list[Rational]) -> Rational | None:
    """The solution, if it is the same for all nodes, as where a target is reached almost surely."""
    leaks = {node: 1 - sum(row.values()) for node, row in rows.items()}
    value = next((constant[node] / leak for node, leak in leaks.items() if leak), None)
    return value if value is not None and all(constant[node] == value * leak for node, leak in leaks.items()) else None


def _eliminate(rows: Rows, constant: list[Rational]) -> list[int]:
    """State elimination, least fill first. Afterwards each row mentions only nodes that come later in the order."""
    users: dict[int, set[int]] = {node: set() for node in rows}
    for node, row in rows.items():
        for column in row:
            users[column].add(node)
    heap = [(len(row) * len(users[node]), node) for node, row in rows.items()]
    heapq.heapify(heap)
    order: list[int] = []
    while heap:
        cost, node = heapq.heappop(heap)
        row = rows[node]
        if (fill := len(row) * len(users[node])) > cost:
            heapq.heappush(heap, (fill, node))
            continue
        if not len(order) % 64:
            clock.tick(f"exact elimination, {len(order):,} of {len(rows):,} states")
        if node in row:
            scale = 1 / (1 - row.pop(node))
            users[node].discard(node)
            constant[node] *= scale
            for column in row:
                row[column] *= scale
        for column in row:
            users[column].discard(node)
        for user in users[node]:
            clock.tick()
            other = rows[user]
            factor = other.pop(node)
            constant[user] += factor * constant[node]
            for column, entry in row.items():
                if column in other:
                    other[column] += factor * entry
                else:
                    other[column] = factor * entry
                    users[column].add(user)
        order.append(node)
    return order


def within(keep: Array, sources: Array, targets: Array) -> tuple[Array, Array, Array]:
    """Restrict a graph to the nodes of a mask: which edges stay, and their ends in the new numbering."""
    number = np.cumsum(keep) - 1
    inside = keep[sources] & keep[targets]
    return inside, number[sources[inside]], number[targets[inside]]
