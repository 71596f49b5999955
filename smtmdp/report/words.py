"""The phrases that explanations and pictures share."""

from collections.abc import Iterable

import numpy as np
from gmpy2 import mpq

from smtmdp.base.layout import some
from smtmdp.base.rationals import Array, Rational, brief, decimal_context, rounded
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.transitions import mask_of
from smtmdp.core.query.query import Objective


def asked(objective: Objective) -> str:
    return f"{objective.operator}{objective.relation} [ {objective.text} ]"


def decimal(value: Rational, digits: int = 10) -> str:
    """Like `brief`, but a short finite decimal is written as one."""
    short = rounded(value, digits).normalize(decimal_context(digits))
    if mpq(*short.as_integer_ratio()) != value:
        return brief(value, digits=digits)
    return f"{short:f}" if -6 <= short.adjusted() < 15 else f"{short:e}"


def weighted_sum(parts: Iterable[tuple[Rational, str]], digits: int = 10) -> str:
    """Like `2 x + y - z`, with the positive weights first."""
    text = ""
    for weight, name in sorted((part for part in parts if part[0]), key=lambda part: bool(part[0] < 0)):
        factor = "" if abs(weight) == 1 else f"{brief(abs(weight), digits=digits)} "
        text += f" {'-' if weight < 0 else '+'} {factor}{name}"
    return text.strip().removeprefix("+ ")


def choice_names(arena: Arena, choices: Array) -> str:
    """The first few of the model's choices behind the arena's, or nothing if there are none."""
    model, origins = arena.model, arena.choice_origin[choices]
    own = np.flatnonzero(mask_of(origins[origins >= 0], model.transitions.choice_count))
    names = (f'"{model.action_name(int(c))}" in "{model.state_name(model.transitions.owner[c])}"' for c in own)
    return some(names, len(own))
