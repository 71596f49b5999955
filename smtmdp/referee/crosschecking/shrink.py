"""Make an instance smaller while it still shows a disagreement."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from smtmdp.api.solving import solve
from smtmdp.base.errors import InputError
from smtmdp.core.model.builders import from_dict
from smtmdp.core.query.tokens import tokenize

Document = dict[str, Any]
_ATTEMPTS = 400
_WORK = 200_000  # attempts times states, so that a large model gets fewer attempts
_BOUND = re.compile(r"(?P<operator>P|R\s*(?:\{.*?\})?)\s*(?P<side>[<>])(?P<equal>=?)[^\[]*(?P<path>\[.*)", re.DOTALL)


def shrink(document: Document, query: str, disagrees: Callable[[Document, str], bool]) -> tuple[Document, str]:
    """Greedily take the first smaller instance that still disagrees, until there is none or the allowance is used."""
    work, tried, document = _ATTEMPTS, set(), _with_all_labels(document)
    while True:
        for smaller, text in _candidates(document, query):
            if (key := repr((smaller, text))) in tried:
                continue
            tried.add(key)
            work -= max(1, len(smaller["states"]) * _ATTEMPTS // _WORK)
            if work < 0:
                return document, query
            if disagrees(smaller, text):
                document, query = smaller, text
                break
        else:
            return document, query


def _split(query: str) -> tuple[str, list[str]]:
    """The word before the outer bracket, and the terms inside it."""
    tokens, terms, depth, start = tokenize(query), [], 0, 0
    if tokens[0].text not in ("multi", "multilex"):
        return "", [query]
    for token in (token for token in tokens if token.kind == "symbol"):
        if depth == 1 and token.text in ",)":
            terms.append(query[start : token.start].strip())
        depth += (token.text in "([") - (token.text in ")]")
        if depth == 1 and token.text in "(,":
            start = token.end
    return tokens[0].text, terms


def _candidates(document: Document, query: str) -> Iterator[tuple[Document, str]]:
    head, terms = _split(query)
    for i in range(len(terms) if len(terms) > 1 else 0):
        yield from _aimed(document, head, terms[:i] + terms[i + 1 :])
    for smaller in map(_reachable, chain(_smaller_models(document), _smaller_rewards(document))):
        if smaller != document:
            yield from _aimed(smaller, head, terms)


def _aimed(document: Document, head: str, terms: list[str]) -> Iterator[tuple[Document, str]]:
    """The instance as it is, and with its last bound moved onto the frontier, where most faults live."""

    def joined(parts: list[str]) -> str:
        return f"{head}({', '.join(parts)})" if head else parts[0]

    yield document, joined(terms)
    if head and (bound := _BOUND.fullmatch(terms[-1])) and not any("=?" in term for term in terms):
        others = [_BOUND.sub(lambda other: re.sub("([<>])=?", r"\1=", other[0], count=1), term) for term in terms[:-1]]
        optimum = f"{bound['operator']}{'max' if bound['side'] == '>' else 'min'}=? {bound['path']}"
        try:
            best = solve(from_dict(document), joined([*others, optimum])).to_dict()
        except InputError:
            return
        if best["verdict"] and best["values"] != ["inf"]:
            moved = f"{bound['operator']}{bound['side']}{bound['equal']}{best['values'][0]} {bound['path']}"
            yield document, joined([*terms[:-1], moved])


def _smaller_models(document: Document) -> Iterator[Document]:
    """Large cuts first. Each one lowers the number of states, choices, edges, labels or priorities."""
    states = document["states"]

    def changed(fields_by_state: dict[str, Any]) -> Document:
        return {**document, "states": {name: {**own, **fields_by_state.get(name, {})} for name, own in states.items()}}

    yield document
    inner = [name for name, own in states.items() if any(t != name for row in own["actions"].values() for t in row)]
    size = len(inner) // 2
    while size >= 1:
        for start in range(len(inner) - size, -1, -size):
            yield changed({name: {"actions": {"stay": {name: "1"}}} for name in inner[start : start + size]})
        size //= 2
    for name in inner[:20]:
        if len((later := _reachable({**document, "initial": name}))["states"]) < len(states):
            yield later
    for name, own in states.items():
        for action in own["actions"] if len(own["actions"]) > 1 else ():
            yield changed({name: {"actions": {a: row for a, row in own["actions"].items() if a != action}}})
    for name, own in states.items():
        for action, row in own["actions"].items():
            for dropped in row if len(row) > 1 else ():
                even = {t: f"1/{len(row) - 1}" if len(row) > 2 else "1" for t in row if t != dropped}
                yield changed({name: {"actions": {**own["actions"], action: even}}})
        for label in own["labels"]:
            yield changed({name: {"labels": [other for other in own["labels"] if other != label]}})
        if own.get("priority"):
            yield changed({name: {"priority": max(own["priority"] - 2, 0)}})


def _smaller_rewards(document: Document) -> Iterator[Document]:
    """Each one drops a structure, a part of it or an entry, or makes an entry 1."""
    rewards = document.get("rewards", {})
    for name in list(rewards)[-1:0:-1]:  # A bare R means the first.
        yield {**document, "rewards": {other: own for other, own in rewards.items() if other != name}}
    for name, own in rewards.items():
        for smaller in _simpler(own):
            yield {**document, "rewards": {**rewards, name: smaller}}


def _simpler(entries: Document) -> Iterator[Document]:
    for key in entries:
        yield {other: value for other, value in entries.items() if other != key}
    for key, value in entries.items():
        if isinstance(value, dict):
            yield from ({**entries, key: inner} for inner in _simpler(value))
        elif value != "1":
            yield {**entries, key: "1"}


def _reachable(document: Document) -> Document:
    states, queue, seen = document["states"], [document["initial"]], {document["initial"]}
    for name in queue:
        queue += (new := {t for row in states[name]["actions"].values() for t in row} - seen)
        seen |= new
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


def _with_all_labels(document: Document) -> Document:
    """The document with every label declared, so that queries still fit when no state carries one any more."""
    carried = {label for state in document["states"].values() for label in state.get("labels", ())}
    return {**document, "labels": sorted(carried | set(document.get("labels", ())))}
