"""Seeded random instances that mix rewards and recurrent terms with the others.

Models have cycles that earn and cycles that are free, and targets that can be missed, so values are often infinite.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from smtmdp.api.solving import solve
from smtmdp.core.model.builders import from_dict
from smtmdp.formats.terms import Term
from smtmdp.referee.crosschecking.instances import random_instance, random_model
from smtmdp.referee.crosschecking.thresholds import corners_of, frontier_point

_TOGETHER = {  # the paths that every peer is asked about beside others
    "reach": ['F "t0"', 'F "t1"', 'F "t0"', 'G !"t1"', '"calm" U "t0"', 'F<=2 "t1"', 'F "b"'],
    "rewards": ['F "end"', 'F "end"', 'F "end"', 'F "t0"', 'F "calm"', "C", "C", "C", "C<=1", "C<=3"],
    "averages": ["S", "S", "S", '"b"', '"calm"'],
}
_OTHERS = {
    "reach": ['X "calm"', 'F ("b" & F "t0")', '"calm" W "b"', 'F[1,2] "b"', 'G ("b" => X "calm")'],
    "rewards": ["I=0", "I=2", 'F ("b" & F "end")', 'X X "calm"'],
    "recurrent": ['G F "b"', 'G F "b"', 'F G "b"', 'G F "t0"', 'F G "calm"', 'G F !"calm"', 'F G !"end"', "parity"],
    "ltl": ['(G F "b") & (F G !"t0")', '(G F "b") => (G F "calm")', 'G ("b" => F "t1")', '(G F "b") & (G F !"b")'],
    "averages": ["LRA", '!"b" & !"end"', "C<=2"],
}
_SURE = ["parity"] * 5 + ['F "end"', 'F "end"', 'G F "calm"', 'F G "calm"', 'G F "b"', 'G !"t1"']


@dataclass(frozen=True)
class Mixture:
    """The queries in `multi` with a term of one `kind` among those of all `kinds`, on small models.

    Each has `A` terms if `sure`, and `=?` terms if `optima`. Unless it `mixes`, it keeps to what every peer takes.
    """

    kind: str
    kinds: tuple[str, ...]
    sure: bool
    optima: bool
    mixes: bool
    cards: int  # its share of a campaign's deck

    def __str__(self) -> str:
        return (
            f"multi with {self.kind} terms, {'optima' if self.optima else 'bounds'} and {'' if self.sure else 'no '}A"
        )

    def instance(self, seed: int, number: int) -> tuple[dict[str, Any], str]:
        """A model and a query, which depend on the arguments alone."""
        if self.kind == "reach":
            return random_instance(seed, number, self.sure, self.optima)
        return _instance(random.Random(f"{seed}/{number}/mixed"), self)


def _instance(generator: random.Random, form: Mixture) -> tuple[dict[str, Any], str]:
    document = _model(generator, form)
    model, terms = from_dict(document), _terms(generator, form.kind, form.kinds, form.mixes)
    sure = []
    if form.sure:
        sure = [f"A [ {generator.choice(_SURE)} ]" for _ in range(generator.choice([1] * 7 + [2]))]
    if sure and generator.random() < 0.9 and not solve(model, f"multi({', '.join(sure)})", engine="sparse"):
        sure = ["A [ parity ]"]  # A sure objective that cannot be met tests little.
    point = frontier_point(generator, model, sure if generator.random() < 0.5 else [], terms)
    strictness, texts = generator.choice([0, 0, 0, 0.5, 1]), []
    for term, value in zip(terms, point, strict=True):
        ease = Fraction(generator.choice([0] * 8 + [10**8, 1, -1]), 10**9)
        texts.append(term.bound(value + ease if term.cost else value - ease, generator.random() < strictness))
    if not form.mixes and len(terms) == 1:
        return document, terms[0].optimum
    head = "multi"
    if form.optima:
        asked = generator.randint(1, len(terms))
        texts[:asked] = [term.optimum for term in terms[:asked]]
        if generator.random() < 0.4 or not corners_of(model, [*sure, *texts]):
            head = "multilex"  # An unbounded frontier would be refused.
    return document, f"{head}({', '.join([*sure, *texts])})"


def _model(generator: random.Random, form: Mixture) -> dict[str, Any]:
    """Its rewards are "r", the rarer "q", and for averages "w", which may be negative."""
    document = random_model(generator, 2, most_states=4, lingers=form.kind == "averages" and generator.random() < 0.7)
    states = document["states"]
    for name, own in states.items():
        if "stay" in own["actions"]:
            own["labels"].append("end")
        if name == "all" or generator.random() < 0.4:
            own["labels"].append("b")
    if not {"rewards", "averages"} & set(form.kinds):
        return document

    def earned(name: str, chance: float) -> str:
        rare = 0.2 if "stay" in states[name]["actions"] else 1
        return generator.choice(["1", "1", "2", "5", "1/2"]) if generator.random() < chance * rare else "0"

    def structure(chance: float) -> dict[str, Any]:
        actions = {name: {action: earned(name, chance) for action in own["actions"]} for name, own in states.items()}
        return {"states": {name: earned(name, chance / 2) for name in states}, "actions": actions}

    rewards = {"r": structure(0.6), "q": structure(0.25)}
    if "averages" in form.kinds:
        signed = {name: {a: str(generator.randint(-3, 4)) for a in own["actions"]} for name, own in states.items()}
        rewards["w"] = {"actions": signed}
    return {**document, "version": 2, "rewards": rewards}


def _terms(generator: random.Random, first: str, kinds: Sequence[str], mixes: bool) -> list[Term]:
    count = generator.choice([1, 2, 2, 2, 3]) if mixes or first in _TOGETHER else 1
    others = [kind for kind in dict.fromkeys(("reach", *kinds)) if mixes or kind in _TOGETHER]
    terms = []
    for kind in [first, *generator.choices(others, k=count - 1)]:
        paths = _TOGETHER.get(kind, []) + (_OTHERS[kind] if mixes or count == 1 else [])
        operator = f'R{{"{generator.choice("rq")}"}}' if kind == "rewards" else "P"
        path = generator.choice(paths)
        if kind == "averages":
            operator = generator.choice(["S", "LRA"] if '"' in path else ['R{"w"}', 'R{"w"}', 'R{"r"}'])
        terms.append(Term(operator, path, generator.random() >= (0.8 if operator == "P" else 0.4)))
    generator.shuffle(terms)
    return terms
