"""Seeded random instances that favour the hard spots.

Models have end components, and retry loops under odd priorities. Thresholds come from the frontier that ignores
the sure objective, since that is where strictness and the sure objective decide.
"""

import random
from collections import Counter
from fractions import Fraction
from typing import Any

from smtmdp.api.solving import solve
from smtmdp.core.model.builders import from_dict

_SURE = ["parity"] * 8 + ['F "calm"', 'G F "calm"', 'F G "calm"', 'G !"t0" | "calm"', '!"t0" U "calm"']
_KINDS = {"retry": 3, "move": 2, "wander": 1, "quit": 3, "any": 2}  # of actions, with their weights


def random_model(generator: random.Random, targets: int, most_states: int = 5, lingers: bool = False) -> dict[str, Any]:
    """One that `lingers` has larger end components, and fewer ways into its sinks."""
    weights = [weight * (4 if lingers and kind in ("move", "wander") else 1) for kind, weight in _KINDS.items()]
    inner = [f"s{i}" for i in range(generator.randint(1, most_states))]
    names = [f"t{i}" for i in range(targets)]
    sinks = {f"only_{name}": [name] for name in names} | {"none": names[:0]} | ({"all": names} if targets > 1 else {})
    states: dict[str, Any] = {}

    def action(kind: str, state: str) -> dict[str, str]:
        if kind == "move":
            return {generator.choice(inner): "1"}
        pool = {"retry": list(sinks), "quit": list(sinks), "wander": inner, "any": [*inner, *sinks]}[kind]
        drawn = Counter([state] * (kind == "retry") + generator.choices(pool, k=generator.randint(1, 3)))
        return {successor: str(Fraction(count, drawn.total())) for successor, count in drawn.items()}

    for state in inner:
        kinds = generator.choices(list(_KINDS), weights, k=generator.choice([1, 2, 2, 3, 3]))
        labels = ["calm"] * (generator.random() < 0.4) + [name for name in names if generator.random() < 0.04]
        actions = {f"{kind}{i}": action(kind, state) for i, kind in enumerate(kinds)}
        states[state] = {"priority": generator.choice([0, 1, 1, 1, 2, 3]), "labels": labels, "actions": actions}
    for state, labels in sinks.items():
        states[state] = {"priority": 0, "labels": [*labels, "calm"], "actions": {"stay": {state: "1"}}}
    return {"format": "smtmdp-model", "version": 1, "initial": "s0", "states": states}


def random_instance(seed: int, number: int, sure: float = 0.8, optima: float = 0.25) -> tuple[dict[str, Any], str]:
    """A model and a query, which depend on the arguments alone. `sure` and `optima` are the chances of such terms."""
    generator = random.Random(f"{seed}/{number}")
    count = generator.choice([1, 2, 2, 2, 2, 3])
    document = random_model(generator, count)
    shapes = ['F "t{}"'] * 12 + ['"calm" U "t{}"', 'G !"t{}"', 'F<=2 "t{}"']
    paths = [generator.choice(shapes).format(i) for i in range(count)]
    lower = [generator.random() > 0.1 for _ in paths]
    best = [f"P{'max' if up else 'min'}=? [ {path} ]" for up, path in zip(lower, paths, strict=True)]
    result = solve(from_dict(document), f"multi({', '.join(best)})", engine="sparse")

    corners = [vertex.point for vertex in result.vertices] if result.vertices else [tuple(result.values or ())]
    first = generator.randrange(len(corners))
    share = Fraction(generator.choice([0, 0, 6, 4, 9]), 12)
    point = [a + share * (b - a) for a, b in zip(corners[first], corners[first - 1 if first else -1], strict=True)]
    terms, strictness = [], generator.choice([0, 0, 0.5, 1])
    for value, up, path in zip(point, lower, paths, strict=True):
        ease = Fraction(generator.choice([0] * 8 + [10**8, 1, -1]), 10**9)
        relation = (">" if up else "<") + "=" * (generator.random() >= strictness)
        terms.append(f"P{relation}{min(max(value - ease if up else value + ease, 0), 1)} [ {path} ]")
    head = "multi"
    if optima and generator.random() < optima:
        asked = generator.randint(1, count)
        head, terms[:asked] = generator.choice(["multi", "multilex"]), best[:asked]
    if sure and generator.random() < sure:
        terms[:0] = [f"A [ {generator.choice(_SURE)} ]" for _ in range(generator.choice([1] * 7 + [2]))]
    return document, f"{head}({', '.join(terms)})"
