"""Seeded random instances that mix rewards and recurrent terms with the others.

Models have cycles that earn and cycles that are free, and targets that can be missed, so values are often infinite.
"""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from smtmdp.api.solving import solve
from smtmdp.base.errors import InputError, option, shorten, suggest
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import Model
from smtmdp.formats.terms import Term
from smtmdp.referee.crosschecking.instances import random_instance, random_model
from smtmdp.referee.crosschecking.peer import Peer

_TOGETHER = {  # the paths that every peer is asked about beside others
    "reach": ['F "t0"', 'F "t1"', 'F "t0"', 'G !"t1"', '"calm" U "t0"', 'F<=2 "t1"', 'F "b"'],
    "rewards": ['F "end"', 'F "end"', 'F "end"', 'F "t0"', 'F "calm"', "C", "C", "C", "C<=1", "C<=3"],
}
_OTHERS = {
    "reach": ['X "calm"', 'F ("b" & F "t0")', '"calm" W "b"', 'F[1,2] "b"', 'G ("b" => X "calm")'],
    "rewards": ["I=0", "I=2", 'F ("b" & F "end")', 'X X "calm"'],
    "recurrent": ['G F "b"', 'G F "b"', 'F G "b"', 'G F "t0"', 'F G "calm"', 'G F !"calm"', 'F G !"end"', "parity"],
    "ltl": ['(G F "b") & (F G !"t0")', '(G F "b") => (G F "calm")', 'G ("b" => F "t1")', '(G F "b") & (G F !"b")'],
}
KINDS = tuple(_OTHERS)
_SURE = ["parity"] * 5 + ['F "end"', 'F "end"', 'G F "calm"', 'F G "calm"', 'G F "b"', 'G !"t1"']
_SECONDS = 60  # for each answer that a threshold is taken from


def read_kinds(terms: str) -> tuple[str, ...]:
    names = [name.strip() for name in str(terms).split(",")]
    for name in names:
        if name not in KINDS:
            advice = suggest(name, KINDS, "kinds")
            raise InputError(f"{option('--terms', 'terms')}: there is no kind of term '{shorten(name)}'; {advice}")
    return tuple(kind for kind in KINDS if kind in names)


def mixed_instance(seed: int, number: int, kinds: Sequence[str], peer: Peer) -> tuple[dict[str, Any], str]:
    """A model and a query with a term of one of the kinds, which depend on the arguments alone."""
    generator = random.Random(f"{seed}/{number}/mixed")
    kind = generator.choice(kinds)
    if kind == "reach":
        return random_instance(seed, number, peer.sure, peer.optima)
    document = _model(generator, "rewards" in kinds)
    model, terms = from_dict(document), _terms(generator, kind, kinds, peer.mixes)
    sure = []
    if peer.sure and generator.random() < 0.7:
        sure = [f"A [ {generator.choice(_SURE)} ]" for _ in range(generator.choice([1] * 7 + [2]))]
    if sure and generator.random() < 0.9 and not solve(model, f"multi({', '.join(sure)})", engine="sparse"):
        sure = ["A [ parity ]"]  # A sure objective that cannot be met tests little.
    point = _point(generator, model, sure if generator.random() < 0.5 else [], terms)
    strictness, texts = generator.choice([0, 0, 0, 0.5, 1]), []
    for term, value in zip(terms, point, strict=True):
        ease = Fraction(generator.choice([0] * 8 + [10**8, 1, -1]), 10**9)
        texts.append(term.bound(value + ease if term.cost else value - ease, generator.random() < strictness))
    if not peer.mixes and len(terms) == 1:
        return document, terms[0].optimum
    head = "multi"
    if peer.optima and generator.random() < 0.4:
        asked = generator.randint(1, len(terms))
        texts[:asked] = [term.optimum for term in terms[:asked]]
        if generator.random() < 0.4 or not _corners(model, [*sure, *texts]):
            head = "multilex"  # An unbounded frontier would be refused.
    return document, f"{head}({', '.join([*sure, *texts])})"


def _model(generator: random.Random, earns: bool) -> dict[str, Any]:
    document = random_model(generator, 2, most_states=4)
    states = document["states"]
    for name, own in states.items():
        if "stay" in own["actions"]:
            own["labels"].append("end")
        if name == "all" or generator.random() < 0.4:
            own["labels"].append("b")
    if not earns:
        return document

    def earned(name: str, chance: float) -> str:
        rare = 0.2 if "stay" in states[name]["actions"] else 1
        return generator.choice(["1", "1", "2", "5", "1/2"]) if generator.random() < chance * rare else "0"

    def structure(chance: float) -> dict[str, Any]:
        actions = {name: {action: earned(name, chance) for action in own["actions"]} for name, own in states.items()}
        return {"states": {name: earned(name, chance / 2) for name in states}, "actions": actions}

    return {**document, "version": 2, "rewards": {"r": structure(0.6), "q": structure(0.25)}}


def _terms(generator: random.Random, first: str, kinds: Sequence[str], mixes: bool) -> list[Term]:
    count = generator.choice([1, 2, 2, 2, 3]) if mixes or first in _TOGETHER else 1
    others = [kind for kind in dict.fromkeys(("reach", *kinds)) if mixes or kind in _TOGETHER]
    terms = []
    for kind in [first, *generator.choices(others, k=count - 1)]:
        paths = _TOGETHER.get(kind, []) + (_OTHERS[kind] if mixes or count == 1 else [])
        operator = f'R{{"{generator.choice("rq")}"}}' if kind == "rewards" else "P"
        terms.append(Term(operator, generator.choice(paths), generator.random() >= (0.8 if operator == "P" else 0.4)))
    generator.shuffle(terms)
    return terms


def _corners(model: Model, terms: Sequence[str]) -> list[Sequence[Fraction]]:
    """The vertices of a frontier, or an optimum. There are none if it is empty or infinite."""
    try:
        result = solve(model, f"multi({', '.join(terms)})", engine="sparse", timeout=_SECONDS)
    except InputError:
        return []
    if result.values and math.inf not in result.values:
        return [result.values]
    return [vertex.point for vertex in result.vertices or ()]


def _point(generator: random.Random, model: Model, sure: Sequence[str], terms: Sequence[Term]) -> list[Fraction]:
    """A point of the frontier. Without one, each term in turn gets its best value, or any if that is infinite."""
    corners = _corners(model, [*sure, *(term.optimum for term in terms)])
    if corners:
        first, share = generator.randrange(len(corners)), Fraction(generator.choice([0, 0, 6, 4, 9]), 12)
        return [a + share * (b - a) for a, b in zip(corners[first], corners[first - 1], strict=True)]
    point, earlier = [], list(sure)
    for term in terms:
        best = _corners(model, [*earlier, term.optimum])
        point.append(best[0][0] if best else Fraction(generator.choice([1, 3, 1000])))
        earlier.append(term.bound(point[-1]))
    return point
