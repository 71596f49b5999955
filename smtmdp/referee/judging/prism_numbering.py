"""How PRISM numbers a model's states and choices, and names them in its exports."""

from functools import cached_property

import numpy as np

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.rationals import Array
from smtmdp.core.model.model import ModelData
from smtmdp.referee.judging.rules import Rules

USE_DOT = "export it with -explicit -exportstrat FILE:type=dot"
USE_INDICES = "export it with -explicit -exportstrat FILE:type=indices"


class PrismNumbering:
    """It sorts the states of a PRISM-language model by their valuations. An explicit file keeps its own order."""

    def __init__(self, model: ModelData, source: str) -> None:
        self.model, self.lookup = model, Rules(model, source)

    @cached_property
    def states(self) -> Array:
        """For each of PRISM's numbers, our state."""
        if not self.model.named_by_valuation:
            return np.arange(self.model.size)
        return np.lexsort(list(self.model.variables.values())[::-1])

    @cached_property
    def numbers(self) -> Array:
        """For each of our states, PRISM's number."""
        return np.argsort(self.states)

    def by_number(self, text: str) -> int:
        return int(self.states[self.lookup.by_number(text)])

    def by_values(self, values: list[str]) -> int:
        if all("=" in value for value in values):
            pairs = (value.partition("=") for value in values)
            return self.lookup.by_valuation({name.strip(): value for name, _, value in pairs})
        if len(values) != len(self.model.variables):
            raise InputError(f"{len(values)} values are given, but the model has {len(self.model.variables)} variables")
        return self.lookup.by_valuation(dict(zip(self.model.variables, values, strict=True)))

    def choices(self, state: int) -> list[int]:
        """Those without an action come first, and then the actions as the file first writes them. Of choices with the
        same action and distribution, PRISM keeps one."""
        model, moves = self.model, self.model.transitions
        if not model.named_by_valuation:
            return list(moves.choices(state))
        kept: dict[object, int] = {}
        for choice in sorted(moves.choices(state), key=lambda choice: model.action[choice]):
            kept.setdefault((model.action[choice], tuple(moves.distribution(choice))), choice)
        return list(kept.values())

    def by_index(self, state: int, index: int) -> int:
        choices = self.choices(state)
        if index >= len(choices):
            raise InputError(f'state "{self.model.state_name(state)}" has no choice {index}; it has {len(choices)}')
        action = self.model.action_names[self.model.action[choices[index]]]
        alike = self.lookup.named(state, action)
        may_be_crossed = any(len(alike) % factor == 0 for factor in range(2, len(alike)))
        if action in self.model.shared_actions and may_be_crossed and choices[index] not in (alike[0], alike[-1]):
            raise InputError(
                f'the index {index} is ambiguous: modules may combine their commands for "{shorten(action)}" in '
                "another order than PRISM's; give those commands actions of their own"
            )
        return choices[index]
