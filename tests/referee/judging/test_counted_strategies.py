"""`validate` on rewards, LTL, and the counters and quotas of version 2."""

import json
import math
import random
from fractions import Fraction
from importlib.util import find_spec
from itertools import pairwise

import pytest
from support.mutation import damage_json
from support.oracle import Chain, TooLong, random_machine, terms
from support.samples import GAMESHOW, NAMED, QUOTA, REWARDS, ROOT, YES, needs, small_model

import smtmdp

CASES = [case for case in REWARDS if find_spec("spot") or "(G F" not in case["query"]]
COMMUTE = REWARDS[0]["model"]


def evaluating(query):
    """The same terms, with `=?` in place of every bound and optimum."""
    sure, objectives = terms(query)
    listed = [f"A [ {formula} ]" for formula in sure]
    for _, _, path in objectives:
        structure, _, formula = path.partition(" ")
        listed.append(f"R{structure}=? [ {formula} ]" if path.startswith("{") else f"P=? [ {path} ]")
    return f"multi({', '.join(listed)})"


def compact(*parts):
    return {"format": "smtmdp-strategy", "version": 2, "parts": list(parts)}


def random_part(document, generator, probability):
    """Memory 0 plays until the counter runs out, and memory 1 after that."""
    rules = []
    for state in sorted(document["states"], key=lambda state: state != document["initial"]):
        for memory in (0, 1):
            action, row = generator.choice(list(document["states"][state]["actions"].items()))
            move = {"action": action, "probability": "1", "next": dict.fromkeys(row, memory)}
            rules.append({"state": state, "memory": memory, "moves": [move], **({} if memory else {"then": 1})})
    return {"probability": probability, "counter": generator.choice([0, 1, 2, 5, 12]), "initial": 0, "rules": rules}


@pytest.mark.parametrize("batch", range(4))
def test_random_strategies_are_judged_as_by_separate_code(batch):
    generator, enclosed = random.Random(batch), 0
    for case in CASES[batch::24]:
        document, model = case["model"], smtmdp.load(case["model"])
        query = evaluating(case["query"])
        if "{" in query:
            name = next(iter(document["rewards"]))
            query = query[:-1] + f', R{{"{name}"}}=? [ I=2 ])'
        sure, objectives = terms(query)
        counted = compact(random_part(document, generator, "1/3"), random_part(document, generator, "2/3"))
        for strategy in (random_machine(document, generator), counted):
            chain, judged = Chain(document, strategy), smtmdp.validate(model, query, strategy)
            values = [chain.probability(path) for _, _, path in objectives]
            assert (judged.probabilities, judged.bounds) == (values, None), (case["name"], query)
            assert judged.sure == (all(map(chain.surely, sure)) if sure else None)
            for state, successor in pairwise(judged.lasso.stem + judged.lasso.cycle * 2 if judged.lasso else []):
                assert any(successor in row for row in model.actions(state).values())
        with smtmdp.limits(machine=generator.choice([1, 7])):
            bounds = smtmdp.validate(model, query, counted).bounds
        enclosed += bounds is not None
        assert all(lower <= value <= upper for (lower, upper), value in zip(bounds or [], values, strict=False))
    assert enclosed


@pytest.mark.parametrize("batch", range(2))
def test_the_solver_s_strategies_are_valid_in_both_versions(batch):
    judged = 0
    for case in (CASES + NAMED)[batch::20]:
        model, query = smtmdp.load(case["model"]), case["query"]
        result = smtmdp.solve(model, query, engine="sparse")
        for strategy in filter(None, result.strategies or [result.verdict and result.strategy]):
            second = strategy.to_dict(compact=True)
            found = smtmdp.validate(model, query, second)
            assert found.valid, (case["name"], query, found)
            try:
                chain = Chain(case["model"], second)
            except TooLong:
                continue
            assert found.probabilities == [chain.probability(path) for _, _, path in terms(query)[1]]
            assert smtmdp.validate(model, query, strategy) == found
            judged += 1
    assert judged > 4


