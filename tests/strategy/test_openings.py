"""A strategy with deadlines runs, simulates, exports and validates like any other."""

import json
import math
import re
from fractions import Fraction

import pytest
from support.dated import instances, solve
from support.samples import small_model

import smtmdp

# Walking takes three steps. Jumping takes one, and fails half of the time for good.
HURRY = small_model(
    s=(0, [], {"wait": {"s": "1/2", "a": "1/2"}}),
    a=(0, [], {"walk": {"b": 1}, "jump": {"t": "1/2", "u": "1/2"}}),
    b=(0, [], {"walk": {"c": 1}}),
    c=(0, [], {"walk": {"t": 1}}),
    t=(0, ["goal"], {"stay": {"t": 1}}),
    u=(0, [], {"stay": {"u": 1}}),
)
QUERY = 'Pmax=? [ F<=300 "goal" ]'
BEST = 1 - Fraction(1, 2**297) + Fraction(1, 2**299) + Fraction(1, 2**300)


@pytest.fixture(scope="module")
def hurrying():
    return smtmdp.solve(HURRY, QUERY).strategy


@pytest.mark.parametrize(("waiting", "action"), [(1, "walk"), (297, "walk"), (298, "jump"), (299, "jump")])
def test_a_controller_takes_the_risk_only_when_time_is_short(hurrying, waiting, action):
    controller = hurrying.controller()
    assert {controller.act("s") for _ in range(waiting)} == {"wait"}
    assert controller.act("a") == action
    controller.reset("a")
    assert controller.act("a") == "walk"


def test_the_table_and_the_compact_file_have_a_row_per_change(hurrying):
    assert hurrying.probabilities == [BEST]
    assert re.search(r"a +0 to 297 +walk\n +a +298 to 299 +jump", str(hurrying))
    document = hurrying.to_dict(compact=True)
    assert document["version"] == 3
    assert [rule["until"] for rule in document["parts"][0]["rules"] if rule["state"] == "a" and "until" in rule] == [
        "298",
        "300",
    ]


@pytest.mark.parametrize("name", ["s.json", "s.csv"])
def test_each_file_is_optimal(hurrying, name, tmp_path):
    hurrying.save(tmp_path / name, compact=True)
    judged = smtmdp.validate(HURRY, QUERY, tmp_path / name)
    assert judged.valid and judged.probabilities == [BEST]


def test_a_long_opening_is_followed_in_floats(hurrying):
    with smtmdp.limits(machine=20):
        judged = smtmdp.validate(HURRY, 'P=? [ F<=5 "goal" ]', hurrying.to_dict())
        lower, upper = smtmdp.validate(HURRY, 'P=? [ F "goal" ]', hurrying.to_dict()).bounds[0]
    assert judged.probabilities == [Fraction(3, 4)]
    assert lower <= BEST <= upper < lower + 1e-11


def test_a_file_whose_time_runs_backwards_is_refused(hurrying):
    text = json.dumps(hurrying.to_dict(compact=True))
    with pytest.raises(smtmdp.InputError, match='a later "until"'):
        smtmdp.validate(HURRY, QUERY, json.loads(text.replace('"298"', '"300"')))
    with pytest.raises(smtmdp.InputError, match="positive whole number"):
        smtmdp.validate(HURRY, QUERY, json.loads(text.replace('"298"', '"1/2"')))


def test_the_sure_objective_is_judged_where_the_opening_ends(hurrying):
    judged = smtmdp.validate(HURRY, 'multi(A [ F "goal" ])', hurrying.to_dict(compact=True))
    assert judged.sure is False and judged.lasso.cycle in (["s"], ["u"])


def test_a_run_that_is_cut_off_in_the_opening_says_so(hurrying):
    assert hurrying.expected_steps == pytest.approx(5)
    assert hurrying.simulate(runs=50, max_steps=3).unfinished == 50


@pytest.mark.parametrize("seed", range(2))
def test_strategies_do_what_is_proved(seed):
    played = 0
    for model, query in instances(f"strategies {seed}", 6):
        result = solve(model, query, True)
        strategy = result.strategy or next(filter(None, result.strategies or ()), None)
        if strategy is None or "deadlines" not in result.certificate:
            continue
        judged = smtmdp.validate(model, query, strategy.to_dict(compact=True))
        assert judged.valid, query
        with smtmdp.limits(machine=2000):
            unrolled = smtmdp.validate(model, query, strategy.to_dict())
        assert unrolled.probabilities == pytest.approx(judged.probabilities), query
        simulation = strategy.simulate(runs=1000)
        for observed, value in zip(simulation.observed, judged.probabilities, strict=True):
            assert value == math.inf or observed == pytest.approx(value, rel=0.25, abs=0.4), query
        assert simulation.mean_steps == pytest.approx(strategy.expected_steps, rel=0.25, abs=0.2), query
        assert str(strategy) and result.explain(verbose=True)
        played += 1
    assert played > 6
