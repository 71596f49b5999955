"""The terms of a query, their payoffs, and the goals that claims are made of (docs/queries.md, docs/claims.md)."""

from copy import copy
from dataclasses import dataclass, replace
from fractions import Fraction

from .automata import Automata
from .expressions import Evaluator
from .model import ONE, ZERO
from .monitors import HOLDS, Monitor, monitor_of, reward_monitor_of
from .progression import negate
from .rules import require
from .syntax import Head, Node, is_temporal

OPPOSITE = {">=": "<", ">": "<=", "<=": ">", "<": ">="}


@dataclass(frozen=True)
class Term:
    """A `P` or `R` term. Its payoff is the better the higher it is."""

    form: str  # "P"; or for an R term "C" (the total), "C<=", "I", "until" or "S" (an average)
    monitor: Monitor
    minimised: bool
    threshold: Fraction | None  # in the user's terms; None for =?
    strict: bool
    reward: int | None = None  # the position of its reward structure
    share: list[bool] | None = None  # or else, for an average, where its condition holds
    shift: Fraction = ZERO  # what is added to a reward whose steps are counted, so that none is negative
    deadline: int = 0

    @property
    def is_average(self) -> bool:
        return self.form == "S"

    @property
    def is_cost(self) -> bool:
        return self.form not in ("P", "S") and self.minimised

    @property
    def needs_values(self) -> bool:
        """Without values it has no bound. Any other term has the payoff 0 at least."""
        return (self.is_cost or self.is_average) and not self.deadline

    @property
    def is_total_cost(self) -> bool:
        return self.form == "C" and self.minimised

    @property
    def is_recurrent(self) -> bool:
        return bool(self.monitor.levels)

    @property
    def wants_failure(self) -> bool:
        return self.minimised != self.monitor.negated

    @property
    def is_safety(self) -> bool:
        if self.form == "P":
            return not self.is_recurrent and self.wants_failure and self.monitor.unbounded
        return self.form == "until" and not self.minimised

    def status(self, memory: object) -> int:
        status = self.monitor.status(memory)
        return 0 if self.form == "until" and status != HOLDS else status

    def payoff(self, number: Fraction) -> Fraction:
        """From the user's terms to a payoff, and likewise back."""
        if not self.minimised:
            return number
        return 1 - number if self.form == "P" else -number


@dataclass(frozen=True)
class Row:
    """weights · payoff ≥ bound, or > if it is strict; and the costs in `finite` are finite."""

    weights: tuple[Fraction, ...]
    bound: Fraction
    strict: bool
    finite: frozenset[int]


Goal = list[Row]


@dataclass(frozen=True)
class Query:
    kind: str  # "thresholds", "optimum" or "frontier"
    sure: list[Monitor]
    terms: list[Term]
    opposite: bool = False  # the query is true if its terms cannot be met
    merged: bool = False  # a bare A or E

    @property
    def asked(self) -> list[int]:
        """The positions of the =? terms."""
        return [i for i, term in enumerate(self.terms) if term.threshold is None]

    @property
    def is_finite_memory(self) -> bool:
        freezes = any(t.is_safety or t.is_total_cost or t.is_recurrent or t.is_average for t in self.terms)
        return freezes if self.sure else self.has_average and any(term.is_recurrent for term in self.terms)

    @property
    def has_average(self) -> bool:
        return any(term.is_average for term in self.terms)

    @property
    def horizon(self) -> int:
        """The last deadline, or 0."""
        return max((term.deadline for term in self.terms), default=0)

    def row(self, weights: dict[int, Fraction], bound: Fraction, strict: bool = False) -> Row:
        costs = frozenset(i for i, weight in weights.items() if weight and self.terms[i].needs_values)
        return Row(tuple(weights.get(i, ZERO) for i in range(len(self.terms))), bound, strict, costs)

    def at_least(self, term: int, payoff: Fraction, strict: bool = False) -> Goal:
        return [self.row({term: ONE}, payoff, strict)]

    def finite(self, terms: list[int]) -> Goal:
        costs = frozenset(i for i in terms if self.terms[i].is_cost)
        return [replace(self.row({}, ZERO), finite=costs)] if costs else []

    def constraints(self) -> Goal:
        """The goal C; for a frontier, F."""
        goal: Goal = []
        for i, term in enumerate(self.terms):
            if term.threshold is not None:
                goal += self.at_least(i, term.payoff(term.threshold), term.strict)
        return goal + self.finite(self.asked) if self.kind == "frontier" else goal


