"""The rules of a witness, and of the two ways to improve one without end."""

import numpy as np

from smtmdp.base.rationals import ZERO, Rational, brief, dot
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal, Payoff
from smtmdp.core.certificate.proofs import QUOTA, Approach, Flow, Part, Sparse, Table, Tail, Unbounded, Witness
from smtmdp.core.checker.conditions import fail, forbid, require, stranded, within
from smtmdp.core.checker.enclosures import Enclosures
from smtmdp.core.checker.flow import Spent, balance, check_flow, check_handover, proved_payoff
from smtmdp.core.checker.frequencies import check_support, with_frequencies
from smtmdp.core.checker.opening import check_opening
from smtmdp.core.checker.table import check_table
from smtmdp.core.checker.tail import TailGraph, check_entry, check_tail
from smtmdp.core.model.transitions import mask_of


class Tails(dict[Tail, TailGraph]):
    """The tails that have passed their rules, so that one which many witnesses share is checked once."""

    def __init__(self, arena: Arena) -> None:
        self.arena, self.enclosures = arena, Enclosures(arena)

    def __missing__(self, tail: Tail) -> TailGraph:
        self[tail] = check_tail(self.arena, tail)
        return self[tail]


def check_witness(tails: Tails, goal: Goal, witness: Witness) -> list[Rational | None]:
    """Check that the witness's strategy meets the goal surely and in expectation. Give the proved payoff."""
    weights = [part.weight for part in witness.parts]
    require(sum(weights) == 1 and all(weights), "mixture", "the weights must be positive, and sum to 1")
    payoffs = [check_part(tails, part) for part in witness.parts]
    payoff = [None if None in column else dot(weights, column) for column in zip(*payoffs, strict=True)]
    check_value(goal, payoff)
    return payoff


def check_part(tails: Tails, part: Part) -> list[Rational | None]:
    tail = tails[part.tail]
    if not isinstance(part.prefix, Table):
        return check_flow(tail, part.prefix, part.flow)[0]
    proved = check_table(tail, part.prefix)
    if part.opening is not None:
        return check_opening(tails.enclosures, tail, part.opening, proved)
    pairs = zip(tails.arena.start, proved, strict=True)
    return [None if own is None else start + own.values[own.position[0]] - own.loss for start, own in pairs]


def check_quota(tails: Tails, part: Part, added: Sparse) -> tuple[list[Rational | None], Spent]:
    """A quota that hands over wherever the added measure plays, so that their mixtures and sums are quotas too."""
    arena = tails.arena
    require(part.prefix.rule == QUOTA, "limit-rule", "the witness beside a limit flow must follow a quota")
    assert isinstance(part.prefix, Flow)
    payoff, spent = check_flow(tails[part.tail], part.prefix, part.flow)
    states = arena.owner[added.at]
    forbid(
        ~spent.stops[states],
        "limit-support",
        lambda i: f"the flow plays in {arena.describe(states[i])}, where the witness hands nothing over",
    )
    return payoff, spent


def check_limit(tails: Tails, base: Goal, reached: Goal, approach: Approach) -> None:
    """Every proper mixture of the witness and the limit flow is a quota witness for `base`."""
    own, limit = approach.inner_frequencies, approach.limit_frequencies
    with within("witness"):
        tail = tails[approach.inner.tail]
        check_support(tail, own, limit)
        payoff, spent = check_quota(tails, approach.inner, approach.limit)
        check_value(base, with_frequencies(tail, spent, payoff, own, own))
    with within("limit flow"):
        spent = check_handover(tails.arena, approach.limit)
        check_entry(tail, spent.stops)
        weakly = tuple(row._replace(strict=False) for row in base + reached)
        check_value(weakly, with_frequencies(tail, spent, proved_payoff(tail, spent, approach.flow), limit, own))


def check_unbounded(tails: Tails, base: Goal, term: int, proof: Unbounded) -> None:
    """A circulation can be added to the witness any number of times. It gains in the term and loses in no row."""
    arena, choices = tails.arena, proof.circulation.at
    with within("witness"):
        check_witness(tails, base, proof.witness)
        check_quota(tails, proof.witness.parts[0], proof.circulation)
    earning = choices[(arena.gains[:, term] > 0)[arena.gain[choices]]]
    require(len(earning), "circulation-gain", "the circulation earns nothing")
    gains = arena.gains[np.unique(arena.gain[choices])]
    for number, row in enumerate(base, 1):
        kept = all(dot(row.weights, gain) >= ZERO for gain in gains)
        require(kept, "circulation-gain", f"the circulation loses in requirement {number}")
    if proof.distances is None:
        uneven = balance(arena, proof.circulation).astype(bool)
        forbid(uneven, "circulation", lambda s: f"what arrives in {arena.describe(s)} is not what leaves it")
        return
    edges, plays = arena.edges(choices), mask_of(arena.owner[choices], arena.size)
    sources, targets = arena.source[edges], arena.successor[edges]
    forbid(~plays[targets], "circulation-closed", lambda e: f"the circulation ends in {arena.describe(targets[e])}")
    idle = stranded(plays & ~mask_of(arena.owner[earning], arena.size), sources, targets, proof.distances)
    forbid(idle, "circulation-distances", lambda s: f"{arena.describe(s)} gets no closer to earning")


def check_value(goal: Goal, payoff: Payoff) -> None:
    for number, row in enumerate(goal, 1):
        value = row.value(payoff)
        if value is None:
            fail("value", f"requirement {number} needs a bound on a cost, and none is proved")
        elif not row.holds(payoff):
            needed = f"{'>' if row.strict else '>='} {brief(row.bound)}"
            note = " (costs count as negative)" if value < 0 else ""
            fail("value", f"requirement {number} needs {needed}, and only {brief(value)} is proved{note}")
