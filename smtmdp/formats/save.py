"""Write a model in another format, and warn of whatever that format cannot hold."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from smtmdp.base import files
from smtmdp.base.errors import InputError, option, shorten, warn
from smtmdp.base.files import PathLike
from smtmdp.base.rationals import Array, as_decimal
from smtmdp.core.arena.build import build_arena
from smtmdp.core.model.document import document_from
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.core.model.transitions import Transitions
from smtmdp.core.query.parser import parse_query
from smtmdp.core.query.query import Query
from smtmdp.formats.lines import PRIORITY_LABEL
from smtmdp.formats.load import format_of


def save(model: Model, path: PathLike, *, query: str | None = None) -> list[Path]:
    """Write a model as `.json`, `.tra` (with `.lab` and `.sta`), `.drn` or `.pg`, and give the files written.

    A `.pg` file is the game of the sure objective of `query`, or else of the model's priorities.
    """
    data, kind, target = data_of(model), format_of(path), Path(path)
    if query is not None and kind != "pg":
        raise InputError(f"{path}: a query goes with a .pg file only, whose game it defines")
    lost = list(data.ignored)
    if kind == "json":
        contents = {target: model_text(data)}
    elif kind == "tra":
        contents = {_sibling(target, extension): text for extension, text in _explicit(data, lost).items()}
        if not data.variables and (stale := _sibling(target, ".sta")).exists():
            raise InputError(f"{stale}: it would be read as part of the new model; remove it, or choose another name")
    elif kind == "drn":
        contents = {target: drn_text(data, lost)}
    elif kind == "pg":
        contents = {target: _game(data, query, lost)}
    else:
        raise InputError(f"{path}: smtmdp writes .json, .tra, .drn and .pg files")
    files.write_all(contents)
    if lost:
        warn(f"{path} leaves out or changes: {'; '.join(lost)}")
    return list(contents)


def _sibling(path: Path, extension: str) -> Path:
    if extension == ".tra":
        return path
    return path.with_name(
        files.split_name(path)[0] + extension + path.suffix * (path.suffix.lower() in files.COMPRESSIONS)
    )


def model_text(model: ModelData) -> str:
    """Our JSON, with one state or reward structure on a line."""

    def members(mapping: dict[str, object], indent: str) -> list[str]:
        return [
            f"{indent}{json.dumps(k, ensure_ascii=False)}: {json.dumps(v, ensure_ascii=False)}"
            for k, v in mapping.items()
        ]

    document = document_from(model)
    blocks = [
        f'  "{key}": {{\n' + ",\n".join(members(document.pop(key), "    ")) + "\n  }"
        for key in ("states", "rewards")
        if key in document
    ]
    return "{\n" + ",\n".join([*members(document, "  "), *blocks]) + "\n}\n"


def _respell(names: Iterable[str], forbidden: str, what: str, lost: list[str]) -> list[str]:
    """The names, with `_` for what a format cannot spell. They stay distinct."""
    taken, result = set(names := list(names)), []
    for name in names:
        new = re.sub(forbidden, "_", name)
        while new != name and new in taken:
            new += "_"
        if new != name:
            lost.append(f'the {what} "{shorten(name)}" is now "{shorten(new)}"')
        taken.add(new)
        result.append(new)
    return result


def _labels(model: ModelData, forbidden: str, lost: list[str]) -> tuple[list[str], list[list[int]]]:
    """The labels, with `init` first and the priorities last, and the positions of each state's."""
    if model.names is not None and list(model.names) != [str(state) for state in range(model.size)]:
        lost.append("the states' names (they are numbered in order)")
    if model.definitions:
        lost.append("constants and formulas")
    masks = {"init": np.arange(model.size) == model.initial}
    for name, mask in model.labels.items():
        if name.startswith(PRIORITY_LABEL) or (name == "init" and not np.array_equal(mask, masks["init"])):
            free = next(new for i in range(1, 10**6) if (new := "_" * i + name) not in model.labels)
            lost.append(f'the label "{name}" is now "{free}", because the format reserves its name')
            name = free
        masks[name] = mask
    names = _respell(masks, forbidden, "label", lost)
    carried: list[list[int]] = [[] for _ in range(model.size)]
    for position, mask in enumerate(masks.values()):
        for state in np.flatnonzero(mask).tolist():
            carried[state].append(position)
    if model.priority is not None:
        levels, index = np.unique(model.priority, return_inverse=True)
        for state, position in enumerate(index.tolist()):
            carried[state].append(len(names) + position)
        names += [f"{PRIORITY_LABEL}{level}" for level in levels]
    return names, carried


