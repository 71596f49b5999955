"""Find which of the model's states each node of a chain from PRISM stands for. The node is then the memory.

A file with no valuations has only the order of its nodes to go by. Without memory, PRISM keeps the order of the states.
With a count of steps, it numbers the nodes breadth first. With an automaton, it may number them in any way.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise, permutations

from smtmdp.base import clock
from smtmdp.base.errors import InputError
from smtmdp.base.rationals import ONE
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.query import Query
from smtmdp.referee.judging.prism_chains import ExportedChain
from smtmdp.referee.judging.prism_lists import has_automaton
from smtmdp.referee.judging.prism_numbering import USE_DOT, USE_INDICES, PrismNumbering
from smtmdp.referee.judging.readings import Reading
from smtmdp.strategy.machine import Machine, Move

_READINGS = 32
_WORK, _WORK_PER_NODE = 10**5, 200
_DOUBT = f"the file does not say which states its numbers stand for; {USE_DOT}"
_SUMMED = f"; the file is ambiguous where several choices have one action or none, so {USE_INDICES}"


@dataclass
class _Partial:
    """The `states` of the nodes that are known, and the `choices` of those that are done."""

    start: int
    states: dict[int, int]
    waiting: list[int]
    choices: dict[int, int | None] = field(default_factory=dict)


def chain_readings(model: ModelData, query: Query, source: str, chain: ExportedChain) -> list[Reading]:
    search = _Search(model, source, chain)
    found = search.by_valuations() if chain.values else search.by_order(any(map(has_automaton, query.objectives)))
    if not found:
        raise InputError(f"{source}: its transitions do not fit the model's; if the model is the right one, {USE_DOT}")
    readings = []
    for own in {(own.start, *sorted(own.states.items()), *own.choices.values()): own for own in found}.values():
        rules = {
            (own.states[node], node): [Move(ONE, choice, {own.states[target]: target for target in chain.rows[node]})]
            for node, choice in own.choices.items()
            if choice is not None
        }
        readings.append(Reading(Machine(model, rules, own.start), advice=_SUMMED, doubt=_DOUBT))
    return readings


class _Search:
    def __init__(self, model: ModelData, source: str, chain: ExportedChain) -> None:
        self.model, self.source, self.chain, self.prism = model, source, chain, PrismNumbering(model, source)
        self.size, self.is_named = len(chain.rows), any(chain.actions.values())
        self.work = _WORK + _WORK_PER_NODE * self.size
        self.options = cache(self._options)

    def by_valuations(self) -> list[_Partial]:
        """A further value is the memory, and then the first node is the initial one."""
        count, states = len(self.model.variables), {}
        has_memory = len(self.chain.values[0]) == count + 1
        for node, values in self.chain.values.items():
            with self.prism.lookup.at(f"state {node}"):
                states[node] = self.prism.by_values(values[:-1] if has_memory else values)
        starts = [node for node in sorted(states) if states[node] == self.model.initial]
        return list(self._complete(starts[0], states)) if starts else []

    def by_order(self, has_automaton: bool) -> list[_Partial]:
        initial, found = self.model.initial, list[_Partial]()
        if self.size == self.model.size:
            found += self._complete(int(self.prism.numbers[initial]), dict(enumerate(self.prism.states.tolist())))
        for start in range(self.size) if self.size < self.model.size else ():
            found += filter(self._keeps_order, self._complete(start, {start: initial}))
        if has_automaton or self._is_breadth_first():
            found += self._complete(0, {0: initial}, in_any_order=has_automaton)
        return found

    def _keeps_order(self, found: _Partial) -> bool:
        numbers = [self.prism.numbers[state] for _, state in sorted(found.states.items())]
        return len(numbers) == self.size and all(low < high for low, high in pairwise(numbers))

    def _is_breadth_first(self) -> bool:
        seen = 1
        for node in range(self.size):
            new = sorted(target for target in self.chain.rows[node] if target >= seen)
            if node >= seen or new != list(range(seen, seen + len(new))):
                return False
            seen += len(new)
        return True

    def _complete(self, start: int, states: dict[int, int], in_any_order: bool = False) -> Iterator[_Partial]:
        """Each way to extend `states` to all that is reached from the start."""
        stack, count = [_Partial(start, states, [start])], 0
        while stack:
            partial = stack.pop()
            if not partial.waiting:
                count += 1
                self._spend(0 if count <= _READINGS else math.inf)
                yield partial
                continue
            node = heapq.heappop(partial.waiting)
            if node in partial.choices:
                stack.append(partial)
                continue
            ways = list(self._ways(node, partial.states, in_any_order))
            for position, (choice, new) in enumerate(ways, 1):
                own = partial
                if position < len(ways):
                    self._spend(len(own.states) // 100)
                    own = _Partial(start, dict(own.states), list(own.waiting), dict(own.choices))
                own.states |= new
                own.choices[node] = choice
                for target in self.chain.rows[node]:
                    heapq.heappush(own.waiting, target)
                stack.append(own)

    def _spend(self, work: float) -> None:
        clock.tick()
        if work > self.work:
            raise InputError(f"{self.source}: the strategy is ambiguous: {_DOUBT}")
        self.work -= int(work)

    def _ways(
        self, node: int, states: Mapping[int, int], in_any_order: bool
    ) -> Iterator[tuple[int | None, dict[int, int]]]:
        """The choices that fit a node's row, each with the states of the successors that were not known."""
        row = self.chain.rows[node]
        known = {states[target]: target for target in row if target in states}
        unknown = sorted(target for target in row if target not in states)
        for choice, distribution in self.options(states[node], self.chain.actions[node]):
            rest = sorted(distribution.keys() - known.keys(), key=self.prism.numbers.__getitem__)
            if len(distribution) != len(row) or len(rest) != len(unknown):
                continue
            for order in permutations(rest) if in_any_order else [rest]:
                self._spend(1)
                pairs = [*known.items(), *zip(order, unknown, strict=True)]
                if all(math.isclose(distribution.get(s, 0), row[target], rel_tol=1e-6) for s, target in pairs):
                    yield choice, dict(zip(unknown, order, strict=True))

    def _options(self, state: int, action: str) -> list[tuple[int | None, dict[int, float]]]:
        """PRISM adds up all choices that have the chosen action, and such a row is no choice. Its older releases
        name no actions."""
        named = self.prism.lookup.named(state, action)
        choices = [choice for choice in self.prism.choices(state) if choice in named or not self.is_named]
        rows = {c: {t: float(p) for t, p in self.model.transitions.distribution(c)} for c in choices}
        options: list[tuple[int | None, dict[int, float]]] = list(rows.items())
        summed = [Counter(rows[choice]) for choice in choices if choice in named]
        if len(summed) > 1:
            options.append((None, dict(sum(summed, Counter()))))
        return options
