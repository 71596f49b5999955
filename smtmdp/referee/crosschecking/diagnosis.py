"""The family that a shrunk disagreement belongs to. Shrinking leaves only what the mistake needs, which tells more
than where the instance came from."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import data_of
from smtmdp.referee.crosschecking.cuts import depths
from smtmdp.referee.crosschecking.families import SMALL
from smtmdp.referee.crosschecking.outlines import Outline
from smtmdp.solver.analysis.components import end_components
from smtmdp.solver.analysis.graphs import components

_MANY = 8  # actions, successors or steps, which shrinking would not have left without need
_RARE, _SLOW, _TINY = 1e-4, 1 / 10, 1e-6


def family_of(found: dict[str, Any], drawn_from: str) -> str:
    return next(_fitting(found, drawn_from), SMALL)


def _fitting(found: dict[str, Any], drawn_from: str) -> Iterator[str]:
    """The more telling traits come first."""
    model, needs = data_of(from_dict(found["model"])), Outline(found["query"]).needs
    moves = model.transitions
    moving = np.isin(np.arange(moves.size), moves.source[moves.source != moves.successor])
    component = components(moves.size, moves.source, moves.successor)
    cyclic = np.unique(moves.source[moving[moves.source] & (component[moves.source] == component[moves.successor])])
    least = [min(float(p) for c in moves.choices(s) for _, p in moves.distribution(c)) for s in range(moves.size)]
    escape = math.prod(least[state] for state in cyclic)
    has_choice = moves.choice_count > moves.size

    if max(np.diff(moves.first_choice).max(), np.diff(moves.first_edge).max()) > _MANY:
        yield "wide-choices"
    if escape <= _TINY:
        yield "leaks"
    if drawn_from in ("slow", "leaks") and escape <= _SLOW and needs.steps is None:
        yield "slow"
    if min(least) <= _RARE:
        yield "rare-events"
    if max(depths(found["model"]).values()) > _MANY:
        yield "long-chains"
    if any("inf" in found[side].get("values", ()) for side in ("ours", "theirs")):
        yield "infinite"
    targets = [model.labels[own.name] for own in needs.labels[:1] if not own.inverted and own.name in model.labels]
    if needs.topic != "long-run" and any((target & moving).any() for target in targets):
        yield "open-targets"
    if needs.steps is not None:
        yield "deadlines"
    if needs.topic == "long-run" and len(cyclic) > 1 and not has_choice:
        yield "periodic"
    if len(end_components(moves, np.flatnonzero(moving[moves.owner])).choices):
        yield "free-cycles" if needs.topic == "cost" else "end-components"
    if drawn_from in ("ties", "periodic", "end-components") and has_choice:
        yield drawn_from
