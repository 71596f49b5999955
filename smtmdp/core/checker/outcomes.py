"""The answer to a state formula says what its lemmas show."""

import math
from dataclasses import dataclass

from smtmdp.base.rationals import Rational, brief
from smtmdp.core.certificate.fields import Field
from smtmdp.core.checker.conditions import fail, require
from smtmdp.core.checker.formulas import Outcome, first_to_last
from smtmdp.core.checker.intervals import Interval, Intervals
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.nesting import Formula

INFINITE = {"inf": math.inf, "-inf": -math.inf}


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A state formula whose answer is proved."""

    model: ModelData
    query: Formula
    outcome: Outcome


def is_precise(lower: Rational, upper: Rational, precision: Rational) -> bool:
    return bool(upper - lower <= precision * max(1, lower, -upper))


def check_answer(model: ModelData, outcome: Outcome, answer: Field) -> None:
    values = outcome.values
    if outcome.op is None and not isinstance(values, Intervals):
        require(answer.only("verdict")["verdict"].boolean() == values.all(), "claim", "the opposite verdict is proved")
        return
    require(answer["verdict"].boolean(), "claim", "the verdict is true unless the query is a truth value")
    precision = answer.optional("precision", Field.number)
    if outcome.op not in (None, "range"):
        _check_states(model, outcome, answer.only("verdict", "precision", "states")["states"], precision)
        return
    assert isinstance(values, Intervals)
    least, greatest = values.least(), values.greatest()
    if outcome.op == "range" or "range" in answer:
        lower, upper = answer.only("verdict", "precision", "range")["range"].each(_number, 2)
        _check_enclosure(least, lower, least[1], precision)
        _check_enclosure(greatest, greatest[0], upper, precision)
    elif "values" in answer:
        value = answer.only("verdict", "precision", "values")["values"].each(_number, 1)[0]
        _check_enclosure((least[0], greatest[1]), value, value, None)
    else:
        _check_ends((least[0], greatest[1]), answer.only("verdict", "precision", "lower", "upper"), precision)


def _check_states(model: ModelData, outcome: Outcome, listed: Field, precision: Rational | None) -> None:
    order = first_to_last(model, outcome.states)
    column = outcome.values[order]
    values = column.pairs() if isinstance(column, Intervals) else column.tolist()
    entries = listed.each(lambda entry: entry, len(order))
    for state, value, entry in zip(outcome.states[order].tolist(), values, entries, strict=True):
        name = model.state_name(state)
        require(entry["state"].text() == name, "claim", f'{entry.path} must be the state "{name}"')
        if isinstance(value, bool):
            require(entry.only("state", "value")["value"].boolean() == value, "claim", f'it is not so in "{name}"')
        elif "value" in entry:
            claimed = _number(entry.only("state", "value")["value"])
            _check_enclosure(value, claimed, claimed, None)
        else:
            _check_ends(value, entry.only("state", "lower", "upper"), precision)


def _number(field: Field) -> Rational:
    return INFINITE.get(field.text()) or field.number(signed=True)


def _check_ends(proved: Interval, field: Field, precision: Rational | None) -> None:
    require(precision is not None, "claim", "an interval needs its precision")
    _check_enclosure(proved, field["lower"].number(signed=True), field["upper"].number(signed=True), precision)


def _check_enclosure(proved: Interval, lower: Rational, upper: Rational, precision: Rational | None) -> None:
    low, high = proved
    if not (lower <= low and high <= upper):
        shown = brief(low) if low == high else f"between {brief(low)} and {brief(high)}"
        fail("claim", f"the answer has another number where the lemmas show that it is {shown}")
    finite = not isinstance(lower, float) and not isinstance(upper, float)
    close = lower == upper or (finite and is_precise(lower, upper, precision or 0))
    require(close, "claim" if precision is None else "precision", "the ends of an interval are too far apart")
