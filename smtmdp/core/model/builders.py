"""Models from Python objects. States and actions may be any values; their names are their `str`."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from smtmdp.base.errors import InputError, shorten
from smtmdp.base.rationals import ZERO, Rational, exact
from smtmdp.core.model.document import FORMAT, document_from, draft_from
from smtmdp.core.model.draft import Draft
from smtmdp.core.model.model import Model, data_of, normal
from smtmdp.core.model.rewards import RewardDraft
from smtmdp.core.model.rounding import Rounding

_NODE_KEYS = ("priority", "labels", "variables")


def from_dict(document: Mapping[str, Any], *, decimals: str | None = None, normalize: bool = False) -> Model:
    """Build a model from a dict shaped like the model file. `format` and `version` may be left out.

    >>> from_dict({"initial": "s", "states": {"s": {"actions": {"stay": {"s": 1}}}}})
    <Model: 1 states, 1 choices, 1 transitions>
    """
    if not isinstance(document, Mapping):
        raise InputError(f"from_dict takes a dict, not {type(document).__name__}")
    return Model(_draft(document).finish(Rounding(decimals, normalize)))


def _draft(document: Mapping[str, Any]) -> Draft:
    return draft_from({"format": FORMAT, "version": 1, **document}, "model")


def to_dict(model: Model) -> dict[str, Any]:
    """The content of the model's JSON file, which `from_dict` reads.

    >>> to_dict(from_dict({"initial": "s", "states": {"s": {"actions": {"stay": {"s": 1.0}}}}}))["states"]
    {'s': {'labels': [], 'actions': {'stay': {'s': '1'}}}}
    """
    return document_from(data_of(model))


def from_networkx(graph: Any, initial: Hashable = None, **options: Any) -> Model:
    """Build a model from a directed (multi)graph.

    Nodes may have `priority`, `labels` and `variables`. Edges may have `action` (by default the state's only one) and
    `probability` (by default 1). Both may have `rewards`, a dict from name to number. `initial` defaults to
    `graph.graph["initial"]`. Options are those of `from_dict`.

    >>> import networkx
    >>> graph = networkx.DiGraph([("s", "s", {"action": "wait", "rewards": {"time": 2}})])
    >>> from_networkx(graph, "s").reward("time", "s", "wait")
    Fraction(2, 1)
    """
    if not graph.is_directed():
        raise InputError("the graph must be directed: use a DiGraph or a MultiDiGraph")
    if initial is None and "initial" not in graph.graph:
        raise InputError("name the initial state: from_networkx(graph, initial)")
    states = {
        node: {"actions": {}, **{key: attributes[key] for key in _NODE_KEYS if key in attributes}}
        for node, attributes in graph.nodes(data=True)
    }
    for source, target, attributes in graph.edges(data=True):
        row = states[source]["actions"].setdefault(attributes.get("action", ""), {})
        probability = attributes.get("probability", 1)
        row[target] = exact(row[target]) + exact(probability) if target in row else probability
    draft = _draft({"initial": graph.graph["initial"] if initial is None else initial, "states": states})
    draft.rewards = _graph_rewards(graph, states)
    return Model(draft.finish(Rounding(**options)))


def _graph_rewards(graph: Any, states: Mapping[Any, Any]) -> list[RewardDraft]:
    """Parallel edges are one in the draft, so each counts with its share of their probability."""
    rewards: dict[str, RewardDraft] = {}
    for number, (node, attributes) in enumerate(graph.nodes(data=True)):
        for name, value in amounts(attributes.get("rewards"), f'node "{shorten(node)}": rewards').items():
            rewards.setdefault(name, RewardDraft(name)).states[number] = value
    edges = ((s, a, t) for s, state in states.items() for a, row in state["actions"].items() for t in row)
    numbers = {edge: number for number, edge in enumerate(edges)}
    for source, target, attributes in graph.edges(data=True):
        action, where = attributes.get("action", ""), f'edge "{shorten(source)}" to "{shorten(target)}": rewards'
        for name, value in amounts(attributes.get("rewards"), where).items():
            earned, edge = rewards.setdefault(name, RewardDraft(name)).edges, numbers[source, action, target]
            own = exact(attributes.get("probability", 1))
            if total := exact(states[source]["actions"][action][target]):
                earned[edge] = earned.get(edge, ZERO) + value * own / total
    return list(rewards.values())


def amounts(found: Any, where: str) -> dict[str, Rational]:
    """Rewards as a user gives them: a dict from name to number, a number for the one without a name, or None."""
    if found is None:
        return {}
    try:
        named = found if isinstance(found, Mapping) else {"": found}
        return {normal(str(name)): exact(int(x) if isinstance(x, bool | np.bool_) else x) for name, x in named.items()}
    except InputError as error:
        raise type(error)(f"{where} must give {{name: number}}, but {error}") from None
