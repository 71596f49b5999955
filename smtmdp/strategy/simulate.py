"""Runs of a strategy. They illustrate a result and decide nothing."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, brief, exact
from smtmdp.core.arena.monitors import HOLDS
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis.graphs import reachable
from smtmdp.strategy.play import START, TAIL, Player, Position


@dataclass(frozen=True)
class Simulation:
    """Per `P` term, the `observed` frequency of its path and the `proved` bound.

    `unfinished` runs were cut off while the outcome could still change, and count as they stood.
    """

    runs: int
    observed: list[float]
    proved: list[Fraction]
    unfinished: int

    def __repr__(self) -> str:
        proved = ", ".join(brief(exact(bound)) for bound in self.proved)
        return f"<Simulation: {self.runs} runs ({self.unfinished} cut off), {self.observed}, proved [{proved}]>"


def simulate(player: Player, query: Query, runs: int, seed: int, max_steps: int) -> tuple[list[float], int]:
    arena, generator = player.arena, random.Random(seed)
    undecided = _undecided(player).tolist()
    outcomes: dict[Position, tuple[list[Position], list[float]]] = {}
    ends, unfinished = [], 0
    for run in range(runs):
        if not run % 256:
            clock.tick(f"{run:,} runs")
        position = START
        for steps in range(max_steps + 1):
            if not undecided[position.phase == TAIL][position.state]:
                break
            if steps == max_steps:
                unfinished += 1
                break
            if position not in outcomes:
                options = [
                    (branch.following[t], float(branch.probability * p * chance))
                    for branch in player.branches(position)
                    for choice, p in branch.choices.items()
                    for t, chance in arena.model.transitions.distribution(choice)
                ]
                outcomes[position] = [to for to, _ in options], list(accumulate(weight for _, weight in options))
            following, weights = outcomes[position]
            position = generator.choices(following, cum_weights=weights)[0]
        ends.append(position.state)
    held = arena.status[:, ends] == HOLDS
    return [
        float((row != (o.avoids != o.complemented)).mean()) for row, o in zip(held, query.objectives, strict=True)
    ], unfinished


def _undecided(player: Player) -> Array:
    """For the prefix and for the tail: the states from which the strategy may still change a monitor."""
    arena, witness = player.arena, player.witness
    masks = []
    for choices in (witness.choices, np.concatenate([part.tail.choices for part in witness.parts])):
        edges = arena.edges(choices)
        sources, targets = arena.source[edges], arena.successor[edges]
        changing = (arena.status[:, sources] != arena.status[:, targets]).any(axis=0)
        masks.append(reachable(arena.size, targets, sources, np.unique(sources[changing])))
    return np.array(masks)