def test_terms_without_max_or_min_evaluate_a_strategy_on_an_mdp(cli, write):
    files = write("m.json", COMMUTE), write("s.txt", "0=walk\n1=wait\n")
    query = 'multi(R=? [ F "work" ], R=? [ F ("train" & X "work") ], R=? [ F false ], P=? [ X X "train" ])'
    assert cli("validate", files[0], query, files[1], "--json").json["probabilities"] == ["33", "33", "inf", "1/2"]
    assert (
        cli("validate", files[0], 'R=? [ F "work" ]', files[1]).out == 'Under this strategy:\n  R [ F "work" ] = 33\n'
    )
    assert "two queries" in cli("validate", files[0], 'multi(R=? [ C ], Pmax=? [ F "work" ])', files[1]).err


def test_a_cost_is_judged_against_its_optimum(write):
    model, query = smtmdp.load(COMMUTE), 'Rmin=? [ F "work" ]'
    assert smtmdp.validate(model, query, write("s.txt", "0=bike")).faults == [
        'R [ F "work" ] is 45, but the optimum is 33'
    ]
    circling = smtmdp.validate(model, query, write("s.txt", "0=walk\n1=back"))
    assert circling.probabilities == [math.inf] and "for ever home -> station" in circling.faults[0]
    with pytest.raises(smtmdp.InputError, match='reaches state "station", but does not say'):
        smtmdp.validate(model, "R=? [ C ]", write("s.txt", "0=walk"))


def test_a_bare_a_or_e_is_about_the_strategy_s_paths(write):
    model, waiting = smtmdp.load(COMMUTE), write("s.txt", "0=walk\n1=wait")
    queries = ['A [ F "work" ]', 'E [ F "work" ]', 'A [ X !"work" ]', 'E [ X "work" ]']
    assert [smtmdp.validate(model, query, waiting).valid for query in queries] == [False, True, True, False]


@needs("spot")
def test_an_automaton_under_p_is_evaluated(write):
    text = 'HOA: v1 States: 2 Start: 0 AP: 1 "train" Acceptance: 1 Inf(0) --BODY-- '
    path = write("a.hoa", text + "State: 0 [0] 1 [!0] 0 State: 1 {0} [t] 1 --END--")
    strategy = write("s.txt", "0=0.25:walk+0.75:bike\n1=wait")
    assert smtmdp.validate(smtmdp.load(COMMUTE), f'P=? [ hoa("{path}") ]', strategy).probabilities == [Fraction(1, 4)]


def walker(size, counter):
    """A walk on a ring that slowly leaks into the goal, and gives up when the counter runs out."""
    states = {"goal": (0, ["goal"], {"stay": {"goal": 1}}), "home": (1, [], {"stay": {"home": 1}})}
    rules = [{"state": end, "memory": memory, "moves": [{"action": "stay"}]} for end in states for memory in (0, 1)]
    for i in range(size):
        row = {f"s{(i + 1) % size}": "0.6", f"s{(i - 1) % size}": "0.399", "goal": "0.001"}
        states[f"s{i}"] = (1, [], {"walk": row, "quit": {"home": 1}})
        rules.append({"state": f"s{i}", "then": 1, "moves": [{"action": "walk"}]})
        rules.append({"state": f"s{i}", "memory": 1, "moves": [{"action": "quit"}]})
    return small_model("s0", **states), compact({"counter": counter, "rules": rules})


def test_thousands_of_steps_on_thousands_of_states_are_decided_by_bounds(cli, write):
    (model, strategy), value = walker(2000, 3000), 1 - Fraction(999, 1000) ** 3000
    judged = smtmdp.validate(model, 'multi(A [ parity ], P>=0.9502 [ F "goal" ], P<0.95 [ F "goal" ])', strategy)
    (lower, upper), _ = judged.bounds
    assert lower < value < upper < lower + Fraction(1, 10**9) and judged.probabilities == [lower, upper]
    assert len(judged.faults) == 2 and "misses the bound 19/20" in judged.faults[1]
    assert (len(judged.lasso.stem), judged.lasso.cycle) == (3001, ["home"])
    run = cli("validate", write("m.json", smtmdp.to_dict(model)), 'P>=0.95 [ F "goal" ]', write("s.json", strategy))
    assert run.status == 0 and "These bounds are proved" in run.out


