"""Enclosures that decide a bound in every start, also where values come closer to it than floats can tell.

On a large map many values differ from 0 or 1 by next to nothing, so their neighbours' differ as little from numbers
like 0.9. A few exact steps put an end of the enclosure on the bound itself, and graphs show that the value is not.
"""

import numpy as np
from gmpy2 import lcm

from smtmdp.base import clock
from smtmdp.base.rationals import ZERO, Array, Rational, vector
from smtmdp.base.values import Values
from smtmdp.core.certificate.goals import Row
from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.core.model.transitions import mask_of
from smtmdp.solver.analysis.graphs import distances, reachable
from smtmdp.solver.analysis.region import Game, Region
from smtmdp.solver.analysis.rows import Rows
from smtmdp.solver.sparse.everywhere import Enclosure
from smtmdp.solver.sparse.games import solve_game

_DEPTH = 3  # exact steps


def _signs(values: Values, states: Array, bound: Rational) -> Array:
    numerators, scaled = values.numerators[states].astype(object), bound * values.denominator
    return (numerators > scaled).astype(np.int8) - (numerators < scaled)


def _advantages(region: Region, choices: Array, values: Values) -> Array:
    arena = region.arena
    rows = Rows(arena, arena.size, choices, arena.owner[choices], arena.successor[arena.edges(choices)])
    return rows.advantages(arena.gains[:, 0], values).numerators


def undecided(region: Region, found: Enclosure, row: Row) -> tuple[Array, ParityStep | None]:
    """The mask of the starts in which the enclosure leaves the row open, and a step that it needs after its bound."""
    starts = np.flatnonzero(region.live[: region.arena.starts])
    low, high = _signs(found.low, starts, row.bound), _signs(found.high, starts, row.bound)
    open, step = (low <= 0) & (high > 0) if row.strict else (low < 0) & (high >= 0), None
    if row.strict and (open & (low == 0)).any():
        open &= ~((low == 0) & _exceeding(region, found)[starts])
    if not row.strict and (open & (high == 0)).any():
        step = _falling_short(region, found.high)
        open &= ~((high == 0) & mask_of(np.fromiter(step.ranks, np.int64), region.arena.size)[starts])
    return mask_of(starts[open], region.arena.size), step


def _exceeding(region: Region, found: Enclosure) -> Array:
    """The states from which the table gains more than its values say."""
    arena, choices = region.arena, found.choice[found.choice >= 0]
    edges, spare = arena.edges(choices), choices[_advantages(region, choices, found.low) > 0]
    return reachable(arena.size, arena.successor[edges], arena.source[edges], arena.owner[spare])


def _falling_short(region: Region, potential: Values) -> ParityStep:
    """The states from which no strategy gains all of a potential."""
    choices = np.flatnonzero(region.allowed)
    tight = mask_of(choices[_advantages(region, choices, potential) == 0], len(region.allowed))
    settled = region.settled & ~(potential.numerators > 0)
    with clock.phase("games"):
        return solve_game(Game(region.arena, region.states & ~settled, tight, settled, True)).losers


def sharpened(region: Region, found: Enclosure, around: Array) -> Enclosure:
    """The enclosure after exact steps in the states of a mask and a little beyond, the farthest first."""
    arena, edges = region.arena, region.allowed[region.arena.edge_choice]
    distance = distances(arena.size, arena.source[edges], arena.successor[edges], np.flatnonzero(around))
    near = np.flatnonzero(region.live & (distance >= 0) & (distance < _DEPTH))
    low, high, table = _Entries(found.low), _Entries(found.high), found.choice.copy()
    for state in clock.watched([*near[np.argsort(-distance[near], kind="stable")].tolist(), *np.flatnonzero(around)]):
        ceiling = ZERO if region.settled[state] else None
        for choice in (choice for choice in arena.choices(state) if region.allowed[choice]):
            onward = [(successor, p) for successor, p in arena.distribution(choice) if successor != state]
            gain, leaving = arena.gains[arena.gain[choice], 0], sum(p for _, p in onward)
            if not leaving:
                continue
            least, most = ((gain + sum(p * own[t] for t, p in onward)) / leaving for own in (low, high))
            ceiling = most if ceiling is None else max(ceiling, most)
            if least > low[state]:
                low[state], table[state] = least, choice
        high[state] = high[state] if ceiling is None else min(high[state], ceiling)
    return Enclosure(table, low.merged(), high.merged())


class _Entries(dict[int, Rational]):
    """Some entries of a vector as rationals, which may be changed."""

    def __init__(self, whole: Values) -> None:
        self.whole = whole

    def __missing__(self, state: int) -> Rational:
        self[state] = self.whole[state]
        return self[state]

    def merged(self) -> Values:
        common = lcm(self.whole.denominator, *{value.denominator for value in self.values()})
        numerators = self.whole.numerators.astype(object) * (common // self.whole.denominator)
        numerators[list(self)] = vector((value * common).numerator for value in self.values())
        return Values(numerators, common)
