"""The values of state formulas, from those of their operators."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from smtmdp.base.rationals import Array, vector
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Tail
from smtmdp.core.checker import intervals
from smtmdp.core.checker.intervals import Interval, Intervals
from smtmdp.core.expression.nodes import Node
from smtmdp.core.expression.terms import BOOL, Fault, Term
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.nesting import Filter, Operator

Column: TypeAlias = Array | Intervals  # a truth value or a number for each of some states


@dataclass(frozen=True, eq=False)
class Proved:
    """An operator's values in the starts of an arena, and the tail that has them unless passes do."""

    values: Column
    arena: Arena
    tail: Tail | None


# It proves an operator's values in some states of a model, from a lemma whose arena starts in them in this order.
Lemmas: TypeAlias = Callable[[Operator, ModelData, Array], Proved]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A whole query's `values` in some `states`. `op` is its filter, if it is one whose answer is not one value.

    If these are the values of one operator, it has the `lemma`.
    """

    op: str | None
    states: Array
    values: Column
    lemma: Proved | None = None


class Evaluation:
    """States come in ascending arrays."""

    def __init__(self, model: ModelData, text: str, lemmas: Lemmas) -> None:
        self.model, self.lemmas, self.evaluator = model, lemmas, Evaluator(model, text)
        self.everywhere = np.arange(model.size)
        self.latest: Proved | None = None

    def with_conditions(self, operator: Operator) -> ModelData:
        """The model that knows where the operator's nested conditions hold."""
        if not operator.conditions:
            return self.model
        return replace(self.model, conditions={node: self.holds(node) for node in operator.conditions})

    def outcome(self, root: Node) -> Outcome:
        op = root.value.op if root.op == "filter" else None
        if op not in ("range", "print", "printall", "argmin", "argmax"):
            return Outcome(None, self.model.initial_states, self.at(root, self.model.initial_states))
        states = self.chosen(root.value, self.evaluator.term(root))
        values = self.at(root.value.operand, states)
        if op in ("argmin", "argmax"):
            listed = _extreme(op, values)
        elif op == "print":
            listed = (values.low != 0) | (values.high != 0) if isinstance(values, Intervals) else values
        else:
            listed = np.ones(len(states), dtype=bool)
        return Outcome(op, states[listed], values[listed], self.latest if root.value.operand.op == "operator" else None)

    def holds(self, node: Node) -> Array:
        return self.truth(self.evaluator.term(node, BOOL), self.everywhere)

    def at(self, node: Node, states: Array) -> Column:
        return self.column(self.evaluator.term(node), states)

    def truth(self, term: Term, states: Array) -> Array:
        column = self.column(term, states)
        assert not isinstance(column, Intervals)
        return column

    def column(self, term: Term, states: Array) -> Column:
        if not len(states):
            return _blank(term, 0)
        if not term.variables() & self.evaluator.pending.keys():
            values = self.evaluator.values(term, states)
            return values if term.type == BOOL else Intervals(values, values.copy())
        try:
            return self.compound(term, states)
        except Fault as fault:
            raise self.evaluator.error(fault) from None

    def compound(self, term: Term, states: Array) -> Column:
        if term.op == "variable":
            value = self.evaluator.pending[term.value].value
            return self.operator(value, states) if isinstance(value, Operator) else self.filter(value, term, states)
        if term.op in ("&", "|"):
            open = np.ones(len(states), dtype=bool)
            for operand in term.args:
                open[open] = self.truth(operand, states[open]) == (term.op == "&")
            return open == (term.op == "&")
        if term.op == "?":
            return self.cases(term, states)
        if term.op == "!":
            return ~self.truth(term.args[0], states)
        if term.args[0].type == BOOL:
            return (self.truth(term.args[0], states) == self.truth(term.args[1], states)) == (term.op == "=")
        result, *others = (_numbers(self.column(operand, states)) for operand in term.args)
        if not others:
            result = intervals.apply(term, result)
        for other in others:
            result = intervals.apply(term, result, other)
        return result.low.astype(bool) if term.type == BOOL else result

    def cases(self, term: Term, states: Array) -> Column:
        result, open = _blank(term, len(states)), np.arange(len(states))
        for condition, value in zip(term.args[::2], term.args[1::2], strict=False):
            chosen = self.truth(condition, states[open])
            result[open[chosen]] = self.column(value, states[open[chosen]])  # type: ignore[assignment]
            open = open[~chosen]
        result[open] = self.column(term.args[-1], states[open])  # type: ignore[assignment]
        return result

    def operator(self, operator: Operator, states: Array) -> Column:
        starts = self.model.in_order(states)
        self.latest = self.lemmas(operator, self.with_conditions(operator), starts)
        return self.latest.values[np.argsort(starts)]

    def chosen(self, filter: Filter, term: Term) -> Array:
        """The states that a filter is about."""
        states = np.flatnonzero(self.holds(filter.states))
        if not len(states):
            raise self.evaluator.error(Fault(term.at, "no state satisfies the filter's condition"))
        if filter.op == "state" and len(states) > 1:
            problem = f"this filter needs one state, and its condition holds in {len(states):,}; use min, max or range"
            raise self.evaluator.error(Fault(term.at, problem))
        return states[first_to_last(self.model, states)[:1]] if filter.op == "first" else states

    def filter(self, filter: Filter, term: Term, states: Array) -> Column:
        if filter.op in ("print", "printall", "range"):
            return self.at(filter.operand, states)
        chosen = self.chosen(filter, term)
        values = self.at(filter.operand, chosen)
        if filter.op in ("argmin", "argmax"):
            return np.isin(states, chosen[_extreme(filter.op, values)])
        if filter.op in ("first", "state"):
            single = values
        elif isinstance(values, Intervals):
            single = Intervals.of([_reduced(filter.op, values, term)])
        elif filter.op == "count":
            single = Intervals.of([(mpq(int(values.sum())),) * 2])
        else:
            single = np.array([values.all() if filter.op == "forall" else values.any()])
        return single[np.zeros(len(states), dtype=np.int64)]


def first_to_last(model: ModelData, states: Array) -> Array:
    """The positions of ascending states, sorted as PRISM does: by the values of their variables."""
    in_model = np.argsort(np.searchsorted(states, model.in_order(states)))
    columns = [np.unique(column[states], return_inverse=True)[1] for column in model.variables.values()]
    return np.lexsort([in_model, *reversed(columns)])


def _blank(term: Term, size: int) -> Column:
    return np.zeros(size, dtype=bool) if term.type == BOOL else Intervals(vector([0] * size), vector([0] * size))


def _numbers(column: Column) -> Intervals:
    assert isinstance(column, Intervals)  # The types have been checked.
    return column


def _extreme(op: str, values: Column) -> Array:
    return (_numbers(values) if op == "argmin" else -_numbers(values)).where_least()


def _reduced(op: str, values: Intervals, term: Term) -> Interval:
    if op in ("min", "max"):
        return values.least() if op == "min" else values.greatest()
    low, high = values.total(term.at)
    return (low, high) if op == "sum" else (low / len(values), high / len(values))
