"""What the readers of foreign strategies share: finding states and choices, and collecting checked rules."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, shorten, warn
from smtmdp.core.model.model import ModelData, normal
from smtmdp.core.model.rounding import Rounding
from smtmdp.strategy.machine import Move

Written = tuple[object, int, Mapping[int, int]]  # a move with its probability as written, and perhaps partial memory


def field(mapping: Any, key: str, kind: Any, default: Any = None) -> Any:
    if not isinstance(mapping, dict):
        raise InputError("expected an object, {...}")
    if not isinstance(value := mapping.get(key, default), kind):
        raise InputError(f'the key "{key}" is missing or of the wrong type')
    return value


def whole_number(value: Any) -> int:
    if not re.fullmatch("[0-9]{1,18}", str(value)):
        raise InputError(f"expected a whole number, not {shorten(value)}")
    return int(value)


class Rules:
    def __init__(self, model: ModelData, source: str) -> None:
        self.model, self.source = model, source
        self.rules: dict[tuple[int, int], list[Move]] = {}
        self._lookups: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}
        self._snapped = False

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.source}, {place}: {error}") from None

    def add(self, state: int, memory: int, moves: list[Written]) -> None:
        """A successor without a next memory keeps the present one."""
        if (state, memory) in self.rules:
            raise InputError(f'state "{self.model.state_name(state)}" has a rule already')
        texts = [rationals.spell(probability) for probability, _, _ in moves]
        values = list(map(rationals.parse, texts))
        mended = Rounding().mend(texts, values) if min(values, default=0) >= 0 else None
        if mended is None:
            raise InputError("the probabilities must not be negative, and must sum to 1")
        if mended[0] != "kept" and not self._snapped:
            self._snapped = True
            warn(f"{self.source}: rounded probabilities were read as the simplest fractions within their rounding")
        self.rules[state, memory] = [
            Move(p, choice, {t: following.get(t, memory) for t in self.model.transitions.successors(choice)})
            for p, (_, choice, following) in zip(mended[1], moves, strict=True)
            if p
        ]

    def by_valuation(self, valuation: Mapping[str, Any]) -> int:
        """Storm lists transient variables too. It is enough that the others tell the state."""
        names = tuple(name for name in valuation if name in self.model.variables)
        if not names:
            raise InputError(f"the model does not have the variables ({shorten(', '.join(valuation))})")
        if names not in self._lookups:
            self._lookups[names] = {}
            columns = (map(str.lower, map(str, self.model.variables[name].tolist())) for name in names)
            for state, key in enumerate(zip(*columns, strict=True)):
                self._lookups[names].setdefault(key, []).append(state)
        found = self._lookups[names].get(key := tuple(str(valuation[name]).strip().lower() for name in names), [])
        if len(found) != 1:
            raise InputError(f"{len(found)} states of the model have the values ({shorten(','.join(key))})")
        return found[0]

    def by_number(self, value: Any) -> int:
        if (state := whole_number(value)) >= self.model.size:
            raise InputError(f"there is no state {state}; the model has {self.model.size}")
        return state

    def named(self, state: int, action: str) -> list[int]:
        """The state's choices that carry an action's name in the source."""
        names, choices = self.model.action_names, self.model.transitions.choices(state)
        return [choice for choice in choices if names[self.model.action[choice]] == normal(action)]
