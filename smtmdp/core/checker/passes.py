"""The passes of docs/deadlines.md: one per step, from the last deadline back to step 0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ZERO, Array, Rational, zeros
from smtmdp.core.checker.blocks import Block, Layout, Matrices
from smtmdp.core.checker.words import Arithmetic, Whole, Words

_GROWTH = 16  # passes for which an exact scale grows at a time
_PERIOD = 60  # Vectors are compared so many passes apart, which suits the periods up to 6.


@dataclass(frozen=True, eq=False)
class Payment:
    """A weighted prize per state, or wage per choice: `table[entry]`."""

    deadline: int
    entry: Array
    table: Array


@dataclass(frozen=True, eq=False)
class Plays:
    """Each state plays its choice in `last`. From step t - 1 back, those in `changes[t]` replace their states'."""

    last: Array
    changes: Mapping[int, Array] = field(default_factory=dict)


class Passes:
    """Without `plays`, each state takes its best choice. Leaps may widen the result by `leeway` per step."""

    def __init__(self, layout: Layout, arithmetic: Arithmetic, plays: Plays | None, leeway: Rational) -> None:
        self.layout, self.blocks, self.arithmetic = layout, layout.blocks, arithmetic
        self.plays, self.leeway = plays, leeway
        self.weights = [arithmetic.weights(block.edges) if block.edges else [] for block in self.blocks]
        self.values = [word.repeat(layout.length) for word in arithmetic.words(zeros(1))]
        self.gains: list[Words | None] = [None] * len(self.blocks)
        self.below = self.above = ZERO  # What the exact values exceed `values` by lies between these.
        self.done, self.slips = 0, 1  # the passes so far; the slips of each
        self.changed = -1  # the blocks that the last pass has changed, as bits
        self.earlier: Array | None = None  # the whole values some passes ago
        self.counted = np.flatnonzero(layout.counted[layout.states])
        if plays is not None:
            self.position = np.zeros(layout.arena.choice_count, dtype=np.int64)  # each choice's cell in its block
            for block in self.blocks:
                self.position[block.choices] = np.arange(len(block.choices))
            self.chosen = np.zeros(len(layout.states), dtype=np.int64)  # at each place
            self._play(plays.last)

    def run(self, prizes: Sequence[Payment], wages: Sequence[Payment]) -> Array:
        """u_0 in the arena's starts, to which `below` and `above` must be added."""
        changes = self.plays.changes if self.plays else {}
        events = sorted({0, *changes, *(own.deadline for own in (*prizes, *wages))}, reverse=True)
        for step, following in pairwise(events):
            for prize in (own for own in prizes if own.deadline == step):
                self._award(prize)
            for wage in (own for own in wages if own.deadline == step):
                self._pay(wage)
            if step in changes:
                self._play(changes[step])
            self._stretch(step, following)
        starts = self.layout.place[: self.layout.arena.starts]
        return self.arithmetic.whole([word[starts] for word in self.values]).astype(object) / self.arithmetic.scale

    def _slip(self, count: int) -> None:
        up, down = (count * own / self.arithmetic.scale for own in self.arithmetic.slip)
        self.below, self.above = self.below - up, self.above + down

    def _award(self, prize: Payment) -> None:
        entry = prize.entry[self.layout.states]
        values = [word[: len(entry)] for word in self.values]
        self.arithmetic.add(values, [word[entry] for word in self.arithmetic.words(prize.table)])
        self._slip(1)

    def _pay(self, wage: Payment) -> None:
        table, self.slips = self.arithmetic.words(wage.table), self.slips + 1
        for number, (block, gains) in enumerate(zip(self.blocks, self.gains, strict=True)):
            words = [word[wage.entry[block.choices]] for word in table]
            if gains is not None:
                self.arithmetic.add(gains, words)
            elif any(word.any() for word in words):
                self.gains[number] = words

    def _play(self, choices: Array) -> None:
        self.chosen[self.layout.place[self.layout.arena.owner[choices]]] = self.position[choices]

    def _stretch(self, step: int, end: int) -> None:
        """From u_step to u_end, with the same pass all the way."""
        self._slip((step - end) * self.slips)
        self.changed, self.earlier, top = -1, None, step
        period = waited = _PERIOD
        while step > end and self.changed:
            if waited == period:
                clock.tick(f"{step:,} steps to go")
                step -= self._leap(step, end, period)
                period, waited = _PERIOD * (1 + (top - step) // (8 * _PERIOD)), 0
            else:
                step, waited = step - 1, waited + 1
                self._pass(step)

    def _leap(self, step: int, end: int, period: int) -> int:
        """Skip whole periods if the last one has added about the same to all values. Give the steps skipped.

        Exact passes are monotone, and commute with adding a constant. So if a period adds between l and h to each value
        of a vector, so does every later one. Each period's slips have been counted, and hold for l and h too.
        """
        leaps = (step - end) // period
        if not leaps or (self.blocks and self.blocks[-1].earliest > step):
            return 0
        earlier, self.earlier = self.earlier, self.arithmetic.whole([word[self.counted] for word in self.values])
        if earlier is None:
            return 0
        added = self.earlier - earlier
        least, most = (int(own) / self.arithmetic.scale for own in (added.min(), added.max()))
        if most - least > self.leeway * period:
            return 0
        self.below, self.above = self.below + leaps * least, self.above + leaps * most
        return leaps * period

    def _pass(self, step: int) -> None:
        """Work out u_step, in the blocks that a run can be in, and whose successors have changed."""
        clock.tick()
        arithmetic, results = self.arithmetic, []
        if isinstance(arithmetic, Whole) and arithmetic.grows and self.done % _GROWTH == 0:
            self._grow(arithmetic.denominator**_GROWTH)
        for number, block in enumerate(self.blocks):
            if block.earliest > step:
                break
            if block.sources & self.changed:
                results.append((number, block.places, self._values_of(number, block)))
        self.changed, self.done = 0, self.done + 1
        for number, places, words in results:
            for values, word in zip(self.values, words, strict=True):
                if (values[places] != word).any():
                    values[places] = word
                    self.changed |= 1 << number

    def _values_of(self, number: int, block: Block) -> Words:
        arithmetic, behind, gains = self.arithmetic, len(self.layout.states), self.gains[number]
        if block.edges is not None:
            cells = [word.take(block.successors, mode="clip") for word in self.values]
            expected = arithmetic.expect(block.edges, self.weights[number], cells)
            for word, own in zip(self.values, expected, strict=True):
                word[behind : behind + len(own)] = own
        worth = [word.take(block.worth, mode="clip") for word in self.values]
        if gains is not None:
            arithmetic.add(worth, gains)
        if self.plays is None:
            return _greatest(block.options, worth)
        return [word.take(self.chosen[block.places]) for word in worth]

    def _grow(self, factor: Rational) -> None:
        """Make the divisions of the next passes come out even."""
        self.arithmetic.scale *= factor
        for words in (self.values, *self.gains):
            if words is not None:
                words[0] *= factor
        if self.earlier is not None:
            self.earlier *= factor


def _greatest(options: Matrices, worth: Words) -> Words:
    """The greatest worth in each column."""
    if len(worth) == 1:
        return [options.reduce(np.maximum, worth[0])]
    found = []
    for top, *lower in zip(*(options.split(word) for word in worth), strict=True):
        best = [top.max(axis=0)]
        for word in lower:
            top = np.where(top == best[-1], word, -1)  # Lower words are not negative, so this one is out for good.
            best.append(top.max(axis=0))
        found.append(best)
    return [np.concatenate(parts) for parts in zip(*found, strict=True)]
