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
    has_strategy = answer != query.universal
    (Witness if has_strategy else refute)(formula, KnownArena(formula, arena), constraints(query))
    return formula


def script(formula: Formula, title: str, arena: Arena) -> str:
    """A complete SMT-LIB 2 script, with a key to the numbers in its variables' names."""
    lines = [comment_line(title)]
    for state in range(arena.size):
        choices = ", ".join(f"{choice} = {arena.action_name(choice)}" for choice in arena.choices(state))
        name = arena.model.state_name(arena.origin[state]) + (" (frozen)" if arena.frozen[state] else "")
        lines.append(comment_line(f"state {state} = {name}; choices {choices}"))
    return "".join([*lines, "(set-logic QF_LRA)\n", formula.smtlib(comments=True), "(check-sat)\n"])
