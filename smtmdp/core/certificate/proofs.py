"""The parts of a proof. States and choices are the arena's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, vector, zeros
from smtmdp.base.values import Values

# A rank lists its non-zero counters as (priority, counter), highest priority first. Python's order on such
# tuples is the lexicographic order on the counters.
Rank = tuple[tuple[int, int], ...]

NEVER, COUNTER, QUOTA = "never", "counter", "quota"
LEAVE = 0  # the reason of a trap in `leave`; 1 + p is that of one which breaks promise p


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


@dataclass(frozen=True)
class Leg:
    """A mode that lasts until a switch. With a `patience`, it gives way to `then` after that many steps in a row."""

    mode: int
    patience: Rational = None  # a whole number, of any size
    then: int = 0


@dataclass(frozen=True, eq=False)
class Tail:
    """Node i is `states[i]` in `modes[i]`, and plays `choices[i]`.

    After node i and successor t the mode is `switches[i, t]`, or else the same leg, or else the start mode, 0. `values`
    bounds from below what each term gains from each node on; a cost or an average may have None. Like `distances`,
    each of `promises` has a number per node, and so has the bias of each average.
    """

    states: Array
    modes: Array
    choices: Array
    switches: Mapping[tuple[int, int], int]
    ranks: Mapping[int, Rank]  # by node; a missing rank is zero
    values: tuple[Values | None, ...]
    distances: Array
    promises: tuple[Array, ...] = ()
    legs: tuple[Leg, ...] = ()
    biases: Mapping[int, Values] = field(default_factory=dict)  # by term

    @property
    def timed_legs(self) -> list[Leg]:
        return [leg for leg in self.legs if leg.patience is not None]

    def next_modes(self, nodes: Array, successors: Array) -> tuple[Array, Array]:
        """The mode after each of some edges, and the same for when the patience runs out."""
        own = self.modes[nodes]
        modes = np.where(np.isin(own, [leg.mode for leg in self.legs]), own, 0)
        switching = np.flatnonzero(np.isin(nodes, [node for node, _ in self.switches]))
        edges = zip(nodes[switching].tolist(), successors[switching].tolist(), strict=True)
        modes[switching] = list(map(self.switches.get, edges, modes[switching].tolist()))
        late = modes.copy()
        for leg in self.timed_legs:
            late[(own == leg.mode) & (modes == leg.mode)] = leg.then
        return modes, late


@dataclass(frozen=True, eq=False)
class Flow:
    """A prefix that is a measure on choices, with its stopping rule.

    A counter has either a `bound`, or, instead of the measure, a `schedule` with one measure per step.
    """

    rule: str
    measure: Sparse
    ranks: Mapping[int, Rank] = field(default_factory=dict)  # of states, for `never`
    distances: Array | None = None  # of states, for `never` with rewards
    bound: Rational | None = None  # a whole number, of any size
    schedule: tuple[Sparse, ...] = ()

    @property
    def choices(self) -> Array:
        return np.concatenate([self.measure.at, *(step.at for step in self.schedule)])


@dataclass(frozen=True, eq=False)
class Table:
    """A prefix that plays one choice in each of some states, and hands over in all others.

    `values`, `distances` and `steps` have an entry per choice. Without a `bound` it has `ranks` and `distances`.
    """

    choices: Array
    values: tuple[Values | None, ...]
    ranks: Mapping[int, Rank] = field(default_factory=dict)  # of states
    distances: Array | None = None
    bound: Rational | None = None
    steps: Values | None = None

    @property
    def rule(self) -> str:
        return NEVER if self.bound is None else COUNTER


@dataclass(frozen=True, eq=False)
class Opening:
    """The steps up to the last deadline. A state plays its entry with the least `until` above the step.

    Without these entries, it plays a best choice for the query's one term.
    """

    tolerance: Rational = ZERO
    choices: Array | None = None
    until: Array | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """With probability `weight`, play the prefix and then the tail. Only version 1 has a `flow` on the tail.

    On an arena with deadlines, an `opening` comes first.
    """

    prefix: Flow | Table
    tail: Tail
    weight: Rational = ONE
    flow: Sparse = EMPTY
    opening: Opening | None = None


@dataclass(frozen=True, eq=False)
class Witness:
    """One coin at the start picks a part."""

    parts: tuple[Part, ...]

    @property
    def rule(self) -> str:
        """The most demanding stopping rule among the parts."""
        return max((part.prefix.rule for part in self.parts), key=(NEVER, COUNTER, QUOTA).index)

    @property
    def choices(self) -> Array:
        """What the prefixes and the tails play, with repetitions."""
        return np.concatenate([own.choices for part in self.parts for own in (part.prefix, part.tail)])


@dataclass(frozen=True, eq=False)
class BoundStep:
    """`multipliers` weigh the goal's rows into v. `surplus` bounds what can still be gained in v from each state.

    Without multipliers, v is 0. Only a query with an average has a `bias`, and only one with deadlines a `tolerance`.
    """

    multipliers: tuple[Rational, ...]
    surplus: Values
    bias: Values | None = None
    tolerance: Rational = ZERO


@dataclass(frozen=True, eq=False)
class ParityStep:
    ranks: Mapping[int, Rank]  # of each losing state
    traps: Mapping[int, int]  # the level of each trap
    reason: int = LEAVE  # why a strategy cannot stay in the traps


Refutation = tuple[BoundStep | ParityStep, ...]


@dataclass(frozen=True, eq=False)
class Approach:
    """A point that is approached but not attained: mixing the limit flow into `inner` comes arbitrarily close."""

    refutation: Refutation
    inner: Part
    limit: Sparse
    flow: Sparse = EMPTY  # on the tail, in version 1
    inner_frequencies: Sparse = EMPTY  # with averages
    limit_frequencies: Sparse = EMPTY


@dataclass(frozen=True, eq=False)
class Unbounded:
    """Any multiple of the `circulation` can be added to the witness's first part, which is a quota.

    With `distances`, one per state, only its choices matter: they show that some circulation on them earns.
    """

    witness: Witness
    circulation: Sparse
    distances: Array | None = None


Point = Witness | Approach


@dataclass(frozen=True, eq=False)
class Optimum:
    """One refutation of "more" per value, the last value's point, and perhaps a witness within epsilon of it."""

    upper: tuple[Refutation, ...]
    point: Point | Unbounded
    near: Witness | None = None


@dataclass(frozen=True, eq=False)
class Interval:
    """A witness for the worse end, and a refutation of more than the better one."""

    witness: Witness
    upper: Refutation


@dataclass(frozen=True, eq=False)
class End:
    """How far the attained part of an edge reaches along one term."""

    value: Rational
    upper: Refutation
    point: Point


@dataclass(frozen=True, eq=False)
class Facet:
    """`weights . payoff <= bound`, on the `=?` objectives' payoffs.

    With two objectives, the facet of an exact frontier is an edge. Either `unattained` refutes all of it, or it has
    `ends`, one for each coordinate that varies along it, or its vertices are attained.
    """

    weights: tuple[Rational, ...]
    bound: Rational
    upper: Refutation
    unattained: Refutation | None = None
    ends: tuple[End, ...] = ()


@dataclass(frozen=True, eq=False)
class Frontier:
    points: tuple[Point, ...]  # one per vertex or point of the answer
    facets: tuple[Facet, ...]


@dataclass(frozen=True, eq=False)
class Lemma:
    """From each start of its arena, the tail gains at least its values, and the steps show that nothing gains more."""

    tail: Tail
    refutation: Refutation


Proof = Witness | Refutation | Optimum | Interval | Frontier
