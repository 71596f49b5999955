"""One part of a witness as a graph, from the end of its opening on, and where on it a run is settled."""

from functools import cached_property

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.base.values import WORD
from smtmdp.core.arena.arena import FREEZE, REST, Arena
from smtmdp.core.certificate.proofs import Part, Table
from smtmdp.core.model.transitions import gather, intern, mask_of, owners
from smtmdp.core.query.query import Earnings
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.graphs import bottom_components, reachable

HANDOVER = -1  # in place of a choice


class Course:
    """Node s is the arena's state s in the prefix, and node `arena.size + i` is the tail's node i.

    Edge e plays `choice[e]`, or hands over. A quota or a schedule appears as the stationary prefix that plays each
    choice equally often in expectation. A `counter` that runs out has no edges: it leads from s to `entry[s]`.
    When the patience of a leg runs out, an edge leads to its `late` node instead of its target.
    """

    def __init__(self, arena: Arena, part: Part) -> None:
        self.arena, self.part, self.counter = arena, part, part.prefix.bound
        tail = part.tail
        self.states = np.append(np.arange(arena.size), tail.states)
        self.size = len(self.states)
        self.entry = np.full(arena.size, -1)
        self.entry[tail.states[tail.modes == 0]] = arena.size + np.flatnonzero(tail.modes == 0)

        early, shares, handed = self._prefix()
        choices = np.append(early, tail.choices)
        nodes = np.append(arena.owner[early], np.arange(arena.size, self.size))
        edges, first = gather(arena.first_edge, choices)
        row, successor = owners(first), arena.successor[edges]
        following, in_tail = successor.copy(), nodes[row] >= arena.size
        keys, late = tail.modes * arena.size + tail.states, successor.copy()
        next_modes = tail.next_modes(nodes[row[in_tail]] - arena.size, successor[in_tail])
        for targets, modes in zip((following, late), next_modes, strict=True):
            targets[in_tail] = arena.size + np.searchsorted(keys, modes * arena.size + successor[in_tail])
        chance = arena.table.astype(float)[arena.entry[edges]] * np.append(shares, np.ones(len(tail.states)))[row]

        stops = np.flatnonzero(handed.astype(bool) & (self.entry >= 0))
        self.source, self.target = np.append(nodes[row], stops), np.append(following, self.entry[stops])
        self.late = np.append(late, self.entry[stops])
        self.probability = np.append(chance, handed[stops].astype(float))
        self.choice = np.append(choices[row], np.full(len(stops), HANDOVER))
        self.is_step = (self.choice != HANDOVER) & (arena.choice_origin[self.choice] != FREEZE)

    def _prefix(self) -> tuple[Array, Array, Array]:
        """The prefix's choices, their probabilities, and each state's probability of handing over."""
        arena, prefix = self.arena, self.part.prefix
        if isinstance(prefix, Table):
            return prefix.choices, np.ones(len(prefix.choices)), ~mask_of(arena.owner[prefix.choices], arena.size)
        measure = flows.mixture((1, step) for step in prefix.schedule) if prefix.schedule else prefix.measure
        handed, states = flows.handover(arena, measure), arena.owner[measure.at]
        visits = handed.copy()
        np.add.at(visits, states, measure.values)
        visited = visits.astype(bool)
        handed[visited] /= visits[visited]
        return measure.at, (measure.values / visits[states]).astype(float), handed

    @cached_property
    def links(self) -> tuple[Array, Array]:
        """The sources and targets of all edges, late ones too, and of the counter's running out."""
        timed, late = np.flatnonzero((self.entry >= 0) & (self.counter is not None)), self.late != self.target
        sources, targets = (self.source, self.source[late], timed), (self.target, self.late[late], self.entry[timed])
        return np.concatenate(sources), np.concatenate(targets)

    @cached_property
    def bottom(self) -> Array:
        """The component in which a run stays for ever once it is at a node, or -1."""
        return bottom_components(self.size, *self.links)

    @cached_property
    def reached(self) -> Array:
        starts = np.flatnonzero((self.entry >= 0) & ~self.arena.frozen) if self.arena.deadlines else flows.START
        return reachable(self.size, *self.links, starts)

    @cached_property
    def patience(self) -> Array:
        """That of each node's leg, or -1."""
        patience, tail = np.full(self.size, -1), self.part.tail
        for leg in tail.timed_legs:
            patience[self.arena.size :][tail.modes == leg.mode] = min(int(leg.patience), WORD)
        return patience

    def component(self, node: int) -> tuple[Array, Array]:
        """The nodes of a node's bottom component, and their edges by source."""
        inside = self.bottom == self.bottom[node]
        edges = np.flatnonzero(inside[self.source])
        return np.flatnonzero(inside), edges[np.argsort(self.source[edges], kind="stable")]

    @cached_property
    def unsettled(self) -> Array:
        """The mask of the nodes that a run can reach, and from which some term can still change.

        What is asked of a whole infinite path is settled in a bottom component, and so is a reward that never ends.
        """
        arena, objectives = self.arena, self.arena.objectives
        sources, targets = self.links
        if not objectives or any(objective.is_recurrent or objective.is_average for objective in objectives):
            found = self.bottom < 0
        else:
            before, after = self.states[self.source], self.states[self.target]
            status = np.delete(arena.status, list(arena.deadlines), axis=0)
            changing = np.asarray((status[:, before] != status[:, after]).any(axis=0))
            for term, objective in enumerate(objectives):
                if isinstance(objective.path, Earnings):
                    earning = flows.gaining(arena, [term])[self.choice] & self.is_step
                    # A frozen state never reaches the target, so the reward until then is infinite already.
                    changing |= earning if objective.path.until is None else earning & ~arena.frozen[before]
            found = reachable(self.size, targets, sources, intern(self.source[changing])[0]) & (self.bottom < 0)
        resting = arena.choice_origin[arena.first_choice[self.states]] == REST
        return np.asarray(found & ~resting & self.reached)
