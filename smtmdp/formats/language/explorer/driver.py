"""Runs the kernel to its end: in Python at first, and as machine code once the model proves large.

Where the machine code gives up, Python expands that state. So Python alone raises faults and computes rationals.
"""

import functools
import time
from array import array
from collections import Counter
from types import MethodType
from typing import TYPE_CHECKING, Any

from smtmdp.base import clock
from smtmdp.base.errors import InputError, InternalError, LimitExceeded, plural, shorten
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array
from smtmdp.core.expression.operators import DIVIDES_BY_ZERO, Value
from smtmdp.core.expression.terms import BOOL, REAL, Fault, value_of
from smtmdp.formats.language.explorer.kernel import Kernel
from smtmdp.formats.language.explorer.layout import LARGEST
from smtmdp.formats.language.explorer.numbers import BadRow
from smtmdp.formats.language.explorer.program import Program
from smtmdp.formats.language.explorer.states import describe
from smtmdp.formats.language.explorer.store import Full, words

if TYPE_CHECKING:
    from smtmdp.formats.language.explorer.machine import Machine

# Seconds that it takes to compile, without and with optimisation: a fixed part, and one per character of the program.
COSTS = ((0.12, 2e-6), (0.5, 2e-5))
_TURN = 0.02  # seconds between two looks at the clock
_ZEROS = bytes(2**20)


