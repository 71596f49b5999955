"""An unknown model as the variables of a formula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from smtmdp.base.rationals import fraction
from smtmdp.exhaustive.models import Document, Inner, document
from smtmdp.solver.smt.encodings.formula import Formula, Term, value_in


@dataclass(frozen=True)
class Scope:
    """What a proof covers, apart from the number of states. Probabilities are multiples of 1/`denominator`, and
    thresholds of 1/`thresholds`; None stands for all real numbers."""

    choices: int
    targets: int
    priorities: int
    denominator: int | None
    thresholds: int | None


@dataclass(frozen=True)
class Choice:
    """On a grid of probabilities, each of the `slots` leads to one successor. They are in the model's `order`."""

    state: int
    number: int
    edges: Mapping[int, Term]
    probabilities: Mapping[int, Term]
    slots: Sequence[Mapping[int, Term]] = ()


class UnknownModel:
    """Every state has the full number of choices. Some may be equal, which changes no answer."""

    def __init__(self, formula: Formula, scope: Scope, states: int) -> None:
        self.formula, self.scope = formula, scope
        self.inner = range(states)
        self.sinks = range(states, states + 2**scope.targets)
        self.successors = range(self.sinks.stop)
        self.order = [*self.sinks, *self.inner]
        self._spreads: dict[tuple[int, int, Term], Mapping[int, Term]] = {}
        formula.comment(f"The model. States below {states} are inner; state {states} + i is the sink of the targets i.")
        self.priorities = [self._one_of(scope.priorities, "priority", state) for state in self.inner]
        make = self._real_choice if scope.denominator is None else self._slotted_choice
        self.choices = [make(state, number) for state in self.inner for number in range(scope.choices)]

    def choices_of(self, state: int) -> list[Choice]:
        return self.choices[state * self.scope.choices : (state + 1) * self.scope.choices]

    def _one_of(self, count: int, *name: object) -> list[Term]:
        options = [self.formula.boolean(*name, option) for option in range(count)]
        self.formula.require(self.formula.any(options))
        self.formula.at_most_one(options)
        return options

    def _slotted_choice(self, state: int, number: int) -> Choice:
        formula, count = self.formula, self.scope.denominator or 0
        slots = [dict(enumerate(self._one_of(len(self.order), "slot", state, number, slot))) for slot in range(count)]
        for earlier, later in pairwise(slots):
            for position, successor in enumerate(self.order):
                formula.implies(earlier[successor], formula.any(later[t] for t in self.order[position:]))
        edges = {t: formula.boolean("edge", state, number, t) for t in self.successors}
        for successor, edge in edges.items():
            formula.require(formula.make.Iff(edge, formula.any(slot[successor] for slot in slots)))
        share = formula.number(Fraction(1, count))
        probabilities = {
            t: formula.make.Plus(formula.make.Ite(slot[t], share, formula.zero) for slot in slots) for t in edges
        }
        return Choice(state, number, edges, probabilities, slots)

    def _real_choice(self, state: int, number: int) -> Choice:
        formula = self.formula
        probabilities = {t: formula.nonnegative("p", state, number, t) for t in self.successors}
        formula.require(formula.make.Equals(formula.make.Plus(probabilities.values()), formula.one))
        edges = {t: formula.boolean("edge", state, number, t) for t in self.successors}
        for successor, edge in edges.items():
            formula.require(formula.make.Iff(edge, formula.positive(probabilities[successor])))
        return Choice(state, number, edges, probabilities)

    def spread(self, choice: Choice, amount: Term) -> Mapping[int, Term]:
        """The part of an amount that goes to each successor. Saying that the parts are not negative and sum to the
        whole lets the solver rule out much before it knows the choice."""
        key = choice.state, choice.number, amount
        if key not in self._spreads:
            formula, make = self.formula, self.formula.make
            parts = {t: formula.nonnegative("part", len(self._spreads), t) for t in self.successors}
            formula.require(make.Equals(make.Plus(parts.values()), amount))
            for t, part in parts.items():
                formula.implies(formula.positive(part), choice.edges[t])
                if not choice.slots:
                    formula.require(make.Equals(part, make.Times(choice.probabilities[t], amount)))
                for more in range(len(choice.slots)):
                    runs = zip(choice.slots, choice.slots[more:], strict=False)
                    taken = formula.any(formula.all([a[t], b[t]]) for a, b in runs) if more else choice.edges[t]
                    formula.implies(taken, make.GE(part, formula.times(Fraction(more + 1, len(choice.slots)), amount)))
            self._spreads[key] = parts
        return self._spreads[key]

    def limit_size(self, most: Sequence[int]) -> None:
        """Bound the distinct choices, then their transitions, then the sum of the priorities, as far as `most` goes."""
        formula, make = self.formula, self.formula.make
        own = [formula.boolean("own", c.state, c.number) if c.number else formula.true for c in self.choices]
        for (earlier, choice), is_own in zip(pairwise(self.choices), own[1:], strict=True):
            same = [make.Iff(a[t], b[t]) for a, b in zip(earlier.slots, choice.slots, strict=True) for t in a]
            if not choice.slots:
                same = [make.Equals(earlier.probabilities[t], p) for t, p in choice.probabilities.items()]
            formula.implies(formula.negation(is_own), *same)
        transitions = [
            formula.all([is_own, edge])
            for choice, is_own in zip(self.choices, own, strict=True)
            for edge in choice.edges.values()
        ]
        steps = [formula.any(has[k:]) for has in self.priorities for k in range(1, len(has))]
        for number, (conditions, bound) in enumerate(zip((own, transitions, steps), most, strict=False)):
            # The j-th variable of a row says that more than j of the conditions so far hold.
            row = [formula.false] * (bound + 1)
            for position, condition in enumerate(conditions):
                before, row = row, [formula.boolean("count", number, position, j) for j in range(bound + 1)]
                for fewer, as_many, more in zip([formula.true, *before], before, row, strict=False):
                    formula.implies(formula.any([as_many, formula.all([fewer, condition])]), more)
            formula.require(formula.negation(row[-1]))

    def split(self, choice: Choice, lowest: int, highest: int) -> Term:
        """The choice's first and last successor have these positions in `order`."""
        edges = [choice.edges[successor] for successor in self.order]
        outside = edges[:lowest] + edges[highest + 1 :]
        return self.formula.all([edges[lowest], edges[highest], *map(self.formula.negation, outside)])

    def document_in(self, values: Mapping[str, Any]) -> Document:
        """The model that a solution describes, without repeated choices."""
        inner = []
        for state in self.inner:
            rows: list[dict[int, Fraction]] = []
            for choice in self.choices_of(state):
                row = self._row_in(values, choice)
                if row not in rows:
                    rows.append(row)
            inner.append(Inner([value_in(values, has) for has in self.priorities[state]].index(True), rows))
        return document(inner, self.scope.targets)

    def _row_in(self, values: Mapping[str, Any], choice: Choice) -> dict[int, Fraction]:
        support = [t for t, edge in choice.edges.items() if value_in(values, edge)]
        if not choice.slots:
            return {t: fraction(value_in(values, choice.probabilities[t])) for t in support}
        return {
            t: Fraction(sum(value_in(values, slot[t]) for slot in choice.slots), len(choice.slots)) for t in support
        }
