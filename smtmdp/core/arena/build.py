"""Put the product and its frozen copies together. Certificates rest on the numbering, which must never change."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import ZERO, Array, vector
from smtmdp.core.arena import gains
from smtmdp.core.arena.arena import FREEZE, STUCK, Arena
from smtmdp.core.arena.automata import Automaton
from smtmdp.core.arena.commitments import Commitment, Commitments, Copy
from smtmdp.core.arena.deadlines import deadline_of
from smtmdp.core.arena.monitors import FAILS, HOLDS
from smtmdp.core.arena.product import build_product
from smtmdp.core.certificate import VERSION
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions, gather, offsets
from smtmdp.core.query.query import Earnings, Query


def build_arena(
    model: ModelData,
    query: Query,
    automata: Sequence[Automaton] | None = None,
    order: Array | None = None,
    *,
    cut: bool = True,
    starts: Array | None = None,
    version: int = VERSION,
    deadlines: bool = False,
) -> Arena:
    """The arena, with a certificate's `automata` and `order`. Without an order, every quiet choice is inner."""
    product = build_product(model, query, automata, cut=cut, starts=starts, deadlines=deadlines)
    return with_copies(Commitments(product, version), order)


def with_copies(commitments: Commitments, order: Array | None) -> Arena:
    if order is not None:
        inner = commitments.inner(order)
    else:
        inner = commitments.quiet if commitments.product.query.freezes else np.zeros(0, dtype=np.int64)
    return replace(_Assembly(commitments, commitments.copies(inner)).arena(), order=order)


def build_first_arena(model: ModelData, query: Query, automata: Sequence[Automaton]) -> Arena:
    """The arena of version 1: nothing rests, every pending state can freeze, and one search numbers all states."""
    commitments = Commitments(build_product(model, query, automata, cut=False))
    pending = np.flatnonzero(commitments.safety_pending)
    if not len(pending):
        return _Assembly(commitments, []).arena()
    arena = _Assembly(commitments, [Copy(Commitment((), {}), pending, commitments.quiet, pending)]).arena()
    first, successors = arena.first_edge[arena.first_choice].tolist(), arena.successor.tolist()
    found, number = [0], [0] + [-1] * (arena.size - 1)
    for state in found:
        for successor in successors[first[state] : first[state + 1]]:
            if number[successor] < 0:
                number[successor] = len(found)
                found.append(successor)
    states = np.array(found)
    choices, first_choice = gather(arena.first_choice, states)
    edges, first_edge = gather(arena.first_edge, choices)
    by_state = ("priority", "targets", "unpaid", "owed", "home", "origin", "frozen", "status")
    return replace(
        arena,
        first_choice=first_choice,
        first_edge=first_edge,
        successor=np.array(number)[arena.successor[edges]],
        entry=arena.entry[edges],
        gain=arena.gain[choices],
        choice_origin=arena.choice_origin[choices],
        **{name: getattr(arena, name)[..., states] for name in by_state},
    )


