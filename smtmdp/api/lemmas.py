"""Find the lemmas that a query needs, and the answer that they give to a state formula."""

import math
from collections.abc import Iterator

from gmpy2 import mpq

from smtmdp.api.values import ValuesResult
from smtmdp.base import clock
from smtmdp.base.errors import InternalError, InvalidCertificate
from smtmdp.base.rationals import Array, Rational, power_of_ten
from smtmdp.core.certificate import FORMAT, VERSION
from smtmdp.core.certificate.fields import Field
from smtmdp.core.certificate.reading import read_lemma
from smtmdp.core.certificate.writing import Json, write_lemma
from smtmdp.core.checker.formulas import Evaluation, Outcome, Proved, first_to_last
from smtmdp.core.checker.intervals import Interval, Intervals, Undecided
from smtmdp.core.checker.lemma import check_lemma
from smtmdp.core.checker.outcomes import Evaluated, check_answer, is_precise
from smtmdp.core.expression.nodes import Node
from smtmdp.core.expression.operators import COMPARISONS
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.nesting import Filter, Formula, Operator
from smtmdp.core.query.query import Query
from smtmdp.solver.search.arenas import arena_for
from smtmdp.solver.search.lemmas import LemmaSearch

_COMPARED = 1e-6  # the first tolerance of a value that is only compared
_TIGHTER = (1, 1e-4, 1e-8)  # the shares of the first tolerance that are tried before exact values
_SHORT = 10**6  # the largest denominator of an exact value that is not rounded to the precision


class _Prover:
    """The source of an evaluation's lemmas. Each is checked as it is written, and kept for later attempts."""

    def __init__(self) -> None:
        self.exact: set[Query] = set()
        self.tolerance: float | None = None
        self.written: list[Json] = []
        self._known: dict[tuple[Query, bytes, float | None], tuple[Json, Proved]] = {}

    def begin(self, tolerance: float | None, exact: set[Query]) -> None:
        """Start a new list, in which all values but the `exact` ones are within the tolerance."""
        self.tolerance, self.exact, self.written = tolerance, exact, []

    def __call__(self, query: Query, model: ModelData, starts: Array) -> Proved:
        tolerance = None if query.kind == "thresholds" or query in self.exact else self.tolerance
        key = query, starts.tobytes(), tolerance
        if key not in self._known:
            self._known[key] = _prove(query, model, starts, tolerance)
        document, proved = self._known[key]
        self.written.append(document)
        return proved


def _prove(query: Query, model: ModelData, starts: Array, tolerance: float | None) -> tuple[Json, Proved]:
    with clock.phase("arena"):
        arena = arena_for(model, query, starts)
    with clock.phase("search"):
        lemma = LemmaSearch(arena, query).lemma(tolerance)
    with clock.phase("certificate"):
        document = write_lemma(lemma, arena)
    with clock.phase("checking"):
        try:
            return document, check_lemma(query, arena, read_lemma(Field(document, "lemma"), arena, VERSION))
        except InvalidCertificate as error:
            raise InternalError(f"the checker rejected our own lemma ({error})") from error


def _tolerances(first: float) -> list[float | None]:
    return [*(first * share for share in _TIGHTER), None]


def with_conditions(model: ModelData, operator: Operator) -> tuple[ModelData, list[Json]]:
    """The model that knows where a query's nested conditions hold, and the lemmas that prove it."""
    prover = _Prover()
    for tolerance in _tolerances(_COMPARED):
        prover.begin(tolerance, set())
        try:
            return Evaluation(model, operator.query.text, prover).with_conditions(operator), prover.written
        except Undecided:
            continue
    raise InternalError("exact values left a condition undecided")


