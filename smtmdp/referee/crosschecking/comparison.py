"""Put instances to a peer and to us, compare the answers, and shrink a disagreement."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from smtmdp.api.results import Result
from smtmdp.api.solving import solve
from smtmdp.base.errors import InputError, InternalError, NoAnswer
from smtmdp.core.model.builders import from_dict, to_dict
from smtmdp.core.model.model import Model
from smtmdp.referee.crosschecking.cases import Case
from smtmdp.referee.crosschecking.diagnosis import family_of
from smtmdp.referee.crosschecking.families import FAMILIES
from smtmdp.referee.crosschecking.peer import Peer, Question
from smtmdp.referee.crosschecking.replies import ANSWER_KEYS, Answer, agrees
from smtmdp.referee.crosschecking.schedule import Draw, Form
from smtmdp.referee.crosschecking.shrink import Instance, shrink
from smtmdp.referee.crosschecking.templates import Template

Finding = dict[str, Any]  # an entry of the report, with its "outcome"

_LEAST_PATIENCE, _PATIENCE = 2, 20  # While shrinking, wait so many seconds, or so many times as long as at first.
_HANGS = 8  # timeouts, after which shrinking ends


@dataclass(frozen=True)
class Source:
    """The instances of a campaign: its `cases`, or else those that a seed gives."""

    cases: Sequence[Case]
    forms: Sequence[Form]
    seed: int

    def name(self, draw: Draw) -> str:
        return self.cases[draw.number].name if self.cases else f"seed-{self.seed}"

    def question(self, draw: Draw) -> Question:
        if self.cases:
            return self.cases[draw.number].model(), self.cases[draw.number].query
        form = self.forms[draw.form]
        if isinstance(form, Template):
            document, query = form.instance(self.seed, draw.number, draw.family)
        else:
            document, query = form.instance(self.seed, draw.number)
        return from_dict(document), query

    @contextmanager
    def naming(self, draw: Draw) -> Iterator[None]:
        try:
            yield
        except (InputError, InternalError) as error:
            raise type(error)(f"query {draw.number + 1} ({self.name(draw)}): {error}") from None


@dataclass(frozen=True)
class Task:
    """Compare on some draws, or `shrinks` the one draw."""

    draws: tuple[Draw, ...]
    shrinks: bool = False


@dataclass(frozen=True)
class Comparison:
    peer: Peer
    source: Source
    timeout: float
    tolerance: float

    def __call__(self, task: Task) -> list[Finding]:
        if task.shrinks:
            with self.source.naming(task.draws[0]):
                return [self._shrunk(*self.source.question(task.draws[0]), task.draws[0].family)]
        findings: dict[Draw, Finding] = {}
        asked: dict[Draw, tuple[Question, Answer]] = {}
        for draw in task.draws:
            with self.source.naming(draw):
                try:
                    question = self.source.question(draw)
                    asked[draw] = question, self._our_answer(question)
                except NoAnswer as error:
                    findings[draw] = {"query": "", "outcome": "unanswered", "detail": str(error)}
        findings |= zip(asked, self._compare(list(asked.values()), self.timeout), strict=True)
        return [self._entry(draw, findings[draw], asked[draw][0] if draw in asked else None) for draw in task.draws]

    def ours(self, model: Model, query: str) -> Result:
        engine = "smt" if self.peer.name == "sparse" else "sparse"
        return solve(model, query, engine=engine, timeout=max(self.timeout, 60))

    def _our_answer(self, question: Question) -> Answer:
        return {key: value for key, value in self.ours(*question).to_dict().items() if key in ANSWER_KEYS}

    def _compare(self, asked: Sequence[tuple[Question, Answer]], seconds: float) -> list[Finding]:
        findings = []
        responses = self.peer.ask([question for question, _ in asked], seconds)
        for ((_, query), ours), (outcome, theirs) in zip(asked, responses, strict=True):
            if outcome == "answered":
                outcome = "agreed" if agrees(ours, theirs, self.tolerance) else "disagreed"
                findings.append({"query": query, "outcome": outcome, "ours": ours, "theirs": theirs})
            else:
                findings.append({"query": query, "outcome": outcome, "detail": theirs})
        return findings

    def _entry(self, draw: Draw, finding: Finding, question: Question | None) -> Finding:
        if finding["outcome"] == "agreed":
            return {"outcome": "agreed"}
        entry = {"number": draw.number + 1, "name": self.source.name(draw), **finding}
        if draw.family:
            entry["family"] = draw.family
        elif not question:
            entry["query"] = self.source.cases[draw.number].query
        if question and (finding["outcome"] == "disagreed" or (draw.family and finding["outcome"] != "declined")):
            entry["model"] = to_dict(question[0])
        if question and finding["outcome"] == "disagreed":
            entry["original"] = {"states": len(question[0]), **{k: finding[k] for k in ("query", "ours", "theirs")}}
            if draw.family:
                entry["original"]["family"], entry["meaning"] = draw.family, FAMILIES[draw.family].meaning
        return entry

    def _shrunk(self, model: Model, query: str, drawn_from: str) -> Finding:
        """What to put in the disagreement's place. That is nothing if the peer does not always answer alike."""
        began = time.monotonic()
        self.peer.ask([(model, query)], self.timeout)
        seconds, hangs = min(self.timeout, max(_LEAST_PATIENCE, _PATIENCE * (time.monotonic() - began))), 0

        def disagree(instances: Sequence[Instance]) -> list[bool]:
            nonlocal hangs
            asked = {}
            for position, (document, text) in enumerate(instances if hangs < _HANGS else ()):
                with suppress(InputError, NoAnswer):  # A smaller model may no longer fit the query.
                    question = from_dict(document), text
                    asked[position] = question, self._our_answer(question)
            outcomes = [finding["outcome"] for finding in self._compare(list(asked.values()), seconds)]
            hangs += outcomes.count("timeout")
            wrong = {position for position, outcome in zip(asked, outcomes, strict=True) if outcome == "disagreed"}
            return [position in wrong for position in range(len(instances))]

        document, query = shrink(to_dict(model), query, disagree, self.peer.batch)
        question = from_dict(document), query
        (finding,) = self._compare([(question, self._our_answer(question))], self.timeout)
        if finding["outcome"] != "disagreed":
            return {}
        finding["model"] = to_dict(question[0])
        if drawn_from:
            finding["family"] = family_of(finding, drawn_from)
            finding["meaning"] = FAMILIES[finding["family"]].meaning
        return finding
