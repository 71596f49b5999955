"""Read strategies that were made elsewhere: our JSON, Storm's scheduler JSON, and PRISM's action list."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, shorten, warn
from smtmdp.core.model.draft import Interner
from smtmdp.core.model.model import ModelData, normal
from smtmdp.core.model.rounding import Rounding
from smtmdp.formats.lines import Lines
from smtmdp.strategy.export import FORMAT
from smtmdp.strategy.machine import Machine, Move

Written = tuple[
    object, int, Mapping[int, int]
]  # a move whose probability is as written and whose memory may be partial


def read_strategy(model: ModelData, source: Any) -> Machine:
    """The format is told by the content. States without a rule stay without one."""
    name, document = "strategy", source
    if isinstance(source, str | os.PathLike):
        name, text = os.fspath(source), files.read_text(source)
        if not text.lstrip().startswith(("{", "[")):
            return _Reader(model, name).prism(Lines(name, text))
        document = files.parse_json(text, name, numerals=True)
    reader = _Reader(model, name)
    return reader.storm(document) if isinstance(document, list) else reader.ours(document)


def _get(mapping: Any, key: str, kind: Any, default: Any = None) -> Any:
    if not isinstance(mapping, dict):
        raise InputError("expected an object, {...}")
    if not isinstance(value := mapping.get(key, default), kind):
        raise InputError(f'the key "{key}" is missing or of the wrong type')
    return value


def _only(mapping: dict[str, Any], *keys: str) -> None:
    if unknown := mapping.keys() - set(keys):
        raise InputError(f'unknown key "{shorten(min(map(str, unknown)))}"; the keys are {", ".join(keys)}')


def _index(value: Any) -> int:
    if not re.fullmatch("[0-9]{1,18}", str(value)):
        raise InputError(f"expected a whole number, not {shorten(value)}")
    return int(value)


class _Reader:
    def __init__(self, model: ModelData, source: str) -> None:
        self.model, self.source = model, source
        self.memory = Interner()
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
        if (state := _index(value)) >= self.model.size:
            raise InputError(f"there is no state {state}; the model has {self.model.size}")
        return state

    def named(self, state: int, action: str) -> list[int]:
        """The state's choices that carry an action's name in the source."""
        names, choices = self.model.action_names, self.model.transitions.choices(state)
        return [choice for choice in choices if names[self.model.action[choice]] == normal(action)]

    def ours(self, document: Any) -> Machine:
        files.check_format(document, FORMAT, self.source)
        with self.at("top level"):
            _only(document, "format", "version", "query", "proved", "initial", "rules")
            initial, rules = self.memory[str(_get(document, "initial", int | str, 0))], _get(document, "rules", list)
        for number, rule in enumerate(rules, 1):
            with self.at(f"rule {number}"):
                state, moves = self.model.find_state(_get(rule, "state", int | str)), []
                _only(rule, "state", "memory", "moves")
                for move in _get(rule, "moves", list):
                    choice = self.model.find_choice(state, _get(move, "action", str))
                    _only(move, "action", "probability", "next")
                    after = _get(move, "next", dict, {})
                    following = {self.model.find_state(t): self.memory[str(_get(after, t, int | str))] for t in after}
                    moves.append((move.get("probability", 1), choice, following))
                memory = self.memory[str(_get(rule, "memory", int | str, document.get("initial", 0)))]
                self.add(state, memory, list(moves))
        return Machine(self.model, self.rules, initial)

    def storm(self, entries: list[Any]) -> Machine:
        """Storm numbers choices across the model as it built it, which a formula may have cut short. So the numbers
        count only if all of them fit this model; otherwise the choices' labels must tell."""

        def state_of(value: Any) -> int:
            return self.by_valuation(value) if isinstance(value, dict) else self.by_number(value)

        listed = []
        for number, entry in enumerate(entries, 1):
            with self.at(f"entry {number}"):
                state, choices = state_of(_get(entry, "s", dict | int | str)), _get(entry, "c", list | str)
                if isinstance(choices, list):  # and not "undefined"
                    indices = [_index(_get(choice, "index", int | str)) for choice in choices]
                    listed.append((number, entry, state, list(zip(choices, indices, strict=True))))
        aligned = all(i in self.model.transitions.choices(s) for _, _, s, choices in listed for _, i in choices)
        if not aligned and not all(isinstance(entry["s"], dict) for _, entry, _, _ in listed):
            raise InputError(
                f"{self.source}: its numbers of states and choices do not fit this model; have Storm build the "
                "model with state valuations and choice labels"
            )
        for number, entry, state, choices in listed:
            with self.at(f"entry {number}"):
                moves: list[Written] = []
                for choice, index in choices:
                    fitting = self._storm_choices(state, choice, index if aligned else None)
                    updates = _get(choice, "memory-updates", list, [])
                    following = {state_of(_get(u, "s'", dict | int | str)): _index(u.get("m'")) for u in updates}
                    moves += [(choice.get("prob", 1), fitting[0], following)] if len(fitting) == 1 else []
                if len(moves) == len(choices):
                    self.add(state, _index(entry.get("m", 0)), moves)
        return Machine(self.model, self.rules)

    def _storm_choices(self, state: int, choice: dict[str, Any], index: int | None) -> list[int]:
        labels = _get(choice, "labels", list, [])
        if not labels:
            return [index] if index is not None else self.named(state, "") if "labels" in choice else []
        if not (fitting := self.named(state, str(labels[0]))) and any(self.model.action_names):
            fitting = [self.model.find_choice(state, str(labels[0]))]
        return [index] if index is not None and (index in fitting or not fitting) else fitting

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
