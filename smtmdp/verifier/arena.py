"""The arena, which is all that the rules see (docs/arena.md, "Gains")."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from .copies import Freezing, State, earned, promised
from .fields import Vector
from .model import ONE, ZERO, Model
from .monitors import FAILS, HOLDS
from .product import Move, product_of
from .query import Query, Term


@dataclass(frozen=True)
class Arena:
    query: Query
    unfrozen: int  # the number of states in the product; the copies follow
    # Per state:
    priority: list[int]
    first_choice: list[int]
    # Per choice:
    owner: list[int]
    successors: list[tuple[int, ...]]
    probabilities: list[tuple[Fraction, ...]]
    # Per term:
    gains: list[Vector]
    targets: list[set[int]]
    unpaid: list[set[int]]
    # For each average, for each term with a deadline, and for each promise:
    rates: dict[int, Vector]
    wages: dict[int, Vector]
    prizes: dict[int, Vector]
    owing: list[set[int]]
    home: set[int]

    @property
    def size(self) -> int:
        return len(self.priority)

    @property
    def need_values(self) -> list[bool]:
        return [term.needs_values for term in self.query.terms]

    def choices(self, state: int) -> range:
        return range(self.first_choice[state], self.first_choice[state + 1])

    def start(self, state: int = 0) -> list[Fraction]:
        starts = []
        for term, target in zip(self.query.terms, self.targets, strict=True):
            shifted = term.shift * ((term.monitor.bound or 0) if term.form == "C<=" else 1)
            starts.append(ONE if state in target else term.payoff(-shifted) if shifted and not term.deadline else ZERO)
        return starts

    def is_freeze(self, choice: int) -> bool:
        return self.owner[choice] < self.unfrozen <= self.successors[choice][0]

    def edges(self, choice: int) -> Iterable[tuple[int, Fraction]]:
        return zip(self.successors[choice], self.probabilities[choice], strict=True)

    def expectation(self, choice: int, values: Sequence[Fraction]) -> Fraction:
        return dot(self.probabilities[choice], [values[successor] for successor in self.successors[choice]])


def dot(weights: Iterable[Fraction], values: Iterable[Fraction]) -> Fraction:
    """The sum of the products. Most of the time is spent here, so it is reduced only once."""
    numerator, denominator = 0, 1
    for weight, value in zip(weights, values, strict=True):
        above = weight.numerator * value.numerator
        if above:
            below = weight.denominator * value.denominator
            common = math.lcm(denominator, below)
            numerator, denominator = numerator * (common // denominator) + above * (common // below), common
    return Fraction(numerator, denominator) if numerator else ZERO


def arena_of(model: Model, query: Query, starts: list[int], order: list[int] | None) -> Arena:
    product = product_of(model, query, starts)
    states = Freezing(model, query, product).states(order)
    choices = [(number, move) for number, state in enumerate(states) for move in state.moves]

    def where(test: Callable[[Query, int, State], bool], position: int) -> set[int]:
        return {number for number, state in enumerate(states) if test(query, position, state)}

    def earnings(term: Term, counts: Callable[[State], object]) -> Vector:
        amounts = (earned(model, term, states[s].origin, move) if counts(states[s]) else ZERO for s, move in choices)
        return [term.payoff(amount) for amount in amounts]

    gains, targets, unpaid, rates, wages, prizes = [], [], [], {}, {}, {}
    for i, term in enumerate(query.terms):
        targets.append(set() if term.deadline else where(_in_target, i))
        unpaid.append(set() if term.deadline else where(_is_unpaid, i))
        if term.form == "P":
            gains.append([ZERO if s in targets[i] else _entering(move, targets[i]) for s, move in choices])
        else:
            gains.append([_gain(model, term, states[s].memory.statuses[i], states[s], move) for s, move in choices])
        if term.is_average:
            rates[i] = earnings(term, lambda state: state.commitment)
        elif term.deadline and term.form == "C<=":
            wages[i] = earnings(term, lambda state: True)
        elif term.deadline:
            prizes[i] = [_prize(model, term, state.memory.statuses[i], state) for state in states]
    promises = len(promised(query, states[0].memory))
    return Arena(
        query,
        unfrozen=len(product.states),
        priority=[1 if state.stuck else state.memory.priority for state in states],
        first_choice=[0, *accumulate(len(state.moves) for state in states)],
        owner=[state for state, _ in choices],
        successors=[move.successors for _, move in choices],
        probabilities=[move.probabilities for _, move in choices],
        gains=gains,
        targets=targets,
        unpaid=unpaid,
        rates=rates,
        wages=wages,
        prizes=prizes,
        owing=[where(_owes, promise) for promise in range(promises)],
        home=_home(states, promises),
    )


def _in_target(query: Query, position: int, state: State) -> bool:
    term, status = query.terms[position], state.memory.statuses[position]
    if term.form != "P":
        return False
    if term.is_recurrent:
        promise = sum(earlier.is_recurrent for earlier in query.terms[:position])
        return state.level(promise) is not None
    if term.is_safety and state.commitment is not None and status >= 0:
        return True
    return status == (FAILS if term.wants_failure else HOLDS)


def _entering(move: Move, target: set[int]) -> Fraction:
    return sum((p for t, p in zip(move.successors, move.probabilities, strict=True) if t in target), ZERO)


def _gain(model: Model, term: Term, status: int, state: State, move: Move) -> Fraction:
    """In an R term (docs/monitors.md, "R terms")."""
    if status < 0 or term.is_average or term.deadline or (term.form == "I" and status != term.monitor.bound):
        return ZERO
    if term.is_safety and state.commitment is not None:
        return ONE
    amount = earned(model, term, state.origin, move)
    if term.shift and move.rewards is not None:
        amount += term.shift
    return term.payoff(amount) if amount else ZERO


def _prize(model: Model, term: Term, status: int, state: State) -> Fraction:
    if term.reward is not None:
        return term.payoff(model.state_rewards[term.reward][state.origin])
    return ONE if (status == HOLDS) != term.wants_failure else ZERO


def _is_unpaid(query: Query, position: int, state: State) -> bool:
    if query.terms[position].is_average:
        return state.commitment is None
    stopped = state.commitment is not None and position in state.commitment.stopped
    return query.terms[position].is_cost and state.memory.statuses[position] >= 0 and not stopped


def _owes(query: Query, promise: int, state: State) -> bool:
    level = state.level(promise)
    return level is not None and promised(query, state.memory)[promise] < level


def _home(states: list[State], promises: int) -> set[int]:
    greatest, home = max(state.memory.priority for state in states), set()
    for number, state in enumerate(states):
        level = state.level(promises - 1) if promises else None
        priority = 1 if state.stuck else state.memory.priority
        if priority % 2 == 0 and priority == (greatest if level is None else level):
            home.add(number)
    return home
