"""The whole query as one formula, satisfiable exactly when the answer is yes."""

from collections import defaultdict

import numpy as np

from smtmdp.base.errors import InputError
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import constraints
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis.region import Game
from smtmdp.solver.smt.encodings.formula import Formula, Term, comment_line
from smtmdp.solver.smt.encodings.occupation import Occupation, Terms
from smtmdp.solver.smt.encodings.ranks import Node, TailShape


def whole_query(query: Query, arena: Arena) -> Formula:
    if query.kind != "thresholds":
        raise InputError("only a query with thresholds is one formula; replace each '=?' with a bound")
    if query.universal and query.merged:
        raise InputError(
            "E [ p ] is no formula for one strategy; encode A [ !p ], which is unsatisfiable exactly when it holds"
        )
    if query.universal:
        raise InputError(
            "outside multi, a bound speaks of all strategies, and a formula asks for one; "
            "encode multi( ... ) with the opposite bound, which is unsatisfiable exactly when this query holds"
        )
    formula = Formula()
    make = formula.make
    formula.comment("The tail: its choices and modes, closed under successors, with counters of odd priorities.")
    tail = TailShape(formula, Game.sure_parity(arena), attempts=True)

    formula.comment("The prefix: it hands over wherever it plays (a quota), and only where the tail is defined.")
    occupation = Occupation(formula, arena)
    prefix = occupation.measure(range(arena.choice_count), "x")
    for state in tail.states:
        handed = occupation.handover(state)
        formula.require(make.GE(handed, formula.zero))
        plays = make.GT(make.Plus(prefix[choice] for choice in arena.choices(state)), formula.zero)
        formula.implies(plays, make.GT(handed, formula.zero))
        formula.implies(make.GT(handed, formula.zero), tail.active[state, 0])

    formula.comment("The tail's flow: along its choices only, and no more than arrives.")
    if arena.has_rewards:
        formula.comment("It goes on while a cost is unpaid, and has a path to where it ends.")
    supply: dict[Node, Terms] = defaultdict(list)
    for node, choices in tail.plays.items():
        for choice, played in choices.items():
            flow = formula.nonnegative("u", *node, choice)
            formula.implies(make.Not(played), make.LE(flow, formula.zero))
            occupation.earnings.append((arena.gains[arena.gain[choice]], flow))
            supply[node].append((-1, flow))
            for successor, probability in arena.distribution(choice):
                for condition, target in tail.steps(node, choice, successor):
                    taken = flow if condition is played else make.Ite(condition, flow, formula.zero)
                    supply[target].append((probability, taken))
    for node, choices in tail.plays.items():
        handed_over = [] if node[1] else [(1, occupation.handover(node[0]))]
        left = formula.linear(supply[node] + handed_over)
        formula.require((make.Equals if arena.unpaid[:, node[0]].any() else make.GE)(left, formula.zero))
        for choice, played in choices.items() if arena.has_rewards else ():
            flowing = make.GT(formula.real("u", *node, choice), formula.zero)
            formula.implies(make.And(played, flowing, make.LE(left, formula.zero)), tail.closer(node, choice))
    if len(arena.owed):
        formula.comment("The promises: in each copy, the tail keeps to states from which they can be kept.")
        _keep_promises(formula, arena, tail)

    formula.comment("The thresholds.")
    occupation.meet(constraints(query))
    return formula


def _keep_promises(formula: Formula, arena: Arena, tail: TailShape) -> None:
    """Some frozen states are *good*. Each has a path through good states to every set that it has promised, and a
    second tail leads from it, safely and almost surely, to the promised set of the sure objective."""
    make, away = formula.make, arena.owed[-1]
    good = {state: formula.boolean("good", state) for state in np.flatnonzero(arena.frozen).tolist()}
    allowed = np.ones(arena.choice_count, dtype=bool)
    homing = TailShape(formula, Game(arena, away, allowed, ~away, True), attempts=True, letter="h")
    homing.approach()

    def stays_good(choice: int) -> Term:
        return make.And(good[successor] for successor in arena.successors(choice))

    def gets_closer(promise: int, state: int, choice: int) -> Term:
        here = formula.real("far", promise, state)
        lower = (make.LT(formula.real("far", promise, t), here) for t in arena.successors(choice))
        return make.And(stays_good(choice), make.Or(lower))

    for (state, _), active in tail.active.items():
        if state in good:
            formula.implies(active, good[state])
    for plays in homing.plays.values():
        for choice, played in plays.items():
            formula.implies(played, stays_good(choice))
    for state, is_good in good.items():
        formula.implies(
            is_good, homing.active[state, 0] if away[state] else make.Or(map(stays_good, arena.choices(state)))
        )
        for promise in np.flatnonzero(arena.owed[:-1, state]).tolist():
            formula.implies(is_good, make.Or(gets_closer(promise, state, choice) for choice in arena.choices(state)))


def script(formula: Formula, title: str, arena: Arena) -> str:
    """A complete SMT-LIB 2 script, with a key to the numbers in its variables' names."""
    lines = [comment_line(title)]
    for state in range(arena.size):
        choices = ", ".join(f"{choice} = {arena.action_name(choice)}" for choice in arena.choices(state))
        name = arena.model.state_name(arena.origin[state]) + (" (frozen)" if arena.frozen[state] else "")
        lines.append(comment_line(f"state {state} = {name}; choices {choices}"))
    return "".join([*lines, "(set-logic QF_LRA)\n", formula.smtlib(comments=True), "(check-sat)\n"])
