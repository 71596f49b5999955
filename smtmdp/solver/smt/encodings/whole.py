"""The whole query on a known model as one formula, and its script."""

from smtmdp.base.errors import InputError
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import constraints
from smtmdp.core.query.query import Query
from smtmdp.solver.smt.encodings.arenas import KnownArena
from smtmdp.solver.smt.encodings.formula import Formula, comment_line
from smtmdp.solver.smt.encodings.refutation import refute
from smtmdp.solver.smt.encodings.witness import Witness


def whole_query(query: Query, arena: Arena, answer: bool = True) -> Formula:
    """A formula that is satisfiable exactly when the query has this answer."""
    if query.kind != "thresholds":
        raise InputError("only a query with thresholds is one formula; replace each '=?' with a bound")
    formula = Formula()
    if answer != query.universal:
        Witness(formula, KnownArena(formula, arena), constraints(query))
        return formula
    totals = any(term.is_reward and not term.is_average for term in query.objectives)
    if arena.averages and (totals or arena.owed.any() or (arena.priority % 2).any()):
        raise InputError(
            "a long-run average has no formula for its refutation beside an A term, a recurrent term or a sum of "
            "rewards; encode the other answer, whose formula is unsatisfiable exactly when this one is right"
        )
    refute(formula, KnownArena(formula, arena), constraints(query))
    return formula


def script(formula: Formula, title: str, arena: Arena) -> str:
    """A complete SMT-LIB 2 script, with a key to the numbers in its variables' names."""
    lines = [comment_line(title)]
    for state in range(arena.size):
        choices = ", ".join(f"{choice} = {arena.action_name(choice)}" for choice in arena.choices(state))
        name = arena.model.state_name(arena.origin[state]) + (" (frozen)" if arena.frozen[state] else "")
        lines.append(comment_line(f"state {state} = {name}; choices {choices}"))
    return "".join([*lines, "(set-logic QF_LRA)\n", formula.smtlib(comments=True), "(check-sat)\n"])
