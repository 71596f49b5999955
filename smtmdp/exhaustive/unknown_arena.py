"""The arena of a query about sinks, over an unknown model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from smtmdp.base.rationals import ONE, ZERO, Rational
from smtmdp.exhaustive.sinks import SinkQuery
from smtmdp.exhaustive.unknown import Choice, UnknownModel
from smtmdp.solver.smt.encodings.arenas import SymbolicArena
from smtmdp.solver.smt.encodings.formula import Factor, Term

Vector = tuple[Rational, ...]


@dataclass(frozen=True)
class _Move:
    """A choice of the arena. It follows a choice of the model, whose successors `leads` renames, or else has one
    certain successor. `gains` says what entering some successors is worth, before they are renamed."""

    state: int
    choice: Choice | None
    leads: Mapping[int, int]
    gains: Mapping[int, Vector] = field(default_factory=dict)


class UnknownArena(SymbolicArena):
    """The inner states and their choices keep their numbers, and the sinks are settled.

    A sink that violates the sure objective is replaced by the state `stuck`. If a term wants to stay among the inner
    states, each can freeze into a copy, in which every sink is replaced so.
    """

    def __init__(self, model: UnknownModel, query: SinkQuery) -> None:
        self.formula, self.model, self.query = model.formula, model, query
        self.start = (ZERO,) * len(query.events)
        self.stuck = stuck = len(model.successors)
        self.size = stuck + 1 + len(model.inner)

        sinks = dict(enumerate(model.sinks))
        leads = {t: t for t in model.inner} | {t: t if own in query.sure.sinks else stuck for own, t in sinks.items()}
        gains = {t: _vector(own in event.sinks for event in query.events) for own, t in sinks.items()}
        self._moves = [_Move(choice.state, choice, leads, gains) for choice in model.choices]
        if any(event.stays for event in query.events):
            copies = {state: stuck + 1 + state for state in model.inner}
            gain = _vector(event.stays for event in query.events)
            self._moves += [_Move(state, None, {state: copy}, {state: gain}) for state, copy in copies.items()]
            frozen = copies | dict.fromkeys(model.sinks, stuck)
            self._moves += [_Move(copies[choice.state], choice, frozen) for choice in model.choices]
        if any(stuck in move.leads.values() for move in self._moves):
            self._moves.append(_Move(stuck, None, {stuck: stuck}))

        choices: dict[int, list[int]] = {}
        for number, move in enumerate(self._moves):
            choices.setdefault(move.state, []).append(number)
        self.choices = {state: own[:1] for state, own in choices.items()} if query.merged else choices

    def owner(self, choice: int) -> int:
        return self._moves[choice].state

    def edges(self, choice: int) -> Mapping[int, Term]:
        move = self._moves[choice]
        if move.choice is None:
            return dict.fromkeys(move.leads.values(), self.formula.true)
        followed = self.model.choices_of(move.state) if self.query.merged else [move.choice]
        edges = _grouped((move.leads[t], edge) for own in followed for t, edge in own.edges.items())
        return {successor: self.formula.any(conditions) for successor, conditions in edges.items()}

    def _shares(self, move: _Move) -> Mapping[int, Factor]:
        return dict.fromkeys(move.leads, ONE) if move.choice is None else move.choice.probabilities

    def _parts(self, move: _Move, amount: Term) -> Mapping[int, Term]:
        return dict.fromkeys(move.leads, amount) if move.choice is None else self.model.spread(move.choice, amount)

    def distribution(self, choice: int) -> Sequence[tuple[int, Factor]]:
        move = self._moves[choice]
        return [(move.leads[t], share) for t, share in self._shares(move).items()]

    def gains(self, choice: int) -> Sequence[tuple[Factor, Sequence[Rational]]]:
        move = self._moves[choice]
        return [(self._shares(move)[t], gain) for t, gain in move.gains.items()]

    def arrivals(self, choice: int, amount: Term) -> Mapping[int, Term]:
        move = self._moves[choice]
        parts = _grouped((move.leads[t], part) for t, part in self._parts(move, amount).items())
        return {successor: self.formula.make.Plus(own) for successor, own in parts.items()}

    def earnings(self, choice: int, amount: Term) -> list[tuple[Sequence[Rational], Term]]:
        move = self._moves[choice]
        return [(gain, self._parts(move, amount)[t]) for t, gain in move.gains.items()]

    def priorities(self, state: int) -> Mapping[int, Term]:
        shifts = self.query.shifts
        if state == self.stuck or not self.query.sure.stays or len(shifts) > 1:
            return {1: self.formula.true}
        if not shifts:
            return {0: self.formula.true}
        origin = state if state < self.stuck else state - self.stuck - 1
        return {k + min(shifts): has for k, has in enumerate(self.model.priorities[origin])}


def _grouped(pairs: Iterable[tuple[int, Term]]) -> dict[int, list[Term]]:
    groups: dict[int, list[Term]] = {}
    for key, term in pairs:
        groups.setdefault(key, []).append(term)
    return groups


def _vector(gained: Iterable[bool]) -> Vector:
    return tuple(ONE if own else ZERO for own in gained)
