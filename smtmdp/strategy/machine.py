"""Finite-memory machines on the model, and unrolling a witness into one."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Rational
from smtmdp.core.model.draft import Interner
from smtmdp.core.model.model import ModelData
from smtmdp.strategy.play import START, Player

_MINIMISED = 1500  # Up to this many rules, those that behave alike are merged.
_DIGITS_PER_RULE = 200  # Long numbers use up the allowance of rules too.

Node = tuple[int, int]  # a state of the model, and a memory


class Move(NamedTuple):
    """With `probability`, play a choice of the model. After successor t, the memory is `following[t]`."""

    probability: Rational
    choice: int
    following: Mapping[int, int]


class Timed(NamedTuple):
    leg: int
    patience: int


@dataclass(frozen=True)
class Machine:
    """`rules` maps (state, memory) to moves. The run starts with the memory `initial`.

    A machine may be one of several, and is then drawn with the probability `weight`. A rule in `then` gives way to
    that of another memory after `counter` steps of the run, or else once its quota is used up. A rule in
    `legs` does once the last so many steps were all played in its leg, and one in `until` after so many steps
    of the run.
    """

    model: ModelData
    rules: Mapping[Node, Sequence[Move]]
    initial: int = 0
    weight: Rational = ONE
    then: Mapping[Node, int] = field(default_factory=dict)
    counter: int | None = None
    quotas: Mapping[Node, Rational] = field(default_factory=dict)
    legs: Mapping[Node, Timed] = field(default_factory=dict)
    until: Mapping[Node, int] = field(default_factory=dict)

    @property
    def memory(self) -> int:
        return 1 + max(memory for _, memory in self.rules)


def unroll(player: Player, most: int) -> Machine | None:
    """The witness as a machine, or None if that takes more than `most` rules.

    Each state numbers its own memory from 0, so a strategy without memory has only 0, whatever monitors it ran.
    """
    arena, numbers, positions = player.arena, {START: 0}, [START]
    moves: list[list[Move]] = []  # with positions' numbers for memory
    for position in positions:
        clock.tick()
        moves.append([])
        for branch in player.branches(position):
            for following in branch.following.values():
                if following not in numbers:
                    numbers[following] = len(positions)
                    positions.append(following)
            for choice, probability in branch.choices.items():
                after = {t: numbers[branch.following[t]] for t in arena.model.transitions.successors(choice)}
                moves[-1].append(Move(branch.probability * probability, choice, after))
        if len(positions) + player.digits // _DIGITS_PER_RULE > most:
            return None

    states = list(map(player.model_state, positions))
    group = _merge(states, moves) if len(positions) <= _MINIMISED else list(range(len(positions)))
    used: Counter[int] = Counter()
    memory: dict[int, int] = {}
    examples = []
    for number, state in enumerate(states):
        if group[number] not in memory:
            memory[group[number]] = used[state]
            used[state] += 1
            examples.append(number)
    renamed = [memory[own] for own in group]
    rules = {
        (states[number], renamed[number]): [
            Move(probability, choice, dict(after)) for (choice, after), probability in _summed(moves[number], renamed)
        ]
        for number in examples
    }
    return Machine(arena.model, rules)


def _summed(
    moves: Sequence[Move], group: Sequence[int]
) -> tuple[tuple[tuple[int, tuple[tuple[int, int], ...]], Rational], ...]:
    """The moves with their memory renamed, and those that then agree added up."""
    total: dict[tuple[int, tuple[tuple[int, int], ...]], Rational] = defaultdict(int)
    for probability, choice, following in moves:
        total[choice, tuple(sorted((t, group[number]) for t, number in following.items()))] += probability
    return tuple(sorted(total.items()))


def _merge(states: list[int], moves: Sequence[Sequence[Move]]) -> list[int]:
    """The coarsest grouping in which positions of one group behave alike."""
    group, count = states, 0
    while True:
        signatures = Interner()
        group = [signatures[own, _summed(own_moves, group)] for own, own_moves in zip(group, moves, strict=True)]
        if len(signatures) == count:
            return group
        count = len(signatures)
