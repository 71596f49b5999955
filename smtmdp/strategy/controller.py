"""A strategy that is driven step by step."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction

from smtmdp.base.errors import InputError
from smtmdp.base.rationals import Rational, fraction
from smtmdp.strategy.play import START, Player, Position


class Controller:
    """Call `step` with each state of a run, the initial one first, and `reset` before the next run.

    The controller updates its memory by itself, tossing its own coins where the strategy hands over at random.
    """

    def __init__(self, player: Player, seed: int | None = None) -> None:
        self._player, self._random = player, random.Random(seed)
        self.reset()

    def reset(self) -> None:
        self._expected: dict[int, Position] = {self._player.arena.model.initial: START}

    def step(self, state: object) -> dict[str, Fraction]:
        """The distribution from which to draw the action in this state."""
        arena = self._player.arena
        number = arena.model.find_state(state)
        if number not in self._expected:
            possible = ", ".join(f'"{arena.model.state_name(s)}"' for s in list(self._expected)[:10])
            raise InputError(f'the state "{state}" cannot come next under this strategy; expected one of {possible}')
        branches = self._player.branches(self._expected[number])
        branch = branches[self._draw([branch.probability for branch in branches])]
        self._expected = dict(branch.following)
        return {
            arena.model.action_name(choice): fraction(probability) for choice, probability in branch.choices.items()
        }

    def act(self, state: object) -> str:
        """Like `step`, but draw the action too."""
        distribution = self.step(state)
        return list(distribution)[self._draw(list(distribution.values()))]

    def _draw(self, probabilities: Sequence[Rational]) -> int:
        """An index, with exactly these probabilities."""
        scale = math.lcm(*(int(probability.denominator) for probability in probabilities))
        point = self._random.randrange(scale)
        for index, probability in enumerate(probabilities[:-1]):
            point -= int(probability * scale)
            if point < 0:
                return index
        return len(probabilities) - 1
