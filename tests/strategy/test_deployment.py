"""Strategies that arrive, and that can be taken elsewhere."""

import csv
import json
import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from support.samples import GAMESHOW, QUOTA, REWARDS, ROOT, YES, needs, small_model

import smtmdp
from smtmdp.strategy.durations import Transient

COMMUTE = REWARDS[0]["model"]
HOME = 'multi(A [ G !"crash" ], A [ G F "dock" ], %s [ F "A" ])'


@cache
def patrol(size, term):
    model = smtmdp.load(ROOT / "benchmarks/hard/patrol-home.prism", f"N={size}")
    return model, smtmdp.solve(model, HOME % term).strategy


@pytest.mark.parametrize("term", ["Pmax=?", "P>=0.9"])
@pytest.mark.parametrize("size", [20, 36])
def test_a_patrolling_robot_arrives_and_its_strategy_is_a_small_file(size, term, tmp_path):
    model, found = patrol(size, term)
    runs = found.simulate(runs=300, max_steps=40 * size)
    assert runs.observed[0] >= found.probabilities[0] - 0.03
    assert found.expected_steps == pytest.approx(runs.mean_steps, rel=0.1) and found.expected_steps < 10 * size
    found.save(tmp_path / "s.json")
    assert (tmp_path / "s.json").stat().st_size < 5_000_000
    assert smtmdp.validate(model, HOME % term, tmp_path / "s.json").valid


@pytest.mark.parametrize(
    ("query", "steps", "observed"),
    [
        ('Rmin=? [ F "work" ]', 4, [33]),
        ("Rmax=? [ C<=1 ]", 1, [45]),
        ('multi(R>=1000 [ F "train" ], P>=1 [ X "work" ])', 1, [math.inf, 1]),
        ('multi(Rmin=? [ C ], P>=1 [ F G "work" ])', 4, [33, 1]),
        ('multi(P>=1 [ F "train" ], P<=0 [ G F "train" ])', None, [1, 0]),
        ('multi(A [ X "work" ])', 1, []),
    ],
)
def test_steps_and_simulations_cover_every_kind_of_term(query, steps, observed):
    found = smtmdp.solve(smtmdp.load(COMMUTE), query).strategy
    runs = found.simulate(runs=2000)
    assert runs.observed == pytest.approx(observed, rel=0.02) and not runs.unfinished
    assert found.expected_steps == pytest.approx(runs.mean_steps, rel=0.05)
    assert steps is None or found.expected_steps == pytest.approx(steps)


def test_a_simulation_shows_an_endless_total_as_infinite(cli, write):
    document = {**COMMUTE, "rewards": {"pay": {"states": {"work": "1"}}}}
    cli("solve", write("m.json", document), 'multi(R>=5 [ C ], P>=1 [ G F "work" ])', "--certificate", "c.json")
    assert cli("simulate", "m.json", "c.json", "--runs", 9, "--json").json["observed"] == ["inf", 1]


def test_the_steps_of_a_counter_and_of_a_quota_are_those_of_the_chain(gameshow):
    for query in (YES, QUOTA, 'multi(A [ parity ], P>=0.99 [ F "bike" ])'):
        found = smtmdp.solve(gameshow, query).strategy
        assert found.expected_steps == pytest.approx(found.simulate(runs=8000).mean_steps, rel=0.04)


@pytest.mark.parametrize("length", [5, 60, 200, 400])
def test_a_chain_too_slow_for_a_linear_solver_still_gets_its_steps(length):
    """Each step goes on with probability 1/10, or else back to the start."""
    nodes = np.arange(length)
    edges = np.tile(nodes, 2), np.append(nodes + 1, 0 * nodes), np.repeat([0.1, 0.9], length)
    steps = Transient.within(np.arange(length + 1) < length, *edges).total(np.ones(length))[0]
    assert steps == (pytest.approx((10**length - 1) * 10 / 9) if length < 300 else math.inf)


