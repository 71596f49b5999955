"""All of a query's monitors, run side by side."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from smtmdp.core.arena.conjunction import Branch, Conjunction
from smtmdp.core.arena.monitors import FAILS, HOLDS, ParityMonitor, UntilMonitor, joint_letters
from smtmdp.core.query.query import Objective


class Memory(NamedTuple):
    status: tuple[int, ...]  # of the P terms
    untils: tuple[int, ...]  # of the sure objectives that are decided once and for all
    parities: tuple[Hashable, ...]  # of the other sure objectives
    branch: Branch = ()
    priority: int = 0
    frozen: bool = False


class Monitors:
    def __init__(
        self,
        objectives: Sequence[Objective],
        watchers: Sequence[UntilMonitor],
        untils: Sequence[UntilMonitor],
        parities: Sequence[ParityMonitor],
        size: int,
    ) -> None:
        self._objectives, self._watchers, self._untils, self._parities = objectives, watchers, untils, parities
        self._conjunction = Conjunction([monitor.levels for monitor in parities]) if len(parities) > 1 else None
        columns = [m.letters for m in (*watchers, *untils)] + [m.letters for m in parities]
        self.letter, self._parts = joint_letters(columns, size)
        self.start = Memory((0,) * len(watchers), (0,) * len(untils), tuple(m.start for m in parities))

    def step(self, memory: Memory, letter: int) -> Memory:
        parts = iter(self._parts[letter])
        status = tuple(m.step(old, next(parts)) for m, old in zip(self._watchers, memory.status, strict=True))
        untils = tuple(m.step(old, next(parts)) for m, old in zip(self._untils, memory.untils, strict=True))
        parities = tuple(m.step(old, next(parts)) for m, old in zip(self._parities, memory.parities, strict=True))
        levels = tuple(m.priority(new) for m, new in zip(self._parities, parities, strict=True))
        branch, priority = self._conjunction.step(memory.branch, levels) if self._conjunction else ((), sum(levels))
        # An until monitor settles on every path, so it either spoils finitely many priorities or nearly all.
        if not all(m.accepts(new) for m, new in zip(self._untils, untils, strict=True)):
            priority = 1
        return Memory(status, untils, parities, branch, priority, memory.frozen)

    def may_freeze(self, memory: Memory) -> bool:
        """Freezing is offered where it would reach a target."""
        pairs = zip(self._objectives, memory.status, strict=True)
        return not memory.frozen and any(objective.is_safety and status >= 0 for objective, status in pairs)

    def targets(self, memory: Memory) -> list[bool]:
        return [
            status == FAILS or (objective.is_safety and memory.frozen and status >= 0)
            if objective.avoids
            else status == HOLDS
            for objective, status in zip(self._objectives, memory.status, strict=True)
        ]
