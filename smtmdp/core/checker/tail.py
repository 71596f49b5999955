"""The rules of a tail."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import ZERO, Array, Rational
from smtmdp.base.values import WORD, Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Tail
from smtmdp.core.checker.conditions import check_ranks, forbid, stranded
from smtmdp.core.checker.expectation import compare


@dataclass(frozen=True, eq=False)
class TailGraph:
    """A closed tail. Its edges go from `sources` to `targets`, or to `late` when a leg's patience runs out.

    `entry` is each state's node in mode 0, or -1.
    """

    arena: Arena
    tail: Tail
    sources: Array
    targets: Array
    late: Array
    entry: Array

    @cached_property
    def timed(self) -> Array:
        """The mask of the nodes in timed legs."""
        return np.isin(self.tail.modes, [leg.mode for leg in self.tail.timed_legs])

    @property
    def both_targets(self) -> list[Array]:
        return [self.targets, self.late] if self.tail.timed_legs else [self.targets]

    def describe(self, node: int) -> str:
        return describe_node(self.arena, self.tail, node)


def describe_node(arena: Arena, tail: Tail, node: int) -> str:
    return f"{arena.describe(tail.states[node])} in mode {tail.modes[node]}"


def check_tail(arena: Arena, tail: Tail) -> TailGraph:
    """All paths of the tail satisfy parity, it keeps its promises, and it gains at least its values."""
    graph = check_closed(arena, tail)
    untimed = ~graph.timed[graph.sources] & ~graph.timed[graph.targets]
    sources, targets = graph.sources[untimed], graph.targets[untimed]
    check_ranks(sources, targets, arena.priority[tail.states], tail.ranks, "tail-ranks", graph.describe)
    check_legs(graph)
    check_values(graph)
    for term in arena.averages:
        check_bias(graph, term)
    check_distances(graph)
    check_promises(graph)
    return graph


def check_closed(arena: Arena, tail: Tail) -> TailGraph:
    """The tail is a table that is defined wherever it leads."""
    keys = tail.modes * arena.size + tail.states
    forbid(np.diff(keys) <= 0, "tail-order", lambda i: f"{describe_node(arena, tail, i + 1)} is repeated or misplaced")
    foreign = arena.owner[tail.choices] != tail.states
    forbid(foreign, "tail-choice", lambda i: f"{describe_node(arena, tail, i)} plays another state's choice")
    sources = np.repeat(np.arange(len(keys)), arena.degree(tail.choices))
    successors = arena.successor[arena.edges(tail.choices)]

    def nodes(modes: Array) -> Array:
        wanted = modes * arena.size + successors
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        forbid(
            keys[found] != wanted,
            "tail-closed",
            lambda e: f"the tail is not defined for a successor of {describe_node(arena, tail, sources[e])}",
        )
        return found

    modes, late_modes = tail.next_modes(sources, successors)
    targets = nodes(modes)
    entry = np.full(arena.size, -1)
    entry[tail.states[tail.modes == 0]] = np.flatnonzero(tail.modes == 0)
    return TailGraph(arena, tail, sources, targets, nodes(late_modes) if tail.timed_legs else targets, entry)


def check_legs(graph: TailGraph) -> None:
    """Timed legs begin only at home or after an earlier one, so a path that keeps entering them keeps coming home."""
    tail, sources = graph.tail, graph.sources
    away, astray = ~graph.arena.home[tail.states[sources]], np.zeros(len(sources), dtype=bool)
    for targets in graph.both_targets:
        onward = graph.timed[sources] & (tail.modes[sources] <= tail.modes[targets])
        astray |= graph.timed[targets] & away & ~onward
    forbid(astray, "tail-legs", lambda e: f"a timed leg begins away from home, after {graph.describe(sources[e])}")


def check_values(graph: TailGraph) -> None:
    """No node's value is above its gain and the expected value after it."""
    arena, tail, nodes = graph.arena, graph.tail, np.arange(len(graph.tail.states))
    too_high = np.zeros(len(nodes), dtype=bool)
    for term, values in enumerate(tail.values):
        if values is None:
            continue
        for targets in graph.both_targets:
            too_high |= compare(arena, tail.choices, arena.gains[:, term], values, nodes, targets) < 0
    forbid(too_high, "tail-values", lambda node: f"{graph.describe(node)} does not earn its value")


def check_bias(graph: TailGraph, term: int) -> None:
    """In the copies, a node's rate makes up for its value, but for what the bias carries over to later steps."""
    arena, tail = graph.arena, graph.tail
    values, bias = tail.values[term], tail.biases[term]
    if values is None:
        return
    frozen = arena.frozen[tail.states]
    nodes, rates = np.flatnonzero(frozen), arena.rates[:, term] - lost_by_lateness(graph, bias)
    before_and_after, after = values.plus(bias).followed_by(bias), len(bias) + graph.targets[frozen[graph.sources]]
    too_high = compare(arena, tail.choices[nodes], rates, before_and_after, nodes, after) < 0
    forbid(too_high, "tail-bias", lambda i: f"{graph.describe(nodes[i])} does not earn its average")


def lost_by_lateness(graph: TailGraph, bias: Values) -> Rational:
    """The most that the bias falls when a leg runs out, spread over the steps of that leg."""
    loss = ZERO
    for leg in graph.tail.timed_legs:
        edges = graph.tail.modes[graph.sources] == leg.mode
        falls = bias.numerators[graph.targets[edges]] - bias.numerators[graph.late[edges]]
        loss = max(loss, mpq(max(falls.tolist(), default=0)) / bias.denominator / leg.patience)
    return loss


def check_distances(graph: TailGraph) -> None:
    """From a node with a positive value, or with a bounded cost still to pay, some path leads to one with neither."""
    arena, tail = graph.arena, graph.tail
    busy = np.zeros(len(tail.states), dtype=bool)
    for term, values in enumerate(tail.values):
        if values is not None:
            busy |= arena.unpaid[term, tail.states]
        if values is not None and term not in arena.averages:
            busy |= values.numerators > 0
    lost = undrained(graph, busy, tail.distances)
    forbid(lost, "tail-distances", lambda node: f"{graph.describe(node)} has more to do, and gets no closer to the end")


def check_promises(graph: TailGraph) -> None:
    """From each node of a copy, some path leads to each set that the copy promises to visit."""
    broken = np.zeros(len(graph.tail.states), dtype=bool)
    for owed, distances in zip(graph.arena.owed, graph.tail.promises, strict=True):
        broken |= undrained(graph, owed[graph.tail.states], distances)
    forbid(broken, "tail-promises", lambda node: f"{graph.describe(node)} gets no closer to a set that it must visit")


def undrained(graph: TailGraph, nodes: Array, distances: Array) -> Array:
    """The nodes of a mask that get no closer. A timed leg must do so within its patience, or however it ends."""
    lost = stranded(nodes, graph.sources, graph.targets, distances)
    for leg in graph.tail.timed_legs:
        inside = graph.tail.modes == leg.mode
        exits = graph.late[inside[graph.sources] & ~inside[graph.late]]
        too_far = distances >= min(int(leg.patience), WORD)
        lost[inside] = (nodes & (lost | too_far) & (distances <= distances[exits].max(initial=-1)))[inside]
    return lost


def check_entry(graph: TailGraph, stops: Array) -> None:
    """The tail is defined, in its start mode, in each state of the mask where the prefix can hand over."""
    missing, describe = stops & (graph.entry < 0), graph.arena.describe
    forbid(missing, "tail-entry", lambda s: f"the prefix can stop in {describe(s)}, where the tail is undefined")
