"""Read strategies that were made elsewhere: our JSON, Storm's scheduler JSON, and PRISM's action list."""

import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from smtmdp.base import files
from smtmdp.base.errors import InputError, option, shorten
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.query import Query
from smtmdp.formats.lines import Lines
from smtmdp.referee.judging.machine_files import read_machines
from smtmdp.referee.judging.readings import Hints, Reading
from smtmdp.referee.judging.rules import Rules
from smtmdp.referee.judging.storm_schedulers import read_scheduler
from smtmdp.strategy.machine import Machine


def read_strategy(model: ModelData, query: Query, source: Any, hints: Hints) -> list[Reading]:
    """Every way to read a strategy, whose format is told by its content. States without a rule stay without one."""
    name, document = "strategy", source
    if isinstance(source, str | os.PathLike):
        name, text = os.fspath(source), files.read_text(source)
        is_json = text.lstrip().startswith(("{", "["))
        document = files.parse_json(text, name, numerals=True) if is_json else Lines(name, text)
    if isinstance(document, list):
        return read_scheduler(model, query, name, document, hints)
    if hints != Hints():
        options = option("--built and --initial-memory", "built and initial_memory")
        raise InputError(f"{name}: {options} go with Storm's scheduler JSON only")
    if isinstance(document, Lines):
        return [Reading(_Reader(model, name).prism(document))]
    first, *others = read_machines(model, name, document)
    return [Reading(first, others=tuple(others))]


class _Reader(Rules):
    def prism(self, lines: Lines) -> Machine:
        """Lines are `state=action` or `state:action`; a random choice is `0.5:east+0.5:south`."""
        numbered = self._prism_numbering()
        for line in (line for line in lines if not line.startswith("#")):
            with self.at(f"line {lines.number}"):
                match = re.fullmatch(r"(?:\((.*?)\)|([0-9]+))\s*(,\s*[0-9]+\s*)?[=:]\s*(.*)", line)
                if not match or match[3]:
                    cause = "memory in PRISM's list is not supported" if match else f"found '{shorten(line)}'"
                    raise InputError(f"expected 'state=action', with a number or a valuation like (0,1); {cause}")
                state = numbered(self.by_number(match[2])) if match[2] else self._prism_state(match[1].split(","))
                if match[4] in ("?", "*", "-"):  # PRISM's words for unknown, arbitrary and unreachable
                    continue
                parts = (
                    [part.partition(":") for part in match[4].split("+")] if re.match("[0-9./eE-]+:", match[4]) else []
                )
                written = [(p, action.strip()) for p, _, action in parts] or [("1", match[4])]
                choices = [self._prism_choice(state, action) for _, action in written]
                if None not in choices:
                    self.add(
                        state, 0, [(p, c, {}) for (p, _), c in zip(written, choices, strict=True) if c is not None]
                    )
        if not self.rules:
            raise InputError(f"{self.source}: the file names no action")
        return Machine(self.model, self.rules)

    def _prism_numbering(self) -> Callable[[int], int]:
        """PRISM numbers the states of a PRISM-language model in the order of their valuations."""
        if not self.model.named_by_valuation:
            return int
        return np.lexsort(list(self.model.variables.values())[::-1]).tolist().__getitem__

    def _prism_state(self, values: list[str]) -> int:
        if all("=" in value for value in values):
            return self.by_valuation({name.strip(): value for name, _, value in (v.partition("=") for v in values)})
        if len(values) != len(self.model.variables):
            raise InputError(f"{len(values)} values are given, but the model has {len(self.model.variables)} variables")
        return self.by_valuation(dict(zip(self.model.variables, values, strict=True)))

    def _prism_choice(self, state: int, action: str) -> int | None:
        """An empty name is an unlabelled choice, or else an arbitrary one."""
        action = "" if action == "null" and not self.named(state, action) else action
        fitting = self.named(state, action)
        if len(fitting) > 1 and action:
            names = ", ".join(self.model.action_name(choice) for choice in fitting)
            raise InputError(f'the action "{shorten(action)}" is ambiguous in this state; write one of {names}')
        return fitting[0] if len(fitting) == 1 else self.model.find_choice(state, action) if action else None
