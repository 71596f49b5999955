"""What a query asks, once parsed against a model."""

from dataclasses import dataclass, field
from typing import Literal

from smtmdp.base.rationals import Rational
from smtmdp.core.query.formulas import Node


@dataclass(frozen=True)
class Window:
    """The steps from `first` to `last`, or for ever. It is the `value` of a temporal operator in a parsed path."""

    first: int = 0
    last: int | None = None


@dataclass(frozen=True)
class Until:
    """`hold U<=steps goal`, or its negation: `G a` is the negation of `true U !a`."""

    hold: Node
    goal: Node
    steps: int | None = None
    negated: bool = False


@dataclass(frozen=True)
class CoSafe:
    """A formula that holds on a path only if a finite prefix shows it, or its negation.

    The formula has `&`, `|`, `X`, `U`, and `R` with a last step, over conditions.
    """

    formula: Node
    negated: bool = False


@dataclass(frozen=True)
class Parity:
    """A state's priority is the last i for which `levels[i]` holds, else 0. Without levels, it is the model's."""

    levels: tuple[Node, ...] | None = None
    negated: bool = False


@dataclass(frozen=True)
class Language:
    """An LTL formula or a `hoa` node, which needs an automaton."""

    formula: Node
    negated: bool = False


Path = Until | CoSafe | Parity | Language


@dataclass(frozen=True)
class Earnings:
    """What an `R` term adds up: a reward structure, `until` a formula is met, for some `steps`, or in total.

    If it is `instant`, only the state's reward after exactly that many steps counts. An `average` is the mean per step
    in the long run. Only it may have a condition for its `structure`, which earns 1 where it holds.
    """

    structure: int | Node
    until: Until | CoSafe | None = None
    steps: int | None = None
    instant: bool = False
    average: bool = False


@dataclass(frozen=True)
class Objective:
    """A `P` or `R` term. `relation` is a comparison, 'max' or 'min'; a comparison has a `threshold`.

    Each has a payoff in the arena, which is the better the higher it is. For upper bounds and minima, that is the
    complement of the probability, or minus the reward.
    """

    path: Path | Earnings
    relation: str
    threshold: Rational | None
    text: str = field(default="", compare=False)  # the path as written
    operator: str = field(default="P", compare=False)  # as written, like R{"time"}

    @property
    def complemented(self) -> bool:
        return self.relation in ("<=", "<", "min")

    @property
    def is_reward(self) -> bool:
        return isinstance(self.path, Earnings)

    @property
    def is_average(self) -> bool:
        return isinstance(self.path, Earnings) and self.path.average

    @property
    def is_cost(self) -> bool:
        return self.is_reward and self.complemented and not self.is_average

    @property
    def is_recurrent(self) -> bool:
        """Whether the term is about what happens infinitely often."""
        return isinstance(self.path, Parity | Language)

    @property
    def deadline(self) -> int:
        """The path's outermost step bound, if it has one from step 0 on, and else 0."""
        return (self.path.steps or 0) if isinstance(self.path, Until | Earnings) else 0

    @property
    def is_certain(self) -> bool:
        """Whether a `P` term demands to get its way almost surely."""
        return not self.is_reward and self.threshold is not None and self.orient(self.threshold) == 1

    @property
    def avoids(self) -> bool:
        """Whether a `P` term wants its path, apart from the path's own negation, to fail."""
        return not isinstance(self.path, Earnings) and self.path.negated != self.complemented

    @property
    def is_safety(self) -> bool:
        """Whether the term gets its way on a path where its monitor stays pending for ever."""
        path = self.path
        if isinstance(path, Earnings):
            return path.until is not None and not self.is_cost
        if isinstance(path, CoSafe):
            return self.avoids and any(node.op == "U" and node.value.last is None for node in path.formula.walk())
        return isinstance(path, Until) and self.avoids and path.steps is None

    @property
    def is_total_cost(self) -> bool:
        path = self.path
        return isinstance(path, Earnings) and self.is_cost and path.until is None and path.steps is None

    @property
    def freezes(self) -> bool:
        """Whether the term needs the strategy to commit to what it will do for ever."""
        return self.is_safety or self.is_recurrent or self.is_total_cost or self.is_average

    def orient(self, value: Rational) -> Rational:
        """Turn the user's value into the payoff, or back."""
        if not self.complemented:
            return value
        return -value if self.is_reward else 1 - value

    def __str__(self) -> str:
        return f"{self.operator} [ {self.text} ]"


@dataclass(frozen=True)
class Query:
    """A query that is `universal` asks whether *no* strategy meets its terms: a bare `P>=p` or `E`, negated.

    One that is `merged`, a bare `A` or `E`, is about the model in which each state's choices are one.
    """

    kind: Literal["thresholds", "optimum", "pareto"]
    sure: tuple[Path, ...]
    objectives: tuple[Objective, ...]
    universal: bool = False
    merged: bool = False
    text: str = field(default="", compare=False)
    shown: str = field(default="", compare=False)  # one line without names or comments, which could mislead a reader

    @property
    def optimised(self) -> list[int]:
        """The positions of the `=?` objectives."""
        return [i for i, objective in enumerate(self.objectives) if objective.threshold is None]

    @property
    def freezes(self) -> bool:
        return any(term.freezes for term in self.objectives)

    @property
    def has_averages(self) -> bool:
        return any(term.is_average for term in self.objectives)

    @property
    def horizon(self) -> int:
        """The last deadline, if the query can have an arena with deadlines, and else 0."""
        return 0 if self.has_averages else max((term.deadline for term in self.objectives), default=0)

    @property
    def finite_memory(self) -> bool:
        """Whether the query is decided over finite-memory strategies only."""
        recurrent = any(term.is_recurrent for term in self.objectives)
        return (bool(self.sure) and self.freezes) or (recurrent and self.has_averages)
