"""A prefix that hands over everywhere."""

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Array, Rational
from smtmdp.core.certificate.proofs import EMPTY, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.graphs import distances
from smtmdp.solver.analysis.region import Region


def spread_flow(region: Region, cover: Array) -> Sparse:
    """A measure that hands over in every state of `cover`, laid along a search tree without solving anything.

    From the leaves up, each state asks its parent's choice for a whole amount that brings more than it passes on;
    the root's demand then scales everything below 1.
    """
    arena = region.arena
    edges = np.flatnonzero(region.allowed[arena.edge_choice])
    depth = distances(arena.size, arena.source[edges], arena.successor[edges], flows.START)
    edges = edges[depth[arena.successor[edges]] == depth[arena.source[edges]] + 1]
    likelihood = np.argsort(np.argsort(arena.table))[arena.entry[edges]]
    edges = edges[
        np.lexsort((-likelihood, ~cover[arena.source[edges]], arena.successor[edges], -depth[arena.successor[edges]]))
    ]
    tree = edges[np.diff(arena.successor[edges], prepend=-1) != 0]

    amounts: dict[int, Rational] = {}
    passed_on: dict[int, Rational] = dict.fromkeys(np.flatnonzero(cover).tolist(), 0)
    columns = (arena.source[tree], arena.edge_choice[tree], arena.successor[tree], arena.probability(tree))
    for parent, choice, child, probability in clock.watched(zip(*(column.tolist() for column in columns), strict=True)):
        if child in passed_on:
            wanted = passed_on[child] * probability.denominator // probability.numerator + 1
            granted = amounts.get(choice, 0)
            if wanted > granted:
                amounts[choice] = wanted
                passed_on[parent] = passed_on.get(parent, 0) + wanted - granted
    if not amounts:
        return EMPTY
    scale = ONE / 2 ** int(passed_on[0]).bit_length()
    return Sparse.of({choice: amount * scale for choice, amount in amounts.items()})
