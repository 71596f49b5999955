"""Breadth-first exploration, written in the subset of Python that `compiler/` can compile.

A state is a few words, and transient variables are further words behind it. A real number is its index in a table (see
`numbers.py`). `program.py` generates the methods that depend on the network. The expansion of a state can be cut short
anywhere and begun again, since it counts only once `done` has moved on.
"""

from array import array
from collections.abc import Callable

from smtmdp.formats.language.explorer.rows import Rows
from smtmdp.formats.language.explorer.store import Full, words
from smtmdp.formats.language.explorer.tables import ADD, EMPTY, JOIN, MULTIPLY, NOUGHT, SHARE, UNIT, Tables


class Kernel(Rows):
    refuse: Callable[[int, int], int]  # raises the fault of a site, given the offending value
    clash: Callable[[int, int], int]  # raises the fault that these bits of a word are assigned twice

    def __init__(self, tables: Tables) -> None:
        self.span = tables.width + len(tables.resting)
        super().__init__(tables)
        self.levels, self.first_fastest = tables.levels, int(tables.first_fastest)
        self.first_destination, self.edge_action = array("q", tables.first_destination), array("q", tables.edge_action)
        self.varies, self.weight, self.chance = (array("q", t) for t in (tables.varies, tables.weight, tables.weight))
        self.first_constant, self.constants = array("q", tables.first_constant), array("q", tables.constants)
        self.effect, self.before = array("q", tables.effect), words(tables.width) + array("q", tables.resting)
        self.now, self.written = words(self.span), words(self.span)
        # The synchronisation at hand: its participants' enabled edges, and each one's edge and destination.
        self.enabled, self.first_enabled, self.pick, self.branch = (words(tables.most_offered + 1) for _ in range(4))
        self.offered = self.parts = self.weighed = 0
        self.done = self.stop = self.actions = 0
        self.opening, self.following = words(len(self.varies)), words(len(self.chance))
        for edge in range(len(self.varies)):
            self.link(edge)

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
                self.branch[part] = self.opening[self.enabled[self.pick[part]]]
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
        self.link(edge)

    def link(self, edge: int) -> None:
        """Chain the destinations of an edge whose probability is not 0."""
        destination = self.first_destination[edge + 1]
        self.opening[edge] = -1
        while destination > self.first_destination[edge]:
            destination -= 1
            self.following[destination] = self.opening[edge]
            if self.chance[destination] != NOUGHT:
                self.opening[edge] = destination

    def next_destinations(self) -> int:
        for turn in range(self.parts):
            part = turn if self.first_fastest else self.parts - 1 - turn
            self.branch[part] = self.following[self.branch[part]]
            if self.branch[part] >= 0:
                return 1
            self.branch[part] = self.opening[self.enabled[self.pick[part]]]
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
                self.now[word] = self.next[word]
            self.earn(probability)
            self.restore()
        self.add_edge(self.find(), probability)

    def put(self, word: int, mask: int, bits: int) -> None:
        if self.written[word] & mask:
            self.clash(word, self.written[word] & mask)
        self.written[word] |= mask
        self.next[word] = self.next[word] & ~mask | bits

    def within(self, value: int, low: int, high: int, site: int) -> int:
        return value if low <= value and value <= high else self.refuse(site, value)

    def collect(self, reward: int, probability: int, value: int) -> None:
        if value != NOUGHT:
            self.gain[reward] = self.calculate(ADD, self.gain[reward], self.calculate(MULTIPLY, probability, value))