def test_bounds_that_do_not_decide_give_way_to_exact_values_or_to_a_refusal():
    (model, strategy), query = walker(3, 200), 'P>=1-pow(999/1000,200) [ F "goal" ]'
    with smtmdp.limits(machine=200):
        assert smtmdp.validate(model, 'P>=0.1 [ F "goal" ]', strategy).bounds
        judged = smtmdp.validate(model, query, strategy)
        assert judged.valid and judged.bounds is None
        assert not smtmdp.validate(model, query.replace(">=", ">"), strategy).valid
    with smtmdp.limits(machine=5), pytest.raises(smtmdp.LimitExceeded, match="does not tell whether"):
        smtmdp.validate(model, query, strategy)


def test_a_wide_component_is_enclosed_unless_only_its_exact_value_tells():
    model = smtmdp.load(ROOT / "benchmarks/hard/patrol-home.prism", "N=10")
    strategy = smtmdp.solve(model, 'Rmin=? [ F "A" | "crash" | x=7 ]').strategy
    (value,) = smtmdp.validate(model, 'R=? [ F "A" | "crash" | x=7 ]', strategy).probabilities
    document = strategy.to_dict()
    with smtmdp.limits(machine=1):
        ((lower, upper),) = smtmdp.validate(model, 'R=? [ F "A" | "crash" | x=7 ]', document).bounds
        judged = smtmdp.validate(model, 'Rmin=? [ F "A" | "crash" | x=7 ]', document)
    assert lower < value < upper < lower + Fraction(1, 10**20)
    assert (judged.valid, judged.probabilities, judged.bounds) == (True, [value], None)


def test_an_astronomical_counter_is_never_followed():
    model, strategy = walker(3, str(10**30))
    judged = smtmdp.validate(model, 'multi(A [ parity ], P>=1-1e-300 [ F "goal" ])', strategy)
    assert len(judged.faults) == 1 and judged.lasso.stem[:2] == ["s0", "..."] and judged.bounds[0][1] == 1


def test_quotas_are_judged_exactly_by_their_totals(gameshow):
    strategy, tiny = smtmdp.solve(gameshow, QUOTA).strategy.to_dict(compact=True), Fraction(1, 10**30)
    judged = smtmdp.validate(gameshow, QUOTA, strategy)
    assert judged.valid and judged.probabilities == [Fraction(1, 3) + tiny, 1 - tiny]
    with pytest.raises(smtmdp.InputError, match="more of a run's past"):
        smtmdp.validate(gameshow, 'P=? [ F<=3 "bike" ]', strategy)
    next(rule for rule in strategy["parts"][0]["rules"] if "quota" in rule)["quota"] = "1"
    for query in (QUOTA, "multi(A [ parity ])"):
        with pytest.raises(smtmdp.InputError, match="must be below its expected visits, 1"):
            smtmdp.validate(gameshow, query, strategy)


def test_a_damaged_compact_strategy_gets_a_verdict_or_a_clear_error(cli, write, gameshow):
    generator, statuses = random.Random(3), set()
    counted = compact(random_part(smtmdp.to_dict(gameshow), generator, "1"))
    for strategy in (counted, smtmdp.solve(gameshow, QUOTA).strategy.to_dict(compact=True)):
        for _ in range(60):
            path = write("s.json", json.dumps(damage_json(strategy, generator)))
            statuses.add(cli("validate", GAMESHOW, YES, path).status)
    assert {1, 2} <= statuses <= {0, 1, 2}
