"""Where Storm's arithmetic differs from what a file says, we refuse the file.

Storm computes probabilities exactly, but guards, updates and labels in doubles, where 0.1 * 3 > 0.3. It truncates
an update that is no integer. And a probability that divides by zero aborts the whole process.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from gmpy2 import mpq

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.rationals import Array

_OPERATORS: dict[str, Callable[..., Any]] = {
    "XOR": operator.ne,
    "IFF": operator.eq,
    "IMPLIES": operator.le,
    "NOT": operator.not_,
    "PLUS": operator.add,
    "MINUS": lambda first, *second: first - second[0] if second else -first,
    "TIMES": operator.mul,
    "DIVIDE": operator.truediv,
    "MODULO": operator.mod,
    "POWER": operator.pow,
    "MIN": min,
    "MAX": max,
    "FLOOR": lambda x: type(x)(math.floor(x)),
    "CEIL": lambda x: type(x)(math.ceil(x)),
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_OR_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_OR_EQUAL": operator.ge,
}
_CONVERSIONS = ("FLOOR", "CEIL", "EQUAL", "NOT_EQUAL", "LESS", "LESS_OR_EQUAL", "GREATER", "GREATER_OR_EQUAL")


@dataclass
class Expressions:
    """A model's expressions that may involve fractions, by their text, with the constants filled in."""

    conditions: dict[str, Any] = field(default_factory=dict)
    updates: dict[str, tuple[Any, Any]] = field(default_factory=dict)  # each with its guard
    probabilities: dict[str, Any] = field(default_factory=dict)

    def add(self, guard: Any, values: Iterable[Any], probabilities: Iterable[Any]) -> None:
        for expression in (guard, *values):
            if _has_fraction(text := str(expression)):
                self.conditions[text] = expression
                if not expression.has_boolean_type():
                    self.updates[f"{guard} {text}"] = guard, expression
        self.probabilities |= {text: p for p in probabilities if " / " in (text := str(p))}


def _has_fraction(text: str) -> bool:
    return "/" in text or "^" in text


def of_prism(program: Any) -> Expressions:
    program, found = program.substitute_formulas().substitute_constants(), Expressions()
    for label in program.labels:
        found.add(label.expression, [], [])
    for command in (command for module in program.modules for command in module.commands):
        values = [assignment.expression for update in command.updates for assignment in update.assignments]
        found.add(command.guard_expression, values, [update.probability_expression for update in command.updates])
    return found


def of_jani(model: Any, rewards: set[str]) -> Expressions:
    model, found = model.substitute_constants(), Expressions()
    for automaton in model.automata:
        for assignment in (a for location in automaton.locations for a in location.assignments or ()):
            if assignment.expression.has_boolean_type():
                found.add(assignment.expression, [], [])
        for edge in automaton.edges:
            values = [
                a.expression for end in edge.destinations for a in end.assignments if a.variable.name not in rewards
            ]
            found.add(edge.guard, values, [end.probability for end in edge.destinations])
    return found


def may_divide_by_zero(expressions: Expressions) -> bool:
    """Whether a probability has a divisor that is zero, or that depends on the state."""
    parts = (part for probability in expressions.probabilities.values() for part in _parts(probability))
    divisors = (part.get_operand(1) for part in parts if part.operator.name == "DIVIDE")
    return any(divisor.contains_variables() or not _try(_compile(divisor, mpq), {}) for divisor in divisors)


def refuse_inexact(expressions: Expressions, variables: Mapping[str, Array], source: str) -> None:
    """Evaluate, in every state, each update, and each place where a fraction becomes a truth value or an integer."""

    def refuse(expression: Any, state: Mapping[str, Any], problem: str) -> None:
        where = ", ".join(f"{name}={str(value).lower()}" for name, value in state.items())
        raise InputError(f"{source}: {shorten(expression, 100)}{f' for {where}' * bool(where)} {problem}")

    parts = (part for expression in expressions.conditions.values() for part in _parts(expression))
    for text, part in {str(part): part for part in parts if part.operator.name in _CONVERSIONS}.items():
        exactly, roughly = _compile(part, mpq), _compile(part, float)
        for state in _valuations([part], variables) if _has_fraction(text) else ():
            value, rough = _try(exactly, state), _try(roughly, state)
            if None not in (value, rough) and value != rough:
                refuse(part, state, "comes out wrong in Storm's floating point; multiply it out to whole numbers")
    for guard, update in expressions.updates.values():
        enabled, exactly, roughly = _compile(guard, mpq), _compile(update, mpq), _compile(update, float)
        for state in _valuations([guard, update], variables):
            value, rough = _try(exactly, state), _try(roughly, state)
            if _try(enabled, state) and None not in (value, rough) and value != math.trunc(rough):
                refuse(update, state, "is assigned, but is no whole number in Storm; round it with floor or ceil")


def _valuations(expressions: list[Any], variables: Mapping[str, Array]) -> Iterator[dict[str, Any]]:
    names = sorted({variable.name for expression in expressions for variable in expression.get_variables()})
    if variables.keys() >= set(names):
        for values in sorted(set(zip(*(variables[name].tolist() for name in names), strict=True))) or [()]:
            yield dict(zip(names, values, strict=True))


def _try(function: Callable[[Mapping[str, Any]], Any], state: Mapping[str, Any]) -> Any:
    """None where the expression has no value, or has an operator that we cannot follow."""
    try:
        return function(state)
    except (ArithmeticError, KeyError, TypeError, ValueError):
        return None


def _operands(expression: Any) -> list[Any]:
    return [expression.get_operand(i) for i in range(expression.arity)] if expression.is_function_application else []


def _parts(expression: Any) -> Iterator[Any]:
    """The applications of operators in an expression."""
    stack = [expression]
    while stack:
        if operands := _operands(part := stack.pop()):
            stack += operands
            yield part


def _compile(expression: Any, number: Callable[[Any], Any]) -> Callable[[Mapping[str, Any]], Any]:
    convert = bool if expression.has_boolean_type() else number
    if expression.is_variable():
        name = expression.get_identifier()
        return lambda state: convert(state[name])
    if expression.is_literal():
        value = str(expression) == "true" if convert is bool else number(mpq(str(expression)))
        return lambda _: value
    operands = [_compile(operand, number) for operand in _operands(expression)]
    kind = expression.operator.name if operands else ""
    if kind in ("ITE", "AND", "OR"):  # The second operand may be undefined where it is not needed.
        first, second, *third = operands
        then, otherwise = {"ITE": (second, *third), "AND": (second, first), "OR": (first, second)}[kind]
        return lambda state: then(state) if first(state) else otherwise(state)
    return lambda state: _OPERATORS[kind](*(operand(state) for operand in operands))
