"""PRISM's strategies of the types `actions` and `indices`.

A line is `state=choice` or `state,memory=choice`. The file does not say how the memory changes. It counts steps under a
step bound, and else is the state of an automaton for the formula.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from smtmdp.base.errors import InputError, shorten
from smtmdp.core.arena.exploration import Explorer, Graph
from smtmdp.core.arena.memory import Monitors
from smtmdp.core.arena.monitors import HOLDS
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.query import CoSafe, Earnings, Objective, Query
from smtmdp.formats.lines import Lines
from smtmdp.referee.judging.prism_numbering import USE_DOT, USE_INDICES, PrismNumbering
from smtmdp.referee.judging.readings import Reading
from smtmdp.referee.judging.rules import Rules, whole_number
from smtmdp.strategy.machine import Machine

_LINE = re.compile(r"(?:\((?P<values>.*?)\)|(?P<number>[0-9]+))\s*(?:,\s*(?P<memory>[0-9]+)\s*)?[=:]\s*(?P<choice>.*)")
_OPEN = ("?", "*", "-", "-1", "-2", "-3")  # PRISM's words and indices for unknown, arbitrary and unreachable
_MATCHINGS = 1000  # of PRISM's memories with ours, that are tried
_NO_UPDATES = f"the list does not say how its memory changes; {USE_DOT}"


class _Entry(NamedTuple):
    """Without `moves`, the line leaves the choice open."""

    line: int
    state: int
    memory: int | None
    moves: list[tuple[str, int]]  # probabilities as written, with choices


def has_automaton(objective: Objective) -> bool:
    """Whether PRISM's strategy for the term has an automaton for its memory."""
    path = objective.path
    return objective.is_recurrent or isinstance(path.until if isinstance(path, Earnings) else path, CoSafe)


def read_list(model: ModelData, query: Query, lines: Lines) -> list[Reading]:
    return _List(model, lines).readings(query)


