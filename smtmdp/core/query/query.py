"""What a query asks, once parsed against a model."""

from dataclasses import dataclass, field
from typing import Literal

from smtmdp.base.rationals import Rational
from smtmdp.core.query.formulas import Node


@dataclass(frozen=True)
class Until:
    """`hold U<=steps goal`, or its negation: `G a` is the negation of `true U !a`."""

    hold: Node
    goal: Node
    steps: int | None = None
    negated: bool = False


@dataclass(frozen=True)
class Parity:
    """A state's priority is the last i for which `levels[i]` holds, else 0. Without levels, it is the model's."""

    levels: tuple[Node, ...] | None = None


@dataclass(frozen=True)
class Language:
    """An LTL formula or a `hoa` node: a sure objective that needs an automaton."""

    formula: Node


@dataclass(frozen=True)
class Objective:
    """A `P` term. `relation` is a comparison, 'max' or 'min'; a comparison has a `threshold`.

    Each objective has a target in the arena, whose probability is the better the higher it is. For upper
    bounds and minima it is the complement of the path's probability.
    """

    path: Until
    relation: str
    threshold: Rational | None
    text: str = field(default="", compare=False)  # the path as written

    @property
    def complemented(self) -> bool:
        return self.relation in ("<=", "<", "min")

    @property
    def avoids(self) -> bool:
        """Whether the target is that `hold U goal` fails."""
        return self.path.negated != self.complemented

    @property
    def is_safety(self) -> bool:
        """Whether a path can be in the target without any finite prefix showing it."""
        return self.avoids and self.path.steps is None

    def orient(self, probability: Rational) -> Rational:
        """Turn the path's probability into the target's, or back."""
        return 1 - probability if self.complemented else probability


@dataclass(frozen=True)
class Query:
    """A query that is `universal` asks whether *no* strategy meets its one objective: a bare `P>=p`, negated."""

    kind: Literal["thresholds", "optimum", "pareto"]
    sure: tuple[Until | Parity | Language, ...]
    objectives: tuple[Objective, ...]
    universal: bool = False
    text: str = field(default="", compare=False)
    shown: str = field(default="", compare=False)  # one line without names or comments, which could mislead a reader

    @property
    def optimised(self) -> list[int]:
        """The positions of the `=?` objectives."""
        return [i for i, objective in enumerate(self.objectives) if objective.threshold is None]

    @property
    def finite_memory(self) -> bool:
        """Whether the query is decided over finite-memory strategies only."""
        return bool(self.sure) and any(objective.is_safety for objective in self.objectives)
