"""Try a claim on one model after another: the work of a task of the enumerator, or of the random search."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product
from random import Random
from typing import Any, NamedTuple

from smtmdp.api.solving import solve
from smtmdp.base.errors import InputError, InternalError, NoAnswer, shorten
from smtmdp.campaigns.plugins import describe
from smtmdp.core.model.model import Model
from smtmdp.exhaustive.bench import Bench
from smtmdp.exhaustive.claims import CLAIMS, PREMISES
from smtmdp.exhaustive.counterexamples import Failure
from smtmdp.exhaustive.enumeration import Batch, Bounds, Shape
from smtmdp.exhaustive.models import clean, size
from smtmdp.exhaustive.sampling import random_shape, shrink
from smtmdp.exhaustive.syntax import Claim, Question, Values

Tally = dict[str, Any]  # the numbers of "models", of "applicable" ones and of "queries", and a least "failure"
_RANDOM_POINTS = 50  # The random search tries at most this many thresholds on a model.


class Trial(NamedTuple):
    """How a claim fares on one model."""

    applicable: bool
    queries: int = 0
    failure: Failure | None = None


def _failure(bench: Bench, query: str, reason: str) -> Failure:
    return {"model": bench.document, "query": str(query), "reason": reason}


@dataclass(frozen=True)
class Named:
    name: str

    def __call__(self, bench: Bench) -> Trial:
        if self.name in PREMISES and not PREMISES[self.name](bench):
            return Trial(False)
        failed = CLAIMS[self.name](bench)
        return Trial(True, len(bench.queries), _failure(bench, *failed) if failed else None)


@dataclass(frozen=True)
class Function:
    name: str
    function: Callable[[Model, str], bool]

    def __call__(self, bench: Bench) -> Trial:
        for query in bench.queries:
            reason = self._objection(bench.model, query)
            if reason:
                return Trial(True, len(bench.queries), _failure(bench, query, reason))
        return Trial(True, len(bench.queries))

    def _objection(self, model: Model, query: str) -> str | None:
        try:
            with redirect_stdout(sys.stderr):  # Standard output is the report's.
                holds = self.function(model, query)
        except AssertionError as error:
            return f"an assertion of the claim fails: {shorten(error, 200)}"
        except (InternalError, NoAnswer):
            raise
        except Exception as error:
            raise InputError(f"the claim {self.name} raised {describe(error)}, on {query}") from None
        if holds not in (True, False):
            raise InputError(f"the claim {self.name} must return True or False, not {shorten(repr(holds))}")
        return None if holds else "the claim returns False"


@dataclass(frozen=True)
class Typed:
    """The free names take the multiples of 1/`steps` and, with `optima`, the values at which a verdict may turn."""

    claim: Claim
    steps: int
    optima: bool
    sampled: bool = False

    def __call__(self, bench: Bench) -> Trial:
        verdict = cache(lambda query: solve(bench.model, query, engine="sparse").verdict)
        is_clean = cache(lambda half: clean(bench.document, bench.bounds.targets, half))
        applicable, vacuous = False, self.claim.vacuous
        for values in filter(self.claim.in_range, self._points(bench)):
            if vacuous.holds(values, verdict, is_clean):
                continue
            applicable = True
            if not self.claim.holds(values, verdict, is_clean):
                thresholds = {name: str(value) for name, value in values.items()}
                return Trial(True, verdict.cache_info().currsize, {"model": bench.document, "thresholds": thresholds})
        return Trial(applicable, verdict.cache_info().currsize)

    def _points(self, bench: Bench) -> Iterable[Values]:
        names = self.claim.names
        values = {Fraction(step, self.steps) for step in range(self.steps + 1)}
        for question in self.claim.questions if self.optima else ():
            values.update(value for value in _turning_values(bench.model, question) if 0 <= value <= 1)
        options = sorted(values)
        points: Iterable[Iterable[Fraction]] = product(options, repeat=len(names))
        if self.sampled and len(options) ** len(names) > _RANDOM_POINTS:
            generator = Random(str(bench.document))
            points = (generator.choices(options, k=len(names)) for _ in range(_RANDOM_POINTS))
        return (dict(zip(names, point, strict=True)) for point in points)


def _turning_values(model: Model, question: Question) -> Iterator[Fraction]:
    """The values that put a threshold with one free name at the query's optimum, or at a vertex of its frontier."""
    unknown = [threshold for threshold in question.thresholds if threshold.factors]
    if not unknown:
        return
    try:
        result = solve(model, question.optimum, engine="sparse")
    except InputError:  # A frontier may have no bound.
        return
    points = [vertex.point for vertex in result.vertices] if result.vertices else [result.values or ()]
    for point in points:
        for threshold, value in zip(unknown, point, strict=False):
            factor = threshold.factors[0][1]
            if factor and len(threshold.factors) == 1 and math.isfinite(value):
                yield (Fraction(value) - threshold.constant) / factor


@dataclass(frozen=True)
class Tester:
    """With a `seed`, a task is a range of numbers of random models, and otherwise a batch of the enumeration."""

    bounds: Bounds
    trial: Callable[[Bench], Trial]
    seed: int | None = None

    def __call__(self, task: Batch | range) -> Tally:
        if isinstance(task, range):
            trials = list(self._random_trials(task))
        else:
            trials = list(map(self.try_on, self.bounds.shapes(task)))
        return {
            "models": len(trials),
            "applicable": sum(trial.applicable for trial in trials),
            "queries": sum(trial.queries for trial in trials),
            "failure": least(trial.failure for trial in trials),
        }

    def try_on(self, shape: Shape) -> Trial:
        return self.trial(Bench(self.bounds.document(shape), self.bounds))

    def _random_trials(self, numbers: range) -> Iterator[Trial]:
        for number in numbers:
            shape = random_shape(self.bounds, Random(f"{self.seed}/{number}"))
            trial = self.try_on(shape)
            if trial.failure:
                smallest = shrink(shape, self.bounds, lambda smaller: self.try_on(smaller).failure)
                yield trial._replace(failure=self.try_on(smallest).failure)
                return
            yield trial


def least(failures: Iterable[Failure | None]) -> Failure | None:
    return min(filter(None, failures), key=lambda failure: size(failure["model"]), default=None)
