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
from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, InternalError, NoAnswer
from smtmdp.base.files import PathLike
from smtmdp.campaigns.journal import Journal
from smtmdp.campaigns.runner import runner_for
from smtmdp.core.model.builders import from_dict, to_dict
from smtmdp.core.model.model import Model, data_of
from smtmdp.formats.save import model_text
from smtmdp.referee.cases import Case, read_cases
from smtmdp.referee.instances import random_instance
from smtmdp.referee.peer import ANSWER_KEYS, Peer
from smtmdp.referee.peers import make_peer
from smtmdp.referee.shrink import shrink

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
    """
    if (model is not None) + (cases is not None) + (random is not None) != 1 or (model is None) != (query is None):
        raise InputError("give a model and a query, or --cases FILE, or --random N")
    if (random is not None and random < 1) or not timeout > 0 or not tolerance >= 0:
        raise InputError("--random and --timeout must be positive, and --tolerance must not be negative")
    peer, identity = make_peer(against, peer_format)
    peer.prepare()
    given = read_cases(cases) if cases is not None else [Case("given", query or "", model)] if model is not None else []
    content = files.read_text(cases) if cases is not None else model and [model_text(data_of(model)), query]
    referee, folder = _Referee(peer, given, seed, timeout, tolerance), None if out is None else Path(out)
    journal = Journal(folder, ["crosscheck", peer.name, identity, content, seed, timeout, tolerance])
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
    timeout: float
    tolerance: float

    def __call__(self, number: int) -> dict[str, Any]:
        if self.cases:
            case = self.cases[number]
        else:
            document, query = random_instance(self.seed, number, self.peer.sure, self.peer.optima)
            case = Case(f"seed-{self.seed}", query, document)
        try:
            model = case.model()
            result = self.compare(model, case.query)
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
        return {"outcome": "agreed" if self.matches(ours, theirs) else "disagreed", "ours": ours, "theirs": theirs}

    def disagrees(self, document: dict[str, Any], query: str) -> bool:
        try:
            return self.compare(from_dict(document), query)["outcome"] == "disagreed"
        except InputError:  # A smaller model may no longer fit the query.
            return False

    def matches(self, ours: Any, theirs: Any) -> bool:
        """Whether all that the peer says is so. It may leave keys out."""
        if isinstance(ours, dict):
            if "vertices" in ours and "vertices" in theirs:
                ordered = sorted(theirs["vertices"], key=lambda vertex: list(map(rationals.exact, vertex["point"])))
                theirs = {**theirs, "vertices": ordered}
            return all(self.matches(ours[key], value) for key, value in theirs.items() if key in ours)
        if isinstance(ours, list):
            return len(ours) == len(theirs) and all(map(self.matches, ours, theirs))
        if isinstance(theirs, float):
            return abs(float(rationals.exact(ours)) - theirs) <= self.tolerance
        return bool(ours == theirs)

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
