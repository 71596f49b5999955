"""What graphs decide of an optimum: whether every target that can still be reached can be reached almost surely."""

from collections.abc import Sequence

import numpy as np

from smtmdp.base.rationals import Rational
from smtmdp.base.values import Values
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.components import prune
from smtmdp.solver.analysis.graphs import numbering, reachable
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.sparse.quotient import Quotient


class Lossless:
    """The choices by which, in a direction over targets, no weighted target is ever put out of reach."""

    def __init__(self, region: Region, direction: Sequence[Rational]) -> None:
        arena = region.arena
        self.region, self.terms = region, [term for term, weight in enumerate(direction) if weight]
        self.weights = Values.of(np.array([direction[term] for term in self.terms], dtype=object))
        edges, choices = region.allowed[arena.edge_choice], region.live_choices
        self.open = np.zeros((len(self.terms), arena.size), dtype=bool)
        for position, term in enumerate(self.terms):
            seeds = np.flatnonzero(mask_of(arena.owner[region.allowed & flows.gaining(arena, [term])], arena.size))
            still = self.open[position] = reachable(arena.size, arena.successor[edges], arena.source[edges], seeds)
            losing = still[arena.source] & ~(still | arena.targets[term])[arena.successor]
            choices = choices[~arena.has_edge(losing)[choices]]
        self.choices = choices

    def surplus(self) -> Values:
        """The weight of the targets that can still be entered: no strategy gains more."""
        return Values(self.weights.numerators.dot(self.open), self.weights.denominator)

    def table(self) -> Quotient | None:
        """The states and choices with which that surplus is gained in full, if the initial state is among them."""
        arena, choices = self.region.arena, self.choices
        states = np.asarray(self.open.any(axis=0))
        choices = choices[states[arena.owner[choices]]]
        needed = np.flatnonzero(states) if arena.starts > 1 else flows.START
        while states[needed].all():
            choices, removed = prune(arena, np.flatnonzero(states), choices)
            states[removed] = False
            edges = arena.edges(choices)
            ending = np.flatnonzero(mask_of(arena.source[edges[~states[arena.successor[edges]]]], arena.size))
            kept = reachable(arena.size, arena.successor[edges], arena.source[edges], ending)[arena.owner[choices]]
            if kept.all() and states[needed].all():
                return Quotient(arena, numbering(states), choices, np.zeros(arena.size, dtype=bool))
            choices = choices[kept]
        return None
