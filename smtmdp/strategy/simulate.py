"""Runs of a strategy. They illustrate a result and decide nothing."""

import math
import random
from bisect import bisect
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, brief
from smtmdp.core.arena.arena import FREEZE, Arena
from smtmdp.core.arena.gains import earned, step_rewards
from smtmdp.core.arena.monitors import HOLDS
from smtmdp.core.model.transitions import mask_of, offsets
from smtmdp.core.query.query import Earnings, Query
from smtmdp.strategy.course import HANDOVER, Course
from smtmdp.strategy.duties import duties_of
from smtmdp.strategy.openings import OpeningRuns
from smtmdp.strategy.play import PartPlayer, Player
from smtmdp.strategy.rounds import LongRun

_SHOWN = 100  # steps of the first run, in the part where it stays for ever
_FOLLOWED, _LONG_RUNS = 200, 500  # settled runs that are followed into such a part, and parts


class Step(NamedTuple):
    """A state of a run, and the action played there. The last state has none."""

    state: str
    action: str | None


@dataclass(frozen=True)
class Simulation:
    """Per `P` or `R` term, the `observed` frequency or mean reward, and the `proved` bound.

    `unfinished` runs were cut off before they were settled, and count as they stood, in `mean_steps` too.
    `run` is the first run. If the query has averages or recurrent conditions, runs go on for `later_steps` steps. In
    those, each condition is `met` so many times on average, and all are served in so many `rounds`.
    `spread` then has an entry per term: for an average, the least and the greatest that a run had.
    """

    runs: int
    observed: list[float]
    proved: list[Fraction]
    unfinished: int
    mean_steps: float = 0.0
    run: list[Step] = field(default_factory=list)
    later_steps: int = 0
    met: dict[str, float] = field(default_factory=dict)
    rounds: float = 0.0
    spread: list[tuple[float, float] | None] = field(default_factory=list)

    def __repr__(self) -> str:
        runs = f"{self.runs} runs ({self.unfinished} cut off) of {self.mean_steps:.4g} steps on average"
        return f"<Simulation: {runs}, {self.observed}, proved [{', '.join(map(brief, self.proved))}]>"


class _Edge(NamedTuple):
    target: int
    choice: int
    is_step: bool
    late: int


class _Place(NamedTuple):
    """Where a run stands, after so many `steps` of the model and `moves` of the course."""

    node: int = 0
    steps: int = 0
    moves: int = 0
    waited: int = 0  # in a timed leg


