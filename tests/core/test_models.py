"""The JSON format, the builders, and rounded probabilities."""

import json
import warnings
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from support.samples import GAMESHOW, content

import smtmdp


def row_model(*probabilities):
    states = {f"t{i}": {"actions": {"stay": {f"t{i}": 1}}} for i in range(len(probabilities))}
    return {
        "initial": "s",
        "states": {"s": {"actions": {"roll": dict(zip(states, probabilities, strict=True))}}, **states},
    }


def row(*probabilities, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = smtmdp.from_dict(row_model(*probabilities), **options)
    return [str(p) for p in model.actions("s")["roll"].values()], len(caught)


@pytest.mark.parametrize(
    ("written", "options", "read", "warned"),
    [
        ([0.1, "0.2", Fraction(3, 10), Decimal("0.4"), 0], {}, ["1/10", "1/5", "3/10", "2/5"], 0),
        (["0.3333333333", "0.6666666667"], {}, ["3333333333/10000000000", "6666666667/10000000000"], 0),
        (["0.08333333333"] * 12, {}, ["1/12"] * 12, 1),
        (["0.083333333"] * 12, {}, ["1/12"] * 12, 1),
        (["0.5", *["1.666666667e-1"] * 3], {}, ["1/2", "1/6", "1/6", "1/6"], 1),
        ([1 / 6] * 6, {}, ["1/6"] * 6, 1),
        ([0.9, 1 - 0.9], {}, ["9/10", "1/10"], 1),
        (["0.333"] * 3, {"decimals": "snap"}, ["1/3"] * 3, 1),
        (["0.3333333333", "0.6666666667"], {"decimals": "snap"}, ["1/3", "2/3"], 1),
        (["0.3", "0.7"], {"decimals": "snap"}, ["3/10", "7/10"], 0),
        ([1, 3], {"normalize": True}, ["1/4", "3/4"], 1),
    ],
)
def test_the_rounding_policy(written, options, read, warned):
    assert row(*written, **options) == (read, warned)


@pytest.mark.parametrize(
    ("written", "options", "total"),
    [
        (["0.33333333"] * 3, {}, "0.99999999"),
        (["0.3333333333"] * 3, {"decimals": "exact"}, "1 - 1/10000000000"),
        (["0.5", "0.4999999990"], {}, "0.999999999"),
        ([0, 0], {"normalize": True}, "0"),
    ],
)
def test_a_wrong_sum_names_the_state_the_action_the_sum_and_the_flag(written, options, total):
    with pytest.raises(
        smtmdp.InputError, match=f'state "s", action "roll": the probabilities sum to {total}.*normalize=True'
    ):
        row(*written, **options)


def test_check_says_when_it_changed_a_number(cli, write):
    path = write("m.json", {"format": "smtmdp-model", "version": 1, **row_model(*["0.3333333333"] * 3)})
    assert cli("solve", path, "multi()", "--certificate", "c.json").err.count("warning") == 1
    assert "changed numbers" in cli("check", path, "c.json").out
    assert cli("check", path, "c.json", "--decimals", "exact").status == 2


def test_json_numbers_are_read_as_written(write):
    text = GAMESHOW.read_text().replace(
        '"first": "1/2", "bike": "1/3", "both": "1/6"', '"first": 0.1, "bike": 0.9e0, "both": 0'
    )
    assert smtmdp.load(write("m.json", text)).actions("first")["red"] == {
        "first": Fraction(1, 10),
        "bike": Fraction(9, 10),
    }


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"priority": 1,', '"priority": 1, "priority": 2,', 'the key "priority" appears twice'),
        ('"priority"', '"priorty"', 'state "start": unknown key "priorty"; did you mean "priority"'),
        (
            '{"first": "1"}',
            '{"frist": "1"}',
            'action "pair1": the successor "frist" is not a state; did you mean "first"',
        ),
        ('"initial": "start"', '"initial": "begin"', 'the initial state "begin" is not a state'),
        ('"priority": 1,', "", 'state "start" has no priority'),
        ('"priority": 1,', '"priority": -1,', "whole number"),
        ('"priority": 1,', '"priority": 1.5,', "whole number"),
        ('"1/2"', '"-1/2"', 'state "first", action "red": the probability -1/2 is negative'),
        ('"1/2"', '"0,5"', "use a point"),
        ('"1/2"', "NaN", "not a number"),
        ('"1/2"', "true", "not a number"),
        ('{"first": "1"}', "{}", "no successors"),
        ('"labels": []', '"labels": "x"', "list of names"),
        ('"version": 1', '"version": 3', "newer smtmdp"),
        ('"version": 1,', '"version": 1', "line 4, column 3: not valid JSON"),
    ],
)
def test_a_fault_in_a_model_file_is_named(write, old, new, words):
    with pytest.raises(smtmdp.InputError, match=f"m.json.*{words}"):
        smtmdp.load(write("m.json", GAMESHOW.read_text().replace(old, new, 1)))


def test_all_faults_are_reported_together(write):
    with pytest.raises(smtmdp.InputError, match=r'(?s)state "first".*state "second"'):
        smtmdp.load(write("m.json", GAMESHOW.read_text().replace('"1/2"', '"1/4"')))


def test_deadlocks_get_self_loops_and_one_warning():
    with pytest.warns(smtmdp.SmtmdpWarning, match='"a" and 1 more') as caught:
        model = smtmdp.from_dict({"initial": "a", "states": {"a": {}, "b": {"actions": {}}}})
    assert len(caught) == 1 and model.actions("b") == {"#0": {"b": 1}}


def test_the_builders_agree(gameshow):
    states, graph = json.loads(GAMESHOW.read_text())["states"], nx.MultiDiGraph()
    graph.add_nodes_from(states.items())
    for name, state in states.items():
        for action, successors in state["actions"].items():
            graph.add_edges_from((name, t, {"action": action, "probability": p}) for t, p in successors.items())
    explored = smtmdp.explore(
        "start",
        lambda s: states[s]["actions"],
        labels=lambda s: states[s]["labels"],
        priority=lambda s: states[s]["priority"],
    )
    for model in (smtmdp.from_networkx(graph, "start"), explored):
        assert {s: (model.actions(s), model.priority(s)) for s in model.states} == {
            s: (gameshow.actions(s), gameshow.priority(s)) for s in states
        }
        assert model.labels == gameshow.labels
    assert content(smtmdp.from_dict(smtmdp.to_dict(gameshow))) == content(gameshow)


def test_explored_labels_may_be_truth_values():
    model = smtmdp.explore(0, lambda n: {"a": {1: 1}}, labels=lambda n: {"goal": n == 1})
    assert model.labels == {"goal": {"1"}}


def test_exploring_has_a_cap():
    with pytest.raises(smtmdp.LimitExceeded, match="max_states"):
        smtmdp.explore(0, lambda n: {"up": {n + 1: 1}}, max_states=50)
