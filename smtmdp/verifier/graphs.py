"""Searching, ranks and distances, which several rules share (docs/certificates.md, "Notation")."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from .fields import Rank
from .rules import Faults

Graph = Mapping[int, Sequence[int]] | Sequence[Sequence[int]]  # the successors of each node


def reachable(starts: Iterable[int], successors: Callable[[int], Iterable[int]]) -> list[int]:
    found = list(starts)
    seen = set(found)
    for node in found:  # The list grows meanwhile.
        new = set(successors(node)) - seen
        seen |= new
        found += new
    return found


def from_priority(rank: Rank, least: int) -> Rank:
    """The counters of the priorities from `least` on. As tuples, they compare lexicographically."""
    return tuple(pair for pair in rank if pair[0] >= least)


def rank_faults(edges: Iterable[tuple[int, int, int]], ranks: dict[int, Rank]) -> Faults:
    """Along an edge (priority k, from, to), the counters from k up do not rise, and they fall if k is odd."""
    for priority, node, successor in edges:
        before, after = (from_priority(ranks.get(n, ()), priority) for n in (node, successor))
        if after > before or (after == before and priority % 2):
            yield f"the rank does not fall from {node}, of priority {priority}, to {successor}"


def drain_faults(nodes: Iterable[int], graph: Graph, distances: Mapping[int, int] | list[int]) -> Faults:
    for node in nodes:
        if all(distances[successor] >= distances[node] for successor in graph[node]):
            yield f"{node} has no edge to a lower distance"
