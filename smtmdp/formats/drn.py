"""Storm's direct encoding, DRN."""

import re
from collections.abc import Iterator

from smtmdp.base.errors import InputError, shorten
from smtmdp.core.model.draft import Draft
from smtmdp.formats.explicit import words_of
from smtmdp.formats.lines import Lines, refuse_type, take_initial_and_priorities

_HEADERS = ("type", "value_type", "parameters", "placeholders", "reward_models", "nr_states", "nr_choices")
_STATE = re.compile(r"state\s+(\S+)\s*(?:\[[^\]]*\])?(.*)")
_ACTION = re.compile(r"action(?:\s+|$)([^\[]*)(?:\[[^\]]*\])?")


def read(path: str) -> Draft:
    lines = Lines.of(path)
    content = (line for line in lines if not line.startswith("//"))
    headers = _read_headers(lines, content)
    draft = Draft(path, lines.whole(" ".join(headers["nr_states"]), "@nr_states"))
    placeholders = {
        name.strip(): value for name, _, value in (x.partition(":") for x in headers.get("placeholders", ()))
    }
    state = -1
    for line in content:
        if match := _STATE.fullmatch(line):
            state += 1
            if lines.state(match[1], draft.size) != state:
                lines.fail(f"expected state {state}; states must be listed in order")
            for label in words_of(match[2]):
                draft.labels.setdefault(label, []).append(state)
        elif (match := _ACTION.fullmatch(line)) and state >= 0:
            draft.add_choice(state, match[1].strip().replace("__NOLABEL__", ""), lines.number)
        else:
            target, colon, value = (part.strip() for part in line.partition(":"))
            if not colon or not draft.owner or draft.owner[-1] != state:
                lines.fail(
                    f"expected 'state N', then 'action NAME', then 'target : value', but found '{shorten(line)}'"
                )
            if value.startswith("$") and value not in placeholders:
                lines.fail(f"the placeholder {shorten(value)} is not listed under @placeholders")
            if (value := placeholders.get(value, value).strip()).startswith("["):
                refuse_type(lines.where, "interval")
            draft.add_edge(lines.state(target, draft.size), value)
    declared = headers.get("nr_choices")
    if state + 1 != draft.size or (
        declared and lines.whole(declared[0], "@nr_choices", "transitions") != len(draft.owner)
    ):
        raise InputError(
            f"{path}: it has {state + 1} states and {len(draft.owner)} choices, which its header contradicts; "
            "is it cut short?"
        )
    draft.details["ignored"] = ("rewards",) * bool(headers.get("reward_models"))
    take_initial_and_priorities(draft)
    return draft


def _read_headers(lines: Lines, content: Iterator[str]) -> dict[str, list[str]]:
    """Each header's value: the rest of its line, and the lines up to the next header."""
    headers: dict[str, list[str]] = {}
    name = ""
    for line in content:
        if line == "@model":
            break
        if line.startswith("@"):
            name, _, line = (part.strip() for part in line[1:].partition(":"))
            if name not in _HEADERS or name in headers:
                lines.fail(f"the header @{shorten(name)} is unknown or repeated")
            headers[name] = []
        elif not name:
            lines.fail("expected a header, like '@type: MDP'")
        if not line:
            continue
        headers[name].append(line)
        if name == "type" and line.upper() not in ("MDP", "DTMC"):
            refuse_type(lines.where, line)
        if name == "parameters" or (name == "value_type" and line not in ("rational", "double")):
            refuse_type(lines.where, "interval" if name == "value_type" and "interval" in line else "parametric")
        if name == "nr_states":
            lines.whole(line, "the number of states")
    else:
        raise InputError(f"{lines.source}: the line '@model' is missing; is this a DRN file?")
    for name in ("type", "nr_states"):
        if len(headers.get(name, ())) != 1:
            lines.fail(f"the header @{name} needs one value before @model")
    return headers
