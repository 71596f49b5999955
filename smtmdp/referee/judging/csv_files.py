"""Read a strategy in our CSV, as we write it or as a spreadsheet saves it, into the content of our JSON."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, shorten, warn
from smtmdp.base.rationals import Rational
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rounding import simplest_between
from smtmdp.referee.judging.rules import Rules, whole_number
from smtmdp.strategy.documents import FORMAT

_COLUMNS: tuple[str, ...] = ("state", "memory", "action", "probability", "next")
_COLUMNS += ("part", "part_probability", "counter", "quota", "leg", "patience", "until", "then")
_HEADING = re.compile(
    r'^(?=.*?(?P<delimiter>[,;\t]))(?:.*[,;\t])? *"?action_*"? *(?:[,;\t]|\r?$)', re.MULTILINE | re.IGNORECASE
)
_LONG = 14  # significant digits, from which a decimal is taken to be rounded; spreadsheets keep 15
_SLACK = rationals.exact("1e-12")


def is_csv(text: str) -> bool:
    return bool(_HEADING.search(text[:10_000]))


def csv_document(model: ModelData, source: str, text: str) -> dict[str, Any]:
    return _Table(model, source, text).document()


class _Table(Rules):
    def __init__(self, model: ModelData, source: str, text: str) -> None:
        super().__init__(model, source)
        heading = _HEADING.search(text)
        assert heading
        self.delimiter, self.skipped = heading["delimiter"], text.count("\n", 0, heading.start())
        self.reader = csv.reader(io.StringIO(text[heading.start() :]), delimiter=self.delimiter, skipinitialspace=True)
        self.parts: dict[str, dict[str, Any]] = {}
        self.was_rounded = False

    def document(self) -> dict[str, Any]:
        try:
            self._read()
        except (InputError, csv.Error) as error:
            raise InputError(f"{self.source}, line {self.skipped + self.reader.line_num}: {error}") from None
        parts = [{**part, "rules": list(part["rules"].values())} for part in self.parts.values()]
        for options in (parts, *(rule["moves"] for part in parts for rule in part["rules"])):
            _balance(options)
        if self.was_rounded:
            warn(f"{self.source}: its numbers are rounded, and were read as the simplest fractions; the .json is exact")
        return {"format": FORMAT, "version": 3, "parts": parts or [{"rules": []}]}

    def _read(self) -> None:
        names = [_unquoted(name.strip()) for name in next(self.reader)]
        ours = {name: name.rstrip("_").lower() for name in names if name and name not in self.model.variables}
        for name, column in ours.items():
            if column not in _COLUMNS:
                raise InputError(f'the column "{shorten(name)}" is no variable, nor one of {", ".join(_COLUMNS)}')
        if len(set(filter(None, names))) < len(list(filter(None, names))):
            raise InputError("two columns have the same name")
        for row in self.reader:
            cells = [_unquoted(cell.strip()) for cell in row]
            if any(cells[len(names) :]):
                raise InputError(f"there are {len(cells)} cells, but {len(names)} columns")
            if any(cells):
                named = dict(zip(names, cells, strict=False))
                values = {name: _whole(named.get(name, "")) for name in names if name in self.model.variables}
                self._add({column: named[name] for name, column in ours.items() if named.get(name)}, values)

    def _add(self, cells: dict[str, str], values: dict[str, str]) -> None:
        if "action" not in cells or not ("state" in cells or values):
            raise InputError("a row needs a state or its variables, and an action")
        state = self.model.find_state(cells["state"]) if "state" in cells else self.by_valuation(values)
        choice, memory = self.model.find_choice(state, cells["action"]), _whole(cells.get("memory", "0"))
        part = self.parts.setdefault(cells.get("part", "1"), {"initial": "0", "rules": {}})
        rule = part["rules"].setdefault((state, memory), {"state": self.model.state_name(state), "memory": memory})
        _settle(part, "probability", self._number(cells.get("part_probability", "1")))
        move = {"action": cells["action"], "probability": self._number(cells.get("probability", "1"))}
        if "next" in cells:
            move["next"] = files.parse_json(cells["next"], "next")
        if "counter" in cells:
            _settle(part, "counter", rationals.exact(cells["counter"]))
        for key in cells.keys() & {"then", "patience", "until"}:
            _settle(rule, key, _whole(cells[key]))
        if "leg" in cells:
            _settle(rule, "leg", whole_number(_whole(cells["leg"])))
        if "quota" in cells:
            _settle(rule, "quota", self._number(cells["quota"]))
            move["chances"] = {self.model.state_name(t): p for t, p in self.model.transitions.distribution(choice)}
        rule.setdefault("moves", []).append(move)

    def _number(self, text: str) -> Rational:
        """Where commas do not part the cells, one may be a decimal point."""
        text = text if self.delimiter == "," else text.replace(",", ".")
        value, digits = rationals.exact(text), re.sub(r"[eE].*|\D", "", text).lstrip("0")
        if "/" in text or len(digits) < _LONG or value <= 0:
            return value
        self.was_rounded = True
        radius = value / int(digits[:100]) / 2
        return simplest_between(value - radius, value + radius)


def _settle(fields: dict[str, Any], key: str, value: object) -> None:
    if fields.setdefault(key, value) != value:
        raise InputError(f'"{key}" differs from an earlier row of the same part or rule')


def _balance(options: Sequence[dict[str, Any]]) -> None:
    """Scale probabilities that miss a sum of 1 only by their rounding."""
    total = sum(option["probability"] for option in options)
    for option in options if abs(total - 1) < _SLACK else ():
        option["probability"] /= total


def _whole(cell: str) -> str:
    """pandas writes 1.0 for 1 in a column with empty cells."""
    return re.sub(r"^(-?[0-9]+)[.,]0+$", r"\1", cell)


def _unquoted(cell: str) -> str:
    """We put an apostrophe before a name that a spreadsheet would take for a formula."""
    return cell.removeprefix("'")
