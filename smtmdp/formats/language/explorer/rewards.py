"""Reward structures, each evaluated when it is first used. One that no query uses costs nothing and cannot fail."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smtmdp.base.errors import LimitExceeded, shorten
from smtmdp.base.rationals import ZERO, Array, vector
from smtmdp.core.expression.columns import Tabled, combine, tabled
from smtmdp.core.expression.operators import is_rational, show
from smtmdp.core.expression.terms import Fault, Term
from smtmdp.core.model.rewards import Reward
from smtmdp.core.model.transitions import Interner, Transitions, owners
from smtmdp.formats.language.explorer.program import is_zero
from smtmdp.formats.language.explorer.states import States


@dataclass(frozen=True)
class Choices:
    """Choice c has the actions `actions[kind[c]]`: one, or none in a deadlock, or any number in a Markov chain."""

    transitions: Transitions
    kind: Array
    actions: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Recipe:
    source: str
    states: States
    choices: Choices
    state: Term
    actions: Mapping[str, Term]
    step: Tabled | None
    idle: Array  # the states that earn nothing

    def evaluate(self, name: str) -> Reward:
        values = Interner({ZERO: 0})
        state = np.zeros(self.states.size, dtype=np.int64)
        if not is_zero(self.state):
            found = self.states.numbers(self.state, range(self.states.size))
            state = values.number_all(found.values)[found.index]
            state[self.idle] = 0
        choice = self._of_actions(values)
        if self.step is not None:
            found = combine(operator.add, Tabled(list(values), choice), self._rational(self.step, name))
            choice = values.number_all(found.values)[found.index]
        return Reward(name, vector(values), state, choice)

    def _of_actions(self, values: Interner) -> Array:
        choices = self.choices
        result = np.zeros(len(choices.kind), dtype=np.int64)
        by_state = any(term.op != "literal" for term in self.actions.values())
        owner = owners(choices.transitions.first_choice) if by_state else np.broadcast_to(0, len(result))
        for kind, actions in enumerate(choices.actions):
            terms = [self.actions[action] for action in actions if action in self.actions]
            members = np.flatnonzero(choices.kind == kind) if terms else ()
            if len(members):
                total = self.states.numbers(terms[0], owner[members])
                for term in terms[1:]:
                    total = combine(operator.add, total, self.states.numbers(term, owner[members]))
                result[members] = values.number_all(value / len(actions) for value in total.values)[total.index]
        return result

    def _rational(self, step: Tabled, name: str) -> Tabled:
        used = tabled(step.index)
        values = [step.values[number] for number in used.values]
        for position, value in enumerate(values):
            if not is_rational(value):
                state = self.choices.transitions.owner[np.argmax(used.index == position)]
                where = f"{self.source}: {self.states.describe(int(state))}"
                raise Fault(where, f'the reward "{shorten(name)}" is {show(value)}; it must be rational')
        return Tabled(values, used.index)


class DeferredReward(Reward):
    """A `Reward` whose arrays appear when one of them is first asked for."""

    @classmethod
    def of(cls, name: str, recipe: Recipe) -> Reward:
        reward = object.__new__(cls)
        vars(reward).update(name=name, recipe=recipe)
        return reward

    def __getattr__(self, attribute: str) -> Any:
        if attribute not in ("table", "state", "choice"):
            raise AttributeError(attribute)
        try:
            vars(self).update(vars(self.recipe.evaluate(self.name)))
        except RecursionError:
            raise LimitExceeded(f"{self.recipe.source}: the nesting is deeper than Python can follow") from None
        return vars(self)[attribute]