class _List:
    def __init__(self, model: ModelData, lines: Lines) -> None:
        self.model, self.source, self.prism = model, lines.source, PrismNumbering(model, lines.source)
        self.advice = ""
        matches = {}
        for line in (line for line in lines if not line.startswith("#")):
            with self.prism.lookup.at(f"line {lines.number}"):
                match = _LINE.fullmatch(line)
                if not match:
                    expected = "expected 'state=action', with a number or a valuation like (0,1)"
                    raise InputError(f"{expected}; found '{shorten(line)}'")
                matches[lines.number] = match
        written = {name for match in matches.values() for _, name in _parts(match["choice"])} - set(_OPEN)
        self.has_indices = all(map(str.isdecimal, written)) and not written <= set(model.action_names)
        self.entries = [self._entry(number, match) for number, match in matches.items()]
        if len({entry.memory is None for entry in self.entries}) > 1:
            raise InputError(f"{self.source}: some lines have a memory, and some have none")

    def _entry(self, number: int, match: re.Match[str]) -> _Entry:
        with self.prism.lookup.at(f"line {number}"):
            if match["number"]:
                state = self.prism.by_number(match["number"])
            else:
                state = self.prism.by_values(match["values"].split(","))
            parts = [] if match["choice"] in _OPEN else _parts(match["choice"])
            found = [(probability, self._choice(state, name)) for probability, name in parts]
            moves = [(probability, choice) for probability, choice in found if choice is not None]
            memory = None if match["memory"] is None else whole_number(match["memory"])
            return _Entry(number, state, memory, moves if len(moves) == len(found) else [])

    def _choice(self, state: int, name: str) -> int | None:
        """None if the name does not tell. An empty one is an unlabelled choice, or else an arbitrary one."""
        if self.has_indices:
            return self.prism.by_index(state, whole_number(name))
        named = self.prism.lookup.named
        name = "" if name == "null" and not named(state, name) else name
        fitting = [choice for choice in self.prism.choices(state) if choice in named(state, name)]
        if len(fitting) > 1:
            self.advice = f"; the list is ambiguous where several choices have one action or none, so {USE_INDICES}"
        if not fitting and name:
            return self.model.find_choice(state, name)
        return fitting[0] if len(fitting) == 1 else None

    def readings(self, query: Query) -> list[Reading]:
        if not self.entries or self.entries[0].memory is None:
            return [self._reading(self._memoryless())]
        automata = list(filter(has_automaton, query.objectives))
        machines = [machine for objective in automata for machine in self._following(query, objective)]
        if not machines and self._counts_steps():
            machines = [self._counting()]
        states = [entry.state for entry in self.entries]
        if not machines and automata and len(set(states)) == len(states):  # The state tells the memory.
            machines = [self._memoryless()]
        if not machines:
            raise InputError(f"{self.source}: {_NO_UPDATES}")
        return list(map(self._reading, machines))

    def _reading(self, machine: Machine) -> Reading:
        return Reading(machine, advice=self.advice, doubt=_NO_UPDATES)

    def _add(self, rules: Rules, entry: _Entry, memory: int, following: Mapping[int, int]) -> None:
        """A state with one choice needs no line, but its memory changes too."""
        choices = self.model.transitions.choices(entry.state)
        moves = entry.moves or ([("1", choices[0])] if len(choices) == 1 else [])
        if moves:
            with rules.at(f"line {entry.line}"):
                rules.add(entry.state, memory, [(probability, choice, following) for probability, choice in moves])

    def _memoryless(self) -> Machine:
        rules = Rules(self.model, self.source)
        for entry in self.entries:
            self._add(rules, entry, 0, {})
        return Machine(self.model, rules.rules)

    def _by_node(self) -> dict[tuple[int, int | None], _Entry]:
        found: dict[tuple[int, int | None], _Entry] = {}
        for entry in self.entries:
            if found.setdefault((entry.state, entry.memory), entry) is not entry:
                raise InputError(f"{self.source}, line {entry.line}: this state and memory have a rule already")
        return found

    def _counts_steps(self) -> bool:
        """Such a list goes through all steps, state by state."""
        states = list(dict.fromkeys(entry.state for entry in self.entries))
        steps = range(len(self.entries) // len(states))
        return [(entry.state, entry.memory) for entry in self.entries] == list(product(states, steps))

    def _counting(self) -> Machine:
        rules, listed, moves = Rules(self.model, self.source), self._by_node(), self.model.transitions
        states = {self.model.initial}
        for step in range(1 + max(entry.memory or 0 for entry in self.entries)):
            later = set()
            for state in states:
                successors = {t for choice in moves.choices(state) for t in moves.successors(choice)}
                entry = listed.get((state, step), _Entry(0, state, step, []))
                self._add(rules, entry, step, dict.fromkeys(successors, step + 1))
                later |= successors
            states = later
        return Machine(self.model, rules.rules)

    def _following(self, query: Query, objective: Objective) -> Iterator[Machine]:
        """The machines whose memory is our own monitor of the term, for each way to match PRISM's memories with it."""
        moves, listed = self.model.transitions, self._by_node()
        monitors = Monitors(self.model, Query("optimum", (), (objective,), text=query.text), None)
        first = moves.first_edge[moves.first_choice]
        found = Explorer(Graph(first, moves.successor, np.array([self.model.initial])), monitors, False).explore()
        ours, origin = (part.tolist() for part in np.divmod(found.keys, self.model.size))
        status = [monitors.status(memory)[0] for memory in found.memories]
        ends = np.cumsum(np.diff(first)[origin]).tolist()
        for theirs in self._matchings(origin, ours, status):
            rules = Rules(self.model, self.source)
            for state, memory, start, end in zip(origin, ours, [0, *ends], ends, strict=False):
                following = {origin[node]: ours[node] for node in found.successor[start:end].tolist()}
                self._add(rules, listed.get((state, theirs.get(memory)), _Entry(0, state, 0, [])), memory, following)
            yield Machine(self.model, rules.rules, ours[0])

    def _matchings(self, origin: list[int], ours: list[int], status: list[int]) -> list[dict[int, int | None]]:
        """A memory of PRISM's can be one of ours only if they occur in the same states. A list of actions leaves out
        the states whose choice is open, such as all in which the formula holds."""
        our_states, their_states = defaultdict(set), defaultdict(set)
        for state, memory in zip(origin, ours, strict=True):
            our_states[memory].add(state)
        for entry in self.entries:
            their_states[entry.memory].add(entry.state)

        def matchings(allowed: list[int]) -> list[dict[int, int | None]]:
            fits = set.__eq__ if self.has_indices else set.issubset
            options = [[own for own in allowed if fits(states, our_states[own])] for states in their_states.values()]
            if math.prod(map(len, options)) > _MATCHINGS:
                raise InputError(f"{self.source}: {_NO_UPDATES}")
            pairs = [dict(zip(own, their_states, strict=True)) for own in product(*options)]
            return [own for own in pairs if len(own) == len(their_states)]

        if self.has_indices:
            return [own for own in matchings(list(our_states)) if own.get(ours[0]) == self.entries[0].memory]
        pending = [own for own in our_states if status[own] >= 0]
        return matchings(pending) or matchings([own for own in our_states if status[own] != HOLDS])


def _parts(text: str) -> list[tuple[str, str]]:
    """Probabilities with names. A random choice is like `0.5:east+0.5:south`."""
    if not re.match("[0-9./eE-]+:", text):
        return [("1", text)]
    return [(p, name.strip()) for p, _, name in (part.partition(":") for part in text.split("+"))]
