"""A strategy that is driven step by step."""

import math
import random
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from smtmdp.base.errors import InputError, shorten, suggest
from smtmdp.base.rationals import Rational, fraction
from smtmdp.strategy.play import START, Player, Position


class Controller:
    """Call `step` or `act` with each state of a run, the initial one first, and `reset` before the next run.

    A state is its name, or a dict with the values of the model's variables. The controller updates its memory by
    itself, tossing its own coins where the strategy hands over at random.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/gameshow.json")
    >>> query = 'multi(A [ parity ], P>=1/2 [ F "bike" ], P>=5/6 [ F "board" ])'
    >>> controller = smtmdp.solve(model, query).strategy.controller()
    >>> [controller.act(state) for state in ("start", "second", "second")]
    ['pair2', 'red', 'green']
    >>> controller.reset("second")
    >>> controller.step("second")
    {'red': Fraction(1, 1)}
    """

    def __init__(self, player: Player, seed: int | None = None) -> None:
        self._player, self._model, self._random = player, player.arena.model, random.Random(seed)
        self.reset()

    def reset(self, state: object = None) -> None:
        """Start a new run, in the initial state or else in `state`, which is then the first to give to `step`.

        From another state the sure objective holds as on a run that has come there, but the proved bounds do not
        apply. `InputError` says if the strategy is not defined there.
        """
        number = self._model.initial if state is None else self._find(state)
        self._expected: dict[int, Position] = {number: START if number == self._model.initial else self._entry(number)}

    def step(self, state: object) -> dict[str, Fraction]:
        """The distribution from which to draw the action in this state. `InputError` says if it cannot come next."""
        model, number = self._model, self._find(state)
        if number not in self._expected:
            possible = ", ".join(f'"{model.state_name(s)}"' for s in list(self._expected)[:10])
            raise InputError(
                f'the state "{model.state_name(number)}" cannot come next under this strategy; expected one of '
                f"{possible}, or reset(state) to go on from there"
            )
        branches = self._player.branches(self._expected[number])
        branch = branches[self._draw([branch.probability for branch in branches])]
        self._expected = dict(branch.following)
        return {model.action_name(choice): fraction(probability) for choice, probability in branch.choices.items()}

    def act(self, state: object) -> str:
        """Like `step`, but draw the action too."""
        distribution = self.step(state)
        return list(distribution)[self._draw(list(distribution.values()))]

    def _entry(self, number: int) -> Position:
        """Of the histories that lead to a state, take one that leaves most terms open, and then the shortest."""
        player, arena = self._player, self._player.arena
        copies = np.flatnonzero(arena.origin == number).tolist()
        for state in sorted(copies, key=lambda state: int((arena.status[:, state] < 0).sum())):
            entries = [player.entry(part, state) for part in range(len(player.parts))]
            defined = [entry for entry in entries if entry is not None]
            if defined:
                weights = [player.witness.parts[entry.part].weight for entry in defined]
                return defined[self._draw([weight / sum(weights) for weight in weights])]
        raise InputError(f'the strategy is not defined in the state "{self._model.state_name(number)}"')

    def _find(self, state: object) -> int:
        if not isinstance(state, Mapping):
            return self._model.find_state(state)
        variables = self._model.variables
        if not variables:
            raise InputError("the model has no variables, so give a state by its name")
        for name in state:
            if name not in variables:
                near = suggest(str(name), variables, "variables")
                raise InputError(f'there is no variable "{shorten(name)}"; {near}')
        if missing := [name for name in variables if name not in state]:
            raise InputError(f"the state gives no value for {shorten(', '.join(missing))}")
        try:
            found = self._by_values.get(tuple(state[name] for name in variables), [])
        except TypeError:
            found = []
        if len(found) > 1:
            found = [number for number in found if number in self._expected] or found
        if len(found) != 1:
            count = "several states have" if found else "no state has"
            raise InputError(f"{count} the values {shorten(dict(state), 200)}")
        return found[0]

    @cached_property
    def _by_values(self) -> dict[tuple[Any, ...], list[int]]:
        states: dict[tuple[Any, ...], list[int]] = {}
        for number, values in enumerate(zip(*(c.tolist() for c in self._model.variables.values()), strict=True)):
            states.setdefault(values, []).append(number)
        return states

    def _draw(self, probabilities: Sequence[Rational]) -> int:
        """An index, with exactly these probabilities."""
        scale = math.lcm(*(int(probability.denominator) for probability in probabilities))
        point = self._random.randrange(scale)
        for index, probability in enumerate(probabilities[:-1]):
            point -= int(probability * scale)
            if point < 0:
                return index
        return len(probabilities) - 1
