"""Faults and warnings that arise while a state is expanded, each with its place and that state."""

from collections import Counter

from smtmdp.base.errors import InputError, plural, shorten, warn
from smtmdp.core.expression.operators import Value
from smtmdp.core.expression.terms import BOOL, REAL, Fault, Term, value_of
from smtmdp.core.model.rounding import MENDED
from smtmdp.formats.language.explorer.kernel import Kernel
from smtmdp.formats.language.explorer.numbers import BadRow
from smtmdp.formats.language.explorer.program import Program
from smtmdp.formats.language.explorer.states import describe


class Reporter:
    def __init__(self, program: Program, kernel: Kernel) -> None:
        self.program, self.kernel = program, kernel
        self.counts: Counter[str] = Counter()
        self.examples: dict[str, str] = {}  # where each kind of mending was first met
        self.doubts: dict[str, str] = {}  # the first warning of each kind

    def mended(self, kind: str) -> None:
        self.counts[kind] += 1
        if kind not in self.examples:
            self.examples[kind] = self._row()

    def doubt(self, term: Term, problem: str) -> None:
        if problem not in self.doubts:
            self.doubts[problem] = f"{term.at}: {self.state()}: {problem}"

    def finish(self) -> tuple[str, ...]:
        """Give the warnings, and return those on numbers that were not taken as written."""
        changes = tuple(
            f"{self.examples[kind]}: the probabilities were {MENDED[kind]}"
            + (f", here and in {plural(count - 1, 'other distribution')}" if count > 1 else "")
            for kind, count in self.counts.items()
        )
        for message in (*changes, *self.doubts.values()):
            warn(message)
        return changes

    def clash(self, word: int, bits: int) -> int:
        kernel, fields = self.kernel, self.program.layout.fields
        name = next(name for name, field in fields.items() if field.word == word and bits >> field.shift & field.mask)
        edge = self.program.edges[kernel.enabled[kernel.pick[kernel.parts - 1]]]
        raise Fault(edge.at, f"{name} is assigned twice in one step; let only one command assign it")

    def bad_row(self, error: BadRow) -> InputError:
        if error.position is not None:
            written = self.program.edges[self.kernel.weighed].destinations[error.position].probability
            try:
                value_of(self.program.in_state(written, REAL), self._valuation(), finite=True)
            except Fault as fault:
                return Fault(fault.at, f"{self.state()}: {fault.problem}, in a probability; guard the command")
        return InputError(f"{self._row()}: {error.problem}")

    def state(self) -> str:
        return describe(self.kernel.done, self._valuation())

    def _valuation(self) -> dict[str, Value]:
        valuation: dict[str, Value] = {}
        for name, field in self.program.layout.fields.items():
            if not field.variable.transient:
                value, type = int(field.read(self.kernel.before[field.word])), field.variable.type
                reals = self.program.numbers.values
                valuation[name] = bool(value) if type == BOOL else reals[value] if type == REAL else value
        return valuation

    def _row(self) -> str:
        edge = self.program.edges[self.kernel.weighed]
        action = f', action "{shorten(edge.action)}"' if edge.action else ""
        return f"{edge.at}: {self.state()}{action}"
