"""Every small MDP within given bounds, once up to renaming."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, combinations_with_replacement, permutations, product

from smtmdp.base.errors import InputError, LimitExceeded, option
from smtmdp.base.limits import enforce
from smtmdp.core.query.parser import MAX_PARETO_OBJECTIVES
from smtmdp.exhaustive.models import Document, Inner, document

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

    def enforce_limit(self) -> None:
        """Refuse bounds that are past enumerating."""
        try:
            self._count()
        except LimitExceeded as error:
            raise LimitExceeded(
                f"{error}, or search for a counterexample with {option('--random N', 'random=N')}"
            ) from None

    def _count(self) -> None:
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
            if len(reached(shape)) == len(shape) and _canonical(tuple(shape)):
                yield tuple(shape)

    def document(self, shape: Shape) -> Document:
        inner = []
        for colour, rows in shape:
            rest, priority = divmod(colour, self.priorities)
            marked, reward = divmod(rest, self.rewards + 1)
            choices = [{t: Fraction(row.count(t), self.denominator) for t in row} for row in rows]
            inner.append(Inner(priority, choices, bool(marked), reward))
        return document(inner, self.targets, rewards=bool(self.rewards), recurrent=self.recurrent)


@lru_cache(maxsize=16)
def _options(bounds: Bounds, inner: int, count: int) -> list[State]:
    rows = combinations_with_replacement(range(inner + 2**bounds.targets), bounds.denominator)
    return list(product(range(bounds.colours), combinations(rows, count)))


def reached(shape: Sequence[State]) -> list[int]:
    """The reachable inner states, the initial one first."""
    queue = [0]
    for state in queue:
        queue += {t for row in shape[state][1] for t in row if t < len(shape)} - set(queue)
    return queue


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
