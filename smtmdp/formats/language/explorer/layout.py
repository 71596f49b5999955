"""Where each variable lies in the words of a state."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base.rationals import Array
from smtmdp.core.expression.columns import narrowest
from smtmdp.core.expression.terms import BOOL, INT, REAL, Fault
from smtmdp.formats.language.network import Variable

LARGEST = 2**63 - 1
_BITS = 62


@dataclass(frozen=True)
class Field:
    """It holds `value - base`. With the mask -1 it is a whole word, with its sign; a real is an index in a table."""

    variable: Variable
    word: int
    shift: int
    mask: int
    base: int
    low: int
    high: int

    def bits(self, value: int | Array) -> int | Array:
        return (value - self.base) << self.shift

    def read(self, word: int | Array) -> int | Array:
        return (word >> self.shift & self.mask) + self.base


class Layout:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.fields: dict[str, Field] = {}
        self.used: list[int] = []  # bits of each word
        for variable in variables:
            if not variable.transient:
                self._place(variable)
        self.used = self.used or [0]
        self.width = len(self.used)
        for variable in variables:
            if variable.transient:
                self._place(variable)

    def _place(self, variable: Variable) -> None:
        low, high = (0, 1) if variable.type == BOOL else (-LARGEST, LARGEST)
        if variable.type == INT:
            low = low if variable.low is None else max(low, variable.low)
            high = high if variable.high is None else min(high, variable.high)
        if low > high:
            raise Fault(variable.at, f"the range of {variable.name} is empty, or beyond 64 bits; correct its bounds")
        size = (high - low).bit_length()
        if size > _BITS or variable.transient:
            self.fields[variable.name] = Field(variable, len(self.used), 0, -1, 0, low, high)
            self.used.append(64)
            return
        word = next((word for word, used in enumerate(self.used) if used + size <= _BITS), len(self.used))
        if word == len(self.used):
            self.used.append(0)
        self.fields[variable.name] = Field(variable, word, self.used[word], 2**size - 1, low, low, high)
        self.used[word] += size


class Valuations(Mapping[str, Array]):
    """The variables' values in all states. A column is unpacked when it is first needed, into the narrowest type."""

    def __init__(self, fields: Sequence[Field], keys: Array, reals: Array, given: Mapping[str, Array]) -> None:
        self._fields = {field.variable.name: field for field in fields}
        self._keys, self._reals, self._columns = keys, reals, dict(given)
        self._names = list(self._fields)

    def showing(self, names: Sequence[str], others: Mapping[str, Array]) -> "Valuations":
        """These names, some with `others` as their columns. The columns that have been unpacked are not kept."""
        self._columns.clear()
        shown = Valuations(list(self._fields.values()), self._keys, self._reals, others)
        shown._names = list(names)
        return shown

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            self._columns[name] = self._unpack(self._fields[name])
        return self._columns[name]

    def _unpack(self, field: Field) -> Array:
        words = self._keys[:, field.word]
        if field.variable.type == REAL:
            return self._reals[words]
        column = np.empty(len(words), bool if field.variable.type == BOOL else narrowest(field.low, field.high))
        for start in range(0, len(words), 2**15):
            column[start : start + 2**15] = field.read(words[start : start + 2**15])
        return column
