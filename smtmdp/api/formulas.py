"""Answer a state formula from its lemmas."""

import math
from collections.abc import Iterator

from gmpy2 import mpq

from smtmdp.api.lemmas import COMPARED, Prover, tolerances_from
from smtmdp.api.values import ValuesResult
from smtmdp.base import clock
from smtmdp.base.errors import InternalError, InvalidCertificate
from smtmdp.base.rationals import Rational, power_of_ten
from smtmdp.core.certificate import FORMAT, VERSION
from smtmdp.core.certificate.fields import Field
from smtmdp.core.certificate.writing import Json
from smtmdp.core.checker.formulas import Evaluation, Outcome, first_to_last
from smtmdp.core.checker.intervals import Interval, Intervals, Undecided
from smtmdp.core.checker.outcomes import Evaluated, check_answer, is_precise
from smtmdp.core.expression.nodes import Node
from smtmdp.core.expression.operators import COMPARISONS
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.nesting import Filter, Formula, Operator
from smtmdp.core.query.query import Query
from smtmdp.solver.search.arenas import suits_deadlines

_SHORT = 10**6  # the largest denominator of an exact value that is not rounded to the precision


class FormulaSolver:
    """Its answers to one formula share the lemmas that do not depend on the precision."""

    def __init__(self, model: ModelData, formula: Formula) -> None:
        self.model, self.formula, self.prover = model, formula, Prover()
        self.shown = set(_shown_values(formula.root))
        # Which values print leaves out as 0 must not depend on how a checker rounds its passes.
        prints = formula.root.op == "filter" and formula.root.value.op == "print"
        self.always_exact = {query for query in self.shown if prints and suits_deadlines(model, query)}

    def answer(self, precision: Rational | None) -> ValuesResult:
        """Values get tighter until all is decided, and precise enough."""
        model, formula = self.model, self.formula
        for tolerance in tolerances_from(COMPARED if precision is None else float(min(precision, 1)) / 2):
            self.prover.begin(tolerance, self.shown if precision is None else self.always_exact)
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
