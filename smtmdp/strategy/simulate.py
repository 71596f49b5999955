"""Runs of a strategy. They illustrate a result and decide nothing."""

import math
import random
from bisect import bisect
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, brief
from smtmdp.core.arena.arena import FREEZE
from smtmdp.core.arena.gains import earned, step_rewards
from smtmdp.core.arena.monitors import HOLDS
from smtmdp.core.model.transitions import mask_of, offsets
from smtmdp.core.query.query import Earnings, Query
from smtmdp.strategy.course import HANDOVER, Course
from smtmdp.strategy.play import PartPlayer, Player


class Step(NamedTuple):
    """A state of a run, and the action played there. The last state has none."""

    state: str
    action: str | None


@dataclass(frozen=True)
class Simulation:
    """Per `P` or `R` term, the `observed` frequency or mean reward, and the `proved` bound.

    `unfinished` runs were cut off before they were settled, and count as they stood, in `mean_steps` too.
    `run` is the first run.
    """

    runs: int
    observed: list[float]
    proved: list[Fraction]
    unfinished: int
    mean_steps: float = 0.0
    run: list[Step] = field(default_factory=list)

    def __repr__(self) -> str:
        runs = f"{self.runs} runs ({self.unfinished} cut off) of {self.mean_steps:.4g} steps on average"
        return f"<Simulation: {runs}, {self.observed}, proved [{', '.join(map(brief, self.proved))}]>"


class _Edge(NamedTuple):
    target: int
    choice: int
    is_step: bool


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

    def run(self, generator: random.Random, max_steps: int) -> tuple[list[int], int]:
        """The choices played, and the last node."""
        course, options, unsettled, draw = self.course, self.options, self.unsettled, generator.random
        prefix_end, counter = course.arena.size, -1 if course.counter is None else int(course.counter)
        stride, node, moves, steps = course.size if self.player.unrolled else 0, 0, 0, 0
        choices: list[int] = []
        while unsettled[node]:
            if steps == counter and node < prefix_end:
                node = int(course.entry[node])
                continue
            key = node + stride * moves if node < prefix_end else node
            if key not in options:
                options[key] = self._options(node, moves)
            bounds, edges = options[key]
            target, choice, is_step = edges[bisect(bounds, draw())]
            if is_step:
                if steps == max_steps:
                    break
                steps += 1
                choices.append(choice)
                if not steps & 0xFFFF:
                    clock.tick()
            node, moves = target, moves + 1
        self.ends[node] += 1
        self.played.update(choices)
        return choices, node

    def _options(self, node: int, moves: int) -> tuple[list[float], list[_Edge]]:
        course, arena = self.course, self.course.arena
        if self.player.unrolled and node < arena.size:
            clock.tick()
            shares = self.player.prefix_choices(node, moves)
            weighted = [
                (float(share * chance), _Edge(target, choice, arena.choice_origin[choice] != FREEZE))
                for choice, share in shares.items()
                for target, chance in arena.distribution(choice)
            ]
            if rest := 1 - sum(shares.values()):
                weighted.append((float(rest), _Edge(int(course.entry[node]), HANDOVER, False)))
        else:
            own = self.order[self.first[node] : self.first[node + 1]]
            edges = map(_Edge, course.target[own].tolist(), course.choice[own].tolist(), course.is_step[own].tolist())
            weighted = list(zip(course.probability[own].tolist(), edges, strict=True))
        return list(accumulate(weight for weight, _ in weighted[:-1])), [edge for _, edge in weighted]

    def total(self, term: int) -> float:
        """The sum of a term's outcomes over all runs."""
        course, arena, objective = self.course, self.course.arena, self.course.arena.objectives[term]
        ends, counts = np.array(list(self.ends)), np.array(list(self.ends.values()))
        status = arena.status[term, course.states[ends]]
        if isinstance(objective.path, Earnings):
            return self._earned(term, objective.path, ends[~course.unsettled[ends]])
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


def simulate(player: Player, query: Query, proved: list[Fraction], runs: int, seed: int, max_steps: int) -> Simulation:
    arena, generator = player.arena, random.Random(seed)
    runners = list(map(_Runner, player.parts))
    bounds = list(accumulate(float(own.part.weight) for own in player.parts[:-1]))
    steps, unfinished, first = 0, 0, []
    for number in range(runs):
        clock.tick(f"{number:,} runs")
        runner = runners[bisect(bounds, generator.random())]
        choices, end = runner.run(generator, max_steps)
        steps, unfinished = steps + len(choices), unfinished + runner.unsettled[end]
        if number == 0:
            name = arena.model.state_name
            first = [Step(name(arena.origin[arena.owner[choice]]), arena.action_name(choice)) for choice in choices]
            first.append(Step(name(arena.origin[runner.course.states[end]]), None))
    used = [runner for runner in runners if runner.ends]
    observed = [sum(runner.total(term) for runner in used) / runs for term in range(len(query.objectives))]
    return Simulation(runs, observed, proved, unfinished, steps / runs, first)
