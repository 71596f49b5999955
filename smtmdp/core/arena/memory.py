"""All of a query's monitors, run side by side."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from smtmdp.base.errors import InvalidCertificate
from smtmdp.base.rationals import Array
from smtmdp.core.arena.automata import Automaton, AutomatonMonitor
from smtmdp.core.arena.conjunction import Branch, Conjunction
from smtmdp.core.arena.monitors import (
    HOLDS,
    Awaiting,
    Monitor,
    ParityMonitor,
    StatePriorities,
    joint_letters,
    state_priorities,
    step_monitor,
    until_monitor,
)
from smtmdp.core.arena.progression import ProgressionMonitor
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import CoSafe, Earnings, Language, Parity, Query, Until


class Memory(NamedTuple):
    terms: tuple[Hashable, ...]  # of the P and R terms
    untils: tuple[Hashable, ...]  # of the sure objectives that are decided once and for all
    parities: tuple[Hashable, ...]  # of the other sure objectives
    branch: Branch = ()
    priority: int = 0


class Monitors:
    """`automata` are a certificate's, one per LTL or HOA path; each is proved equivalent to its path before use.

    With `deadlines`, the monitor of a term that has one counts no steps.
    """

    def __init__(
        self, model: ModelData, query: Query, automata: Sequence[Automaton] | None, deadlines: bool = False
    ) -> None:
        paths = [*query.sure, *(objective.path for objective in query.objectives)]
        needed = sum(isinstance(path, Language) for path in paths)
        if automata is not None and len(automata) != needed:
            raise InvalidCertificate("automaton", f"the query needs {needed} automata, not {len(automata)}")
        self._evaluator, self._claimed = Evaluator(model, query.text), automata
        self.automata: list[Automaton] = []

        finite = [path for path in query.sure if isinstance(path, Until | CoSafe)]
        self._untils, self._negated = [self._finite(path) for path in finite], [path.negated for path in finite]
        self._parities = [self._parity(p, p.negated) for p in query.sure if isinstance(p, Parity | Language)]
        self.recurrent: dict[int, ParityMonitor] = {}  # by the position of their term
        self._terms: list[Monitor] = []
        for position, objective in enumerate(query.objectives):
            if isinstance(objective.path, Parity | Language):
                self.recurrent[position] = self._parity(objective.path, objective.avoids)
                self._terms.append(self.recurrent[position])
            elif deadlines and objective.deadline and isinstance(objective.path, Until | Earnings):
                self._terms.append(self._finite(replace(objective.path, steps=None)))
            else:
                self._terms.append(self._finite(objective.path))

        # A lone priority that follows from the state needs no memory, which matters if there are thousands.
        self.by_state: Array | None = None
        if len(self._parities) == 1 and isinstance(self._parities[0], StatePriorities):
            self.by_state = self._parities.pop().letters
        self._conjunction = Conjunction([m.levels for m in self._parities]) if len(self._parities) > 1 else None
        groups = (self._terms, self._untils, self._parities)
        self.letter, self._parts = joint_letters([m.letters for group in groups for m in group], model.size)
        self.letter_count = len(self._parts)
        terms, untils, parities = (tuple(monitor.start for monitor in group) for group in groups)
        self.start = Memory(terms, untils, parities)

    def _finite(self, path: Until | CoSafe | Earnings) -> Monitor:
        if isinstance(path, Until):
            return until_monitor(path, self._evaluator)
        if isinstance(path, CoSafe):
            return ProgressionMonitor(path.formula, self._evaluator)
        if path.until is not None:
            return Awaiting(self._finite(path.until))
        return step_monitor(None if path.steps is None else path.steps + path.instant, self._evaluator.model.size)

    def _parity(self, path: Parity | Language, negated: bool) -> ParityMonitor:
        if isinstance(path, Parity):
            return state_priorities(path, self._evaluator, negated)
        from smtmdp.core.arena.ltl import automaton_for

        claimed = None if self._claimed is None else self._claimed[len(self.automata)]
        automaton, atoms = automaton_for(path, self._evaluator, claimed)
        self.automata.append(automaton)
        return AutomatonMonitor(automaton, atoms, self._evaluator.model.size, negated)

    def step(self, memory: Memory, letter: int) -> Memory:
        parts = iter(self._parts[letter])
        terms = tuple(m.step(old, next(parts)) for m, old in zip(self._terms, memory.terms, strict=True))
        untils = tuple(m.step(old, next(parts)) for m, old in zip(self._untils, memory.untils, strict=True))
        parities = tuple(m.step(old, next(parts)) for m, old in zip(self._parities, memory.parities, strict=True))
        levels = tuple(m.priority(new) for m, new in zip(self._parities, parities, strict=True))
        branch, priority = self._conjunction.step(memory.branch, levels) if self._conjunction else ((), sum(levels))
        following = Memory(terms, untils, parities, branch, priority)
        return following._replace(priority=1) if self.spoilt(following) else following

    def status(self, memory: Memory) -> list[int]:
        return [monitor.status(own) for monitor, own in zip(self._terms, memory.terms, strict=True)]

    def _sure_status(self, memory: Memory) -> list[int]:
        return [monitor.status(own) for monitor, own in zip(self._untils, memory.untils, strict=True)]

    def spoilt(self, memory: Memory) -> list[int]:
        """The statuses that would make a sure objective false by staying as they are.

        They settle on every path, so they either spoil finitely many priorities or nearly all.
        """
        pairs = zip(self._sure_status(memory), self._negated, strict=True)
        return [status for status, negated in pairs if (status == HOLDS) == negated]

    def is_over(self, memory: Memory) -> bool:
        """Whether nothing that happens from here on matters: a sure objective has failed, or all is decided."""
        if any(status < 0 for status in self.spoilt(memory)):
            return True
        endless = bool(self._parities) or self.by_state is not None
        return not endless and all(status < 0 for status in self.status(memory) + self._sure_status(memory))
