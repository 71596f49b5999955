"""Judge a strategy that was made elsewhere, on the Markov chain that it induces."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from smtmdp.api.lemmas import with_conditions
from smtmdp.api.results import Result
from smtmdp.api.solving import solve
from smtmdp.base import clock
from smtmdp.base.errors import LimitExceeded, QueryError
from smtmdp.base.limits import limit, limit_option
from smtmdp.base.rationals import Rational, exact, fraction
from smtmdp.core.arena.gains import step_rewards
from smtmdp.core.model.model import Model, data_of
from smtmdp.core.query.nesting import parse_plain
from smtmdp.core.query.query import Earnings, Objective, Query
from smtmdp.referee.judging import lassos, verdicts
from smtmdp.referee.judging.chains import Played
from smtmdp.referee.judging.enclosures import Bounds
from smtmdp.referee.judging.evaluation import INFINITE, Term
from smtmdp.referee.judging.foreign import read_strategy
from smtmdp.referee.judging.gaps import refuse_gaps
from smtmdp.referee.judging.lassos import Lasso
from smtmdp.referee.judging.readings import Hints, Reading, unanimous
from smtmdp.strategy.legs import without_legs
from smtmdp.strategy.machine import Machine
from smtmdp.strategy.strategy import Strategy

_SHORT = 20  # Legs are short if spelling them out takes at most this part of the limit `machine`.


@dataclass(frozen=True)
class Validation:
    """`probabilities` has the exact value of each `P` or `R` term, which may be `math.inf`.

    Under a long counter or on a large grid, that can be too costly. Then `bounds` has a proved (lower, upper) for each
    term, and `probabilities` the worse of the two. `sure` is None without an `A` term, and `lasso` violates it.
    The strategy is `valid` if there are no `faults`: it meets every bound, and is optimal where that is asked.
    """

    valid: bool
    probabilities: list[Fraction]
    sure: bool | None
    lasso: Lasso | None
    faults: list[str]
    bounds: list[tuple[Fraction, Fraction]] | None = None

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        return f"<Validation: {self.to_dict()}>"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        bounds = {} if self.bounds is None else {"bounds": [list(map(_spelled, pair)) for pair in self.bounds]}
        return {
            "valid": self.valid,
            "probabilities": list(map(_spelled, self.probabilities)),
            **bounds,
            "sure": self.sure,
            "lasso": self.lasso and {"stem": self.lasso.stem, "cycle": self.lasso.cycle},
            "faults": self.faults,
        }


def validate(
    model: Model, query: str, strategy: Any, *, built: str | None = None, initial_memory: int | None = None
) -> Validation:
    """Judge a `Strategy`; a file in our JSON or CSV, Storm's scheduler JSON, or an export of PRISM's; or JSON content.

    `P=?` and `R=?` just evaluate it. Storm's file does not say whether Storm `built` the model "whole" or "cut" off at
    the formula's target, nor the scheduler's `initial_memory`. Where that changes the result and is not given,
    `InputError` lists the readings. `LimitExceeded` says that a counter is too long to tell.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/value-preserving-loop.json")
    >>> smtmdp.validate(model, 'Pmax=? [ F "win" ]', "examples/pacing.txt").valid
    False
    >>> smtmdp.validate(model, 'P=? [ F "win" ]', "examples/pacing.txt").probabilities
    [Fraction(0, 1)]
    """
    data, strategy = data_of(model), strategy.to_dict() if isinstance(strategy, Strategy) else strategy
    asked, optimum = parse_plain(query, data, of_strategy=True), cache(lambda: solve(model, query))
    parsed, data = asked.query, with_conditions(data, asked)[0]
    relations = {objective.relation for objective in parsed.objectives}
    if verdicts.EVALUATE in relations and relations & {"max", "min"}:
        raise QueryError("query: P=? and R=? only evaluate, and cannot stand beside max=? or min=?; ask in two queries")
    for objective in parsed.objectives:
        if isinstance(objective.path, Earnings):
            step_rewards(
                data, objective.path, query
            )  # It refuses negative ones, which a mixture of actions could hide.
    with clock.phase("reading"):
        readings = read_strategy(data, parsed, strategy, Hints(built, initial_memory))
    return unanimous(readings, lambda reading: _judge(parsed, reading, optimum), lambda own: _summary(parsed, own))


def _spelled(value: Any) -> str:
    return "inf" if value == math.inf else str(exact(value))


def _summary(query: Query, judged: Validation) -> str:
    """All that two readings must agree on."""
    pairs = zip(query.objectives, judged.probabilities, strict=True)
    parts = ["valid" if judged.valid else "invalid", *(f"{o.operator} = {_spelled(value)}" for o, value in pairs)]
    if judged.sure is False:
        parts.append("the sure objective fails")
    return ", ".join(parts)


def _judge(query: Query, reading: Reading, optimum: Callable[[], Result]) -> Validation:
    """Timed legs are spelled out as memory if they are short, or if bounds do not tell."""
    machines = [reading.machine, *reading.others]
    if sum(own.patience for machine in machines for own in machine.legs.values()) > limit("machine") // _SHORT:
        with suppress(LimitExceeded):
            return _judge_machines(query, reading, machines, optimum)
    with clock.phase("evaluating"):
        machines = [without_legs(machine) if machine.legs else machine for machine in machines]
    return _judge_machines(query, reading, machines, optimum)


def _judge_machines(
    query: Query, reading: Reading, machines: Sequence[Machine], optimum: Callable[[], Result]
) -> Validation:
    with clock.phase("evaluating"):
        parts = list(map(Played, machines))
        for played in parts:
            refuse_gaps(reading, played, query)
        terms = [[Term(played, query, objective) for played in parts] for objective in query.objectives]
        found = (lassos.violation(played, query) for played in parts) if query.sure else ()
        lasso = next(filter(None, found), None)
    if query.merged and query.universal:  # A bare E holds if its negation, as a sure objective, fails.
        return Validation(bool(lasso), [], None, None, [] if lasso else ["no path of the strategy is as E asks"])

    def evaluate(term: int, thorough: bool) -> Bounds:
        with clock.phase("evaluating"):
            return _mixed([played.machine.weight for played in parts], [own.value(thorough) for own in terms[term]])

    values, retried = [evaluate(term, False) for term in range(len(terms))], set[int]()
    while True:
        findings = _findings(query, values, lasso, optimum)
        if findings.faults or not findings.undecided:
            break
        term = next((term for term in findings.undecided if term not in retried), None)
        if term is None:
            raise _undecided(query.objectives[findings.undecided[0]], values[findings.undecided[0]])
        values[term] = evaluate(term, True)
        retried.add(term)
    if findings.suboptimal is not None:
        term = findings.suboptimal
        findings.faults[-1] += _circling(query.objectives[term], terms[term])

    worse = [own.upper if _wants_less(query, o) else own.lower for o, own in zip(query.objectives, values, strict=True)]
    bounds = None if all(own.exact for own in values) else [(fraction(v.lower), fraction(v.upper)) for v in values]
    sure = not lasso if query.sure else None
    return Validation(not findings.faults, list(map(fraction, worse)), sure, lasso, findings.faults, bounds)


def _wants_less(query: Query, objective: Objective) -> bool:
    return objective.complemented != query.universal


def _mixed(weights: Sequence[Rational], values: Sequence[Bounds]) -> Bounds:
    if INFINITE in values:
        return INFINITE
    lower = sum(weight * value.lower for weight, value in zip(weights, values, strict=True))
    if any(value.upper == math.inf for value in values):
        return Bounds(lower, math.inf)
    return Bounds(lower, sum(weight * value.upper for weight, value in zip(weights, values, strict=True)))


def _findings(
    query: Query, values: Sequence[Bounds], lasso: Lasso | None, optimum: Callable[[], Result]
) -> verdicts.Findings:
    found = verdicts.against_thresholds(query, values)
    if lasso:
        found.faults.insert(0, f"the sure objective fails on the path {lasso}")
    if found.faults or found.undecided or not any(map(verdicts.is_optimised, query.objectives)):
        return found
    return verdicts.against_optimum(query, values, optimum())


def _undecided(objective: Objective, value: Bounds) -> LimitExceeded:
    words = verdicts.value_words(value, objective.threshold)
    return LimitExceeded(
        f"{objective} is {words}, which does not tell whether the strategy is valid, and "
        f"following its counter exactly is past the limit machine={limit('machine')}; "
        f"raise it with {limit_option('machine')}"
    )


def _circling(objective: Objective, terms: Sequence[Term]) -> str:
    """The words for a strategy that stays on a cycle for ever instead of reaching its target."""
    path = objective.path
    has_target = path.until is not None and objective.is_cost if isinstance(path, Earnings) else not objective.avoids
    if objective.is_recurrent or not has_target:
        return ""
    lasso = next(filter(None, (lassos.circling(term.run, term.status >= 0) for term in terms)), None)
    return f"; the strategy circles without reaching it: {lasso}" if lasso else ""