class _Runner:
    """Runs of one part. `ends` counts where they ended, and `played` the arena's choices."""

    def __init__(self, player: PartPlayer) -> None:
        self.player, self.course = player, Course(player.arena, player.part)
        self.unsettled = self.course.unsettled.tolist()
        self.order = np.argsort(self.course.source, kind="stable")
        self.first = offsets(np.bincount(self.course.source, minlength=self.course.size))
        self.options: dict[int, tuple[list[float], list[_Edge]]] = {}  # by node, and by step where that matters
        self.ends: Counter[int] = Counter()
        self.played: Counter[int] = Counter()
        self.opened: OpeningRuns | None = None
        self.runs = self.unfinished = 0

    def open(self, runs: int, seed: str, max_steps: int) -> None:
        """Play the opening, if there is one, for as many runs as there can be."""
        if self.player.opening is not None:
            generator = np.random.default_rng(random.Random(seed).getrandbits(64))
            self.opened = OpeningRuns(self.player.opening, runs, generator, max_steps)

    def run(self, generator: random.Random, max_steps: int) -> tuple[list[int], _Place]:
        """The choices played until the run is settled, and where it is then. Only the first lists its opening's."""
        start, number, opened = _Place(), self.runs, self.opened
        if opened is not None:
            start = _Place(int(opened.states[number]), int(opened.steps[number]))
        choices, end = self._go(start, self.unsettled, generator, max_steps)
        self.ends[end.node] += 1
        self.played.update(choices)
        self.runs += 1
        self.unfinished += self.unsettled[end.node] or bool(opened and opened.cut_off[number])
        return (opened.first + choices if opened and not number else choices), end

    def go_on(self, place: _Place, generator: random.Random, max_steps: int) -> tuple[list[int], _Place]:
        """The same, from there into the part where the run stays for ever."""
        return self._go(place, self.passing, generator, max_steps)

    @cached_property
    def passing(self) -> list[bool]:
        return (self.course.bottom < 0).tolist()

    def _go(
        self, place: _Place, going: list[bool], generator: random.Random, max_steps: int
    ) -> tuple[list[int], _Place]:
        course, options, draw = self.course, self.options, generator.random
        prefix_end, counter = (
            course.arena.size,
            -1 if course.counter is None else course.arena.horizon + int(course.counter),
        )
        stride, (node, steps, moves, waited) = course.size if self.player.unrolled else 0, place
        choices: list[int] = []
        while going[node]:
            if steps == counter and node < prefix_end:
                node = int(course.entry[node])
                continue
            key = node + stride * moves if node < prefix_end else node
            if key not in options:
                options[key] = self._options(node, moves)
            bounds, edges = options[key]
            target, choice, is_step, late = edges[bisect(bounds, draw())]
            if is_step:
                if steps == max_steps:
                    break
                steps += 1
                choices.append(choice)
                if not steps & 0xFFFF:
                    clock.tick()
            waited = 0 if late == target else waited + 1
            if waited and waited == course.patience[node]:
                target, waited = late, 0
            node, moves = target, moves + 1
        return choices, _Place(node, steps, moves, waited)

    def _options(self, node: int, moves: int) -> tuple[list[float], list[_Edge]]:
        course, arena = self.course, self.course.arena
        if self.player.unrolled and node < arena.size:
            clock.tick()
            shares = self.player.prefix_choices(node, moves)
            weighted = [
                (float(share * chance), _Edge(target, choice, arena.choice_origin[choice] != FREEZE, target))
                for choice, share in shares.items()
                for target, chance in arena.distribution(choice)
            ]
            if rest := 1 - sum(shares.values()):
                entry = int(course.entry[node])
                weighted.append((float(rest), _Edge(entry, HANDOVER, False, entry)))
        else:
            own = self.order[self.first[node] : self.first[node + 1]]
            fields = course.target, course.choice, course.is_step, course.late
            edges = map(_Edge, *(column[own].tolist() for column in fields))
            weighted = list(zip(course.probability[own].tolist(), edges, strict=True))
        return list(accumulate(weight for weight, _ in weighted[:-1])), [edge for _, edge in weighted]

    def total(self, term: int) -> float:
        """The sum of a term's outcomes over all runs."""
        course, arena, objective = self.course, self.course.arena, self.course.arena.objectives[term]
        ends, counts = np.array(list(self.ends)), np.array(list(self.ends.values()))
        status = arena.status[term, course.states[ends]]
        if objective.is_average:  # It has not begun yet.
            return 0.0
        early = 0.0
        if self.opened is not None:
            payoffs = self.opened.payoffs[term, : self.runs] + float(arena.start[term])
            early = float(objective.orient(payoffs).sum())
        if term in arena.deadlines:
            return early
        if isinstance(objective.path, Earnings):
            return early + self._earned(term, objective.path, ends[~course.unsettled[ends]])
        if not objective.is_recurrent:
            return float(counts @ ((status == HOLDS) != objective.path.negated))
        inside, top = course.bottom >= 0, np.full(course.size + 1, 1)  # A run that was cut off has not got its way.
        top[course.bottom[inside]] = 0
        np.maximum.at(top, course.bottom[inside], arena.levels[term][course.states[inside]])
        return float(counts @ ((top[course.bottom[ends]] % 2 == 0) != objective.complemented))

    def _earned(self, term: int, earnings: Earnings, settled: Array) -> float:
        course, arena = self.course, self.course.arena
        status = arena.status[term]
        gains = earned(step_rewards(arena.model, earnings), earnings, status[arena.owner], arena.choice_origin)
        earning = mask_of(course.source[course.is_step & (gains.entry[course.choice] > 0)], course.size)
        endless = np.isin(course.bottom[settled], course.bottom[earning & (course.bottom >= 0)])
        if endless.any() or (earnings.until is not None and (status[course.states[settled]] >= 0).any()):
            return math.inf
        return float(sum(gains.table[gains.entry[choice]] * count for choice, count in self.played.items()))


