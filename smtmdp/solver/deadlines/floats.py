"""Sweeps in floating point, with a bound on their error."""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.solver.analysis.kernels import Kernel
from smtmdp.solver.deadlines.stage import Payment, Stage, Stream
from smtmdp.solver.deadlines.sweeping import Sweeper

_SHORT_SUM, EXPECTED, WORST, BEST = range(4)  # what an option is worth, of its successors' values
_STEP, _FIRST, _LAST, _LISTED = range(4)  # the cells of a kernel's `progress`
_SHORT = 16  # With a longer sum, all carry their rounding errors along, so that these do not grow with its length.
_NEGLIGIBLE, _LOWEST = 1e-280, -1e300  # Subnormal numbers are slow.
_CALL = 100_000_000  # edges per call, between looks at the clock


@Kernel
def _sweep(
    first_option: Array,
    first_edge: Array,
    successor: Array,
    probability: Array,
    reach: Array,
    first_predecessor: Array,
    last_predecessor: Array,
    wages: Array,
    values: Array,
    fresh: Array,
    table: Array,
    listed: Array,
    until: Array,
    progress: Array,
    end: int,
    worth: int,
    slack: float,
) -> int:
    """Stream i has the i-th stretch of `wages`, `values` and `fresh`. Only states from _FIRST to _LAST can change."""
    size, options = len(table), len(first_edge) - 1
    streams, paid = len(values) // size, len(wages) > 0
    step, first, last, count, work = progress[_STEP], progress[_FIRST], progress[_LAST], 0, 0
    while step > end and first < last and work < _CALL and (streams == 1 or count + size <= len(listed)):
        step -= 1
        last = min(last, reach[min(step, len(reach) - 1)])
        is_plain = streams == 1 and worth == _SHORT_SUM  # The same as the next loop does, in a third of the time.
        option = first_option[min(first, last)]
        edge = first_edge[option]
        for state in range(first, last if is_plain else 0):
            best, stop = _LOWEST, first_option[state + 1]
            while option < stop:
                total = wages[option] if paid else 0.0
                option += 1
                edges = first_edge[option]
                while edge < edges:
                    total += probability[edge] * values[successor[edge]]
                    edge += 1
                best = max(best, total)
            fresh[state] = best if _NEGLIGIBLE < abs(best) < -_LOWEST else 0.0
        for state in range(first, 0 if is_plain else last):
            begin, stop = first_option[state], first_option[state + 1]
            for stream in range(streams):
                base, best, kept, chosen = stream * size, 0.0, 0.0, begin
                for option in range(begin, stop):
                    edge, edges = first_edge[option], first_edge[option + 1]
                    total = wages[stream * options + option] if paid else 0.0
                    if worth >= WORST:
                        total = values[base + successor[edge]]
                        for other in range(edge + 1, edges):
                            value = values[base + successor[other]]
                            total = min(total, value) if worth == WORST else max(total, value)
                    elif worth == _SHORT_SUM:
                        for other in range(edge, edges):
                            total += probability[other] * values[base + successor[other]]
                    else:
                        lost = 0.0
                        for other in range(edge, edges):
                            value = probability[other] * values[base + successor[other]] - lost
                            lost = ((total + value) - total) - value
                            total += value
                    if option == begin or total > best:
                        best, chosen = total, option
                    if option == table[state]:
                        kept = total
                fresh[base + state] = best if abs(best) > _NEGLIGIBLE else 0.0
                if stream == 0 and streams > 1 and begin < stop:
                    if best - kept > slack + 1e-15 * abs(best):
                        table[state], listed[count], until[count] = chosen, chosen, step + 1
                        count += 1
                    begin, stop = table[state], table[state] + 1
        work += first_edge[first_option[max(first, last)]] - first_edge[first_option[first]]
        lowest, highest = size, -1
        for stream in range(streams):
            base = stream * size
            begin, stop = base + first, base + last
            while begin < stop and values[begin] == fresh[begin]:
                begin += 1
            while begin < stop and values[stop - 1] == fresh[stop - 1]:
                stop -= 1
            for place in range(begin, stop):
                values[place] = fresh[place]
            if begin < stop:
                lowest, highest = min(lowest, begin - base), max(highest, stop - 1 - base)
        first = first_predecessor[lowest] if highest >= 0 else 0
        last = last_predecessor[highest] if highest >= 0 else 0
    progress[_STEP], progress[_FIRST], progress[_LAST], progress[_LISTED] = step, first, last, count
    return 0


