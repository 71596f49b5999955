"""Breadth-first exploration, written in the subset of Python that `translate.py` can compile.

A state is a few words, and transient variables are further words behind it. A real number is its index in a table (see
`numbers.py`). `program.py` generates the methods that depend on the network. The expansion of a state can be cut short
anywhere and begun again, since it counts only once `done` has moved on.
"""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from smtmdp.formats.language.explorer.store import Full, Store, words

NOUGHT, UNIT = 0, 1  # the indices of the numbers 0 and 1
ADD, MULTIPLY, AVERAGE, JOIN, SHARE, ENTRY = range(6)  # the first sites of calculations
EMPTY = -1  # the list that JOIN starts from; as an action, the self-loop of a deadlock


@dataclass(frozen=True)
class Tables:
    """The network in numbers. Edges and their destinations are numbered throughout."""

    width: int
    resting: Sequence[int]  # the words of the transient variables' initial values
    first_destination: Sequence[int]  # per edge
    edge_action: Sequence[int]
    varies: Sequence[int]  # per edge, whether its probabilities need to be worked out and checked
    weight: Sequence[int]  # per destination, its probability if that is a constant
    effect: Sequence[int]  # per destination and level, an argument for `assign`, or -1
    first_constant: Sequence[int]  # per destination and level, into `constants`
    constants: Sequence[int]  # for the constants that are assigned: a word, a mask and the bits
    levels: int
    most_offered: int  # edges in one synchronisation
    rewards: int  # step rewards
    chain: bool
    first_fastest: bool


