"""Random queries with step bounds, and the two arenas that can answer them."""

import math
import random
from fractions import Fraction

import pytest

import smtmdp
from smtmdp.referee.crosschecking.instances import random_model
from smtmdp.solver.search import arenas

DATED = [
    'P%s [ F<=K "t0" ]',
    'P%s [ F<=K "t1" ]',
    'P%s [ "calm" U<=K "t1" ]',
    'P%s [ G<=K !"t0" ]',
    'R{"cost"}%s [ C<=K ]',
    'R{"signed"}%s [ C<=K ]',
    'R{"signed"}%s [ I=K ]',
]
UNDATED = ['P%s [ F "t0" ]', 'P%s [ G !"t1" ]', 'P%s [ G F "calm" ]', 'R{"cost"}%s [ F "t0"|"t1" ]', "R%s [ C ]"]
SURE = ["parity", 'G !"t1"', 'F "calm"', 'F<=3 "calm"']


def solve(model, query, deadlines, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arenas, "COUNTED", 0 if deadlines else math.inf)
        return smtmdp.solve(model, query, engine="sparse", **options)


def with_rewards(generator):
    document = random_model(generator, 2) | {"version": 2}
    inner = {name: state for name, state in document["states"].items() if name.startswith("s")}
    costs = {name: {each: generator.choice([0, 1, "5/2"]) for each in own["actions"]} for name, own in inner.items()}
    signed = {name: generator.choice([-2, 0, 1, "-1/3"]) for name in document["states"]}
    return smtmdp.from_dict(document | {"rewards": {"cost": {"actions": costs}, "signed": {"states": signed}}})


def instances(seed, count):
    """Models with optima, frontiers, and thresholds on and beside the frontier."""
    generator = random.Random(seed)
    for _ in range(count):
        model, sure = with_rewards(generator), [f"A [ {generator.choice(SURE)} ]"] * (generator.random() < 0.5)
        terms = [generator.choice(DATED), *generator.sample(DATED + UNDATED, generator.choice([0, 1, 1, 1, 2]))]
        terms = [term.replace("K", str(generator.randint(1, 5))) for term in terms]
        senses = [generator.choice(["max", "min"]) for _ in terms]
        optima = [term % f"{sense}=?" for term, sense in zip(terms, senses, strict=True)]
        yield model, f"multilex({', '.join(sure + optima)})"
        try:
            frontier = solve(model, f"multi({', '.join(sure + optima)})", False)
        except smtmdp.QueryError:  # It is unbounded.
            continue
        yield model, frontier.query
        corners = [vertex.point for vertex in frontier.vertices or ()] or [frontier.values or [math.inf]]
        if math.inf in corners[0]:
            continue
        thresholds = []
        for term, sense, *ends in zip(terms, senses, *generator.choices(corners, k=2), strict=True):
            value = sum(ends) / 2 + Fraction(generator.choice([0, 0, 0, 1, -1, 10**11, -(10**11)]), 10**13)
            value = value if "signed" in term else max(value, 0) if term[0] == "R" else min(max(value, 0), 1)
            thresholds.append(term % f"{'>' if sense == 'max' else '<'}{generator.choice(['', '=', '='])}{value}")
        yield model, f"multi({', '.join(sure + thresholds)})"
        yield model, f"multi({', '.join(sure + optima[:1] + thresholds[1:])})"
