"""The witness encoding: satisfiable exactly when some strategy meets the goal."""

from collections import defaultdict

from smtmdp.base.rationals import dot
from smtmdp.core.certificate.goals import Goal, Row
from smtmdp.solver.smt.encodings.arenas import SymbolicArena
from smtmdp.solver.smt.encodings.formula import Formula, Term, Terms
from smtmdp.solver.smt.encodings.occupation import Occupation
from smtmdp.solver.smt.encodings.ranks import Node, TailShape


class Witness:
    """Requires a witness for a goal that has one row per term, in the simplest form that such a goal always has.

    If its prefix is a table, `picks` says which choices that plays. One per state is enough.
    """

    def __init__(self, formula: Formula, arena: SymbolicArena, goal: Goal) -> None:
        self.formula, self.arena = formula, arena
        self.picks: dict[int, Term] = {}
        # If a counter can cut the prefix off, or nothing has to, what the tail gains need not be counted.
        constrained = bool(arena.odd or arena.owed)
        counted = arena.has_rewards or (constrained and not all(row.strict for row in goal))
        formula.comment("The tail: its choices and modes, closed under successors, with counters of odd priorities.")
        self.tail = TailShape(formula, arena, attempts=counted, states=None if constrained or counted else ())
        formula.require(self.tail.entries.get(0, formula.true))
        if arena.owed:
            formula.comment("The promises: in each copy, the tail keeps to states from which they can be kept.")
            self._keep_promises()
        if len(goal) == 1 and not arena.has_rewards:
            self._table(goal[0], counted)
        elif goal:
            self._measure(goal, counted)

    def _table(self, row: Row, counted: bool) -> None:
        formula, arena, make = self.formula, self.arena, self.formula.make
        formula.comment("The prefix is a table. Where its value is positive, it earns that and has a way out.")
        values = {state: formula.nonnegative("y", state) for state in arena.choices}
        earns = {}
        for state, choices in arena.choices.items():
            for choice in choices:
                earns[choice] = make.LE(values[state], arena.outlook(choice, [(row.weights, formula.one)], values))
                nearer = {
                    t: make.LT(formula.real("way", t), formula.real("way", state)) if t in values else formula.true
                    for t in arena.edges(choice)
                }
                safe = arena.always(choice, self.tail.entries)
                self.picks[choice] = formula.boolean("pick", choice)
                formula.implies(self.picks[choice], earns[choice], safe, arena.possibly(choice, nearer))
            formula.implies(formula.positive(values[state]), formula.any(self.picks[choice] for choice in choices))

        formula.comment("The threshold.")
        payoff = formula.linear([(1, values[0])], dot(row.weights, arena.start))
        bound = formula.times(row.bound, formula.one)
        formula.require(formula.exceeds(payoff, bound, row.strict))
        if counted:
            formula.comment("Without room for a counter, the tail earns the values itself.")
            tight = formula.part(guard=make.LE(payoff, bound))
            for node, plays in self.tail.plays.items():
                for choice, played in plays.items():
                    duties = (
                        [earns[choice], self.tail.closer(node, choice)] if self.tail.modes else [self.picks[choice]]
                    )
                    tight.implies(formula.all([played, formula.positive(values[node[0]])]), *duties)

    def _measure(self, goal: Goal, counted: bool) -> None:
        formula, arena, entries = self.formula, self.arena, self.tail.entries
        formula.comment("The prefix is a measure. It hands over only where the tail is defined.")
        if counted:
            formula.comment("It hands over wherever it plays, by a quota.")
        occupation = Occupation(formula, arena)
        prefix = occupation.measure((choice for choices in arena.choices.values() for choice in choices), "x")
        for state, choices in arena.choices.items():
            handed = occupation.handover(state)
            formula.require(formula.make.GE(handed, formula.zero))
            for choice in choices:
                plays = formula.positive(prefix[choice])
                formula.implies(plays, arena.always(choice, entries))
                if counted:
                    formula.implies(plays, formula.positive(handed))
        if counted:
            self._count_tail(occupation)
        formula.comment("The thresholds.")
        occupation.meet(goal)

    def _count_tail(self, occupation: Occupation) -> None:
        formula, arena, tail, make = self.formula, self.arena, self.tail, self.formula.make
        formula.comment("The tail's flow: along its choices only, and no more than arrives.")
        if arena.has_rewards:
            formula.comment("It goes on while a cost is unpaid, and has a path to where it ends.")
        supply: dict[Node, Terms] = defaultdict(list)
        for node, choices in tail.plays.items():
            for choice, played in choices.items():
                flow = formula.nonnegative("u", *node, choice)
                formula.implies(formula.positive(flow), played)
                occupation.earn(choice, flow)
                supply[node].append((-1, flow))
                for successor, probability in arena.distribution(choice):
                    for condition, target in tail.steps(node, successor):
                        taken = flow if condition is formula.true else make.Ite(condition, flow, formula.zero)
                        supply[target].append((probability, taken))
        for node, choices in tail.plays.items():
            handed_over = [] if node[1] else [(1, occupation.handover(node[0]))]
            left = formula.linear(supply[node] + handed_over)
            formula.require((make.Equals if node[0] in arena.unpaid else make.GE)(left, formula.zero))
            for choice in choices if arena.has_rewards else ():
                flowing = formula.positive(formula.real("u", *node, choice))
                formula.implies(make.And(flowing, make.LE(left, formula.zero)), tail.closer(node, choice))

    def _keep_promises(self) -> None:
        """Some frozen states are *good*. Each has a path through good states to every set that it has promised, and a
        second tail leads from it, safely and almost surely, to the promised set of the sure objective."""
        formula, arena, away = self.formula, self.arena, self.arena.owed[-1]
        good = {state: formula.boolean("good", state) for state in arena.frozen}
        homing = TailShape(formula.part("h"), arena, attempts=True, states=sorted(away))
        homing.approach()

        def gets_closer(promise: int, state: int, choice: int) -> Term:
            here = formula.real("far", promise, state)
            lower = {t: formula.make.LT(formula.real("far", promise, t), here) for t in arena.edges(choice)}
            return formula.all([arena.always(choice, good), arena.possibly(choice, lower)])

        for (state, _), active in self.tail.active.items():
            formula.implies(active, good.get(state, formula.true))
        for plays in homing.plays.values():
            for choice, played in plays.items():
                formula.implies(played, arena.always(choice, good))
        for state, is_good in good.items():
            choices = arena.choices[state]
            if state in away:
                formula.implies(is_good, homing.entries[state])
            else:
                formula.implies(is_good, formula.any(arena.always(choice, good) for choice in choices))
            for promise, owed in enumerate(arena.owed[:-1]):
                if state in owed:
                    formula.implies(is_good, formula.any(gets_closer(promise, state, choice) for choice in choices))
