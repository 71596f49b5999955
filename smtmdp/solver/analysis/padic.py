"""The exact solution of a system in whole numbers, by lifting (Dixon, Numerische Mathematik 40, 1982).

The matrix is factored once, modulo a prime. Each further solve gives one more digit of the solution in that base, and
continued fractions recover its denominator. No float takes part, so it does not matter how the system is conditioned.
"""

import math
import random
from typing import Any

import numpy as np
from gmpy2 import mpz, prev_prime

from smtmdp.base import clock, work
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.base.values import WORD, Values
from smtmdp.solver.analysis.kernels import Kernel
from smtmdp.solver.analysis.modular import OPERATIONS_PER_UNIT, Factors, factor, sparse_order

_MARGIN = 32  # bits by which a fraction is shorter than the digits that it fits, so that it hardly does by chance
_EFFORT = 20_000_000  # operations between two looks at the clock
_BATCH = 500  # unknowns whose digits are joined at a time


def solve_whole(rows: Array, columns: Array, entries: Array, right: Array) -> Values:
    """The x with Mx = right, where M has `entries` at distinct positions, and no principal minor that is 0."""
    position = sparse_order(len(right), rows, columns)
    expansion = _Expansion(position[rows], position[columns], entries, right[np.argsort(position)])
    given, bits = Values(right).largest.bit_length(), _MARGIN
    while True:
        found = expansion.fractions(given + bits, bits)
        if found is not None:
            solution = found.take(position)
            if _solves(rows, columns, entries, right, solution):
                return solution
        bits += bits // 4 + 2 * _MARGIN
        clock.tick(f"solving exactly for {len(right):,} states, at {bits:,} bits")


def _solves(rows: Array, columns: Array, entries: Array, right: Array, solution: Values) -> bool:
    missing, numerators = (right * solution.denominator).tolist(), solution.numerators.tolist()
    for row, column, entry in clock.watched(zip(rows.tolist(), columns.tolist(), entries.tolist(), strict=True)):
        missing[row] -= entry * numerators[column]
    return not any(missing)


@Kernel
def _lift(
    first: Any,
    middle: Any,
    column: Any,
    entry: Any,
    inverse: Any,
    place: Any,
    unknown: Any,
    weight: Any,
    table: Any,
    x: Any,
    prime: int,
    count: int,
) -> int:
    """`table` has the residual's digits, one layer after another. Turn `count` layers into digits of the solution.

    A digit of the matrix takes `weight` times a digit of `unknown` from the entry that is `place` further on.
    """
    size = len(x)
    for layer in range(count):
        start = layer * size
        for row in range(size):
            total = table[start + row]
            for kept in range(first[row], middle[row]):
                total -= entry[kept] * x[column[kept]]
            x[row] = total % prime * inverse[row] % prime
        for back in range(size):
            row = size - 1 - back
            total = x[row]
            for kept in range(middle[row], first[row + 1]):
                total -= entry[kept] * x[column[kept]]
            x[row] = total % prime
        for term in range(len(place)):
            table[start + place[term]] -= weight[term] * x[unknown[term]]
        for row in range(size):
            table[start + size + row] += table[start + row] // prime
            table[start + row] = x[row]
    return 0


