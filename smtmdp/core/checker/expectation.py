"""The one computation behind potentials, values and steps: is a choice worth more or less than its state's value?"""

import math
from itertools import islice

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.base.values import WORD, Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import gather

_BATCH = 1 << 16  # choices at a time
_LONG = 4096  # bits of a value, from which a batch would take too much memory


def compare(arena: Arena, choices: Array, gains: Array, values: Values, here: Array, after: Array) -> Array:
    """For each choice, the sign of: its gain + the expected value after it - the value before it.

    `gains` has a number per row of the arena's table of gains. `here` gives each choice's position in `values`, and
    `after` that of each of their edges, or -1 for the value 0.
    """
    probability = arena.scaled_table
    # Multiplied by both denominators, the question is how the expected fall of the values compares with the gain.
    gains = gains * (probability.denominator * values.denominator)
    numerators, weights = np.append(values.numerators, 0), probability.numerators
    if numerators.dtype == object and any(map(_is_long, numerators.tolist())):
        return _one_by_one(arena, choices, gains, numerators.tolist(), here, after)
    whole = numerators.dtype != object and weights.dtype != object
    if whole and max(values.largest, 1) * probability.denominator < WORD // 2:  # No sum can overflow.
        below = np.array([int(min(max(math.floor(gain), -WORD), WORD)) for gain in gains])
        above = np.array([int(min(max(math.ceil(gain), -WORD), WORD)) for gain in gains])
    else:
        weights, below, above = vector(weights.tolist()), gains, gains

    signs, done = np.zeros(len(choices), dtype=np.int8), 0
    for start in range(0, len(choices), _BATCH):
        clock.tick()
        batch = slice(start, start + _BATCH)
        edges, first = gather(arena.first_edge, choices[batch])
        falls = np.repeat(numerators[here[batch]], np.diff(first)) - numerators[after[done : done + len(edges)]]
        fall = np.add.reduceat(weights[arena.entry[edges]] * falls, first[:-1])
        kind = arena.gain[choices[batch]]
        signs[batch] = (above[kind] > fall).astype(np.int8) - (below[kind] < fall)
        done += len(edges)
    return signs


def _is_long(number: Rational) -> bool:
    return number.numerator.bit_length() + number.denominator.bit_length() > _LONG


def _one_by_one(arena: Arena, choices: Array, gains: Array, values: list[Rational], here: Array, after: Array) -> Array:
    """The same comparison, with no more than one sum in memory."""
    weights = arena.scaled_table.numerators[arena.entry[arena.edges(choices)]]
    edges = zip(weights.tolist(), after.tolist(), strict=True)
    signs = []
    for gain, own, degree in zip(gains[arena.gain[choices]], here.tolist(), arena.degree(choices), strict=True):
        clock.tick()
        fall = sum(weight * (values[own] - values[successor]) for weight, successor in islice(edges, degree))
        signs.append((gain > fall) - (gain < fall))
    return np.array(signs, dtype=np.int8)
