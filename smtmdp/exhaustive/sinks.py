"""Queries that are about sinks and parity only, in a form that needs no model."""

from dataclasses import dataclass

from smtmdp.core.expression.nodes import Node
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Earnings, Parity, Path, Query, Until
from smtmdp.exhaustive.models import sink_labels


@dataclass(frozen=True)
class Event:
    """The paths that end in one of the `sinks` and, if it `stays`, those that never leave the inner states."""

    stays: bool
    sinks: frozenset[int]

    def complement(self, targets: int) -> "Event":
        return Event(not self.stays, frozenset(range(2**targets)) - self.sinks)

    def implies(self, other: "Event") -> bool:
        return self.stays <= other.stays and self.sinks <= other.sinks


@dataclass(frozen=True)
class SinkQuery:
    """Every path must be in `sure` and, among inner states, satisfy parity after adding each of the `shifts`.

    Each term wants its event to be likely. One that is `complemented` was written as an upper bound.
    """

    sure: Event
    shifts: frozenset[int]
    events: tuple[Event, ...] = ()
    strict: tuple[bool, ...] = ()
    complemented: tuple[bool, ...] = ()
    universal: bool = False
    merged: bool = False


class NotAboutSinks(Exception):
    """A query is beyond the formula."""


def sink_query(query: Query, model: ModelData, targets: int) -> SinkQuery:
    """Raises `NotAboutSinks`. The query was parsed against `model`, whose only inner state is s0."""
    names = {model.state_name(state): state for state in range(model.size)}
    labels = sink_labels(targets)
    sinks = ["+".join(labels[i] for i in range(targets) if subset >> i & 1) or "none" for subset in range(2**targets)]

    def where(condition: Node) -> Event:
        for node in condition.walk():
            if node.op not in ("!", "&", "|", "=>", "<=>", "constant") and not (
                node.op == "label" and node.value in labels
            ):
                raise NotAboutSinks
        mask = Evaluator(model, query.text).states(condition)
        return Event(bool(mask[names["s0"]]), frozenset(i for i, sink in enumerate(sinks) if mask[names[sink]]))

    nothing = Event(False, frozenset())
    everything = nothing.complement(targets)

    def event(path: Path | Earnings, negated: bool = False) -> Event:
        if not isinstance(path, Until) or path.steps is not None:
            raise NotAboutSinks
        hold, goal = where(path.hold), where(path.goal)
        met = everything if goal.stays else goal if hold.stays else nothing
        return met.complement(targets) if path.negated != negated else met

    if query.kind != "thresholds":
        raise NotAboutSinks
    sure, shifts = everything, set()
    for path in query.sure:
        if isinstance(path, Parity) and path.levels is None:
            shifts.add(int(path.negated))
            own = Event(True, frozenset()) if path.negated else everything  # A sink has priority 0.
        else:
            own = event(path)
        sure = Event(sure.stays and own.stays, sure.sinks & own.sinks)
    return SinkQuery(
        sure,
        frozenset(shifts),
        tuple(event(term.path, term.complemented) for term in query.objectives),
        tuple(term.relation in ("<", ">") for term in query.objectives),
        tuple(term.complemented for term in query.objectives),
        query.universal,
        query.merged,
    )
