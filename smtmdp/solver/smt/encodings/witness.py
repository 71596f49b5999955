"""The witness encoding: satisfiable exactly when some strategy meets the goal."""

from collections import defaultdict

from smtmdp.base.rationals import dot
from smtmdp.core.certificate.goals import Goal, Row
from smtmdp.solver.smt.encodings.arenas import SymbolicArena
from smtmdp.solver.smt.encodings.formula import Formula, Term, Terms
from smtmdp.solver.smt.encodings.occupation import Occupation
from smtmdp.solver.smt.encodings.promises import keep_promises
from smtmdp.solver.smt.encodings.ranks import Node, TailShape


class Witness:
    """Requires a witness for a goal that has one row per term, in the simplest form that such a goal always has.

    The payoff counts on a choice if one of its conditions in `counts` holds. A table has `values`, and needs only one
    choice per state. Of a measure, `ends` has the amounts that end in each state.
    """

    def __init__(self, formula: Formula, arena: SymbolicArena, goal: Goal) -> None:
        self.formula, self.arena, self.goal = formula, arena, goal
        self.counts: dict[int, list[Term]] = {}
        self.values: dict[int, Term] = {}
        self.ends: dict[int, list[Term]] = defaultdict(list)
        # If a counter can cut the prefix off, or nothing has to, what the tail gains need not be counted.
        constrained = bool(arena.odd or arena.owed)
        counted = arena.has_rewards or (constrained and not all(row.strict for row in goal))
        formula.comment("The tail: its choices and modes, closed under successors, with counters of odd priorities.")
        self.tail = TailShape(formula, arena, attempts=counted, states=None if constrained or counted else ())
        formula.require(self.tail.entries.get(0, formula.true))
        if arena.owed and not arena.has_averages:
            formula.comment("The promises: in each copy, the tail keeps to states from which they can be kept.")
            good = keep_promises(formula, self.tail, defaultdict(lambda: formula.true))
            for (state, _), active in self.tail.active.items():
                formula.implies(active, good.get(state, formula.true))
        if len(goal) == 1 and not arena.has_rewards:
            self._table(goal[0], counted)
        elif goal:
            self._measure(goal, counted)

    def _table(self, row: Row, counted: bool) -> None:
        formula, arena, make = self.formula, self.arena, self.formula.make
        formula.comment("The prefix is a table. Where its value is positive, it earns that and has a way out.")
        self.values = values = {state: formula.nonnegative("y", state) for state in arena.choices}
        earns, picks = {}, {}
        for state, choices in arena.choices.items():
            for choice in choices:
                earns[choice] = make.LE(values[state], arena.outlook(choice, [(row.weights, formula.one)], values))
                nearer = {
                    t: make.LT(formula.real("way", t), formula.real("way", state)) if t in values else formula.true
                    for t in arena.edges(choice)
                }
                safe = arena.always(choice, self.tail.entries)
                picks[choice] = formula.boolean("pick", choice)
                self.counts[choice] = [picks[choice]]
                formula.implies(picks[choice], earns[choice], safe, arena.possibly(choice, nearer))
            formula.implies(formula.positive(values[state]), formula.any(picks[choice] for choice in choices))

        formula.comment("The threshold.")
        payoff = formula.linear([(1, values[0])], dot(row.weights, arena.start))
        bound = formula.times(row.bound, formula.one)
        formula.require(formula.exceeds(payoff, bound, row.strict))
        if counted:
            formula.comment("Without room for a counter, the tail earns the values itself.")
            tight = formula.part(guard=make.LE(payoff, bound))
            for node, plays in self.tail.plays.items():
                for choice, played in plays.items():
                    duties = [earns[choice], self.tail.closer(node, choice)] if self.tail.modes else [picks[choice]]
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
                self.counts[choice] = [plays]
                formula.implies(plays, arena.always(choice, entries))
                if counted:
                    formula.implies(plays, formula.positive(handed))
            if not counted:
                self.ends[state].append(handed)
        if counted:
            self._count_tail(occupation)
        if arena.has_averages:
            self._count_averages(occupation)
        formula.comment("The thresholds.")
        occupation.meet(goal)

    def _count_tail(self, occupation: Occupation) -> None:
        formula, arena, tail, make = self.formula, self.arena, self.tail, self.formula.make
        formula.comment("The tail's flow: along its choices only, and no more than arrives.")
        formula.comment("It goes on while a cost is unpaid, and has a path to where it ends.")
        supply: dict[Node, Terms] = defaultdict(list)
        for node, choices in tail.plays.items():
            for choice, played in choices.items():
                flow = formula.nonnegative("u", *node, choice)
                formula.implies(formula.positive(flow), played)
                occupation.earn(choice, flow)
                supply[node].append((-1, flow))
                self.counts[choice].append(formula.positive(flow))
                for successor, arriving in arena.arrivals(choice, flow).items():
                    for condition, target in tail.steps(node, successor):
                        taken = arriving if condition is formula.true else make.Ite(condition, arriving, formula.zero)
                        supply[target].append((1, taken))
        for node, choices in tail.plays.items():
            handed_over = [] if node[1] else [(1, occupation.handover(node[0]))]
            left = formula.linear(supply[node] + handed_over)
            self.ends[node[0]].append(left)
            formula.require((make.Equals if node[0] in arena.unpaid else make.GE)(left, formula.zero))
            for choice in choices:
                flowing = formula.positive(formula.real("u", *node, choice))
                formula.implies(make.And(flowing, make.LE(left, formula.zero)), tail.closer(node, choice))

    def _count_averages(self, occupation: Occupation) -> None:
        """What ends is carried, within a component of their support, to frequencies that can keep its promises."""
        formula, arena, make = self.formula, self.arena, self.formula.make
        formula.comment("The averages: frequencies y, and a flow f that carries to them what ends.")
        choices = [choice for state in arena.frozen for choice in arena.choices[state]]
        cruise, carrying = Occupation(formula, arena), Occupation(formula, arena)
        frequencies, carried = cruise.measure(choices, "y"), carrying.measure(choices, "f")
        used = {choice: formula.positive(y) for choice, y in frequencies.items()}
        good = keep_promises(formula, self.tail, used)
        for choice, y in frequencies.items():
            formula.implies(formula.positive(carried[choice]), used[choice])
            formula.implies(used[choice], good[arena.owner(choice)])
            occupation.earnings.append((arena.rates(choice), y))
        for state in arena.frozen:
            formula.require(make.Equals(formula.linear(cruise.balance[state]), formula.zero))
            arrived = formula.linear(carrying.balance[state] + [(1, amount) for amount in self.ends[state]])
            formula.require(make.Equals(arrived, make.Plus(frequencies[choice] for choice in arena.choices[state])))
