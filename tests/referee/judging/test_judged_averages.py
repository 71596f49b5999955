"""`validate` on long-run averages, and on timed legs that are too long to spell out."""

import contextlib
import random
from collections import Counter
from fractions import Fraction

import pytest
from support.oracle import random_machine

import smtmdp
from smtmdp.base.errors import LimitExceeded
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.referee.crosschecking.templates import Template
from smtmdp.referee.judging import lassos
from smtmdp.referee.judging.chains import Played
from smtmdp.referee.judging.evaluation import Term
from smtmdp.referee.judging.machine_files import read_machines

AVERAGES = 'multi(R{"r"}=? [ S ], S=? [ "a" ])'
TERMS = 'multi(A [ G F "a" ], S=? [ "a" ], P=? [ F "b" ], P=? [ G F "a" ], P=? [ F G "b" ], '
TERMS += 'R=? [ C ], R=? [ F "b" ], R=? [ S ], R=? [ C<=4 ])'
MILL = {
    "format": "smtmdp-model",
    "version": 2,
    "initial": "mill",
    "states": {
        "mill": {"actions": {"grind": {"mill": "1"}, "leave": {"road": "1"}}},
        "road": {"actions": {"walk": {"road": "1/2", "dock": "1/2"}, "ride": {"dock": "1"}}},
        "dock": {"labels": ["dock"], "actions": {"return": {"mill": "1"}}},
    },
    "rewards": {"r": {"actions": {"mill": {"grind": "3"}, "road": {"ride": "-20"}}}},
}


def mill_round(patience):
    """Grind until the patience is over, then walk to the dock, or ride if that takes as long."""

    def rule(state, memory, action, following, **more):
        return {"state": state, "memory": memory, "moves": [{"action": action, "next": following}], **more}

    rules = [
        rule("mill", 1, "grind", {}, leg=1, patience=patience, then=0),
        rule("mill", 0, "leave", {"road": 2}),
        rule("road", 2, "walk", {"dock": 0}, leg=2, patience=patience, then=0),
        rule("road", 0, "ride", {}),
        rule("dock", 0, "return", {"mill": 1}),
    ]
    return {"format": "smtmdp-strategy", "version": 3, "parts": [{"probability": "1", "initial": 1, "rules": rules}]}


def mean_of_steps(model, machine, steps):
    """By following the distribution, in floats. The early half is left out."""
    rules = {(rule["state"], rule["memory"]): rule["moves"] for rule in machine["rules"]}
    rows = {state: model.actions(state) for state in model.states}
    links = {
        node: [
            (
                float(Fraction(move["probability"]) * chance),
                (t, move["next"][t]),
                model.reward("r", node[0], move["action"]),
            )
            for move in moves
            for t, chance in rows[node[0]][move["action"]].items()
        ]
        for node, moves in rules.items()
    }
    present, earned, marked, special = {(model.initial, machine["initial"]): 1.0}, 0, 0, model.labels["a"]
    for step in range(2 * steps):
        later = Counter()
        for node, mass in present.items():
            for chance, target, reward in links[node]:
                later[target] += mass * chance
                earned += (step >= steps) * mass * chance * float(reward)
                marked += (step >= steps) * mass * chance * (node[0] in special)
        present = later
    return [earned / steps, marked / steps]


@pytest.mark.parametrize("number", range(9))
def test_an_average_is_the_mean_of_many_steps(number):
    family = ["periodic", "small", "open-targets"][number % 3]
    document, _ = Template('multi(R{"r"}max=? [ S ], Smax=? [ "a" ])').instance(2, number, family)
    model, machine = smtmdp.load(document), random_machine(document, random.Random(number))
    judged = smtmdp.validate(model, AVERAGES, machine)
    assert judged.bounds is None
    assert list(map(float, judged.probabilities)) == pytest.approx(mean_of_steps(model, machine, 360), abs=1e-4)


def test_a_short_round_has_its_exact_average():
    # It grinds twice for 6, leaves, walks 3/2 steps, rides with 1/4 for -20, and returns.
    judged = smtmdp.validate(smtmdp.load(MILL), 'multi(R=? [ S ], S=? [ "dock" ])', mill_round(2))
    assert judged.probabilities == [Fraction(4, 23), Fraction(4, 23)] and judged.bounds is None


@pytest.mark.parametrize(("bound", "valid"), [("2.999999", True), ("3.000001", False)])
def test_a_long_round_is_judged_without_counting(bound, valid):
    query = f'multi(A [ G F "dock" ], R>={bound} [ S ], P>=1 [ G F "dock" ])'
    judged = smtmdp.validate(smtmdp.load(MILL), query, mill_round(10**9))
    (lower, upper), recurs = judged.bounds
    assert (judged.valid, judged.sure, recurs) == (valid, True, (1, 1))
    assert lower < Fraction(3 * 10**9, 10**9 + 4) < upper < lower + Fraction(1, 10**7)


def test_a_long_round_that_only_counting_can_judge_is_refused():
    with pytest.raises(smtmdp.LimitExceeded), smtmdp.limits(machine=1000):
        smtmdp.validate(smtmdp.load(MILL), "multi(R>=3 [ S ])", mill_round(10**9))


def random_legs(document, generator):
    """Memory 0 is in no leg, and 1 and 2 are legs. Memory 3 plays until a counter or its own time runs out."""
    patience, rules = {leg: generator.choice([1, 2, 3, 6, 15]) for leg in (1, 2)}, []
    ending = generator.choice([{"then": 0}, {"then": 0}, {"then": 0, "until": 3}])
    for state, own in document["states"].items():
        for memory in range(4):
            action, row = generator.choice(list(own["actions"].items()))
            following = {t: generator.choice([memory] * 4 + [0, 1, 2]) for t in row}
            rule = {"state": state, "memory": memory, "moves": [{"action": action, "next": following}]}
            if memory in patience:
                rule |= {"leg": memory, "patience": patience[memory], "then": generator.choice([0, 3 - memory])}
            rules.append(rule | (ending if memory == 3 else {}))
    part = {"probability": "1", "counter": 2, "initial": generator.choice([0, 1, 3]), "rules": rules}
    return {"format": "smtmdp-strategy", "version": 3, "parts": [part]}


def compare_with_counting(number):
    """Which terms were told exactly, within bounds, or not at all."""
    generator, told = random.Random(number), Counter()
    family = generator.choice(["small", "open-targets", "end-components", "periodic"])
    document, _ = Template('multi(Pmax=? [ F "b" ], R{"r"}min=? [ F "a" ])').instance(3, number, family)
    model, strategy = smtmdp.load(document), random_legs(document, generator)
    exact, query = smtmdp.validate(model, TERMS, strategy), parse_query(TERMS, data_of(model), of_strategy=True)
    played = Played(read_machines(data_of(model), "strategy", strategy)[0])
    for objective, value in zip(query.objectives, exact.probabilities, strict=True):
        try:
            bounds = Term(played, query, objective).value(False)
        except LimitExceeded:
            told["not"] += 1
            continue
        assert not exact.bounds and bounds.lower <= value <= bounds.upper, (number, str(objective))
        told["exactly" if bounds.exact else "within bounds"] += 1
    with contextlib.suppress(LimitExceeded):
        assert lassos.violation(played, query) is None and exact.sure
        told["surely"] += 1
    return told


def test_bounds_without_counting_enclose_the_values_with_it():
    told = sum(map(compare_with_counting, range(16)), Counter())
    assert told["exactly"] > told["not"] and told["within bounds"] and told["surely"]
