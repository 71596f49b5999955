"""Reward files of explicit models: PRISM's .srew and .trew, and Storm's .state.rew and .trans.rew."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count, pairwise, takewhile
from pathlib import Path

from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, plural, shorten, warn
from smtmdp.base.files import PathLike
from smtmdp.base.rationals import Rational
from smtmdp.core.model.draft import Draft
from smtmdp.core.model.model import normal
from smtmdp.core.model.rewards import RewardDraft
from smtmdp.formats.lines import Lines, neighbours, refuse_type

_STORM_NAME = re.compile(r"(.*)\.(state|trans|tra)", re.IGNORECASE)
_NAME_LINE = re.compile(r'^[ \t]*#[ \t]*Reward structure:?[ \t]*"(.*)"', re.MULTILINE)
_KIND_LINE = re.compile(r"^[ \t]*#[ \t]*(State|Transition) rewards", re.MULTILINE)


@dataclass(frozen=True)
class Edges:
    """How a .tra file lists its transitions."""

    draft: Draft
    chain: bool  # there is no column for the choice
    choices: Sequence[tuple[int, int]]  # the state and the number of each of the draft's choices
    actions: Sequence[str]  # of each of the draft's edges

    @cached_property
    def targets(self) -> dict[tuple[int, int], dict[int, list[int]]]:
        """For each choice and target, the draft's edges."""
        found: dict[tuple[int, int], dict[int, list[int]]] = {choice: {} for choice in self.choices}
        ends = pairwise([*self.draft.first_edge, len(self.draft.successor)])
        for choice, (first, end) in zip(self.choices, ends, strict=True):
            for edge in range(first, end):
                found[choice].setdefault(self.draft.successor[edge], []).append(edge)
        return found


@dataclass(frozen=True)
class Part:
    """The state rewards or the transition rewards of one structure."""

    lines: Lines
    name: str
    of_states: bool
    counted: bool = True  # PRISM starts with counts, and Storm does not
    group: str = ""  # what the file names of two parts of a structure share

    @staticmethod
    def of_section(lines: Lines) -> "Part":
        kind = _KIND_LINE.search(lines.text)
        return Part(lines, _declared_name(lines), kind is None or kind[1] == "State")

    @staticmethod
    def of_file(path: PathLike, model: PathLike) -> "Part":
        lines, (stem, extension) = Lines.of(path), files.split_name(path)
        storm = _STORM_NAME.fullmatch(stem) if extension == ".rew" else None
        if storm:
            name = storm[1].removeprefix(files.split_name(model)[0]).lstrip(".")
            return Part(lines, normal(name), storm[2].lower() == "state", counted=False)
        if extension not in (".srew", ".trew"):
            raise InputError(f"{path}: a reward file's name ends in .srew, .trew, .state.rew or .trans.rew")
        return Part(lines, _declared_name(lines), extension == ".srew", group=stem)


def _declared_name(lines: Lines) -> str:
    match = _NAME_LINE.search(lines.text)
    return normal(match[1]) if match else ""


def files_beside(path: PathLike) -> list[Path]:
    """The reward files of `m.tra`: `m.srew`, then `m1.srew`, `m2.srew` and so on, then `m.state.rew` and
    `m.NAME.state.rew`, each with its counterpart. Those of another model, like `m2.tra`, are left out."""
    stem, near = files.split_name(path)[0], neighbours(path)

    def pair(name: str) -> list[Path]:
        if name != stem and (name, ".tra") in near:
            return []
        return [near[name, extension] for extension in (".srew", ".trew") if (name, extension) in near]

    numbered = takewhile(bool, (pair(f"{stem}{number}") for number in count(1)))
    found = [*pair(stem), *(file for both in numbered for file in both)]
    for (name, extension), file in near.items():
        storm = _STORM_NAME.fullmatch(name) if extension == ".rew" else None
        if storm and (storm[1] == stem or (storm[1].rpartition(".")[0] == stem and (storm[1], ".tra") not in near)):
            found.append(file)
    return found


def read(parts: Sequence[Part], edges: Edges) -> list[RewardDraft]:
    """Parts with the same name form one structure. So do a state part and a transition part without names."""
    rewards: list[RewardDraft] = []
    lacking: dict[tuple[str, str, bool], RewardDraft] = {}
    for part in parts:
        group = "" if part.name else part.group
        reward = lacking.pop((part.name, group, part.of_states), None)
        if reward is None:
            if part.name and any(other.name == part.name for other in rewards):
                raise InputError(f'{part.lines.source}: these rewards of "{shorten(part.name)}" come twice; keep one')
            reward = lacking[part.name, group, not part.of_states] = RewardDraft(part.name)
            rewards.append(reward)
        if part.of_states:
            reward.states = _state_rewards(part, edges)
        else:
            reward.edges = _transition_rewards(part, edges)
    halves = {of_states for _, _, of_states in lacking}
    if len(halves) == 2 and not all(name for name, _, _ in lacking):
        problem = "some state rewards and transition rewards are read as separate structures"
        warn(f"{parts[0].lines.source}: {problem}; if they are one, give them the same name")
    return rewards