def test_a_controller_takes_variables_and_restarts():
    model, found = patrol(20, "P>=0.9")
    by_name, by_values = found.controller(0), found.controller(0)
    assert by_values.step({"y": 0, "x": np.int64(0)}) == by_name.step("x=0,y=0")
    with pytest.raises(smtmdp.InputError, match="cannot come next"):
        by_values.step({"x": 12, "y": 12})
    by_values.reset({"x": 12, "y": 12})
    state = "x=12,y=12"
    for _ in range(14):
        row = model.actions(state)[by_values.act(state)]
        state = max(row, key=row.get)
    assert state in model.labels["A"]
    for state, words in [
        ({"x": 5, "y": 5}, "not defined in the state"),
        ({"x": 5}, "no value for y"),
        ({"x": 5, "y": 5, "z": 0}, 'no variable "z"'),
        ({"x": 50, "y": 5}, "no state has the values"),
    ]:
        with pytest.raises(smtmdp.InputError, match=words):
            by_values.reset(state)


def test_the_csv_has_a_column_per_variable(tmp_path):
    model, found = patrol(20, "P>=0.9")
    found.save(tmp_path / "s.csv", compact=True)
    with open(tmp_path / "s.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:2] == ["x", "y"] and len(rows) < 10 * len(model)
    assert all(row["action"] in model.actions(f"x={row['x']},y={row['y']}") for row in rows)


def test_names_in_a_csv_stay_text(tmp_path):
    states = {"=1+1": (0, [], {"@go": {'a,"b"': 1}, "no": {"=1+1": 1}}), 'a,"b"': (0, ["goal"], {"-": {'a,"b"': 1}})}
    smtmdp.solve(small_model("=1+1", **states), 'Pmax=? [ F "goal" ]').strategy.save(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", newline="") as file:
        assert list(csv.reader(file)) == [
            ["state", "memory", "action", "probability", "next"],
            ["'=1+1", "0", "'@go", "1", ""],
            ['a,"b"', "0", "'-", "1", ""],
        ]


@pytest.fixture
def chain(tmp_path):
    query = 'multi(A [ F "work" ], R{"time"}<=34 [ F "work" ])'
    model = smtmdp.load({**COMMUTE, "rewards": {"time": COMMUTE["rewards"]["time"]}})
    found = smtmdp.solve(model, query).strategy
    found.save(tmp_path / "chain.drn")
    return tmp_path / "chain.drn", smtmdp.validate(model, query, found).probabilities[0]


def test_the_induced_chain_has_the_strategy_s_values(chain):
    assert smtmdp.solve(smtmdp.load(chain[0]), 'R=? [ F "work" ]').values == [chain[1]]


@needs("stormpy")
def test_storm_reads_the_induced_chain(chain):
    import stormpy

    built = stormpy.build_model_from_drn(str(chain[0]))
    value = stormpy.model_checking(built, stormpy.parse_property('R=? [ F "work" ]')).get_value(0)
    assert float(Fraction(str(value))) == pytest.approx(float(chain[1]))


def test_the_commands_write_each_format_and_print_a_run(cli, tmp_path):
    cli("solve", GAMESHOW, YES, "--certificate", "c.json")
    for name in ("s.csv", "s.drn", "s.json"):
        assert cli("strategy", GAMESHOW, "c.json", "-o", name).status == 0
    assert json.loads((tmp_path / "s.json").read_text()) == cli("strategy", GAMESHOW, "c.json", "--json").json
    assert cli("strategy", GAMESHOW, "c.json", "--json", "--compact").json["version"] == 2
    assert cli("strategy", GAMESHOW, "c.json", "-o", "s.drn", "--compact").status == 2
    report = cli("simulate", GAMESHOW, "c.json", "--show-run", "--json").json
    assert report["mean_steps"] == pytest.approx(2.5, abs=0.05)
    assert report["run"][:2] == [{"state": "start", "action": "pair2"}, {"state": "second", "action": "red"}]
    assert "1     second  red" in cli("simulate", GAMESHOW, "c.json", "--show-run").out
