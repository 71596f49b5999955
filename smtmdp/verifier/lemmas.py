"""What one operator is worth in each of many states (docs/lemmas.md, "A lemma")."""

from dataclasses import dataclass
from typing import Any

from . import fields
from .arena import Arena, dot
from .arithmetic import Interval, Value
from .deadlines import outcomes
from .graphs import reachable
from .model import ONE, ZERO
from .query import Row
from .refutations import Refutation, kind_of
from .rules import Invalid, require
from .tails import Tail, check_tail, tail_entry

INFINITY: Any = float("inf")


@dataclass(frozen=True)
class Best:
    """The best payoff from a start lies from `low` to `high`."""

    low: Any
    high: Any
    is_above_low: bool = False
    is_below_high: bool = False

    def meets(self, row: Row) -> bool:
        if self.low > row.bound or (self.low == row.bound and (self.is_above_low or not row.strict)):
            return True
        if self.high < row.bound or (self.high == row.bound and (self.is_below_high or row.strict)):
            return False
        raise Invalid("undecided", "a lemma neither meets nor misses its bound")


def check_lemma(arena: Arena, lemma: dict[str, Any], count: int) -> list[Value]:
    """The operator's value in each start. They are the arena's first `count` states."""
    query = arena.query
    if query.horizon:
        fields.number(lemma.get("tolerance", "0"))  # It only helps a checker that rounds.
        usable = [list(arena.choices(state)) for state in range(arena.size)]
        payoffs = [Best(own, own) for own in outcomes(arena, [ONE], [ZERO] * arena.size, usable, {}, count)]
    else:
        payoffs = _payoffs(arena, lemma, count)
    if not query.terms:
        return [(best.high >= 0) != query.opposite for best in payoffs]
    term = query.terms[0]
    if term.threshold is None:
        return [Interval(*sorted((term.payoff(best.low), term.payoff(best.high)))) for best in payoffs]
    row = query.constraints()[0]
    return [best.meets(row) != query.opposite for best in payoffs]


def _payoffs(arena: Arena, lemma: dict[str, Any], count: int) -> list[Best]:
    """From the tail and the steps. Without a term, a start that is not lost counts as infinite."""
    query, steps = arena.query, fields.items(lemma["refutation"])
    tail = check_tail(arena, lemma["tail"])
    require(not tail.patience, "lemma-tail", "a lemma's tail has no timed leg")
    bounds = [step for step in steps if kind_of(step) == "bound"]
    require(len(bounds) == len(query.terms), "lemma-steps", "a lemma has one bound step; for A and E, none")
    split = steps.index(bounds[0]) if bounds else len(steps)

    refutation = Refutation(arena, query.at_least(0, ZERO) if query.terms else [])
    lost = {state for step in steps[:split] for state in refutation.parity_step(step)}
    tail_entry(tail, (start for start in range(count) if start not in lost))
    payoffs = [Best(-INFINITY, -INFINITY) if start in lost else Best(INFINITY, INFINITY) for start in range(count)]
    if not query.terms:
        return payoffs
    require(tail.values[0] is not None, "value", "the tail leaves the term unbounded")

    modest, infinite = _modest_and_infinite(arena, tail)
    finite = [start for start in range(count) if start not in lost and tail.entry[start] not in infinite]
    multipliers = [fields.number(multiplier) for multiplier in fields.items(steps[split].get("multipliers"))]
    require(multipliers == [ONE], "lemma-steps", "a lemma's multiplier is 1")
    *_, surplus = refutation.bound_step(steps[split], finite)
    short = {state for step in steps[split + 1 :] for state in refutation.parity_step(step)}
    for state in finite:
        start = arena.start(state)[0]
        low, high = start + tail.worth(0, state), start + surplus[state]
        payoffs[state] = Best(low, high, is_above_low=tail.entry[state] in modest, is_below_high=state in short)
    return payoffs


def _modest_and_infinite(arena: Arena, tail: Tail) -> tuple[set[int], set[int]]:
    """The nodes from which the tail gains more than its values say, and those from which it gains without end."""
    gains, values, nodes = arena.gains[0], tail.values[0] or [], set(range(len(tail.states)))
    predecessors: list[list[int]] = [[] for _ in nodes]
    for node, successors in enumerate(tail.successors):
        for successor in successors:
            predecessors[successor].append(node)

    def with_path_to(ends: set[int]) -> set[int]:
        return set(reachable(ends, predecessors.__getitem__))

    def is_strict(node: int) -> bool:
        choice = tail.choices[node]
        return values[node] < gains[choice] + dot(
            arena.probabilities[choice], [values[m] for m in tail.successors[node]]
        )

    spent = nodes - with_path_to({node for node in nodes if gains[tail.choices[node]] > 0})
    infinite = with_path_to(nodes - with_path_to(spent)) if min(gains) >= 0 else set()
    return with_path_to(set(filter(is_strict, nodes))), infinite
