"""The rules of a prefix that is a table."""

import math
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, vector
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Table
from smtmdp.core.checker.conditions import check_ranks, forbid, stranded
from smtmdp.core.checker.expectation import compare
from smtmdp.core.checker.tail import TailGraph, check_entry
from smtmdp.core.model.transitions import mask_of

MAX_HALVINGS = 10**6  # A longer counter proves no more than this.


class TableGraph:
    """The table's rows are numbered like its choices. Its edges go from `sources` to `targets`, or to -1 if out."""

    def __init__(self, arena: Arena, table: Table) -> None:
        self.arena, self.table, self.states = arena, table, arena.owner[table.choices]
        self.rows = np.arange(len(self.states))
        self.row = np.full(arena.size, -1)  # of each state
        self.row[self.states] = self.rows
        self.successors = arena.successor[arena.edges(table.choices)]
        self.sources, self.targets = np.repeat(self.rows, arena.degree(table.choices)), self.row[self.successors]
        self.exits = mask_of(np.append(self.successors, 0), arena.size) & (self.row < 0)

    def describe(self, row: int) -> str:
        return self.arena.describe(self.states[row])


@dataclass(frozen=True, eq=False)
class Continuation:
    """From state s, a table and its tail gain `values[position[s]]` in a term, less the `loss` to a counter."""

    values: Values
    position: Array
    loss: Rational


def check_table(tail: TailGraph, table: Table) -> list[Continuation | None]:
    """The table with its stopping rule is safe. Give what it proves in each term together with the tail."""
    arena, graph = tail.arena, TableGraph(tail.arena, table)
    forbid(np.diff(graph.states) == 0, "table-choice", lambda row: f"{graph.describe(row)} has two choices")
    check_entry(tail, graph.exits if table.bound is None else graph.exits | (graph.row >= 0))
    if table.bound is None:
        check_never(graph)
    risk = ZERO if table.bound is None else check_steps(graph, table.bound)

    # Outside the table, the values are the tail's.
    outside, position = np.flatnonzero((graph.row < 0) & (tail.entry >= 0)), graph.row.copy()
    position[outside] = len(graph.rows) + np.arange(len(outside))
    proved: list[Continuation | None] = []
    for term, (own, later) in enumerate(zip(table.values, tail.tail.values, strict=True)):
        if own is None or later is None:
            proved.append(None)
            continue
        values = own.followed_by(later.take(tail.entry[outside]))
        signs = compare(arena, table.choices, arena.gains[:, term], values, graph.rows, position[graph.successors])
        forbid(signs < 0, "table-values", lambda row: f"{graph.describe(row)} does not earn its value")
        loss = risk * widest_gap(own, later.take(tail.entry[graph.states])) if risk else ZERO
        proved.append(Continuation(values, position, loss))
    return proved


def check_never(graph: TableGraph) -> None:
    """The table ends almost surely, and a path on which it does not satisfies parity."""
    arena, table, staying = graph.arena, graph.table, graph.targets >= 0
    assert table.distances is not None
    sources, targets = graph.states[graph.sources[staying]], graph.successors[staying]
    check_ranks(sources, targets, arena.priority, table.ranks, "prefix-ranks", arena.describe)
    inside = ~mask_of(graph.sources[~staying], len(graph.rows))
    circling = stranded(inside, graph.sources[staying], graph.targets[staying], table.distances)
    forbid(circling, "prefix-distances", lambda row: f"{graph.describe(row)} gets no closer to handing over")


def check_steps(graph: TableGraph, bound: Rational) -> Rational:
    """`steps` bounds the expected time in the table. Give a bound on the probability that the counter runs out."""
    steps = graph.table.steps
    if steps is None:
        return ONE
    ones = vector([ONE] * len(graph.arena.gains))
    too_few = compare(graph.arena, graph.table.choices, ones, steps, graph.rows, graph.targets) > 0
    forbid(too_few, "table-steps", lambda row: f"the table runs longer from {graph.describe(row)} than is claimed")
    period = max(math.ceil(2 * mpq(steps.largest) / steps.denominator), 1)
    return mpq(1, 2 ** int(min(bound // period, MAX_HALVINGS)))


def widest_gap(own: Values, later: Values) -> Rational:
    """The most that is lost by handing over early."""
    pairs = zip(own.numerators.tolist(), later.numerators.tolist(), strict=True)
    above, below = int(later.denominator), int(own.denominator)
    widest = max((promised * above - kept * below for promised, kept in pairs), default=0)
    return mpq(max(widest, 0)) / (own.denominator * later.denominator)