class Driver:
    def __init__(self, program: Program) -> None:
        self.program, self.numbers, self.source = program, program.numbers, program.network.source
        self.kernel = kernel = Kernel(program.tables)
        methods: dict[str, Any] = {}
        exec(program.source, {"__builtins__": {"min": min, "max": max}}, methods)
        vars(kernel).update({name: MethodType(method, kernel) for name, method in methods.items()})
        vars(kernel).update(calculate=functools.cache(self._learn), refuse=self._refuse, clash=self._clash)
        self.machine: Machine | None = None
        self.compilations = 0
        self.learned: list[tuple[int, int, int, int]] = []  # not yet in the kernel's memo
        self.remembered = 0
        self.mended: Counter[str] = Counter()
        self.examples: dict[str, str] = {}  # where each kind of event was first met

    def explore(self, initial: Array) -> None:
        kernel = self.kernel
        try:
            for row in initial.tolist():
                kernel.next[: kernel.width] = array("q", row)
                if (kernel.states + 1) * kernel.width > len(kernel.keys) or 2 * kernel.states >= len(kernel.slots):
                    self._grow()
                kernel.find()
            self._run()
        finally:
            if self.machine:
                self.machine.close()
            for name in [name for name, value in vars(kernel).items() if callable(value)]:
                delattr(kernel, name)  # They would keep the arrays alive until the next garbage collection.

    def _run(self) -> None:
        kernel, batch, patience = self.kernel, 4, 1
        spent, done_before = 0.0, 0  # since the last compilation
        while kernel.done < kernel.states:
            began, first = time.perf_counter(), kernel.done
            kernel.stop, kernel.crowded = first + batch, 0
            if self.machine is None:
                self._interpret()
            elif not self._execute() and not kernel.crowded:
                patience = min(2 * patience, 256) if kernel.done == first else 1
                kernel.stop = kernel.done + patience
                self._interpret()
                began = time.perf_counter()
            seconds = time.perf_counter() - began
            if kernel.crowded:
                self._grow()
            elif kernel.done == first + batch:
                batch = 2 * batch if seconds < _TURN / 4 else max(1, batch // 2) if seconds > _TURN else batch
            enforce("states", kernel.states, f"{self.source}: the number of states")
            clock.tick(f"{kernel.states:,} states")
            spent += seconds
            if self.compilations < len(COSTS) and kernel.done > done_before:
                fixed, per_character = COSTS[self.compilations]
                ahead = spent * (kernel.states - kernel.done) / (kernel.done - done_before)
                if kernel.done < kernel.states and 3 * spent + ahead > fixed + per_character * len(self.program.source):
                    self._compile()
                    spent, done_before = 0.0, kernel.done

    def _compile(self) -> None:
        try:
            from smtmdp.formats.language.explorer.machine import Machine

            machine = Machine(self.kernel, self.program.source, optimise=self.compilations > 0)
        except (ImportError, OSError):  # This system runs no generated machine code. Python is slower, but as right.
            self.compilations = len(COSTS)
            return
        if self.machine:
            self.machine.close()
        self.machine, self.compilations = machine, self.compilations + 1

    def _execute(self) -> bool:
        assert self.machine
        kernel = self.kernel
        self.remembered += len(self.learned)
        if 8 * self.remembered > len(kernel.memo):
            old = kernel.memo
            self.learned += [
                (old[at] - 1, old[at + 1], old[at + 2], old[at + 3]) for at in range(0, len(old), 4) if old[at]
            ]
            kernel.memo = words(2 ** (16 * self.remembered).bit_length())
        for site, left, right, result in self.learned:
            cell = kernel.cell(site, left, right)
            kernel.memo[cell : cell + 4] = array("q", (site + 1, left, right, result))
        self.learned.clear()
        return self.machine.call("run")

    def _interpret(self) -> None:
        try:
            self.kernel.run()
        except Full:
            pass
        except Fault as fault:
            raise type(fault)(fault.at, f"{self._state()}: {fault.problem}") from None
        except BadRow as error:
            raise self._bad_row(error) from None
        except OverflowError:
            raise LimitExceeded(f"{self.source}: {self._state()}: a sum of rewards is past 64 bits") from None

    def _grow(self) -> None:
        """Make room in every array that has little."""
        kernel = self.kernel
        enforce("states", kernel.states, f"{self.source}: the number of states")
        enforce("transitions", kernel.edges, f"{self.source}: the number of transitions")
        clock.tick()
        _reserve(kernel.keys, kernel.states, kernel.width)
        _reserve(kernel.first_choice, kernel.states + 1, 1)
        _reserve(kernel.successor, kernel.edges, 1)
        _reserve(kernel.action, kernel.choices, 1)
        _lengthen(kernel.entry, len(kernel.successor))
        _lengthen(kernel.first_edge, len(kernel.action) + 1)
        _lengthen(kernel.earned, len(kernel.action) * kernel.rewards)
        if 2 * kernel.states >= len(kernel.slots):
            if len(kernel.slots) >= 2**31:
                raise LimitExceeded(f"{self.source}: the number of states is past the fixed limit of 2^30")
            kernel.old_slots, kernel.slots = kernel.slots, words(2 * len(kernel.slots))
            if self.machine is None:
                kernel.rehash()
            elif not self.machine.call("rehash"):
                raise InternalError("the explorer could not enlarge its table of states")
            kernel.old_slots = words(0)

    def _learn(self, site: int, left: int, right: int) -> int:
        result = self.numbers.sites[site](left, right)
        if max(abs(left), abs(right), abs(result)) <= LARGEST:
            self.learned.append((site, left, right, result))
        events = self.numbers.events
        if events.mended:
            kind = events.mended.pop()
            self.mended[kind] += 1
            if kind not in self.examples:
                self.examples[kind] = self._row()
        if events.infinite:
            term = events.infinite.pop()
            if DIVIDES_BY_ZERO not in self.examples:
                self.examples[DIVIDES_BY_ZERO] = f"{term.at}: {self._state()}"
        return result

    def _refuse(self, site: int, value: int) -> int:
        return self.numbers.sites[site](value, 0)

    def _clash(self, word: int, bits: int) -> int:
        kernel, fields = self.kernel, self.program.layout.fields
        name = next(name for name, field in fields.items() if field.word == word and bits >> field.shift & field.mask)
        edge = self.program.edges[kernel.enabled[kernel.pick[kernel.parts - 1]]]
        raise Fault(edge.at, f"{name} is assigned twice in one step; let only one command assign it")

    def _valuation(self) -> dict[str, Value]:
        valuation: dict[str, Value] = {}
        for name, field in self.program.layout.fields.items():
            if not field.variable.transient:
                value = int(field.read(self.kernel.before[field.word]))
                type = field.variable.type
                valuation[name] = bool(value) if type == BOOL else self.numbers.values[value] if type == REAL else value
        return valuation

    def _state(self) -> str:
        return describe(self.kernel.done, self._valuation())

    def _row(self) -> str:
        edge = self.program.edges[self.kernel.weighed]
        action = f', action "{shorten(edge.action)}"' if edge.action else ""
        return f"{edge.at}: {self._state()}{action}"

    def _bad_row(self, error: BadRow) -> InputError:
        if error.position is not None:
            written = self.program.edges[self.kernel.weighed].destinations[error.position].probability
            try:
                value_of(self.program.in_state(written, REAL), self._valuation(), finite=True)
            except Fault as fault:
                return Fault(fault.at, f"{self._state()}: {fault.problem}, in a probability; guard the command")
        return InputError(f"{self._row()}: {error.problem}")

    def changes(self) -> tuple[str, ...]:
        how = {"snapped": "read as the simplest fractions within their rounding", "normalized": "scaled to sum to 1"}
        return tuple(
            f"{self.examples[kind]}: the probabilities were {how[kind]}"
            + (f", here and in {plural(count - 1, 'other distribution')}" if count > 1 else "")
            for kind, count in self.mended.items()
        )


def _reserve(items: "array[int]", count: int, each: int) -> None:
    if len(items) < (count + count // 16 + 1) * each:
        _lengthen(items, (count + count // 4 + 1024) * each)


def _lengthen(items: "array[int]", size: int) -> None:
    while len(items) < size:
        items.frombytes(memoryview(_ZEROS)[: 8 * (size - len(items))])
