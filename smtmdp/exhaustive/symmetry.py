"""Conditions that some renaming of every model meets, so that the solver need not look at the others."""

from collections.abc import Sequence
from itertools import pairwise

from smtmdp.exhaustive.unknown import Choice, UnknownModel
from smtmdp.solver.smt.encodings.formula import Term
from smtmdp.solver.smt.encodings.witness import Witness


def break_symmetry(model: UnknownModel, witnesses: Sequence[Witness]) -> None:
    """If witnesses have tables, the first that is needed plays the first choices. Otherwise the choices ascend.

    The second case holds of the renaming whose choices, read one after the other, come first in the order of `_digits`.
    """
    formula, tables = model.formula, [witness for witness in witnesses if witness.values]
    _number_states(model, first_choices_first=bool(tables))
    earlier = formula.false
    for table in tables:
        others = [pick for number, choice in enumerate(model.choices) if choice.number for pick in table.counts[number]]
        formula.implies(formula.all([table.formula.guard, formula.negation(earlier)]), *map(formula.negation, others))
        earlier = formula.any([earlier, table.formula.guard])
    for state in () if tables else model.inner:
        for lower, higher in pairwise(model.choices_of(state)):
            formula.require(_no_higher(model, lower, higher))


def _number_states(model: UnknownModel, first_choices_first: bool) -> None:
    """All states are reachable, and numbered by a search. Of the choices of the states before k, the first that
    has a successor from k on leads to k. The choices are taken by state, or else by their number in the state."""
    formula = model.formula
    for state in model.inner[1:]:
        choices = [choice for choice in model.choices if choice.state < state]
        if first_choices_first:
            choices.sort(key=lambda choice: choice.number)
        found = formula.false
        for choice in choices:
            found = formula.any([found, choice.edges[state]])
            formula.implies(formula.any(choice.edges[later] for later in model.inner[state + 1 :]), found)
        formula.require(found)


def _no_higher(model: UnknownModel, lower: Choice, higher: Choice) -> Term:
    """Where their digits first differ, the lower choice has the true one."""
    formula, conditions = model.formula, []
    tied = formula.true
    for place, (mine, theirs) in enumerate(zip(_digits(model, lower), _digits(model, higher), strict=True)):
        still_tied = formula.boolean("tied", higher.state, higher.number, place)
        conditions.append(formula.implication(formula.all([tied, theirs]), mine))
        conditions.append(formula.implication(formula.all([tied, formula.make.Iff(mine, theirs)]), still_tied))
        tied = still_tied
    return formula.all(conditions)


def _digits(model: UnknownModel, choice: Choice) -> Sequence[Term]:
    return [slot[t] for slot in choice.slots or [choice.edges] for t in model.order]
