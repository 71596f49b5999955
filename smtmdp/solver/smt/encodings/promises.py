"""The part of a witness that shows from where the promises of the copies can be kept."""

from collections.abc import Mapping

from smtmdp.solver.smt.encodings.formula import Formula, Term
from smtmdp.solver.smt.encodings.ranks import TailShape


def keep_promises(formula: Formula, tail: TailShape, usable: Mapping[int, Term]) -> dict[int, Term]:
    """Which frozen states are *good*. Each has a path through good states to every set that it has promised, and a
    second tail leads from it, safely and almost surely, to the promised set of the sure objective. Both play only
    `usable` choices."""
    arena = tail.arena
    away = arena.owed[-1]
    good = {state: formula.boolean("good", state) for state in arena.frozen}
    homing = TailShape(formula.part("h"), arena, attempts=True, states=sorted(away))
    homing.approach()

    def stays_good(choice: int) -> Term:
        return formula.all([usable[choice], arena.always(choice, good)])

    def gets_closer(promise: int, state: int, choice: int) -> Term:
        here = formula.real("far", promise, state)
        lower = {t: formula.make.LT(formula.real("far", promise, t), here) for t in arena.edges(choice)}
        return formula.all([stays_good(choice), arena.possibly(choice, lower)])

    for plays in homing.plays.values():
        for choice, played in plays.items():
            formula.implies(played, stays_good(choice))
    for state, is_good in good.items():
        choices = arena.choices[state]
        formula.implies(is_good, tail.entries[state])  # A stuck state may owe nothing, and yet loses.
        formula.implies(is_good, homing.entries[state] if state in away else formula.any(map(stays_good, choices)))
        for promise, owed in enumerate(arena.owed[:-1]):
            if state in owed:
                formula.implies(is_good, formula.any(gets_closer(promise, state, choice) for choice in choices))
    return good
