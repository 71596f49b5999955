"""The models that claims are about: some inner states, and one sink for each set of targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from smtmdp.api.operations import is_clean
from smtmdp.api.solving import solve
from smtmdp.core.model.builders import from_dict
from smtmdp.exhaustive.syntax import CLEAN_PARITY

Document = dict[str, Any]  # a model in our JSON


@dataclass(frozen=True)
class Inner:
    """A successor is the number of an inner state, or their count plus the bits of a set of targets."""

    priority: int
    choices: Sequence[Mapping[int, Fraction]]
    marked: bool = False
    reward: int = 0


def document(inner: Sequence[Inner], targets: int, *, rewards: bool = False, recurrent: bool = False) -> Document:
    labels = [[f"t{i}" for i in range(targets) if subset >> i & 1] for subset in range(2**targets)]
    names = [f"s{i}" for i in range(len(inner))] + ["+".join(own) or "none" for own in labels]
    states: dict[str, Any] = {}
    for name, state in zip(names, inner, strict=False):
        actions = {f"a{i}": {names[t]: str(p) for t, p in row.items()} for i, row in enumerate(state.choices)}
        states[name] = {"priority": state.priority, "labels": ["marked"] if state.marked else [], "actions": actions}
    for name, own in zip(names[len(inner) :], labels, strict=True):
        states[name] = {"priority": 0, "labels": own or ["none"], "actions": {"stay": {name: "1"}}}
    written = {"format": "smtmdp-model", "version": 1, "initial": "s0", "states": states}
    if rewards:
        earned = {name: str(state.reward) for name, state in zip(names, inner, strict=False)}
        written |= {"version": 2, "rewards": {"r": {"states": earned}}}
    if recurrent:
        written["labels"] = ["marked"]
    return written


def sink_labels(targets: int) -> list[str]:
    return [*(f"t{i}" for i in range(targets)), "none"]


def clean(model: Document, targets: int, half: str) -> bool:
    """Whether every state wins sure parity; or for the other half of `clean`, whether each has a path to a sink."""
    states, labels = model["states"], sink_labels(targets)
    if half != CLEAN_PARITY:
        even = {name: {**state, "priority": 0} for name, state in states.items()}
        return is_clean(from_dict({**model, "states": even}), labels)
    if is_clean(from_dict(model), labels):
        return True
    inner = list(states)[: -(2**targets)]
    return all(solve(from_dict({**model, "initial": name}), "multi(A [ parity ])").verdict for name in inner)


def size(model: Document) -> tuple[int, int, int, int]:
    """What makes one counterexample smaller than another: states, choices, transitions, and then priorities."""
    states = model["states"].values()
    rows = [row for state in states for row in state["actions"].values()]
    return len(states), len(rows), sum(map(len, rows)), sum(state["priority"] for state in states)
