"""What an expression is worth in each of some states (docs/language.md)."""

from collections.abc import Sequence
from fractions import Fraction

from .arithmetic import Value, as_number, as_truth, call, combine, compare, is_infinite, point
from .model import Model
from .rules import Invalid, require
from .syntax import FUNCTIONS, RELATIONS, Node, parse

COUNTS = {"atLeastOneOf": lambda n: n >= 1, "atMostOneOf": lambda n: n <= 1, "exactlyOneOf": lambda n: n == 1}
STRICT = ("!", "<=>", "=", "!=", *RELATIONS, "minus", "+", "-", "*", "/", "^", "%", *FUNCTIONS)
NOWHERE = [-1]  # a constant is evaluated in no state


class Evaluator:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.expanding: list[str] = []

    def holds(self, condition: Node) -> list[bool]:
        return [as_truth(value) for value in self.values(condition, range(len(self.model.names)))]

    def constant(self, expression: Node) -> Fraction:
        low, high = as_number(self.values(expression, NOWHERE)[0])
        require(low == high and not is_infinite(low), "claim", "a constant must be rational")
        return Fraction(low)

    def values(self, node: Node, states: Sequence[int]) -> list[Value]:
        if node.kind in ("truth", "number"):
            return [node.value if node.kind == "truth" else point(node.value)] * len(states)
        if node.kind == "name" and node.value in self.model.definitions and node.value not in self.model.variables:
            return self.definition(node.value, states)
        if node.kind in ("&", "|", "=>"):
            return self.connective(node, states)
        if node.kind == "?":
            return self.conditional(node, states)
        if node.kind in STRICT and node.operands:
            columns = [self.values(operand, states) for operand in node.operands]
            return [apply(node.kind, operands) for operands in zip(*columns, strict=True)]
        require(NOWHERE[0] not in states, "claim", "a constant depends on the state")
        if node.kind == "label":
            require(node.value in self.model.labels, "claim", f"the model has no label {node.value!r}")
            return [state in self.model.labels[node.value] for state in states]
        if node.kind == "name":
            require(node.value in self.model.variables, "claim", f"the model has no variable {node.value}")
            column = self.model.variables[node.value]
            return [bool(column[s]) if isinstance(column[s], bool) else point(column[s]) for s in states]
        return self.other(node, states)

    def other(self, node: Node, states: Sequence[int]) -> list[Value]:
        raise Invalid("claim", f"'{node.kind}' cannot stand in a condition")

    def definition(self, name: str, states: Sequence[int]) -> list[Value]:
        require(name not in self.expanding, "claim", f"{name} is defined in terms of itself")
        self.expanding.append(name)
        values = self.values(parse(self.model.definitions[name], self.model), states)
        self.expanding.pop()
        return values

    def connective(self, node: Node, states: Sequence[int]) -> list[Value]:
        """One operand can decide the result, even if another has no value."""
        decisive = node.kind != "&"
        results: dict[int, Value] = dict.fromkeys(states, not decisive)
        for position, operand in enumerate(node.operands):
            if node.kind == "=>" and position == 0:
                operand = Node("!", (operand,))
            still_open = [state for state in states if results[state] is not decisive]
            for state, value in zip(still_open, self.values(operand, still_open), strict=True):
                if value is None or as_truth(value) is decisive:
                    results[state] = value
        return list(results.values())

    def conditional(self, node: Node, states: Sequence[int]) -> list[Value]:
        tests = self.values(node.operands[0], states)
        results: dict[int, Value] = dict.fromkeys(states)
        for outcome, branch in zip((True, False), node.operands[1:], strict=True):
            taken = [s for s, test in zip(states, tests, strict=True) if test is not None and as_truth(test) is outcome]
            results.update(zip(taken, self.values(branch, taken), strict=True))
        return list(results.values())


def apply(kind: str, operands: Sequence[Value]) -> Value:
    """An operator or function that needs all its operands."""
    if None in operands:
        return None
    if kind == "!":
        return not as_truth(operands[0])
    if kind in COUNTS:
        return COUNTS[kind](sum(map(as_truth, operands)))
    if kind == "<=>" or (kind in ("=", "!=") and isinstance(operands[0], bool)):
        return (as_truth(operands[0]) == as_truth(operands[1])) == (kind != "!=")
    numbers = [as_number(operand) for operand in operands]
    if kind in ("=", "!=", *RELATIONS):
        return compare(kind, *numbers)
    if kind == "minus":
        return combine("-", point(0), *numbers)
    return combine(kind, *numbers) if kind in ("+", "-", "*", "/") else call(kind, numbers)
