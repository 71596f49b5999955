"""JANI's own properties, as queries."""

import json
from fractions import Fraction

import pytest
from support.jani import assign, automaton, bounded, edge, jani, op, to, transient
from support.samples import rewards_of

import smtmdp
from smtmdp.formats.language.jani.properties import jani_properties

GOAL = op("=", "x", 2)
REACH = op("U", True, GOAL)


def walk(**properties):
    """Two steps up, each by a sure action that costs 3, or by a coin that costs 2 if it wins and 1 if not."""
    up = assign("x", op("+", "x", 1))
    edges = [
        edge(to(up, assign("cost", 3)), guard=op("<", "x", 2), action="pay"),
        edge(to(up, assign("cost", 2), p=0.5), to(assign("cost", 1), p=0.5), guard=op("<", "x", 2)),
        edge(to(), guard=GOAL),
    ]
    places = [{"name": "l", "transient-values": [{"ref": "won", "value": GOAL}]}]
    listed = [
        {"name": name, "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values}}
        for name, values in properties.items()
    ]
    return jani(
        [bounded("x", 0, 0, 2), transient("cost", "real"), transient("won", "bool"), bounded("F", 1, 0, 1)],
        automaton(*edges, locations=places),
        actions=[{"name": "pay"}],
        system={"elements": [{"automaton": "a"}], "syncs": [{"synchronise": ["pay"], "result": "pay"}]},
        constants=[{"name": "B", "type": "int"}],
        properties=listed,
    )


def expected(direction, reward, *accumulate, **members):
    return {"op": direction, "exp": reward, "accumulate": list(accumulate), **members}


def within(reward, accumulate, **bounds):
    return op("Pmax", REACH | {"reward-bounds": [{"exp": reward, "accumulate": [accumulate], "bounds": bounds}]})


@pytest.mark.parametrize(
    ("values", "text"),
    [
        (op("Pmax", REACH), "Pmax=? [ F (x=2) ]"),
        (op("Pmin", op("W", op("¬", "won"), op("<", op("-", "x", -1), 0.5))), 'Pmin=? [ (!"won") W ((x-(-1))<0.5) ]'),
        (op("Pmax", REACH | {"step-bounds": {"upper": "B", "upper-exclusive": True}}), "Pmax=? [ F<(B) (x=2) ]"),
        (
            op("Pmax", REACH | {"step-bounds": {"lower": 1, "lower-exclusive": True, "upper": 3}}),
            "Pmax=? [ F[1+1,3] (x=2) ]",
        ),
        (
            op("Pmax", op("∧", op("G", op("F", "won")), op("F", {"op": "deadlock"}))),
            'Pmax=? [ (G (F "won")) & (F "deadlock") ]',
        ),
        (op("≥", op("Pmin", REACH), 1), "P>=1 [ F (x=2) ]"),
        (op("<", 0.5, op("Pmax", REACH)), "Pmax>0.5 [ F (x=2) ]"),
        (op("=", op("Pmax", REACH), 0), "P<=0 [ F (x=2) ]"),
        (op("∃", REACH), "E [ F (x=2) ]"),
        (op("≥", op("Smax", "won"), 1), 'Smax>=1 [ "won" ]'),
        (op("Smin", "cost"), 'R{"cost"}min=? [ LRA ]'),
        (op("Pmax", op("F", op("≥", op("Pmax", REACH), 1))), "Pmax=? [ F Pmax>=1 [ F (x=2) ] ]"),
        (op("∧", op("≥", op("Pmax", REACH), "x"), "won"), '((Pmax=? [ F (x=2) ] >= x) & "won")'),
        (op("=", op("Pmax", REACH), 0.5), "(Pmax=? [ F (x=2) ] = 0.5)"),
        (op("Pmax", op("F", op("=", "x", "F"))), 'Pmax=? [ F "_condition_1_1" ]'),
        (expected("Emin", "cost", "steps", reach="won"), 'R{"cost"}min=? [ F "won" ]'),
        (expected("Emax", "cost", "exit", **{"step-instant": 4}), 'R{"_reward_1_1"}max=? [ C<=4 ]'),
        (expected("Emax", "x", **{"step-instant": 4}), 'R{"_reward_1_1"}max=? [ I=4 ]'),
        (
            {
                "op": "Multi",
                "type": "tradeoff",
                "properties": [{"exp": op("≤", op("Pmin", REACH), 1)}, {"exp": op("Pmax", REACH), "opt": "min"}],
            },
            "multi(P<=1 [ F (x=2) ], Pmin=? [ F (x=2) ])",
        ),
    ],
)
def test_a_property_becomes_a_query(write, values, text):
    (entry,) = jani_properties(write("m.jani", walk(p=values))).properties
    assert (entry.name, entry.text, entry.refusal) == ("p", text, None)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (op("sgn", op("Pmax", REACH)), '"sgn" is not supported around'),
        (expected("Emin", op("Pmax", REACH), "exit"), "not supported in a reward"),
        (expected("Smax", "won", "steps"), 'over "exit"'),
        (op("∧", op("≥", op("Pmax", REACH), 1), REACH), "speaks of paths"),
        (op("Pmax", REACH | {"time-bounds": {"upper": 1}}), "time bounds"),
        (expected("Emin", 1, "time", reach=GOAL), 'no "time" passes'),
        (expected("Emin", 1, reach=GOAL), 'without "accumulate"'),
        ({"op": "Pmax"}, 'the key "exp" is missing'),
    ],
)
def test_a_refused_property_says_why_and_stops_no_other(cli, write, values, reason):
    done = cli("solve", write("m.jani", walk(bad=values, good=op("Pmin", REACH))), "--json")
    refused, answered = map(json.loads, done.out.splitlines())
    assert done.status == 2 and reason in refused["error"] and answered["values"] == ["1"]


