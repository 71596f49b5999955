"""The rules of a witness."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, brief, dot, zeros
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import NEVER, QUOTA, Approach, Rank, Sparse, Tail, Witness
from smtmdp.core.checker.conditions import down_to, fail, forbid, part, require


@dataclass(frozen=True)
class Prefix:
    """What a measure does: where it plays (X > 0), what it hands over (d), and what it gains per target."""

    plays: Array
    handover: Array
    gains: Array


def check_witness(arena: Arena, goal: Goal, witness: Witness) -> list[Rational]:
    """Check that the witness's strategy meets the goal surely and in probability. Give the proved payoff."""
    return _check(arena, goal, witness)[0]


def _check(arena: Arena, goal: Goal, witness: Witness) -> tuple[list[Rational], Prefix, Array]:
    measure = check_schedule(arena, witness.schedule) if witness.schedule else witness.prefix
    prefix = check_handover(arena, measure)
    following = check_tail(arena, witness.tail)
    stops = prefix.handover.astype(bool)
    check_tail_entry(arena, witness.tail, stops if witness.bound is None else stops | prefix.plays)
    payoff = initial_payoff(arena) + prefix.gains + check_flow(arena, witness.tail, following, witness.flow, prefix)
    if witness.rule == NEVER:
        check_prefix_ranks(arena, measure, prefix, witness.ranks)
    elif witness.rule == QUOTA:
        forbid(
            prefix.plays & ~stops, "quota", lambda s: f"the prefix plays in {arena.describe(s)} but never stops there"
        )
    elif witness.bound is not None:  # By Markov's inequality, the counter cuts off this much at most.
        payoff = np.maximum(payoff - sum(measure.values, ZERO) / witness.bound, initial_payoff(arena))
    check_value(goal, payoff.tolist())
    return payoff.tolist(), prefix, following


def check_limit(arena: Arena, base: Goal, reached: Goal, approach: Approach) -> None:
    """Every proper mixture of the witness and the limit flow is a quota witness for `base`."""
    with part("witness"):
        require(approach.witness.rule == QUOTA, "limit-rule", "the witness beside a limit flow must follow a quota")
        _, inner, following = _check(arena, base, approach.witness)
    with part("limit flow"):
        tail, prefix = approach.witness.tail, check_handover(arena, approach.prefix)
        forbid(
            prefix.plays & ~inner.handover.astype(bool),
            "limit-support",
            lambda s: f"it plays in {arena.describe(s)}, where the witness hands nothing over",
        )
        check_tail_entry(arena, tail, prefix.handover.astype(bool))
        payoff = initial_payoff(arena) + prefix.gains + check_flow(arena, tail, following, approach.flow, prefix)
        check_value(tuple(row._replace(strict=False) for row in base + reached), payoff.tolist())


def initial_payoff(arena: Arena) -> Array:
    return np.where(arena.targets[:, 0], ONE, ZERO)


def push(arena: Arena, choices: Array, amounts: Array) -> tuple[Array, Array, Array]:
    """Play each choice with its amount: the edges taken, the mass on each, and the mass that enters each target."""
    edges = arena.edges(choices)
    mass = np.repeat(amounts, arena.degree(choices)) * arena.probability(edges)
    entering = arena.targets[:, arena.successor[edges]] & ~arena.targets[:, arena.source[edges]]
    return edges, mass, np.array([sum(mass[enters].tolist(), ZERO) for enters in entering], dtype=object)


def check_handover(arena: Arena, measure: Sparse) -> Prefix:
    """The prefix takes no more out of a state than it brings in."""
    edges, mass, gains = push(arena, measure.at, measure.values)
    handover = zeros(arena.size)
    handover[0] = ONE
    np.add.at(handover, arena.successor[edges], mass)
    np.subtract.at(handover, arena.owner[measure.at], measure.values)
    plays = np.bincount(arena.owner[measure.at], minlength=arena.size) > 0
    states = np.flatnonzero(plays)
    forbid(handover[states] < 0, "handover", lambda i: f"more leaves {arena.describe(states[i])} than arrives there")
    return Prefix(plays, handover, gains)


def check_schedule(arena: Arena, schedule: Sequence[Sparse]) -> Sparse:
    """Each step plays only what the step before it has brought. Give the sum of all steps."""
    present: dict[int, Rational] = {0: ONE}
    total: dict[int, Rational] = defaultdict(int)
    for step, measure in enumerate(schedule):
        arriving: dict[int, Rational] = defaultdict(int)
        for choice, amount in measure.items():
            state = int(arena.owner[choice])
            present[state] = present.get(state, ZERO) - amount
            if present[state] < 0:
                fail("schedule", f"step {step} plays more in {arena.describe(state)} than is there")
            total[choice] += amount
            for successor, probability in arena.distribution(choice):
                arriving[successor] += amount * probability
        present = arriving
    return Sparse.of(total)


