"""A claim, and what checking its proof has found."""

from smtmdp.base.rationals import Rational
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.answers import Answer
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import Point, Proof, Refutation, Witness
from smtmdp.core.checker.conditions import within
from smtmdp.core.checker.refutation import Outcome, Refutations
from smtmdp.core.checker.witness import Tails, check_limit, check_witness
from smtmdp.core.query.query import Query


class Checked:
    """A proved claim, with each witness's proved payoff and each refutation's outcomes."""

    def __init__(self, query: Query, arena: Arena, answer: Answer, proof: Proof) -> None:
        self.query, self.arena, self.answer, self.proof = query, arena, answer, proof
        self.payoffs: dict[Witness, list[Rational | None]] = {}
        self.outcomes: dict[Refutation, list[Outcome]] = {}
        self.goals: dict[Witness, Goal] = {}
        self.listed: dict[Witness, Witness] = {}  # for an opening without a list, once its strategy is asked for
        self.tails = Tails(arena)
        self._refutations = Refutations(self.tails.enclosures)

    def meets(self, name: str, goal: Goal, witness: Witness) -> None:
        with within(name):
            self.payoffs[witness], self.goals[witness] = check_witness(self.tails, goal, witness), goal

    def refutes(self, name: str, goal: Goal, refutation: Refutation) -> None:
        with within(name):
            self.outcomes[refutation] = self._refutations.check(goal, refutation)

    def reaches(self, name: str, base: Goal, reached: Goal, point: Point) -> None:
        """Among the strategies that meet `base`, one meets `reached`; or none does, but they come arbitrarily close."""
        if isinstance(point, Witness):
            self.meets(f"{name}, witness", base + reached, point)
        else:
            self.refutes(f"{name}, refutation", base + reached, point.refutation)
            with within(name):
                check_limit(self.tails, base, reached, point)
