"""What one operator is worth in each of many states (docs/lemmas.md, "A lemma")."""

from dataclasses import dataclass
from typing import Any

from . import fields
from .arena import Arena
from .arithmetic import Interval, Value
from .graphs import reachable
from .model import ONE, ZERO
from .query import Row
from .refutations import Refutation, kind_of
from .rules import Invalid, require
from .tails import Tail, check_tail, tail_entry

INFINITY: Any = float("inf")


@dataclass(frozen=True)
class Best:
    """The best payoff from a start lies from `low` to `high`. It is not `above`, nor anything less, nor `below`."""

    low: Any
    high: Any
    above: Any = -INFINITY
    below: Any = INFINITY

    def meets(self, row: Row) -> bool:
        if self.low > row.bound or self.above >= row.bound or (self.low == row.bound and not row.strict):
            return True
        if self.high < row.bound or self.below <= row.bound or (self.high == row.bound and row.strict):
            return False
        raise Invalid("undecided", "a lemma neither meets nor misses its bound")


def check_lemma(arena: Arena, lemma: dict[str, Any], count: int) -> list[Value]:
    """The operator's value in each start. They are the arena's first `count` states."""
    query, steps = arena.query, fields.items(lemma["refutation"])
    tail = check_tail(arena, lemma["tail"])
    require(not tail.patience, "lemma-tail", "a lemma's tail has no timed leg")
    bounds = [step for step in steps if kind_of(step) == "bound"]
    require(len(bounds) == len(query.terms), "lemma-steps", "a lemma has one bound step; for A and E, none")
    split = steps.index(bounds[0]) if bounds else len(steps)

    refutation = Refutation(arena, query.at_least(0, ZERO) if query.terms else [])
    lost = {state for step in steps[:split] for state in refutation.parity_step(step)}
    tail_entry(tail, (start for start in range(count) if start not in lost))
    if not query.terms:
        return [(start not in lost) != query.opposite for start in range(count)]
    require(tail.values[0] is not None, "value", "the tail leaves the term unbounded")

    positive, infinite = _earning(arena, tail)
    finite = [start for start in range(count) if start not in lost and tail.entry[start] not in infinite]
    multipliers = [fields.number(multiplier) for multiplier in fields.items(steps[split].get("multipliers"))]
    require(multipliers == [ONE], "lemma-steps", "a lemma's multiplier is 1")
    *_, surplus = refutation.bound_step(steps[split], finite)
    short = {state for step in steps[split + 1 :] for state in refutation.parity_step(step)}

    payoffs = [Best(-INFINITY, -INFINITY) if start in lost else Best(INFINITY, INFINITY) for start in range(count)]
    for state in finite:
        start = arena.start(state)[0]
        above = start if tail.entry[state] in positive else -INFINITY
        high = start + surplus[state]
        payoffs[state] = Best(start + tail.worth(0, state), high, above, high if state in short else INFINITY)
    term = query.terms[0]
    if term.threshold is None:
        return [Interval(*sorted((term.payoff(best.low), term.payoff(best.high)))) for best in payoffs]
    row = query.constraints()[0]
    return [best.meets(row) != query.opposite for best in payoffs]


def _earning(arena: Arena, tail: Tail) -> tuple[set[int], set[int]]:
    """The nodes from which the tail gains something, and those from which it gains without end."""
    gains, nodes = arena.gains[0], set(range(len(tail.states)))
    if min(gains) < 0:
        return set(), set()
    predecessors: list[list[int]] = [[] for _ in nodes]
    for node, successors in enumerate(tail.successors):
        for successor in successors:
            predecessors[successor].append(node)

    def with_path_to(ends: set[int]) -> set[int]:
        return set(reachable(ends, predecessors.__getitem__))

    positive = with_path_to({node for node in nodes if gains[tail.choices[node]] > 0})
    return positive, with_path_to(nodes - with_path_to(nodes - positive))
