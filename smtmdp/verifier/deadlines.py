"""Step bounds on one shared clock: a pass over the arena per step, in exact whole numbers (docs/deadlines.md)."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from operator import mul
from typing import Any

from . import fields
from .arena import Arena, dot
from .fields import Vector
from .model import ONE, ZERO
from .rules import Faults, require, rule
from .tails import Tail

Usable = list[list[int]]  # per unfrozen state
Entries = dict[int, list[int]]  # the choices that are played from an `until` back


def outcomes(arena: Arena, weights: Vector, final: Vector, usable: Usable, entries: Entries, starts: int = 1) -> Vector:
    """From each start, the most that usable choices get in prizes, gains until the last deadline, and then `final`."""
    terms, usable = arena.query.terms, list(usable)
    parts = [(weights[i], gains) for i, gains in enumerate(arena.gains)] + [(ONE, final)]
    parts += [(weights[i], own) for i, own in (*arena.wages.items(), *arena.prizes.items())]
    unit = math.lcm(*{(weight * number).denominator for weight, numbers in parts for number in set(numbers)})
    base = math.lcm(*{p.denominator for row in set(arena.probabilities) for p in row})
    rows = [[int(p * base) for p in row] for row in arena.probabilities]

    def added(wholes: list[int], term: int, numbers: Vector, scale: int = 1) -> list[int]:
        return [own + int(weights[term] * number * unit) * scale for own, number in zip(wholes, numbers, strict=False)]

    gains = [0] * len(arena.owner)
    for term, own in enumerate(arena.gains):
        gains = added(gains, term, own)
    # The values are u_t times unit·scale, and scale is base to the power of the steps after t.
    values, scale = [int(number * unit) for number in final[: arena.unfrozen]], 1
    for step in range(arena.query.horizon, 0, -1):
        for term in range(len(terms)):
            if terms[term].deadline == step and term in arena.prizes:
                values = added(values, term, arena.prizes[term], scale)
            elif terms[term].deadline == step:
                gains = added(gains, term, arena.wages[term])
        for choice in entries.get(step, []):
            usable[arena.owner[choice]] = [choice]
        scale, later = scale * base, values
        values = [
            max(gains[c] * scale + sum(map(mul, rows[c], [later[t] for t in arena.successors[c]])) for c in choices)
            if choices
            else later[state] * base
            for state, choices in enumerate(usable)
        ]
    return [dot(weights, arena.start(state)) + Fraction(values[state], unit * scale) for state in range(starts)]


@dataclass(frozen=True)
class Opening:
    usable: Usable
    entries: Entries

    def payoff(self, arena: Arena, term: int, final: Vector) -> Fraction:
        weights = [ONE if i == term else ZERO for i in range(len(arena.gains))]
        return outcomes(arena, weights, final, self.usable, self.entries)[0]


def opening_of(arena: Arena, document: Any, tail: Tail) -> Opening:
    is_listed = fields.has(document, "choices") or "until" in document
    fields.keys(document, "choices until" if is_listed else "", "tolerance")
    fields.number(document.get("tolerance", "0"))  # It only helps a checker that rounds.
    choices = fields.integers(document.get("choices", []), below=len(arena.owner))
    untils = fields.integers(document.get("until", []), len(choices), arena.query.horizon + 1)
    require(all(untils), "entries", "an until is at least 1")

    domain = {state for state in tail.entry if state < arena.unfrozen}
    safe = [
        [choice for choice in arena.choices(state) if state in domain and domain.issuperset(arena.successors[choice])]
        for state in range(arena.unfrozen)
    ]
    opening_domain(domain, safe)
    if not is_listed:
        require(len(arena.gains) == 1, "opening-best", "an opening without entries is for one P or R term")
        return Opening(safe, {})
    opening_choice(arena, choices, safe)
    opening_order([(until, arena.owner[choice]) for choice, until in zip(choices, untils, strict=True)])
    entries: Entries = defaultdict(list)
    for choice, until in zip(choices, untils, strict=True):
        entries[until].append(choice)
    return Opening([own[:1] for own in safe], entries)


@rule
def opening_domain(domain: set[int], safe: Usable) -> Faults:
    for state in {0} | domain:
        if not safe[state]:
            yield f"state {state} is outside the domain, or has no safe choice"


@rule
def opening_choice(arena: Arena, choices: list[int], safe: Usable) -> Faults:
    for choice in choices:
        if arena.owner[choice] >= arena.unfrozen or choice not in safe[arena.owner[choice]]:
            yield f"choice {choice} is not safe"


@rule
def opening_order(entries: list[tuple[int, int]]) -> Faults:
    for entry, following in pairwise(entries):
        if entry >= following:
            yield f"the entry (until, state) = {following} follows {entry}"
