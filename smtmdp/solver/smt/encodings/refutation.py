"""The refutation encoding: satisfiable exactly when no strategy meets the goal."""

from collections.abc import Mapping, Sequence

from smtmdp.base.rationals import dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.solver.smt.encodings.arenas import SymbolicArena
from smtmdp.solver.smt.encodings.bound import Bound
from smtmdp.solver.smt.encodings.formula import Formula, Term
from smtmdp.solver.smt.encodings.ranks import Losers


def refute(formula: Formula, arena: SymbolicArena, goal: Goal) -> list[Bound]:
    """Require a refutation of a goal that has one row per term, and give its bound steps.

    With averages, it is one bound step. That is enough only without odd priorities, promises and other rewards.
    """
    steps = _Steps(formula, arena, goal)
    if (arena.odd or arena.owed or arena.has_rewards) and not arena.has_averages:
        promises = [{state: formula.truth(state in owed) for state in arena.choices} for owed in arena.owed]
        steps.parity_step(promises)
        for _ in range(sum(not row.strict for row in goal)):
            steps.bound_step()
            steps.parity_step()
        if any(row.strict for row in goal):
            steps.bound_step()
    elif goal:
        steps.bound_step()
    formula.comment("Some step refutes the goal.")
    formula.require(steps.refuted)
    return steps.bounds


class _Steps:
    """What the checker knows after some steps, as conditions: the `allowed` choices, and the states to `leave`."""

    def __init__(self, formula: Formula, arena: SymbolicArena, goal: Goal) -> None:
        self.formula, self.arena, self.goal, self.count = formula, arena, goal, 0
        self.allowed = {choice: formula.true for choices in arena.choices.values() for choice in choices}
        self.leave = {state: formula.truth(state in arena.unpaid) for state in arena.choices}
        self.refuted = formula.false
        self.bounds: list[Bound] = []

    def _next(self, kind: str) -> Formula:
        """The part of the formula for one more step, which is needed only if no earlier one has refuted the goal."""
        self.count += 1
        self.formula.comment(f"Step {self.count}, a {kind} step.")
        return self.formula.part(f"s{self.count}", self.formula.negation(self.refuted))

    def _keep(self, step: Formula, kept: Mapping[int, Term]) -> None:
        """Allow these choices from now on. To allow more would only make the later steps harder."""
        for choice, condition in kept.items():
            still = step.boolean("allow", choice)
            step.implies(step.all([self.allowed[choice], condition]), still)
            self.allowed[choice] = still

    def parity_step(self, promises: Sequence[Mapping[int, Term]] = ()) -> None:
        arena, step = self.arena, self._next("parity")
        lost = {state: step.boolean("lost", state) for state in arena.choices}
        Losers(step, arena, lost, self.allowed, [self.leave, *promises])
        safe = {state: step.negation(is_lost) for state, is_lost in lost.items()}
        self._keep(step, {c: step.all([safe[arena.owner(c)], arena.always(c, safe)]) for c in self.allowed})
        self.refuted = step.any([self.refuted, lost[0]])

    def bound_step(self) -> None:
        arena, step = self.arena, self._next("bound")
        if arena.has_averages:
            everywhere = dict.fromkeys(self.leave, step.true)
            bound = Bound(step, arena, self.goal, self._multipliers(step), self.allowed, everywhere)
            self._bias(bound)
        elif arena.has_rewards:
            bound = Bound(step, arena, self.goal, self._multipliers(step), self._reached(step), self.leave)
        else:  # Nothing can be lost, so no potential needs to be negative; and one exists in unreached states too.
            nowhere = dict.fromkeys(self.leave, step.false)
            bound = Bound(step, arena, self.goal, self._multipliers(step), self.allowed, nowhere)
        self.bounds.append(bound)
        self._keep(step, {choice: step.make.LE(slack, step.zero) for choice, slack in bound.slacks.items()})
        self.leave = {state: step.any([self.leave[state], step.positive(w)]) for state, w in bound.surplus.items()}
        weighs_strict = step.true if len(bound.strict) == len(self.goal) else step.any(map(step.positive, bound.strict))
        self.refuted = step.any([self.refuted, step.positive(bound.room), weighs_strict])

    def _bias(self, bound: Bound) -> None:
        """In the copies, the surplus bounds the averages."""
        arena, step = self.arena, bound.formula
        for state in arena.frozen:
            for choice in arena.choices[state]:
                rows = zip(self.goal, bound.multipliers, strict=True)
                terms = [(dot(row.weights, arena.rates(choice)), multiplier) for row, multiplier in rows]
                terms += [(p, step.real("h", t)) for t, p in arena.distribution(choice)]
                step.require(
                    step.make.GE(step.make.Plus(bound.surplus[state], step.real("h", state)), step.linear(terms))
                )

    def _multipliers(self, step: Formula) -> list[Term]:
        """They sum to 1. So a single one is known, and its product with an unknown threshold is linear."""
        others = [step.nonnegative("m", i) for i in range(1, len(self.goal))]
        first = step.linear([(-1, m) for m in others], 1)
        if others:
            step.require(step.make.GE(first, step.zero))
        return [first, *others]

    def _reached(self, step: Formula) -> dict[int, Term]:
        """The allowed choices of some states that include the initial one, and are closed under them."""
        seen = {state: step.boolean("seen", state) for state in self.arena.choices}
        reached = {c: step.all([seen[self.arena.owner(c)], allowed]) for c, allowed in self.allowed.items()}
        step.require(seen[0])
        for choice, condition in reached.items():
            step.implies(condition, self.arena.always(choice, seen))
        return reached
