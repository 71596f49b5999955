"""Runs the kernel to its end: in Python at first, and as machine code once the model proves large.

Where the machine code gives up, Python goes on with that state. So Python alone raises faults and computes rationals.
The clock decides only who does the work, never what comes of it.
"""

import functools
import time
from array import array
from dataclasses import dataclass
from types import MethodType
from typing import TYPE_CHECKING, Any

from smtmdp.base import clock
from smtmdp.base.errors import InternalError, LimitExceeded
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array
from smtmdp.core.expression.terms import Fault
from smtmdp.formats.language.explorer import room
from smtmdp.formats.language.explorer.faults import Reporter
from smtmdp.formats.language.explorer.kernel import Kernel
from smtmdp.formats.language.explorer.layout import LARGEST
from smtmdp.formats.language.explorer.numbers import BadRow
from smtmdp.formats.language.explorer.program import Program
from smtmdp.formats.language.explorer.store import Full

if TYPE_CHECKING:
    from smtmdp.compiler.machine import CompiledMethods


@dataclass(frozen=True)
class Tier:
    """A compilation, and the seconds of exploring that it is worth: a fixed part, and one per character of code."""

    optimise: bool
    seconds: float
    per_character: float


TIERS = (Tier(False, 0.13, 4e-6), Tier(True, 0.9, 6e-5))
_TURN = 0.02  # seconds between two looks at the clock
_WIDE = 8  # transitions of a state from which the machine is faster than Python, even if it has to start over


class Driver:
    def __init__(self, program: Program) -> None:
        self.program, self.numbers, self.source = program, program.numbers, program.network.source
        self.kernel = Kernel(program.tables)
        self.reporter = Reporter(program, self.kernel)
        self.machine: CompiledMethods | None = None
        self.tiers = list(TIERS)
        self.known = 0  # calculations
        self.patience = 1  # states that Python expands before the machine is tried again

    def explore(self, initial: Array) -> None:
        kernel, generated = self.kernel, dict[str, Any]()
        exec(self.program.source, {"__builtins__": {"min": min, "max": max}}, generated)
        methods: dict[str, Any] = {name: MethodType(function, kernel) for name, function in generated.items()}
        methods |= {"calculate": functools.cache(self._learn), "refuse": self._refuse, "clash": self.reporter.clash}
        vars(kernel).update(methods)
        self.numbers.listener = self.reporter
        try:
            self._start(initial)
            self._run()
        except Fault as fault:
            raise type(fault)(fault.at, f"{self.reporter.state()}: {fault.problem}") from None
        except BadRow as error:
            raise self.reporter.bad_row(error) from None
        except OverflowError:
            raise LimitExceeded(f"{self.source}: {self.reporter.state()}: a sum is past the limit of 64 bits") from None
        finally:  # Cycles would keep the arrays alive until the next garbage collection.
            self.numbers.listener = None
            for name in methods:
                delattr(kernel, name)
            if self.machine:
                self.machine.close()

    def _start(self, initial: Array) -> None:
        kernel = self.kernel
        for row in initial:
            kernel.next[: kernel.width] = array("q", row.tobytes())
            try:
                kernel.find()
            except Full:
                self._grow()
                kernel.find()

    def _run(self) -> None:
        kernel, batch = self.kernel, 4
        spent, done_before = 0.0, 0  # since the last compilation
        while kernel.done < kernel.states:
            if self.tiers:
                ahead = spent * (kernel.states - kernel.done) / max(1, kernel.done - done_before)
                tier = self.tiers[0]
                if 2 * spent + min(ahead, 10 * spent) >= tier.seconds + tier.per_character * len(self.program.source):
                    self._compile(self.tiers.pop(0))
                    spent, done_before = 0.0, kernel.done
            began, first = time.thread_time(), kernel.done
            kernel.stop, kernel.crowded = first + batch, 0
            finished = self._execute(self.machine) if self.machine else self._interpret()
            seconds = time.thread_time() - began
            spent += seconds if finished or not self.machine else 0
            if kernel.crowded:
                self._grow()
            if seconds > _TURN:
                batch = max(1, batch // 2)
            elif seconds < _TURN / 4 and kernel.done == first + batch:
                batch *= 2
            enforce("states", kernel.states, f"{self.source}: the number of states")
            clock.tick(f"{kernel.states:,} states")

    def _compile(self, tier: Tier) -> None:
        from smtmdp.formats.language.explorer.machine import compile_kernel

        machine = compile_kernel(self.kernel, self.program.source, tier.optimise)
        if machine is None:
            self.tiers.clear()
            return
        if self.machine:
            self.machine.close()
        self.machine = machine

    def _interpret(self) -> bool:
        try:
            self.kernel.run()
        except Full:
            return False
        return True

    def _execute(self, machine: "CompiledMethods") -> bool:
        """Run the machine code, and tell whether it needed no help from Python."""
        kernel, first = self.kernel, self.kernel.done
        if kernel.learned:
            room.make_room_in_memo(kernel, self.known)
            self._must(machine, "remember")
            del kernel.learned[:]
        kernel.asked[0] = -1
        if machine.call("run") or kernel.crowded:
            return True
        if kernel.asked[0] >= 0 and kernel.edges - kernel.first_edge[kernel.first_choice[kernel.done]] >= _WIDE:
            kernel.calculate(*kernel.asked)
            if kernel.learned:
                return False
        self.patience = min(2 * self.patience, 256) if kernel.done == first else 1
        kernel.stop = kernel.done + self.patience
        self._interpret()
        return False

    def _grow(self) -> None:
        enforce("states", self.kernel.states, f"{self.source}: the number of states")
        enforce("transitions", self.kernel.edges, f"{self.source}: the number of transitions")
        if self.kernel.states >= room.MAX_STATES:
            raise LimitExceeded(f"{self.source}: the number of states is past the fixed limit of {room.MAX_STATES:,}")
        clock.tick()
        room.make_room(self.kernel, self._rehash)

    def _rehash(self) -> None:
        if self.machine is None:
            self.kernel.rehash()
        else:
            self._must(self.machine, "rehash")

    def _must(self, machine: "CompiledMethods", method: str) -> None:
        if not machine.call(method):
            raise InternalError(f"the explorer's machine code gave up in {method}")

    def _learn(self, site: int, left: int, right: int) -> int:
        result = self.numbers.sites[site](left, right)
        if max(abs(left), abs(right), abs(result)) <= LARGEST:
            self.kernel.learned.extend((site + 1, left, right, result))
            self.known += 1
        return result

    def _refuse(self, site: int, value: int) -> int:
        return self.numbers.sites[site](value, 0)
