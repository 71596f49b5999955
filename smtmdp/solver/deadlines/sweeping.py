"""A sweep from the last deadline back to step 0, in any arithmetic.

The first stream takes its best option in each state and step. If a sweep is *listing*, it also keeps a table that
changes only where another option is really better, and the other streams follow that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ZERO, Array, Rational
from smtmdp.solver.deadlines.stage import Payment, Stage, Stream

_CYCLE = 60  # steps, a multiple of the periods that chains commonly have


@dataclass(frozen=True, eq=False)
class Swept:
    """Per stream, bounds on its value in each start. The table plays `choices[i]` in the steps before `until[i]`."""

    low: list[Array]
    high: list[Array]
    choices: Array
    until: Array


class Sweeper:
    """Subclasses hold the values. Leaps may cost the `tolerance`, times the values' size if that is above 1."""

    def __init__(self, stage: Stage, streams: Sequence[Stream], tolerance: Rational) -> None:
        self.stage, self.streams, self.tolerance, self.listing = stage, streams, tolerance, len(streams) > 1
        self.table = stage.first_option[:-1].copy()
        self.changes: list[tuple[Array, Array]] = []  # options, and until when they are played
        self.leapt = (ZERO, ZERO)  # what leaps have added to the first stream, at least and at most
        self.leapt_steps = 0

    def add(self, stream: int, payment: Payment) -> None:
        raise NotImplementedError

    def advance(self, step: int, end: int, afresh: bool) -> bool:
        """From the values at one step to those at an earlier one. False if they have stopped changing."""
        raise NotImplementedError

    def growth(self, steps: int) -> tuple[Rational, Rational] | None:
        """Bounds on what the steps since the last call have added to the first stream in any state."""
        raise NotImplementedError

    def bounds(self, stream: int) -> tuple[Array, Array]:
        """On the values in the starts, without leaps and the constant."""
        raise NotImplementedError

    def sweep(self) -> Swept:
        deadlines = {payment.deadline for stream in self.streams for payment in stream.payments}
        for step, end in pairwise(sorted({0, *deadlines}, reverse=True)):
            for number, stream in enumerate(self.streams):
                for payment in stream.payments:
                    if payment.deadline == step:
                        self.add(number, payment)
            self._between(step, end)
        lows, highs = [], []
        for number, stream in enumerate(self.streams):
            (low, high), (least, most) = self.bounds(number), self.leapt
            lows.append(np.maximum(low + least + stream.constant, stream.least))
            highs.append(np.minimum(high + most + stream.constant, stream.most))
        nothing = np.zeros(0, dtype=np.int64)
        options, until = (np.concatenate(own) for own in zip((nothing, nothing), *self.changes, strict=True))
        order = np.argsort(until, kind="stable")
        return Swept(lows, highs, self.stage.choices[options[order]], until[order])

    def _between(self, top: int, end: int) -> None:
        """Once some steps add the same to all states, so do all later ones, and they are leapt over."""
        step = top
        while step > end:
            clock.tick(f"{step:,} steps to go")
            steps = min(_CYCLE * max((top - step) // (10 * _CYCLE), 1), step - end)
            if not self.advance(step, step - steps, step == top):
                return
            is_first, step = step == top, step - steps
            if self.listing or step - end < steps or step < len(self.stage.reach):
                continue
            growth, times = self.growth(steps), (step - end) // steps
            if growth is not None and not is_first:
                least, most = (times * own for own in growth)
                if most - least <= self.tolerance / 2 * max(least, -most, 1):
                    self.leapt = self.leapt[0] + least, self.leapt[1] + most
                    self.leapt_steps, step = self.leapt_steps + times * steps, step - times * steps
