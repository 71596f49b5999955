"""The choices of two states that stand for one another. Their order and their repetitions do not count."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smtmdp.base.errors import option, shorten
from smtmdp.base.layout import some
from smtmdp.base.rationals import Array, Rational, brief
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import Reward
from smtmdp.core.model.transitions import Interner
from smtmdp.referee.comparing.matching import SIDES, Differs, plain_name


class Choice(NamedTuple):
    """Its numbers are positions in a table that both models share."""

    action: str
    successors: tuple[int, ...]  # their keys, ascending
    probabilities: tuple[int, ...]
    rewards: tuple[int, ...]


def has_actions(model: ModelData) -> bool:
    """Storm writes a choice's position for an action that it has not kept."""
    names = (plain_name(model.action_names[number]) for number in np.unique(model.action).tolist())
    return any(name and not name.isdecimal() for name in names)


def state_name(model: ModelData, state: int) -> str:
    return shorten(model.valuation(state) if model.names is None and model.variables else model.state_name(state), 200)


class Side:
    """One model, with its states under their keys and its numbers in the shared `table`."""

    def __init__(self, model: ModelData, keys: Array, rewards: Sequence[Reward], named: bool, table: Interner) -> None:
        moves, self.model, self.rewards = model.transitions, model, rewards
        self.state_of = dict(zip(keys.tolist(), range(model.size), strict=True))
        order = np.lexsort((keys[moves.successor], moves.edge_choice))
        self._successors = keys[moves.successor[order]].tolist()
        self._probabilities = table.number_all(moves.table)[moves.entry[order]].tolist()
        self._first_choice, self._first_edge = moves.first_choice.tolist(), moves.first_edge.tolist()
        self._earned = [table.number_all(reward.table)[reward.choice].tolist() for reward in rewards]
        names = [plain_name(name) if named else "" for name in model.action_names]
        self._actions = [names[number] for number in model.action.tolist()]

    def choices(self, key: int) -> list[Choice]:
        state, found = self.state_of[key], []
        for choice in range(self._first_choice[state], self._first_choice[state + 1]):
            edges = slice(self._first_edge[choice], self._first_edge[choice + 1])
            row = tuple(self._successors[edges]), tuple(self._probabilities[edges])
            found.append(Choice(self._actions[choice], *row, tuple(earned[choice] for earned in self._earned)))
        return found


@dataclass(frozen=True)
class ChoiceComparer:
    sides: tuple[Side, Side]
    table: Sequence[Rational]
    tolerance: Rational

    def compare(self, key: int) -> None:
        """Raise `Differs` unless each choice of either state has its like in the other."""
        first, second = self.sides[0].choices(key), self.sides[1].choices(key)
        if set(first) == set(second):
            return
        lone = self._unmatched(first, second), self._unmatched(second, first)
        if lone[0] and lone[1]:
            rival = max(lone[1], key=lambda other: [a == b for a, b in zip(lone[0][0], other, strict=True)])
            raise Differs(self._contrast(lone[0][0], rival))
        for number, choices in enumerate(lone):
            if choices:
                raise Differs(f"only {SIDES[number]} has {self._describe(number, choices[0])}")

    def is_close(self, left: Rational, right: Rational) -> bool:
        return bool(abs(left - right) <= self.tolerance * max(1, abs(left), abs(right)))

    def both(self, left: Rational, right: Rational) -> str:
        """Two numbers that differ, in words."""
        text = f"is {brief(left)} in {SIDES[0]}, and {brief(right, beside=left)} in the second"
        if not self.tolerance and abs(left - right) * 10**6 < abs(left):
            return f"{text}; for an export in floats, give {option('--tolerance', 'tolerance=')}"
        return text

    def _unmatched(self, choices: list[Choice], others: list[Choice]) -> list[Choice]:
        rivals: dict[tuple[str, tuple[int, ...]], list[Choice]] = {}
        for other in others:
            rivals.setdefault((other.action, other.successors), []).append(other)
        return [
            choice
            for choice in choices
            if not any(self._are_close(choice, rival) for rival in rivals.get((choice.action, choice.successors), ()))
        ]

    def _are_close(self, left: Choice, right: Choice) -> bool:
        pairs = zip(left.probabilities + left.rewards, right.probabilities + right.rewards, strict=True)
        return all(self.is_close(self.table[a], self.table[b]) for a, b in pairs)

    def _contrast(self, left: Choice, right: Choice) -> str:
        if (left.action, left.successors) == (right.action, right.successors):
            what = [f"the probability of {self._name(0, key)}" for key in left.successors]
            what += [f'the reward "{shorten(reward.name)}"' for reward in self.sides[0].rewards]
            for name, a, b in zip(
                what, left.probabilities + left.rewards, right.probabilities + right.rewards, strict=True
            ):
                if not self.is_close(self.table[a], self.table[b]):
                    return f"in {_title(left)}, {name} {self.both(self.table[a], self.table[b])}"
        return f"{SIDES[0]} has {self._describe(0, left)}, and the second has {self._describe(1, right)}"

    def _name(self, side: int, key: int) -> str:
        return f"({state_name(self.sides[side].model, self.sides[side].state_of[key])})"

    def _describe(self, side: int, choice: Choice) -> str:
        pairs = zip(choice.successors, choice.probabilities, strict=True)
        row = some((f"{brief(self.table[p])}: {self._name(side, key)}" for key, p in pairs), len(choice.successors))
        earned = zip(self.sides[side].rewards, choice.rewards, strict=True)
        amounts = [f'{brief(self.table[n])} of "{shorten(reward.name)}"' for reward, n in earned if self.table[n]]
        return f"{_title(choice)} to {row}" + (f", earning {', '.join(amounts)}" if amounts else "")


def _title(choice: Choice) -> str:
    return f'the action "{shorten(choice.action)}"' if choice.action else "a choice"
