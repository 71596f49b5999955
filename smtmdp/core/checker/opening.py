"""The rules of an opening: the first steps of a part, up to the last deadline."""

from collections.abc import Sequence

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational
from smtmdp.core.arena.arena import FREEZE
from smtmdp.core.certificate.fields import Field
from smtmdp.core.certificate.proofs import Opening
from smtmdp.core.checker.conditions import forbid, require
from smtmdp.core.checker.enclosures import Enclosures
from smtmdp.core.checker.passes import Plays
from smtmdp.core.checker.table import Continuation
from smtmdp.core.checker.tail import TailGraph
from smtmdp.core.model.transitions import mask_of
from smtmdp.core.query.query import Query


def has_deadlines(field: Field, query: Query) -> bool:
    """Whether a certificate, or a lemma, is about the arena with deadlines."""
    if "deadlines" not in field:
        return False
    if field["deadlines"].value is not True:
        field["deadlines"].fail("expected true")
    require(query.horizon, "deadlines", "they are for a query with an outermost step bound, and without an average")
    return True


def check_opening(
    enclosures: Enclosures, tail: TailGraph, opening: Opening, later: Sequence[Continuation | None]
) -> list[Rational | None]:
    """The opening stays where the tail can begin. Give the payoff that it proves together with what comes `later`."""
    arena, usable, plays = tail.arena, safe_choices(tail), None
    terms = range(len(arena.objectives))
    if opening.choices is None:
        require(len(terms) == 1, "opening-best", "with several terms, an opening must list its choices")
    else:
        plays = check_entries(tail, opening, usable)
        usable = mask_of(np.append(plays.last, opening.choices), arena.choice_count)
    payoff: list[Rational | None] = []
    for term, own in enumerate(later):
        weights = [ONE if other == term else ZERO for other in terms]
        if term in arena.deadlines:
            payoff.append(enclosures.enclose(usable, weights, opening.tolerance, None, plays).low[0])
        elif own is None:
            payoff.append(None)
        else:
            final = own.values.take(own.position)  # Outside the domain, nothing is read.
            payoff.append(enclosures.enclose(usable, weights, opening.tolerance, final, plays).low[0] - own.loss)
    return payoff


def safe_choices(tail: TailGraph) -> Array:
    arena = tail.arena
    domain = (tail.entry >= 0) & ~arena.frozen
    safe = domain[arena.owner] & (arena.choice_origin != FREEZE) & ~arena.enters(~domain)
    stuck = domain & ~mask_of(arena.owner[safe], arena.size)
    require(domain[0], "opening-domain", "the tail is not defined in the initial state")
    forbid(stuck, "opening-domain", lambda s: f"no choice of {arena.describe(s)} stays where the tail is defined")
    return safe


def check_entries(tail: TailGraph, opening: Opening, safe: Array) -> Plays:
    arena, choices, until = tail.arena, opening.choices, opening.until
    assert choices is not None and until is not None
    forbid(~safe[choices], "opening-choice", lambda i: f"{arena.describe_choice(choices[i])} is not safe")
    later, states = np.diff(until), arena.owner[choices]
    misplaced = (later < 0) | ((later == 0) & (np.diff(states) <= 0))
    forbid(misplaced, "opening-order", lambda i: f"entry {i + 1} is repeated or misplaced")
    listed = np.flatnonzero(safe)
    first = listed[np.diff(arena.owner[listed], prepend=-1) > 0]
    always_listed = mask_of(states[until == arena.horizon], arena.size)
    first = first[~always_listed[arena.owner[first]]]
    begins = np.flatnonzero(np.diff(until, prepend=0))
    return Plays(first, dict(zip(until[begins].tolist(), np.split(choices, begins)[1:], strict=True)))
