"""The conditions, numbers and rewards of a JANI property, in the words of a query.

What a query cannot say gets a name instead, and the model gains a label, a constant or a reward of that name.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from smtmdp.base import rationals
from smtmdp.core.query.tokens import quote
from smtmdp.formats.language.jani.declarations import assigned_names
from smtmdp.formats.language.jani.nodes import Node
from smtmdp.formats.language.network import BUILT_IN_LABELS

COUNTER = re.compile(r"\b_spent_[0-9]+_[0-9]+\b")

INFIX = {op: op for op in "=<>+-*/"} | {"≠": "!=", "≤": "<=", "≥": ">=", "∧": "&", "∨": "|", "⇒": "=>"}
_ASSOCIATIVE = ("∧", "∨", "+", "*")
_PLAIN_NAME = re.compile(
    r"(?![ACEFGIPRSUWX]$|([PRS]|LRA)?(min|max)$|(LRA|true|false|multi|multilex|filter|parity|hoa)$)[^\W\d]\w*"
)
_MAX_DEPTH, _MAX_LENGTH = 20, 500  # of an expression that is written out


@dataclass(frozen=True)
class Accumulation:
    expression: Node
    on_exit: bool  # of each state
    on_steps: bool
    in_deadlocks: bool = True  # they are never left, which matters unless they make the sum infinite anyway


@dataclass(frozen=True)
class RewardBound:
    earned: Accumulation
    limit: Node  # beyond which no sum needs telling from another


@dataclass(frozen=True)
class Needs:
    """What the model must have for one property, by name."""

    labels: dict[str, Node] = field(default_factory=dict)
    constants: dict[str, Node] = field(default_factory=dict)
    rewards: dict[str, Accumulation] = field(default_factory=dict)
    counters: dict[str, RewardBound] = field(default_factory=dict)


class Vocabulary:
    """The global names of a file."""

    def __init__(self, document: Node) -> None:
        self.automata = document.each("automata")
        self.variables, self.constants = document.named("variables"), document.named("constants")
        self.functions = document.named("functions")

    @cached_property
    def set_on_edges(self) -> set[str]:
        return assigned_names(self.automata, in_locations=False)

    @cached_property
    def set_in_locations(self) -> set[str]:
        return assigned_names(self.automata, on_edges=False)

    def word(self, name: str) -> str | None:
        """How a query says a name, if it can."""
        node = self.variables.get(name) or self.constants.get(name)
        if node is None:
            return None
        type = node["type"].value
        base = type.get("base") if isinstance(type, dict) and type.get("kind") == "bounded" else type
        if node.flag("transient") and base == "bool":
            return None if name in BUILT_IN_LABELS else quote(name)
        is_known = base in ("bool", "int") or (base == "real" and not node.flag("transient"))
        return name if is_known and _PLAIN_NAME.fullmatch(name) else None

    def is_boolean(self, node: Node) -> bool:
        """Whether a name, an element of an array or a call is declared to be true or false."""
        while node.op == "aa":
            node = node["exp"]
        if node.op == "call":
            declared = self.functions.get(node["function"].name())
        else:
            declared = (self.variables.get(node.name()) or self.constants.get(node.name())) if node.is_name else None
        type = None if declared is None else declared["type"].value
        while isinstance(type, dict):
            type = type.get("base")
        return type == "bool"

    def varies(self, node: Node) -> bool:
        """Whether an expression mentions a variable."""
        stack = [node.value]
        while stack:
            value = stack.pop()
            if isinstance(value, str) and value in self.variables:
                return True
            if isinstance(value, dict):
                stack += [part for key, part in value.items() if key not in ("op", "comment")]
            elif isinstance(value, list):
                stack += value
        return False

    def is_structure(self, earned: Accumulation) -> bool:
        """Whether this is just what the reward structure of a transient variable earns."""
        name = earned.expression.name() if earned.expression.is_name else ""
        node = self.variables.get(name)
        if node is None or not node.flag("transient") or node["type"].value not in ("int", "real"):
            return False
        starts_at_zero = str(node["initial-value"].value) in ("0", "0.0")
        counts_states = (earned.on_exit and earned.in_deadlocks) or name not in self.set_in_locations
        return starts_at_zero and counts_states and (earned.on_steps or name not in self.set_on_edges)


class _Unsayable(Exception):
    """A query has no words for an expression."""


@dataclass(frozen=True)
class Wording:
    """Of one property, which has a `number` from 1."""

    vocabulary: Vocabulary
    number: int
    needs: Needs = field(default_factory=Needs)

    def condition(self, node: Node) -> str:
        return self._said(node) or quote(self._name("condition", self.needs.labels, node))

    def constant(self, node: Node) -> str:
        return self._said(node) or self._name("bound", self.needs.constants, node)

    def reward(self, earned: Accumulation) -> str:
        if self.vocabulary.is_structure(earned):
            return quote(earned.expression.name())
        return quote(self._name("reward", self.needs.rewards, earned))

    def counter(self, bound: RewardBound) -> str:
        return self._name("spent", self.needs.counters, bound)

    def _name(self, kind: str, known: dict[str, Any], meaning: Node | Accumulation | RewardBound) -> str:
        name = f"_{kind}_{self.number}_{len(known) + 1}"
        if name in self.vocabulary.variables or name in self.vocabulary.constants:
            taken = self.vocabulary.variables.get(name) or self.vocabulary.constants[name]
            taken.fail(f"smtmdp needs the name {name} for this property; rename it")
        known[name] = meaning
        return name

    def _said(self, node: Node) -> str | None:
        try:
            text = self._operand(node, 0)
        except _Unsayable:
            return None
        return text if len(text) <= _MAX_LENGTH else None

    def _operand(self, node: Node, depth: int) -> str:
        """An expression, in brackets unless it is one word or a function."""
        if node.is_name:
            word = self.vocabulary.word(node.name())
            if word is None:
                raise _Unsayable
            return word
        if isinstance(node.value, int) or (node.is_decimal and rationals.DECIMAL.fullmatch(node.value)):
            text = str(node.value).lower()
            return f"({text})" if text.startswith("-") else text
        op = node.op
        if depth > _MAX_DEPTH or op is None:
            raise _Unsayable

        def part(key: str) -> str:
            return self._operand(node[key], depth + 1)

        if op in INFIX and "left" in node.value:
            left = part("left")
            if op in _ASSOCIATIVE and node["left"].op == op:
                left = left[1:-1]
            symbol = f" {INFIX[op]} " if op in ("∧", "∨", "⇒") else INFIX[op]
            return f"({left}{symbol}{part('right')})"
        if op in ("min", "max", "pow"):
            return f"{op}({part('left')}, {part('right')})"
        if op in ("floor", "ceil"):
            return f"{op}({part('exp')})"
        if op == "¬":
            return f"(!{part('exp')})"
        if op == "ite":
            return f"({part('if')} ? {part('then')} : {part('else')})"
        raise _Unsayable
