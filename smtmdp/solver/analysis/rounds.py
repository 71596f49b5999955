"""Rounds: from home, one leg after another, each by a table of its own. Between rounds, a plan leads home."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smtmdp.base.rationals import Array


@dataclass(frozen=True, eq=False)
class Stretch:
    """What a leg plays in each state, and where it is `done`. With a `patience`, it gives up after so many steps.

    A leg that `dwells` is nowhere done. It lasts for just its patience, and then the round goes on.
    """

    choice: Array
    done: Array
    patience: int | None = None
    dwells: bool = False


@dataclass(frozen=True, eq=False)
class Rounds:
    """The legs of a round on a closed set of frozen `states`. Where all from some leg on are done, it is at home."""

    states: Array
    legs: tuple[Stretch, ...]

    @cached_property
    def upcoming(self) -> Array:
        """Per leg and state, the first leg from that one on which is not done there, or else the number of legs."""
        upcoming = np.full((len(self.legs) + 1, len(self.states)), len(self.legs))
        for number in reversed(range(len(self.legs))):
            upcoming[number] = np.where(self.legs[number].done, upcoming[number + 1], number)
        return upcoming

    def playing(self, legs: Array, states: Array) -> Array:
        """The leg that plays when it is the turn of another. After the last one, the next round begins."""
        turn = self.upcoming[legs, states]
        turn = np.where(turn < len(self.legs), turn, self.upcoming[0, states])
        return np.where(turn < len(self.legs), turn, 0)

    def choices(self, legs: Array, states: Array) -> Array:
        return np.array([leg.choice for leg in self.legs])[legs, states]

    def within(self, states: Array) -> "Rounds":
        return replace(self, states=self.states & states)
