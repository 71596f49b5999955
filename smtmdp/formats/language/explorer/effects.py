"""What the destinations assign: constants as a table, and all else as lines of the kernel's method `assign`."""

from collections.abc import Sequence

from smtmdp.core.expression.operators import Value, show
from smtmdp.core.expression.terms import BOOL, INT, REAL, Term, apply, convert, failure, literal
from smtmdp.core.model.transitions import Interner
from smtmdp.formats.language.explorer.code import Coder
from smtmdp.formats.language.explorer.layout import Field
from smtmdp.formats.language.network import Assignment, Network, Variable


def out_of_range(variable: Variable, value: Value) -> str:
    if (variable.low is None or value >= variable.low) and (variable.high is None or value <= variable.high):
        return f"{variable.name} would be {show(value)}, which is past the limit of 64 bits for a variable"
    ends = "..".join("" if end is None else show(end) for end in (variable.low, variable.high))
    return f"{variable.name} would be {show(value)}, out of its range [{ends}]"


class Effects:
    """`effect`, `first_constant` and `constants` are as in `Tables`, and an effect is a key of `lines`."""

    def __init__(self, network: Network, coder: Coder) -> None:
        self.coder, self.lines = coder, Interner()
        self.effect: list[int] = []
        self.first_constant, self.constants = [0], list[int]()
        ends = [(a, edge, end) for a in network.automata for edge in a.edges for end in edge.destinations]
        self.levels = sorted({assignment.level for _, _, end in ends for assignment in end.assignments}) or [0]
        for automaton, edge, end in ends:
            for level in self.levels:
                assignments = [assignment for assignment in end.assignments if assignment.level == level]
                if automaton.location_variable and end.location != edge.location and level == self.levels[-1]:
                    assignments.append(Assignment(automaton.location_variable, literal(end.location), at=edge.at))
                self._add(assignments)

    def _add(self, assignments: Sequence[Assignment]) -> None:
        lines, constants = [], dict[int, tuple[int, int]]()
        for assignment in assignments:
            field = self.coder.layout.fields[assignment.variable]
            condition = convert(assignment.condition, BOOL)
            value = convert(assignment.value, field.variable.type)
            mask, bits = constants.get(field.word, (0, 0))
            if condition.op != "literal":
                lines.append(f"if {self.coder.text(condition, BOOL)}: {self._put(field, value, assignment.at)}")
            elif condition.value and _fits(field, value) and not mask >> field.shift & field.mask:
                constants[field.word] = mask | field.mask << field.shift, bits | int(field.bits(value.value))
            elif condition.value:
                lines.append(self._put(field, value, assignment.at))
        self.effect.append(self.lines[tuple(lines)] if lines else -1)
        for word, (mask, bits) in constants.items():
            self.constants += [word, mask, bits]
        self.first_constant.append(len(self.constants))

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
            site = self.coder.numbers.refusal(at, lambda number: out_of_range(variable, number) + fix)
            text = f"self.within({text}, {field.low}, {field.high}, {site})"
        text = f"({text} - {field.base})" if field.base else text
        text = f"{text} * {1 << field.shift}" if field.shift else text
        return f"self.put({field.word}, {field.mask << field.shift}, {text})"


def _fits(field: Field, value: Term) -> bool:
    """Whether a value is a constant that fits a part of a word."""
    return value.op == "literal" and field.mask != -1 and field.low <= value.value <= field.high
