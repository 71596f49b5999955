"""The frozen copies that follow the product (docs/arena.md, "Targets and freezing")."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from .model import ONE, ZERO, Model
from .product import Memory, Move, Product
from .query import Query, Term
from .rules import Faults, Unreadable, rule

Place = tuple[int, Move]  # a choice of the product, with its state


@dataclass(frozen=True)
class Commitment:
    stopped: tuple[int, ...]  # the positions of total costs
    levels: tuple[int | None, ...]  # one per promise


@dataclass(frozen=True, slots=True)
class State:
    origin: int  # in the model
    memory: Memory
    moves: list[Move]
    commitment: Commitment | None = None
    stuck: bool = False

    def level(self, promise: int) -> int | None:
        return None if self.commitment is None else self.commitment.levels[promise]


def earned(model: Model, term: Term, origin: int, move: Move) -> Fraction:
    """What a move earns in an R term, at a step that counts."""
    if move.rewards is None:
        return ZERO
    if term.reward is None:
        return ONE if term.share and term.share[origin] else ZERO
    of_state = model.state_rewards[term.reward][origin]
    of_action = ZERO if term.form == "I" else move.rewards[term.reward]
    return of_state + of_action if of_state else of_action


def promised(query: Query, memory: Memory) -> list[int]:
    """A state's priority for each promise."""
    paired = zip(query.terms, memory.terms, strict=True)
    own = [term.monitor.priority(state) + term.minimised for term, state in paired if term.is_recurrent]
    return [*own, memory.priority] if own or query.has_average else []


class Freezing:
    def __init__(self, model: Model, query: Query, product: Product) -> None:
        self.model, self.query, self.product = model, query, product
        costs = [i for i, term in enumerate(query.terms) if term.is_total_cost]
        self.optional = [i for i in costs if query.kind == "optimum" and i in query.asked]
        self.fixed = [i for i in costs if i not in self.optional]
        self.recurrent = [term for term in query.terms if term.is_recurrent]
        self.safety = [i for i, term in enumerate(query.terms) if term.is_safety]

    def memory(self, state: int) -> Memory:
        return self.product.states[state][1]

    def is_pending(self, state: int) -> bool:
        return any(self.memory(state).statuses[i] >= 0 for i in self.safety)

    def pays(self, state: int, move: Move, costs: list[int] | tuple[int, ...]) -> bool:
        return any(earned(self.model, self.query.terms[i], self.product.states[state][0], move) for i in costs)

    def quiet(self) -> Iterator[Place]:
        for state, moves in enumerate(self.product.moves):
            if self.fixed or self.optional or self.recurrent or self.query.has_average or self.is_pending(state):
                for move in moves:
                    same = all(self.memory(t).statuses == self.memory(state).statuses for t in move.successors)
                    if same and not self.pays(state, move, self.fixed):
                        yield state, move

    def inner(self, numbers: list[int] | None) -> list[Place]:
        quiet = list(self.quiet())
        if numbers is None:
            return quiet
        order(numbers, len(self.product.states), quiet)
        return [(state, move) for state, move in quiet if all(numbers[t] == numbers[state] for t in move.successors)]

    def commitments(self, inner: list[Place]) -> Iterator[Commitment]:
        priorities = {tuple(promised(self.query, memory)) for memory in {self.memory(state) for state, _ in inner}}
        even = [sorted({p for p in column if p % 2 == 0}) for column in zip(*priorities, strict=True)]
        options: list[list[int | None]] = []
        for term, levels in zip(self.recurrent, even[:-1], strict=True):
            is_needed = term.threshold is not None and term.payoff(term.threshold) == 1
            options.append([*levels] if is_needed else [None, *levels])
        if math.prod(map(len, options)) > 100_000:
            raise Unreadable("the query has more than 100,000 commitments")
        for count in range(len(self.optional) + 1):
            stopped = (*self.fixed, *self.optional[:count])
            for named in itertools.product(*options):
                if self.query.has_average or any(level is not None for level in named):
                    yield from (Commitment(stopped, (*named, own)) for own in even[-1])
                else:
                    yield Commitment(stopped, (None,) * len(even))

    def keeps(self, commitment: Commitment, state: int, move: Move) -> bool:
        if all(level is None for level in commitment.levels):
            return not self.pays(state, move, commitment.stopped) if commitment.stopped else self.is_pending(state)
        for visited in (state, *move.successors):
            paired = zip(promised(self.query, self.memory(visited)), commitment.levels, strict=True)
            if any(level is not None and priority > level for priority, level in paired):
                return False
        return not self.pays(state, move, commitment.stopped)

    def states(self, numbers: list[int] | None) -> list[State]:
        """The product's states, with their freezes, and then those of the copies."""
        paired = zip(self.product.states, self.product.moves, strict=True)
        states = [State(origin, memory, list(moves)) for (origin, memory), moves in paired]
        inner = self.inner(numbers)
        for commitment in self.commitments(inner) if inner else []:
            kept: dict[int, list[Move]] = {}
            for state, move in inner:
                if self.keeps(commitment, state, move):
                    kept.setdefault(state, []).append(move)
            members = sorted({*kept, *(t for moves in kept.values() for move in moves for t in move.successors)})
            twin = {state: len(states) + position for position, state in enumerate(members)}
            for state in members:
                moves = [replace(m, successors=tuple(twin[t] for t in m.successors)) for m in kept.get(state, [])]
                if moves:
                    states[state].moves.append(Move((twin[state],)))
                states.append(
                    State(*self.product.states[state], moves or [Move((twin[state],))], commitment, not moves)
                )
        return states


@rule
def order(numbers: list[int], size: int, quiet: list[Place]) -> Faults:
    """Each quiet choice that is not inner has a successor with a lower number."""
    if len(numbers) != size:
        yield f"the product has {size} states, and the order {len(numbers)} numbers"
    for state, move in quiet:
        after = [numbers[successor] for successor in move.successors]
        if numbers[state] <= min(after) and numbers[state] < max(after):
            yield f"a quiet choice of state {state} goes up and never down"
