"""The formula whose solutions are the counterexamples to a claim."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from smtmdp.base.rationals import ONE, ZERO
from smtmdp.core.certificate.goals import Goal, Row
from smtmdp.core.expression.nodes import Node
from smtmdp.exhaustive.duality import weak_duality
from smtmdp.exhaustive.sinks import Event, SinkQuery
from smtmdp.exhaustive.symmetry import break_symmetry
from smtmdp.exhaustive.syntax import CLEAN_PARITY, Claim, Linear, Question
from smtmdp.exhaustive.unknown import Scope, UnknownModel
from smtmdp.exhaustive.unknown_arena import UnknownArena
from smtmdp.solver.smt.encodings.bound import Bound
from smtmdp.solver.smt.encodings.formula import Formula, Term, comment_line
from smtmdp.solver.smt.encodings.ranks import Losers, TailShape
from smtmdp.solver.smt.encodings.refutation import refute
from smtmdp.solver.smt.encodings.witness import Witness


@dataclass(frozen=True)
class Problem:
    """A claim whose queries are all about sinks."""

    claim: Claim
    queries: Mapping[Question, SinkQuery]
    scope: Scope
    lemmas: bool = True

    @property
    def multiplies_thresholds(self) -> bool:
        """Whether a refutation has unknown multipliers, and the claim unknown thresholds."""
        asked = [(self.queries[leaf.value], truths) for leaf, truths in self.claim.leaves() if leaf.op == "query"]
        return bool(self.claim.names) and any(len(own.events) > 1 and own.universal in truths for own, truths in asked)

    @property
    def is_linear(self) -> bool:
        return bool(self.scope.denominator and (self.scope.thresholds or not self.multiplies_thresholds))


class Denial:
    """A model with this many inner states, thresholds, and certificates of verdicts that make the claim false."""

    def __init__(self, formula: Formula, problem: Problem, states: int) -> None:
        self.formula, self.problem = formula, problem
        self.model = UnknownModel(formula, problem.scope, states)
        claim = problem.claim
        self.threshold_variables: dict[str, str] = {}
        self.thresholds = {name: self._threshold(number, name) for number, name in enumerate(claim.names)}
        for threshold in map(self._linear, claim.ranged):
            formula.require(
                formula.all([formula.make.GE(threshold, formula.zero), formula.make.LE(threshold, formula.one)])
            )

        needed: dict[Node, set[bool]] = {}
        for leaf, truths in claim.leaves():
            if leaf.op in ("query", "clean"):
                needed.setdefault(leaf, set()).update(truths)
        self.witnesses: list[Witness] = []
        self.bounds: list[Bound] = []
        self.truth = {leaf: formula.boolean("holds", number) for number, leaf in enumerate(needed)}
        for number, (leaf, truths) in enumerate(needed.items()):
            for truth in sorted(truths):
                guard = self.truth[leaf] if truth else formula.negation(self.truth[leaf])
                part = formula.part(f"{'yes' if truth else 'no'}{number}_", guard)
                if leaf.op == "clean":
                    self._clean(part, leaf.value, truth)
                else:
                    self._verdict(part, leaf.value, truth)
        formula.comment("The claim is false.")
        formula.require(formula.negation(self._statement(claim.root)))

    def _threshold(self, number: int, name: str) -> Term:
        formula, make, steps = self.formula, self.formula.make, self.problem.scope.thresholds
        formula.comment(f"threshold_{number} is {name}.")
        value = formula.nonnegative("threshold", number)
        self.threshold_variables[name] = value.symbol_name()
        formula.require(make.LE(value, formula.one))
        if steps is None:
            return value
        digits = [
            make.Ite(formula.boolean("digit", number, place), formula.number(Fraction(2**place, steps)), formula.zero)
            for place in range(steps.bit_length())
        ]
        formula.require(make.Equals(value, make.Plus(digits)))
        return make.Plus(digits)

    def _linear(self, value: Linear) -> Term:
        return self.formula.linear([(factor, self.thresholds[name]) for name, factor in value.factors], value.constant)

    def _statement(self, node: Node) -> Term:
        formula, make = self.formula, self.formula.make
        args = [self._statement(arg) for arg in node.args]
        if node.op in ("&", "|"):
            return (formula.all if node.op == "&" else formula.any)(args)
        if node.op in ("!", "<=>"):
            return formula.negation(args[0]) if node.op == "!" else make.Iff(*args)
        if node.op == "constant":
            return formula.truth(node.value)
        if node in self.truth:
            return self.truth[node]
        relations = {"<": make.LT, "<=": make.LE, "=": make.Equals, "!=": make.NotEquals, ">=": make.GE, ">": make.GT}
        return relations[node.op](self._linear(node.value), formula.zero)

    def _goal(self, question: Question) -> Goal:
        query, rows = self.problem.queries[question], []
        for term, threshold in enumerate(question.thresholds):
            if query.complemented[term]:
                threshold = Linear(Fraction(1)) + threshold.times(Fraction(-1))
            weights = tuple(ONE if other == term else ZERO for other in range(len(query.events)))
            rows.append(Row(weights, self._linear(threshold), query.strict[term]))
        return tuple(rows)

    def _verdict(self, part: Formula, question: Question, truth: bool) -> None:
        query = self.problem.queries[question]
        arena = UnknownArena(self.model, query)
        part.comment(f"The verdict {str(truth).lower()} on {'_'.join(question.pieces)}")
        if truth == query.universal:
            self.bounds += refute(part, arena, self._goal(question))
        else:
            self.witnesses.append(Witness(part, arena, self._goal(question)))

    def _clean(self, part: Formula, half: str, truth: bool) -> None:
        part.comment(f"{half} is {str(truth).lower()}.")
        all_paths = Event(True, frozenset(range(len(self.model.sinks))))
        arena = UnknownArena(self.model, SinkQuery(all_paths, shifts=frozenset({0})))
        (_all_win_parity if half == CLEAN_PARITY else _all_reach_a_sink)(part, arena, truth)

    def lemmas(self) -> list[Term]:
        """What follows from the formula about each witness and each bound step."""
        return [lemma for witness in self.witnesses for bound in self.bounds for lemma in weak_duality(witness, bound)]

    def narrow(self) -> None:
        """Spare the solver work, in ways that keep a solution if there is one."""
        self.formula.comment("Only some of the model's renamings.")
        break_symmetry(self.model, self.witnesses)
        if self.problem.lemmas:
            self.formula.comment("Lemmas: a potential bounds what a witness gains by the choices that it covers.")
            for lemma in self.lemmas():
                self.formula.require(lemma)


def _all_win_parity(part: Formula, arena: UnknownArena, truth: bool) -> None:
    if truth:
        part.require(part.all(TailShape(part, arena, attempts=False).entries.values()))
        return
    lost = {state: part.boolean("lost", state) for state in arena.choices}
    Losers(part, arena, lost, dict.fromkeys(range(len(arena.model.choices)), part.true))
    part.require(part.any(lost.values()))


def _all_reach_a_sink(part: Formula, arena: UnknownArena, truth: bool) -> None:
    """Each state has a successor that is nearer to a sink; or else some states are shut in together."""
    if truth:
        for state, choices in arena.choices.items():
            nearer = {t: part.make.LT(part.real("far", t), part.real("far", state)) for t in arena.choices}
            nearer |= dict.fromkeys(arena.model.sinks, part.true)
            part.require(part.any(arena.possibly(choice, nearer) for choice in choices))
        return
    shut = {state: part.boolean("shut", state) for state in arena.choices}
    part.require(part.any(shut.values()))
    shut |= dict.fromkeys(arena.model.sinks, part.false)
    for state, choices in arena.choices.items():
        part.implies(shut[state], *(arena.always(choice, shut) for choice in choices))


def script(problem: Problem, title: str, states: int) -> str:
    """An SMT-LIB script that is unsatisfiable exactly when the claim holds with up to this many inner states."""
    formula = Formula()
    sizes = {size: formula.boolean("states", size) for size in range(1, states + 1)}
    formula.require(formula.any(sizes.values()))
    for size, chosen in sizes.items():
        Denial(formula.part(f"n{size}_", chosen), problem, size).narrow()
    logic = "QF_LRA" if problem.is_linear else "QF_NRA"
    return f"{comment_line(title)}(set-logic {logic})\n{formula.smtlib(comments=True)}(check-sat)\n"
