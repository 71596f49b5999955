"""The path formulas of JANI's properties, with their bounds, in the words of a query."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from smtmdp.formats.language.jani.nodes import Node
from smtmdp.formats.language.jani.wording import Accumulation, RewardBound, Wording

QUANTITIES = ("Pmin", "Pmax", "Emin", "Emax", "Smin", "Smax")
_OPERATORS = {*QUANTITIES, "∀", "∃", "filter", "Multi"}
_TEMPORAL = ("U", "W", "R", "F", "G")
_CONNECTIVES = {"∧": "&", "∨": "|", "⇒": "=>"}


def _operators(node: Node) -> set[str]:
    """The operators in an expression, without those inside a probability, an expectation or a filter."""
    found, stack = set(), [node.value]
    while stack:
        value = stack.pop()
        if isinstance(value, list):
            stack += value
        elif isinstance(value, dict):
            found.add(str(value.get("op")))
            stack += () if str(value.get("op")) in _OPERATORS else value.values()
    return found


def has_quantities(node: Node) -> bool:
    return bool(_operators(node) & _OPERATORS)


def is_of_model(node: Node) -> bool:
    """Whether the model could have the expression too."""
    return not _operators(node) & {*_OPERATORS, "initial", "deadlock"}


@dataclass(frozen=True)
class PathTranslator(ABC):
    wording: Wording

    def constant(self, node: Node) -> str:
        return self.wording.constant(self.plain(node))

    def plain(self, node: Node) -> Node:
        """An expression that speaks of a single state."""
        if has_quantities(node):
            node.fail("a probability, an expectation or a filter is not supported in a reward or a bound")
        return node

    def accumulation(self, node: Node) -> Accumulation:
        kinds = {
            kind.among({k: k for k in ("steps", "exit", "time")}, "accumulation") for kind in node.each("accumulate")
        }
        if kinds == {"time"}:
            node.fail('no "time" passes in a model with discrete steps; accumulate over "steps" or "exit"')
        return Accumulation(self.plain(node["exp"]), "exit" in kinds, "steps" in kinds)

    def path(self, node: Node, nested: bool = False) -> str:
        if not _operators(node) & set(_TEMPORAL):
            return self.condition(node)
        if node.op == "¬":
            text = "!" + self.path(node["exp"], True)
        elif node.op in _CONNECTIVES:
            text = f"{self.path(node['left'], True)} {_CONNECTIVES[node.op]} {self.path(node['right'], True)}"
        elif node.op in _TEMPORAL:
            text = self.temporal(node, nested)
        else:
            node.fail("a path may be combined only by ¬, ∧, ∨, ⇒ and the temporal operators")
        return f"({text})" if nested else text

    def state_formula(self, node: Node) -> str:
        if _operators(node) & set(_TEMPORAL):
            node.fail("expected a condition on a state, but this speaks of paths; put it under Pmin, Pmax, ∀ or ∃")
        return self.condition(node)

    @abstractmethod
    def condition(self, node: Node) -> str:
        """An expression that is true or false in each state, as one operand."""

    def temporal(self, node: Node, nested: bool) -> str:
        if node.get("time-bounds"):
            node.fail("time bounds are not supported; a model with discrete steps has step bounds")
        op, steps = str(node.op), node.get("step-bounds")
        last = self.path(node["exp" if op in "FG" else "right"], True)
        for bound in node.each("reward-bounds"):
            if nested or op not in "UF" or _operators(node["exp" if op == "F" else "right"]) & set(_TEMPORAL):
                node.fail("reward bounds are supported only on an outermost U or F with a condition as its goal")
            last = f"({last} & {self.within(bound)})"
        bounds = "" if steps is None else self.step_bounds(steps)
        if op in "FG" or (op == "U" and node["left"].value is True):
            return f"{op.replace('U', 'F')}{bounds} {last}"
        return f"{self.path(node['left'], True)} {op}{bounds} {last}"

    def ends(self, interval: Node) -> list[tuple[str, str]]:
        """The relations and numbers that bound an interval, the lower one first."""
        found = []
        for key, relation in (("lower", ">"), ("upper", "<")):
            end = interval.get(key)
            if end is None and interval.flag(f"{key}-exclusive"):
                interval.fail(f'"{key}-exclusive" needs "{key}"')
            if end is not None:
                found.append((relation if interval.flag(f"{key}-exclusive") else relation + "=", self.constant(end)))
        return found or interval.fail('a bound needs "lower" or "upper"')

    def step_bounds(self, interval: Node) -> str:
        ends = self.ends(interval)
        if len(ends) == 1:
            relation, number = ends[0]
            return relation + (number if number.isdecimal() or number.startswith("(") else f"({number})")
        inward = {">": "+1", "<": "-1"}
        return "[" + ",".join(number + inward.get(relation, "") for relation, number in ends) + "]"

    def within(self, bound: Node) -> str:
        interval = bound["bounds"]
        ends, earned = self.ends(interval), self.accumulation(bound)
        if not (earned.on_exit or earned.on_steps):
            bound.fail('a bound on a reward must "accumulate" over "steps" or "exit"')
        counter = self.wording.counter(RewardBound(earned, interval.get("upper") or interval["lower"]))
        return " & ".join(counter + relation + number for relation, number in ends)
