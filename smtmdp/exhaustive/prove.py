"""Test a claim on every small model."""

import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from smtmdp.api.solving import solve
from smtmdp.base import files
from smtmdp.base.errors import InputError, InternalError, NoAnswer, plural, shorten, suggest
from smtmdp.base.files import PathLike
from smtmdp.campaigns.journal import Journal
from smtmdp.campaigns.plugins import Plugin, describe, identify
from smtmdp.campaigns.runner import runner_for
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import Model, data_of
from smtmdp.exhaustive.bench import Bench
from smtmdp.exhaustive.claims import CLAIMS, PREMISES, Failure
from smtmdp.exhaustive.enumeration import Batch, Bounds
from smtmdp.exhaustive.thresholds import NEAR
from smtmdp.formats.save import model_text


def prove(
    claim: str | Callable[[Model, str], bool],
    *,
    states: int,
    choices: int,
    targets: int,
    priorities: int,
    denominator: int,
    rewards: int = 0,
    recurrent: bool = False,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Test a built-in claim, a `file.py:function` or a function of (model, query) on all models within the bounds.

    Give the report that `--json` prints. With `out`, a counterexample is saved there, and a killed run resumes.
    With `rewards`, states earn up to that much and queries get an `R` term. With `recurrent`, states may carry the
    label "marked" and queries get a term about visiting it for ever.

    >>> prove("engines-agree", states=1, choices=1, targets=1, priorities=1, denominator=1, workers=1)["holds"]
    True
    """
    bounds = Bounds(states, choices, targets, priorities, denominator, rewards, recurrent)
    if claim == "memoryless-suffices" and (rewards or recurrent):
        raise InputError("memoryless-suffices is decided for targets only, without rewards and recurrent terms")
    function = claim if callable(claim) else Plugin.named(claim)
    if function is None and claim not in CLAIMS:
        raise InputError(
            f"there is no claim '{shorten(claim)}'; {suggest(str(claim), CLAIMS, 'claims')} (or give file.py:function)"
        )
    name, identity = identify(function) if function else (str(claim), "")
    folder = None if out is None else Path(out)
    journal = Journal(folder, ["prove", name, identity, asdict(bounds)])
    results: list[dict[str, Any]] = []
    with runner_for(_Tester(bounds, name, function), journal, workers, scheduler) as runner:
        for layer in bounds.layers():
            counts = layer[0][0]
            results += runner.run(
                layer, f"batches of models with {plural(len(counts), 'state')} and {plural(sum(counts), 'choice')}"
            )
            if any(result["failure"] for result in results):
                break

    failure = min((result["failure"] for result in results if result["failure"]), key=_size, default=None)
    report: dict[str, Any] = {"claim": name, "holds": failure is None}
    report |= {key: sum(result[key] for result in results) for key in ("models", "applicable", "queries")}
    report["bounds"] = {key: value for key, value in asdict(bounds).items() if value}
    if failure:
        report["counterexample"] = _counterexample(
            failure, folder and folder / re.sub(r"\W+", "-", Path(name).name).strip("-")
        )
    else:
        report["covered"] = _coverage(bounds)
    journal.close()
    return report


@dataclass(frozen=True)
class _Tester:
    bounds: Bounds
    name: str
    function: Callable[[Model, str], bool] | None

    def __call__(self, batch: Batch) -> dict[str, Any]:
        result: dict[str, Any] = {"models": 0, "applicable": 0, "queries": 0}
        failures = []
        for shape in self.bounds.shapes(batch):
            bench = Bench(self.bounds.document(shape), self.bounds)
            result["models"] += 1
            if self.function is None and self.name in PREMISES and not PREMISES[self.name](bench):
                continue
            result["applicable"] += 1
            result["queries"] += len(bench.queries)
            if failure := CLAIMS[self.name](bench) if self.function is None else self.ask(self.function, bench):
                failures.append({"model": bench.document, "query": str(failure[0]), "reason": failure[1]})
        return {**result, "failure": min(failures, key=_size, default=None)}

    def ask(self, function: Callable[[Model, str], bool], bench: Bench) -> Failure | None:
        for query in bench.queries:
            try:
                with redirect_stdout(sys.stderr):  # Standard output is the report's.
                    holds = function(bench.model, query)
            except AssertionError as error:
                return query, f"an assertion of the claim fails: {shorten(error, 200)}"
            except (InternalError, NoAnswer):
                raise
            except Exception as error:
                raise InputError(f"the claim {self.name} raised {describe(error)}, on {query}") from None
            if holds not in (True, False):
                raise InputError(f"the claim {self.name} must return True or False, not {shorten(repr(holds))}")
            if not holds:
                return query, "the claim returns False"
        return None


def _size(failure: dict[str, Any]) -> tuple[int, int]:
    """Among models with as many states and choices: the transitions, then the priorities."""
    states = failure["model"]["states"].values()
    return sum(len(row) for own in states for row in own["actions"].values()), sum(own["priority"] for own in states)


def _counterexample(failure: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    model = from_dict(failure["model"])
    result = solve(model, failure["query"])
    if folder:
        files.write(files.make_folder(folder) / "model.json", model_text(data_of(model)))
        files.write(folder / "query.txt", failure["query"] + "\n")
        result.save_certificate(folder / "certificate.json")
    return {**failure, "certificate": result.certificate, **({"folder": str(folder)} if folder else {})}


def _coverage(bounds: Bounds) -> str:
    further = ""
    if bounds.rewards:
        further += (
            f" Each inner state earns 0 to {bounds.rewards}, and each query has one of: an upper bound on the reward "
            "until a sink, an upper bound on the total, or a lower bound on the total."
        )
    if bounds.recurrent:
        further += ' Each inner state is "marked" or not, and each query has a lower bound on G F or on F G "marked".'
    return (
        f"Every MDP, up to renaming states and actions, with at most {plural(bounds.states, 'inner state')}, all "
        f"reachable, each with a priority below {bounds.priorities} and at most "
        f"{plural(bounds.choices, 'distinct choice')}, whose probabilities are multiples of 1/{bounds.denominator}, "
        f"and with one sink of priority 0 for each subset of {plural(bounds.targets, 'target')}. On each, with every "
        "mix of >= and >: the vertices of the achievable set, the centre of each of its faces, and the points "
        f"{NEAR} above and below those on its frontier.{further}"
    )
