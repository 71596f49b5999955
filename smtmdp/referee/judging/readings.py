"""A foreign strategy may be read in several ways. It is judged only if they all come to the same."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from smtmdp.base.errors import InputError, LimitExceeded, option, shorten, warn
from smtmdp.base.rationals import Array
from smtmdp.solver.analysis.graphs import reachable
from smtmdp.strategy.machine import Machine

Verdict = TypeVar("Verdict")
WHOLE = "the whole model"
_SHOWN = 6


@dataclass(frozen=True)
class Hints:
    """What the user knows, and Storm's file does not say."""

    built: str | None = None
    initial_memory: int | None = None

    def __post_init__(self) -> None:
        if self.built not in (None, "whole", "cut"):
            raise InputError(f"built is 'whole' or 'cut', not '{shorten(self.built)}'")


@dataclass(frozen=True)
class Reading:
    """`build` says which model the file's numbers were taken to be of, and `advice` how to mend a gap.

    If the machine `loses_memory`, a state without a rule does not keep the memory, but leaves it unknown.
    """

    machine: Machine
    build: str = ""
    advice: str = ""
    loses_memory: bool = False
    doubt: str = ""  # what a file other than Storm's leaves open, if it has several readings
    others: tuple[Machine, ...] = ()  # the further parts of a mixture

    def needs_rule(self) -> Array:
        """The mask of the states in which a run cannot be continued without a rule."""
        moves = self.machine.model.transitions
        has_choice: Array = np.diff(moves.first_choice) > 1
        if not self.loses_memory:
            return has_choice
        return reachable(moves.size, moves.successor, moves.source, np.flatnonzero(has_choice))

    def describe_gap(self, state: int) -> str:
        model = self.machine.model
        start = f'the strategy reaches state "{model.state_name(state)}", but does not say'
        if len(model.transitions.choices(state)) == 1:
            return f"{start} how its memory changes there; export it without skipping states that have one choice"
        return f"{start} which action to take there{self.advice}"


def unanimous(
    readings: Sequence[Reading], judge: Callable[[Reading], Verdict], summary: Callable[[Verdict], str]
) -> Verdict:
    """The verdict on which all readings agree. To prefer the one that is valid would be a guess too."""
    outcomes: list[Verdict | InputError] = []
    groups: dict[str, list[Reading]] = defaultdict(list)
    for reading in readings:
        try:
            outcomes.append(verdict := judge(reading))
            groups[summary(verdict)].append(reading)
        except LimitExceeded:
            raise
        except InputError as gap:
            outcomes.append(gap)
            groups["it leaves a choice open"].append(reading)
    if len(groups) > 1 and readings[0].doubt:
        raise InputError(f"the strategy is ambiguous: {readings[0].doubt}")
    if len(groups) > 1:
        raise InputError(_ambiguity(readings, groups))
    if isinstance(outcomes[0], InputError):
        raise outcomes[0]
    if any(outcome != outcomes[0] for outcome in outcomes):
        which = _say(readings[:1], readings) or "the first"
        warn(f"the strategy has several readings with this result; the path shown is for {which}")
    return outcomes[0]


def _ambiguity(readings: Sequence[Reading], groups: dict[str, list[Reading]]) -> str:
    unknown, options = [], []
    builds = {reading.build for reading in readings}
    if len(builds) > 1:
        unknown.append("which model its choice indices count")
        choice = option("--built whole or --built cut", 'built="whole" or built="cut"')
        options.append(choice if WHOLE in builds else f"a scheduler for {WHOLE}")
    if len({reading.machine.initial for reading in readings}) > 1:
        unknown.append("in which memory it starts")
        options.append(option("--initial-memory M", "initial_memory=M"))
    lines = [f"  {_say(group, readings)}: {shorten(outcome, 200)}" for outcome, group in groups.items()]
    if len(lines) > _SHOWN:
        lines[_SHOWN:] = ["  ..."]
    head = f"the strategy is ambiguous: Storm's file does not say {' or '.join(unknown)}, and the result depends on it"
    return "\n".join([f"{head}; give {', and '.join(options)}", *lines])


def _say(group: Sequence[Reading], readings: Sequence[Reading]) -> str:
    """What tells some readings from the others."""
    several_builds = len({reading.build for reading in readings}) > 1
    several_memories = len({reading.machine.initial for reading in readings}) > 1
    phrases = []
    for build in dict.fromkeys(reading.build for reading in group):
        memories = ", ".join(str(reading.machine.initial) for reading in group if reading.build == build)
        parts = [build if several_builds else "", f"initial memory {memories}" if several_memories else ""]
        phrases.append(", ".join(filter(None, parts)))
    return shorten(" or ".join(phrases), 200)
