"""The rules of a refutation.

Invariant: a strategy that meets the goal uses only allowed choices and, almost surely, visits `leave` finitely often.
"""

from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import Array, Rational, brief, dot
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, ParityStep, Refutation
from smtmdp.core.checker.conditions import down_to, fail, forbid, part, require
from smtmdp.core.model.transitions import gather


@dataclass
class Knowledge:
    allowed: Array
    leave: Array


@dataclass(frozen=True)
class Outcome:
    """What a step did, for explanations: the choices it removed and, for a bound step, v, y(initial) and v.p."""

    step: BoundStep | ParityStep
    removed: Array
    refutes: bool
    direction: tuple[Rational, ...] = ()
    best: Rational = None
    needed: Rational = None


def check_refutation(arena: Arena, goal: Goal, steps: Refutation) -> list[Outcome]:
    known = Knowledge(np.ones(arena.choice_count, dtype=bool), np.zeros(arena.size, dtype=bool))
    outcomes: list[Outcome] = []
    for number, step in enumerate(steps, 1):
        with part(f"step {number} ({'bound' if isinstance(step, BoundStep) else 'parity'})"):
            require(not outcomes or not outcomes[-1].refutes, "conclusion", "the step before it has ended the proof")
            if isinstance(step, BoundStep):
                outcomes.append(check_bound_step(arena, goal, known, step))
            else:
                outcomes.append(check_parity_step(arena, known, step))
            known.allowed[outcomes[-1].removed] = False
    require(outcomes and outcomes[-1].refutes, "conclusion", "the steps end without refuting the initial state")
    return outcomes


def reachable(arena: Arena, allowed: Array) -> Array:
    if allowed.all():  # An arena is the reachable part of a product.
        return np.ones(arena.size, dtype=bool)
    edges = np.flatnonzero(allowed[arena.edge_choice])
    first = np.searchsorted(arena.source[edges], np.arange(arena.size + 1)).tolist()
    successors, queue, seen = arena.successor[edges].tolist(), [0], [True] + [False] * (arena.size - 1)
    for state in queue:
        for successor in successors[first[state] : first[state + 1]]:
            if not seen[successor]:
                seen[successor] = True
                queue.append(successor)
    return np.array(seen)


def check_bound_step(arena: Arena, goal: Goal, known: Knowledge, step: BoundStep) -> Outcome:
    """The potential bounds the weighted payoff, and leaves nothing to spare."""
    require(len(step.multipliers) == len(goal), "multipliers", f"expected one per requirement, which is {len(goal)}")
    direction = tuple(dot(step.multipliers, (row.weights[i] for row in goal)) for i in range(len(arena.targets)))
    needed = dot(step.multipliers, (row.bound for row in goal))
    potential = step.surplus.dense(arena.size)
    for weight, target in zip(direction, arena.targets, strict=True):
        potential[target] += weight

    states = reachable(arena, known.allowed)
    choices = np.flatnonzero(known.allowed & states[arena.owner])
    edges, first = gather(arena.first_edge, choices)
    expected = np.add.reduceat(arena.probability(edges) * potential[arena.successor[edges]], first[:-1])
    held = potential[arena.owner[choices]]
    forbid(expected > held, "potential", lambda i: f"{arena.describe_choice(choices[i])} raises the potential")
    require(
        potential[0] <= needed,
        "initial-potential",
        f"the potential of {arena.describe(0)} is {brief(potential[0])}, above the requirement's {brief(needed)}",
    )
    if potential[0] < needed or any(m > 0 and row.strict for m, row in zip(step.multipliers, goal, strict=True)):
        return Outcome(step, choices[:0], True, direction, potential[0], needed)
    known.leave[step.surplus.at[states[step.surplus.at]]] = True
    return Outcome(step, choices[expected < held], False, direction, potential[0], needed)


def check_parity_step(arena: Arena, known: Knowledge, step: ParityStep) -> Outcome:
    """From each ranked state, whatever the strategy, some path violates parity."""
    losing = np.zeros(arena.size, dtype=bool)
    losing[list(step.ranks)] = True
    for state, level in step.traps.items():
        if level % 2 or level < arena.priority[state]:
            fail("trap-level", f"the level of {arena.describe(state)} is odd or below its priority")
        if not known.leave[state]:
            fail("trap-leave", f"no bound step has shown that {arena.describe(state)} must be left")

    choices = np.flatnonzero(known.allowed & losing[arena.owner])
    for choice, state in zip(choices.tolist(), arena.owner[choices].tolist(), strict=True):
        if state in step.traps:
            check_trap_choice(arena, step, state, choice)
        else:
            check_losing_choice(arena, step, state, choice)
    removed = known.allowed & (losing[arena.owner] | arena.enters(losing))
    return Outcome(step, np.flatnonzero(removed), bool(losing[0]))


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
