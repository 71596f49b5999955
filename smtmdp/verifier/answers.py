"""The answer to a state formula (docs/lemmas.md, "From lemmas to the answer")."""

from fractions import Fraction
from typing import Any

from . import fields
from .arithmetic import Interval, Value, as_number, as_truth, call, is_infinite, point
from .formulas import Formulas, Listing, extremes, operation_of
from .rules import require
from .syntax import Node


def check_answer(formulas: Formulas, tree: Node, answer: Any) -> None:
    fields.keys(answer, "verdict", "precision values lower upper range states")
    verdict, operation = fields.truth(answer["verdict"]), operation_of(tree)
    precision = fields.number(answer["precision"]) if "precision" in answer else None
    given = {key: entry for key, entry in answer.items() if key not in ("verdict", "precision")}
    if operation in ("print", "printall", "argmin", "argmax"):
        require(verdict and set(given) == {"states"}, "claim", "the answer must list states")
        _check_states(formulas, operation, formulas.listing(tree), given["states"], precision)
        return
    if operation == "range":
        values = list(formulas.listing(tree).values())
    else:
        values = formulas.values(tree, formulas.model.initial)
    if isinstance(values[0], bool) and operation != "range":
        require(not given and verdict == all(map(as_truth, values)), "claim", "the answer is not the proved verdict")
        return
    numbers = [as_number(value) for value in values]
    require(verdict and (operation != "range" or "range" in given), "claim", "the answer is not of the query's kind")
    if set(given) == {"range"}:
        _check_range(given["range"], numbers, precision)
        return
    if "values" in given:
        given["value"] = fields.items(given.pop("values"), 1)[0]
    for number in numbers:
        _check_value(given, number, precision)


def _check_states(formulas: Formulas, operation: str, listing: Listing, given: Any, precision: Fraction | None) -> None:
    if operation in ("argmin", "argmax"):
        listing = extremes(operation, listing)
    if operation == "print":
        listing = {state: value for state, value in listing.items() if value is not False and value != point(0)}
    for entry, (state, value) in zip(fields.items(given, len(listing)), listing.items(), strict=True):
        fields.keys(entry, "state", "value lower upper")
        require(entry["state"] == formulas.model.names[state], "claim", f"{formulas.model.names[state]} is not listed")
        _check_value({key: own for key, own in entry.items() if key != "state"}, value, precision)


def _check_range(given: Any, numbers: list[Interval], precision: Fraction | None) -> None:
    least, greatest = (as_number(call(extreme, numbers)) for extreme in ("min", "max"))
    lower, upper = map(fields.extended, fields.items(given, 2))
    _encloses(lower, least.high, least, precision)
    _encloses(greatest.low, upper, greatest, precision)


def _check_value(given: dict[str, Any], value: Value, precision: Fraction | None) -> None:
    if isinstance(value, bool):
        require(set(given) == {"value"} and given["value"] is value, "claim", "the answer has another truth value")
    elif precision is None or is_infinite(as_number(value).low):
        require(set(given) == {"value"}, "claim", "the answer must give a value")
        _encloses(*point(fields.extended(given["value"])), as_number(value), None)
    else:
        require(set(given) == {"lower", "upper"}, "claim", "the answer must give 'lower' and 'upper'")
        _encloses(fields.signed(given["lower"]), fields.signed(given["upper"]), as_number(value), precision)


def _encloses(lower: Any, upper: Any, number: Interval, precision: Fraction | None) -> None:
    require(lower <= number.low and number.high <= upper, "claim", "the answer is not what the lemmas prove")
    if precision is None or is_infinite(lower) or is_infinite(upper):
        require(lower == upper, "claim", "the lemmas do not fix this number")
    else:
        require(upper - lower <= precision * max(1, lower, -upper), "precision", "an interval is too wide")
