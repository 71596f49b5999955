"""Between exact answers and intervals: `precision="auto"`, and what is said while exact work takes long."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

from gmpy2 import mpq

from smtmdp.api.results import Result
from smtmdp.base import clock, rationals, work
from smtmdp.base.errors import InputError, option
from smtmdp.base.rationals import Rational
from smtmdp.core.query.query import Query
from smtmdp.report.words import decimal

AUTO = "auto"
_DIGITS = mpq(1, 10**9)  # an interval's width, as a share of its value
_FRONTIER = mpq(1, 10**4)  # Nine digits would take about as many points as the exact frontier has.
_TINIEST = mpq(1, 10**300)  # Floats end here.
_CHEAP, _PER_EDGE = 1_000_000, 4  # units of work: about a second, and what an interval would take anyway
_NOTICEABLE, _LONG = 1 / 50, 3  # as multiples of what is cheap


class _TooMuchWork(Exception):
    pass


def _give_up() -> NoReturn:
    raise _TooMuchWork


def _advise_less() -> None:
    clock.advise(f"ask for fewer digits, as with {option('--precision 1e-3', 'precision=1e-3')}")


def can_enclose(query: Query | None) -> bool:
    return query is None or query.kind == "pareto" or len(query.optimised) == 1


def read_precision(given: object, query: Query | None, epsilon: Rational | None) -> Rational | None:
    """The number, or `AUTO`, that applies to a query, or else to a state formula. A verdict is exact anyway."""
    name = option("--precision", "precision")
    if given is None:
        return None
    if epsilon is not None:
        raise InputError(f"{name} already gives a strategy within it; leave out {option('--epsilon', 'epsilon')}")
    if isinstance(given, str) and given.strip().lower() == AUTO:
        return AUTO if can_enclose(query) else None
    try:
        precision = rationals.exact(given)
    except InputError as error:
        raise type(error)(f"{name} is a number or {AUTO}: {error}") from None
    if precision <= 0:
        raise InputError(f"{name} must be positive")
    if query is None:
        return precision
    if query.optimised and not can_enclose(query):
        raise InputError(f"{name} does not go with multilex, whose later values need the earlier ones exactly")
    return precision if query.optimised else None


@dataclass(frozen=True)
class Ways:
    """Two independent ways to a checked answer, for a problem with so many `edges`."""

    exactly: Callable[[], Result]
    within: Callable[[Rational], Result]
    edges: int
    is_frontier: bool = False
    guess: Callable[[], Rational | None] = lambda: None  # about the value's size, if that is much cheaper to tell

    def answer(self, precision: Rational | None) -> Result:
        if precision is None:
            return self._exact()
        if precision == AUTO:
            return self._automatic()
        if precision < _FRONTIER:
            _advise_less()
        return self.within(precision)

    @property
    def _cheap(self) -> int:
        return _CHEAP + _PER_EDGE * self.edges

    def _automatic(self) -> Result:
        """Where floats fail, an interval takes exact work too. Then the two ways take turns."""
        budget = self._cheap
        while True:
            with suppress(_TooMuchWork), work.budget(budget, _give_up):
                return self.exactly()
            _advise_less()
            with suppress(_TooMuchWork), work.budget(2 * budget, _give_up):
                result = self._enclosure()
                result._instead_of_exact = result.precision is not None
                return result
            budget *= 8

    def _exact(self) -> Result:
        def advise() -> None:
            flag = option(f"--precision {AUTO}", f'precision="{AUTO}"')
            clock.advise(f"ask for a certified {'approximation' if self.is_frontier else 'interval'} with {flag}")

        with work.budget(_NOTICEABLE * self._cheap, advise), work.budget(_LONG * self._cheap, self._preview):
            return self.exactly()

    def _preview(self) -> None:
        """Find the interval, if that is cheap and someone may get to see it."""
        if not self.is_frontier and clock.is_watched():
            with suppress(_TooMuchWork, MemoryError), work.budget(self._cheap, _give_up):
                self._enclosure()
            clock.announce("the exact value takes longer")

    def _enclosure(self) -> Result:
        """Nine digits of a small value need a finer precision, which the last interval tells."""
        if self.is_frontier:
            return self.within(_FRONTIER)
        guess = self.guess()
        precision, had_size = min(_DIGITS / 10, rationals.power_of_ten(_DIGITS * (guess or 1))), False
        while True:
            result = self.within(precision)
            if result.lower is None or result.upper is None:
                return result
            lower, upper = mpq(result.lower), mpq(result.upper)
            clock.know(f"the value is between {decimal(lower, 30)} and {decimal(upper, 30)}")
            size = min(abs(lower), abs(upper))
            is_close = upper - lower <= _DIGITS * size
            overshot = not had_size and 0 < upper - lower < size * _DIGITS**2  # Its ends would be too long to read.
            if (is_close and not overshot) or lower < 0 < upper or (not size and precision < _TINIEST):
                return result
            had_size = had_size or size > 0
            precision = rationals.power_of_ten(_DIGITS * size) if size else precision * precision / 100
