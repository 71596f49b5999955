"""Reading a peer's reply, and comparing it with our answer."""

import math
from collections.abc import Mapping
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from smtmdp.api.results import Result
from smtmdp.base import rationals
from smtmdp.base.errors import shorten
from smtmdp.campaigns.isolation import Declined
from smtmdp.core.query.tokens import tokenize

Answer = dict[str, Any]  # in the keys of `solve --json`

ANSWER_KEYS = ("verdict", "values", "attained", "vertices", "range", "states")
# The keys of a reply that have numbers, each with the key of ours that it is compared with.
_NUMERIC_KEYS = {"lower": "values", "upper": "values"} | {key: key for key in ("values", "vertices", "range", "states")}
_INFINITE = ("inf", "+inf", "infinity")


def as_answer(reply: Any, query: str) -> Answer:
    """Floats stay floats, and all other numbers become exact text."""
    if reply is None:
        raise Declined("it gave no answer")
    if isinstance(reply, Result):
        reply = reply.to_dict()
    words = [token.text for token in tokenize(query) if token.kind != "string"]
    asks_number = ("=", "?") in pairwise(words) or "filter" in words
    if not isinstance(reply, Mapping):
        reply = _spelled_out(reply, asks_number)
    fields = {key: value for key, value in reply.items() if value is not None}
    if "value" in fields:
        fields.setdefault("values", [fields["value"]])
    has_number = bool(fields.keys() & _NUMERIC_KEYS.keys())
    if fields.get("verdict", (asks_number and has_number) or None) not in (True, False):
        wanted = "a number" if asks_number else "true or false"
        raise ValueError(f"expected {wanted} in its reply {shorten(reply)}")
    is_one_optimum = words[0][:1] in "PRSL" and words.count("[") == 1
    if asks_number and is_one_optimum and fields.get("verdict") and not has_number:
        raise Declined("it said true, where a number is asked for")
    answer: Answer = {key: bool(fields[key]) for key in ("verdict", "attained") if key in fields}
    answer |= {key: list(map(_number, fields[key])) for key in ("values", "range") if key in fields}
    if "states" in fields:
        answer["states"] = [{**own, "value": _truth_or_number(own["value"])} for own in fields["states"]]
    answer |= {key: _number(fields[key]) for key in ("lower", "upper") if key in fields}
    if "vertices" in fields:
        answer["vertices"] = [{**own, "point": list(map(_number, own["point"]))} for own in fields["vertices"]]
    return answer


def _spelled_out(reply: Any, asks_number: bool) -> Mapping[str, Any]:
    """A bare whole number counts as a float, since that is how programs print and initialise floats."""
    if isinstance(reply, bool | np.bool_) or not asks_number:
        return {"verdict": reply}
    values = reply if isinstance(reply, list | tuple) else [reply]
    return {"values": [float(value) if isinstance(value, int | np.integer) else value for value in values]}


def _truth_or_number(value: Any) -> bool | str | float:
    return bool(value) if isinstance(value, bool | np.bool_) else _number(value)


def _number(value: Any) -> str | float:
    if str(value).lower() in _INFINITE:
        return "inf"
    return float(value) if isinstance(value, float | np.floating) else str(rationals.exact(value))


def agrees(ours: Answer, theirs: Answer, tolerance: float) -> bool:
    """Whether all that the peer says is so. It may leave keys out, and enclose one value in `lower` and `upper`."""

    def same(own: Any, other: Any) -> bool:
        if isinstance(own, dict):
            return all(same(own[key], value) for key, value in other.items() if own.get(key) is not None)
        if isinstance(own, list):
            return len(own) == len(other) and all(map(same, own, other))
        if isinstance(other, float) and own != "inf":
            return math.isfinite(other) and abs(_size(own) - _size(other)) <= tolerance * max(1, abs(_size(own)))
        return bool(own == other)

    if "verdict" not in theirs and any(key in theirs and own not in ours for key, own in _NUMERIC_KEYS.items()):
        return False
    if "states" in theirs and "states" in ours:
        ours, theirs = ({**own, "states": sorted(own["states"], key=itemgetter("state"))} for own in (ours, theirs))
    if "vertices" in theirs:
        ordered = sorted(theirs["vertices"], key=lambda vertex: list(map(_size, vertex["point"])))
        theirs = {**theirs, "vertices": ordered}
    for value in ours.get("values", ())[:1]:
        lower, upper = theirs.get("lower", value), theirs.get("upper", value)
        if not (_size(lower) <= _size(value) or same(value, lower)):
            return False
        if not (_size(upper) >= _size(value) or same(value, upper)):
            return False
    return same(ours, theirs)


def _size(number: str | float) -> Any:
    if number == "inf" or (isinstance(number, float) and not math.isfinite(number)):
        return float(number)
    return rationals.fraction(rationals.exact(number))