def _state_rewards(part: Part, edges: Edges) -> dict[int, Rational]:
    earned = {}
    for words, value, _ in _entries(part, "state reward", edges):
        state = part.lines.state(words[0], edges.draft.size)
        if state in earned:
            part.lines.fail(f"state {state} is listed twice")
        earned[state] = value
    return earned


def _transition_rewards(part: Part, edges: Edges) -> dict[int, Rational]:
    """Where the .tra file repeats a transition, its rewards come in the same order, or one serves for all."""
    lines, layout = part.lines, "source target reward" if edges.chain else "source choice target reward"
    given: dict[tuple[int, ...], list[Rational]] = {}  # by the edges that they may belong to
    for words, value, action in _entries(part, layout, edges):
        choice = 0 if edges.chain else lines.whole(words[1], "a choice", "transitions")
        source, target = lines.state(words[0], edges.draft.size), lines.state(words[-1], edges.draft.size)
        numbers = edges.targets.get((source, choice), {}).get(target, [])
        if action and any(edges.actions[edge] for edge in numbers):
            words, numbers = [*words, action], [edge for edge in numbers if edges.actions[edge] == action]
        if not numbers:
            lines.fail(f"the model has no transition '{' '.join(words)}'; does this file belong to another model?")
        given.setdefault(tuple(numbers), []).append(value)
        if len(given[tuple(numbers)]) > len(numbers):
            lines.fail(f"the transition '{' '.join(words)}' is listed twice")
    earned: dict[int, Rational] = {}
    for group, values in given.items():
        serves_all = len(values) == 1 and len({edges.actions[edge] for edge in group}) == 1
        if not (len(values) == len(group) or serves_all) or not earned.keys().isdisjoint(group):
            which = f"{len(group)} transitions from {_source(edges, group[0])} to {edges.draft.successor[group[0]]}"
            raise InputError(
                f"{lines.source}: it is ambiguous, with {plural(len(values), 'reward')} for the {which} "
                "(PRISM leaves out zeros and actions); give one for each, or export a .umb file with -explicit"
            )
        earned.update(zip(group, values * (len(group) // len(values)), strict=True))
    if part.counted and not edges.chain:
        _refuse_partial_choices(lines, edges, earned)
    return earned


def _source(edges: Edges, edge: int) -> int:
    return edges.choices[bisect_right(edges.draft.first_edge, edge) - 1][0]


def _refuse_partial_choices(lines: Lines, edges: Edges, earned: Mapping[int, Rational]) -> None:
    for (state, choice), targets in edges.targets.items():
        if len({numbers[0] in earned for numbers in targets.values()}) > 1:
            raise InputError(
                f"{lines.source}: it is ambiguous, since choice {choice} of state {state} has a reward for only some "
                "of its transitions, and in PRISM a reward belongs to the whole choice; list them all, zeros too"
            )


def _entries(part: Part, layout: str, edges: Edges) -> Iterator[tuple[list[str], Rational, str]]:
    """Each line's indices, value and action, if any, after the counts."""
    lines, columns, number = part.lines, len(layout.split()), cache(rationals.parse)
    content = (line for line in lines if not line.startswith("#"))
    declared, found = _declared_count(part, next(content, "").split(), edges) if part.counted else None, 0
    for line in content:
        words = line.split()
        if len(words) >= columns and words[columns - 1].startswith("["):
            refuse_type(lines.where, "interval")
        action = words.pop() if len(words) == columns + 1 and not part.of_states else ""
        if len(words) != columns or (edges.chain and rationals.DECIMAL.fullmatch(action or "none")):
            lines.fail(f"expected '{layout}', but found '{shorten(line)}'")
        with lines.located():
            value = number(words[-1])
        yield words[:-1], value, action
        found += 1
    if declared not in (None, found):
        raise InputError(f"{lines.source}: it declares {declared}, but has {plural(found, 'reward')}; is it cut short?")


def _declared_count(part: Part, header: Sequence[str], edges: Edges) -> int:
    lines, size = part.lines, edges.draft.size
    if len(header) != (2 if part.of_states or edges.chain else 3):
        lines.fail("expected the counts of the model, and last the number of rewards")
    if lines.whole(header[0], "the number of states") != size:
        lines.fail(f"it is for {header[0]} states, and the model has {size}; does it belong to another model?")
    return lines.whole(header[-1], "the number of rewards", "transitions")