class Floats(Sweeper):
    """It raises OverflowError where floats end. Unless an option is worth what is EXPECTED, nothing is rounded."""

    def __init__(self, stage: Stage, streams: Sequence[Stream], tolerance: Rational, worth: int = EXPECTED) -> None:
        super().__init__(stage, streams, tolerance)
        if any(stream.magnitude > 1e280 for stream in streams):
            raise OverflowError
        self.probability = stage.arena.table.astype(float)[stage.entry]
        narrow = np.int32 if len(stage.arena.successor) < 2**31 else np.int64
        self.graph = [own.astype(narrow) for own in (stage.first_option, stage.first_edge, stage.successor)]
        paid = any(payment.is_wage for stream in streams for payment in stream.payments)
        self.wages = np.zeros((len(streams), len(stage.choices) if paid else 0))
        self.values, self.fresh = np.zeros((2, len(streams), stage.size))
        self.listed, self.until = np.zeros((2, stage.size + 2**16 if self.listing else 0), dtype=np.int64)
        self.progress, self.earlier = np.zeros(4, dtype=np.int64), np.zeros(0)
        degree = int(np.diff(stage.first_edge).max())
        self.worth = _SHORT_SUM if worth == EXPECTED and degree <= _SHORT else worth
        roundings = (degree if degree <= _SHORT else 3) + 2 * len(streams[0].payments) + 1
        self.slip = mpq(roundings, 2**53) if worth == EXPECTED else mpq(0)  # per step, as a share of the values

    def add(self, stream: int, payment: Payment) -> None:
        (self.wages if payment.is_wage else self.values)[stream] += payment.table.astype(float)[payment.entry]

    def advance(self, step: int, end: int, afresh: bool) -> bool:
        stage, progress = self.stage, self.progress
        progress[_STEP] = step
        if afresh:
            progress[_FIRST], progress[_LAST] = 0, stage.size
        graph = (*self.graph, self.probability, stage.reach)
        numbers = (own.ravel() for own in (self.wages, self.values, self.fresh))
        arrays = (*graph, *stage.predecessors, *numbers, self.table, self.listed, self.until, progress)
        slack = float(self.tolerance) / (8 * stage.arena.horizon)
        while progress[_STEP] > end and progress[_FIRST] < progress[_LAST]:
            clock.tick()
            _sweep(len(stage.successor) * int(progress[_STEP]), *arrays, end, self.worth, slack)
            if self.listing:
                self.changes.append((self.listed[: progress[_LISTED]].copy(), self.until[: progress[_LISTED]].copy()))
        return bool(progress[_FIRST] < progress[_LAST])

    def growth(self, steps: int) -> tuple[Rational, Rational] | None:
        reached = slice(self.stage.reach[-1])
        earlier, self.earlier = self.earlier, self.values[0, reached][self.stage.moving[reached]]
        if not len(earlier):
            return None
        added, stream = self.earlier - earlier, self.streams[0]
        wages = mpq(float(np.abs(self.wages[0]).max(initial=0)))
        size = mpq(float(np.abs(self.earlier).max())) + 2 * steps * wages
        error = self.slip * (steps + 1) * min(size, stream.magnitude) * 2
        return mpq(float(added.min())) - error, mpq(float(added.max())) + error

    def bounds(self, stream: int) -> tuple[Array, Array]:
        """Without differences of sign, errors are relative."""
        own, arena = self.streams[stream], self.stage.arena
        values = vector(map(mpq, self.values[stream, : arena.starts].tolist()))
        size = np.abs(values) + max(map(abs, self.leapt)) if own.has_one_sign else own.magnitude
        size += mpq(_NEGLIGIBLE * 1e17) * (own.magnitude + 1)
        error = self.slip * (arena.horizon - self.leapt_steps + 1) * size
        return values - error, values + error