class _Assembly:
    """The product's states come first, and then each copy's, in the product's order."""

    def __init__(self, commitments: Commitments, copies: Iterable[Copy]) -> None:
        self.product, self.rewards = commitments.product, commitments.rewards
        self.copies: list[Copy] = []
        self.starts = [self.product.size]
        for copy in copies:
            clock.tick()
            self.copies.append(copy)
            self.starts.append(self.starts[-1] + len(copy.states))
            enforce("arena", self.starts[-1], "the arena's size")

    def per_state(self, column: Array) -> Array:
        """A column of the product, continued over the copies."""
        if not self.copies:
            return column
        return np.concatenate([column, *(column[..., copy.states] for copy in self.copies)], axis=-1)

    def per_copy(self, values: Sequence[int], unfrozen: int) -> Array:
        return np.repeat(np.array([unfrozen, *values]), np.diff(self.starts, prepend=0))

    def transitions(self) -> tuple[Transitions, Array]:
        """The arena's transitions, and the origin of each choice."""
        product, sure = self.product, len(self.product.table) - 1
        if not self.copies:
            return product, product.choice_origin
        placed = list(zip(self.copies, self.starts, strict=False))
        doors = np.concatenate([copy.doors for copy in self.copies])
        behind = np.concatenate([start + np.searchsorted(copy.states, copy.doors) for copy, start in placed])
        by_door = np.argsort(doors, kind="stable")
        after, behind = product.first_choice[doors[by_door] + 1], behind[by_door]
        options = [np.diff(product.first_choice) + np.bincount(doors, minlength=product.size)]
        origins = [np.insert(product.choice_origin, after, FREEZE)]
        degrees = [np.insert(np.diff(product.first_edge), after, 1)]
        successors = [np.insert(product.successor, product.first_edge[after], behind)]
        entries = [np.insert(product.entry, product.first_edge[after], sure)]
        for copy, start in placed:
            edges, first = gather(product.first_edge, copy.choices)
            counts = np.bincount(np.searchsorted(copy.states, product.owner[copy.choices]), minlength=len(copy.states))
            stuck = np.flatnonzero(counts == 0)
            at = offsets(counts)[stuck]
            options.append(np.maximum(counts, 1))
            origins.append(np.insert(product.choice_origin[copy.choices], at, STUCK))
            degrees.append(np.insert(np.diff(first), at, 1))
            inside = np.searchsorted(copy.states, product.successor[edges])
            successors.append(start + np.insert(inside, first[at], stuck))
            entries.append(np.insert(product.entry[edges], first[at], sure))
        first_choice, first_edge = offsets(np.concatenate(options)), offsets(np.concatenate(degrees))
        moves = Transitions(
            first_choice, first_edge, np.concatenate(successors), np.concatenate(entries), product.table
        )
        return moves, np.concatenate(origins)

    def arena(self) -> Arena:
        product, objectives = self.product, self.product.query.objectives
        moves, choice_origin = self.transitions()
        status, frozen = self.per_state(product.status), np.arange(moves.size) >= product.size
        targets, unpaid = np.zeros((2, *status.shape), dtype=bool)
        columns, deadlines, shifts = [], {}, {}
        for term, objective in enumerate(objectives):
            kept_pending = frozen & (status[term] >= 0) & objective.is_safety
            if product.deadlines and objective.deadline:
                deadlines[term] = deadline_of(objective, self.rewards.get(term), status[term], moves, choice_origin)
                columns.append(gains.Gains(np.zeros(moves.choice_count, dtype=np.int64), vector([ZERO])))
                continue
            if isinstance(objective.path, Earnings):
                rewards, added = gains.shifted(self.rewards[term], objective.path)
                shifts[term] = objective.orient(-added)
                column = gains.earned(rewards, objective.path, status[term][moves.owner], choice_origin)
                if objective.is_average:
                    unpaid[term] = ~frozen
                    column = replace(column, entry=np.where(frozen[moves.owner], column.entry, 0))
                if objective.is_cost:
                    stopped = self.per_copy([term in copy.commitment.stopped for copy in self.copies], False)
                    unpaid[term] = (status[term] >= 0) & ~stopped
                if objective.complemented:
                    column = replace(column, table=-column.table)
                columns.append(gains.with_ones(column, kept_pending[moves.owner]) if kept_pending.any() else column)
                continue
            if objective.is_recurrent:
                targets[term] = self.per_copy([term in copy.commitment.named for copy in self.copies], False)
            else:
                targets[term] = kept_pending | (status[term] == (FAILS if objective.avoids else HOLDS))
            columns.append(gains.entering(moves, targets[term]))
        gain, table = gains.combined(columns, moves.choice_count)
        priority = np.where(choice_origin[moves.first_choice[:-1]] == STUCK, 1, self.per_state(product.priority))
        averages = [objective.is_average for objective in objectives]
        sure = [-1 if copy.commitment.sure is None else copy.commitment.sure for copy in self.copies]
        level = self.per_copy(sure, -1)
        arena = Arena(
            *(moves.first_choice, moves.first_edge, moves.successor, moves.entry, moves.table),
            priority=priority,
            objectives=objectives,
            gain=gain,
            gains=np.where(averages, ZERO, table),
            rates=np.where(averages, table, ZERO),
            targets=targets,
            unpaid=unpaid,
            owed=self.owed(sure),
            home=(priority == np.where(level < 0, product.priority.max(), level)) & (priority % 2 == 0),
            model=product.model,
            origin=self.per_state(product.origin),
            choice_origin=choice_origin,
            frozen=frozen,
            status=status,
            levels={term: self.per_state(priority) for term, priority in product.levels.items()},
            automata=product.automata,
            starts=product.starts,
            deadlines=deadlines,
            offsets=shifts,
        )
        arena.share_indices(moves)
        return arena

    def owed(self, sure: list[int]) -> Array:
        """One promise per recurrent term. With such a term or an average, the last is for the `sure` levels."""
        product, commitments = self.product, [copy.commitment for copy in self.copies]
        promises = [
            (priority, [c.named.get(term, -1) for c in commitments]) for term, priority in product.levels.items()
        ]
        if promises or product.query.has_averages:
            promises.append((product.priority, sure))
        owed = [self.per_state(priority) < self.per_copy(levels, -1) for priority, levels in promises]
        return np.array(owed, dtype=bool).reshape(len(promises), self.starts[-1])
