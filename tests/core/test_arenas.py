"""The arena's parts against plain definitions and values worked out by hand."""

import random

import numpy as np
import pytest
from support.forged_second import CALM, FORK, RING, no
from support.samples import small_model

import smtmdp
from smtmdp.core.arena.arena import FREEZE, REST
from smtmdp.core.arena.build import build_arena, build_first_arena
from smtmdp.core.arena.exploration import Explorer, Graph
from smtmdp.core.arena.memory import Monitors
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.referee.crosschecking.instances import random_model

QUERIES = [
    'multi(P>0 [ F "t0" ], P>0 [ "calm" U<=3 "t1" ])',
    'multi(A [ G "calm" ], A [ parity ], A [ G F "t0" ], P>0 [ F G "t1" ])',
    'multi(A [ F "t0" ], P>0 [ X ("calm" U[1,3] X "t1") ])',
]


@pytest.mark.parametrize("cut", [True, False])
@pytest.mark.parametrize("text", QUERIES)
def test_layers_number_the_product_as_single_states_do(text, cut):
    for seed in range(25):
        model = data_of(smtmdp.from_dict(random_model(random.Random(seed), 2)))
        moves, monitors = model.transitions, Monitors(model, parse_query(text, model), None)
        starts = np.arange(model.size) if seed % 2 else model.initial_states
        explorer = Explorer(Graph(moves.first_edge[moves.first_choice], moves.successor, starts), monitors, cut)
        by_states = explorer.by_states()
        by_layers = explorer.by_layers(explorer._table())
        assert [part.tolist() for part in by_layers] == [part.tolist() for part in by_states]


def layout(arena):
    return [[list(arena.successors(choice)) for choice in arena.choices(state)] for state in range(arena.size)]


def test_copies_follow_the_product_and_owe_their_promises():
    model = data_of(RING)
    arena = build_arena(model, parse_query('Pmax=? [ G F "goal" ]', model))
    assert layout(arena) == [[[0], [1], [2]], [[0], [3]], [[2], [3]], [[2]]]
    assert np.flatnonzero(arena.choice_origin == FREEZE).tolist() == [2, 4]
    assert arena.owed.tolist() == [[False, False, True, False], [False] * 4]


def test_a_recurrent_term_that_must_hold_almost_surely_adds_no_copies():
    model = data_of(RING)
    query = parse_query('multi(P>=1 [ G F "goal" ], P<=0 [ F G "goal" ], P>=1 [ G F "s" ])', model)
    assert build_arena(model, query).size == 2 + 2
    assert build_arena(model, query, version=2).size == 2 + 7 * 2
    terms = ", ".join(['P>=1 [ G F "goal" ]'] * 40)
    assert smtmdp.solve(RING, f"multi({terms})").verdict


def test_too_many_commitments_are_refused_at_once_unless_none_can_be_kept():
    terms = ", ".join(['P>0 [ G F "goal" ]'] * 40)
    with pytest.raises(smtmdp.LimitExceeded, match="ways to commit"):
        smtmdp.check(RING, no(f"multi({terms})"))
    assert not smtmdp.solve(RING, f"multi(A [ G F false ], {terms})").verdict


def test_version_1_numbers_frozen_states_as_it_finds_them_and_rests_nowhere():
    model = data_of(FORK)
    query = parse_query('Pmin=? [ F "goal" ]', model)
    first, second = build_first_arena(model, query, ()), build_arena(model, query)
    assert layout(first) == [[[1], [2], [3]], [[1], [4]], [[2]], [[4]], [[4]]]
    assert REST not in first.choice_origin and second.choice_origin[second.first_choice[2]] == REST


@pytest.mark.parametrize(
    ("query", "verdict"),
    [
        ('A [ F "goal" ]', False),  # It may idle, or flip in vain for ever.
        ('A [ "s" W "goal" ]', True),
        ("A [ parity ]", False),
        ("E [ parity ]", True),
        ('E [ G "s" ]', True),
        ('E [ X ("goal" & X "s") ]', False),
        ('E [ (X "s") & (X X "goal") ]', True),
        ('Pmax>=1 [ F "goal" ]', True),
        ('Pmax>1/2 [ X "goal" ]', False),
        ('Pmax<=1/2 [ X "goal" ]', True),
        ('Pmax<1/2 [ X "goal" ]', False),
        ('Pmin>0 [ F "goal" ]', False),
        ('Pmin<=0 [ F "goal" ]', True),
        ('P>0 [ F "goal" ]', False),
        ('Rmin<=2 [ F "goal" ]', True),
        ('Rmin<2 [ F "goal" ]', False),
        ('R>=2 [ F "goal" ]', True),
        ('R<=1000 [ F "goal" ]', False),  # Idling misses the target.
        ("R<=2 [ C ]", True),
    ],
)
def test_a_bare_term_quantifies_as_in_prism(query, verdict):
    assert smtmdp.solve(CALM, query).verdict == verdict


def test_a_bare_a_covers_all_strategies_and_one_in_multi_chooses():
    model = small_model(s=(0, [], {"go": {"t": 1}, "wait": {"s": 1}}), t=(0, ["goal"], {"stay": {"t": 1}}))
    assert smtmdp.solve(model, 'multi(A [ F "goal" ])').verdict
    assert not smtmdp.solve(model, 'A [ F "goal" ]').verdict


# In s, a flip earns 1 + 2 and a walk 1 + 9. Then t earns 5 once, and u nothing.
TRIP = smtmdp.from_dict(
    {
        "initial": "s",
        "states": {
            "s": {"labels": ["s"], "actions": {"flip": {"s": "1/2", "t": "1/2"}, "walk": {"t": 1}}},
            "t": {"labels": ["t"], "actions": {"on": {"u": 1}}},
            "u": {"labels": ["u"], "actions": {"stay": {"u": 1}}},
        },
        "rewards": {"r": {"states": {"s": 1, "t": 5}, "actions": {"s": {"flip": 2, "walk": 9}}}},
    }
)


@pytest.mark.parametrize(
    ("path", "least", "most"),
    [
        ('F "s"', "0", "0"),
        ('F "t"', "6", "10"),
        ('F "u"', "11", "15"),
        ('F ("t" & X "u")', "11", "15"),
        ('"s" U "u"', "inf", "inf"),
        ('F<=1 "t"', "10", "inf"),
        ('X "t"', "10", "inf"),
        ("C", "11", "15"),
        ("C<=0", "0", "0"),
        ("C<=1", "3", "10"),
        ("C<2", "3", "10"),
        ("C<=2", "7", "15"),
        ("I=0", "1", "1"),
        ("I=1", "3", "5"),
        ("I=2", "0", "5/2"),
    ],
)
def test_each_form_of_reward_has_its_value(path, least, most):
    found = [smtmdp.solve(TRIP, f"R{end}=? [ {path} ]").to_dict()["values"] for end in ("min", "max")]
    assert found == [[least], [most]]
    if least != "inf":
        assert smtmdp.solve(TRIP, f"multi(R<={least} [ {path} ])").verdict
        assert not smtmdp.solve(TRIP, f"multi(R<{least} [ {path} ])").verdict
