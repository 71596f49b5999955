"""UMB's probabilities and rewards: doubles, and rationals of two equally long integers."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from gmpy2 import mpq

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, shorten
from smtmdp.base.rationals import Array, Rational
from smtmdp.core.model.rounding import simplest_between
from smtmdp.formats.lines import refuse_type
from smtmdp.formats.umb.archive import Archive, Entry

_ERROR = mpq(1, 2**50)  # of a double after a few operations, relative
_SIMPLE = 10**12  # numerator times denominator; one double in a thousand is that near such a fraction by chance


@dataclass
class NumberReader:
    """A double is read as its shortest decimal. If that is long, and unless `as_written`, a simple fraction will do."""

    archive: Archive
    as_written: bool
    simplified: dict[str, Rational] = field(default_factory=dict)

    def read(self, name: str, count: int, type: Entry) -> tuple[list[str], Array]:
        """The distinct numbers in a file as text, and the position of each of its `count` values among them."""
        kind = type.get("type", str)
        if kind.endswith("-interval"):
            refuse_type(self.archive.path, "interval")
        bits = type.count("size", 64 if kind == "double" else 128)
        if (kind, bits) != ("double", 64) and (kind != "rational" or bits % 128 or not bits):
            type.fail(f'expected a "double" or a "rational" of 128 bits or a multiple, not "{shorten(kind)}" of {bits}')
        rows = self.archive.rows(name, count, bits // 8)
        if not count:
            return [], np.zeros(0, dtype=np.int64)
        distinct, index = np.unique(
            rows.view("<u8" if kind == "double" else f"V{bits // 8}")[:, 0], return_inverse=True
        )
        if kind == "double":
            return [self._double(value, name) for value in distinct.view("<f8").tolist()], index
        return [self._rational(value, name) for value in distinct.tolist()], index

    def _double(self, value: float, name: str) -> str:
        if not math.isfinite(value):
            self.archive.fail(name, f"has the value {value}; every number must be finite")
        text = rationals.spell(value)
        if self.as_written or float(f"{value:.14g}") == value:
            return text
        size = mpq(abs(value))
        simple = simplest_between(size * (1 - _ERROR), size * (1 + _ERROR))
        if simple.numerator * simple.denominator > _SIMPLE:
            return text
        self.simplified[text] = simple if value > 0 else -simple
        return str(self.simplified[text])

    def _rational(self, data: bytes, name: str) -> str:
        half = len(data) // 2
        above, below = int.from_bytes(data[:half], "little", signed=True), int.from_bytes(data[half:], "little")
        if below == 0:
            self.archive.fail(name, "has a fraction with the denominator 0")
        return rationals.as_decimal(mpq(above, below))


def number_type(values: Sequence[Rational], doubles: bool) -> dict[str, str | int]:
    if doubles:
        return {"type": "double", "size": 64}
    bits = max((max(value.numerator.bit_length() + 1, value.denominator.bit_length()) for value in values), default=1)
    return {"type": "rational", "size": 128 * -(-bits // 64)}


def encoded(table: Array, entries: Array, bits: int) -> bytes:
    """`table[entries]`, as doubles if they have 64 bits."""
    used, index = np.unique(entries, return_inverse=True)
    data = b"".join(_as_double(value) if bits == 64 else _as_rational(value, bits // 16) for value in table[used])
    return np.frombuffer(data, dtype=f"V{bits // 8}")[index].tobytes()


def _as_double(value: Rational) -> bytes:
    if value != 0 and not mpq(1, 2**1022) <= abs(value) < 2**1023:
        raise InputError(f"the number {rationals.brief(value)} is out of the range of doubles; write it exactly")
    return struct.pack("<d", int(value.numerator) / int(value.denominator))


def _as_rational(value: Rational, half: int) -> bytes:
    return int(value.numerator).to_bytes(half, "little", signed=True) + int(value.denominator).to_bytes(half, "little")
