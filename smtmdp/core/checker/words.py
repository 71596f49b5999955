"""The arithmetics of passes. A value is a whole number over a `scale`, held in one or more words.

An arithmetic's `slip` bounds how far one pass, or one conversion, can err upwards and downwards, in units of 1 / scale.
A pass moves no two vectors further apart, so these errors add up and do no more.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from gmpy2 import mpq, mpz

from smtmdp.base.rationals import ONE, Array, Rational, vector
from smtmdp.core.arena.arena import Arena
from smtmdp.core.checker.blocks import Matrices
from smtmdp.core.model.transitions import intern

Words = list[Array]  # a vector; the most significant words come first, and only they have a sign
_ROOM = 61  # bits of a word that a sum may fill, which leaves room for its errors and its sign
_MOST_WORDS, _MOST_LIMBS = 24, 10  # beyond which gmpy2's numbers are faster


class Arithmetic:
    """A value has `count` words, of which all but the first have so many `bits`. A `long` word has any length."""

    def __init__(
        self, scale: Rational, slip: tuple[int, int], count: int = 1, bits: int = 0, long: bool = False
    ) -> None:
        self.scale, self.slip, self.count, self.bits, self.long = scale, slip, count, bits, long

    def split(self, numbers: Array, count: int) -> Words:
        """Some rationals, rounded down."""
        whole = vector(number.numerator // number.denominator for number in numbers.tolist())
        lower = [(whole >> (self.bits * place)) % 2**self.bits for place in reversed(range(count - 1))]
        return [word if self.long else word.astype(np.int64) for word in (whole >> (self.bits * (count - 1)), *lower)]

    def words(self, numbers: Array) -> Words:
        return self.split(numbers * self.scale, self.count)

    def whole(self, words: Words) -> Array:
        """The numerators over the scale."""
        total = words[0]
        for word in words[1:]:
            total = (total.astype(object) << self.bits) + word
        return total

    def add(self, words: Words, others: Words) -> None:
        for word, other in zip(words, others, strict=True):
            word += other
        self.carry(words)

    def carry(self, words: Words) -> None:
        for place in reversed(range(1, len(words))):
            words[place - 1] += words[place] >> self.bits
            words[place] &= 2**self.bits - 1

    def weights(self, edges: Matrices) -> Words:
        """What `expect` needs of the cells' probabilities."""
        return []

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        """Each column's expectation of the values in its cells, which it may overwrite."""
        raise NotImplementedError


class Support(Arithmetic):
    """For prizes of 0 and 1, or -1: the least or the greatest value of a successor stands for the expectation."""

    def __init__(self, operation: np.ufunc) -> None:
        super().__init__(ONE, (0, 0))
        self.operation = operation

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        return [edges.reduce(self.operation, values[0])]


class Whole(Arithmetic):
    """The probabilities are exact, over their common denominator. Only the long division by that rounds, and down."""

    def __init__(
        self, arena: Arena, scale: Rational, count: int = 1, *, long: bool = False, exact: bool = False
    ) -> None:
        denominator = common_denominator(arena.table)
        super().__init__(scale, (0, 0 if exact else 1), count, max(_ROOM - denominator.bit_length(), 0), long)
        self.arena, self.grows, self.denominator = arena, long and exact, denominator if long else int(denominator)
        self._table = self.split(arena.table * denominator, 1)[0]

    def weights(self, edges: Matrices) -> Words:
        return [np.where(edges.padding, 0, self._table[self.arena.entry[edges.items]])]

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        sums = [edges.reduce(np.add, np.multiply(word, weights[0], out=word)) for word in values]
        quotients = [sums[0] // self.denominator]
        for above, below in pairwise(sums):
            below += (above - quotients[-1] * self.denominator) << self.bits
            quotients.append(below // self.denominator)
        self.carry(quotients)
        return quotients


class Limbs(Arithmetic):
    """For long denominators. Values and probabilities have some `limbs`, so short that their products fit in a word.

    A value's first two limbs share a word. Per edge, cutting the probability off errs by less than 1 either way, and
    leaving out the products of the lower limbs loses less than their number. The last column's fraction is below 1.
    """

    def __init__(self, arena: Arena, limbs: int, largest: Rational) -> None:
        degree = int(np.diff(arena.first_edge).max())
        bits = (_ROOM - (degree * limbs).bit_length()) // 2
        super().__init__(_scale(limbs * bits - 1, largest), (degree, degree * (limbs + 1) + 1), limbs - 1, bits)
        self.arena, self.limbs = arena, limbs

    def weights(self, edges: Matrices) -> Words:
        entries, position = intern(self.arena.entry[edges.items])
        limbs = self.split(self.arena.table[entries] * 2 ** (self.bits * self.limbs), self.limbs)
        return [np.where(edges.padding, 0, limb[position]) for limb in limbs]

    def expect(self, edges: Matrices, weights: Words, values: Words) -> Words:
        limbs, columns = [values[0] >> self.bits, *values], list[Array]()
        limbs[1] &= 2**self.bits - 1
        for column in reversed(range(self.limbs)):  # No later column reads this one's limb.
            limbs[column] *= weights[0]
            for place in range(1, column + 1):
                limbs[column] += weights[place] * limbs[column - place]
            columns.insert(0, edges.reduce(np.add, limbs[column]))
        fraction = columns.pop()
        columns[-1] += fraction >> self.bits
        self.carry(columns)
        return columns


def common_denominator(numbers: Array) -> Rational:
    return mpz(math.lcm(*{int(number.denominator) for number in numbers.tolist()}))


def _scale(bits: int, largest: Rational) -> Rational:
    """A scale that keeps all numbers up to `largest` within 2^bits. Unless that wastes much, it is whole."""
    most = mpq(2) ** bits / largest
    return mpq(math.floor(most)) if most >= 2**10 else most


def rounded(arena: Arena, largest: Rational, error: Rational) -> Arithmetic:
    """The fastest arithmetic for values up to `largest` in which one slip spans `error` at most."""
    denominator = common_denominator(arena.table)
    bits = _ROOM - denominator.bit_length()  # of a word that can be multiplied by a probability's numerator
    for count in range(1, _MOST_WORDS + 1):
        scale = _scale(_ROOM + (count - 1) * max(bits, 0), largest * denominator)
        if scale * error >= 1 and (count == 1 or bits >= _ROOM // 2):
            return Whole(arena, scale, count)
        limbs = Limbs(arena, count + 1, largest)
        if limbs.scale * error >= sum(limbs.slip) and count < _MOST_LIMBS:
            return limbs
    return Whole(arena, mpq(math.ceil(1 / error)), long=True)


def exact(arena: Arena, largest: Rational, tables: Sequence[Array]) -> Whole:
    """An arithmetic in which the tables' numbers are whole. If it is `long`, its scale has to grow with each pass."""
    denominator, scale = common_denominator(arena.table), common_denominator(np.concatenate(tables))
    if (denominator.bit_length() - 1) * arena.horizon < _ROOM:
        final = scale * denominator**arena.horizon
        if max(largest, 1) * final * denominator < 2**_ROOM:
            return Whole(arena, mpq(final), exact=True)
    return Whole(arena, mpq(scale), long=True, exact=True)
