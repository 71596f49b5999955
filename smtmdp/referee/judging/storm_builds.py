"""The models that Storm may have built from ours.

Given one formula, Storm does not explore beyond the states that decide it: each gets a single self-loop. That
shifts the numbers of the later choices, and changes the order in which states are found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions, offsets
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Earnings, Query, Until
from smtmdp.solver.analysis.graphs import reachable


@dataclass(frozen=True, eq=False)
class Build:
    """`states` masks those that Storm has, and `cut` those with a self-loop in place of their choices.

    `order` lists them in Storm's order, as far as that can be known.
    """

    moves: Transitions
    cut: Array
    states: Array
    order: Array

    @property
    def sizes(self) -> Array:
        """The number of choices that Storm has in each of our states."""
        return np.where(self.cut, 1, np.diff(self.moves.first_choice)) * self.states

    def first_indices(self) -> dict[int, int]:
        """Storm's index of the first choice of each state in `order`."""
        return dict(zip(self.order.tolist(), offsets(self.sizes[self.order]).tolist(), strict=False))


def cuts(model: ModelData, query: Query) -> Iterator[Array]:
    """The sets of states at which a term of the query may have made Storm stop, where that changes the model.
    A model without variables is explicit, and Storm takes those whole."""
    moves, evaluator, seen = model.transitions, Evaluator(model, query.text), set()
    changed = np.diff(moves.first_choice) > 1
    changed[moves.source[moves.source != moves.successor]] = True
    for term in (*(objective.path for objective in query.objectives), *query.sure):
        path = term.until if isinstance(term, Earnings) else term
        if not isinstance(path, Until) or not model.variables:
            continue
        goal, stuck = evaluator.states(path.goal), ~evaluator.states(path.hold)
        for cut in (goal | stuck, goal, stuck):  # Storm uses only the sides that are a plain label or expression.
            key = (cut & changed).tobytes()
            if key not in seen and (cut & changed).any():
                seen.add(key)
                yield cut


def whole(moves: Transitions) -> Build:
    return Build(moves, np.zeros(moves.size, dtype=bool), np.ones(moves.size, dtype=bool), np.arange(moves.size))


def as_listed(model: ModelData, cut: Array, listed: Sequence[int]) -> Build | None:
    """The build with the states in the order of a file, if the file leaves none out."""
    moves, states = model.transitions, np.zeros(model.size, dtype=bool)
    states[list(listed)] = True
    leaves = states[moves.source] & ~cut[moves.source] & ~states[moves.successor]
    if leaves.any() or not states[model.initial]:
        return None
    return Build(moves, cut, states, np.array(listed))


def explored(moves: Transitions, cut: Array) -> Build:
    """Repeat Storm's breadth-first search. It numbers the new successors of a choice in the order of the command's
    updates, which our numbering tells only if the whole model finds them by that choice too."""
    finder = np.full(moves.size, moves.choice_count)
    np.minimum.at(finder, moves.successor, moves.edge_choice)
    roots = np.flatnonzero(finder >= moves.first_choice[:-1])  # No earlier state leads to them, so they are initial.
    initial = np.arange(roots[-1] + 1)
    kept = ~cut[moves.source]
    states = reachable(moves.size, moves.source[kept], moves.successor[kept], initial)
    order = initial.tolist()
    found = set(order)
    for state in order:
        for choice in () if cut[state] else moves.choices(state):
            new = sorted(set(moves.successors(choice)) - found)
            if len(new) > 1 and (finder[new] != choice).any():
                return Build(moves, cut, states, np.array(order))
            order += new
            found.update(new)
    return Build(moves, cut, states, np.array(order))
