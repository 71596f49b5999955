"""The Markov chain of a strategy with modes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Leg, Rank
from smtmdp.core.model.transitions import gather, offsets, owners
from smtmdp.solver.analysis.graphs import distances, numbering, reachable
from smtmdp.solver.analysis.ranks import ODD, rank_graph
from smtmdp.solver.analysis.walk import Walk


@dataclass(frozen=True, eq=False)
class Chain:
    """Nodes are ordered by mode, then state. Edges are in the order of their sources.

    An edge leads to its `late` node instead of its target when a leg's patience runs out. The leg with the mode
    `dwelling` ends in no other way.
    """

    arena: Arena
    states: Array
    modes: Array
    choices: Array
    sources: Array
    targets: Array
    late: Array
    legs: tuple[Leg, ...] = ()
    dwelling: int | None = None

    @cached_property
    def timed(self) -> Array:
        """The mask of the nodes in timed legs."""
        return np.isin(self.modes, [leg.mode for leg in self.legs if leg.patience is not None])

    def entered_at(self, states: Array) -> "Chain":
        """The part that is reachable from the start mode of the states in a mask."""
        seeds, sources, targets = np.flatnonzero(states[self.states] & (self.modes == 0)), self.sources, self.targets
        if self.timed.any():
            sources, targets = np.append(sources, sources), np.append(targets, self.late)
        kept = reachable(len(self.states), sources, targets, seeds)
        number, edges = numbering(kept), kept[self.sources]
        return Chain(
            *(self.arena, self.states[kept], self.modes[kept], self.choices[kept]),
            *(number[self.sources[edges]], number[self.targets[edges]], number[self.late[edges]]),
            tuple(leg for leg in self.legs if leg.mode in self.modes[kept]),
            self.dwelling,
        )

    def reaching(self, nodes: Array) -> Array:
        """The mask of the nodes with a path into a mask."""
        return reachable(len(self.states), self.targets, self.sources, np.flatnonzero(nodes))

    def ranks(self) -> dict[int, Rank]:
        """Ranks for the edges outside timed legs, or `BadCycle`."""
        edges = ~self.timed[self.sources] & ~self.timed[self.targets]
        return rank_graph(self.sources[edges], self.targets[edges], self.arena.priority[self.states], ODD)

    def distances_out_of(self, nodes: Array) -> Array:
        """Distances by which the nodes of a mask drain. The dwelling leg is further away than all that follows it."""
        if not nodes.any():
            return np.zeros(len(nodes), dtype=np.int64)
        dwelling = nodes & (self.modes == self.dwelling)
        edges = ~dwelling[self.sources]
        direct = distances(len(nodes), self.targets[edges], self.sources[edges], np.flatnonzero(~nodes))
        if not dwelling.any():
            return direct
        to_dwelling = distances(len(nodes), self.targets, self.sources, np.flatnonzero(dwelling))
        return np.where(direct >= 0, direct, direct.max() + 1 + to_dwelling)

    def walk_within(self, nodes: Array) -> Walk:
        """The chain until it leaves the nodes of a mask, which it must do almost surely."""
        return Walk(self.arena, self.choices[nodes], numbering(nodes)[self.targets[nodes[self.sources]]])

    def spelled_out(self) -> "Chain":
        """The same strategy without timed legs: each step of one has a mode of its own."""
        patience = np.ones(int(self.modes.max()) + 1, dtype=np.int64)
        timed = [leg for leg in self.legs if leg.patience is not None]
        size = sum(int(leg.patience) * int((self.modes == leg.mode).sum()) for leg in timed)
        enforce("arena", size, "a strategy that meets these thresholds exactly")
        for leg in timed:
            patience[leg.mode] = leg.patience
        # The nodes of a mode are repeated as a block, once for each step.
        width = np.bincount(self.modes)
        first_mode, first_node, first_old = offsets(patience), offsets(width * patience), offsets(width)
        mode = owners(first_node)
        step, position = np.divmod(np.arange(first_node[-1]) - first_node[mode], width[mode])
        old = first_old[mode] + position
        edges, first = gather(offsets(np.bincount(self.sources, minlength=len(self.states))), old)
        sources = owners(first)
        last = (step + 1 == patience[mode])[sources]
        after = np.where(last, self.late[edges], self.targets[edges])
        next_mode = self.modes[after]
        next_step = np.where((next_mode == mode[sources]) & ~last, step[sources] + 1, 0)
        targets = first_node[next_mode] + next_step * width[next_mode] + after - first_old[next_mode]
        legs = tuple(replace(leg, mode=int(first_mode[leg.mode])) for leg in self.legs if leg.patience is None)
        modes = first_mode[mode] + step
        return Chain(self.arena, self.states[old], modes, self.choices[old], sources, targets, targets, legs)
