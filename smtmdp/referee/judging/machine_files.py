"""Read strategies in our own JSON, of each version."""

import math
from typing import Any

from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, shorten
from smtmdp.base.rationals import ONE, Rational
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Interner
from smtmdp.referee.judging.rules import Rules, Written, field, whole_number
from smtmdp.strategy.documents import FORMAT
from smtmdp.strategy.machine import Machine, Node, Timed

_HEADING = ("format", "version", "query", "proved")
_RULE_KEYS = {1: (), 2: ("then", "quota"), 3: ("then", "quota", "leg", "patience", "until")}


def read_machines(model: ModelData, source: str, document: Any) -> list[Machine]:
    """The parts of a strategy that have a positive probability. Version 1 has one."""
    version, top = files.check_format(document, FORMAT, source, newest=3), Rules(model, source)
    with top.at("top level"):
        _only(document, *_HEADING, *(("initial", "rules") if version == 1 else ("parts",)))
        parts = [document] if version == 1 else field(document, "parts", list)
    if version == 1:
        return [_Part(model, source, version).machine(document, "top level")]
    machines = [
        _Part(model, f"{source}, part {number}", version).machine(part, "its keys")
        for number, part in enumerate(parts, 1)
    ]
    if sum(machine.weight for machine in machines) != 1:
        raise InputError(f"{source}: the probabilities of the parts must sum to 1")
    return [machine for machine in machines if machine.weight]


def _only(mapping: dict[str, Any], *keys: str) -> None:
    if unknown := mapping.keys() - set(keys):
        raise InputError(f'unknown key "{shorten(min(map(str, unknown)))}"; the keys are {", ".join(keys)}')


def _amount(mapping: dict[str, Any], key: str) -> Rational:
    value = rationals.exact(mapping[key])
    if value < 0:
        raise InputError(f'"{key}" must not be negative')
    return value


class _Part(Rules):
    def __init__(self, model: ModelData, source: str, version: int) -> None:
        super().__init__(model, source)
        self.compact, self.memories = version > 1, Interner()
        self.keys = _RULE_KEYS[version]
        self.legs: dict[Node, Timed] = {}
        self.then: dict[Node, int] = {}
        self.until: dict[Node, int] = {}
        self.quotas: dict[Node, Rational] = {}
        self.counter: int | None = None

    def machine(self, part: Any, place: str) -> Machine:
        with self.at(place):
            rules, start = field(part, "rules", list), field(part, "initial", int | str, 0)
            initial, weight = self.memories[str(start)], _amount(part, "probability") if "probability" in part else ONE
            if self.compact:
                _only(part, "probability", "counter", "initial", "rules")
            if "counter" in part:
                if _amount(part, "counter").denominator != 1:
                    raise InputError('"counter" must be a whole number')
                self.counter = int(_amount(part, "counter"))
        numbers = {}
        for number, rule in enumerate(rules, 1):
            with self.at(f"rule {number}"):
                numbers[self._rule(rule, start)] = number
        for node, memory in self.then.items():
            other = node[0], memory
            onward = node in self.legs and other in self.legs and self.legs[node].leg != self.legs[other].leg
            if node in self.until and other in self.rules and self.until.get(other, math.inf) > self.until[node]:
                continue
            if other not in self.rules or (other in self.then and not onward):
                later = ', or a later "until"' if node in self.until else ""
                with self.at(f"rule {numbers[node]}"):
                    raise InputError('"then" must be the memory of a rule for this state that has no "then"' + later)
        if self.until and self.quotas:
            raise InputError(f'{self.source}: a part cannot have both "until" and "quota"')
        timing = self.then, self.counter, self.quotas, self.legs, self.until
        return Machine(self.model, self.rules, initial, weight, *timing)

    def _memory(self, mapping: Any, key: str, default: Any = None) -> int:
        return self.memories[str(field(mapping, key, int | str, default))]

    def _rule(self, rule: Any, start: int | str) -> Node:
        state = self.model.find_state(field(rule, "state", int | str))
        _only(rule, "state", "memory", "moves", *self.keys)
        node = state, self._memory(rule, "memory", start)
        self.add(*node, [self._move(state, move, "quota" in rule) for move in field(rule, "moves", list)])
        if "until" in rule:
            until = rationals.exact(field(rule, "until", int | str))
            if until < 1 or until.denominator != 1 or rule.keys() & {"quota", "leg", "patience"} or "then" not in rule:
                raise InputError(
                    '"until" must be a positive whole number, in a rule with "then" and no "quota" or "leg"'
                )
            self.until[node] = int(until)
        elif "leg" in rule or "patience" in rule:
            patience = rationals.exact(field(rule, "patience", int | str))
            if patience < 1 or patience.denominator != 1 or "quota" in rule:
                raise InputError('a "patience" must be a positive whole number, and in a rule without a "quota"')
            self.legs[node] = Timed(whole_number(field(rule, "leg", int | str)), int(patience))
        elif "quota" in rule:
            if self.counter is not None or not _amount(rule, "quota"):
                raise InputError('a "quota" must be positive, and in a part without a "counter"')
            self.quotas[node] = _amount(rule, "quota")
        elif "then" in rule and self.counter is None:
            raise InputError('"then" needs a "quota" in the rule, or a "counter" in its part')
        if "quota" in rule or "then" in rule:
            self.then[node] = self._memory(rule, "then")
        return node

    def _move(self, state: int, move: Any, has_quota: bool) -> Written:
        find = self.model.find_state
        choice = self.model.find_choice(state, field(move, "action", str))
        _only(move, "action", "probability", "next", *(("chances",) if has_quota else ()))
        if has_quota:
            chances = {find(name): rationals.exact(chance) for name, chance in field(move, "chances", dict).items()}
            if chances != dict(self.model.transitions.distribution(choice)):
                raise InputError(f'the "chances" of the action "{shorten(move["action"])}" are not the model\'s')
        after = field(move, "next", dict, {})
        return move.get("probability", 1), choice, {find(name): self._memory(after, name) for name in after}
