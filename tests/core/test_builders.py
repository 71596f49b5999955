"""Variables, rewards and floats in the Python builders, and functions that return the wrong thing."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support.samples import rewards_of

import smtmdp


def walk(n):
    return {"step": {min(n + 1, 2): 0.5, 0: 0.5}, "stay": {n: 1}}


def test_explore_takes_variables_and_rewards():
    model = smtmdp.explore(
        0,
        walk,
        labels=lambda n: {"never": n > 2},
        variables=lambda n: {"x": np.int64(n), "odd": np.bool_(n % 2)},
        rewards=lambda n, action: {"time": 0.1} if action == "step" else {},
        state_rewards=lambda n: {"time": n},
    )
    assert rewards_of(model) == {"time": [(n, [Fraction(1, 10), 0]) for n in range(3)]}
    assert smtmdp.solve(model, 'Pmax=? [ F<=2 x=2 & !odd & !"never" ]').values == [Fraction(1, 4)]


@pytest.mark.parametrize(
    ("functions", "words"),
    [
        ({"actions": lambda n: None}, r"actions\(0\) returned None, .*is a `return` missing"),
        ({"actions": lambda n: [("go", {0: 1})]}, r"must return \{action: \{successor: probability\}\}"),
        ({"actions": lambda n: {1: 0.5, 0: 0.5}}, 'the action "1" has no such dict'),
        ({"actions": lambda n: {"go": {1.0: (0, 1)}}}, r'in the action "go", \(0, 1\) is not a number'),
        ({"actions": lambda n: {"go": {0: math.nan}}}, "'nan' is not a number"),
        ({"actions": {0: {}}}, r"actions must be a function of \(state\)"),
        ({"labels": lambda n: n == 2}, r"labels\(0\) returned False, but labels must return a list of names"),
        ({"labels": lambda n: [n]}, "a name is a string"),
        ({"priority": lambda n: 0.5}, r"priority\(0\) returned 0.5"),
        ({"variables": lambda n: (n, n)}, r"variables\(0\) returned \(0, 0\)"),
        ({"variables": lambda n: {"mode": "idle"}}, "mode is neither"),
        ({"variables": lambda n: {f"x{n}": 1}}, 'state "1": its variables differ'),
        ({"rewards": lambda n: 1}, r"rewards must be a function of \(state, action\)"),
        ({"rewards": lambda n, a: [1]}, r"rewards\(0, 'step'\) must give \{name: number\}, but \[1\] is not"),
        ({"initial": [0, 0]}, "hashable, like a tuple"),
    ],
)
def test_a_wrong_function_is_named(functions, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.explore(**{"initial": 0, "actions": walk, **functions})


def test_an_error_in_a_function_says_where_it_happened():
    with pytest.raises(ZeroDivisionError, match=r"in priority\(2\)"):
        smtmdp.explore(0, walk, priority=lambda n: 2 // (2 - n))


@pytest.mark.parametrize("kind", [float, np.float32])
def test_floats_that_miss_1_by_rounding_are_scaled(kind):
    weights = [kind(math.exp(i) / sum(map(math.exp, range(7)))) for i in range(7)]

    def build(row, **options):
        return smtmdp.explore(0, lambda _: {"a": dict(enumerate(row))}, **options)

    with pytest.warns(smtmdp.SmtmdpWarning, match="these floats miss by rounding, here and in 6 more rows"):
        row = build(weights).actions("0")["a"]
    assert sum(row.values()) == 1 and list(row.values()) == pytest.approx(weights)
    for wrong, options in [(weights, {"decimals": "exact"}), (list(map(str, weights)), {}), ([0.5, kind(0.4999)], {})]:
        with pytest.raises(smtmdp.InputError, match="not 1"):
            build(wrong, **options)


def test_the_rewards_of_a_graphs_edges_count_in_expectation():
    graph = nx.MultiDiGraph()
    graph.add_node("t", rewards={"time": 3}, variables={"x": 1})
    graph.add_node("s", variables={"x": 0})
    for target, probability, time in [("t", 0.25, 4), ("s", 0.5, 0), ("t", 0.25, 8)]:
        graph.add_edge("s", target, action="go", probability=probability, rewards={"time": time})
    graph.add_edge("t", "t", rewards=2)
    assert rewards_of(smtmdp.from_networkx(graph, "s")) == {"time": [(3, [0]), (0, [3])], "": [(0, [2]), (0, [0])]}


def test_operations_keep_the_rewards_of_what_stays():
    states = {
        "lost": {"priority": 1, "actions": {"stay": {"lost": 1}}},
        "s": {"priority": 1, "actions": {"fall": {"lost": 1}, "go": {"t": 1}}},
        "t": {"priority": 0, "labels": ["t"], "actions": {"a": {"t": 1}, "b": {"t": 1}}},
    }
    time = {"states": {"lost": 1, "s": 2, "t": 3}, "actions": {"s": {"fall": 4, "go": 5}, "t": {"a": 6, "b": 7}}}
    model = smtmdp.from_dict({"initial": "s", "states": states, "rewards": {"time": time}})
    assert rewards_of(smtmdp.prune(model, ["t"])) == {"time": [(2, [5]), (3, [6, 7])]}
    assert rewards_of(smtmdp.clean(model, ["t"]).model) == {"time": [(2, [5]), (0, [0])]}
