"""The arithmetics of passes. A value is a whole number over a `scale`, held in one or more words.

An arithmetic's `slip` bounds how far one pass, or one conversion, can err upwards and downwards, in units of 1 / scale.
A pass moves no two vectors further apart, so these errors add up and do no more.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from gmpy2 import mpq, mpz

from smtmdp.base.rationals import ONE, Array, Rational, vector
from smtmdp.core.arena.arena import Arena
from smtmdp.core.checker.blocks import Matrices
from smtmdp.core.model.transitions import intern

Words = list[Array]  # a vector; the most significant words come first, and only they have a sign
_ROOM = 61  # bits of a word that a sum may fill, which leaves room for its errors and its sign
_MOST_LIMBS = 6  # beyond which gmpy2's numbers are faster


class Arithmetic(Protocol):
    scale: Rational
    slip: tuple[int, int]

    def words(self, numbers: Array) -> Words:
        """The words of some rationals."""

    def whole(self, words: Words) -> Array:
        """The numerators over the scale."""

    def add(self, words: Words, others: Words) -> None:
        """Add to the first."""

    def weights(self, edges: Matrices) -> Words:
        """What `expect` needs of the cells' probabilities."""

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        """Each column's expectation of the values in its cells, which it may overwrite."""


class Whole:
    """One word, with exact probabilities over their common denominator. Only dividing by that rounds, and down."""

    def __init__(self, arena: Arena, scale: Rational, *, long: bool, exact: bool) -> None:
        self.arena, self.scale, self.slip, self.long = arena, scale, (0, 0 if exact else 1), long
        self.grows, denominator = long and exact, common_denominator(arena.table)
        self.denominator = denominator if long else int(denominator)
        self._table = self._typed(arena.table * denominator)

    def _typed(self, numbers: Array) -> Array:
        whole = vector(number.numerator // number.denominator for number in numbers.tolist())
        return whole if self.long else whole.astype(np.int64)

    def words(self, numbers: Array) -> Words:
        return [self._typed(numbers * self.scale)]

    def whole(self, words: Words) -> Array:
        return words[0]

    def add(self, words: Words, others: Words) -> None:
        words[0] += others[0]

    def weights(self, edges: Matrices) -> Words:
        return [np.where(edges.padding, 0, self._table[self.arena.entry[edges.items]])]

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        values[0] *= weights[0]
        return [edges.reduce(np.add, values[0]) // self.denominator]


class Support(Whole):
    """For prizes of 0 and 1, or -1: the least or the greatest value of a successor stands for the expectation."""

    def __init__(self, operation: np.ufunc) -> None:
        self.operation, self.scale, self.slip, self.long, self.grows = operation, ONE, (0, 0), False, False

    def weights(self, edges: Matrices) -> Words:
        return []

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        return [edges.reduce(self.operation, values[0])]


class Limbs:
    """Values and probabilities have `count` limbs each, so short that their products can be added up in a word.

    A value's first two limbs share a word. Per edge, cutting the probability off errs by less than 1 either way, and
    leaving out the products of the lower limbs loses less than `count`. The last column's fraction is less than 1.
    """

    def __init__(self, arena: Arena, count: int, largest: Rational) -> None:
        degree = int(np.diff(arena.first_edge).max())
        self.arena, self.count, self.bits = arena, count, (_ROOM - (degree * count).bit_length()) // 2
        self.scale, self.slip = _scale(count * self.bits - 1, largest), (degree, degree * (count + 1) + 1)

    def _limbs(self, numbers: Array, count: int) -> Words:
        whole = vector(number.numerator // number.denominator for number in numbers.tolist())
        lower = [(whole >> (self.bits * place)) % 2**self.bits for place in reversed(range(count - 1))]
        return [limb.astype(np.int64) for limb in (whole >> (self.bits * (count - 1)), *lower)]

    def words(self, numbers: Array) -> Words:
        return self._limbs(numbers * self.scale, self.count - 1)

    def whole(self, words: Words) -> Array:
        total = words[0]
        for word in words[1:]:
            total = (total.astype(object) << self.bits) + word
        return total

    def add(self, words: Words, others: Words) -> None:
        for word, other in zip(words, others, strict=True):
            word += other
        self._carry(words)

    def _carry(self, words: Words) -> None:
        for place in reversed(range(1, len(words))):
            words[place - 1] += words[place] >> self.bits
            words[place] &= 2**self.bits - 1

    def weights(self, edges: Matrices) -> Words:
        entries, position = intern(self.arena.entry[edges.items])
        limbs = self._limbs(self.arena.table[entries] * 2 ** (self.bits * self.count), self.count)
        return [np.where(edges.padding, 0, limb[position]) for limb in limbs]

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        limbs, columns = [values[0] >> self.bits, *values], list[Array]()
        limbs[1] &= 2**self.bits - 1
        for column in reversed(range(self.count)):  # No later column reads this one's limb.
            limbs[column] *= weights[0]
            for place in range(1, column + 1):
                limbs[column] += weights[place] * limbs[column - place]
            columns.insert(0, edges.reduce(np.add, limbs[column]))
        fraction = columns.pop()
        columns[-1] += fraction >> self.bits
        self._carry(columns)
        return columns


def common_denominator(numbers: Array) -> Rational:
    return mpz(math.lcm(*{int(number.denominator) for number in numbers.tolist()}))


def _bits(number: Rational) -> int:
    """An n with number < 2^n."""
    return int(number.numerator.bit_length() - number.denominator.bit_length() + 1)


def _scale(bits: int, largest: Rational) -> Rational:
    """A scale that keeps all numbers up to `largest` within 2^bits. If it can be, it is whole."""
    most = mpq(2) ** bits / largest
    return mpq(math.floor(most)) if most >= 2**10 else most


def rounded(arena: Arena, largest: Rational, error: Rational) -> Arithmetic:
    """The fastest arithmetic for values up to `largest` in which one slip spans `error` at most."""
    denominator = common_denominator(arena.table)
    scale = _scale(_ROOM, largest * denominator)
    if scale * error >= 1:
        return Whole(arena, scale, long=False, exact=False)
    for count in range(2, _MOST_LIMBS + 1):
        limbs = Limbs(arena, count, largest)
        if limbs.scale * error >= sum(limbs.slip):
            return limbs
    return Whole(arena, mpq(2) ** _bits(1 / error), long=True, exact=False)


def exact(arena: Arena, largest: Rational, tables: Sequence[Array]) -> Whole:
    """An arithmetic in which the tables' numbers are whole. If it is `long`, its scale has to grow with each pass."""
    denominator, scale = common_denominator(arena.table), common_denominator(np.concatenate(tables))
    if (denominator.bit_length() - 1) * arena.horizon < _ROOM:
        final = scale * denominator**arena.horizon
        if max(largest, 1) * final * denominator < 2**_ROOM:
            return Whole(arena, mpq(final), long=False, exact=True)
    return Whole(arena, mpq(scale), long=True, exact=True)
