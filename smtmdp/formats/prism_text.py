"""What we read from PRISM source ourselves, because stormpy refuses it or does not expose it."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, QueryError, shorten
from smtmdp.base.limits import enforce
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import data_of
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import parse_expression
from smtmdp.formats.lines import refuse_type

_TYPES = {"mdp": "mdp", "nondeterministic": "mdp", "dtmc": "dtmc", "probabilistic": "dtmc"}
# The first group's words are reserved everywhere; the second's are a model type only at the start.
_TYPE = re.compile(r'"[^"\n]*"|\b(mdp|nondeterministic|dtmc|probabilistic|ctmc|stochastic|pta|pomdp|popta)\b')
_OTHER_TYPE = re.compile(r"\s*(ma|smg|csg|ctmdp|lts|imdp|idtmc)\b")


def prepare(text: str, path: str) -> str:
    """The source without comments and with its model type in front, as Storm needs it. Lines keep their numbers."""
    text = re.sub(r'("[^"\n]*")|//.*', lambda match: match[1] or "", text).replace("\xa0", " ")
    if not text.strip():
        raise InputError(f"{path}: the file has no model")
    kinds = [match[1] for match in _TYPE.finditer(text) if match[1]]
    if other := _OTHER_TYPE.match(text):
        refuse_type(path, other[1])
    if len(kinds) > 1:
        raise InputError(f"{path}: the model type is given twice ({kinds[0]}, {kinds[1]}); keep one")
    if kinds and kinds[0] not in _TYPES:
        refuse_type(path, kinds[0])
    if re.search(r"(?:->|\+)\s*\[", text):
        refuse_type(path, "interval")
    check_numbers(text, path)
    depth = max(accumulate(1 if bracket == "(" else -1 for bracket in re.findall("[()]", text)), default=0)
    enforce("nesting", depth, f"{path}: the nesting of brackets")
    return (
        _TYPES[kinds[0] if kinds else "mdp"] + " " + _TYPE.sub(lambda match: "" if match[1] else match[0], text) + "\n"
    )


def check_numbers(text: str, path: str) -> None:
    """Storm would try to expand a number like 1e-999999999."""
    for number in set(re.findall(r"(?<![\w.])(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", text)):
        try:
            rationals.parse(number)
        except InputError as error:
            raise type(error)(f"{path}, line {text.count(chr(10), 0, text.index(number)) + 1}: {error}") from None


def check_divisors(text: str, known: Mapping[str, str], path: str) -> None:
    """Storm aborts the process on folding a constant that divides by zero. A `?` in the statement may guard it."""
    constants = data_of(from_dict({"initial": 0, "definitions": known, "states": {0: {"actions": {"": {0: 1}}}}}))
    text = re.sub(r"(?s)\brewards\b.*?\bendrewards\b", lambda block: "\n" * block[0].count("\n"), text)  # never built
    zero: dict[str, bool] = {}
    for match in re.finditer(r"/\s*([\w.]+(?![\w.(])|\((?:[^()]|\([^()]*\))*\))", text):
        if (divisor := match[1]) not in zero:
            try:
                zero[divisor] = Evaluator(constants, divisor).constant(parse_expression(divisor)) == 0
            except QueryError:  # It depends on the state.
                zero[divisor] = False
        if zero[divisor] and "?" not in text[text.rfind(";", 0, match.start()) + 1 : match.start()]:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: this divides by zero, which {shorten(divisor)} is here")


def definitions(text: str) -> dict[str, str]:
    """The constants and formulas, which queries may use."""
    found = re.findall(r"\b(?:const(?:\s+(?:int|double|bool))?|formula)\s+(\w+)\s*=([^;]*);", text)
    return {name: " ".join(body.split()) for name, body in found}


def declaration_order(text: str, groups: Sequence[Sequence[str]]) -> list[str]:
    """The variables in PRISM's order: the globals, then each module's, as they are declared."""
    position = {match[1]: match.start() for match in re.finditer(r"(\w+)\s*:\s*(?:\[|bool\b|int\b)", text)}
    for renaming in re.findall(r"\bmodule\s+\w+\s*=\s*\w+\s*\[([^\]]*)\]", text):
        for old, new in re.findall(r"(\w+)\s*=\s*(\w+)", renaming):
            position.setdefault(new, position.get(old, 0))
    return [name for group in groups for name in sorted(group, key=lambda name: position.get(name, 0))]
