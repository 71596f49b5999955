"""Explicit models in the PRISM language, with a state's number for their one variable."""

from collections.abc import Iterator, Sequence

import numpy as np

from smtmdp.base.rationals import Rational
from smtmdp.core.model.model import ModelData

SELECTOR = "instance"
_LARGEST_INT = 2**31 - 1


def prism_number(value: Rational) -> str:
    """PRISM's whole numbers have 32 bits."""
    parts = [value.numerator] if value.denominator == 1 else [value.numerator, value.denominator]
    return "/".join(f"{part}.0" if abs(part) > _LARGEST_INT else str(part) for part in parts)


def selected(numbers: Sequence[str]) -> str:
    """An expression for the number that `SELECTOR` chooses."""
    if len(set(numbers)) == 1:
        return numbers[0]
    return " + ".join(f"({SELECTOR}={position} ? {number} : 0)" for position, number in enumerate(numbers))


def prism_text(models: Sequence[ModelData]) -> str:
    """Of several models, the constant `SELECTOR` chooses one. Labels and rewards need names that PRISM takes."""
    several = len(models) > 1
    guards = [f"{SELECTOR}={number} & " if several else "" for number in range(len(models))]
    initial = selected([str(model.initial) for model in models])
    lines = ["mdp", "", *([f"const int {SELECTOR};", ""] if several else []), "module m"]
    highest = max(1, *(model.size - 1 for model in models))
    lines.append(f"  s : [0..{highest}] init {initial};")
    for guard, model in zip(guards, models, strict=True):
        for choice, command in enumerate(_commands(model, guard)):
            updates = [f"{prism_number(p)}:(s'={t})" for t, p in model.transitions.distribution(choice)]
            lines.append(f"  {command} -> {_joined(updates, ' + ')};")
    lines += ["endmodule", ""]
    for name in dict.fromkeys(name for model in models for name in model.labels):
        states = [
            f"{guard}s={state}"
            for guard, model in zip(guards, models, strict=True)
            for state in np.flatnonzero(model.labels.get(name, False))
        ]
        lines.append(f'label "{name}" = {_joined(states, " | ") or "false"};')
    for name in dict.fromkeys(reward.name for model in models for reward in model.rewards):
        entries = [line for guard, model in zip(guards, models, strict=True) for line in _earnings(model, name, guard)]
        lines += ["", f'rewards "{name}"', *(entries or ["  true : 0;"]), "endrewards"]
    return "\n".join(lines) + "\n"


def _joined(parts: list[str], operator: str) -> str:
    """A long disjunction gets brackets, since parsers recurse once for each operator in a row."""
    while operator == " | " and len(parts) > 20:
        parts = [f"({operator.join(parts[start : start + 20])})" for start in range(0, len(parts), 20)]
    return operator.join(parts)


def _commands(model: ModelData, guard: str) -> list[str]:
    """Each choice's action and guard. Actions only tell rewards apart, since each costs PRISM a BDD variable."""
    commands = []
    for state in range(model.size):
        actions: dict[tuple[Rational, ...], str] = {}
        for choice in model.transitions.choices(state):
            earned = tuple(reward.table[reward.choice[choice]] for reward in model.rewards)
            action = actions.setdefault(earned, f"a{len(actions)}") if any(earned) else ""
            commands.append(f"[{action}] {guard}s={state}")
    return commands


def _earnings(model: ModelData, name: str, guard: str) -> Iterator[str]:
    commands = _commands(model, guard)
    for reward in model.rewards:
        if reward.name == name:
            yield from (f"  {guard}s={state} : {prism_number(value)};" for state, value in reward.of_states().items())
            earned = {commands[choice]: value for choice, value in reward.of_choices().items()}
            yield from (f"  {command} : {prism_number(value)};" for command, value in earned.items())
