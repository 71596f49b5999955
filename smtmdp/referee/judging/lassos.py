"""Paths of a strategy that show what is wrong with it."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from smtmdp.base import clock
from smtmdp.base.layout import path_words
from smtmdp.base.rationals import Array
from smtmdp.core.model.transitions import gather
from smtmdp.core.query.query import Query
from smtmdp.referee.judging.chains import Chain, Monitored, NeedsCounting, Played
from smtmdp.referee.judging.timed_legs import TimedLegs
from smtmdp.referee.judging.timetables import Following
from smtmdp.solver.analysis.graphs import adjacency, reachable
from smtmdp.solver.analysis.ranks import ODD, BadCycle, rank_graph

GAP = "..."  # in a stem, for steps that are not listed
_LISTED = 10_000  # steps of a counter


@dataclass(frozen=True)
class Lasso:
    """A path that runs through `stem` and then through `cycle` for ever."""

    stem: list[str]
    cycle: list[str]

    def __str__(self) -> str:
        loop = f"for ever {path_words(self.cycle)}"
        return f"{path_words(self.stem)}, then {loop}" if self.stem else loop


def violation(played: Played, query: Query) -> Lasso | None:
    """A path that violates the sure objective. Every path ends up on the late chain."""
    run = played.monitored(played.induced, Query("thresholds", query.sure, (), text=query.text), cut=False)
    if played.machine.quotas:
        played.shares()  # It refuses quotas that a run may never use up.
    late, priority = run.late, run.product.priority
    if run.legs:
        if TimedLegs(late, run.legs).may_violate(priority):
            raise NeedsCounting
        return None
    if _on_bad_cycle(late, np.ones(late.size, dtype=bool)) is None:
        return None
    spends = bool(played.machine.quotas) and bool(run.timed.any())
    if spends:
        played.require_tracking(played.induced, run.product)
        starts = np.append(np.flatnonzero(run.timed), run.early.target[run.timed[run.early.source]])
    elif run.until is not None:
        starts, spends = Following(run).ends(), True
    else:
        starts = run.layers.at(run.counter or 0)
    node = _on_bad_cycle(late, reachable(late.size, late.source, late.target, starts))
    if node is None:
        return None
    way = _way(late, starts, node)
    before = [run.name(0), GAP] if spends else _counted_stem(run, way[0])
    cycle = _cycle(late, node, priority <= priority[node])
    return Lasso([*before, *map(run.name, way[:-1])], list(map(run.name, cycle)))


def circling(run: Monitored, pending: Array) -> Lasso | None:
    """Where a run without a counter can stay for ever in the states of a mask, on a cycle rather than in a sink."""
    if run.until is not None:
        return None
    chain = run.late
    moving = chain.source[(chain.source != chain.target) & ((chain.bottom >= 0) & pending)[chain.source]]
    if run.timed.any() or run.legs or not len(moving):
        return None
    node = int(moving[0])
    stem, cycle = _way(chain, np.zeros(1, dtype=np.int64), node)[:-1], _cycle(chain, node, chain.bottom >= 0)
    return Lasso(list(map(run.name, stem)), list(map(run.name, cycle)))


def _on_bad_cycle(chain: Chain, states: Array) -> int | None:
    edges = states[chain.source]
    try:
        rank_graph(chain.source[edges], chain.target[edges], chain.product.priority, ODD)
    except BadCycle as cycle:
        return cycle.node
    return None


def _graph(sources: Array, targets: Array) -> Any:
    return nx.DiGraph(zip(sources.tolist(), targets.tolist(), strict=True))


def _way(chain: Chain, starts: Array, node: int) -> list[int]:
    """A shortest path from one of the starts."""
    graph = _graph(np.append(chain.source, np.full(len(starts), -1)), np.append(chain.target, starts))
    return list(nx.shortest_path(graph, -1, node)[1:])


def _cycle(chain: Chain, node: int, inside: Array) -> list[int]:
    """A shortest cycle through a node, within the states of a mask."""
    edges = inside[chain.source] & inside[chain.target]
    graph = _graph(chain.source[edges], chain.target[edges])
    lengths = nx.single_source_shortest_path_length(graph, node)
    last = min((last for last in graph.pred[node] if last in lengths), key=lengths.get)
    return list(nx.shortest_path(graph, node, last))


def _counted_stem(run: Monitored, end: int) -> list[str]:
    """The states before `end` on a path that is there just when the counter runs out."""
    early, counter, stem = run.early, run.counter or 0, []
    first, before = adjacency(early.size, early.target, early.source)
    for step in range(counter - 1, max(counter - _LISTED, 0) - 1, -1):
        clock.tick()
        layer, sources = run.layers.at(step), before[gather(first, np.array([end]))[0]]
        end = int(sources[layer[np.minimum(np.searchsorted(layer, sources), len(layer) - 1)] == sources].min())
        stem.append(run.name(end))
    if counter > _LISTED:
        stem += [GAP, run.name(0)]
    return stem[::-1]
