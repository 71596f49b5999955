"""Write PRISM's explicit files so that PRISM loads them."""

from functools import cache
from pathlib import Path

from smtmdp.base import files
from smtmdp.base.errors import InputError
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import Reward
from smtmdp.formats import explicit_rewards
from smtmdp.formats.lines import neighbours
from smtmdp.formats.spelling import Numerals, identifier, labelling, respell, rows


def explicit_files(model: ModelData, path: Path, spell: Numerals, lost: list[str]) -> dict[Path, str]:
    """The .tra file at `path`, and the files beside it."""
    stem, near = files.split_name(path)[0], neighbours(path)
    compression = path.suffix if path.suffix.lower() in files.COMPRESSIONS else ""
    beside = {".lab": _labels(model, lost)}
    if model.variables:
        beside[".sta"] = _states(model, lost)
    names = respell((reward.name for reward in model.rewards), _optional_identifier, "reward", lost)
    for position, (name, reward) in enumerate(zip(names, model.rewards, strict=True), 1):
        number = str(position) if len(names) > 1 else ""
        if number and (f"{stem}{number}", ".tra") in near:
            raise InputError(f"{path}: its rewards would pass for those of {stem}{number}.tra; choose another name")
        title = f'# Reward structure "{name}"' if name else "# Reward structure"
        beside[f"{number}.srew"] = [title, *_state_rewards(reward, spell)]
        beside[f"{number}.trew"] = [title, *_transition_rewards(model, reward, spell)]
    contents = {path: _transitions(model, spell, lost)}
    contents |= {path.with_name(stem + ending + compression): lines for ending, lines in beside.items()}
    _refuse_stale(path, near, set(contents), len(names))
    return {file: "\n".join(lines) + "\n" for file, lines in contents.items()}


def _refuse_stale(path: Path, near: dict[tuple[str, str], Path], written: set[Path], structures: int) -> None:
    stem = files.split_name(path)[0]
    following = [(f"{stem}{structures + 1}", extension) for extension in (".srew", ".trew") if structures > 1]
    keys = [key for key in [(stem, ".sta"), *following] if key in near]
    replaced = set(map(files.split_name, written))
    for other in [*(near[key] for key in keys), *explicit_rewards.files_beside(path)]:
        if files.split_name(other) not in replaced:
            raise InputError(f"{other}: it would be read as part of the new model; remove it, or choose another name")


def _optional_identifier(name: str) -> str:
    return identifier(name) if name else ""


def _transitions(model: ModelData, spell: Numerals, lost: list[str]) -> list[str]:
    moves, row = model.transitions, rows(model.transitions, spell)
    actions = respell(model.action_names, _optional_identifier, "action", lost)
    lines = [f"{model.size} {moves.choice_count} {len(moves.successor)}"]
    for state in range(model.size):
        for position, choice in enumerate(moves.choices(state)):
            lines += [f"{state} {position} {t} {p} {actions[model.action[choice]]}".rstrip() for t, p in row(choice)]
    return lines


def _labels(model: ModelData, lost: list[str]) -> list[str]:
    labels = labelling(model, identifier, lost)
    lines = [" ".join(f'{i}="{name}"' for i, name in enumerate(labels.names))]
    return lines + [f"{state}: {' '.join(map(str, own))}" for state, own in enumerate(labels.carried) if own]


def _states(model: ModelData, lost: list[str]) -> list[str]:
    values = zip(*(column.tolist() for column in model.variables.values()), strict=True)
    lines = ["(" + ",".join(respell(model.variables, identifier, "variable", lost)) + ")"]
    return lines + [f"{state}:({','.join(map(str, own)).lower()})" for state, own in enumerate(values)]


def _state_rewards(reward: Reward, spell: Numerals) -> list[str]:
    numeral = cache(spell)
    lines = [f"{state} {numeral(value)}" for state, value in reward.of_states().items()]
    return ["# State rewards", f"{len(reward.state)} {len(lines)}", *lines]


def _transition_rewards(model: ModelData, reward: Reward, spell: Numerals) -> list[str]:
    """PRISM repeats a choice's reward on each of its transitions."""
    moves, numeral, lines = model.transitions, cache(spell), []
    for choice, value in reward.of_choices().items():
        state = moves.owner[choice]
        start = f"{state} {choice - moves.first_choice[state]}"
        lines += [f"{start} {target} {numeral(value)}" for target in moves.successors(choice)]
    return ["# Transition rewards", f"{model.size} {moves.choice_count} {len(lines)}", *lines]
