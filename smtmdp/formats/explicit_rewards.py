"""Reward files of explicit models: PRISM's .srew and .trew, and Storm's .state.rew and .trans.rew."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count, takewhile
from pathlib import Path

from smtmdp.base import files, rationals
from smtmdp.base.errors import InputError, plural, shorten
from smtmdp.base.files import PathLike
from smtmdp.base.rationals import Rational
from smtmdp.core.model.model import normal
from smtmdp.core.model.rewards import RewardDraft
from smtmdp.formats.lines import Lines, neighbours, refuse_type

_STORM_NAME = re.compile(r"(.*)\.(state|trans|tra)", re.IGNORECASE)
_NAME_LINE = re.compile(r'^[ \t]*#[ \t]*Reward structure:?[ \t]*"(.*)"', re.MULTILINE)
_KIND_LINE = re.compile(r"^[ \t]*#[ \t]*(State|Transition) rewards", re.MULTILINE)


@dataclass(frozen=True)
class Edges:
    """How a .tra file lists its transitions."""

    size: int
    chain: bool  # there is no column for the choice
    numbers: Mapping[tuple[int, int, int], Sequence[int]]  # (source, choice, target) -> the draft's edges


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
            reward.states = _state_rewards(part, edges.size)
        else:
            reward.edges = _transition_rewards(part, edges)
    return rewards


def _state_rewards(part: Part, size: int) -> dict[int, Rational]:
    earned = {}
    for words, value in _entries(part, "state reward", size):
        state = part.lines.state(words[0], size)
        if state in earned:
            part.lines.fail(f"state {state} is listed twice")
        earned[state] = value
    return earned


def _transition_rewards(part: Part, edges: Edges) -> dict[int, Rational]:
    """Where the .tra file repeats a transition, its rewards come in the same order, or one serves for all."""
    lines, layout = part.lines, "source target reward" if edges.chain else "source choice target reward"
    given: dict[tuple[int, int, int], list[Rational]] = {}
    for words, value in _entries(part, layout, edges.size):
        choice = 0 if edges.chain else lines.whole(words[1], "a choice", "transitions")
        key = lines.state(words[0], edges.size), choice, lines.state(words[-1], edges.size)
        if key not in edges.numbers:
            lines.fail(f"the model has no transition '{' '.join(words)}'; does this file belong to another model?")
        given.setdefault(key, []).append(value)
        if len(given[key]) > len(edges.numbers[key]):
            lines.fail(f"the transition '{' '.join(words)}' is listed twice")
    earned: dict[int, Rational] = {}
    for key, values in given.items():
        numbers = edges.numbers[key]
        if len(values) not in (1, len(numbers)):
            raise InputError(
                f"{lines.source}: the model has {len(numbers)} transitions from {key[0]} to {key[2]}, "
                f"and this file {len(values)}; give one reward, or one for each"
            )
        earned.update(zip(numbers, values * (len(numbers) // len(values)), strict=True))
    return earned


def _entries(part: Part, layout: str, size: int) -> Iterator[tuple[list[str], Rational]]:
    """Each line's indices and value, after the counts."""
    lines, columns, number = part.lines, len(layout.split()), cache(rationals.parse)
    content = (line for line in lines if not line.startswith("#"))
    declared, found = None, 0
    if part.counted:
        header = next(content, "").split()
        if len(header) != max(2, columns - 1):
            lines.fail("expected the counts of the model, and last the number of rewards")
        if lines.whole(header[0], "the number of states") != size:
            lines.fail(f"it is for {header[0]} states, and the model has {size}; does it belong to another model?")
        declared = lines.whole(header[-1], "the number of rewards", "transitions")
    for line in content:
        words = line.split()
        if len(words) >= columns and words[columns - 1].startswith("["):
            refuse_type(lines.where, "interval")
        if len(words) not in (columns, columns + 1) or (
            part.of_states and len(words) > columns
        ):  # an action may follow
            lines.fail(f"expected '{layout}', but found '{shorten(line)}'")
        with lines.located():
            value = number(words[columns - 1])
        yield words[: columns - 1], value
        found += 1
    if declared not in (None, found):
        raise InputError(f"{lines.source}: it declares {declared}, but has {plural(found, 'reward')}; is it cut short?")
