"""State formulas: operators and filters inside expressions (docs/lemmas.md; docs/queries.md, "State formulas")."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

from . import fields
from .arena import Arena, arena_of
from .arithmetic import Interval, Value, as_number, as_truth, call, combine, point
from .automata import Automata, Automaton
from .expressions import Evaluator
from .lemmas import check_lemma
from .model import Model
from .query import query_of, with_deadlines
from .rules import Invalid, require
from .syntax import TRUE, Node, is_temporal

ALIASES = {"+": "sum", "&": "forall", "|": "exists", "values": "printall"}
Listing = dict[int, Value]  # some states, from first to last, each with a value


class Formulas(Evaluator):
    """Takes a lemma from the certificate for each operator that it evaluates."""

    def __init__(self, model: Model, lemmas: list[Any], folder: Path) -> None:
        super().__init__(model)
        self.lemmas, self.folder = lemmas, folder
        self.trusted: list[Automaton] = []
        self.nested: list[list[bool]] = []

    def arena(self, tree: Node, starts: list[int], owner: dict[str, Any]) -> Arena:
        """That of a multi or an operator. `owner` is the certificate or the lemma."""
        terms = [tree] if tree.kind == "operator" else tree.operands
        terms = [replace(term, operands=tuple(map(self.labelled, term.operands))) for term in terms]
        tree = terms[0] if tree.kind == "operator" else replace(tree, operands=tuple(terms))
        automata = Automata(owner.get("automata", []), self.folder, self.trusted)
        query = query_of(tree, self, automata)
        require(not automata.left, "automaton", "the query needs fewer automata")
        if "deadlines" in owner:
            require(owner["deadlines"] is True, "format", "the key 'deadlines' can only be true")
            query = with_deadlines(query)
        return arena_of(self.model, query, starts, fields.integers(owner["order"]) if "order" in owner else None)

    def labelled(self, path: Node) -> Node:
        """The path with a new label in the place of each nested condition."""
        if is_temporal(path):
            return replace(path, operands=tuple(map(self.labelled, path.operands)))
        if not _is_nested(path):
            return path
        self.nested.append(self.holds(path))
        return Node("nested condition", value=len(self.nested))

    def other(self, node: Node, states: Sequence[int]) -> list[Value]:
        if node.kind == "nested condition":
            return [self.nested[node.value - 1][state] for state in states]
        if node.kind not in ("operator", "filter"):
            return super().other(node, states)
        if not states:
            return []
        if node.kind == "filter":
            return self.filter(node, states)
        node = replace(node, operands=(self.labelled(node.operands[0]),))
        require(self.lemmas, "lemmas", "the query needs more lemmas")
        lemma, starts = self.lemmas.pop(0), sorted(states)
        if fields.has(lemma, "deadlines"):
            fields.keys(lemma, "deadlines", "tolerance")
        else:
            fields.keys(lemma, "tail refutation", "order automata")
        values = dict(zip(starts, check_lemma(self.arena(node, starts, lemma), lemma, len(starts)), strict=True))
        return [values[state] for state in states]

    def listing(self, node: Node) -> Listing:
        """The states of a filter, each with the value of its formula."""
        require(len(node.operands) in (1, 2), "claim", "a filter takes a formula, and perhaps its states")
        formula, condition, *_ = (*node.operands, TRUE)

        def valuation(state: int) -> list[int]:
            return [column[state] for column in self.model.variables.values()]

        states = sorted((state for state, holds in enumerate(self.holds(condition)) if holds), key=valuation)
        require(
            len(states) == 1 if node.value == "state" else states, "claim", "a filter has too few or too many states"
        )
        if node.value == "first":  # The order that the certificate asks for must have no say in this.
            states = [min(states, key=lambda state: (valuation(state), self.model.names[state]))]
        return dict(zip(states, self.values(formula, states), strict=True))

    def filter(self, node: Node, states: Sequence[int]) -> list[Value]:
        operation = operation_of(node)
        if operation in ("print", "printall", "range") and node.operands:
            return self.values(node.operands[0], states)
        listing = self.listing(node)
        if operation in ("argmin", "argmax"):
            found = extremes(operation, listing)
            return [state in found for state in states]
        return [_folded(operation, list(listing.values()))] * len(states)


def operation_of(node: Node) -> str:
    return str(ALIASES.get(node.value, node.value)) if node.kind == "filter" else ""


def _is_nested(node: Node) -> bool:
    return node.kind in ("operator", "filter") or any(map(_is_nested, node.operands))


def _folded(operation: str, values: list[Value]) -> Value:
    if operation in ("state", "first"):
        return values[0]
    if operation in ("count", "forall", "exists"):
        count = sum(map(as_truth, values))
        if operation == "count":
            return point(count)
        return count == len(values) if operation == "forall" else count > 0
    numbers = [as_number(value) for value in values]
    if operation in ("min", "max"):
        return call(operation, numbers)
    if operation not in ("sum", "avg"):
        raise Invalid("claim", f"there is no filter {operation}")
    total = reduce(lambda a, b: as_number(combine("+", a, b)), numbers)
    return total if operation == "sum" else combine("/", total, point(len(numbers)))


def extremes(operation: str, listing: Listing) -> Listing:
    """The states with the least or the greatest value."""
    numbers: dict[int, Interval] = {state: as_number(value) for state, value in listing.items()}
    best = as_number(call(operation.removeprefix("arg"), list(numbers.values())))
    found = {state: own for state, own in numbers.items() if own.low <= best.high and best.low <= own.high}
    require(
        len(found) == 1 or len({end for own in found.values() for end in own}) == 1, "undecided", "intervals overlap"
    )
    return dict(found)