class _Expansion:
    """The digits of a system's solution, as far as they have been asked for."""

    def __init__(self, rows: Array, columns: Array, entries: Array, right: Array) -> None:
        self.size = size = len(right)
        self.factors = _factors(size, rows, columns, entries)
        self.prime = self.factors.prime
        digits = _digits(entries, self.prime)
        layer, at = np.nonzero(digits)
        self.matrix = layer * size + rows[at], columns[at], digits[layer, at]
        self.unread = _digits(right, self.prime)
        self.residual = np.zeros((len(digits), size), dtype=np.int64)
        self.digits: list[Array] = []  # of all unknowns, lowest first
        self.blend: list[Array] = []  # the same of one sum of them, whose denominator is about their common one
        self.weights = np.array(random.Random(0).choices(range(1, 2**16), k=size))
        self.thrifty = True  # until the sum turns out to have lost much of the denominator

    def fractions(self, numerator_bits: int, denominator_bits: int) -> Values | None:
        """Fractions of at most these lengths that have the solution's digits, if there are any."""
        numerator_bits += int(self.weights.sum()).bit_length()
        count = self._digits_for(numerator_bits + denominator_bits + _MARGIN)
        while len(self.digits) < count:
            self._extend(count - len(self.digits))
        work.on_integers(denominator_bits, numerator_bits)
        bound, blend = mpz(2) ** numerator_bits, _joined(np.array(self.blend), self.prime)[0]
        denominator = _denominator(blend, mpz(self.prime) ** len(self.blend), bound)
        if denominator is None:
            return None
        # Given the denominator, fewer digits tell the numerators, and any small factor that the sum has lost.
        if self.thrifty:
            count = min(count, self._digits_for(numerator_bits + 4 * _MARGIN))
        modulus, found = mpz(self.prime) ** count, []
        for start in range(0, self.size, _BATCH):
            clock.tick()
            digits = np.array([layer[start : start + _BATCH] for layer in self.digits[:count]])
            for residue in _joined(digits, self.prime):
                numerator = (residue * denominator + bound) % modulus - bound
                if numerator > bound:
                    lost = _denominator(numerator, modulus, bound)
                    if lost is None:
                        self.thrifty = False
                        return None
                    numerator, denominator = (numerator * lost + bound) % modulus - bound, denominator * lost
                found.append((numerator, denominator))
        return Values(vector(numerator * (denominator // own) for numerator, own in found), denominator)

    def _digits_for(self, bits: int) -> int:
        return math.ceil(bits / math.log2(self.prime))

    def _extend(self, wanted: int) -> None:
        """Work out more digits: as many as are wanted, or as take a moment."""
        lu, effort = self.factors, len(self.factors.entry) + len(self.matrix[0]) + 4 * self.size
        count = min(wanted, _EFFORT // effort + 1)
        clock.tick()
        work.spend(count * (effort / OPERATIONS_PER_UNIT + self.size / 10))
        table = np.concatenate((self.residual, np.zeros((count, self.size), dtype=np.int64)))
        read, self.unread = self.unread[:count], self.unread[count:]
        table[: len(read)] += read
        factors, room = (lu.first, lu.middle, lu.column, lu.entry, lu.inverse), np.zeros(self.size, dtype=np.int64)
        _lift(count * effort, *factors, *self.matrix, table.ravel(), room, self.prime, count)
        self.digits.extend(table[:count].astype(np.int32))
        self.blend.extend(table[:count] @ self.weights[:, None])
        self.residual = table[count:].copy()


def _factors(size: int, rows: Array, columns: Array, entries: Array) -> Factors:
    """Modulo a prime so small that a word holds the sum of a row's products, whether of the factors or of digits."""
    terms = size + int(np.bincount(rows).max()) * (Values(entries).largest.bit_length() // 8 + 1)
    prime = math.isqrt(WORD // terms)
    while True:
        prime = int(prev_prime(prime))
        factors = factor(size, rows, columns, entries, prime)
        if factors is not None:
            return factors


def _denominator(residue: Rational, modulus: Rational, bound: Rational) -> Rational | None:
    """The denominator of a fraction with this residue whose numerator is within a bound, if one is clearly short."""
    larger, smaller, earlier, later = modulus, residue % modulus, mpz(0), mpz(1)
    while smaller > bound:
        quotient, rest = divmod(larger, smaller)
        larger, smaller, earlier, later = smaller, rest, later, earlier + quotient * later
    return later if (later * bound) << _MARGIN < modulus else None


def _digits(numbers: Array, base: int) -> Array:
    """A row for each digit, lowest first. The digits of a negative number are negative."""
    count = int(Values(numbers).largest.bit_length() / math.log2(base)) + 1
    return np.array(_split(abs(numbers), mpz(base), count)) * np.where(numbers < 0, -1, 1)


def _split(numbers: Array, base: Rational, count: int) -> list[Array]:
    if base**count < WORD:
        numbers = numbers.astype(np.int64)
        return [numbers // int(base**digit) % int(base) for digit in range(count)]
    power = base ** (count // 2)
    high = numbers // power
    return _split(numbers - high * power, base, count // 2) + _split(high, base, count - count // 2)


def _joined(digits: Array, base: int) -> list[Rational]:
    """The numbers with these rows of digits, which are not negative, and may exceed the base.

    A number's digits are laid side by side in one long integer. Each round joins all pairs of neighbours at once.
    """
    width, power, rounds = 8 * digits.itemsize, mpz(base), []
    length = width * len(digits)
    while width < length:
        pairs = -(-length // (2 * width))
        lower_halves = ((mpz(1) << 2 * width * pairs) - 1) // ((mpz(1) << width) + 1)
        rounds.append((width, lower_halves, power))
        width, power = 2 * width, power * power
    numbers = []
    for own in np.ascontiguousarray(digits.T, dtype=digits.dtype.newbyteorder("<")):
        number = mpz.from_bytes(own.tobytes(), "little")
        for width, lower_halves, power in rounds:
            number = (number & lower_halves) + (number >> width & lower_halves) * power
        numbers.append(number)
    return numbers
