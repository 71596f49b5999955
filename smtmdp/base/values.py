"""Vectors of exact numbers over one denominator: whole numbers are many times faster than fractions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import lcm, mpq, mpz

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, vector

WORD = 2**62  # Below this, two machine integers can be added.
_SPARE_BITS = 2**27  # what one long denominator may add to many short numbers


@dataclass(frozen=True, eq=False)
class Values:
    """Entry i is `numerators[i] / denominator`. The numerators are machine integers, or any exact numbers."""

    numerators: Array
    denominator: Rational = 1

    @staticmethod
    def zeros(size: int) -> "Values":
        return Values(np.zeros(size, dtype=np.int64))

    @staticmethod
    def of(numbers: Array) -> "Values":
        """The numbers over their common denominator, unless that is much longer than their own."""
        clock.tick()
        entries = numbers.tolist()
        denominators = [entry.denominator for entry in entries]
        longest, common = max(denominators, default=mpz(1)), mpz(1)
        for denominator in set(denominators):
            common = lcm(common, denominator)
            if common.bit_length() > 2 * longest.bit_length() + 64:
                return Values(numbers)
        if common.bit_length() * len(entries) > _SPARE_BITS:
            own_bits = sum(own.bit_length() for own in denominators)
            if common.bit_length() * np.count_nonzero(numbers) > _SPARE_BITS + 4 * own_bits:
                return Values(numbers)
        whole = [entry.numerator * (common // own) for entry, own in zip(entries, denominators, strict=True)]
        return Values(narrowed(vector(whole)), common)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, index: int) -> Rational:
        return mpq(self.numerators[index : index + 1].tolist()[0]) / self.denominator

    def take(self, indices: Array) -> "Values":
        return Values(self.numerators[indices], self.denominator)

    def placed(self, at: Array, size: int) -> "Values":
        """These entries at some positions of a longer vector, which is 0 elsewhere."""
        numerators = np.zeros(size, dtype=self.numerators.dtype)
        numerators[at] = self.numerators
        return Values(numerators, self.denominator)

    def over(self, denominator: Rational) -> Array:
        """The numerators over a multiple of the denominator."""
        factor = denominator // self.denominator
        if factor == 1 or not self.largest:
            return self.numerators
        if self.numerators.dtype != object and self.largest * factor < WORD // 2:
            return self.numerators * int(factor)
        return self.numerators.astype(object) * factor

    def followed_by(self, other: "Values") -> "Values":
        common = lcm(self.denominator, other.denominator) if other.largest else self.denominator
        return Values(np.append(self.over(common), other.over(common)), common)

    def plus(self, other: "Values") -> "Values":
        common = lcm(self.denominator, other.denominator)
        own, added = Values(self.over(common)), Values(other.over(common))
        if own.largest + added.largest >= WORD:
            own = Values(own.numerators.astype(object))
        return Values(own.numerators + added.numerators, common)

    def times(self, factor: Rational) -> "Values":
        factor = mpq(factor) / self.denominator
        if self.numerators.dtype != object and max(self.largest, 1) * abs(factor.numerator) < WORD:
            return Values(self.numerators * int(factor.numerator), factor.denominator)
        return Values(self.numerators.astype(object) * factor.numerator, factor.denominator)

    def rationals(self) -> Array:
        return self.numerators.astype(object) * mpq(1, self.denominator)

    @cached_property
    def largest(self) -> Rational:
        """The greatest absolute value of a numerator."""
        if not len(self.numerators):
            return 0
        ends = self.numerators[[self.numerators.argmin(), self.numerators.argmax()]]
        return max(map(abs, ends.tolist()))


def narrowed(whole: Array) -> Array:
    """Whole numbers as machine integers, if they all fit."""
    return whole.astype(np.int64) if Values(whole).largest < WORD else whole
