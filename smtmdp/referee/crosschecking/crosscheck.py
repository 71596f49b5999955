"""Referee another implementation against our certified answers."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smtmdp.api.results import Result
from smtmdp.api.solving import solve
from smtmdp.base import files
from smtmdp.base.errors import InputError, InternalError, NoAnswer, option
from smtmdp.base.files import PathLike
from smtmdp.campaigns.journal import Journal
from smtmdp.campaigns.runner import runner_for
from smtmdp.core.model.builders import from_dict, to_dict
from smtmdp.core.model.model import Model, data_of
from smtmdp.formats.save import model_text
from smtmdp.referee.crosschecking.cases import Case, read_cases
from smtmdp.referee.crosschecking.mixtures import mixed_instance, read_kinds
from smtmdp.referee.crosschecking.peer import ANSWER_KEYS, Peer, agrees
from smtmdp.referee.crosschecking.peers import make_peer
from smtmdp.referee.crosschecking.shrink import shrink

OUTCOMES = ("agreed", "disagreed", "declined", "crashed", "timeout", "unanswered")
_EXAMPLES = 10  # of each outcome other than agreement and disagreement


def crosscheck(
    against: str | Callable[[Model, str], Any],
    model: Model | None = None,
    query: str | None = None,
    *,
    cases: PathLike | None = None,
    random: int | None = None,
    seed: int = 0,
    terms: str | None = None,
    out: PathLike | None = None,
    timeout: float = 60,
    tolerance: float = 1e-3,
    peer_format: str = "json",
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Compare a peer with us on one `model` and `query`, on a file of `cases`, or on `random` seeded instances.

    Give the report that `--json` prints. With `out`, each disagreement is saved in a folder there, and a killed
    campaign resumes. `timeout` is in seconds per answer, and `tolerance` applies to values that are floats.
    `terms` lists the kinds in random queries, from "reach,rewards,recurrent,ltl". By default a built-in peer gets the
    first three, and your own the first.

    >>> report = crosscheck("smt", random=2, terms="rewards", workers=1)
    >>> report["agreed"], report["disagreements"]
    (2, [])
    """
    if (model is not None) + (cases is not None) + (random is not None) != 1 or (model is None) != (query is None):
        raise InputError(f"give a model and a query, or {option('--cases FILE, or --random N', 'cases, or random')}")
    if (random is not None and random < 1) or not timeout > 0 or not tolerance >= 0:
        positive = option("--random and --timeout", "random and timeout")
        raise InputError(f"{positive} must be positive, and {option('--tolerance', 'tolerance')} must not be negative")
    if terms is not None and random is None:
        raise InputError(f"{option('--terms', 'terms')} goes with random instances")
    peer, identity = make_peer(against, peer_format)
    kinds = read_kinds(peer.terms if terms is None else terms)
    peer.prepare()
    given = read_cases(cases) if cases is not None else [Case("given", query or "", model)] if model is not None else []
    content = files.read_text(cases) if cases is not None else model and [model_text(data_of(model)), query]
    referee, folder = _Referee(peer, given, seed, kinds, timeout, tolerance), None if out is None else Path(out)
    journal = Journal(folder, ["crosscheck", peer.name, identity, content, seed, kinds, timeout, tolerance])
    try:
        with runner_for(referee, journal, workers, scheduler) as runner:
            results = runner.run(range(random or len(given)), "queries")
    except InputError:
        if not journal.results:
            journal.close()
        raise

    counts = Counter(result["outcome"] for result in results)
    disagreements = [result for result in results if result["outcome"] == "disagreed"]
    for result in disagreements if folder else ():
        result["folder"] = str(referee.save(result, folder or Path()))
    journal.close()
    return {
        "peer": peer.name,
        "queries": len(results),
        "answered": counts["agreed"] + counts["disagreed"],
        **{outcome: counts[outcome] for outcome in OUTCOMES},
        "disagreements": disagreements,
        "incidents": [
            r for outcome in OUTCOMES[2:] for r in [r for r in results if r["outcome"] == outcome][:_EXAMPLES]
        ],
    }


@dataclass(frozen=True)
class _Referee:
    peer: Peer
    cases: Sequence[Case]
    seed: int
    kinds: Sequence[str]
    timeout: float
    tolerance: float

    def __call__(self, number: int) -> dict[str, Any]:
        case = self.cases[number] if self.cases else Case(f"seed-{self.seed}", "", None)
        try:
            if not self.cases:
                document, query = mixed_instance(self.seed, number, self.kinds, self.peer)
                case = Case(case.name, query, document)
            model = case.model()
            result = self.compare(model, case.query)
        except NoAnswer as error:
            result = {"outcome": "unanswered", "detail": str(error)}
        except (InputError, InternalError) as error:
            raise type(error)(f"query {number + 1} ({case.name}): {error}") from None
        if result["outcome"] == "agreed":
            return {"outcome": "agreed"}
        heading = {"number": number + 1, "name": case.name, "query": case.query}
        if result["outcome"] != "disagreed":
            return heading | result
        document, query = shrink(to_dict(model), case.query, self.disagrees)
        shrunk = self.compare(from_dict(document), query)
        if shrunk["outcome"] != "disagreed":  # The peer does not always answer alike.
            document, query, shrunk = to_dict(model), case.query, result
        original = {"states": len(model), "query": case.query, "ours": result["ours"], "theirs": result["theirs"]}
        return heading | shrunk | {"query": query, "model": document, "original": original}

    def ours(self, model: Model, query: str) -> Result:
        return solve(
            model, query, engine="smt" if self.peer.name == "sparse" else "sparse", timeout=max(self.timeout, 60)
        )

    def compare(self, model: Model, query: str) -> dict[str, Any]:
        try:
            ours = {key: value for key, value in self.ours(model, query).to_dict().items() if key in ANSWER_KEYS}
        except NoAnswer as error:
            return {"outcome": "unanswered", "detail": str(error)}
        outcome, theirs = self.peer.ask(model, query, self.timeout)
        if outcome != "answered":
            return {"outcome": outcome, "detail": theirs}
        outcome = "agreed" if agrees(ours, theirs, self.tolerance) else "disagreed"
        return {"outcome": outcome, "ours": ours, "theirs": theirs}

    def disagrees(self, document: dict[str, Any], query: str) -> bool:
        try:
            return self.compare(from_dict(document), query)["outcome"] == "disagreed"
        except InputError:  # A smaller model may no longer fit the query.
            return False

    def save(self, found: dict[str, Any], out: Path) -> Path:
        name = re.sub(r"[^\w.-]+", "_", f"{Path(self.peer.name).name[:40]}-{found['name'][:40]}-{found['number']}")
        folder, model = files.make_folder(out / name), from_dict(found["model"])
        self.peer.export(model, found["query"], folder)
        files.write(folder / "model.json", model_text(data_of(model)))
        files.write(folder / "query.txt", found["query"] + "\n")
        answers = {"peer": self.peer.name, **{key: found[key] for key in ("ours", "theirs", "original")}}
        files.write(folder / "answers.json", json.dumps(answers, indent=2) + "\n")
        result = self.ours(model, found["query"])
        result.save_certificate(folder / "certificate.json")
        files.write(
            folder / "README.txt",
            f"Query: {found['query']}\n\n{self.peer.name} answers {json.dumps(found['theirs'])}.\n"
            f"smtmdp answers {json.dumps(found['ours'])}:\n\n{result}\n\n"
            "To verify that, run in this folder: smtmdp check model.json certificate.json\n",
        )
        return folder
