"""The rules of a prefix that is a table."""

import math

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Rational, vector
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


def check_table(tail: TailGraph, table: Table) -> list[Rational | None]:
    """The table with its stopping rule is safe. Give the payoff that it proves together with the tail."""
    arena, graph = tail.arena, TableGraph(tail.arena, table)
    forbid(np.diff(graph.states) == 0, "table-choice", lambda row: f"{graph.describe(row)} has two choices")
    check_entry(tail, graph.exits if table.bound is None else graph.exits | (graph.row >= 0))
    if table.bound is None:
        check_never(graph)
    risk = ZERO if table.bound is None else check_steps(graph, table.bound)

    payoff: list[Rational | None] = []
    for term, (own, later) in enumerate(zip(table.values, tail.tail.values, strict=True)):
        if own is None or later is None:
            payoff.append(None)
            continue
        value = check_values(graph, term, own, tail, later)
        loss = risk * widest_gap(own, later.take(tail.entry[graph.states])) if risk else ZERO
        payoff.append(arena.start[term] + value - loss)
    return payoff


def check_values(graph: TableGraph, term: int, own: Values, tail: TailGraph, later: Values) -> Rational:
    """No state's value is above its gain and the expected value after it. Give that of the initial state.

    Where the table ends, the values are the tail's.
    """
    arena, exits = graph.arena, np.flatnonzero(graph.exits & (tail.entry >= 0))
    values, position = own.followed_by(later.take(tail.entry[exits])), graph.row.copy()
    position[exits] = len(own) + np.arange(len(exits))
    signs = compare(arena, graph.table.choices, arena.gains[:, term], values, graph.rows, position[graph.successors])
    forbid(signs < 0, "table-values", lambda row: f"{graph.describe(row)} does not earn its value")
    return values[position[0]]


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
