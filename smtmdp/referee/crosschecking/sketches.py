"""The shape of a model, and dressing it in the labels and rewards that a query names."""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

Document = dict[str, Any]  # a model in our JSON
Row = Iterable[tuple[int, Fraction | int]]  # successors with weights, which need not sum to 1

_CHANCES = [Fraction(n, 12) for n in (2, 3, 4, 6, 8, 9, 10)]
_REWARDS = [Fraction(n, 2) for n in (0, 0, 1, 2, 2, 4, 6, 10)]


class Label(NamedTuple):
    """A label is on a few special states, or else `inverted`: on all but those, as it should be before `U`."""

    name: str
    inverted: bool = False


@dataclass(frozen=True)
class Needs:
    """What a query needs of a model. The first of the `labels` marks the goal. Rewards are `signed` if they may be
    negative. The `topic` is "reach", "cost", "bounded" or "long-run"."""

    labels: Sequence[Label] = ()
    rewards: Sequence[str] = ()
    signed: bool = False
    topic: str = "reach"
    priorities: bool = False
    steps: int | None = None  # a step bound that the query spells out


class _Action(NamedTuple):
    row: dict[int, Fraction]
    reward: Fraction | int | None  # None leaves it to chance


class Sketch:
    """A model under construction. It has a `start`, a `goal`, and a `pit` for the runs that fail.

    Where rewards add up, the pit is mostly a costly detour to the goal. So one shape serves both `P` and `R`.
    `steps` is the query's step bound. A family may change one that the query leaves free.
    """

    def __init__(self, generator: random.Random, needs: Needs) -> None:
        self.random, self.needs = generator, needs
        self.actions: list[list[_Action]] = []
        self.start, self.goal, self.pit = self.states(3)
        self.targets = {self.goal}
        self.steps = generator.choice([0, 1, 1, 2, 2, 3, 3, 4, 5, 8]) if needs.steps is None else needs.steps

    def states(self, count: int) -> list[int]:
        self.actions += [[] for _ in range(count)]
        return list(range(len(self.actions) - count, len(self.actions)))

    def maybe(self, chance: float) -> bool:
        return self.random.random() < chance

    def chance(self) -> Fraction:
        return self.random.choice(_CHANCES)

    def action(self, state: int, row: Row, reward: Fraction | int | None = None) -> None:
        weights: dict[int, Fraction] = defaultdict(Fraction)
        for successor, weight in row:
            weights[successor] += weight
        total = sum(weights.values())
        self.actions[state].append(_Action({t: weight / total for t, weight in weights.items() if weight}, reward))

    def move(self, state: int, successor: int, reward: Fraction | int | None = None) -> None:
        self.action(state, [(successor, 1)], reward)

    def gamble(self, state: int, chance: Fraction | None = None, reward: Fraction | int | None = None) -> None:
        """An action that ends in the goal with this chance, and else in the pit."""
        chance = self.chance() if chance is None else chance
        self.action(state, [(self.goal, chance), (self.pit, 1 - chance)], reward)

    def document(self) -> Document:
        """States and actions come in a random order, so no solver is right by relying on one."""
        self._close()
        order = self.random.sample(range(len(self.actions)), len(self.actions))
        names = {state: f"s{position}" for position, state in enumerate(order)}
        marked = {label.name: self._marked(rank, label) for rank, label in enumerate(self.needs.labels)}
        states: Document = {}
        for state in order:
            self.random.shuffle(self.actions[state])
            rows = [{names[t]: str(p) for t, p in action.row.items()} for action in self.actions[state]]
            states[names[state]] = {
                "labels": [label for label, own in marked.items() if state in own],
                "actions": {f"a{position}": row for position, row in enumerate(rows)},
            }
            if self.needs.priorities:
                states[names[state]]["priority"] = 0 if state == self.goal else self.random.choice([0, 1, 1, 2, 3])
        document = {"format": "smtmdp-model", "version": 2, "initial": names[self.start], "labels": list(marked)}
        rewards = {name: self._rewards(names) for name in self.needs.rewards}
        return document | {"states": states} | ({"rewards": rewards} if rewards else {})

    def _close(self) -> None:
        """Most states without an action become sinks, which mostly earn nothing."""
        if self.needs.rewards and self.needs.topic != "long-run" and not self.actions[self.pit] and self.maybe(0.9):
            self.move(self.pit, self.goal, self.random.choice([6, 12, 24]))
        if not self.actions[self.goal] and self.maybe(0.15):
            self.move(self.goal, *self.states(1))
        for state, own in enumerate(self.actions):
            if not own:
                self.move(state, state, None if self.needs.signed or self.maybe(0.12) else 0)

    def _marked(self, rank: int, label: Label) -> set[int]:
        everything = range(len(self.actions))
        special = self.targets
        if rank:
            share = min(0.2, 1.5 / len(everything))
            special = {state for state in everything if self.maybe(share)}
            if self.maybe(0.7):
                special.add(self.pit)
        return set(everything) - special if label.inverted else special

    def _rewards(self, names: dict[int, str]) -> Document:
        """A state earns only if none of its actions is meant to earn exactly what it was given."""

        def drawn() -> Fraction:
            return self.random.choice(_REWARDS) * (-1 if self.needs.signed and self.maybe(0.3) else 1)

        states, actions = {}, {}
        for state, own in enumerate(self.actions):
            if all(action.reward is None for action in own) and self.maybe(0.6):
                states[names[state]] = str(drawn())
            earned = [drawn() if action.reward is None else action.reward for action in own]
            actions[names[state]] = {f"a{position}": str(value) for position, value in enumerate(earned)}
        return {"states": states, "actions": actions}
