"""Labels, rewards and transient variables: terms evaluated in the states that were found."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import shorten, warn
from smtmdp.base.rationals import Array, vector
from smtmdp.core.expression import columns
from smtmdp.core.expression.columns import NoValueIn, Tabled
from smtmdp.core.expression.operators import Value, is_rational, show
from smtmdp.core.expression.terms import BOOL, INT, Fault, Term, apply, literal
from smtmdp.core.model.transitions import Interner

_Result = TypeVar("_Result")
INFINITE = "this divides by zero; as in PRISM, the result is infinite, or for 0/0 not a number"
NEGATIVE_REMAINDER = "tools differ on % with a negative number; here -1 % 3 is 2, and -3 % 3 is 0"


def describe(state: int, valuation: Mapping[str, Value]) -> str:
    values = ",".join(f"{name}={show(value)}" for name, value in valuation.items())
    return f"state {state} ({shorten(values, 1000)})" if values else f"state {state}"


@dataclass(frozen=True)
class States:
    size: int
    variables: Mapping[str, Array]

    def describe(self, state: int) -> str:
        return describe(state, {name: column.item(state) for name, column in self.variables.items()})

    def mask(self, term: Term) -> Array:
        self._check_remainders(term)
        return self._tolerant(lambda finite: columns.truth(term, self.variables, self.size, finite))

    def column(self, term: Term) -> Array:
        if term.type == BOOL:
            return self.mask(term)
        numbers = self.numbers(term, range(self.size))
        values = [int(value) for value in numbers.values] if term.type == INT else numbers.values
        kind = columns.narrowest(min(values), max(values)) if term.type == INT else None
        return (np.array(values, dtype=kind) if kind else vector(values))[numbers.index]

    def numbers(self, term: Term, states: range | Array) -> Tabled:
        """A term's values in some states, which must be rational."""

        def evaluate(finite: bool) -> Tabled:
            values, index = Interner(), np.empty(len(states), dtype=np.int64)
            for part, column in columns.batches(term, self.variables, states, finite):
                found = columns.tabled(column)
                for position, value in enumerate(found.values):
                    if not is_rational(value):
                        state = int(states[part][int(np.argmax(found.index == position))])
                        raise NoValueIn(state, Fault(term.at, f"this is {show(value)}; it must be rational"))
                index[part] = values.number_all(found.values)[found.index]
            return Tabled(list(map(mpq, values)), index)

        self._check_remainders(term)
        return self._tolerant(evaluate)

    def _check_remainders(self, term: Term) -> None:
        for part in term.walk():
            if part.op == "%":
                differs = apply("<", part.args[0], literal(0))
                with suppress(NoValueIn):
                    found = np.flatnonzero(columns.truth(differs, self.variables, self.size, False))
                    if len(found):
                        warn(f"{part.at}: {self.describe(int(found[0]))}: {NEGATIVE_REMAINDER}")

    def _tolerant(self, evaluate: Callable[[bool], _Result]) -> _Result:
        """Evaluate, and warn if that takes a division by zero."""
        try:
            return evaluate(True)
        except NoValueIn as first:
            try:
                result = evaluate(False)
            except NoValueIn as second:
                error = first if first.state == second.state else second
                raise type(error.fault)(
                    error.fault.at, f"{self.describe(error.state)}: {error.fault.problem}"
                ) from None
            warn(f"{first.fault.at}: {self.describe(first.state)}: {INFINITE}")
            return result
