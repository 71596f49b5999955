"""Storm's scheduler JSON. It numbers choices across the model that Storm built, and omits the initial memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from smtmdp.base.errors import InputError, plural, shorten
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.query import Query
from smtmdp.referee.judging import storm_builds
from smtmdp.referee.judging.readings import WHOLE, Hints, Reading
from smtmdp.referee.judging.rules import Rules, Written, field, whole_number
from smtmdp.referee.judging.storm_builds import Build
from smtmdp.strategy.machine import Machine

_EXPORT = "have Storm build the whole model, with state valuations and choice labels"


@dataclass(frozen=True)
class _Choice:
    """`action` is None if the file has no labels. `updates` gives the next memory for each successor."""

    index: int
    probability: object
    action: str | None
    updates: dict[int, int]


@dataclass(frozen=True)
class _Entry:
    """States are ours if the file has valuations, and Storm's numbers if not."""

    number: int
    state: int
    memory: int
    choices: list[_Choice]


class _Misfit(Exception):
    """The file is not of this build."""


def read_scheduler(model: ModelData, query: Query, source: str, document: list[Any], hints: Hints) -> list[Reading]:
    """One reading for each build that the file fits and each memory that it has in the initial state."""
    scheduler, readings = _Scheduler(model, source, document), []
    for rules, build, advice in scheduler.interpretations(query, hints.built):
        memories = sorted({memory for state, memory in rules.rules if state == model.initial}) or [0]
        if hints.initial_memory is not None:
            if hints.initial_memory not in scheduler.memories:
                raise InputError(f"{source}: the scheduler has no memory {shorten(hints.initial_memory)}")
            memories = [hints.initial_memory]
        machines = (Machine(model, rules.rules, memory) for memory in memories)
        readings += [Reading(machine, build, advice, len(scheduler.memories) > 1) for machine in machines]
    return readings


