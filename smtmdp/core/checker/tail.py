"""The rules of a tail."""

from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Tail
from smtmdp.core.checker.conditions import check_ranks, forbid, stranded
from smtmdp.core.checker.expectation import compare


@dataclass(frozen=True, eq=False)
class TailGraph:
    """A closed tail. Its edges go from `sources` to `targets`, and `entry` is each state's node in mode 0, or -1."""

    arena: Arena
    tail: Tail
    sources: Array
    targets: Array
    entry: Array

    def describe(self, node: int) -> str:
        return describe_node(self.arena, self.tail, node)


def describe_node(arena: Arena, tail: Tail, node: int) -> str:
    return f"{arena.describe(tail.states[node])} in mode {tail.modes[node]}"


def check_tail(arena: Arena, tail: Tail) -> TailGraph:
    """All paths of the tail satisfy parity, it keeps its promises, and it gains at least its values."""
    graph = check_closed(arena, tail)
    check_ranks(graph.sources, graph.targets, arena.priority[tail.states], tail.ranks, "tail-ranks", graph.describe)
    check_values(graph)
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
    wanted = arena.successor[arena.edges(tail.choices)]
    if tail.switches:
        modes = [tail.switches.get(edge, 0) for edge in zip(sources.tolist(), wanted.tolist(), strict=True)]
        wanted = np.array(modes, dtype=np.int64) * arena.size + wanted
    targets = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    forbid(
        keys[targets] != wanted,
        "tail-closed",
        lambda e: f"the tail is not defined for a successor of {describe_node(arena, tail, sources[e])}",
    )
    entry = np.full(arena.size, -1)
    entry[tail.states[tail.modes == 0]] = np.flatnonzero(tail.modes == 0)
    return TailGraph(arena, tail, sources, targets, entry)


def check_values(graph: TailGraph) -> None:
    """No node's value is above its gain and the expected value after it."""
    arena, tail = graph.arena, graph.tail
    too_high = np.zeros(len(tail.states), dtype=bool)
    for term, values in enumerate(tail.values):
        if values is not None:
            nodes = np.arange(len(tail.states))
            too_high |= compare(arena, tail.choices, arena.gains[:, term], values, nodes, graph.targets) < 0
    forbid(too_high, "tail-values", lambda node: f"{graph.describe(node)} does not earn its value")


def check_distances(graph: TailGraph) -> None:
    """From a node with a positive value, or with a bounded cost still to pay, some path leads to one with neither."""
    tail = graph.tail
    busy = np.zeros(len(tail.states), dtype=bool)
    for values, unpaid in zip(tail.values, graph.arena.unpaid, strict=True):
        if values is not None:
            busy |= (values.numerators > 0) | unpaid[tail.states]
    lost = stranded(busy, graph.sources, graph.targets, tail.distances)
    forbid(lost, "tail-distances", lambda node: f"{graph.describe(node)} has more to do, and gets no closer to the end")


def check_promises(graph: TailGraph) -> None:
    """From each node of a copy, some path leads to each set that the copy promises to visit."""
    broken = np.zeros(len(graph.tail.states), dtype=bool)
    for owed, distances in zip(graph.arena.owed, graph.tail.promises, strict=True):
        broken |= stranded(owed[graph.tail.states], graph.sources, graph.targets, distances)
    forbid(broken, "tail-promises", lambda node: f"{graph.describe(node)} gets no closer to a set that it must visit")


def check_entry(graph: TailGraph, stops: Array) -> None:
    """The tail is defined, in its start mode, in each state of the mask where the prefix can hand over."""
    missing, describe = stops & (graph.entry < 0), graph.arena.describe
    forbid(missing, "tail-entry", lambda s: f"the prefix can stop in {describe(s)}, where the tail is undefined")
