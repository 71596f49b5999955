"""From a network to the kernel's tables, and to the source of its missing methods."""

import functools
from collections.abc import Sequence
from itertools import accumulate

from smtmdp.core.expression.terms import (
    BOOL,
    REAL,
    Fault,
    Term,
    apply,
    convert,
    substitute,
    value_of,
)
from smtmdp.core.model.transitions import Interner
from smtmdp.formats.language.explorer.code import Coder
from smtmdp.formats.language.explorer.effects import Effects, out_of_range
from smtmdp.formats.language.explorer.layout import Layout
from smtmdp.formats.language.explorer.numbers import Numbers
from smtmdp.formats.language.explorer.tables import Tables
from smtmdp.formats.language.explorer.transients import at_location, values_in_state
from smtmdp.formats.language.network import Network, Participant, Variable

_CASES = 16  # in one method; LLVM is slow on long ones


class Program:
    def __init__(self, network: Network, layout: Layout, numbers: Numbers) -> None:
        self.network, self.layout, self.numbers = network, layout, numbers
        self.coder = Coder(layout, numbers)
        self.transients = values_in_state(network)
        self.action_names = Interner({"": 0})
        self.edges = [edge for automaton in network.automata for edge in automaton.edges]
        self.action_names.number_all(edge.action for edge in self.edges)  # PRISM's indices of choices have this order.
        self.first_edge = [0, *accumulate(len(automaton.edges) for automaton in network.automata)]
        self.first_destination = [0, *accumulate(len(edge.destinations) for edge in self.edges)]
        self.step_rewards = [reward for reward in network.rewards if not is_zero(reward.step)]

        self.coder.method(self._choose(), name="choose")
        self.coder.method(self._earn(), "probability", "earn")
        effects = Effects(network, self.coder)
        self._dispatch("assign", list(enumerate(effects.lines)))
        rows = [[self.in_state(end.probability, REAL) for end in edge.destinations] for edge in self.edges]
        varies = [not self._is_fixed(row) for row in rows]
        self._dispatch("weigh", [(edge, self._weigh(edge, row)) for edge, row in enumerate(rows) if varies[edge]])
        sizes = [sum(len(self._edges_of(p)) for p in sync.participants) for sync in network.synchronisations]
        self.tables = Tables(
            width=layout.width,
            resting=[self._resting(field.variable) for field in layout.fields.values() if field.variable.transient],
            first_destination=self.first_destination,
            edge_action=[self.action_names[edge.action] for edge in self.edges],
            varies=varies,
            weight=[numbers.index(term.value) if term.op == "literal" else 0 for row in rows for term in row],
            effect=effects.effect,
            first_constant=effects.first_constant,
            constants=effects.constants,
            levels=len(effects.levels),
            most_offered=max(sizes, default=0),
            rewards=len(self.step_rewards),
            chain=network.chain,
            first_fastest=network.first_fastest,
        )
        self.source = self.coder.source()

    def in_state(self, term: Term, type: str) -> Term:
        return convert(substitute(term, self.transients), type)

    def _resting(self, variable: Variable) -> int:
        assert variable.initial is not None
        value = value_of(convert(variable.initial, variable.type), {})
        if variable.type == REAL:
            return self.numbers.index(value)
        field = self.layout.fields[variable.name]
        if not field.low <= value <= field.high:
            raise Fault(variable.at, f"at the start, {out_of_range(variable, value)}")
        return int(value)

    def _edges_of(self, participant: Participant) -> list[int]:
        numbers = range(self.first_edge[participant.automaton], self.first_edge[participant.automaton + 1])
        return [number for number in numbers if self.edges[number].action in participant.actions]

    def _choose(self) -> list[str]:
        @functools.cache
        def offers(participant: Participant) -> str:
            automaton, lines = self.network.automata[participant.automaton], []
            for number in self._edges_of(participant):
                edge = self.edges[number]
                guard = apply("&", at_location(automaton, edge.location), self.in_state(edge.guard, BOOL))
                lines.append(f"if {self.coder.text(guard, BOOL)}: self.offer({number})")
            return f"self.{self.coder.method([*self._in_pieces(lines), 'return self.close()'])}()"

        lines = []
        for sync in self.network.synchronisations:
            action = -1 if sync.action is None else self.action_names[sync.action]
            if sync.participants:
                lines.append(f"if {' and '.join(map(offers, sync.participants))}: self.fire({action})")
        return self._in_pieces(lines)

    def _in_pieces(self, lines: list[str]) -> list[str]:
        size = 4 * _CASES
        if len(lines) <= size:
            return lines
        return [f"self.{self.coder.method(lines[start : start + size])}()" for start in range(0, len(lines), size)]

    def _earn(self) -> list[str]:
        values = (self.coder.text(convert(reward.step, REAL), REAL) for reward in self.step_rewards)
        return [f"self.collect({number}, probability, {value})" for number, value in enumerate(values)]

    def _is_fixed(self, row: Sequence[Term]) -> bool:
        return all(term.op == "literal" for term in row) and self.numbers.is_distribution([term.value for term in row])

    def _weigh(self, edge: int, row: Sequence[Term]) -> list[str]:
        if not row:
            raise Fault(self.edges[edge].at, "this has no destination; give it one")
        places = enumerate(row, self.first_destination[edge])
        lines = [f"self.weight[{at}] = {self.coder.text(term, REAL)}" for at, term in places if term.op != "literal"]
        return lines or ["pass"]

    def _dispatch(self, name: str, cases: Sequence[tuple[int, Sequence[str]]]) -> str:
        """A method that finds the lines of a case by bisection."""

        def search(cases: Sequence[tuple[int, Sequence[str]]], inline: bool) -> list[str]:
            if len(cases) <= 1:
                return [line for _, lines in cases for line in lines]
            if not inline and len(cases) <= _CASES:
                return [f"self.{self.coder.method(search(cases, True), 'case')}(case)"]
            middle = len(cases) // 2
            low, high = ([f" {line}" for line in search(half, inline)] for half in (cases[:middle], cases[middle:]))
            return [f"if case < {cases[middle][0]}:", *low, "else:", *high]

        return self.coder.method(search(cases, len(cases) <= _CASES), "case", name)


def is_zero(term: Term) -> bool:
    return term.op == "literal" and term.value == 0