def query_of(tree: Node, evaluator: Evaluator, automata: Automata) -> Query:
    """A `multi`, a `multilex`, or one operator alone."""
    if tree.kind == "operator":
        return _bare(tree.value, tree.operands[0], evaluator, automata)
    require(all(term.kind == "operator" for term in tree.operands), "claim", "multi takes P, R and A terms")
    sure, terms = [], []
    for term in tree.operands:
        if term.value.letter == "A":
            is_parity = term.operands[0] == Node("name", value="parity") and evaluator.model.priorities
            sure += _sure(Node("parity") if is_parity else term.operands[0], evaluator, automata)
    for term in tree.operands:
        head = term.value
        if head.letter != "A":
            fitting = ("min", "max") if head.relation == "=?" else (None, _direction(head.relation))
            require(head.letter != "E" and head.optimum in fitting, "claim", "this term cannot stand in multi")
            terms.append(_term(head, term.operands[0], evaluator, automata))
    asked = sum(term.threshold is None for term in terms)
    kind = "thresholds" if asked == 0 else "optimum" if asked == 1 or tree.kind == "multilex" else "frontier"
    require(kind != "frontier" or asked <= 4, "claim", "a frontier has at most four objectives")
    return Query(kind, sure, terms)


def _bare(head: Head, path: Node, evaluator: Evaluator, automata: Automata) -> Query:
    if head.letter in ("A", "E"):
        sure = _sure(path if head.letter == "A" else negate(path), evaluator, automata)
        return Query("thresholds", sure, [], opposite=head.letter == "E", merged=True)
    if head.relation == "=?":
        is_chain = all(len(choices) == 1 for choices in evaluator.model.choices)
        require(head.optimum or is_chain, "claim", "=? without min or max needs a Markov chain")
        return Query("optimum", [], [_term(head, path, evaluator, automata)])
    some_strategy = _direction(head.relation) == head.optimum
    if not some_strategy:
        head = replace(head, relation=OPPOSITE[head.relation])
    return Query("thresholds", [], [_term(head, path, evaluator, automata)], opposite=not some_strategy)


def _direction(relation: str) -> str:
    return "max" if relation in (">", ">=") else "min"


def _sure(path: Node, evaluator: Evaluator, automata: Automata) -> list[Monitor]:
    if path.kind == "&" and is_temporal(path):
        return [monitor for operand in path.operands for monitor in _sure(operand, evaluator, automata)]
    return [monitor_of(path, evaluator, automata)]


def _term(head: Head, path: Node, evaluator: Evaluator, automata: Automata) -> Term:
    threshold = None if head.threshold is None else evaluator.constant(head.threshold)
    asked = head.optimum or ("min" if head.letter == "R" else "max")
    minimised = (asked if threshold is None else _direction(head.relation)) == "min"
    strict = head.relation in ("<", ">")
    if head.letter != "R":
        require(threshold is None or 0 <= threshold <= 1, "claim", "a probability lies between 0 and 1")
    if head.letter == "P":
        return Term("P", monitor_of(path, evaluator, automata), minimised, threshold, strict)
    if head.letter == "S":
        return Term("S", Monitor(), minimised, threshold, strict, share=evaluator.holds(path))
    form = path.kind if path.kind in ("C", "I", "S") else "until"
    if form == "C" and path.value is not None:
        form = "C<="
    model, reward = evaluator.model, _reward(head.reward, evaluator)
    earnings = model.state_rewards[reward]
    if form != "I":
        paired = zip(earnings, model.choices, strict=True)
        earnings = [own + choice.rewards[reward] for own, choices in paired for choice in choices]
    shift = ZERO if form == "S" else max(-min(earnings), ZERO)
    require(shift == 0 or form in ("C<=", "I"), "claim", "a reward is negative")
    return Term(form, reward_monitor_of(path, evaluator), minimised, threshold, strict, reward, shift=shift)


def _reward(which: Node | None, evaluator: Evaluator) -> int:
    names = evaluator.model.reward_names
    if which is not None and which.kind == "label":
        require(which.value in names, "claim", f"the model has no reward {which.value!r}")
        return names.index(which.value)
    number = ONE if which is None else evaluator.constant(which)
    require(number in range(1, len(names) + 1), "claim", f"the model has no reward number {number}")
    return int(number) - 1


def with_deadlines(query: Query) -> Query:
    """The query with its outermost step bounds taken out of the monitors (docs/deadlines.md)."""
    terms = []
    for term in query.terms:
        monitor, deadline = term.monitor, (term.monitor.bound or 0) - (term.form == "I")
        if deadline and term.form == "P":
            monitor = copy(monitor)  # It stays without `unbounded`, so that the term does not freeze.
            monitor.bound = None
            term = replace(term, monitor=monitor, deadline=deadline)
        elif deadline and term.form in ("C<=", "I"):
            term = replace(term, monitor=Monitor(), deadline=deadline)
        terms.append(term)
    query = replace(query, terms=terms)
    require(query.horizon and not query.has_average, "deadlines", "no term has a deadline, or one is an average")
    return query
