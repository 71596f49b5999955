"""A value iteration, and its tests. Run them with: pytest examples/test_value_iteration.py"""

import pytest

import smtmdp

ASK = ['Pmax=? [ F "goal" ]', 'Pmin=? [ F "goal" ]']


def value_iteration(model, query):
    best = max if query.startswith("Pmax") else min
    goal = model.labels["goal"]
    rows = {
        state: [[(successor, float(p)) for successor, p in row.items()] for row in model.actions(state).values()]
        for state in model.states
        if state not in goal
    }
    values = {state: float(state in goal) for state in model.states}
    while True:
        change = 0
        for state, own in rows.items():
            new = best(sum(p * values[successor] for successor, p in row) for row in own)
            change = max(change, new - values[state])
            values[state] = new
        if change < 1e-6:
            return values[model.initial]


def test_it_is_right_where_it_converges_quickly():
    smtmdp.assert_agrees(value_iteration, ASK, random=40, families="small,end-components,ties,open-targets")


@pytest.mark.xfail(
    raises=AssertionError, strict=True, reason="a small change is no small error; see it with --runxfail"
)
def test_it_is_right_everywhere():
    smtmdp.assert_agrees(value_iteration, ASK)
