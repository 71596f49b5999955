"""Ways to make a model smaller or simpler. Each gives its large cuts first."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from smtmdp.base import rationals
from smtmdp.referee.crosschecking.sketches import Document


def _chunks(items: Sequence[str]) -> Iterator[Sequence[str]]:
    """Halves, quarters and so on, down to single items."""
    size = max(len(items) // 2, 1)
    while size >= 1:
        for end in range(len(items), 0, -size):
            yield items[max(end - size, 0) : end]
        size //= 2


def _changed(document: Document, fields_by_state: Mapping[str, Any]) -> Document:
    states = {name: {**own, **fields_by_state.get(name, {})} for name, own in document["states"].items()}
    return {**document, "states": states}


def _inner(document: Document) -> list[str]:
    """The states that are no sinks, the nearest first."""
    states = document["states"]
    return [
        name for name in depths(document) if any(t != name for row in states[name]["actions"].values() for t in row)
    ]


def _row(weights: Mapping[str, Fraction]) -> dict[str, str]:
    total = sum(weights.values())
    return {successor: str(weight / total) for successor, weight in weights.items()}


def _weights(row: Mapping[str, str]) -> dict[str, Fraction]:
    return {successor: rationals.fraction(rationals.exact(chance)) for successor, chance in row.items()}


def depths(document: Document) -> dict[str, int]:
    """The states that can be reached, with the least number of steps, the nearest first."""
    queue, found = [document["initial"]], {document["initial"]: 0}
    for name in queue:
        for row in document["states"][name]["actions"].values():
            for successor in row:
                if successor not in found:
                    found[successor] = found[name] + 1
                    queue.append(successor)
    return found


def with_sinks(document: Document) -> Iterator[Document]:
    for chunk in _chunks(_inner(document)):
        yield _changed(document, {name: {"actions": {"stay": {name: "1"}}} for name in chunk})


def with_shortcuts(document: Document) -> Iterator[Document]:
    """What led to some states leads to their likeliest successors instead."""
    states = document["states"]

    def likeliest(name: str) -> str:
        rows = map(_weights, states[name]["actions"].values())
        return max((chance, t) for row in rows for t, chance in row.items() if t != name)[1]

    for chunk in _chunks(_inner(document)[1:]):
        beyond: dict[str, str] = {}
        for name in reversed(chunk):
            beyond[name] = beyond.get(likeliest(name), likeliest(name))
        actions: dict[str, Any] = {name: {"actions": {}} for name in states}
        for name, own in states.items():
            for action, row in own["actions"].items():
                weights: dict[str, Fraction] = defaultdict(Fraction)
                for successor, chance in _weights(row).items():
                    weights[beyond.get(successor, successor)] += chance
                actions[name]["actions"][action] = _row(weights)
        smaller = reachable(_changed(document, actions))
        if len(smaller["states"]) < len(states):
            yield smaller


def with_fewer_actions(document: Document) -> Iterator[Document]:
    for name, own in document["states"].items():
        for chunk in _chunks(list(own["actions"])) if len(own["actions"]) > 1 else ():
            kept = {action: row for action, row in own["actions"].items() if action not in chunk}
            yield _changed(document, {name: {"actions": kept}})


def with_simpler_rows(document: Document) -> Iterator[Document]:
    """A row loses successors, or gets equal probabilities."""
    for name, own in document["states"].items():
        for action, row in own["actions"].items():
            for chunk in [*_chunks(list(row)), []] if len(row) > 1 else ():
                kept = {successor: chance for successor, chance in _weights(row).items() if successor not in chunk}
                for weights in (dict.fromkeys(kept, Fraction(1)), kept):
                    yield _changed(document, {name: {"actions": {**own["actions"], action: _row(weights)}}})


def with_fewer_marks(document: Document) -> Iterator[Document]:
    for name, own in document["states"].items():
        for label in own["labels"]:
            yield _changed(document, {name: {"labels": [other for other in own["labels"] if other != label]}})
        if own.get("priority"):
            yield _changed(document, {name: {"priority": max(own["priority"] - 2, 0)}})


def with_simpler_rewards(document: Document) -> Iterator[Document]:
    """Each one drops a structure, a part of it or an entry, or makes an entry 1."""
    rewards = document.get("rewards", {})
    for name in list(rewards)[-1:0:-1]:  # A bare R means the first.
        yield {**document, "rewards": {other: own for other, own in rewards.items() if other != name}}
    for name, own in rewards.items():
        for smaller in _simpler(own):
            yield {**document, "rewards": {**rewards, name: smaller}}


def _simpler(entries: Document) -> Iterator[Document]:
    for chunk in _chunks(list(entries)):
        yield {key: value for key, value in entries.items() if key not in chunk}
    for key, value in entries.items():
        if isinstance(value, dict):
            yield from ({**entries, key: inner} for inner in _simpler(value))
        elif value != "1":
            yield {**entries, key: "1"}


def reachable(document: Document) -> Document:
    states, seen = document["states"], depths(document)
    kept = {name: own for name, own in states.items() if name in seen}
    if "rewards" not in document:
        return {**document, "states": kept}
    rewards = {name: _earned_in(kept, own) for name, own in document["rewards"].items()}
    return {**document, "states": kept, "rewards": rewards}


def _earned_in(states: Document, structure: Document) -> Document:
    """The part of a reward structure that is about these states and their actions."""
    actions = {
        name: {action: value for action, value in row.items() if action in states[name]["actions"]}
        for name, row in structure.get("actions", {}).items()
        if name in states
    }
    return {
        "states": {name: value for name, value in structure.get("states", {}).items() if name in states},
        "actions": {name: row for name, row in actions.items() if row},
    }


def with_all_labels(document: Document) -> Document:
    """The document with every label declared, so that queries still fit when no state carries one any more."""
    carried = {label for state in document["states"].values() for label in state.get("labels", ())}
    return {**document, "labels": sorted(carried | set(document.get("labels", ())))}
