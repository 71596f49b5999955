"""A counterexample as it is reported: replayed through `solve`, and saved with its certificates and pictures."""

from collections.abc import Sequence
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from smtmdp.api.drawing import draw
from smtmdp.api.results import Result
from smtmdp.api.solving import solve
from smtmdp.base import files
from smtmdp.base.errors import InputError, InternalError, warn
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import Model, data_of
from smtmdp.exhaustive.models import clean
from smtmdp.exhaustive.syntax import Claim
from smtmdp.formats.save import model_text

Failure = dict[str, Any]  # a "model", with the "thresholds" of a typed claim, or else a "query" and a "reason"


def replayed(failure: Failure, claim: Claim | None, targets: int, folder: Path | None) -> dict[str, Any]:
    model = from_dict(failure["model"])
    found = {key: value for key, value in failure.items() if key in ("model", "thresholds", "query", "reason")}
    if claim is None:
        results = {failure["query"]: solve(model, failure["query"])}
    else:
        values = {name: Fraction(value) for name, value in failure["thresholds"].items()}
        results = {question.at(values): solve(model, question.at(values)) for question in claim.questions}
        halves = [leaf.value for leaf, _ in claim.leaves() if leaf.op == "clean"]
        premises = {half: clean(failure["model"], targets, half) for half in halves}
        if claim.holds(values, lambda query: results[query].verdict, lambda half: premises[half]):
            raise InternalError("solve does not confirm a counterexample")
        found |= {"premises": premises, "reason": "these verdicts make the claim false"}
    queries = [
        {"query": q, "verdict": result.verdict, "certificate": result.certificate} for q, result in results.items()
    ]
    found["queries"] = queries
    if queries:
        found |= {"query": queries[0]["query"], "certificate": queries[0]["certificate"]}
    if folder:
        _save(files.make_folder(folder), model, list(results.items()))
        found["folder"] = str(folder)
    return found


def _save(folder: Path, model: Model, results: Sequence[tuple[str, Result]]) -> None:
    """The files of the second query end in -2, and so on."""
    files.write(folder / "model.json", model_text(data_of(model)))
    kind = "png" if find_spec("matplotlib") else "dot"
    pictures: dict[str, Result | None] = {f"picture.{kind}": None}
    for number, (query, result) in enumerate(results, 1):
        ending = "" if number == 1 else f"-{number}"
        files.write(folder / f"query{ending}.txt", query + "\n")
        result.save_certificate(folder / f"certificate{ending}.json")
        pictures[f"picture{ending}.{kind}"] = result
    for name, shown in pictures.items():
        try:
            draw(model, shown, folder / name)
        except InputError as error:
            warn(f"{name} is left out: {error}")
