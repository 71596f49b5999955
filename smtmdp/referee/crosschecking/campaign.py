"""A campaign of comparisons: its instances in rounds, then shrinking, and the report."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from smtmdp.base.errors import InputError, option
from smtmdp.campaigns.runner import Runner
from smtmdp.referee.crosschecking.comparison import Finding, Task
from smtmdp.referee.crosschecking.families import FAMILIES
from smtmdp.referee.crosschecking.peer import Peer
from smtmdp.referee.crosschecking.schedule import (
    KINDS,
    PLAIN,
    Draw,
    Form,
    Schedule,
    default_forms,
    plain_forms,
    read_names,
)
from smtmdp.referee.crosschecking.templates import Template

OUTCOMES = ("agreed", "disagreed", "declined", "crashed", "timeout", "unanswered")
_EXAMPLES = 10  # of each outcome other than agreement and disagreement


def plan(peer: Peer, seed: int, ask: str | Sequence[str] | None, terms: str | None, families: str | None) -> Schedule:
    """The schedule of a random campaign, from what the user has said."""
    kinds = read_names(peer.terms if terms is None else terms, KINDS, "terms", "kind of term")
    chosen = tuple(FAMILIES) if families is None else read_names(families, FAMILIES, "families", "family")
    asked = [ask] if isinstance(ask, str) else ask
    if asked is None:
        spare = plain_forms(["rewards"]) if terms is None and peer.plain and "rewards" not in kinds else []
        return Schedule(default_forms(kinds, peer), chosen, seed, learns=True, spare=spare)
    if not isinstance(asked, Sequence) or not asked or not all(isinstance(text, str) for text in asked):
        raise InputError("ask is a query, or a list of queries")
    if terms is not None and PLAIN not in asked:
        raise InputError(f"{option('--ask', 'ask')} already says which terms; leave out {option('--terms', 'terms')}")
    forms: list[Form] = []
    for text in dict.fromkeys(asked):
        if text == PLAIN:
            forms += plain_forms(("reach", "rewards") if terms is None else kinds)
        else:
            Template(text).confirm()
            forms.append(Template(text))
    return Schedule(forms, chosen, seed, learns=False)


@dataclass
class Campaign:
    """`findings` has what is known so far. Without a `schedule`, the instances are numbered cases."""

    peer: Peer
    runner: Runner
    schedule: Schedule | None
    total: int

    def __post_init__(self) -> None:
        self.findings: dict[Draw, Finding] = {}

    def compare(self, enough: Callable[[Finding], bool] = lambda _: False) -> None:
        """Ask all, or up to the end of the first round with a finding that is `enough`."""
        for draws in self._rounds():
            ordered = sorted(draws, key=lambda draw: draw.form) if self.peer.batch > 1 else draws
            batches = [tuple(ordered[i : i + self.peer.batch]) for i in range(0, len(draws), self.peer.batch)]
            progress = "queries" if self.peer.batch == 1 else "batches"
            if len(draws) < self.total:
                progress += f" in the round from query {len(self.findings) + 1:,} of {self.total:,}"
            found: dict[Draw, Finding] = {}
            for batch, findings in zip(batches, self.runner.run(list(map(Task, batches)), progress), strict=True):
                found |= dict(zip(batch, findings, strict=True))
            for draw in draws:
                self.findings[draw] = found[draw]
                if self.schedule:
                    self.schedule.record(draw, found[draw]["outcome"])
            if any(map(enough, found.values())):
                return

    def _rounds(self) -> Iterator[list[Draw]]:
        if self.schedule is None:
            yield list(map(Draw, range(self.total)))
            return
        while draws := self.schedule.next_round(self.total, self.peer.batch):
            yield draws

    def with_outcome(self, outcome: str) -> list[Draw]:
        return [draw for draw, finding in self.findings.items() if finding["outcome"] == outcome]

    def worth_shrinking(self) -> list[Draw]:
        seen: Counter[str] = Counter()
        chosen = []
        for draw in self.with_outcome("disagreed"):
            seen[draw.family] += 1
            if self.peer.shrunk is None or not draw.family or seen[draw.family] <= self.peer.shrunk:
                chosen.append(draw)
        return chosen

    def shrink(self, draws: Sequence[Draw]) -> None:
        tasks = [Task((draw,), shrinks=True) for draw in draws]
        for draw, (smaller,) in zip(draws, self.runner.run(tasks, "disagreements shrunk"), strict=True):
            self.findings[draw] = self.findings[draw] | smaller

    def report(self) -> dict[str, Any]:
        found = {outcome: [self.findings[draw] for draw in self.with_outcome(outcome)] for outcome in OUTCOMES}
        return {
            "peer": self.peer.name,
            "queries": len(self.findings),
            "answered": len(found["agreed"]) + len(found["disagreed"]),
            **{outcome: len(own) for outcome, own in found.items()},
            "disagreements": found["disagreed"],
            "incidents": [finding for outcome in OUTCOMES[2:] for finding in found[outcome][:_EXAMPLES]],
            "never_answered": self.schedule.unanswered() if self.schedule else [],
            "too_slow": self.schedule.too_slow() if self.schedule else [],
        }