def filtered(fun, values, states):
    return {"op": "filter", "fun": fun, "values": values, "states": states}


def test_filters_range_over_their_states_unless_the_initial_one_is_picked(cli, write):
    cost, initial = expected("Emin", "cost", "steps", reach="won"), {"op": "initial"}  # 6, 3 and 0
    asked = [
        filtered("max", cost, initial),
        filtered("avg", cost, op("¬", "won")),
        filtered("count", op("<", cost, 4), initial),
        filtered("∃", op(">", cost, 4), initial),
        filtered("values", cost, initial),
        filtered("argmin", cost, True),
    ]
    document = walk() | {"properties": [{"name": f"p{i}", "expression": own} for i, own in enumerate(asked)]}
    del document["variables"][0]["initial-value"]
    path = write("m.jani", document)
    most, mean, count, some, each, least = cli("solve", path, "--json").objects
    assert [own["values"] for own in (most, mean, count)] == [["6"], ["9/2"], ["2"]] and some["verdict"]
    assert each["range"] == ["0", "6"] and [entry["value"] for entry in least["states"]] == ["0"]
    assert cli("solve", path, "--property", "p0", "--initial", "x=1", "--json").json["values"] == ["3"]


def test_the_model_gains_what_a_query_cannot_say(write):
    document = walk(
        a=op("Pmax", op("F", op("=", op("sgn", "x"), "F"))), b=expected("Emin", op("+", "cost", 1), "steps", "exit")
    )
    model = smtmdp.load(write("m.jani", document))
    assert model.labels["_condition_1_1"] == set(model.states[1:])
    assert rewards_of(model)["_reward_2_1"] == [(1, [Fraction(5, 2), 4])] * 2 + [(1, [1])]


def test_converting_says_that_the_properties_are_left_out(write, tmp_path):
    with pytest.warns(smtmdp.SmtmdpWarning, match="leaves out or changes: properties$"):
        smtmdp.save(smtmdp.load(write("m.jani", walk(p=op("Pmax", REACH)))), tmp_path / "m.json")


def test_a_fault_in_a_property_is_no_reason_to_refuse_the_model(write):
    outside = {"op": "aa", "exp": {"op": "av", "elements": [True]}, "index": "x"}
    for condition in (outside, "unknown"):
        with pytest.warns(smtmdp.SmtmdpWarning, match=r"properties\[0\]"):
            assert len(smtmdp.load(write("m.jani", walk(p=op("Pmax", op("F", condition)))))) == 3


def test_a_constant_that_only_a_property_uses_is_needed_only_there(cli, write):
    path = write("m.jani", walk(soon=op("Pmin", REACH | {"step-bounds": {"upper": "B"}}), ever=op("Pmin", REACH)))
    assert cli("solve", path, "--property", "ever", "--json").json["values"] == ["1"]
    assert "give --const B=" in cli("solve", path, "--property", "soon").err
    assert cli("solve", path, "--property", "1", "--const", "B=3", "--json").json["values"] == ["1/2"]


@pytest.mark.parametrize(
    ("values", "answer"),
    [
        (within("cost", "steps", upper="B"), "5/8"),
        (within("cost", "steps", upper="B", **{"upper-exclusive": True}), "1/4"),
        (within("cost", "steps", lower=9, upper=9), "7/32"),
        (within(op("+", "x", 1), "exit", upper=2), "0"),
        (within(op("+", "x", 1), "exit", upper=3), "1"),
    ],
)
def test_a_bound_on_a_reward_is_counted_and_certified(cli, write, values, answer):
    path = write("m.jani", walk(bounded=values, plain=op("Pmin", REACH)))
    both = cli("solve", path, "--const", "B=5", "--json")
    assert [json.loads(line)["values"] for line in both.out.splitlines()] == [[answer], ["1"]]
    assert cli("solve", path, "--property", "bounded", "--const", "B=5", "--certificate", "c.json").status == 0
    assert cli("check", path, "c.json", "--const", "B=5", "--json").json["values"] == [answer]
