"""The rules of a lemma: what one operator is worth in each of the states in which its arena starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.build import build_arena
from smtmdp.core.certificate.fields import Field
from smtmdp.core.certificate.goals import Row, constraints
from smtmdp.core.certificate.proofs import BoundStep, Lemma
from smtmdp.core.certificate.reading import read_automata, read_lemma
from smtmdp.core.checker.conditions import reached_from, require, within
from smtmdp.core.checker.enclosures import Enclosures
from smtmdp.core.checker.expectation import compare
from smtmdp.core.checker.formulas import Column, Proved
from smtmdp.core.checker.intervals import Intervals, Undecided
from smtmdp.core.checker.opening import has_deadlines
from smtmdp.core.checker.refutation import Knowledge, check_parity_step, check_potential
from smtmdp.core.checker.tail import TailGraph, check_entry, check_tail
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import intern, mask_of
from smtmdp.core.query.nesting import Operator
from smtmdp.core.query.query import Query


@dataclass(frozen=True, eq=False)
class _Ceiling:
    """What the steps show. The masks have an entry per start."""

    lost: Array
    short: Array
    surplus: Values


class ListedLemmas:
    """A certificate's lemmas, which an evaluation takes one after the other."""

    def __init__(self, top: Field, version: int) -> None:
        self.fields = top.optional("lemmas", lambda listed: listed.each(lambda own: own)) or ()
        self.version, self.taken = version, 0

    def __call__(self, operator: Operator, model: ModelData, starts: Array) -> Proved:
        query = operator.query
        require(self.taken < len(self.fields), "lemmas", f"there is no lemma for {query.shown}")
        field = self.fields[self.taken]
        self.taken += 1
        with within(f"lemma {self.taken}"):
            if has_deadlines(field, query):
                tolerance = field.only("deadlines", "tolerance").optional("tolerance", Field.number) or ZERO
                return by_passes(query, build_arena(model, query, (), starts=starts, deadlines=True), tolerance)
            order = field.optional("order", Field.integers)
            arena = build_arena(model, query, read_automata(field), order, starts=starts, version=self.version)
            return check_lemma(query, arena, read_lemma(field, arena, self.version))

    def finish(self) -> None:
        require(self.taken == len(self.fields), "lemmas", f"the query needs {self.taken}, not {len(self.fields)}")


def check_lemma(query: Query, arena: Arena, lemma: Lemma) -> Proved:
    return Proved(_values(query, arena, lemma), arena, lemma.tail)


def _values(query: Query, arena: Arena, lemma: Lemma) -> Column:
    tail = check_tail(arena, lemma.tail)
    require(not lemma.tail.timed_legs, "lemma-tail", "the tail of a lemma has no timed leg")
    infinite = _infinite(tail)
    ceiling = _check_steps(arena, lemma, infinite)
    check_entry(tail, mask_of(np.flatnonzero(~ceiling.lost), arena.size))
    if query.merged:
        return ceiling.lost == query.universal
    return _from_payoffs(query, arena, _payoffs(tail, ceiling, infinite), ceiling.short, lambda: _modest(tail))


def by_passes(query: Query, arena: Arena, tolerance: Rational) -> Proved:
    """The best payoff of a term with a deadline is the outcome for all choices."""
    found = Enclosures(arena).enclose(np.ones(arena.choice_count, dtype=bool), [ONE], tolerance)
    return Proved(from_outcomes(query, arena, Intervals(found.low, found.high)), arena, None)


def from_outcomes(query: Query, arena: Arena, outcomes: Intervals) -> Column:
    nowhere = np.zeros(arena.starts, dtype=bool)
    return _from_payoffs(query, arena, outcomes, nowhere, lambda: nowhere)


def _from_payoffs(query: Query, arena: Arena, payoffs: Intervals, short: Array, modest: Callable[[], Array]) -> Column:
    objective = query.objectives[0]
    if objective.threshold is not None:
        return _meets(arena, constraints(query)[0], payoffs, short, modest) != query.universal
    if not objective.complemented:
        return payoffs
    return -payoffs if objective.is_reward else Intervals(1 - payoffs.high, 1 - payoffs.low)


