"""Every small MDP within given bounds, once up to renaming."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import Any

from smtmdp.base.errors import InputError
from smtmdp.base.limits import enforce
from smtmdp.core.query.parser import MAX_PARETO_OBJECTIVES

# A distribution is a sorted tuple of `denominator` successors. Inner states come first, then one sink per set of
# targets. A state is its colour and its sorted, distinct distributions. State 0 is initial. A colour
# numbers a combination of a priority, a reward and a mark.
State = tuple[int, tuple[tuple[int, ...], ...]]
Shape = tuple[State, ...]
Batch = tuple[tuple[int, ...], int, int]  # the number of choices of each state, and a range of positions

_BATCH = 40


@dataclass(frozen=True)
class Bounds:
    states: int
    choices: int
    targets: int
    priorities: int
    denominator: int
    rewards: int = 0
    recurrent: bool = False

    def __post_init__(self) -> None:
        sizes = (self.states, self.choices, self.targets, self.priorities, self.denominator)
        if not all(isinstance(value, int) and value >= 1 for value in sizes):
            raise InputError("each bound must be a whole number, at least 1")
        if not isinstance(self.rewards, int) or self.rewards < 0:
            raise InputError("the highest reward must be a whole number, at least 0")
        most = MAX_PARETO_OBJECTIVES - (self.rewards > 0) - bool(self.recurrent)
        if self.targets > most:
            raise InputError(f"there can be at most {most} targets")
        total = 0
        for inner in range(1, self.states + 1):
            options = 0
            for choices in range(1, min(self.choices, self.distributions(inner)) + 1):
                options += self.options(inner, choices)
                enforce("models", total + options**inner, "the number of models within these bounds")
            total += options**inner

    @property
    def colours(self) -> int:
        return self.priorities * (self.rewards + 1) * (2 if self.recurrent else 1)

    def distributions(self, inner: int) -> int:
        return math.comb(inner + 2**self.targets + self.denominator - 1, self.denominator)

    def options(self, inner: int, choices: int) -> int:
        """In how many ways a state can have this many choices."""
        return self.colours * math.comb(self.distributions(inner), choices)

    def layers(self) -> Iterator[list[Batch]]:
        """The work, in layers of growing size: by the number of inner states, then of choices."""
        for inner in range(1, self.states + 1):
            most = min(self.choices, self.distributions(inner))
            for choices in range(inner, inner * most + 1):
                splits = (counts for counts in product(range(1, most + 1), repeat=inner) if sum(counts) == choices)
                sizes = {counts: math.prod(self.options(inner, count) for count in counts) for counts in splits}
                yield [(c, at, min(at + _BATCH, size)) for c, size in sizes.items() for at in range(0, size, _BATCH)]

    def shapes(self, batch: Batch) -> Iterator[Shape]:
        counts, start, stop = batch
        options = [_options(self, len(counts), count) for count in counts]
        for position in range(start, stop):
            shape = []
            for own in options:
                position, index = divmod(position, len(own))
                shape.append(own[index])
            if _connected(shape) and _canonical(tuple(shape)):
                yield tuple(shape)

    def document(self, shape: Shape) -> dict[str, Any]:
        labels = [[f"t{i}" for i in range(self.targets) if subset >> i & 1] for subset in range(2**self.targets)]
        names = [f"s{i}" for i in range(len(shape))] + ["+".join(own) or "none" for own in labels]
        states: dict[str, Any] = {}
        earned: dict[str, str] = {}
        for name, (colour, rows) in zip(names, shape, strict=False):
            rest, priority = divmod(colour, self.priorities)
            marked, reward = divmod(rest, self.rewards + 1)
            earned[name] = str(reward)
            actions = {
                f"a{i}": {names[t]: str(Fraction(row.count(t), self.denominator)) for t in row}
                for i, row in enumerate(rows)
            }
            states[name] = {"priority": priority, "labels": ["marked"] if marked else [], "actions": actions}
        for name, own in zip(names[len(shape) :], labels, strict=True):
            states[name] = {"priority": 0, "labels": own or ["none"], "actions": {"stay": {name: "1"}}}
        document = {"format": "smtmdp-model", "version": 1, "initial": "s0", "states": states}
        if self.rewards:
            document |= {"version": 2, "rewards": {"r": {"states": earned}}}
        if self.recurrent:
            document["labels"] = ["marked"]
        return document


@lru_cache(maxsize=16)
def _options(bounds: Bounds, inner: int, count: int) -> list[State]:
    rows = combinations_with_replacement(range(inner + 2**bounds.targets), bounds.denominator)
    return list(product(range(bounds.colours), combinations(rows, count)))


def _connected(shape: Sequence[State]) -> bool:
    queue = [0]
    for state in queue:
        queue += {t for row in shape[state][1] for t in row if t < len(shape)} - set(queue)
    return len(queue) == len(shape)


def _canonical(shape: Shape) -> bool:
    """Whether no renaming of the inner states, the initial one apart, gives a smaller tuple."""
    for others in permutations(range(1, len(shape))):
        order = (0, *others)
        name = {old: new for new, old in enumerate(order)}
        renamed = tuple(
            (shape[old][0], tuple(sorted(tuple(sorted(name.get(t, t) for t in row)) for row in shape[old][1])))
            for old in order
        )
        if renamed < shape:
            return False
    return True