class _Future:
    """What comes after the runs are settled. Those that stay in the same part for ever share one long run."""

    def __init__(self, query: Query, arena: Arena, seed: int, max_steps: int) -> None:
        self.arena, self.seed, self.max_steps = arena, seed, max_steps
        self.duties, self.generator = duties_of(query, arena.model), random.Random(f"{seed} later")
        self.is_wanted, self.followed = bool(self.duties or arena.averages), 0
        self.runs: dict[tuple[_Runner, int], LongRun] = {}
        self.weights: Counter[LongRun] = Counter()

    def add(self, runner: _Runner, end: _Place) -> tuple[list[int], LongRun | None]:
        """The choices that lead on to the part, and its long run."""
        choices: list[int] = []
        if runner.passing[end.node] and not runner.unsettled[end.node] and self.followed < _FOLLOWED:
            self.followed += 1
            choices, end = runner.go_on(end, self.generator, self.max_steps)
        key = runner, int(runner.course.bottom[end.node])
        if runner.passing[end.node] or (key not in self.runs and len(self.runs) == _LONG_RUNS):
            return choices, None
        if key not in self.runs:
            self.runs[key] = LongRun(runner.course, self.duties, end.node, self.seed)
        self.weights[self.runs[key]] += 1
        return choices, self.runs[key]

    @property
    def is_eventful(self) -> bool:
        return bool(self.weights) and (bool(self.arena.averages) or any(run.has_rounds for run in self.weights))

    def mean(self, count: Callable[[LongRun], float]) -> float:
        return sum(weight * count(run) for run, weight in self.weights.items()) / max(self.weights.total(), 1)

    def finish(self, simulation: Simulation) -> Simulation:
        for run in self.weights:
            run.advance(self.max_steps - run.steps)
        observed, arena = list(simulation.observed), self.arena
        spread: list[tuple[float, float] | None] = [None] * len(observed)
        for term in arena.averages:
            rates = arena.objectives[term].orient(arena.rates[:, term]).astype(float)[arena.gain]
            means = {run: float(rates[run.choices] @ run.taken) / self.max_steps for run in self.weights}
            observed[term], spread[term] = self.mean(means.__getitem__), (min(means.values()), max(means.values()))
        met = {duty.text: self.mean(partial(_times_met, number)) for number, duty in enumerate(self.duties)}
        rounds = self.mean(lambda run: run.rounds)
        return replace(simulation, observed=observed, later_steps=self.max_steps, met=met, rounds=rounds, spread=spread)


def _times_met(duty: int, run: LongRun) -> int:
    return run.times_met(duty)


def simulate(player: Player, query: Query, proved: list[Fraction], runs: int, seed: int, max_steps: int) -> Simulation:
    arena, generator = player.arena, random.Random(seed)
    runners, future = list(map(_Runner, player.parts)), _Future(query, arena, seed, max_steps)
    bounds = list(accumulate(float(own.part.weight) for own in player.parts[:-1]))
    for number, runner in enumerate(runners):
        runner.open(runs, f"{seed} {number}", max_steps)
    steps, first = 0, []
    for number in range(runs):
        clock.tick(f"{number:,} runs")
        runner = runners[bisect(bounds, generator.random())]
        choices, end = runner.run(generator, max_steps)
        steps += end.steps
        onward, long_run = future.add(runner, end) if future.is_wanted else ([], None)
        if number == 0:
            last = int(arena.origin[runner.course.states[end.node]])
            if long_run and future.is_eventful:
                choices += onward + long_run.advance(min(_SHOWN, max_steps)).tolist()
                last = long_run.state
            name = arena.model.state_name
            first = [Step(name(arena.origin[arena.owner[choice]]), arena.action_name(choice)) for choice in choices]
            first.append(Step(name(last), None))
    used = [runner for runner in runners if runner.ends]
    observed = [sum(runner.total(term) for runner in used) / runs for term in range(len(query.objectives))]
    simulation = Simulation(runs, observed, proved, sum(runner.unfinished for runner in used), steps / runs, first)
    return future.finish(simulation) if future.is_eventful else simulation
