"""Deterministic parity automata over a query's atoms, as a certificate carries them."""

from collections.abc import Sequence
from dataclasses import dataclass

from smtmdp.base.rationals import Array
from smtmdp.core.arena.monitors import joint_letters

Cube = tuple[int, ...]  # a conjunction: i + 1 says that atom i holds, and -(i + 1) that it does not


@dataclass(frozen=True)
class Automaton:
    """Deterministic and complete, starting in 0. A run accepts if the highest priority that recurs is even."""

    priorities: tuple[int, ...]
    edges: tuple[tuple[tuple[Cube, int], ...], ...]  # per state: (guard, successor)


class AutomatonMonitor:
    start = 0

    def __init__(self, automaton: Automaton, atoms: Sequence[Array], size: int, negated: bool) -> None:
        self._automaton = automaton
        self._priorities = [priority + negated for priority in automaton.priorities]
        self.letters, self._valuations = joint_letters(atoms, size)
        self.levels = sorted(set(self._priorities))

    def step(self, memory: int, letter: int) -> int:
        holds = self._valuations[letter]
        return next(
            successor
            for guard, successor in self._automaton.edges[memory]
            if all(holds[abs(literal) - 1] == (literal > 0) for literal in guard)
        )

    def status(self, memory: int) -> int:
        return 0

    def priority(self, memory: int) -> int:
        return self._priorities[memory]
