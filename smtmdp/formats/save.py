"""Write a model in another format, and warn of whatever that format cannot hold."""

import json
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from smtmdp.base import files
from smtmdp.base.errors import InputError, option, shorten, warn
from smtmdp.base.files import PathLike
from smtmdp.base.rationals import Array, Rational
from smtmdp.core.arena.build import build_arena
from smtmdp.core.model.document import document_from
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.core.model.rewards import reward_names
from smtmdp.core.model.transitions import Transitions
from smtmdp.core.query.parser import parse_query
from smtmdp.core.query.query import Query
from smtmdp.formats.detection import format_by_name
from smtmdp.formats.explicit_writer import explicit_files
from smtmdp.formats.spelling import Numerals, labelling, respell, rows, without


def save(model: Model, path: PathLike, *, query: str | None = None, rounded: bool = False) -> list[Path]:
    """Write a model as `.json`, `.umb`, `.tra` (with the files beside it), `.drn` or `.pg`, and give the files written.

    A `.pg` file is the game of the sure objective of `query`, or else of the model's priorities. With `rounded`, a
    `.tra` or `.drn` file has decimals of 17 digits instead of fractions, and a `.umb` file has doubles. A warning says
    what was left out or changed.

    `InputError` says if the format cannot hold the model, or the file cannot be written.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> [path.name for path in smtmdp.save(model, "commuter.drn")]
    ['commuter.drn']
    >>> smtmdp.load("commuter.drn").rewards
    ['time']
    """
    data, kind, target = data_of(model), format_by_name(path), Path(path)
    if query is not None and kind != "pg":
        raise InputError(f"{path}: a query goes with a .pg file only, whose game it defines")
    rounding = option("--rounded", "rounded=True")
    if rounded and kind not in ("tra", "drn", "umb"):
        raise InputError(f"{path}: {rounding} goes with a .umb, .tra or .drn file only")
    lost, spell = list(data.ignored), Numerals(rounded)
    contents: Mapping[Path, str | bytes]
    if kind == "json":
        contents = {target: model_text(data)}
    elif kind == "umb":
        from smtmdp.formats.umb.writer import umb_bytes

        contents = {target: umb_bytes(data, target, rounded, lost)}
    elif kind == "tra":
        contents = explicit_files(data, target, spell, lost)
    elif kind == "drn":
        contents = {target: drn_text(data, lost, spell if rounded else str, exact=not rounded)}
    elif kind == "pg":
        contents = {target: _game(data, query, lost)}
    else:
        raise InputError(f"{path}: smtmdp writes .json, .umb, .tra, .drn and .pg files")
    files.write_all(contents)
    spell.report(lost)
    if spell.endless is not None and not rounded:
        example = shorten(spell.endless, 30)
        fix = f"{rounding} writes decimals"
        warn(f"{path} has fractions like {example}, and PRISM cannot import both those and labels; {fix}")
    if lost:
        warn(f"{path} leaves out or changes: {'; '.join(lost)}")
    return list(contents)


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


def drn_text(model: ModelData, lost: list[str], spell: Callable[[Rational], str] = str, exact: bool = True) -> str:
    moves, row = model.transitions, rows(model.transitions, spell)
    actions = respell(model.action_names, without(r"[\s\[\]]"), "action", lost)
    labels = labelling(model, without(r'[^\S ]|["\[\]]|^$|^[!{/]'), lost)
    quoted = [f'"{name}"' if " " in name else name for name in labels.names]
    if unused := [name for name, mask in model.labels.items() if not mask.any() and name != "deadlock"]:
        lost.append("the labels that no state carries: " + ", ".join(map(shorten, unused)))
    rewards = respell(reward_names(model.rewards), without(r'[\s"]|^[@/]'), "reward", lost)
    of_state = _bracketed([(reward.table, reward.state) for reward in model.rewards], model.size, spell)
    of_choice = _bracketed([(reward.table, reward.choice) for reward in model.rewards], moves.choice_count, spell)
    valuations = _valuations(model, lost)
    lines = ["@type: MDP", f"@value_type: {'rational' if exact else 'double'}", "@parameters", ""]
    lines += ["@reward_models", "".join(f"{name} " for name in rewards)]
    lines += ["@nr_states", str(model.size), "@nr_choices", str(moves.choice_count), "@model"]
    for state, own in enumerate(labels.carried):
        lines.append(" ".join([f"state {state}{of_state[state]}", *(quoted[i] for i in own)]))
        if valuations:
            lines.append(valuations[state])
        for choice in moves.choices(state):
            lines.append(f"\taction {actions[model.action[choice]] or '__NOLABEL__'}{of_choice[choice]}")
            lines += [f"\t\t{t} : {p}" for t, p in row(choice)]
    return "\n".join(lines) + "\n"


def _bracketed(columns: list[tuple[Array, Array]], size: int, spell: Callable[[Rational], str]) -> list[str]:
    """Per state or choice, its rewards as DRN lists them. A column is a table with its entries."""
    if not columns:
        return [""] * size
    spelled = [map(cache(spell), table[entries].tolist()) for table, entries in columns]
    return [f" [{', '.join(values)}]" for values in zip(*spelled, strict=True)]


def _valuations(model: ModelData, lost: list[str]) -> list[str]:
    """Per state, the comment in which Storm gives its variables."""
    names = respell(model.variables, without(r"[\s=!&]|^$"), "variable", lost)
    columns = [
        np.where(column, name, "!" + name).tolist()
        if column.dtype == bool
        else [f"{name}={x}" for x in column.tolist()]
        for name, column in zip(names, model.variables.values(), strict=True)
    ]
    return ["//[" + "\t& ".join(items) + "]" for items in zip(*columns, strict=True)]


def _game(model: ModelData, text: str | None, lost: list[str]) -> str:
    """States are Even's vertices. A choice with several successors is one of Odd's, numbered after the states."""
    moves: Transitions
    priority: Array
    if text is not None:
        query = parse_query(text, model)
        lost += ["the query's P terms"] * bool(query.objectives)
        arena = build_arena(model, Query("thresholds", query.sure, (), merged=query.merged, text=text), cut=False)
        moves, priority, start, origin = arena, arena.priority, 0, arena.origin
    elif model.priority is not None:
        moves, priority, start, origin = model.transitions, model.priority, model.only_initial(), np.arange(model.size)
    else:
        fix = f"give the sure objective with {option('--query ', 'query=')}'multi(A [ ... ])'"
        raise InputError(f"the model has no priorities; {fix}")
    lost.append("probabilities, labels, variables, rewards and action names (a game has none)")
    random = np.flatnonzero(np.diff(moves.first_edge) > 1).tolist()
    vertex = {choice: moves.size + i for i, choice in enumerate(random)}
    lines = [f"parity {moves.size + len(random) - 1};", f"start {start};"]
    for state in range(moves.size):
        successors = dict.fromkeys(vertex.get(choice) or moves.successors(choice)[0] for choice in moves.choices(state))
        name = re.sub(r'[^\S ]|[";]', "_", model.state_name(origin[state]))
        lines.append(f'{state} {priority[state]} 0 {",".join(map(str, successors))} "{name}";')
    lines += [f"{vertex[choice]} 0 1 {','.join(map(str, moves.successors(choice)))};" for choice in random]
    return "\n".join(lines) + "\n"