class FormulaSolver:
    """Its answers to one formula share the lemmas that do not depend on the precision."""

    def __init__(self, model: ModelData, formula: Formula) -> None:
        self.model, self.formula, self.prover = model, formula, _Prover()
        self.shown = set(_shown_values(formula.root))

    def answer(self, precision: Rational | None) -> ValuesResult:
        """Values get tighter until all is decided, and precise enough."""
        model, formula = self.model, self.formula
        for tolerance in _tolerances(_COMPARED if precision is None else float(min(precision, 1)) / 2):
            self.prover.begin(tolerance, self.shown if precision is None else set())
            try:
                outcome = Evaluation(model, formula.text, self.prover).outcome(formula.root)
                return self._checked(outcome, _answer(model, formula, outcome, precision))
            except Undecided:
                continue
        raise InternalError("exact values left a formula undecided")

    def _checked(self, outcome: Outcome, answer: Json) -> ValuesResult:
        with clock.phase("checking"):
            try:
                check_answer(self.model, outcome, Field(answer, "answer"))
            except InvalidCertificate as error:
                raise InternalError(f"the checker rejected our own answer ({error})") from error
        head = {"format": FORMAT, "version": VERSION, "query": self.formula.text}
        document = {**head, "answer": answer, "lemmas": self.prover.written}
        return ValuesResult(Evaluated(self.model, self.formula, outcome), document, "sparse")


def _shown_values(node: Node) -> Iterator[Query]:
    """The operators whose values go into the answer's numbers, and are not just compared."""
    if isinstance(node.value, Operator):
        if not node.value.is_truth:
            yield node.value.query
    elif isinstance(node.value, Filter):
        yield from _shown_values(node.value.operand)
    elif node.op not in COMPARISONS:
        for operand in node.args:
            yield from _shown_values(operand)


def _answer(model: ModelData, formula: Formula, outcome: Outcome, precision: Rational | None) -> Json:
    values = outcome.values
    if outcome.op is None and not isinstance(values, Intervals):
        return {"verdict": bool(values.all())}
    answer: Json = {"verdict": True}
    rounding = _Rounding(precision)
    if precision is not None and isinstance(values, Intervals):
        answer["precision"] = str(precision)
    if outcome.op not in (None, "range"):
        order = first_to_last(model, outcome.states)
        column, names = values[order], map(model.state_name, outcome.states[order].tolist())
        if isinstance(column, Intervals):
            entries = [rounding.entry(interval) for interval in clock.watched(column.pairs())]
        else:
            entries = [{"value": truth} for truth in column.tolist()]
        return {**answer, "states": [{"state": name, **entry} for name, entry in zip(names, entries, strict=True)]}
    assert isinstance(values, Intervals)
    if outcome.op == "range" or (len(outcome.states) > 1 and _varies(model, formula)):
        return {**answer, "range": [str(rounding.ends(values.least())[0]), str(rounding.ends(values.greatest())[1])]}
    entry = rounding.entry(values.least())
    return {"verdict": True, "values": [entry["value"]]} if "value" in entry else {**answer, **entry}


def _varies(model: ModelData, formula: Formula) -> bool:
    """Whether a number's form lets it differ from state to state. PRISM then gives its range."""
    evaluator = Evaluator(model, formula.text)
    parts = [evaluator.pending.get(name) for name in evaluator.term(formula.root).variables()]
    return any(part is None or part.op != "filter" or part.value.op in ("print", "printall", "range") for part in parts)


class _Rounding:
    """Short decimals around an interval. It raises `Undecided` if they are not within the precision."""

    def __init__(self, precision: Rational | None) -> None:
        self.precision, self.step = precision, None if precision is None else power_of_ten(mpq(precision) / 8)

    def ends(self, interval: Interval) -> Interval:
        low, high = interval
        if low == high and (self.step is None or isinstance(low, float) or low.denominator <= _SHORT):
            return interval
        if self.step is not None:
            lower, upper = math.floor(low / self.step) * self.step, math.ceil(high / self.step) * self.step
            if is_precise(lower, upper, self.precision):
                return lower, upper
        raise Undecided("the answer within its precision")

    def entry(self, interval: Interval) -> Json:
        lower, upper = self.ends(interval)
        if self.precision is None or isinstance(lower, float):
            return {"value": str(lower)}
        return {"lower": str(lower), "upper": str(upper)}
