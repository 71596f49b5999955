"""Long runs in the part where a strategy stays for ever. They illustrate a result and decide nothing.

A *round* leaves the first duty, serves all others that can be met there, and returns. If it could end with any, a
patrol that lingers at both ends of its way would make a round each way.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Witness
from smtmdp.core.model.transitions import offsets
from smtmdp.solver.analysis.kernels import Kernel
from smtmdp.strategy.course import Course
from smtmdp.strategy.duties import Duty

_NODE, _WAITED, _MET, _ROUNDS, _STEPS, _ROUNDS_ENDED = range(6)  # what a run remembers; the last is a step
_CHUNK = 2**18  # steps between two looks at the clock
_ENOUGH, _MOST_STEPS = 400, 4_000_000  # rounds and steps, for an estimate
_ROUTINE = 10_000  # steps
_COMPONENTS = 12  # that an estimate visits


@Kernel
def _walk(
    first: Any,
    bound: Any,
    target: Any,
    late: Any,
    patience: Any,
    meets: Any,
    duties: int,
    draws: Any,
    run: Any,
    trail: Any,
) -> int:
    """Take a step for each draw, and note its edge in `trail`."""
    node, waited, met = run[_NODE], run[_WAITED], run[_MET]
    for step in range(len(draws)):
        edge = first[node]
        while edge + 1 < first[node + 1] and bound[edge] <= draws[step]:
            edge += 1
        trail[step] = edge
        waited = waited + 1 if late[edge] != target[edge] else 0
        if waited == patience[node]:
            node, waited = late[edge], 0
        else:
            node = target[edge]
        met |= meets[node]
        if met == duties and meets[node] & 1:
            met = 0
            run[_ROUNDS] += 1
            run[_ROUNDS_ENDED] = run[_STEPS] + step + 1
    run[_NODE], run[_WAITED], run[_MET] = node, waited, met
    run[_STEPS] += len(draws)
    return 0


class LongRun:
    """A run from a node of a bottom component. Its own nodes and edges are numbered within that."""

    def __init__(self, course: Course, duties: Sequence[Duty], node: int, seed: int = 0) -> None:
        nodes, edges = course.component(node)
        source = np.searchsorted(nodes, course.source[edges])
        first, total = offsets(np.bincount(source)), np.cumsum(course.probability[edges])
        bound = total - np.append(0, total)[first[source]]
        self.states = course.arena.origin[course.states[nodes]]
        self.met = [duty.met_in(self.states) for duty in duties]
        stations = [met for met in self.met if met.any() and not met.all()]
        self.has_rounds = bool(stations)
        stations += [~met for met in stations[:1]]
        meets = sum((met.astype(np.int64) << bit for bit, met in enumerate(stations)), np.zeros_like(nodes))
        targets = (np.searchsorted(nodes, own[edges]) for own in (course.target, course.late))
        self.patience = course.patience[nodes]
        self._graph = (first, bound, *targets, self.patience, meets, 2 ** len(stations) - 1)
        self._source, self._generator = source, np.random.default_rng([seed % 2**64, node])
        self._run = np.array([np.searchsorted(nodes, node), 0, 0, 0, 0, 0], dtype=np.int64)
        self.choices, self.taken = course.choice[edges], np.zeros(len(edges), dtype=np.int64)  # per edge

    @property
    def steps(self) -> int:
        return int(self._run[_STEPS])

    @property
    def rounds(self) -> int:
        return int(self._run[_ROUNDS])

    @property
    def state(self) -> int:
        """The model's state in which the run stands."""
        return int(self.states[self._run[_NODE]])

    def advance(self, steps: int) -> Array:
        """Go on, and give the last of the arena's choices that were played."""
        trail = np.zeros(0, dtype=np.int64)
        for done in range(0, steps, _CHUNK):
            clock.tick()
            draws = self._generator.random(min(_CHUNK, steps - done))
            trail = np.zeros(len(draws), dtype=np.int64)
            _walk(5 * len(draws), *self._graph, draws, self._run, trail)
            self.taken += np.bincount(trail, minlength=len(self.taken))
        return self.choices[trail]

    def times_met(self, duty: int) -> int:
        """The steps that were taken from a state that meets it."""
        return int(self.taken[self.met[duty][self._source]].sum())

    def round_steps(self) -> float:
        """The first round may have begun half way, so it does not count."""
        while not self.rounds and self.steps < _MOST_STEPS:
            self.advance(max(self.steps, 200))
        rounds, ended = self.rounds, int(self._run[_ROUNDS_ENDED])
        while self.rounds < rounds + _ENOUGH and self.steps < _MOST_STEPS:
            self.advance(self.steps)
        if self.rounds > rounds:
            return (int(self._run[_ROUNDS_ENDED]) - ended) / (self.rounds - rounds)
        longest = int(self.patience.max())  # A leg that outlasts the run is most of the round.
        return float(longest) if longest > _MOST_STEPS / 4 else math.inf


def _long_runs(arena: Arena, witness: Witness, duties: Sequence[Duty]) -> Iterator[LongRun]:
    for part in witness.parts:
        course = Course(arena, part)
        recurring = np.flatnonzero(course.reached & (course.bottom >= 0))
        _, position, sizes = np.unique(course.bottom[recurring], return_index=True, return_counts=True)
        for largest in np.argsort(-sizes, kind="stable")[:_COMPONENTS]:
            yield LongRun(course, duties, int(recurring[position[largest]]))


def round_lengths(arena: Arena, witness: Witness, duties: Sequence[Duty]) -> list[float]:
    """The mean steps of a round, in each part that has rounds."""
    runs = _long_runs(arena, witness, duties) if duties else ()
    return [run.round_steps() for run in runs if run.has_rounds]


def routine(arena: Arena, witness: Witness) -> Array:
    """The arena's choices that a strategy usually plays in the long run, unlike those for an emergency."""
    return np.unique(np.concatenate([run.advance(_ROUTINE) for run in _long_runs(arena, witness, ())]))
