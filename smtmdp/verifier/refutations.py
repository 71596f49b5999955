"""Refutations, which show step by step that a goal cannot be met (docs/certificates.md, "Refutations")."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from . import fields
from .arena import Arena, dot
from .deadlines import outcomes
from .fields import Rank, Vector
from .graphs import from_priority, reachable
from .model import ZERO
from .query import Goal
from .rules import Faults, require, rule


@dataclass(frozen=True)
class Losers:
    """A parity step: the set L with its ranks, and the traps among them with their levels."""

    ranks: dict[int, Rank]
    traps: dict[int, int]

    def lead_on(self, state: int, successors: Iterable[int], least: int, strictly: bool) -> bool:
        """Whether a successor is in L with counters from `least` up that are no higher, or are lower."""
        own = from_priority(self.ranks[state], least)
        after = (from_priority(self.ranks[t], least) for t in successors if t in self.ranks)
        return any(rank < own if strictly else rank <= own for rank in after)


class Refutation:
    """A strategy that meets the goal plays only `allowed` choices, and visits `leave` finitely often."""

    def __init__(self, arena: Arena, goal: Goal) -> None:
        self.arena, self.goal = arena, goal
        self.allowed = [True] * len(arena.owner)
        self.leave = {state for row in goal for cost in row.finite for state in arena.unpaid[cost]}
        if arena.rates:
            self.leave.update(range(arena.unfrozen))

    def choices(self, state: int) -> Iterator[int]:
        return (choice for choice in self.arena.choices(state) if self.allowed[choice])

    def after(self, state: int) -> Iterator[int]:
        return (successor for choice in self.choices(state) for successor in self.arena.successors[choice])

    def refutes(self, step: Any) -> bool:
        """Apply a step, and tell whether it refutes the goal."""
        if kind_of(step) == "parity":
            return 0 in self.parity_step(step)
        arena = self.arena
        states = range(arena.unfrozen if arena.query.horizon else 0)
        usable = [[choice for choice in self.choices(state) if not arena.is_freeze(choice)] for state in states]
        multipliers, direction, surplus = self.bound_step(step, [0])
        is_dated = any(weight and term.deadline for weight, term in zip(direction, arena.query.terms, strict=True))
        if is_dated:
            most = outcomes(arena, direction, surplus, usable, {})[0]
        else:
            most = dot(direction, arena.start()) + surplus[0]
        needed = dot(multipliers, [row.bound for row in self.goal])
        require(most <= needed, "initial-potential", "the potential of state 0 is above the goal's bound")
        refuted = most < needed or any(row.strict and m for row, m in zip(self.goal, multipliers, strict=True))
        require(refuted or not is_dated, "deadline-step", "a step that weighs a deadline must refute the goal")
        return refuted

    def bound_step(self, step: Any, starts: list[int]) -> tuple[Vector, Vector, Vector]:
        """Apply it, and give its multipliers, the weight that they put on each term, and its surplus."""
        arena = self.arena
        fields.keys(
            step, "step multipliers surplus", "bias" if arena.rates else "tolerance" if arena.query.horizon else ""
        )
        multipliers = [fields.number(m) for m in fields.items(step["multipliers"])] or [ZERO] * len(self.goal)
        surplus = fields.vector(step["surplus"], arena.size)
        biases = fields.vector(step["bias"], arena.size) if "bias" in step else [ZERO] * arena.size
        fields.number(step.get("tolerance", "0"))  # It only helps a checker that rounds.
        require(len(multipliers) == len(self.goal), "multipliers", f"the goal has {len(self.goal)} rows")
        direction = [dot(multipliers, [row.weights[i] for row in self.goal]) for i in range(len(arena.gains))]
        considered = reachable(starts, self.after)
        if not arena.rates:
            negative_potential(considered, surplus, self.leave)
            self.leave.update(state for state in considered if surplus[state] > 0)
        for state in considered:
            for choice in self.choices(state):
                after = dot(direction, [gains[choice] for gains in arena.gains]) + arena.expectation(choice, surplus)
                potential(state, choice, surplus[state], after)
                self.allowed[choice] = after == surplus[state]
                if arena.rates and state >= arena.unfrozen:
                    rate = sum(direction[term] * rates[choice] for term, rates in arena.rates.items())
                    slack = surplus[state] + biases[state] - rate - arena.expectation(choice, biases)
                    bias(state, choice, slack)
                    self.allowed[choice] &= slack == 0
        return multipliers, direction, surplus

    def parity_step(self, step: Any) -> set[int]:
        """Apply it, and give its set L."""
        arena = self.arena
        fields.keys(step, "step ranks traps", "reason")
        fields.keys(step["traps"], "at values")
        ranks, at = fields.ranks(step["ranks"], arena.size), fields.indices(step["traps"]["at"], arena.size)
        losers = Losers(ranks, dict(zip(at, fields.integers(step["traps"]["values"], len(at)), strict=True)))
        require(losers.traps.keys() <= ranks.keys(), "entries", "a trap has no rank")
        reason = fields.integer(step.get("reason", 0), len(arena.owing) + 1)
        losing_ranks(self, losers)
        trap_level(arena, losers)
        if reason == 0:
            trap_leave(losers, self.leave)
        else:
            trap_promise(losers, arena.owing[reason - 1])
        trap_ranks(self, losers)
        lost = set(ranks)
        for choice, state in enumerate(arena.owner if lost else []):
            if state in lost or not lost.isdisjoint(arena.successors[choice]):
                self.allowed[choice] = False
        return lost


def kind_of(step: Any) -> str:
    require(fields.has(step, "step") and step["step"] in ("bound", "parity"), "format", "a step is of no known kind")
    return str(step["step"])


@rule
def conclusion(arena: Arena, goal: Goal, steps: list[Any]) -> Faults:
    """The last step, and no earlier one, refutes the goal."""
    refutation = Refutation(arena, goal)
    if not steps:
        yield "the refutation has no step"
    for number, step in enumerate(steps, 1):
        if refutation.refutes(step) != (number == len(steps)):
            yield f"step {number} of {len(steps)} {'does not refute' if number == len(steps) else 'refutes'} the goal"


@rule
def negative_potential(considered: list[int], surplus: Vector, leave: set[int]) -> Faults:
    for state in considered:
        if surplus[state] < 0 and state not in leave:
            yield f"the surplus of state {state} is negative"


@rule
def potential(state: int, choice: int, before: Fraction, after: Fraction) -> Faults:
    if after > before:
        yield f"choice {choice} of state {state} raises the potential"


@rule
def bias(state: int, choice: int, slack: Fraction) -> Faults:
    if slack < 0:
        yield f"the rate of choice {choice} is above the surplus of state {state}"


@rule
def losing_ranks(refutation: Refutation, losers: Losers) -> Faults:
    arena = refutation.arena
    for state in losers.ranks.keys() - losers.traps.keys():
        priority = arena.priority[state]
        for choice in refutation.choices(state):
            if not losers.lead_on(state, arena.successors[choice], priority, strictly=priority % 2 == 0):
                yield f"choice {choice} of state {state} escapes the losing ranks"


@rule
def trap_level(arena: Arena, losers: Losers) -> Faults:
    for state, level in losers.traps.items():
        if level % 2 or level < arena.priority[state]:
            yield f"the level of trap {state} is odd, or below its priority"


@rule
def trap_leave(losers: Losers, leave: set[int]) -> Faults:
    for state in losers.traps.keys() - leave:
        yield f"trap {state} need not be left"


@rule
def trap_promise(losers: Losers, owing: set[int]) -> Faults:
    for state in losers.traps.keys() - owing:
        yield f"trap {state} does not owe the promise"


@rule
def trap_ranks(refutation: Refutation, losers: Losers) -> Faults:
    for state, level in losers.traps.items():
        own = from_priority(losers.ranks[state], level)
        for choice in refutation.choices(state):
            successors = refutation.arena.successors[choice]
            stays = all(
                losers.traps.get(t) == level and from_priority(losers.ranks[t], level) == own for t in successors
            )
            if not stays and not losers.lead_on(state, successors, level, strictly=True):
                yield f"choice {choice} escapes from trap {state}"
