"""The explorer's choices and edges, written in the subset of Python that `compiler/` can compile."""

from smtmdp.formats.language.explorer.store import Full, Store, words
from smtmdp.formats.language.explorer.tables import ADD, AVERAGE, ENTRY, NOUGHT, UNIT, Tables


class Rows(Store):
    """`choices` and `edges` include those of the state at hand, which are not final yet."""

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables.width, tables.width + len(tables.resting))
        self.chain, self.rewards = int(tables.chain), tables.rewards
        self.first_choice, self.first_edge = words(2), words(2)
        self.action, self.earned, self.successor, self.entry = (words(0) for _ in range(4))
        self.choices = self.edges = 0
        self.gain = words(self.rewards)  # of the choice at hand
        self.merged = 0  # ways to move from the state at hand, which a chain makes one choice of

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
