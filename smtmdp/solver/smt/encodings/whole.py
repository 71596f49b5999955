"""The whole query as one formula, satisfiable exactly when the answer is yes."""

from collections import defaultdict

from smtmdp.base.errors import InputError
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.goals import constraints
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis.region import Game
from smtmdp.solver.smt.encodings.formula import Formula, comment_line
from smtmdp.solver.smt.encodings.occupation import Occupation, Terms
from smtmdp.solver.smt.encodings.ranks import Node, TailShape


def whole_query(query: Query, arena: Arena) -> Formula:
    if query.kind != "thresholds":
        raise InputError("only a query with thresholds is one formula; replace each '=?' with a bound")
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
    supply: dict[Node, Terms] = defaultdict(list)
    for node, choices in tail.plays.items():
        for choice, played in choices.items():
            flow = formula.nonnegative("u", *node, choice)
            formula.implies(make.Not(played), make.LE(flow, formula.zero))
            occupation.played.append((choice, flow))
            supply[node].append((-1, flow))
            for successor, probability in arena.distribution(choice):
                for condition, target in tail.steps(node, choice, successor):
                    taken = flow if condition is played else make.Ite(condition, flow, formula.zero)
                    supply[target].append((probability, taken))
    for state, mode in tail.plays:
        handed_over = [] if mode else [(1, occupation.handover(state))]
        formula.require(make.GE(formula.linear(supply[state, mode] + handed_over), formula.zero))

    formula.comment("The thresholds.")
    occupation.meet(constraints(query))
    return formula


def script(formula: Formula, title: str, arena: Arena) -> str:
    """A complete SMT-LIB 2 script, with a key to the numbers in its variables' names."""
    lines = [comment_line(title)]
    for state in range(arena.size):
        choices = ", ".join(f"{choice} = {arena.action_name(choice)}" for choice in arena.choices(state))
        name = arena.model.state_name(arena.origin[state]) + (" (frozen)" if arena.frozen[state] else "")
        lines.append(comment_line(f"state {state} = {name}; choices {choices}"))
    return "".join([*lines, "(set-logic QF_LRA)\n", formula.smtlib(comments=True), "(check-sat)\n"])
