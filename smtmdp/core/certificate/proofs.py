"""The parts of a proof. States and choices are the arena's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from smtmdp.base.rationals import Array, Rational, vector, zeros

# A rank lists its non-zero counters as (priority, counter), highest priority first. Python's order on such
# tuples is the lexicographic order on the counters.
Rank = tuple[tuple[int, int], ...]

NEVER, COUNTER, QUOTA = "never", "counter", "quota"


@dataclass(frozen=True, eq=False)
class Sparse:
    """A vector of rationals that is positive at the ascending indices `at`, and zero elsewhere."""

    at: Array
    values: Array

    @staticmethod
    def of(entries: Mapping[int, Rational]) -> "Sparse":
        at = sorted(index for index, value in entries.items() if value)
        return Sparse(np.array(at, dtype=np.int64), vector(entries[index] for index in at))

    def items(self) -> list[tuple[int, Rational]]:
        return list(zip(self.at.tolist(), self.values.tolist(), strict=True))

    def dense(self, size: int) -> Array:
        full = zeros(size)
        full[self.at] = self.values
        return full


EMPTY = Sparse.of({})


@dataclass(frozen=True, eq=False)
class Tail:
    """Node i is `states[i]` in `modes[i]`, and plays `choices[i]`.

    After node i and successor t the mode is `switches[i, t]`, or else the start mode, 0.
    """

    states: Array
    modes: Array
    choices: Array
    switches: Mapping[tuple[int, int], int]
    ranks: Mapping[int, Rank]  # by node; a missing rank is zero


@dataclass(frozen=True, eq=False)
class Witness:
    """A prefix, its stopping rule, and a tail with its flow.

    A counter has either a `bound` on the prefix, or, instead of a prefix, a `schedule` with one measure per step.
    """

    rule: str
    prefix: Sparse
    tail: Tail
    flow: Sparse
    ranks: Mapping[int, Rank] = field(default_factory=dict)  # of the prefix's states, for `never`
    bound: Rational | None = None  # a whole number, of any size
    schedule: tuple[Sparse, ...] = ()


@dataclass(frozen=True, eq=False)
class BoundStep:
    """`multipliers` weigh the goal's rows into v. The potential is v.g + `surplus`."""

    multipliers: tuple[Rational, ...]
    surplus: Sparse


@dataclass(frozen=True, eq=False)
class ParityStep:
    ranks: Mapping[int, Rank]  # of each losing state
    traps: Mapping[int, int]  # the level of each trap


Refutation = tuple[BoundStep | ParityStep, ...]


@dataclass(frozen=True, eq=False)
class Approach:
    """A point that is approached but not attained: mixing the limit flow into `witness` comes arbitrarily close."""

    refutation: Refutation
    witness: Witness
    prefix: Sparse
    flow: Sparse


Point = Witness | Approach


@dataclass(frozen=True, eq=False)
class Optimum:
    """One refutation of "more" per value, the last value's point, and perhaps a witness within epsilon of it."""

    upper: tuple[Refutation, ...]
    point: Point
    near: Witness | None = None


@dataclass(frozen=True, eq=False)
class End:
    """How far the attained part of an edge reaches along one target."""

    value: Rational
    upper: Refutation
    point: Point


@dataclass(frozen=True, eq=False)
class Facet:
    """`weights . payoff <= bound`, on the `=?` objectives' targets.

    With two objectives, the facet is an edge: either `unattained` refutes all of it, or it has `ends`, one for
    each coordinate that varies along it.
    """

    weights: tuple[Rational, ...]
    bound: Rational
    upper: Refutation
    unattained: Refutation | None = None
    ends: tuple[End, ...] = ()


@dataclass(frozen=True, eq=False)
class Frontier:
    points: tuple[Point, ...]  # one per vertex of the answer
    facets: tuple[Facet, ...]


Proof = Witness | Refutation | Optimum | Frontier
