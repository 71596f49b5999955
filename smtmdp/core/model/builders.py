"""Models from Python objects. States and actions may be any values; their names are their `str`."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from smtmdp.base.errors import InputError, LimitExceeded, shorten
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import exact
from smtmdp.core.model.document import FORMAT, document_from, draft_from
from smtmdp.core.model.model import Model, data_of
from smtmdp.core.model.rounding import Rounding


def from_dict(document: Mapping[str, Any], *, decimals: str | None = None, normalize: bool = False) -> Model:
    """Build a model from a dict shaped like the model file. `format` and `version` may be left out.

    >>> from_dict({"initial": "s", "states": {"s": {"actions": {"stay": {"s": 1}}}}})
    <Model: 1 states, 1 choices, 1 transitions>
    """
    if not isinstance(document, Mapping):
        raise InputError(f"from_dict takes a dict, not {type(document).__name__}")
    draft = draft_from({"format": FORMAT, "version": 1, **document}, "model")
    if len(draft.initial) > 1:
        raise InputError("model: there are several initial states; name one")
    return Model(draft.finish(Rounding(decimals, normalize)))


def to_dict(model: Model) -> dict[str, Any]:
    """The content of the model's JSON file."""
    return document_from(data_of(model))


def from_networkx(graph: Any, initial: Hashable = None, **options: Any) -> Model:
    """Build a model from a directed (multi)graph.

    Nodes may have `priority` and `labels`. Edges may have `action` (by default the state's only one) and
    `probability` (by default 1). `initial` defaults to `graph.graph["initial"]`. Options are those of `from_dict`.
    """
    if not graph.is_directed():
        raise InputError("the graph must be directed: use a DiGraph or a MultiDiGraph")
    if initial is None and "initial" not in graph.graph:
        raise InputError("name the initial state: from_networkx(graph, initial)")
    states = {
        node: {"actions": {}, **{key: attributes[key] for key in ("priority", "labels") if key in attributes}}
        for node, attributes in graph.nodes(data=True)
    }
    for source, target, attributes in graph.edges(data=True):
        row = states[source]["actions"].setdefault(attributes.get("action", ""), {})
        probability = attributes.get("probability", 1)
        row[target] = exact(row[target]) + exact(probability) if target in row else probability
    return from_dict({"initial": graph.graph["initial"] if initial is None else initial, "states": states}, **options)


def explore(
    initial: Hashable,
    actions: Callable[[Any], Mapping[Any, Mapping[Any, Any]]],
    *,
    labels: Callable[[Any], Iterable[str]] | None = None,
    priority: Callable[[Any], int] | None = None,
    max_states: int = 1_000_000,
    **options: Any,
) -> Model:
    """Build the part of a model that is reachable from `initial`. Options are those of `from_dict`.

    `labels` gives a state's labels, or a dict from label to truth value.

    >>> explore(0, lambda n: {"flip": {min(n + 1, 3): 0.5, 0: 0.5}}, labels=lambda n: ["won"] * (n == 3))
    <Model: 4 states, 4 choices, 8 transitions>
    """
    states: dict[Hashable, Any] = {initial: None}
    queue = [initial]
    for state in queue:
        moves = actions(state)
        if not isinstance(moves, Mapping) or not all(isinstance(row, Mapping) for row in moves.values()):
            raise InputError(f'state "{shorten(state)}": actions must return {{action: {{successor: probability}}}}')
        rows = {action: {t: p for t, p in row.items() if exact(p) != 0} for action, row in moves.items()}
        states[state] = {"actions": rows, "priority": priority(state) if priority else None}
        if labels:
            found = labels(state)
            found = [name for name in found if found[name]] if isinstance(found, Mapping) else found
            states[state]["labels"] = [found] if isinstance(found, str) else list(found)
        for successor in (t for row in rows.values() for t in row):
            if successor not in states:
                states[successor] = None
                queue.append(successor)
        if len(states) > max_states:
            raise LimitExceeded(f"the model has more than {max_states} states; raise max_states if it is finite")
        enforce("states", len(states), "the number of states")
    return from_dict({"initial": initial, "states": states}, **options)
