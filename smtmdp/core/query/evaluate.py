"""The exact value of a query's state expression in every state of a model at once."""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import LimitExceeded, QueryError, shorten, suggest
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array, Rational, vector
from smtmdp.core.expression import columns
from smtmdp.core.expression.nodes import Node, to_term
from smtmdp.core.expression.operators import DIVIDES_BY_ZERO, is_rational
from smtmdp.core.expression.terms import BOOL, INT, REAL, Fault, PastLimit, Term, convert, variable
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import mask_of
from smtmdp.core.query.formulas import FormulaParser
from smtmdp.core.query.tokens import point_at, quote

_IRRATIONAL = "this has no exact value (a logarithm or a fractional power that is not rational)"


@dataclass(frozen=True)
class _Place:
    """A position in the query, and the definition used there that is meant."""

    start: int
    definition: str = ""


class _DefinitionParser(FormulaParser):
    def warn(self, message: str, position: int) -> None:
        """The model's reader has said it."""


class Evaluator:
    """Unlike a model, a query is never given the infinite result of a division by zero: it is refused."""

    def __init__(self, model: ModelData, text: str) -> None:
        self.model, self.text = model, text
        self._columns: dict[str, Array] = {}
        self._defined: dict[tuple[str, int], Term] = {}
        self._open: list[Node] = []
        self.pending: dict[str, Node] = {}  # the operators and filters that variables of terms stand for

    def fail(self, node: Node, message: str) -> NoReturn:
        raise QueryError(point_at(self.text, node.start, message))

    def states(self, node: Node) -> Array:
        """The mask of the states in which a Boolean expression holds."""
        try:
            return columns.truth(self._typed(node, BOOL), self._columns, self.model.size, finite=True)
        except columns.NoValueIn as error:
            self._no_value(node, f' in state "{self.model.state_name(error.state)}"', error.fault)
        except Fault as fault:
            raise self.error(fault) from None
        except RecursionError:
            raise LimitExceeded("query: the nesting is deeper than Python can follow") from None

    def term(self, node: Node, type: str | None = None) -> Term:
        """A state formula with its types checked. Each operator or filter in it is a `pending` variable."""
        try:
            self._open.clear()
            return self._term(node) if type is None else self._typed(node, type)
        except Fault as fault:
            raise self.error(fault) from None

    def values(self, term: Term, states: Array) -> Array:
        """The values in some states of a term without pending variables: truth values, or else rationals."""
        values = np.empty(len(states), dtype=bool if term.type == BOOL else object)
        try:
            for part, column in columns.batches(term, self._columns, states, finite=True):
                table = columns.tabled(column)
                if not all(map(is_rational, table.values)):
                    raise self.error(Fault(term.at, _IRRATIONAL))
                distinct = np.array(table.values) if term.type == BOOL else vector(map(mpq, table.values))
                values[part] = distinct[table.index]
        except columns.NoValueIn as error:
            raise self.error(error.fault, error.state) from None
        return values

    def constant(self, node: Node) -> Rational:
        """The value of a numeric expression that is the same in all states."""
        if any(part.op in ("operator", "filter") for part in node.walk()):
            self.fail(node, "expected a constant; compare the values instead, as in P=? [ ... ] >= P=? [ ... ]")
        if any(part.op == "name" and part.value in self.model.variables for part in node.walk()):
            self.fail(node, "expected a constant, but this depends on a variable")
        try:
            term = self._typed(node, REAL)
            parts = columns.batches(term, self._columns, range(self.model.size if term.variables() else 1), finite=True)
            values = {value for _, column in parts for value in columns.tabled(column).values}
        except columns.NoValueIn as error:
            self._no_value(node, "", error.fault)
        except Fault as fault:
            raise self.error(fault) from None
        if len(values) != 1:
            self.fail(node, "expected a constant, but this depends on the state")
        value = values.pop()
        if not is_rational(value):
            self.fail(node, _IRRATIONAL)
        return mpq(value)

    def _no_value(self, node: Node, where: str, fault: Fault) -> NoReturn:
        if isinstance(fault, PastLimit):
            raise self.error(fault) from None
        reason = "a division by zero" if fault.problem == DIVIDES_BY_ZERO else fault.problem
        self.fail(node, f"this has no exact value{where} ({reason})")

    def error(self, fault: Fault, state: int | None = None) -> Exception:
        assert isinstance(fault.at, _Place)
        within = f"in the definition of {fault.at.definition}: " if fault.at.definition else ""
        if state is not None:
            within += f'in state "{self.model.state_name(state)}", '
        kind = LimitExceeded if isinstance(fault, PastLimit) else QueryError
        return kind(point_at(self.text, fault.at.start, within + fault.problem))

    def _typed(self, node: Node, type: str) -> Term:
        self._open.clear()
        return convert(self._term(node), type)

    def _term(self, node: Node) -> Term:
        return to_term(node, self._look_up, self._place, {"mod": "%"})

    def _place(self, start: int) -> _Place:
        return _Place(self._open[0].start, self._open[-1].value) if self._open else _Place(start)

    def _look_up(self, node: Node) -> Term:
        name, at, model = node.value, self._place(node.start), self.model
        if node.op in ("operator", "filter"):
            name = f"#{len(self.pending)}"
            self.pending[name] = node
            return variable(name, BOOL if node.value.is_truth else REAL, at)
        if node.op == "nested":
            name = f"#nested {node.value.number}"
            self._columns[name] = model.conditions[node.value.formula]
            return variable(name, BOOL, at)
        if node.op == "label" and name == "init" and name not in model.labels:
            self._columns[quote(name)] = mask_of(model.initial_states, model.size)
            return variable(quote(name), BOOL, at)
        if node.op == "label":
            if name not in model.labels:
                if name in model.variables or name in model.definitions:
                    raise Fault(at, f'unknown label "{shorten(name)}"; the model has {shorten(name)}, without quotes')
                near = suggest(name, model.labels, "labels")
                raise Fault(at, f'unknown label "{shorten(name)}"; {near}{model.label_advice}')
            self._columns[quote(name)] = np.asarray(model.labels[name], dtype=bool)
            return variable(quote(name), BOOL, at)
        if name in model.variables:
            self._columns[name] = column = model.variables[name]
            return variable(name, {"b": BOOL, "i": INT}.get(column.dtype.kind, REAL), at)
        if name in model.definitions:
            term = self._definition(node, at)
            return term if term.args else replace(term, at=at)
        if name in model.labels:
            raise Fault(at, f'a label needs double quotes: "{name}" (in a shell, put the query in single quotes)')
        known = [*model.variables, *model.definitions]
        raise Fault(at, f"unknown variable {name}; {suggest(name, known, 'variables')}")

    def _definition(self, node: Node, at: _Place) -> Term:
        name = node.value
        if any(outer.value == name for outer in self._open):
            raise Fault(at, f"{name} is defined in terms of itself")
        if (name, at.start) not in self._defined:
            enforce("nesting", len(self._open), "query: the nesting of definitions")
            try:
                parser = _DefinitionParser(self.model.definitions[name])
                body = parser.formula()
                parser.finish()
            except QueryError as error:
                raise Fault(at, f"cannot read the definition of {name} ({str(error).splitlines()[0]})") from None
            self._open.append(node)
            self._defined[name, at.start] = self._term(body)
            self._open.pop()
        return self._defined[name, at.start]