class _Scheduler:
    def __init__(self, model: ModelData, source: str, document: list[Any]) -> None:
        self.model, self.source, self.finder = model, source, Rules(model, source)
        self.has_valuations = any(isinstance(entry, dict) and isinstance(entry.get("s"), dict) for entry in document)
        self.entries = [self._entry(number, entry) for number, entry in enumerate(document, 1)]
        choices = [choice for entry in self.entries for choice in entry.choices]
        self.memories = {entry.memory for entry in self.entries}.union(*(c.updates.values() for c in choices))
        self.compares_names = any(model.action_names) and any(choice.action for choice in choices)

    def _entry(self, number: int, entry: Any) -> _Entry:
        with self.finder.at(f"entry {number}"):
            state, choices = self._state(entry, "s"), field(entry, "c", list | str)
            listed = list(map(self._choice, choices)) if isinstance(choices, list) else []  # or else "undefined"
            return _Entry(number, state, whole_number(entry.get("m", 0)), listed)

    def _choice(self, choice: Any) -> _Choice:
        index, labels = whole_number(field(choice, "index", int | str)), field(choice, "labels", list, [])
        action = str(labels[0]) if labels else "" if "labels" in choice else None
        updates = {self._state(u, "s'"): whole_number(u.get("m'")) for u in field(choice, "memory-updates", list, [])}
        return _Choice(index, choice.get("prob", 1), action, updates)

    def _state(self, owner: Any, key: str) -> int:
        if self.has_valuations:
            return self.finder.by_valuation(field(owner, key, dict))
        return self.finder.by_number(field(owner, key, int | str))

    def interpretations(self, query: Query, built: str | None) -> list[tuple[Rules, str, str]]:
        """The rules for each build that fits, with words for the build and advice for a gap in them."""
        found: list[tuple[Rules, str, str]] = []
        for build in self._builds(query, built):
            try:
                rules = self._by_indices(build)
            except _Misfit:
                continue
            if not build.cut.any():
                found.append((rules, WHOLE, ""))
            else:
                stops = (build.cut & build.states).nonzero()[0].tolist() or build.cut.nonzero()[0].tolist()
                words = f'the model cut off at "{shorten(self.model.state_name(stops[0]))}"'
                if len(stops) > 1:
                    words += f" and {plural(len(stops) - 1, 'more state')}"
                found.append((rules, words, f" (Storm made it for {words}); {_EXPORT}"))
        if found:
            return found
        if not self.has_valuations or not self.compares_names:
            raise InputError(
                f"{self.source}: its numbers of states and choices do not fit this model, whole or cut off at a "
                f"target of the query; {_EXPORT}"
            )
        return [(self._by_names(), "", f" (its indices do not fit this model, so only names were read); {_EXPORT}")]

    def _builds(self, query: Query, built: str | None) -> Iterator[Build]:
        moves, listed = self.model.transitions, list(dict.fromkeys(entry.state for entry in self.entries))
        cuts = [] if built == "whole" else list(storm_builds.cuts(self.model, query))
        if built != "cut" or not cuts:
            whole = storm_builds.whole(moves)
            reordered = self.has_valuations and listed != sorted(listed)
            build = storm_builds.as_listed(self.model, whole.cut, listed) if reordered else None
            yield build if build and self._ascends() else whole
        for cut in cuts:
            build = storm_builds.as_listed(self.model, cut, listed) if self.has_valuations else None
            yield build or storm_builds.explored(moves, cut)

    def _ascends(self) -> bool:
        """Whether the states are in the order of their choices, as Storm lists them."""
        first = {entry.state: entry.choices[0].index for entry in self.entries if entry.choices}
        return list(first.values()) == sorted(first.values())

    def _by_indices(self, build: Build) -> Rules:
        """Where the build's order is not known, only names can tell a choice, and only valuations a state."""
        rules, first = Rules(self.model, self.source), build.first_indices()
        ours = dict(enumerate(build.order.tolist()))
        state_count, choice_count = build.states.sum(), build.sizes.sum()
        if self.has_valuations:
            ours = {state: state for state in build.states.nonzero()[0].tolist()}
        decided = []
        for entry in self.entries:
            is_built = entry.state in ours if self.has_valuations else entry.state < state_count
            if not is_built or any(choice.index >= choice_count for choice in entry.choices):
                raise _Misfit
            state = ours.get(entry.state)
            if state is None or not all(ours.keys() >= choice.updates.keys() for choice in entry.choices):
                continue
            if build.cut[state]:
                if any(choice.action or choice.index != first.get(state, choice.index) for choice in entry.choices):
                    raise _Misfit
            elif state in first:
                decided.append((entry, state, [self._move(state, c, first[state], ours) for c in entry.choices]))
            else:
                decided.append((entry, state, self._named_moves(state, entry.choices)))
        for entry, state, moves in decided:
            _add(rules, entry, state, moves)
        return rules

    def _move(self, state: int, choice: _Choice, first: int, ours: dict[int, int]) -> Written:
        own = self.model.transitions.choices(state)
        if not 0 <= choice.index - first < len(own):
            raise _Misfit
        chosen = own[choice.index - first]
        if self.compares_names and choice.action is not None and chosen not in self.finder.named(state, choice.action):
            raise _Misfit
        following = {ours[successor]: memory for successor, memory in choice.updates.items()}
        if following and not following.keys() <= set(self.model.transitions.successors(chosen)):
            raise _Misfit
        return choice.probability, chosen, following

    def _named_moves(self, state: int, choices: Sequence[_Choice]) -> list[Written]:
        """The moves, if each has a name that only one choice has."""
        moves: list[Written] = []
        for choice in choices:
            fitting = [] if choice.action is None else self.finder.named(state, choice.action)
            if len(fitting) != 1:
                return []
            moves.append((choice.probability, fitting[0], choice.updates))
        return moves

    def _by_names(self) -> Rules:
        """A choice without a name may be the self-loop of a state where Storm stopped, so it tells nothing."""
        rules = Rules(self.model, self.source)
        for entry in self.entries:
            for choice in entry.choices:
                if choice.action and not self.finder.named(entry.state, choice.action):
                    with rules.at(f"entry {entry.number}"):
                        self.model.find_choice(entry.state, choice.action)
            if all(choice.action for choice in entry.choices):
                _add(rules, entry, entry.state, self._named_moves(entry.state, entry.choices))
        return rules


def _add(rules: Rules, entry: _Entry, state: int, moves: list[Written]) -> None:
    if moves:
        with rules.at(f"entry {entry.number}"):
            rules.add(state, entry.memory, moves)
