"""From a UMB file to a draft."""

import numpy as np

from smtmdp.base import rationals
from smtmdp.base.errors import plural, shorten, warn
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Rational
from smtmdp.core.model.draft import Draft
from smtmdp.core.model.model import normal
from smtmdp.core.model.rewards import RewardDraft
from smtmdp.core.model.rounding import Rounding
from smtmdp.core.model.transitions import owners
from smtmdp.formats.lines import refuse_type, take_initial_and_priorities
from smtmdp.formats.umb.archive import Archive, Entry
from smtmdp.formats.umb.numbers import NumberReader
from smtmdp.formats.umb.valuations import read_variables
from smtmdp.formats.valuations import tell_apart


def read_umb(path: str, rounding: Rounding) -> Draft:
    archive = Archive(path)
    index, numbers = archive.index, NumberReader(archive, rounding.decimals == "exact")
    if index.count("format-version") != 1:
        index.fail(f"the format-version is {index.count('format-version')}, and this release reads version 1")
    system = index.part("transition-system")
    _check_type(system, path)
    draft = _transitions(archive, system, numbers)
    annotations = index.part("annotations", {})
    _labels(archive, annotations.part("aps", {}), draft)
    rewards = annotations.part("rewards", {})
    draft.rewards = [_reward(key, rewards.part(key), numbers, draft) for key in rewards.value]
    states = index.part("valuations", {}).part("states", {})
    variables = read_variables(archive, states, draft.size) if states.value else {}
    others = [f'the annotations "{shorten(key)}"' for key in annotations.value if key not in ("aps", "rewards")]
    draft.details |= {"variables": variables, "named_by_valuation": tell_apart(variables), "ignored": tuple(others)}
    if numbers.simplified:
        text, fraction = next(iter(numbers.simplified.items()))
        count = plural(len(numbers.simplified), "distinct double")
        change = f"{path}: {count} became the simplest fractions within their rounding, like {fraction} for {text}"
        draft.details["changes"] = (change,)
        warn(change)
    take_initial_and_priorities(draft)
    return draft


def _check_type(system: Entry, path: str) -> None:
    time, players = system.get("time", str), system.count("#players")
    if time != "discrete":
        refuse_type(path, {"stochastic": "ctmdp" if players else "ctmc", "urgent-stochastic": "ma"}.get(time, time))
    if players > 1:
        refuse_type(path, "smg")
    if system.count("#observations", 0):
        refuse_type(path, "pomdp")
    if not system.get("branch-probability-type", dict, None):
        refuse_type(path, "lts")


def _transitions(archive: Archive, system: Entry, numbers: NumberReader) -> Draft:
    states, choices, branches = (system.count(key) for key in ("#states", "#choices", "#branches"))
    enforce("states", states, f"{archive.path}: the number of states")
    enforce("transitions", max(choices, branches), f"{archive.path}: the number of transitions")
    if not states or choices > branches:
        system.fail("a model needs a state, and each choice a branch")
    texts, index = numbers.read("branch-to-probability.bin", branches, system.part("branch-probability-type"))
    first_choice, chain = archive.offsets("state-to-choices.bin", states, choices), system.count("#players") == 0
    if chain and (np.diff(first_choice) > 1).any():
        system.fail("a state has several choices, but there is no player to choose")
    draft = Draft(archive.path, states, archive.members_of("state-is-initial.bin", states).tolist())
    if len(draft.initial) != system.count("#initial-states"):
        archive.fail("state-is-initial.bin", f"marks {len(draft.initial)} states, which the index contradicts")
    draft.owner, draft.numeral = owners(first_choice), draft.numerals.number_all(texts)[index]
    draft.first_edge = archive.offsets("choice-to-branches.bin", choices, branches)[:-1]
    draft.successor = archive.indices("branch-to-target.bin", branches, states)

    actions = 0 if chain else system.count("#choice-actions", 0)
    action = archive.indices("actions/choices/values.bin", choices, actions, 4) if actions else np.zeros(choices, int)
    if actions and "actions/choices/string-mapping.bin" in archive.members:
        draft.action = draft.action_names.number_all(archive.strings("actions/choices", actions))[action]
    else:
        draft.action = draft.action_names.number_all(str(number) if actions > 1 else "" for number in action.tolist())
    return draft


def _applies_to(annotation: Entry, allowed: tuple[str, ...]) -> list[str]:
    if annotation.get("probability-type", dict, None):
        annotation.fail("random values of labels and rewards are not supported")
    entities = annotation.get("applies-to", list)
    if not entities or any(entity not in allowed for entity in entities):
        annotation.fail(f'"applies-to" must list some of {", ".join(allowed)}')
    return list(entities)


def _labels(archive: Archive, annotations: Entry, draft: Draft) -> None:
    for key in annotations.value:
        annotation = annotations.part(key)
        name = normal(annotation.get("alias", str, key))
        _applies_to(annotation, ("states",))
        if name in draft.labels or annotation.part("type").get("type", str) != "bool":
            annotation.fail('a label needs a name of its own, and the type "bool"')
        draft.labels[name] = archive.members_of(f"annotations/aps/{key}/states/values.bin", draft.size).tolist()
    if draft.labels.setdefault("init", draft.initial) != draft.initial and draft.initial:
        annotations.fail('the label "init" differs from the initial states; rename it')
    if "deadlock" in draft.labels:  # It holds where the reader adds a self-loop, too.
        draft.labels["deadlock"] += np.flatnonzero(np.bincount(draft.owner, minlength=draft.size) == 0).tolist()


def _reward(key: str, annotation: Entry, numbers: NumberReader, draft: Draft) -> RewardDraft:
    """PRISM numbers a structure without a name, and Storm calls it "default"."""
    name = normal(annotation.get("alias", str, "" if key == "default" or key.isdecimal() else key))
    sizes = {"states": draft.size, "choices": len(draft.owner), "branches": len(draft.successor)}
    earned: dict[str, dict[int, Rational]] = {entity: {} for entity in sizes}
    for entity in _applies_to(annotation, tuple(sizes)):
        file = f"annotations/rewards/{key}/{entity}/values.bin"
        if file in numbers.archive.members:
            texts, index = numbers.read(file, sizes[entity], annotation.part("type"))
            table = rationals.vector(map(rationals.parse, texts))
            places = np.flatnonzero((table != 0)[index])
            earned[entity] = dict(zip(places.tolist(), table[index[places]].tolist(), strict=True))
    return RewardDraft(name, earned["states"], earned["choices"], earned["branches"])
