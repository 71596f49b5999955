"""The verifier reads queries as smtmdp does, also where the spelling is unusual, and refuses what could mislead."""

import pytest
from support.twins import first_arena, saved, second, second_arena

import smtmdp

pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
NAMES = ["0", "a", "b", "ab", "c", "ac", "bc", "abc"]
# Each state follows each, so that every difference between two monitors shows in the arena.
DOCUMENT = {
    "format": "smtmdp-model",
    "version": 2,
    "initial": "0",
    "definitions": {"N": "2", "far": "x>=N", "P": "3"},
    "states": {
        name: {
            "priority": len(name),
            "labels": list(name),
            "variables": {"x": x, "on": x % 3 == 0, "S": 1, "C": 2},
            "actions": {"go": dict.fromkeys(NAMES, "1/8")},
        }
        for x, name in enumerate(NAMES)
    },
    "rewards": {"r": {"states": {"a": 1}}},
}
MODEL = smtmdp.load(DOCUMENT)


def assert_read_alike(query):
    result = smtmdp.solve(MODEL, query, engine="sparse")
    certificate = saved(result)
    assert second(DOCUMENT, certificate) == "valid"
    assert "proof" not in certificate or second_arena(DOCUMENT, certificate) == first_arena(result)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ('F[1,3] "a"', 'X F<=2 "a"'),
        ('F<=N "a"', 'F<3 "a"'),
        ('G<=2 "a"', 'false R<=2 "a"'),
        ('!X "a"', 'X !"a"'),
        ('"a" & "b" & on', '("a" & "b") & on'),
        ("x+1-2=3", "(x+1)-2=3"),
        ("x=1=true", "(x=1)=true"),
        ("x=2", "x=+2.0"),
        ("far", "x>=N"),
    ],
)
def test_both_tell_the_same_subformulas_apart(one, other):
    assert_read_alike(f'P=? [ X (("c" & X X ({one})) | (!"c" & X X ({other}))) ]')


@pytest.mark.parametrize(
    "condition",
    [
        "x%4^2%3=1",
        "2^x%3=2",
        "-x^2=4",
        "on=!x=1",
        '"a" && on || S>P',
        "log(x+1, 2)=2",
        "pow(x, 0.5)=2 | pow(x, 1/3)>1.9",
        "1/x=1/2 & x!=0",
        "round(-x/2)=-1",
        'exactlyOneOf("a", "b", on)',
        "func(max, x, 1)=2",
    ],
)
def test_both_give_a_condition_the_same_value(condition):
    assert_read_alike(f"P=? [ X ({condition}) ]")


@pytest.mark.parametrize(
    "query",
    [
        'Rmin{"r"}=? [ G<=2 !"a" ]',
        'R{N-1} max=? [ C=2 U "a" ]',
        'S=? [ "a" ]',
        "R=? [ LRA ]",
        "R=? [ MP ]",
        'R=? [ S {"b"}{max} ]',
        'R=? [ C {"b"}{max} ]',
        "P=? [ F<=P max(x, 1)>2 ]",
        'P=? [ X (("a" -> "b") <-> on) ]',
        'A [ ((G F "a") & !!parity) & (F G "c") ]',
        '"name": multi(Pmax>=1 [ !!F<=2 "a" ]);',
        'P=? [ X "a" {"b"}{max}{min} ]',
        'P>0 [ X "a" {"b"} ]',
        "filter(min, -R=? [ F false ])",
        "filter(+, 1/R=? [ F false ] + x)",
    ],
)
def test_both_read_a_query_alike(query):
    assert_read_alike(query)


@pytest.mark.parametrize(
    "query",
    [
        'P>0 [ F "a" || F "b" ]',
        "P>0 [ parity() ]",
        'P>0 [ F "nosuch" ]',
        "P>0 [ F 1/x>0 ]",
        'P>0 [ F<=x "a" ]',
        'P>2 [ F "a" ]',
        'R>0 [ G "a" ]',
        'multi(P=? [ F "a" ])',
        '!multi(P>0 [ F "a" ])',
    ],
)
def test_both_refuse_a_query(query):
    with pytest.raises(smtmdp.QueryError):
        smtmdp.solve(MODEL, query)
    certificate = saved(smtmdp.solve(MODEL, 'P>0 [ F "a" ]', engine="sparse"))
    assert second(DOCUMENT, certificate | {"query": query}) == "claim"


def test_the_first_state_of_the_file_orders_the_variables_for_both():
    states = {"b": {"variables": {"x": 0, "y": 1}}, "a": {"variables": {"y": 0, "x": 1}}}
    states = {name: state | {"actions": {"stay": {name: 1}}} for name, state in states.items()}
    document = {"format": "smtmdp-model", "version": 2, "initial": "a", "states": states}
    certificate = saved(smtmdp.solve(smtmdp.load(document), "filter(first, x=0)"))
    assert certificate["answer"] == {"verdict": True} and second(document, certificate) == "valid"
    assert second(document, certificate | {"answer": {"verdict": False}}) == "claim"


@pytest.mark.parametrize(("steps", "end"), [(1, "-inf"), (2, "0")])
def test_both_end_the_boundary_of_a_signed_reward_alike(steps, end):
    states = {"s": {"actions": {"go": {"t": 1}}}, "t": {"labels": ["goal"], "actions": {"stay": {"t": 1}}}}
    rewards = {"r": {"states": {"s": -1, "t": 2}}}
    document = {"format": "smtmdp-model", "version": 2, "initial": "s", "states": states, "rewards": rewards}
    certificate = saved(smtmdp.solve(smtmdp.load(document), f'multi(Rmax=? [ C<={steps} ], Pmax=? [ F "goal" ])'))
    assert certificate["answer"]["boundary"][0]["start"]["point"] == [end, "1"]
    assert second(document, certificate) == "valid"
