"""The arithmetics of passes. A value is a whole number over a `scale`, held in one or more words.

An arithmetic's `slip` bounds the error of one pass, or of one conversion, in units of 1 / scale. A pass moves no two
vectors further apart, so these errors add up and do no more.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from gmpy2 import mpq, mpz

from smtmdp.base.rationals import ONE, Array, Rational, vector
from smtmdp.core.arena.arena import Arena
from smtmdp.core.checker.blocks import Block

Words = list[Array]  # a vector; the most significant words come first, and only they have a sign
_ROOM = 61  # bits of a word that a sum may fill, which leaves room for its errors and its sign
_MOST_LIMBS = 6  # beyond which gmpy2's numbers are faster


class Arithmetic(Protocol):
    scale: Rational
    slip: int

    def words(self, numbers: Array) -> Words:
        """The words of some rationals."""

    def whole(self, words: Words) -> Array:
        """The numerators over the scale."""

    def add(self, words: Words, others: Words) -> Words: ...

    def weights(self, block: Block) -> Words:
        """What `expect` needs of the probabilities of a block's cells."""

    def expect(self, block: Block, weights: Words, values: Words, gains: Words | None) -> Words:
        """For each choice, its gain and the expected value after it. They keep their order in `finish`."""

    def finish(self, words: Words) -> Words: ...


class Whole:
    """One word, with exact probabilities over their common denominator. Only the final division rounds."""

    def __init__(self, arena: Arena, scale: Rational, *, long: bool, exact: bool) -> None:
        self.arena, self.scale, self.slip, self.long = arena, scale, 0 if exact else 1, long
        denominator = common_denominator(arena.table)
        self.denominator = denominator if long else int(denominator)
        self._table = self._typed(arena.table * denominator)

    def _typed(self, numbers: Array) -> Array:
        whole = vector(number.numerator // number.denominator for number in numbers.tolist())
        return whole if self.long else whole.astype(np.int64)

    def words(self, numbers: Array) -> Words:
        return [self._typed(numbers * self.scale)]

    def whole(self, words: Words) -> Array:
        return words[0]

    def add(self, words: Words, others: Words) -> Words:
        return [words[0] + others[0]]

    def weights(self, block: Block) -> Words:
        return [np.where(block.edges.padding, 0, self._table[self.arena.entry[block.edges.items]])]

    def expect(self, block: Block, weights: Words, values: Words, gains: Words | None) -> Words:
        cells = values[0].take(block.successors)
        cells *= weights[0]
        sums = block.edges.reduce(np.add, cells)
        if gains is not None:
            sums += gains[0] * self.denominator
        return [sums]

    def finish(self, words: Words) -> Words:
        return [words[0] // self.denominator]


class Support(Whole):
    """For prizes of 0 and 1, or -1: the least or the greatest value of a successor stands for the expectation."""

    def __init__(self, operation: np.ufunc) -> None:
        self.operation, self.scale, self.slip, self.long = operation, ONE, 0, False

    def weights(self, block: Block) -> Words:
        return []

    def expect(self, block: Block, weights: Words, values: Words, gains: Words | None) -> Words:
        return [block.edges.reduce(self.operation, values[0].take(block.successors))]

    def finish(self, words: Words) -> Words:
        return words


class Limbs:
    """Values and probabilities have `count` limbs each, so short that their products can be added up in a word.

    A value's first two limbs share a word. Per edge, cutting the probability off errs by less than 1, and leaving out
    the products of the lower limbs by less than `count`. Dropping the last column's fraction errs by less than 1.
    """

    def __init__(self, arena: Arena, count: int, largest: Rational) -> None:
        degree = int(np.diff(arena.first_edge).max())
        self.arena, self.count, self.bits = arena, count, (_ROOM - (degree * count).bit_length()) // 2
        self.scale, self.slip = _scale(count * self.bits - 1, largest), degree * (count + 1) + 1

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

    def add(self, words: Words, others: Words) -> Words:
        return self._carried([word + other for word, other in zip(words, others, strict=True)])

    def _carried(self, words: Words) -> Words:
        for place in reversed(range(1, len(words))):
            words[place - 1] += words[place] >> self.bits
            words[place] &= 2**self.bits - 1
        return words

    def weights(self, block: Block) -> Words:
        entries, position = np.unique(self.arena.entry[block.edges.items], return_inverse=True)
        limbs = self._limbs(self.arena.table[entries] * 2 ** (self.bits * self.count), self.count)
        return [np.where(block.edges.padding, 0, limb[position]) for limb in limbs]

    def expect(self, block: Block, weights: Words, values: Words, gains: Words | None) -> Words:
        top, *lower = (word.take(block.successors) for word in values)
        limbs, columns = [top >> self.bits, top & 2**self.bits - 1, *lower], []
        for column in range(self.count):
            cells = weights[0] * limbs[column]
            for place in range(1, column + 1):
                cells += weights[place] * limbs[column - place]
            columns.append(block.edges.reduce(np.add, cells))
        for sums, gain in zip(columns, gains or (), strict=False):
            sums += gain
        return self._carried(columns)[:-1]

    def finish(self, words: Words) -> Words:
        return words


def common_denominator(numbers: Array) -> Rational:
    return mpz(math.lcm(*{int(number.denominator) for number in numbers.tolist()}))


def _bits(number: Rational) -> int:
    """An n with number < 2^n."""
    return int(number.numerator.bit_length() - number.denominator.bit_length() + 1)


def _scale(bits: int, largest: Rational) -> Rational:
    """A power of two that keeps all numbers up to `largest` below 2^bits."""
    return mpq(2) ** (bits - _bits(largest))


def rounded(arena: Arena, largest: Rational, error: Rational) -> Arithmetic:
    """The fastest arithmetic for values up to `largest` in which one slip is at most `error`."""
    denominator = common_denominator(arena.table)
    scale = _scale(_ROOM, largest * denominator)
    if scale * error >= 1:
        return Whole(arena, scale, long=False, exact=False)
    for count in range(2, _MOST_LIMBS + 1):
        limbs = Limbs(arena, count, largest)
        if limbs.scale * error >= limbs.slip:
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