def _reaching(tail: TailGraph, nodes: Array) -> Array:
    return reached_from(nodes, tail.targets, tail.sources)


def _at_starts(tail: TailGraph, nodes: Array) -> Array:
    return np.append(nodes, False)[tail.entry[: tail.arena.starts]]


def _infinite(tail: TailGraph) -> Array:
    """The starts from which the tail can come to where it earns without end."""
    arena = tail.arena
    if not arena.has_rewards or (arena.gains < 0).any():
        return np.zeros(arena.starts, dtype=bool)
    spent = ~_reaching(tail, (arena.gains[:, 0] > 0)[arena.gain[tail.tail.choices]])
    return _at_starts(tail, _reaching(tail, ~_reaching(tail, spent)))


def _modest(tail: TailGraph) -> Array:
    """The starts from which the tail can come to a node that earns more than its value."""
    arena, values, choices = tail.arena, tail.tail.values[0], tail.tail.choices
    assert values is not None
    spare = compare(arena, choices, arena.gains[:, 0], values, np.arange(len(choices)), tail.targets) > 0
    return _at_starts(tail, _reaching(tail, spare))


def _check_steps(arena: Arena, lemma: Lemma, infinite: Array) -> _Ceiling:
    bounds = [step for step in lemma.refutation if isinstance(step, BoundStep)]
    as_needed = [step.multipliers for step in bounds] == [(ONE,)] * len(arena.objectives)
    require(as_needed, "lemma-steps", "a term needs one bound step with the multiplier 1, and A or E needs none")
    known = Knowledge(arena, np.ones(arena.choice_count, dtype=bool), np.asarray(arena.unpaid.any(axis=0)))
    lost, short = np.zeros((2, arena.starts), dtype=bool)
    losers = lost
    for number, step in enumerate(lemma.refutation, 1):
        with within(f"step {number}"):
            if isinstance(step, BoundStep):
                considered = known.reached_from(np.flatnonzero(~lost & ~infinite))
                slack = check_potential(known, considered, (ONE,), step)
                known, losers = known.without(slack).leaving(considered & (step.surplus.numerators > 0)), short
            else:
                known = check_parity_step(known, step).known
                losers[[state for state in step.ranks if state < arena.starts]] = True
    return _Ceiling(lost, short, bounds[0].surplus if bounds else Values.zeros(arena.size))


def _payoffs(tail: TailGraph, ceiling: _Ceiling, infinite: Array) -> Intervals:
    arena, values = tail.arena, tail.tail.values[0]
    require(values is not None, "value", "the tail has no values for the cost")
    assert values is not None
    endless = np.array([-math.inf, math.inf], dtype=object)[infinite.astype(np.int64)]
    payoffs, finite = Intervals(endless, endless.copy()), ~ceiling.lost & ~infinite
    for start, inside in ((arena.offsets.get(0, ZERO), False), (ONE, True)):
        states = np.flatnonzero(finite & (arena.targets[0, : arena.starts] == inside))
        ends = values.take(tail.entry[states]), ceiling.surplus.take(states)
        payoffs[states] = Intervals(*(_added(start, own) for own in ends))
    return payoffs


def _added(start: Rational, values: Values) -> Array:
    """As rationals, each distinct one made once."""
    distinct, position = intern(values.numerators)
    return (Values(distinct, values.denominator).rationals() + start)[position]


def _meets(arena: Arena, row: Row, payoffs: Intervals, short: Array, modest: Callable[[], Array]) -> Array:
    """The mask of the starts from which some strategy satisfies the row."""
    low, high, bound = payoffs.low, payoffs.high, row.bound
    met = low > bound if row.strict else low >= bound
    missed = (high < bound) | ((high == bound) & (short | row.strict))
    if not (met | missed).all():
        met |= (low == bound) & modest()
    if not (met | missed).all():
        raise Undecided(f"the bound in {arena.describe(int(np.argmin(met | missed)))}")
    return met
