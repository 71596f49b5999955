"""The rules of a refutation.

Invariant: a strategy that meets the goal uses only allowed choices and, almost surely, visits `leave` finitely often.
Under an average it freezes on entering its bottom component, so each frozen choice that it plays recurs.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, brief, dot, vector
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import FREEZE, Arena
from smtmdp.core.certificate.goals import Goal, finite_costs
from smtmdp.core.certificate.proofs import LEAVE, BoundStep, ParityStep, Refutation
from smtmdp.core.checker.conditions import down_to, fail, forbid, reached_from, require, within
from smtmdp.core.checker.enclosures import Enclosures
from smtmdp.core.checker.expectation import compare
from smtmdp.core.model.transitions import mask_of


@dataclass(frozen=True, eq=False)
class Knowledge:
    arena: Arena
    allowed: Array
    leave: Array

    def without(self, choices: Array) -> "Knowledge":
        """It shares what does not change, so that idle steps take no memory."""
        return replace(self, allowed=self.allowed & ~mask_of(choices, len(self.allowed))) if len(choices) else self

    def leaving(self, states: Array) -> "Knowledge":
        """After a bound step, states with a surplus must be left, unless averages can earn it there."""
        if self.arena.averages or not (states & ~self.leave).any():
            return self
        return replace(self, leave=self.leave | states)

    @cached_property
    def reached(self) -> Array:
        """The states that the allowed choices reach."""
        return self.reached_from(np.zeros(1, dtype=np.int64))

    def reached_from(self, starts: Array) -> Array:
        arena = self.arena
        if len(starts) == arena.starts and self.allowed.all():  # An arena is the reachable part of a product.
            return np.ones(arena.size, dtype=bool)
        edges = np.flatnonzero(self.allowed[arena.edge_choice])
        return reached_from(mask_of(starts, arena.size), arena.source[edges], arena.successor[edges])


@dataclass(frozen=True)
class Outcome:
    """What a step did: what is known after it and, for explanations, the choices it removed, v, y(initial) and b."""

    step: BoundStep | ParityStep
    known: Knowledge
    removed: Array
    refutes: bool
    direction: tuple[Rational, ...] = ()
    best: Rational = None
    needed: Rational = None


class Refutations:
    """The refutations of one proof. Steps that need no goal, and with which several begin, are checked once."""

    def __init__(self, enclosures: Enclosures) -> None:
        self.arena, self._enclosures = enclosures.arena, enclosures
        self._starts: dict[tuple[int, ...], Knowledge] = {}
        self._checked: dict[tuple[Knowledge, BoundStep | ParityStep], Outcome] = {}

    def check(self, goal: Goal, steps: Refutation) -> list[Outcome]:
        known = self._start(finite_costs(self.arena.objectives, goal))
        outcomes: list[Outcome] = []
        for number, step in enumerate(steps, 1):
            with within(f"step {number} ({'bound' if isinstance(step, BoundStep) else 'parity'})"):
                require(not outcomes or not outcomes[-1].refutes, "conclusion", "the step before has ended the proof")
                if isinstance(step, BoundStep) and step.multipliers:
                    outcomes.append(check_bound_step(self._enclosures, known, goal, step))
                else:
                    outcomes.append(self._without_goal(known, step))
            known = outcomes[-1].known
        require(outcomes and outcomes[-1].refutes, "conclusion", "the steps end without refuting the initial state")
        return outcomes

    def _without_goal(self, known: Knowledge, step: BoundStep | ParityStep) -> Outcome:
        if (known, step) not in self._checked:
            if isinstance(step, BoundStep):
                self._checked[known, step] = check_bound_step(self._enclosures, known, (), step)
            else:
                self._checked[known, step] = check_parity_step(known, step)
        return self._checked[known, step]

    def _start(self, costs: tuple[int, ...]) -> Knowledge:
        """A strategy leaves the states in which a finite cost may still be paid, or an average has not begun."""
        if costs not in self._starts:
            leave = np.asarray(self.arena.unpaid[[*costs, *self.arena.averages]].any(axis=0))
            self._starts[costs] = Knowledge(self.arena, np.ones(self.arena.choice_count, dtype=bool), leave)
        return self._starts[costs]


def check_bound_step(enclosures: Enclosures, known: Knowledge, goal: Goal, step: BoundStep) -> Outcome:
    """The surplus bounds what can still be gained in the weighted payoff, and leaves nothing to spare."""
    arena, surplus = known.arena, step.surplus
    require(len(step.multipliers) == len(goal), "multipliers", f"expected one per requirement, which is {len(goal)}")
    direction = tuple(dot(step.multipliers, (row.weights[i] for row in goal)) for i in range(len(arena.objectives)))
    needed, best = dot(step.multipliers, (row.bound for row in goal)), dot(direction, arena.start) + surplus[0]
    removed = check_potential(known, known.reached, direction, step)
    dated = any(direction[term] for term in arena.deadlines)
    if dated:
        usable = known.allowed & (known.reached & ~arena.frozen)[arena.owner] & (arena.choice_origin != FREEZE)
        best = enclosures.enclose(usable, direction, step.tolerance, surplus).high[0]
    require(
        best <= needed,
        "initial-potential",
        f"the potential of {arena.describe(0)} is {brief(best)}, above the requirement's {brief(needed)}",
    )
    if best < needed or any(m > 0 and row.strict for m, row in zip(step.multipliers, goal, strict=True)):
        return Outcome(step, known, removed[:0], True, direction, best, needed)
    require(not dated, "deadline-step", "a step that weighs a term with a deadline must refute the goal")
    after = known.without(removed).leaving(known.reached & (surplus.numerators > 0))
    return Outcome(step, after, removed, False, direction, best, needed)


def check_potential(known: Knowledge, considered: Array, direction: tuple[Rational, ...], step: BoundStep) -> Array:
    """No allowed choice of a considered state raises the potential. Give those that lose, in it or in an average."""
    arena, surplus = known.arena, step.surplus
    choices = np.flatnonzero(known.allowed & considered[arena.owner])
    losing, frozen = np.zeros(len(choices), dtype=bool), arena.frozen[arena.owner[choices]]
    if arena.averages:
        losing[frozen] = check_bias(arena, choices[frozen], direction, step)
    else:
        negative = considered & ~known.leave & (surplus.numerators < 0)
        forbid(negative, "negative-potential", lambda s: f"{arena.describe(s)} may recur, and has a negative surplus")

    successors = arena.successor if len(choices) == arena.choice_count else arena.successor[arena.edges(choices)]
    gains = vector(dot(direction, gain) for gain in arena.gains)
    change = compare(arena, choices, gains, surplus, arena.owner[choices], successors)
    forbid(change > 0, "potential", lambda i: f"{arena.describe_choice(choices[i])} raises the potential")
    return choices[losing | (change < 0)]


def check_bias(arena: Arena, choices: Array, direction: tuple[Rational, ...], step: BoundStep) -> Array:
    """No frozen choice has a rate above the surplus, but for what the bias carries over. Say which are below it."""
    bias = Values.zeros(arena.size) if step.bias is None else step.bias
    before_and_after, after = step.surplus.plus(bias).followed_by(bias), arena.successor[arena.edges(choices)]
    rates = vector(dot(direction, rate) for rate in arena.rates)
    change = compare(arena, choices, rates, before_and_after, arena.owner[choices], arena.size + after)
    forbid(change > 0, "bias", lambda i: f"{arena.describe_choice(choices[i])} earns more on average than the surplus")
    return change < 0


def check_parity_step(known: Knowledge, step: ParityStep) -> Outcome:
    """From each ranked state, whatever the strategy, some path violates parity."""
    arena = known.arena
    losing = mask_of(np.fromiter(step.ranks, np.int64), arena.size)
    for state, level in step.traps.items():
        if level % 2 or level < arena.priority[state]:
            fail("trap-level", f"the level of {arena.describe(state)} is odd or below its priority")
        if step.reason == LEAVE and not known.leave[state]:
            fail("trap-leave", f"nothing has shown that {arena.describe(state)} must be left")
        if step.reason != LEAVE and not arena.owed[step.reason - 1, state]:
            fail("trap-promise", f"staying in {arena.describe(state)} does not break the promise")

    choices = np.flatnonzero(known.allowed & losing[arena.owner])
    for choice, state in clock.watched(zip(choices.tolist(), arena.owner[choices].tolist(), strict=True)):
        if state in step.traps:
            check_trap_choice(arena, step, state, choice)
        else:
            check_losing_choice(arena, step, state, choice)
    removed = np.flatnonzero(known.allowed & (losing[arena.owner] | arena.enters(losing)))
    return Outcome(step, known.without(removed), removed, bool(losing[0]))


def check_losing_choice(arena: Arena, step: ParityStep, state: int, choice: int) -> None:
    """Some successor is losing with a rank that is no higher, and lower if the priority is even."""
    k = int(arena.priority[state])
    rank = down_to(step.ranks[state], k)
    for successor in arena.successors(choice):
        if successor in step.ranks:
            after = down_to(step.ranks[successor], k)
            if after < rank or (k % 2 and after == rank):
                return
    fail("losing-ranks", f"{arena.describe_choice(choice)} escapes the losing ranks")


def check_trap_choice(arena: Arena, step: ParityStep, state: int, choice: int) -> None:
    """Some successor is losing with a lower rank, or all successors are in the same trap."""
    k, successors = step.traps[state], arena.successors(choice)
    rank = down_to(step.ranks[state], k)
    falls = any(t in step.ranks and down_to(step.ranks[t], k) < rank for t in successors)
    if not falls and not all(step.traps.get(t) == k and down_to(step.ranks[t], k) == rank for t in successors):
        fail("trap-ranks", f"{arena.describe_choice(choice)} escapes the trap")