def _rows(moves: Transitions, spell: Callable[[object], str]) -> Callable[[int], Iterable[tuple[int, str]]]:
    numerals, first = [spell(value) for value in moves.table], moves.first_edge.tolist()
    edges = list(zip(moves.successor.tolist(), map(numerals.__getitem__, moves.entry.tolist()), strict=True))
    return lambda choice: edges[first[choice] : first[choice + 1]]


def _explicit(model: ModelData, lost: list[str]) -> dict[str, str]:
    moves, row = model.transitions, _rows(model.transitions, as_decimal)
    actions = _respell(model.action_names, r"\s", "action", lost)
    transitions = [f"{model.size} {moves.choice_count} {len(moves.successor)}"]
    for state in range(model.size):
        for position, choice in enumerate(moves.choices(state)):
            transitions += [
                f"{state} {position} {t} {p} {actions[model.action[choice]]}".rstrip() for t, p in row(choice)
            ]
    names, carried = _labels(model, r'[^\S ]|"(?=\s)|"$', lost)
    labels = [" ".join(f'{i}="{name}"' for i, name in enumerate(names))]
    labels += [f"{state}: {' '.join(map(str, own))}" for state, own in enumerate(carried) if own]
    contents = {".tra": transitions, ".lab": labels}
    if model.variables:
        values = zip(*(column.tolist() for column in model.variables.values()), strict=True)
        contents[".sta"] = ["(" + ",".join(_respell(model.variables, r"\W", "variable", lost)) + ")"]
        contents[".sta"] += [f"{state}:({','.join(map(str, own)).lower()})" for state, own in enumerate(values)]
    return {extension: "\n".join(lines) + "\n" for extension, lines in contents.items()}


def drn_text(model: ModelData, lost: list[str]) -> str:
    moves, row = model.transitions, _rows(model.transitions, str)
    actions = _respell(model.action_names, r"[\s\[\]]", "action", lost)
    names, carried = _labels(model, r'[^\S ]|["\[\]]|^$|^[!{]', lost)
    lost += ["variables"] * bool(model.variables)
    if unused := [name for name, mask in model.labels.items() if not mask.any() and name != "deadlock"]:
        lost.append("the labels that no state carries: " + ", ".join(map(shorten, unused)))
    lines = ["@type: MDP", "@value_type: rational", "@parameters", "", "@reward_models", ""]
    lines += ["@nr_states", str(model.size), "@nr_choices", str(moves.choice_count), "@model"]
    for state, own in enumerate(carried):
        lines.append(" ".join([f"state {state}", *(f'"{names[i]}"' if " " in names[i] else names[i] for i in own)]))
        for choice in moves.choices(state):
            lines.append(f"\taction {actions[model.action[choice]] or '__NOLABEL__'}")
            lines += [f"\t\t{t} : {p}" for t, p in row(choice)]
    return "\n".join(lines) + "\n"


def _game(model: ModelData, text: str | None, lost: list[str]) -> str:
    """States are Even's vertices. A choice with several successors is one of Odd's, numbered after the states."""
    moves: Transitions
    priority: Array
    if text is not None:
        query = parse_query(text, model)
        lost += ["the query's P terms"] * bool(query.objectives)
        arena = build_arena(model, Query("thresholds", query.sure, (), text=text))
        moves, priority, start, origin = arena, arena.priority, 0, arena.origin
    elif model.priority is not None:
        moves, priority, start, origin = model.transitions, model.priority, model.initial, np.arange(model.size)
    else:
        fix = f"give the sure objective with {option('--query ', 'query=')}'multi(A [ ... ])'"
        raise InputError(f"the model has no priorities; {fix}")
    lost.append("probabilities, labels, variables and action names (a game has none)")
    random = np.flatnonzero(np.diff(moves.first_edge) > 1).tolist()
    vertex = {choice: moves.size + i for i, choice in enumerate(random)}
    lines = [f"parity {moves.size + len(random) - 1};", f"start {start};"]
    for state in range(moves.size):
        successors = dict.fromkeys(vertex.get(choice) or moves.successors(choice)[0] for choice in moves.choices(state))
        name = re.sub(r'[^\S ]|[";]', "_", model.state_name(origin[state]))
        lines.append(f'{state} {priority[state]} 0 {",".join(map(str, successors))} "{name}";')
    lines += [f"{vertex[choice]} 0 1 {','.join(map(str, moves.successors(choice)))};" for choice in random]
    return "\n".join(lines) + "\n"
