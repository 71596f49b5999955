"""The rules of a witness, and of the two ways to improve one without end."""

from smtmdp.base.rationals import ZERO, Rational, brief, dot
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import Goal, Payoff
from smtmdp.core.certificate.proofs import EMPTY, QUOTA, Approach, Flow, Part, Sparse, Table, Tail, Unbounded, Witness
from smtmdp.core.checker.conditions import fail, forbid, require, within
from smtmdp.core.checker.flow import Spent, balance, check_flow, check_handover, gained, proved_payoff
from smtmdp.core.checker.frequencies import check_support, with_frequencies
from smtmdp.core.checker.table import check_table
from smtmdp.core.checker.tail import TailGraph, check_entry, check_tail


class Tails(dict[Tail, TailGraph]):
    """The tails that have passed their rules, so that one which many witnesses share is checked once."""

    def __init__(self, arena: Arena) -> None:
        self.arena = arena

    def __missing__(self, tail: Tail) -> TailGraph:
        self[tail] = check_tail(self.arena, tail)
        return self[tail]


def check_witness(tails: Tails, goal: Goal, witness: Witness) -> list[Rational | None]:
    """Check that the witness's strategy meets the goal surely and in expectation. Give the proved payoff."""
    weights = [part.weight for part in witness.parts]
    require(sum(weights) == 1 and all(weights), "mixture", "the weights must be positive, and sum to 1")
    payoffs = [check_part(tails[part.tail], part) for part in witness.parts]
    payoff = [None if None in column else dot(weights, column) for column in zip(*payoffs, strict=True)]
    check_value(goal, payoff)
    return payoff


def check_part(tail: TailGraph, part: Part) -> list[Rational | None]:
    if isinstance(part.prefix, Table):
        return check_table(tail, part.prefix)
    return check_flow(tail, part.prefix, part.flow)[0]


def check_inner(tails: Tails, base: Goal, inner: Part, added: Sparse, frequencies: Sparse = EMPTY) -> Spent:
    """A quota witness for `base` that hands over wherever the added measure plays, so that their mixtures are too."""
    arena = tails.arena
    with within("witness"):
        require(inner.prefix.rule == QUOTA, "limit-rule", "the witness beside a limit flow must follow a quota")
        assert isinstance(inner.prefix, Flow)
        payoff, spent = check_flow(tails[inner.tail], inner.prefix, inner.flow)
        check_value(base, with_frequencies(tails[inner.tail], spent, payoff, frequencies, frequencies))
    states = arena.owner[added.at]
    forbid(
        ~spent.stops[states],
        "limit-support",
        lambda i: f"the flow plays in {arena.describe(states[i])}, where the witness hands nothing over",
    )
    return spent


def check_limit(tails: Tails, base: Goal, reached: Goal, approach: Approach) -> None:
    """Every proper mixture of the witness and the limit flow is a quota witness for `base`."""
    own, limit = approach.inner_frequencies, approach.limit_frequencies
    with within("witness"):
        check_support(tails[approach.inner.tail], own, limit)
    check_inner(tails, base, approach.inner, approach.limit, own)
    with within("limit flow"):
        tail, spent = tails[approach.inner.tail], check_handover(tails.arena, approach.limit)
        check_entry(tail, spent.stops)
        weakly = tuple(row._replace(strict=False) for row in base + reached)
        check_value(weakly, with_frequencies(tail, spent, proved_payoff(tail, spent, approach.flow), limit, own))


def check_unbounded(tails: Tails, base: Goal, term: int, proof: Unbounded) -> None:
    """The circulation can be added to the witness any number of times. It gains in the term and loses in no row."""
    arena, circulation = tails.arena, proof.circulation
    check_inner(tails, base, proof.inner, circulation)
    uneven = balance(arena, circulation).astype(bool)
    forbid(uneven, "circulation", lambda s: f"what arrives in {arena.describe(s)} is not what leaves it")
    gains = gained(arena, circulation.at, circulation.values)
    require(gains[term] > 0, "circulation-gain", "the circulation earns nothing")
    for number, row in enumerate(base, 1):
        require(dot(row.weights, gains) >= ZERO, "circulation-gain", f"the circulation loses in requirement {number}")


def check_value(goal: Goal, payoff: Payoff) -> None:
    for number, row in enumerate(goal, 1):
        value = row.value(payoff)
        if value is None:
            fail("value", f"requirement {number} needs a bound on a cost, and none is proved")
        elif not row.holds(payoff):
            needed = f"{'>' if row.strict else '>='} {brief(row.bound)}"
            note = " (costs count as negative)" if value < 0 else ""
            fail("value", f"requirement {number} needs {needed}, and only {brief(value)} is proved{note}")
