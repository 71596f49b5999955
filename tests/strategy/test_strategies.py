import random
from collections import Counter

import pytest
from support.samples import GAMESHOW, NO, PARETO, QUOTA, SUPREMUM, YES, named_model

import smtmdp

SLOW = 'multi(A [ parity ], P>999999/1000000 [ F "goal" ])'
SAFETY = 'multi(A [ parity ], P>=2/5 [ F "goal" ], P<=1/10 [ F "crash" ])'


def test_the_game_show_takes_the_second_pair_rolls_red_once_and_then_green(gameshow):
    for engine in ("smt", "sparse"):
        controller = smtmdp.solve(gameshow, YES, engine=engine).strategy.controller()
        for _ in range(2):
            steps = [controller.step(state) for state in ("start", "second", "second", "both")]
            assert steps == [{"pair2": 1}, {"red": 1}, {"green": 1}, {"stay": 1}]
            controller.reset()
    with pytest.raises(smtmdp.InputError, match='"first" cannot come next'):
        controller.step("first")


@pytest.mark.parametrize(
    ("name", "query", "rule"),
    [
        ("gameshow", 'multi(A [ parity ], P>=2/3 [ F "bike" ], P>=2/3 [ F "board" ])', "never"),
        ("gameshow", 'multi(P>=5/6 [ F "bike" ], P>=1/2 [ F "board" ])', "never"),
        ("gameshow", 'multi(A [ parity ], P>=0.4 [ F "bike" ], P>=14/15 [ F "board" ])', "counter"),
        ("gameshow", 'multi(A [ parity ], P>=1-1e-20 [ F "bike" ])', "counter"),
        ("gameshow", QUOTA, "quota"),
        ("tail-needs-memory", 'multi(A [ parity ], P>=1 [ F "goal" ])', "never"),
        ("safety", SAFETY, "counter"),
    ],
)
def test_a_controller_and_a_simulation_show_the_proved_frequencies(name, query, rule):
    model, generator, ends = named_model(name), random.Random(0), Counter()
    strategy = smtmdp.solve(model, query).strategy
    controller, labels = strategy.controller(seed=1), query.split('"')[1::2]
    for _ in range(600):
        controller.reset()
        state = model.initial
        for _ in range(25):
            row = model.actions(state)[controller.act(state)]
            (state,) = generator.choices(list(row), list(row.values()))
        ends.update(label for label in labels if state in model.labels[label])
    simulation = strategy.simulate(runs=4000, seed=2)
    assert strategy.rule == rule and simulation == strategy.simulate(runs=4000, seed=2) and not simulation.unfinished
    assert [ends[label] / 600 for label in labels] == pytest.approx(strategy.probabilities, abs=0.06)
    assert simulation.observed == pytest.approx(strategy.probabilities, abs=0.03)


def test_freezing_and_monitors_show_only_as_memory():
    model = named_model("safety")
    strategy = smtmdp.solve(model, SAFETY).strategy
    for rule in strategy.to_dict()["rules"]:
        assert {move["action"] for move in rule["moves"]} <= set(model.actions(rule["state"]))
    assert "freez" not in str(strategy) + strategy.to_dot()


def test_a_long_counter_has_a_table_a_controller_and_a_file_but_no_chain(tmp_path):
    strategy = smtmdp.solve(named_model("slow-leak"), SLOW).strategy
    assert "steps at the latest" in str(strategy) and strategy.controller(0).act("run") == "leak"
    assert strategy.simulate(runs=3, max_steps=10).unfinished == 3
    assert strategy.to_dict()["version"] == 2 and smtmdp.validate(named_model("slow-leak"), SLOW, strategy).valid
    with pytest.raises(smtmdp.LimitExceeded, match=r"table or its controller.*smtmdp.limits\(machine=N\)"):
        strategy.save(tmp_path / "chain.drn")


def test_the_commands_show_export_and_simulate(cli):
    cli("solve", GAMESHOW, YES, "--certificate", "c.json")
    assert [line.split()[:3] for line in cli("strategy", GAMESHOW, "c.json").out.split("\n")[1:4]] == [
        ["start", "0", "pair2"],
        ["second", "0", "red"],
        ["second", "1", "green"],
    ]
    assert cli("strategy", GAMESHOW, "c.json", "--json").json["proved"] == ["1/2", "5/6"]
    assert cli("strategy", GAMESHOW, "c.json", "--dot").out.startswith("digraph")
    report = cli("simulate", GAMESHOW, "c.json", "--runs", 2000, "--seed", 3, "--json").json
    assert report["proved"] == ["1/2", "5/6"] and report["observed"] == pytest.approx([1 / 2, 5 / 6], abs=0.04)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (NO, "refutation"),
        (SUPREMUM, "--epsilon"),
        (PARETO, "no vertex is attained"),
        (PARETO.replace("A [ parity ], ", ""), "--vertex: 1, 2"),
    ],
)
def test_a_certificate_without_one_strategy_says_what_to_do(cli, query, words):
    cli("solve", GAMESHOW, query, "--certificate", "c.json")
    refused = cli("strategy", GAMESHOW, "c.json")
    assert refused.status == 2 and words in refused.err
