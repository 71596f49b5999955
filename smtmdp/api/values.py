"""The result of a state formula."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

from smtmdp.api.results import Result
from smtmdp.base import files
from smtmdp.base.errors import InputError, printable
from smtmdp.base.files import PathLike
from smtmdp.base.layout import as_html, as_text
from smtmdp.base.rationals import fraction
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.outcomes import Evaluated
from smtmdp.report.values import action_names, explanation, number, states_csv


def _number(text: str) -> Fraction:
    return fraction(number(text))


def _value(entry: Mapping[str, Any]) -> Any:
    if "value" not in entry:
        return _number(entry["lower"]), _number(entry["upper"])
    return entry["value"] if isinstance(entry["value"], bool) else _number(entry["value"])


class ValuesResult(Result):
    """It rests on lemmas alone, so there is no single arena or proof."""

    def __init__(self, evaluated: Evaluated, certificate: dict[str, Any], engine: str | None = None) -> None:
        self._evaluated, self._document, self.engine = evaluated, certificate, engine
        self.seconds, self._instead_of_exact, self._shown = {}, False, evaluated.query.shown
        answer = certificate["answer"]
        self.query, self.verdict = evaluated.query.text, answer["verdict"]
        self.attained = self.vertices = self.points = self.facets = self.boundary = self.strategies = None
        self.strategy = self.made_for = None
        self.values = list(map(_number, answer["values"])) if "values" in answer else None
        self.range = (_number(answer["range"][0]), _number(answer["range"][1])) if "range" in answer else None
        self.precision, self.lower, self.upper = (
            _number(answer[key]) if key in answer else None for key in ("precision", "lower", "upper")
        )

    @property
    def _checked(self) -> Checked:  # type: ignore[override]
        raise InputError(
            "this answer is about values in states, and has no single strategy or refutation; "
            "filter(printall, ...) lists the best action in each state"
        )

    @cached_property
    def states(self) -> dict[str, Any] | None:
        listed = self._document["answer"].get("states")
        return None if listed is None else {entry["state"]: _value(entry) for entry in listed}

    @cached_property
    def actions(self) -> dict[str, str] | None:
        return action_names(self._evaluated)

    def to_dict(self) -> dict[str, Any]:
        model = self._evaluated.model
        return {
            **self._document["answer"],
            "query": self.query,
            "strategies": "all",
            "relies_on": [*model.relies_on, *self._libraries],
            "changes": list(model.changes),
            **({"engine": self.engine} if self.engine else {}),
        }

    def save_csv(self, path: PathLike) -> None:
        if self.states is None:
            raise InputError("there are no states to save: that takes the filter print, printall, argmin or argmax")
        files.write(path, states_csv(self._document["answer"], self.actions))

    def _explanation(self, verbose: bool) -> str:
        return printable(as_text(explanation(self._evaluated, self._document["answer"], verbose)))

    def __repr__(self) -> str:
        answer = dict(self._document["answer"])
        if "states" in answer:
            answer["states"] = f"<{len(answer['states']):,}>"
        return f"<Result: {', '.join(f'{key}={value}' for key, value in answer.items())}>"

    def _repr_html_(self) -> str:
        return as_html([self._evaluated.query.shown, *explanation(self._evaluated, self._document["answer"], False)])