def describe_node(arena: Arena, tail: Tail, node: int) -> str:
    return f"{arena.describe(tail.states[node])} in mode {tail.modes[node]}"


def check_tail(arena: Arena, tail: Tail) -> Array:
    """The tail is a closed table whose paths all satisfy parity. Give the node after each of its edges."""
    keys = tail.modes * arena.size + tail.states
    forbid(np.diff(keys) <= 0, "tail-order", lambda i: f"{describe_node(arena, tail, i + 1)} is repeated or misplaced")
    foreign = arena.owner[tail.choices] != tail.states
    forbid(foreign, "tail-choice", lambda i: f"{describe_node(arena, tail, i)} plays another state's choice")

    nodes = np.repeat(np.arange(len(keys)), arena.degree(tail.choices))
    wanted = arena.successor[arena.edges(tail.choices)]
    if tail.switches:
        modes = [tail.switches.get(edge, 0) for edge in zip(nodes.tolist(), wanted.tolist(), strict=True)]
        wanted = np.array(modes, dtype=np.int64) * arena.size + wanted
    following = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    forbid(
        keys[following] != wanted,
        "tail-closed",
        lambda e: f"the tail is not defined for a successor of {describe_node(arena, tail, nodes[e])}",
    )
    check_ranks(
        nodes, following, arena.priority[tail.states], tail.ranks, "tail-ranks", lambda i: describe_node(arena, tail, i)
    )
    return following


def check_tail_entry(arena: Arena, tail: Tail, stops: Array) -> None:
    """The tail is defined, in its start mode, wherever the prefix can hand over."""
    missing = stops.copy()
    missing[tail.states[tail.modes == 0]] = False
    forbid(missing, "tail-entry", lambda s: f"the prefix can stop in {arena.describe(s)}, where the tail is undefined")


def check_prefix_ranks(arena: Arena, measure: Sparse, prefix: Prefix, ranks: Mapping[int, Rank]) -> None:
    """A path that stays in the prefix for ever satisfies parity."""
    edges = arena.edges(measure.at)
    edges = edges[prefix.plays[arena.successor[edges]]]
    check_ranks(arena.source[edges], arena.successor[edges], arena.priority, ranks, "prefix-ranks", arena.describe)


def check_ranks(
    sources: Array, targets: Array, priority: Array, ranks: Mapping[int, Rank], rule: str, name: Callable[[int], str]
) -> None:
    """Along an edge from priority k, the counters from k up do not rise, and fall if k is odd."""
    if not ranks:  # All ranks are zero, so only the edges that need a fall can fail.
        odd = priority[sources] % 2 == 1
        sources, targets = sources[odd], targets[odd]
    for source, target, k in zip(sources.tolist(), targets.tolist(), priority[sources].tolist(), strict=True):
        before, after = down_to(ranks.get(source, ()), k), down_to(ranks.get(target, ()), k)
        if after > before or (k % 2 and after == before):
            change = "rises" if after > before else "does not fall"
            fail(rule, f"the rank {change} from {name(source)}, of priority {k}, to {name(target)}")


def check_flow(arena: Arena, tail: Tail, following: Array, flow: Sparse, prefix: Prefix) -> Array:
    """No node passes on more than is handed to it or flows into it. Give the flow's gains."""
    _, mass, gains = push(arena, tail.choices[flow.at], flow.values)
    supply = np.where(tail.modes == 0, prefix.handover[tail.states], ZERO)
    flows = np.bincount(flow.at, minlength=len(tail.states)) > 0
    np.add.at(supply, following[np.repeat(flows, arena.degree(tail.choices))], mass)
    excess = flow.values > supply[flow.at]
    forbid(excess, "tail-flow", lambda i: f"more leaves {describe_node(arena, tail, flow.at[i])} than arrives there")
    return gains


def check_value(goal: Goal, payoff: Sequence[Rational]) -> None:
    for number, row in enumerate(goal, 1):
        if not row.holds(payoff):
            proved, needed = brief(dot(row.weights, payoff)), f"{'>' if row.strict else '>='} {brief(row.bound)}"
            fail("value", f"requirement {number} needs {needed}, and only {proved} is proved")
