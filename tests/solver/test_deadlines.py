"""The arena with deadlines answers as the one that counts the steps."""

import math
import random
from fractions import Fraction

import pytest
from support.samples import answer

import smtmdp
from smtmdp.referee.crosschecking.instances import random_model
from smtmdp.solver.search import arenas

KEYS = ("verdict", "values", "attained", "vertices", "facets", "boundary")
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


@pytest.mark.parametrize("seed", range(3))
def test_deadlines_agree_with_the_unrolled_arena(seed):
    dated = 0
    for model, query in instances(seed, 10):
        counted, result = solve(model, query, False), solve(model, query, True)
        assert answer(result, KEYS) == answer(counted, KEYS), query
        assert smtmdp.check(model, result.certificate).verdict == result.verdict
        dated += "deadlines" in result.certificate
        if counted.values and query.count("=?") == 1 and counted.values != [math.inf]:
            for precision in (1e-9, 1e-25):
                interval = solve(model, query, True, precision=precision)
                assert interval.lower <= counted.values[0] <= interval.upper, query
        elif counted.vertices and query.count("=?") == 2:
            facets = solve(model, query, True, precision=1e-3).facets
            for vertex in counted.vertices:
                assert all(sum(map(Fraction.__mul__, own.weights, vertex.point)) <= own.bound for own in facets), query
    assert dated > 25
