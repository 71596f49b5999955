"""What the rules share: how they fail, and the conditions on ranks and distances."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InvalidCertificate
from smtmdp.base.rationals import Array
from smtmdp.core.certificate.proofs import Rank
from smtmdp.core.model.transitions import mask_of


def fail(rule: str, problem: str) -> None:
    raise InvalidCertificate(rule, problem)


def require(condition: object, rule: str, problem: str) -> None:
    if not condition:
        fail(rule, problem)


def forbid(violations: Array, rule: str, problem: Callable[[int], str]) -> None:
    """Fail at the first true entry of `violations`."""
    if violations.any():
        fail(rule, problem(int(np.argmax(violations))))


@contextmanager
def within(name: str) -> Iterator[None]:
    """Name the part of the proof in the failures inside."""
    try:
        yield
    except InvalidCertificate as error:
        raise InvalidCertificate(error.rule, error.detail, f"{name}, {error.step}" if error.step else name) from None


def down_to(rank: Rank, priority: int) -> Rank:
    """The counters for priorities from `priority` up."""
    if not rank or rank[-1][0] >= priority:
        return rank
    return rank[: bisect_right(rank, -priority, key=lambda entry: -entry[0])]


def check_ranks(
    sources: Array, targets: Array, priority: Array, ranks: Mapping[int, Rank], rule: str, name: Callable[[int], str]
) -> None:
    """Along an edge from priority k, the counters from k up do not rise, and fall if k is odd."""
    # From an even priority to a rank that is zero, nothing can fail.
    risky = (priority[sources] % 2 == 1) | mask_of(np.fromiter(ranks, np.int64), len(priority))[targets]
    sources, targets = sources[risky], targets[risky]
    for source, target, k in clock.watched(
        zip(sources.tolist(), targets.tolist(), priority[sources].tolist(), strict=True)
    ):
        before, after = down_to(ranks.get(source, ()), k), down_to(ranks.get(target, ()), k)
        if after > before or (k % 2 and after == before):
            change = "rises" if after > before else "does not fall"
            fail(rule, f"the rank {change} from {name(source)}, of priority {k}, to {name(target)}")


def reached_from(seeds: Array, sources: Array, targets: Array) -> Array:
    """The mask of the nodes that some edges reach from those of a mask."""
    by_source = np.argsort(sources, kind="stable")
    first = np.searchsorted(sources[by_source], np.arange(len(seeds) + 1)).tolist()
    successors, queue, seen = targets[by_source].tolist(), np.flatnonzero(seeds).tolist(), seeds.tolist()
    for node in clock.watched(queue):
        for successor in successors[first[node] : first[node + 1]]:
            if not seen[successor]:
                seen[successor] = True
                queue.append(successor)
    return np.array(seen, dtype=bool)


def stranded(nodes: Array, sources: Array, targets: Array, distance: Array) -> Array:
    """The nodes of a mask without an edge to a lower distance. If there are none, each has a path out of the mask."""
    return nodes & ~mask_of(sources[distance[targets] < distance[sources]], len(nodes))
