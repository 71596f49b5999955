"""Breadth-first search of the product of a model and its monitors: state by state, or a whole layer at a time.

Both give the same result. A product state is the key `memory number * model size + model state`.
"""

import itertools
from array import array
from dataclasses import dataclass

import numpy as np

from smtmdp.base import clock
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array
from smtmdp.core.arena.memory import Memory, Monitors
from smtmdp.core.model.transitions import gather, intern

_SMALL = 1000  # states of a model, up to which layers save nothing
_TABLE = 50_000  # steps of the monitors that may be worked out ahead
_KEYS = 2**31  # entries of the table of state numbers; only those that are touched take memory
_NARROW = 12  # states per layer, below which going state by state is faster


@dataclass(frozen=True, eq=False)
class Graph:
    """State s of the model has the successors `successor[first[s] : first[s + 1]]`, in the order of exploration."""

    first: Array
    successor: Array
    starts: Array


@dataclass(frozen=True, eq=False)
class Explored:
    """`keys` lists the product's states, and `successor` the targets of their edges. One that is over has a loop."""

    memories: list[Memory]
    over: list[bool]
    keys: Array
    successor: Array


class Explorer:
    """With `cut`, nothing is explored past the point where the monitors are over."""

    def __init__(self, graph: Graph, monitors: Monitors, cut: bool) -> None:
        self.graph, self.monitors, self.cut, self.size = graph, monitors, cut, len(graph.first) - 1
        self.numbers: dict[Memory, int] = {}
        self.rows: list[_Row] = []
        self.over: list[bool] = []
        letters, position = intern(monitors.letter[graph.starts])
        offsets = [self.offset(monitors.step(monitors.start, letter)) for letter in letters.tolist()]
        self.starts = np.array(offsets)[position] + graph.starts

    def offset(self, memory: Memory) -> int:
        if memory not in self.numbers:
            self.numbers[memory] = len(self.rows)
            self.rows.append(_Row(self, memory))
            self.over.append(self.cut and self.monitors.is_over(memory))
        return self.numbers[memory] * self.size

    def explore(self) -> Explored:
        table = self._table() if self.size > _SMALL else None
        found = None if table is None else self.by_layers(table)
        keys, successor = found or self.by_states()
        enforce("arena", len(keys), "the arena's size")
        self.rows.clear()  # They refer to this object, and would keep the model's letters in memory.
        return Explored(list(self.numbers), self.over, keys, successor)

    def _table(self) -> Array | None:
        """All rows, if there are few enough."""
        letters, table = range(self.monitors.letter_count), []
        for row in self.rows:
            if len(self.rows) * len(letters) > _TABLE or len(self.rows) * self.size > _KEYS:
                return None
            table.append([row[letter] for letter in letters])
        return np.array(table)

    def by_states(self) -> tuple[Array, Array]:
        size, rows, over = self.size, self.rows, self.over
        first, successors, letter = (
            self.graph.first.tolist(),
            self.graph.successor.tolist(),
            self.monitors.letter.tolist(),
        )
        keys = self.starts.tolist()
        numbers = {key: number for number, key in enumerate(keys)}
        reached: list[int] = []
        for count, key in enumerate(keys):
            if not count & 0x3FFF:
                enforce("arena", len(keys), "the arena's size")
                clock.tick(f"{count:,} states")
            memory, state = divmod(key, size)
            if over[memory]:
                reached.append(count)
                continue
            row = rows[memory]
            for successor in successors[first[state] : first[state + 1]]:
                found = row[letter[successor]] + successor
                number = numbers.get(found)
                if number is None:
                    number = numbers[found] = len(keys)
                    keys.append(found)
                reached.append(number)
        return np.array(keys), np.array(reached)

    def by_layers(self, table: Array) -> tuple[Array, Array] | None:
        """None if the layers turn out too narrow."""
        graph, letter, over, width = self.graph, self.monitors.letter, np.array(self.over), table.shape[1]
        number = np.zeros(len(table) * self.size, dtype=np.int32)  # 1 + the state's number, once it has one
        layer, count, steps = self.starts, len(self.starts), table.ravel()
        keys, reached = array("q"), array("q")  # They grow in place, where a list of layers would have to be copied.
        number[self.starts] = np.arange(1, count + 1)
        for depth in itertools.count():
            keys.frombytes(layer.astype(np.int64).tobytes())
            enforce("arena", count, "the arena's size")
            clock.tick(f"{count:,} states")
            if depth > 500 and count < _NARROW * depth:
                return None
            memory, state = np.divmod(layer, self.size)
            edges, first = gather(graph.first, state)
            degree, successor = first[1:] - first[:-1], graph.successor[edges]
            found = steps[np.repeat(memory * width, degree) + letter[successor]] + successor
            resting = over[memory]
            if resting.any():
                found[first[:-1][resting]] = layer[resting]
                kept = np.repeat(~resting, degree)
                kept[first[:-1]] = True
                found = found[kept]
            fresh = found[number[found] == 0]
            if len(fresh):
                position = np.arange(-len(fresh), 0, dtype=np.int32)
                np.minimum.at(number, fresh, position)
                fresh = fresh[number[fresh] == position]  # each key's first occurrence
                number[fresh] = np.arange(count + 1, count + 1 + len(fresh))
                count += len(fresh)
            reached.frombytes((number[found] - np.int64(1)).tobytes())
            if not len(fresh):
                break
            layer = fresh
        return np.frombuffer(keys, dtype=np.int64), np.frombuffer(reached, dtype=np.int64)


class _Row(dict[int, int]):
    """One memory's transitions, filled on demand: letter -> next memory's number times the model's size."""

    def __init__(self, explorer: Explorer, memory: Memory) -> None:
        self.explorer, self.memory = explorer, memory

    def __missing__(self, letter: int) -> int:
        self[letter] = self.explorer.offset(self.explorer.monitors.step(self.memory, letter))
        return self[letter]
