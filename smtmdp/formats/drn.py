"""Storm's direct encoding, DRN."""

import re
from collections.abc import Iterable, Iterator, Mapping

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, plural, shorten
from smtmdp.base.rationals import Rational
from smtmdp.core.model.draft import Draft
from smtmdp.core.model.rewards import RewardDraft
from smtmdp.formats.explicit import words_of
from smtmdp.formats.lines import Lines, refuse_type, take_initial_and_priorities
from smtmdp.formats.valuations import read_comments

_HEADERS = ("type", "value_type", "parameters", "placeholders", "reward_models", "nr_states", "nr_choices")
_STATE = re.compile(r"state\s+([^\s\[]+)\s*(?:\[([^\]]*)\])?(.*)")
_ACTION = re.compile(r"action(?:\s+|$)([^\[]*)(?:\[([^\]]*)\])?")
_VALUATION = re.compile(r"//\s*\[(.*)\]")
_NO_LABELS = {
    r"![0-9.$]": "an exit rate, which only models in continuous time have",
    r"\{": "an observation, which only POMDPs have",
    r"\[": "rewards, which belong directly after the state's number",
    "//": "a comment, which needs a line of its own",
}
_REWARD_NAMES = re.compile(r"^[ \t]*@reward_models[ \t]*\n(?:\n)*([^@\n]*)$", re.MULTILINE)


def read(path: str) -> Draft:
    lines = Lines.of(path)
    content = iter(lines)
    headers = _read_headers(lines, (line for line in content if not line.startswith("//")))
    draft = Draft(path, lines.whole(" ".join(headers["nr_states"]), "@nr_states"))
    placeholders, chain = _placeholders(path, headers.get("placeholders", ())), headers["type"][0].upper() == "DTMC"
    draft.labels["init"] = []
    rewards = _Rewards(lines, words_of(" ".join(headers.get("reward_models", ()))), placeholders)
    comments: dict[int, str] = {}
    state = -1
    for line in content:
        if line.startswith("//"):
            valuation = _VALUATION.fullmatch(line)
            if valuation and state >= 0:
                comments.setdefault(state, valuation[1])
        elif match := _STATE.fullmatch(line):
            state += 1
            if lines.state(match[1], draft.size) != state:
                lines.fail(f"expected state {state}; states must be listed in order")
            for reward, amount in rewards.read(match[2]):
                reward.states[state] = amount
            for label in _labels(lines, match[3]):
                draft.labels.setdefault(label, []).append(state)
        elif (match := _ACTION.fullmatch(line)) and state >= 0:
            if chain and draft.owner and draft.owner[-1] == state:
                lines.fail(f"state {state} has a second action, but the @type is DTMC; make it MDP, or merge them")
            for reward, amount in rewards.read(match[2]):
                reward.choices[len(draft.owner)] = amount
            draft.add_choice(state, match[1].strip().replace("__NOLABEL__", ""), lines.number)
        else:
            target, colon, value = (part.strip() for part in line.partition(":"))
            if not colon or not draft.owner or draft.owner[-1] != state:
                lines.fail(
                    f"expected 'state N', then 'action NAME', then 'target : value', but found '{shorten(line)}'"
                )
            value = _resolve(lines, value, placeholders)
            draft.add_edge(lines.state(target, draft.size), value)
    declared = headers.get("nr_choices")
    if state + 1 != draft.size or (
        declared and lines.whole(declared[0], "@nr_choices", "transitions") != len(draft.owner)
    ):
        raise InputError(
            f"{path}: it has {state + 1} states and {len(draft.owner)} choices, which its header contradicts; "
            "is it cut short?"
        )
    draft.rewards = rewards.structures
    draft.details["variables"] = read_comments(comments, draft.size, path)
    take_initial_and_priorities(draft)
    return draft


def _placeholders(path: str, lines: Iterable[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for line in lines:
        name, colon, value = (part.strip() for part in line.partition(":"))
        if not (colon and name.startswith("$")) or name in values:
            raise InputError(f"{path}: under @placeholders, expected '$name : value' with a new name: {shorten(line)}")
        values[name] = value
    return values


def _labels(lines: Lines, text: str) -> list[str]:
    """The rest of a state's line, where other types of model have more than labels."""
    for word in re.sub(r'"[^"]*"', "", text).split():
        for start, what in _NO_LABELS.items():
            if re.match(start, word):
                lines.fail(f"expected a label, but '{shorten(word)}' begins {what}")
    return words_of(text)


def _resolve(lines: Lines, value: str, placeholders: Mapping[str, str]) -> str:
    if value.startswith("$") and value not in placeholders:
        lines.fail(f"the placeholder {shorten(value)} is not listed under @placeholders")
    value = placeholders.get(value, value).strip()
    if value.startswith("["):
        refuse_type(lines.where, "interval")
    return value


class _Rewards:
    """Reads the lists in brackets, which have one value per reward structure."""

    def __init__(self, lines: Lines, names: list[str], placeholders: Mapping[str, str]) -> None:
        self.lines, self.placeholders = lines, placeholders
        self.structures = [RewardDraft(name) for name in names]
        self.known: dict[str, list[tuple[RewardDraft, Rational]]] = {}

    def read(self, text: str | None) -> list[tuple[RewardDraft, Rational]]:
        """The values that are not zero."""
        if text is None or not text.strip():
            return []
        if text not in self.known:
            words = [_resolve(self.lines, word.strip(), self.placeholders) for word in text.split(",")]
            if not self.known and len(words) == len(self.structures) + 1:
                self.structures.insert(self._unnamed_position(), RewardDraft(""))
            if len(words) != len(self.structures):
                self.lines.fail(f"expected {plural(len(self.structures), 'reward')}, as under @reward_models")
            with self.lines.located():
                values = list(map(rationals.parse, words))
            self.known[text] = [pair for pair in zip(self.structures, values, strict=True) if pair[1] != 0]
        return self.known[text]

    def _unnamed_position(self) -> int:
        """Storm writes a space after each name, so an empty name shows as a space too many."""
        line = _REWARD_NAMES.search(self.lines.text)
        names = line[1].split(" ") if line else []
        return names.index("") if "" in names else len(self.structures)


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
