"""Facts about a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from smtmdp.api.operations import is_clean, sinks, winning_region
from smtmdp.core.model.model import Model, data_of
from smtmdp.solver.analysis.components import end_components


def info(model: Model, targets: Sequence[str] | None = None) -> dict[str, Any]:
    """A model's size, labels, variables, rewards and end components, as `smtmdp info --json` prints them.

    `priorities` and `winning_region` are None if it has no priorities. `clean` is `is_clean` for `targets`, which are
    by default the labels that only sinks carry.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> facts = smtmdp.info(model)
    >>> facts["states"], facts["rewards"], facts["end_components"]
    (4, ['time'], 2)
    """
    data = data_of(model)
    moves = data.transitions
    found = end_components(moves, np.arange(moves.choice_count))
    sizes = np.unique(found.order[np.unique(moves.owner[found.choices])], return_counts=True)[1]
    if targets is None:
        absorbing = sinks(moves)
        targets = [name for name, mask in data.labels.items() if mask.any() and absorbing[mask].all()]
    priorities = region = None
    if data.priority is not None:
        priorities = {
            str(level): int(n) for level, n in zip(*np.unique(data.priority, return_counts=True), strict=True)
        }
        region = list(winning_region(model).strategy)
    return {
        "states": moves.size,
        "choices": moves.choice_count,
        "transitions": len(moves.successor),
        "initial": model.initial,
        "initial_states": len(data.initial_states),
        "labels": {name: int(mask.sum()) for name, mask in data.labels.items()},
        "variables": list(data.variables),
        "rewards": model.rewards,
        "priorities": priorities,
        "end_components": len(sizes),
        "largest_end_component": int(sizes.max()),
        "winning_region": region,
        "targets": list(targets),
        "clean": is_clean(model, targets),
    }
