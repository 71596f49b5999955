"""PRISM's explicit files (.tra, .lab, .sta, .pexp) and Storm's dialect of them."""

import re
from collections.abc import Iterator, Sequence

from smtmdp.base import files
from smtmdp.base.errors import InputError, option, plural, shorten
from smtmdp.base.files import PathLike
from smtmdp.core.model.draft import Draft
from smtmdp.core.model.model import normal
from smtmdp.formats import explicit_rewards
from smtmdp.formats.explicit_rewards import Edges, Part
from smtmdp.formats.lines import Lines, neighbours, refuse_type, take_initial_and_priorities
from smtmdp.formats.valuations import read_sta

_DECLARED = re.compile(r'([0-9]+)\s*=\s*"(.*?)"(?:\s+(?=[0-9]+\s*=\s*")|$)')
_NUMBER_STARTS = frozenset("0123456789.")
_TYPE = re.compile(r"#\s*Transitions\s*\((\w+)\)")
_SECTION = re.compile(r"^[ \t]*#[ \t]*(Transitions|States|Labels|Reward structure|Observations)\b", re.MULTILINE)


def read_tra(path: str, labels: PathLike | None, states: PathLike | None, rewards: Sequence[PathLike] | None) -> Draft:
    transitions, stem, near = Lines.of(path), files.split_name(path)[0], neighbours(path)
    labels, states = labels or near.get((stem, ".lab")), states or near.get((stem, ".sta"))
    rewards = explicit_rewards.files_beside(path) if rewards is None else rewards
    parts = [Part.of_file(file, path) for file in rewards]
    draft = _read(transitions, Lines.of(labels) if labels else None, Lines.of(states) if states else None, parts)
    if not labels:
        fix = f"name one with {option('--labels', 'labels=')}"
        draft.details["label_advice"] = f" (there is no .lab file beside the model; {fix})"
    return draft


def read_pexp(path: str) -> Draft:
    text, sections, parts = files.read_text(path), {}, []
    heads = list(_SECTION.finditer(text))
    before = Lines(path, text[: heads[0].start()] if heads else "")
    for line in _content(before):
        before.fail(f"expected a section, like '# Transitions', but found '{shorten(line)}'")
    for head, end in zip(heads, [*(head.start() for head in heads[1:]), len(text)], strict=False):
        lines = Lines(path, text[head.start() : end], text.count("\n", 0, head.start()))
        if head[1] == "Reward structure":
            parts.append(Part.of_section(lines))
        elif head[1] == "Observations":
            refuse_type(path, "pomdp")
        elif head[1] in sections:
            raise InputError(f"{path}: there are two '# {head[1]}' sections; keep one")
        sections[head[1]] = lines
    if "Transitions" not in sections:
        raise InputError(f"{path}: the section '# Transitions' is missing")
    return _read(sections["Transitions"], sections.get("Labels"), sections.get("States"), parts)


def _read(transitions: Lines, labels: Lines | None, states: Lines | None, rewards: Sequence[Part]) -> Draft:
    draft = Draft(transitions.source)
    edges = _read_transitions(transitions, draft)
    if labels:
        _read_labels(labels, draft)
        if draft.initial and draft.labels.get("init") and set(draft.initial) != set(draft.labels["init"]):
            raise InputError(f"{labels.source}: its 'init' states differ from those of {draft.source}; make them agree")
    if "deadlock" in draft.labels:  # As in PRISM, it holds where the reader adds a self-loop.
        draft.labels["deadlock"] += set(range(draft.size)).difference(draft.owner)
    if states:
        draft.details["variables"] = read_sta(states, draft.size)
    if rewards:
        draft.rewards = explicit_rewards.read(rewards, edges)
    take_initial_and_priorities(draft)
    return draft


def _content(lines: Lines) -> Iterator[str]:
    for line in lines:
        if not line.startswith("#"):
            yield line
        elif (head := _TYPE.match(line)) and head[1].upper() not in ("MDP", "DTMC"):
            refuse_type(lines.where, head[1])


