"""What graphs decide of an optimum, and which of the optimal strategies is taken."""

import math
from fractions import Fraction

import pytest
from support.samples import RANDOM, REWARDS, answer

import smtmdp
from smtmdp.solver.search import loop, optima
from smtmdp.solver.sparse import engine, exact

HALF, THIRD = Fraction(1, 2), Fraction(1, 3)
LAKE = ["SFFFFFFF", "FFFFFFFF", "FFFHFFFF", "FFFFFHFF", "FFFHFFFF", "FHHFFFHF", "FHFFHFHF", "FFFHFFFG"]


def model(actions, **more):
    """Numbers are states, and texts are sinks that are their own label."""
    return smtmdp.explore(
        0,
        lambda s: {"stay": {s: 1}} if isinstance(s, str) else actions(s),
        labels=lambda s: [s, "end"] if isinstance(s, str) else [],
        **more,
    )


def cliff(state):
    """Creeping on takes some 2^100 steps, and never loses."""
    onward = state + 1 if state < 100 else "win"
    return {"creep": {onward: HALF, 0: HALF}, "leap": {"win": HALF, "lose": HALF}}


@pytest.mark.parametrize("precision", [None, 1e-6])
@pytest.mark.parametrize(
    ("query", "value"),
    [
        ('Pmax=? [ F "win" ]', 1),
        ('Pmin=? [ F "lose" ]', 0),
        ('Pmax=? [ F "win" & "lose" ]', 0),
        ('Pmin=? [ F "end" ]', 1),
        ('multi(A [ G !"lose" ], Pmax=? [ F "lose" ])', 0),
        ('Rmin=? [ F "end" ]', 0),
        ('multi(A [ G !"lose" ], Rmax=? [ C ])', 0),
    ],
)
def test_graphs_decide_the_values_0_and_1(monkeypatch, query, value, precision):
    monkeypatch.delattr(engine, "RoundedSearch")
    monkeypatch.delattr(engine, "Pricing")
    subject = model(cliff, rewards=lambda _, action: {"risk": int(action == "leap")})
    result = smtmdp.solve(subject, query, precision=precision)
    assert ([result.lower, result.upper] if precision else result.values * 2) == [value, value]


def test_a_1_that_parity_or_another_term_prevents_is_not_claimed():
    subject = model(cliff)
    approached = smtmdp.solve(subject, 'multi(A [ F "end" ], Pmax=? [ F "win" ])')
    assert (approached.values, approached.attained) == ([1], False)
    assert smtmdp.solve(subject, 'multi(Pmax=? [ F "win" ], P>=1/4 [ F "lose" ])').values == [Fraction(3, 4)]


def orchard(state):
    """A slippery ring, on which one tree bears fruit. From its start, one can go home."""
    moves = {"on": {(state + 1) % 90: 0.7, (state - 1) % 90: 0.3}, "fall": {"lose": 1}}
    return moves | ({"home": {"win": 0.9, 0: 0.1}} if state == 0 else {})


def harvest(state, action):
    return {"fruit": Fraction(state == 45 and action == "on", 10**9), "effort": int(action == "on")}


@pytest.mark.parametrize("precision", [None, 1e-6])
@pytest.mark.parametrize("others", ["", ', A [ F "end" ]', ', P>=0.999 [ F "win" ]', ', P>=1 [ F "win" ]'])
def test_an_infinite_reward_needs_no_exact_solution(monkeypatch, others, precision):
    monkeypatch.delattr(engine, "Pricing")
    query = f'multi(R{{"fruit"}}max=? [ C ]{others})'
    assert smtmdp.solve(model(orchard, rewards=harvest), query, precision=precision).values == [math.inf]


@pytest.mark.parametrize(
    ("others", "value"),
    [
        ('R{"effort"}<=0 [ C ]', 0),
        ('R{"effort"}<=900 [ C ], P>=1 [ F "lose" ]', None),
        ('P>=1/2 [ F "win" ], P>=1/2 [ F "lose" ]', math.inf),
    ],
)
def test_a_cycle_counts_only_if_the_other_terms_allow_it(others, value):
    found = smtmdp.solve(model(orchard, rewards=harvest), f'multi(R{{"fruit"}}max=? [ C ], {others})').values[0]
    assert 0 < found < 1 if value is None else found == value


def skate(cell):
    def slide(direction):
        down, right = [(0, -1), (1, 0), (0, 1), (-1, 0)][direction % 4]
        row, column = min(max(cell // 8 + down, 0), 7), min(max(cell % 8 + right, 0), 7)
        return {"H": "lose", "G": "win"}.get(LAKE[row][column], 8 * row + column)

    outcomes = {action: [slide(action + turn) for turn in (-1, 0, 1)] for action in range(4)}
    return {action: {state: THIRD * own.count(state) for state in own} for action, own in outcomes.items()}


def detours(state):
    end = {"win": THIRD, "lose": 2 * THIRD}
    if state:
        return {"on": {state + 1: 1} if state < 3 else end}
    return {"round": {1: 1}, "slow": {0: 0.9, "win": THIRD / 10, "lose": THIRD / 5}, "quick": {3: 1}, "long": {2: 1}}


@pytest.mark.parametrize(
    ("actions", "name", "steps"), [(skate, "auto", 117), (detours, "smt", 2), (detours, "sparse", 2)]
)
def test_an_optimal_strategy_is_a_quickest(actions, name, steps):
    result = smtmdp.solve(model(actions), 'Pmax=? [ F "win" ]', engine=name)
    assert result.strategy.expected_steps == pytest.approx(steps, abs=0.05)


OPTIMA = [case for case in RANDOM + REWARDS if "=?" in case["query"] and ") & (" not in case["query"]]


def test_the_ways_of_large_arenas_give_the_known_optima_of_small_ones(monkeypatch):
    for module in (loop, optima):
        monkeypatch.setattr(module, "SMALL", 0)
    cases = [case for case in OPTIMA if "values" in case["answer"] and ") => (" not in case["query"]]
    assert sum("multilex" in case["query"] for case in cases) > 20
    for case in cases[::2]:
        assert answer(smtmdp.solve(smtmdp.load(case["model"]), case["query"], engine="sparse")) == case["answer"]


def test_a_later_optimum_is_sought_among_the_choices_that_keep_the_earlier(monkeypatch):
    evaluations, evaluate = [], exact.evaluate
    monkeypatch.setattr(exact, "evaluate", lambda *args: evaluations.append(args) or evaluate(*args))

    def gamble(state):
        up = state + 1 if state < 80 else "win"
        return {
            str(k): {up: Fraction(9, 10), max(state - k, 0): Fraction(k + 90, 1000), "lose": Fraction(10 - k, 1000)}
            for k in range(1, 9)
        }

    subject = model(gamble, state_rewards=lambda _: {"time": 1})
    result = smtmdp.solve(subject, 'multilex(Pmax=? [ F "win" ], Rmin=? [ F "end" ])')
    assert len(evaluations) <= 10
    assert result.values[0] == smtmdp.solve(subject, 'Pmax=? [ F "win" ]').values[0]
