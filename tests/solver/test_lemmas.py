"""The values in all states, from one solve, against a solve from each state."""

import json
import math
import operator
import random
from fractions import Fraction

import pytest

import smtmdp
from smtmdp.solver.search import lemmas
from smtmdp.solver.sparse.everywhere import Everywhere

TERMS = [
    ("P", 'F "a"'),
    ("P", '!"b" U "a"'),
    ("P", 'G !"b"'),
    ("P", 'F<=3 "a"'),
    ("P", 'X F ("a" & F "b")'),
    ("P", 'G F "a"'),
    ("P", 'F G !"b"'),
    ("R", 'F "a"'),
    ("R", "C"),
    ("R", "C<=2"),
    ("R", "I=2"),
    ("P", 'G<=12 !"b"'),
    ("R", "C<=12"),
    ("R", "LRA"),
    ("S", '"a"'),
]
RELATIONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}


def random_document(generator, size):
    """Mostly local moves, so that there are many components, traps and ties."""

    def distribution(state):
        near = range(max(0, state - generator.choice([0, 1, 3])), min(size, state + 6))
        successors = generator.sample(near, min(len(near), generator.choice([1, 2, 2, 3])))
        weights = [generator.randint(1, 3) for _ in successors]
        return {str(t): f"{weight}/{sum(weights)}" for t, weight in zip(successors, weights, strict=True)}

    share = min(0.3, 6 / size)
    states = {
        str(state): {
            "labels": [label for label in "ab" if generator.random() < share],
            "actions": {name: distribution(state) for name in "xyz"[: generator.randint(1, 3)]},
        }
        for state in range(size)
    }
    earned = {name: generator.choice([0, 0, 1, "5/2"]) for name in list(states)[: generator.choice([size, size - 4])]}
    return {"initial": "0", "labels": ["a", "b"], "states": states, "rewards": {"r": {"states": earned}}}


def solve_and_check(model, query, **options):
    certificate = json.loads(json.dumps(smtmdp.solve(model, query, **options).certificate))
    return smtmdp.check(model, certificate, query=query)


def compare_with_each_state(seed, size, letter, path):
    generator = random.Random(f"{seed} {path}")
    document, extreme = random_document(generator, size), generator.choice(["min", "max"])
    model, term = smtmdp.from_dict(document), f"{letter}{extreme}=? [ {path} ]"
    values = solve_and_check(model, f"filter(printall, {term})").states
    for state in generator.sample(model.states, min(size, 3)):
        assert smtmdp.solve(smtmdp.load(document, initial=state), term, engine="sparse").values == [values[state]]

    for state, ends in solve_and_check(model, f"filter(printall, {term})", precision=1e-6).states.items():
        assert ends == math.inf == values[state] or ends[0] <= values[state] <= ends[1]
    for threshold in {0, 1, generator.choice([value for value in values.values() if value < math.inf] or [0])}:
        relation = generator.choice(list(RELATIONS))
        holds = solve_and_check(model, f"filter(printall, {letter}{extreme}{relation}{threshold} [ {path} ])").states
        assert holds == {state: RELATIONS[relation](value, threshold) for state, value in values.items()}


@pytest.mark.parametrize(("letter", "path"), TERMS)
def test_all_states_have_the_values_that_a_solve_from_each_gives(letter, path):
    for seed, size in enumerate([3, 9, 110]):
        compare_with_each_state(seed, size, letter, path)


@pytest.mark.parametrize("path", ['G !"b"', '!"b" U "a"', 'G F "a"', 'X X "a"'])
def test_paths_from_all_states_are_those_from_each(path):
    for seed, quantifier in enumerate("AEAE"):
        document = random_document(random.Random(seed), 6)
        found = solve_and_check(smtmdp.from_dict(document), f"filter(printall, {quantifier} [ {path} ])").states
        each = {
            state: smtmdp.solve(smtmdp.load(document, initial=state), f"{quantifier} [ {path} ]") for state in found
        }
        assert found == {state: result.verdict for state, result in each.items()}


def test_a_bound_is_decided_where_floats_cannot_see_the_difference():
    """From state i of the ladder, the top is reached with probability 1000^(i-200)."""
    states = {str(i): {"actions": {"up": {str(i + 1): "1/1000", "down": "999/1000"}}} for i in range(200)}
    states |= {name: {"labels": [f"at {name}"], "actions": {"stay": {name: 1}}} for name in ("200", "down")}
    model = smtmdp.from_dict({"initial": "0", "states": states})
    for bound, count in [(">0", 201), (">=1e-30", 11), (">1e-30", 10), ("<1", 201), (">=1e-599", 200)]:
        assert solve_and_check(model, f'filter(count, P{bound} [ F "at 200" ])').values == [Fraction(count)]


@pytest.mark.parametrize(("extreme", "relation"), [("min", ">="), ("min", "<"), ("max", ">="), ("max", "<")])
def test_values_next_to_a_bound_need_no_exact_solution(extreme, relation, monkeypatch):
    """A walk with a drift falls off its far end with a tiny probability. A toll before it loses 1/10 more."""
    size = 300
    states = {str(i): {"actions": {"go": {str(i - 1): "3/4", str(i + 1): "1/4"}}} for i in range(1, size)}
    states |= {"0": {"labels": ["a"], "actions": {"stay": {"0": 1}}}, str(size): {"actions": {"stay": {str(size): 1}}}}
    states["toll"] = {"labels": ["b"], "actions": {"pay": {"1": "9/10", str(size): "1/10"}}}
    monkeypatch.setattr(lemmas, "_CHEAP", 100)
    monkeypatch.delattr(Everywhere, "exactly")
    model = smtmdp.from_dict({"initial": "toll", "states": states})
    holds = solve_and_check(model, f'filter(forall, P{extreme}{relation}0.9 [ F "a" ], "b")').verdict
    assert holds == relation.startswith("<")
