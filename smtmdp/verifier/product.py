"""The product of the model and the query's monitors (docs/arena.md; docs/monitors.md, "Priorities")."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .model import ONE, Choice, Model
from .monitors import FAILS, HOLDS, Monitor
from .query import Query

Bounds = tuple[int, ...]  # a node of the Zielonka tree
Branch = tuple[Bounds, ...]


class Zielonka:
    """Makes one parity condition of several."""

    def __init__(self, monitors: list[Monitor]) -> None:
        self.levels = [[level + monitor.negated for level in monitor.levels] for monitor in monitors]
        self.root = tuple(max(levels) for levels in self.levels)

    def children(self, node: Bounds) -> list[Bounds]:
        lower = [
            max((level for level in levels if level < bound and (bound - level) % 2), default=-1)
            for bound, levels in zip(node, self.levels, strict=True)
        ]
        if all(bound % 2 == 0 for bound in node):
            return [(*node[:j], lower[j], *node[j + 1 :]) for j in range(len(node)) if lower[j] >= 0]
        child = tuple(lower[j] if bound % 2 else bound for j, bound in enumerate(node))
        return [child] if min(child) >= 0 else []

    def leftmost(self, node: Bounds) -> Branch:
        children = self.children(node)
        return (node, *self.leftmost(children[0])) if children else (node,)

    def step(self, branch: Branch, priorities: list[int]) -> tuple[Branch, int]:
        depth = max(d for d, node in enumerate(branch) if all(b >= p for b, p in zip(node, priorities, strict=True)))
        children = self.children(branch[depth])
        if children:
            following = children[(children.index(branch[depth + 1]) + 1) % len(children)]
            branch = (*branch[: depth + 1], *self.leftmost(following))
        return branch, 2 * sum(map(len, self.levels)) + any(bound % 2 for bound in self.root) - depth


@dataclass(frozen=True, eq=False)
class Memory:
    """What the monitors remember, and what follows from it. There is one object for each distinct memory."""

    sure: tuple[Any, ...]
    terms: tuple[Any, ...]
    branch: Branch
    priority: int = 0
    statuses: tuple[int, ...] = ()  # of the P and R terms
    rests: bool = False


class Reader:
    """Runs all monitors of a query together."""

    def __init__(self, query: Query) -> None:
        self.query = query
        recurrent = [monitor for monitor in query.sure if monitor.levels]
        self.tree = Zielonka(recurrent) if len(recurrent) > 1 else None
        branch = self.tree.leftmost(self.tree.root) if self.tree else ()
        self.fresh = Memory(tuple(m.start for m in query.sure), tuple(t.monitor.start for t in query.terms), branch)
        monitors = [*query.sure, *(term.monitor for term in query.terms)]
        self.columns = [column for monitor in monitors for column in monitor.columns]
        self.memories: dict[tuple[Any, ...], Memory] = {}
        self.known: dict[tuple[Any, ...], Memory] = {}

    def read(self, memory: Memory, state: int) -> Memory:
        """States that look alike to all monitors have the same effect, which is worked out once."""
        key = (memory, *[column[state] for column in self.columns])
        if key not in self.known:
            self.known[key] = self._read(memory, state)
        return self.known[key]

    def _read(self, memory: Memory, state: int) -> Memory:
        query = self.query
        sure = tuple(m.read(own, state) for m, own in zip(query.sure, memory.sure, strict=True))
        terms = tuple(t.monitor.read(own, state) for t, own in zip(query.terms, memory.terms, strict=True))
        paired = list(zip(query.sure, sure, strict=True))
        priorities = [monitor.priority(own) for monitor, own in paired if monitor.levels]
        branch, priority = self.tree.step(memory.branch, priorities) if self.tree else ((), max(priorities, default=0))

        finite = [(monitor.status(own), monitor.negated) for monitor, own in paired if not monitor.levels]
        if any((status == HOLDS) == negated for status, negated in finite):
            priority = 1
        lost = any(status == (HOLDS if negated else FAILS) for status, negated in finite)
        statuses = tuple(term.status(own) for term, own in zip(query.terms, terms, strict=True))
        decided = all(monitor.status(own) < 0 for monitor, own in paired) and all(status < 0 for status in statuses)
        key = (sure, terms, branch, priority)
        return self.memories.setdefault(key, Memory(*key, statuses, lost or decided))


@dataclass(frozen=True, slots=True)
class Move:
    """A choice before its gains are known."""

    successors: tuple[int, ...]
    probabilities: tuple[Fraction, ...] = (ONE,)
    rewards: tuple[Fraction, ...] | None = None  # None for a freeze and for a self-loop of the arena's own


@dataclass(frozen=True)
class Product:
    states: list[tuple[int, Memory]]
    moves: list[list[Move]]


def product_of(model: Model, query: Query, starts: list[int]) -> Product:
    reader = Reader(query)
    states: list[tuple[int, Memory]] = []
    numbers: dict[tuple[int, Memory], int] = {}

    def enter(state: int, memory: Memory) -> int:
        pair = (state, reader.read(memory, state))
        if pair not in numbers:
            numbers[pair] = len(states)
            states.append(pair)
        return numbers[pair]

    for start in starts:
        enter(start, reader.fresh)
    moves = []
    for number, (state, memory) in enumerate(states):  # The list grows meanwhile: a breadth-first search.
        if memory.rests:
            moves.append([Move((number,))])
            continue
        choices = [_merged(model.choices[state])] if query.merged else model.choices[state]
        moves.append([Move(tuple(enter(t, memory) for t in c.successors), c.probabilities, c.rewards) for c in choices])
    return Product(states, moves)


def _merged(choices: list[Choice]) -> Choice:
    successors = sorted({successor for choice in choices for successor in choice.successors})
    return Choice(tuple(successors), (Fraction(1, len(successors)),) * len(successors), ())