class Kernel(Store):
    refuse: Callable[[int, int], int]  # raises the fault of a site, given the offending value
    clash: Callable[[int, int], int]  # raises the fault that these bits of a word are assigned twice

    def __init__(self, tables: Tables) -> None:
        self.span = tables.width + len(tables.resting)
        super().__init__(tables.width, self.span)
        self.levels, self.rewards = tables.levels, tables.rewards
        self.chain, self.first_fastest = int(tables.chain), int(tables.first_fastest)
        self.first_destination, self.edge_action = array("q", tables.first_destination), array("q", tables.edge_action)
        self.varies, self.weight, self.chance = (array("q", t) for t in (tables.varies, tables.weight, tables.weight))
        self.first_constant, self.constants = array("q", tables.first_constant), array("q", tables.constants)
        self.effect, self.before = array("q", tables.effect), words(tables.width) + array("q", tables.resting)
        self.now, self.written, self.gain = words(self.span), words(self.span), words(self.rewards)
        # The synchronisation at hand: its participants' enabled edges, and each one's edge and destination.
        self.enabled, self.first_enabled, self.pick, self.branch = (words(tables.most_offered + 1) for _ in range(4))
        self.offered = self.parts = self.weighed = 0
        # The result. Counts include the state at hand; `first_choice[done]` says how far they are final.
        self.first_choice, self.first_edge = words(2), words(2)
        self.action, self.earned, self.successor, self.entry = (words(0) for _ in range(4))
        self.done = self.stop = self.choices = self.edges = self.merged = self.actions = 0

    def choose(self) -> None:
        """For each synchronisation: `offer` each participant's enabled edges and `close`; then `fire`."""
        raise NotImplementedError

    def weigh(self, edge: int) -> None:
        """Write those of an edge's probabilities that are no constants into `weight`."""
        raise NotImplementedError

    def assign(self, effect: int) -> None:
        """`put` the values of some assignments, computed from `now`."""
        raise NotImplementedError

    def earn(self, probability: int) -> None:
        """`collect` each step reward."""
        raise NotImplementedError

    def run(self) -> None:
        while self.done < self.states and self.done < self.stop:
            self.expand()

    def expand(self) -> None:
        state = self.done
        for word in range(self.width):
            self.before[word] = self.keys[state * self.width + word]
        self.restore()
        self.choices = self.first_choice[state]
        self.edges = self.first_edge[self.choices]
        self.offered = self.parts = self.merged = 0
        self.actions = EMPTY
        for reward in range(self.rewards):
            self.gain[reward] = NOUGHT
        self.choose()
        if self.merged == 0:
            self.add_edge(state, UNIT)
        if self.merged == 0 or self.chain:
            self.end_choice(self.actions)
        if state + 1 >= len(self.first_choice):
            self.crowded = 1
            raise Full
        self.first_choice[state + 1] = self.choices
        self.done = state + 1

    def restore(self) -> None:
        for word in range(self.span):
            self.now[word] = self.before[word]

    def offer(self, edge: int) -> None:
        self.enabled[self.offered] = edge
        self.offered += 1

    def close(self) -> int:
        """End a participant's offers, and tell whether it made any."""
        if self.offered == self.first_enabled[self.parts]:
            self.offered = self.parts = 0
            return 0
        self.pick[self.parts] = self.first_enabled[self.parts]
        self.parts += 1
        self.first_enabled[self.parts] = self.offered
        return 1

    def fire(self, action: int) -> None:
        """Add a choice for each way to pick the edges. Without an `action`, it has that of its edge."""
        for offer in range(self.offered):
            if self.varies[self.enabled[offer]]:
                self.distribute(self.enabled[offer])
        more = 1
        while more:
            for part in range(self.parts):
                self.branch[part] = self.possible(part, 0)
            self.step()
            while self.next_destinations():
                self.step()
            name = action if action >= 0 else self.edge_action[self.enabled[self.pick[0]]]
            self.merged += 1
            if self.chain:
                self.actions = self.calculate(JOIN, self.actions, name)
            else:
                self.end_choice(name)
            more = self.next_edges()
        self.offered = self.parts = 0

    def distribute(self, edge: int) -> None:
        """Work out an edge's probabilities, and have them checked and perhaps mended as a row."""
        self.weighed = edge
        self.weigh(edge)
        first = self.first_destination[edge]
        row = EMPTY
        for destination in range(first, self.first_destination[edge + 1]):
            row = self.calculate(JOIN, row, self.weight[destination])
        for destination in range(first, self.first_destination[edge + 1]):
            self.chance[destination] = self.calculate(SHARE, row, destination - first)

    def possible(self, part: int, start: int) -> int:
        """The first destination of a participant's edge, from `start` on, whose probability is not 0; or -1."""
        edge = self.enabled[self.pick[part]]
        for destination in range(max(start, self.first_destination[edge]), self.first_destination[edge + 1]):
            if self.chance[destination] != NOUGHT:
                return destination
        return -1

    def next_destinations(self) -> int:
        for turn in range(self.parts):
            part = turn if self.first_fastest else self.parts - 1 - turn
            self.branch[part] = self.possible(part, self.branch[part] + 1)
            if self.branch[part] >= 0:
                return 1
            self.branch[part] = self.possible(part, 0)
        return 0

    def next_edges(self) -> int:
        for turn in range(self.parts):
            part = turn if self.first_fastest else self.parts - 1 - turn
            self.pick[part] += 1
            if self.pick[part] < self.first_enabled[part + 1]:
                return 1
            self.pick[part] = self.first_enabled[part]
        return 0

    def step(self) -> None:
        """Add the transition to the destinations at hand."""
        probability = UNIT
        for part in range(self.parts):
            chance = self.chance[self.branch[part]]
            if chance != UNIT:
                probability = chance if probability == UNIT else self.calculate(MULTIPLY, probability, chance)
        for level in range(self.levels):
            for word in range(self.span):
                if level == 0:
                    self.next[word] = self.now[word]
                else:
                    self.now[word] = self.next[word]
                self.written[word] = 0
            for part in range(self.parts):
                place = self.branch[part] * self.levels + level
                if self.effect[place] >= 0:
                    self.assign(self.effect[place])
                at = self.first_constant[place]
                while at < self.first_constant[place + 1]:
                    self.put(self.constants[at], self.constants[at + 1], self.constants[at + 2])
                    at += 3
        if self.levels > 1 or self.rewards:
            for word in range(self.span):
                self.now[word] = self.before[word] if word < self.width else self.next[word]
            self.earn(probability)
            self.restore()
        self.add_edge(self.find(), probability)

    def put(self, word: int, mask: int, bits: int) -> None:
        if self.written[word] & mask:
            self.clash(word, self.written[word] & mask)
        self.written[word] |= mask
        self.next[word] = self.next[word] & ~mask | bits

    def put_more(self, word: int, value: int, real: int) -> None:
        """Assign a transient number, or add to what this level has assigned it."""
        if self.written[word]:
            value = self.calculate(ADD, self.next[word], value) if real else self.next[word] + value
        self.written[word] = -1
        self.next[word] = value

    def within(self, value: int, low: int, high: int, site: int) -> int:
        return value if low <= value and value <= high else self.refuse(site, value)

    def collect(self, reward: int, probability: int, value: int) -> None:
        if value != NOUGHT:
            self.gain[reward] = self.calculate(ADD, self.gain[reward], self.calculate(MULTIPLY, probability, value))

    def add_edge(self, successor: int, probability: int) -> None:
        if self.edges >= len(self.successor):
            self.crowded = 1
            raise Full
        self.successor[self.edges] = successor
        self.entry[self.edges] = probability
        self.edges += 1

    def end_choice(self, action: int) -> None:
        """Sort the edges since the last choice by successor, and merge those that share one."""
        if self.choices >= len(self.action):
            self.crowded = 1
            raise Full
        first = self.first_edge[self.choices]
        if self.edges > first + 1:
            self.sort(first)
        end = edge = first
        while edge < self.edges:
            self.successor[end] = self.successor[edge]
            total = self.entry[edge]
            edge += 1
            while edge < self.edges and self.successor[edge] == self.successor[end]:
                total = self.calculate(ADD, total, self.entry[edge])
                edge += 1
            total = self.averaged(total)
            self.entry[end] = 0 if total == UNIT else self.calculate(ENTRY, total, 0)
            end += 1
        for reward in range(self.rewards):
            self.earned[self.choices * self.rewards + reward] = self.averaged(self.gain[reward])
            self.gain[reward] = NOUGHT
        self.action[self.choices] = action
        self.choices += 1
        self.first_edge[self.choices] = self.edges = end

    def averaged(self, total: int) -> int:
        return self.calculate(AVERAGE, total, self.merged) if self.chain and self.merged > 1 else total

    def sort(self, first: int) -> None:
        """Shell's sort, which for a few edges is sorting by insertion."""
        gap = 1
        while 9 * gap < self.edges - first:
            gap = 3 * gap + 1
        while gap > 0:
            for edge in range(first + gap, self.edges):
                successor = self.successor[edge]
                entry = self.entry[edge]
                place = edge
                while place - gap >= first and self.successor[place - gap] > successor:
                    self.successor[place] = self.successor[place - gap]
                    self.entry[place] = self.entry[place - gap]
                    place -= gap
                self.successor[place] = successor
                self.entry[place] = entry
            gap //= 3
