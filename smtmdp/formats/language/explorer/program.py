"""From a network to the kernel's tables, and to the source of its missing methods."""

import functools
from collections.abc import Sequence
from itertools import accumulate

from smtmdp.core.expression.operators import show
from smtmdp.core.expression.terms import (
    BOOL,
    INT,
    REAL,
    Fault,
    Term,
    apply,
    convert,
    failure,
    literal,
    substitute,
    value_of,
)
from smtmdp.core.model.transitions import Interner
from smtmdp.formats.language.explorer.code import Coder
from smtmdp.formats.language.explorer.kernel import Tables
from smtmdp.formats.language.explorer.layout import Field, Layout
from smtmdp.formats.language.explorer.numbers import Numbers
from smtmdp.formats.language.explorer.transients import at_location, values_in_state
from smtmdp.formats.language.network import Assignment, Automaton, Destination, Edge, Network, Participant, Variable

_CASES = 16  # in one method; LLVM is slow on long ones


def out_of_range(variable: Variable, value: int) -> str:
    if (variable.low is None or value >= variable.low) and (variable.high is None or value <= variable.high):
        return f"{variable.name} would be {show(value)}, which is past the limit of 64 bits for a variable"
    ends = "..".join("" if end is None else show(end) for end in (variable.low, variable.high))
    return f"{variable.name} would be {show(value)}, out of its range [{ends}]"


class Program:
    def __init__(self, network: Network, layout: Layout, numbers: Numbers) -> None:
        self.network, self.layout, self.numbers = network, layout, numbers
        self.coder = Coder(layout, numbers)
        self.transients = values_in_state(network)
        self.action_names = Interner({"": 0})
        self.edges = [edge for automaton in network.automata for edge in automaton.edges]
        self.first_edge = [0, *accumulate(len(automaton.edges) for automaton in network.automata)]
        self.first_destination = [0, *accumulate(len(edge.destinations) for edge in self.edges)]
        self.step_rewards = [reward for reward in network.rewards if not is_zero(reward.step)]
        assignments = [a for edge in self.edges for end in edge.destinations for a in end.assignments]
        self.levels = sorted({assignment.level for assignment in assignments}) or [0]
        assigned = {assignment.variable for assignment in assignments}
        self.unassigned = {name: value for name, value in self.transients.items() if name not in assigned}

        self.coder.method(self._choose(), name="choose")
        self.coder.method(self._earn(), "probability", "earn")
        effects = Interner()
        effect = [effects[lines] if lines else -1 for lines in self._effects()]
        self._dispatch("assign", list(enumerate(effects)))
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
            chance=[numbers.index(term.value) if term.op == "literal" else 0 for row in rows for term in row],
            effect=effect,
            levels=len(self.levels),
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
        return [f"self.chance[{place}] = {self.coder.text(term, REAL)}" for place, term in places]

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

    def _effects(self) -> list[tuple[str, ...]]:
        return [
            self._effect(self._assignments(automaton, edge, destination, level), level)
            for automaton in self.network.automata
            for edge in automaton.edges
            for destination in edge.destinations
            for level in self.levels
        ]

    def _assignments(self, automaton: Automaton, edge: Edge, end: Destination, level: int) -> list[Assignment]:
        assignments = [assignment for assignment in end.assignments if assignment.level == level]
        if automaton.location_variable and end.location != edge.location and level == self.levels[-1]:
            assignments.append(Assignment(automaton.location_variable, literal(end.location), at=edge.at))
        return assignments

    def _effect(self, assignments: Sequence[Assignment], level: int) -> tuple[str, ...]:
        """The lines that make some assignments. Constants are put a word at a time."""
        meaning = self.transients if level == self.levels[0] else self.unassigned
        lines, constants = [], dict[int, tuple[int, int]]()
        for assignment in assignments:
            field = self.layout.fields[assignment.variable]
            condition = convert(substitute(assignment.condition, meaning), BOOL)
            value = convert(substitute(assignment.value, meaning), field.variable.type)
            mask, bits = constants.get(field.word, (0, 0))
            if condition.op != "literal":
                lines.append(f"if {self.coder.text(condition, BOOL)}: {self._put(field, value, assignment.at)}")
            elif condition.value and _is_plain(field, value) and not mask & field.mask << field.shift:
                constants[field.word] = mask | field.mask << field.shift, bits | int(field.bits(value.value))
            elif condition.value:
                lines.append(self._put(field, value, assignment.at))
        return (*lines, *(f"self.put({word}, {mask}, {bits})" for word, (mask, bits) in constants.items()))

    def _put(self, field: Field, value: Term, at: object) -> str:
        variable, at = field.variable, at or value.at
        if variable.type == REAL:
            for end, relation in ((variable.low, ">="), (variable.high, "<=")):
                if end is not None:
                    outside = failure(f"{variable.name} would be out of its range; widen it", REAL, at)
                    value = apply("?", apply(relation, value, literal(end)), value, outside)
        text = self.coder.text(value, variable.type)
        if variable.type == INT:
            fix = "; widen it or guard the command"
            site = self.numbers.refusal(at, lambda number: out_of_range(variable, number) + fix)
            text = f"self.within({text}, {field.low}, {field.high}, {site})"
        if variable.transient and variable.type != BOOL:
            return f"self.put_more({field.word}, {text}, {int(variable.type == REAL)})"
        text = f"({text} - {field.base})" if field.base else text
        text = f"{text} * {1 << field.shift}" if field.shift else text
        return f"self.put({field.word}, {field.mask << field.shift}, {text})"


def _is_plain(field: Field, value: Term) -> bool:
    """Whether a value is a constant that fits a part of a word."""
    return value.op == "literal" and field.mask != -1 and field.low <= value.value <= field.high


def is_zero(term: Term) -> bool:
    return term.op == "literal" and term.value == 0
