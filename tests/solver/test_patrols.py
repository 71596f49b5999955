"""Strategies for recurrent terms come round about as often as the model allows."""

import itertools
import random

import numpy as np
import pytest
from support.oracle import Chain
from support.twins import second

import smtmdp
from smtmdp.solver.analysis.plan import Plan


def corridor(length, sure_way_back=True):
    """A quick step slips with probability 1/5, and a slow one back never does."""
    states = {}
    for cell in range(length + 1):
        actions = {"wait": {f"c{cell}": 1}}
        if cell < length:
            actions["on"] = {f"c{cell + 1}": "4/5", f"c{cell}": "1/5"}
        if cell:
            actions["back"] = {f"c{cell - 1}": "4/5", f"c{cell}": "1/5"}
        if cell and sure_way_back:
            actions["crawl"] = {f"slow{cell}": 1}
            states[f"slow{cell}"] = {"actions": {"crawl": {f"c{cell - 1}": 1}}}
        labels = {0: ["dock"], length // 2: ["middle"], length: ["far"]}.get(cell, [])
        states[f"c{cell}"] = {"labels": labels, "actions": actions}
    return {"initial": "c0", "states": states}


def rounds_in(steps, document, strategy):
    """How often a run gets to the far end and back to the dock."""
    controller, generator, state, goal, rounds = strategy.controller(seed=0), random.Random(0), "c0", "far", 0
    for _ in range(steps):
        successors = document["states"][state]["actions"][controller.act(state)]
        state = generator.choices(list(successors), [4, 1][: len(successors)])[0]
        if goal in document["states"][state].get("labels", []):
            goal, rounds = ("dock", rounds) if goal == "far" else ("far", rounds + 1)
    return rounds


@pytest.mark.parametrize(
    "duties",
    [
        'A [ G F "dock" ], P>=1 [ G F "far" ]',
        'P>=1 [ G F "dock" ], P>=1 [ G F "far" ]',
        'A [ G F "dock" ], P>=1 [ G F "middle" ], Pmax=? [ G F "far" ]',
    ],
)
def test_a_round_takes_about_the_fewest_steps(duties):
    document = corridor(40)
    strategy = smtmdp.solve(smtmdp.from_dict(document), f"multi({duties})").strategy
    assert rounds_in(5000, document, strategy) >= 0.9 * 5000 / (2 * 40 * 5 / 4)


def test_a_leg_is_timed_only_where_slipping_for_ever_would_break_the_sure_objective():
    model = smtmdp.from_dict(corridor(3))
    sure = smtmdp.solve(model, 'multi(A [ G F "dock" ], P>=1 [ G F "far" ])').strategy
    likely = smtmdp.solve(model, 'multi(P>=1 [ G F "dock" ], P>=1 [ G F "far" ])').strategy
    assert [own.to_dict(compact=True)["version"] for own in (sure, likely)] == [3, 2]


@pytest.mark.parametrize("engine", ["smt", "sparse"])
@pytest.mark.parametrize("compact", [False, True])
def test_a_patrol_that_keeps_slipping_goes_home(engine, compact):
    document = corridor(2)
    result = smtmdp.solve(smtmdp.from_dict(document), 'multi(A [ G F "dock" ], P>=1 [ G F "far" ])', engine=engine)
    chain = Chain(document, result.strategy.to_dict(compact=compact))
    assert chain.surely('G F "dock"') and chain.probability('G F "far"') == 1
    assert smtmdp.validate(smtmdp.from_dict(document), result.query, result.strategy.to_dict(compact=compact)).valid


def test_without_a_sure_way_back_there_is_no_sure_patrol():
    model = smtmdp.from_dict(corridor(3, sure_way_back=False))
    assert not smtmdp.solve(model, 'multi(A [ G F "dock" ], P>=1 [ G F "far" ])').verdict


def test_duties_under_a_alone_take_the_quick_way_too():
    """Crawling is the only sure way, in both directions, and takes 4 steps a cell."""
    document = corridor(20, sure_way_back=False)
    for cell in range(21):
        for name, goal in (("left", cell - 1), ("right", cell + 1)):
            if 0 <= goal <= 20:
                way = [f"c{cell}", *(f"{name}{cell}-{step}" for step in range(3)), f"c{goal}"]
                for here, there in itertools.pairwise(way):
                    document["states"].setdefault(here, {"actions": {}})["actions"][name] = {there: 1}
    model, query = smtmdp.from_dict(document), 'multi(A [ G F "dock" ], A [ G F "far" ])'
    result = smtmdp.solve(model, query)
    assert rounds_in(5000, document, result.strategy) >= 0.9 * 5000 / (2 * 20 * 5 / 4)
    assert second(smtmdp.to_dict(model), result.certificate) == "valid"


def test_a_quick_way_home_that_could_break_parity_is_not_taken_for_ever():
    """The rounds from home never meet the odd cycle, but the quick way from elsewhere does."""
    back = {"home": "1/2", "even": "1/2"}
    states = {
        "start": {"priority": 0, "actions": {"back": back, "go": {"odd": 1}}},
        "even": {
            "priority": 2,
            "labels": ["t"],
            "actions": {"go": {"start": 1}, "wait": {"start": "1/2", "odd": "1/2"}, "back": {"odd": 1}},
        },
        "odd": {"priority": 3, "actions": {"wait": {"even": 1}, "go": {"start": "1/2", "home": "1/2"}}},
        "home": {"priority": 6, "actions": {"back": {"home": 1}, "wait": back}},
    }
    document = {"initial": "start", "states": states}
    result = smtmdp.solve(smtmdp.load(document), 'multi(P<=1/2 [ F>=1 "t" ], A [ parity ])', engine="sparse")
    assert result.verdict is True


def test_a_plan_that_takes_over_is_entered_in_its_start_mode():
    own = Plan(np.array([0, 1]), {(0, 0): (0, {1: 1}), (1, 1): (2, {})})
    joined = own.but_in(np.array([False, True]), Plan(np.array([-1, 3])))
    assert (joined.choice.tolist(), joined.moves) == ([0, 3], {(0, 0): (0, {})})
