"""Find the lemmas that a query needs."""

from contextlib import suppress

import numpy as np
from gmpy2 import mpq

from smtmdp.base import clock, work
from smtmdp.base.errors import InternalError, InvalidCertificate
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, power_of_ten
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate import VERSION
from smtmdp.core.certificate.fields import Field
from smtmdp.core.certificate.reading import read_lemma
from smtmdp.core.certificate.writing import Json, write_lemma
from smtmdp.core.checker.enclosures import Enclosures
from smtmdp.core.checker.formulas import Evaluation, Proved
from smtmdp.core.checker.intervals import Intervals, Undecided
from smtmdp.core.checker.lemma import by_passes, check_lemma, from_outcomes
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.nesting import Operator
from smtmdp.core.query.query import Query
from smtmdp.solver.search.arenas import arena_for, suits_deadlines
from smtmdp.solver.search.lemmas import LemmaSearch

COMPARED = 1e-6  # the first tolerance of a value that is only compared
_TIGHTER = (1, 1e-4, 1e-8)  # the shares of the first tolerance that are tried before exact values
_BOUND_TOLERANCES = (mpq(1, 10**9), mpq(1, 10**40))  # of the passes for a term with a deadline


class Prover:
    """The source of an evaluation's lemmas. Each is checked as it is written, and kept for later attempts."""

    def __init__(self) -> None:
        self.exact: set[Query] = set()
        self.tolerance: float | None = None
        self.written: list[Json] = []
        self._known: dict[tuple[Operator, bytes, float | None], tuple[Json, Proved]] = {}

    def begin(self, tolerance: float | None, exact: set[Query]) -> None:
        """Start a new list, in which all values but the `exact` ones are within the tolerance."""
        self.tolerance, self.exact, self.written = tolerance, exact, []

    def __call__(self, operator: Operator, model: ModelData, starts: Array) -> Proved:
        query = operator.query
        tolerance = None if query.kind == "thresholds" or query in self.exact else self.tolerance
        key = operator, starts.tobytes(), tolerance
        if key not in self._known:
            self._known[key] = _prove(query, model, starts, tolerance)
        document, proved = self._known[key]
        self.written.append(document)
        return proved


def _prove(query: Query, model: ModelData, starts: Array, tolerance: float | None) -> tuple[Json, Proved]:
    deadlines = suits_deadlines(model, query)
    with clock.phase("arena"):
        arena = arena_for(model, query, starts, deadlines=deadlines)
    if deadlines:
        with clock.phase("search"):
            return _with_deadline(query, arena, tolerance)
    with clock.phase("search"):
        lemma = LemmaSearch(arena, query).lemma(tolerance)
    with clock.phase("certificate"):
        document = write_lemma(lemma, arena)
    with clock.phase("checking"):
        try:
            return document, check_lemma(query, arena, read_lemma(Field(document, "lemma"), arena, VERSION))
        except InvalidCertificate as error:
            raise InternalError(f"the checker rejected our own lemma ({error})") from error


def _with_deadline(query: Query, arena: Arena, tolerance: float | None) -> tuple[Json, Proved]:
    """There is nothing to find but a tolerance with which the checker's passes decide a bound."""
    objective = query.objectives[0]
    if objective.threshold is None:
        tolerances = [power_of_ten(mpq(tolerance) / 4) if tolerance else ZERO]
    elif not objective.is_reward and objective.threshold in (0, 1):
        return {"deadlines": True, "tolerance": "1"}, by_passes(query, arena, ONE)
    else:
        tolerances = [*_BOUND_TOLERANCES, ZERO]
    for own in tolerances:
        with suppress(Undecided):
            values = from_outcomes(query, arena, _promised_outcomes(arena, own))
            return {"deadlines": True, "tolerance": str(own)}, Proved(values, arena, None)
    raise InternalError("exact values left a bound undecided")


def _promised_outcomes(arena: Arena, tolerance: Rational) -> Intervals:
    """Intervals that hold whatever a checker may compute, if it keeps to the tolerance."""
    if not tolerance:
        bits = arena.horizon * (int(arena.scaled_table.denominator) - 1).bit_length()
        work.on_integers(arena.horizon * len(arena.successor), bits)
    found = Enclosures(arena).enclose(np.ones(arena.choice_count, dtype=bool), [ONE], tolerance)
    low, high, deadline = found.low - tolerance, found.high + tolerance, arena.deadlines[0]
    if not arena.has_rewards:
        return Intervals(np.maximum(low, ZERO), np.minimum(high, ONE))
    paid = np.concatenate([gains.table for gains in (deadline.prize, deadline.wage) if gains is not None])
    return Intervals(
        np.maximum(low, ZERO) if min(paid) >= 0 else low, np.minimum(high, ZERO) if max(paid) <= 0 else high
    )


def tolerances_from(first: float) -> list[float | None]:
    return [*(first * share for share in _TIGHTER), None]


def with_conditions(model: ModelData, operator: Operator) -> tuple[ModelData, list[Json]]:
    """The model that knows where a query's nested conditions hold, and the lemmas that prove it."""
    prover = Prover()
    for tolerance in tolerances_from(COMPARED):
        prover.begin(tolerance, set())
        try:
            return Evaluation(model, operator.query.text, prover).with_conditions(operator), prover.written
        except Undecided:
            continue
    raise InternalError("exact values left a condition undecided")
