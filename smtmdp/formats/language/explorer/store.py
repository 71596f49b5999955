"""The explorer's two hash tables, written in the subset of Python that `compiler/` can compile."""

from array import array

MIX, LOW, HALF = 0x1E3779B97F4A7C15, 2**63 - 1, 2**32


class Full(Exception):
    """An array has no room. The state at hand can be expanded again once it has."""


def words(size: int, value: int = 0) -> "array[int]":
    return array("q", [value]) * size


class Store:
    """States, numbered as they are first met, and the results of exact calculations."""

    def __init__(self, width: int, span: int) -> None:
        self.width = width  # words of a state
        self.next = words(span)  # the state to look up
        self.states = 0
        self.keys = words(0)
        self.slots = words(1024)  # 0, or the top of a hash above a state's number plus 1
        self.old_slots = words(0)
        self.memo = words(4 * 256)  # site plus 1, two operands, result
        self.learned = words(0)  # the same, not yet in the memo
        self.asked = words(3)  # the calculation that the memo lacked last
        self.crowded = 0

    def find(self) -> int:
        """The number of the state in `next`."""
        code = 0
        for word in range(self.width):
            code = (code ^ self.next[word]) * MIX & LOW
            code = code ^ code >> 29
        tag = (code * MIX & LOW) >> 32
        slot = tag * len(self.slots) >> 31
        while self.slots[slot] != 0:
            if self.slots[slot] >> 32 == tag and self.matches((self.slots[slot] & HALF - 1) - 1):
                return (self.slots[slot] & HALF - 1) - 1
            slot = slot + 1 & len(self.slots) - 1
        state = self.states
        if (state + 1) * self.width > len(self.keys) or 2 * state >= len(self.slots):
            self.crowded = 1
            raise Full
        for word in range(self.width):
            self.keys[state * self.width + word] = self.next[word]
        self.slots[slot] = tag * HALF + state + 1
        self.states = state + 1
        return state

    def matches(self, state: int) -> int:
        word = 0
        while word < self.width and self.keys[state * self.width + word] == self.next[word]:
            word += 1
        return word == self.width

    def rehash(self) -> None:
        """Fill the empty `slots` from `old_slots`."""
        for old in range(len(self.old_slots)):
            if self.old_slots[old] != 0:
                slot = (self.old_slots[old] >> 32) * len(self.slots) >> 31
                while self.slots[slot] != 0:
                    slot = slot + 1 & len(self.slots) - 1
                self.slots[slot] = self.old_slots[old]

    def calculate(self, site: int, left: int, right: int) -> int:
        """The known result at a site (see `numbers.py`). In Python, the driver puts the calculation itself here."""
        cell = self.cell(site, left, right)
        if self.memo[cell] == 0:
            self.asked[0] = site
            self.asked[1] = left
            self.asked[2] = right
            raise LookupError
        return self.memo[cell + 3]

    def remember(self) -> None:
        """Put the entries of `learned` into the memo."""
        for entry in range(len(self.learned) // 4):
            at = 4 * entry
            if self.learned[at] != 0:
                cell = self.cell(self.learned[at] - 1, self.learned[at + 1], self.learned[at + 2])
                for part in range(4):
                    self.memo[cell + part] = self.learned[at + part]

    def cell(self, site: int, left: int, right: int) -> int:
        """Where the memo has this calculation, or room for it."""
        code = (((site * MIX & LOW ^ left) * MIX & LOW ^ right) * MIX & LOW) >> 30
        cell = code & len(self.memo) - 4
        while self.memo[cell] != 0 and (
            self.memo[cell] != site + 1 or self.memo[cell + 1] != left or self.memo[cell + 2] != right
        ):
            cell = cell + 4 & len(self.memo) - 4
        return cell
