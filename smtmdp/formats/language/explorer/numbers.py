"""Exact numbers for a kernel that knows only integers.

The kernel holds a real number as its index in a table. Each operation on reals is a *site*, and the kernel remembers
the result of each site on each pair of operands. So no rational is ever computed twice, let alone per transition.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

from gmpy2 import mpq

from smtmdp.base import rationals
from smtmdp.base.errors import option
from smtmdp.base.rationals import Rational
from smtmdp.core.expression.operators import STRICT, Value, divides_by_zero, is_rational, show
from smtmdp.core.expression.terms import REAL, Fault, Term, compute
from smtmdp.core.model.draft import show_sum
from smtmdp.core.model.rounding import Rounding
from smtmdp.formats.language.explorer.states import INFINITE, NEGATIVE_REMAINDER
from smtmdp.formats.language.explorer.tables import EMPTY


class BadRow(Exception):
    """An edge's probabilities are no distribution. `position` is the culprit's, if there is one."""

    def __init__(self, problem: str, position: int | None = None) -> None:
        super().__init__(problem)
        self.problem, self.position = problem, position


class Listener(Protocol):
    def mended(self, kind: str) -> None:
        """A row of probabilities was snapped or normalized."""

    def doubt(self, term: Term, problem: str) -> None:
        """A term has a value that the user may not expect."""


class Numbers:
    def __init__(self, rounding: Rounding) -> None:
        self.rounding = rounding
        self.listener: Listener | None = None
        self.values: list[Value] = [rationals.ZERO, rationals.ONE]
        self.probabilities: list[Rational] = [rationals.ONE]  # the model's table
        self._indices: dict[Value, int] = {rationals.ZERO: 0, rationals.ONE: 1}
        self._lists: list[tuple[int, int]] = []  # the rest of a list, and its last item
        self._rows: dict[int, list[int]] = {}
        self.sites: list[Callable[[int, int], int]] = [  # in the order that `tables.py` names
            lambda left, right: self.index(STRICT["+"](self.values[left], self.values[right])),
            lambda left, right: self.index(STRICT["*"](self.values[left], self.values[right])),
            lambda total, count: self.index(STRICT["/"](self.values[total], count)),
            self._join,
            self._share,
            self._entry,
        ]

    def index(self, value: Value) -> int:
        number = self._indices.setdefault("nan" if value != value else value, len(self.values))
        if number == len(self.values):
            self.values.append(mpq(value) if isinstance(value, int) else value)
        return number

    def site(self, function: Callable[[int, int], int]) -> int:
        self.sites.append(function)
        return len(self.sites) - 1

    def operation(self, term: Term, types: Sequence[str]) -> int:
        """A new site for a term's operator, on operands of these types."""

        def calculate(*given: int) -> int:
            operands = [self.values[item] if type == REAL else item for item, type in zip(given, types, strict=False)]
            result = compute(term, operands)
            if self.listener and divides_by_zero(term.op, operands):
                self.listener.doubt(term, INFINITE)
            if self.listener and term.op == "%" and operands[0] < 0:
                self.listener.doubt(term, NEGATIVE_REMAINDER)
            return self.index(result) if term.type == REAL else int(result)

        return self.site(calculate)

    def refusal(self, at: object, problem: Callable[[int], str]) -> int:
        """A new site that fails on its first operand."""

        def refuse(value: int, _: int) -> int:
            raise Fault(at, problem(value))

        return self.site(refuse)

    def items(self, joined: int) -> list[int]:
        items = []
        while joined != EMPTY:
            joined, item = self._lists[joined]
            items.append(item)
        return items[::-1]

    def _join(self, rest: int, item: int) -> int:
        self._lists.append((rest, item))
        return len(self._lists) - 1

    def _entry(self, number: int, _: int) -> int:
        self.probabilities.append(self.values[number])
        return len(self.probabilities) - 1

    def _share(self, row: int, position: int) -> int:
        if row not in self._rows:
            self._rows[row] = self.items(row)
            written = [self.values[number] for number in self._rows[row]]
            if not self.is_distribution(written):
                self._rows[row] = list(map(self.index, self._mend(written)))
        return self._rows[row][position]

    def is_distribution(self, row: Sequence[Value]) -> bool:
        """Whether a row is sure to be taken as written."""
        valid = all(is_rational(value) and value >= 0 for value in row) and sum(row) == 1
        return valid and self.rounding.decimals != "snap"

    def _mend(self, row: Sequence[Value]) -> list[Rational]:
        for position, value in enumerate(row):
            if not is_rational(value):
                raise BadRow(f"a probability is {show(value)}; write it as a fraction or a decimal", position)
            if value < 0:
                raise BadRow(f"the probability {show(value)} is negative; correct it or guard the command", position)
        result = self.rounding.mend(list(map(rationals.as_decimal, row)), row)
        if result is None:
            fix = f"correct them, or scale such rows with {option('--normalize', 'normalize=True')}"
            raise BadRow(f"the probabilities sum to {show_sum(sum(row, rationals.ZERO))}, not 1; {fix}")
        if self.listener and result[0] != "kept":
            self.listener.mended(result[0])
        return result[1]