def _read_transitions(lines: Lines, draft: Draft) -> Edges:
    """Fill the draft."""
    content = _content(lines)
    header = next(content, "").split()
    if not header:
        raise InputError(f"{lines.source}: the file is empty")
    counts: list[int] = []
    if "".join(header).isalpha():
        if " ".join(header).lower() not in ("mdp", "dtmc"):
            refuse_type(lines.where, " ".join(header))
        columns = 4 if header[0].lower() == "mdp" else 3
    elif len(header) == 4 and header[0] != "0":
        refuse_type(lines.where, "pomdp")
    elif len(header) in (2, 3) and header[0] != "0":
        counts = [lines.whole(header[0], "the number of states")]
        counts += [lines.whole(word, "a declared count", "transitions") for word in header[1:]]
        columns = len(header) + 1
    else:
        lines.fail("expected the counts 'states choices transitions', or Storm's 'mdp' or 'dtmc'")
    named = _TYPE.search(lines.text)
    if named and named[1].upper() == ("DTMC" if columns == 4 else "MDP"):
        lines.fail(f"this line does not fit the type {named[1]} that the file declares")
    size = counts[0] if counts else 2**62
    layout = "source choice target probability [action]" if columns == 4 else "source target probability"

    rows: dict[tuple[int, int], tuple[str, int, list[tuple[int, str, str]]]] = {}
    for line in content:
        words = line.split(None, columns)
        if len(words) > 1 and ":" in words[1]:
            lines.fail("the row format ('0 0.4:0 0.6:1') is not supported; export one transition per line")
        if len(words) < columns:
            lines.fail(f"expected '{layout}', but found '{shorten(line)}'")
        if words[columns - 1].startswith("["):
            refuse_type(lines.where, "interval")
        target = lines.state(words[columns - 2], size)
        if words[0] == "-":
            draft.initial.append(target)
            continue
        source = lines.state(words[0], size)
        key = source, lines.whole(words[1], "a choice", "transitions") if columns == 4 else 0
        action = words[columns] if len(words) > columns else ""
        if columns == 3 and action[:1] in _NUMBER_STARTS:
            lines.fail(f"expected '{layout}', but found a further number; is this an MDP with a chain's first line?")
        known, first, edges = rows.setdefault(key, (action if columns == 4 else "", lines.number, []))
        if action and known and action != known:
            lines.fail(f'this choice has the action "{shorten(action)}" here, but "{shorten(known)}" in line {first}')
        edges.append((target, words[columns - 1], action))
        draft.size = max(draft.size, source + 1, target + 1)
    choices, actions = sorted(rows), []
    for key in choices:
        known, first, edges = rows[key]
        draft.add_choice(key[0], known, first)
        for target, probability, action in edges:
            draft.add_edge(target, probability)
            actions.append(action)

    if counts:
        draft.size, found = size, [len(rows), len(draft.successor)][4 - columns :]
        # A writer may or may not count the lines of initial states.
        if not all(0 <= count - own <= len(draft.initial) for count, own in zip(counts[1:], found, strict=True)):
            nouns = ["choice", "transition"][-len(found) :]
            declared, has = (" and ".join(map(plural, numbers, nouns)) for numbers in (counts[1:], found))
            raise InputError(f"{lines.source}: it declares {declared}, but has {has}; is it cut short?")
        draft.advice = " (if these are rates: CTMCs are not supported)" * (columns == 3)
    return Edges(draft, columns == 3, choices, actions)


def _read_labels(lines: Lines, draft: Draft) -> None:
    if re.search(r"^\s*#DECLARATION\s*$", lines.text, re.MULTILINE):
        _read_storm_labels(lines, draft)
        return
    content = _content(lines)
    header, names, position = next(content, ""), {}, 0
    while match := _DECLARED.match(header, position):
        if match[1] in names or normal(match[2]) in draft.labels:
            lines.fail(f"{shorten(match[0].strip())} repeats a number or a label; declare each once")
        names[match[1]], position = normal(match[2]), match.end()
        draft.labels[names[match[1]]] = []
    if position < len(header):
        lines.fail('expected declarations like 0="init" 1="goal", or Storm\'s \'#DECLARATION\'')
    for line in content:
        state, colon, numbers = line.partition(":")
        if not colon:
            lines.fail(f"expected 'state: label numbers', but found '{shorten(line)}'")
        for number in numbers.split():
            if number not in names:
                lines.fail(f"the label number {shorten(number)} is not declared in the first line")
            draft.labels[names[number]].append(lines.state(state.strip(), draft.size))


def words_of(text: str) -> list[str]:
    """Names separated by white space, or in double quotes."""
    return [normal(quoted or bare) for quoted, bare in re.findall(r'"([^"]+)"(?!\S)|(\S+)', text)]


def _read_storm_labels(lines: Lines, draft: Draft) -> None:
    declaring = False
    for line in lines:
        if line in ("#DECLARATION", "#END"):
            declaring = line == "#DECLARATION"
        elif declaring:
            draft.labels |= {name: [] for name in words_of(line)}
        elif not line.startswith("#"):
            state, *names = words_of(line)
            for name in names:
                if name not in draft.labels:
                    lines.fail(f"the label {shorten(name)} is not declared between #DECLARATION and #END")
                draft.labels[name].append(lines.state(state, draft.size))
    if declaring:
        lines.fail("#END is missing after the declarations")
