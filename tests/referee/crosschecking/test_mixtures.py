import math

import pytest
from support.samples import needs

import smtmdp
from smtmdp.referee.crosschecking.shrink import shrink

FORK = {
    "format": "smtmdp-model",
    "version": 2,
    "initial": "s",
    "states": {
        "s": {"actions": {"go": {"goal": "1/2", "pit": "1/2"}, "idle": {"s": "1"}}},
        "goal": {"labels": ["goal"], "actions": {"stay": {"goal": "1"}}},
        "pit": {"actions": {"stay": {"pit": "1"}}},
    },
    "rewards": {"r": {"states": {"s": "3"}, "actions": {"s": {"go": "5"}}}, "q": {"states": {"pit": "2"}}},
}
INFINITE, EIGHT = 'Rmin=? [ F "goal" ]', "Rmax=? [ C<=1 ]"


def test_the_engines_agree_on_rewards_and_recurrent_terms():
    assert smtmdp.crosscheck("smt", random=12, terms="rewards,recurrent", workers=1)["agreed"] == 12


def test_your_own_peer_gets_rewards_only_on_request():
    def peer(model, query):
        return None if "R{" in query else smtmdp.solve(model, query, engine="sparse")

    assert smtmdp.crosscheck(peer, random=4, workers=1)["agreed"] == 4
    assert smtmdp.crosscheck(peer, random=4, terms="rewards", workers=1)["declined"] == 4
    with pytest.raises(smtmdp.InputError, match=r'^terms: .*did you mean "rewards"'):
        smtmdp.crosscheck(peer, random=4, terms="reward")


@pytest.mark.parametrize(
    ("query", "reply", "agreed"),
    [
        (INFINITE, {"values": [math.inf]}, 1),
        (INFINITE, {"values": ["Infinity"]}, 1),
        (INFINITE, {"values": [1e300]}, 0),
        (INFINITE, {"lower": 5, "upper": 9}, 0),
        (EIGHT, {"values": ["inf"]}, 0),
        (EIGHT, {"values": [8.005]}, 1),
        (EIGHT, {"lower": "7", "upper": "8"}, 1),
        (EIGHT, {"lower": "8.0001", "upper": "9"}, 0),
    ],
)
def test_infinite_values_and_intervals_are_compared(query, reply, agreed):
    report = smtmdp.crosscheck(lambda *_: {"verdict": True, **reply}, smtmdp.load(FORK), query, workers=1)
    assert (report["agreed"], report["disagreed"]) == (agreed, 1 - agreed)


def test_rewards_are_shrunk():
    def earns(instances):
        return [smtmdp.solve(smtmdp.load(document), query).values[0] > 0 for document, query in instances]

    document, _ = shrink(smtmdp.to_dict(smtmdp.load(FORK)), EIGHT, earns)
    assert list(document["states"]) == ["s"] and document["rewards"] == {"r": {"states": {"s": "1"}, "actions": {}}}


@needs("stormpy")
@pytest.mark.parametrize(
    ("query", "outcome"),
    [
        (INFINITE, "agreed"),
        ('multi(R<=100 [ F "goal" ])', "agreed"),
        ('multi(R>=100 [ F "goal" ])', "declined"),
        ('Pmax=? [ G F "goal" ]', "agreed"),
    ],
)
def test_storm_is_asked_what_we_mean(query, outcome):
    assert smtmdp.crosscheck("storm-exact", smtmdp.load(FORK), query, workers=1)[outcome] == 1


def test_the_engines_agree_on_averages():
    assert smtmdp.crosscheck("smt", random=12, terms="averages", workers=1)["agreed"] == 12


def test_an_average_with_the_wrong_sign_is_caught_and_shrunk():
    def unsigned(model, query):
        return abs(smtmdp.solve(model, query, engine="sparse").values[0])

    with pytest.raises(AssertionError, match=r"(?s)ours -.*reward r\n[^\n]*\nFamily"):
        smtmdp.assert_agrees(unsigned, 'R{"r"}min=? [ S ]', random=6, workers=1)


@needs("stormpy")
@pytest.mark.parametrize(
    "query", ['R{"q"}max=? [ S ]', 'Smax=? [ "goal" ]', 'multi(S>=0.4 [ "goal" ], R{"q"}>=0.9 [ LRA ])']
)
def test_storm_is_asked_about_averages(query):
    assert smtmdp.crosscheck("storm", smtmdp.load(FORK), query, workers=1)["agreed"] == 1


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [({"range": [0.0, 1]}, "agreed"), ({"range": [0.5, 1]}, "disagreed"), ({"values": [1]}, "disagreed")],
)
def test_a_filter_s_answer_is_compared(reply, outcome):
    query = 'filter(range, Pmax=? [ F "goal" ])'
    assert smtmdp.crosscheck(lambda *_: reply, smtmdp.load(FORK), query, workers=1)[outcome] == 1
