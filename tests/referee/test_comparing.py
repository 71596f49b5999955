"""`compare` finds any difference between two models, and takes no difference of spelling for one."""

import copy
import json
from pathlib import Path

import pytest
from support.samples import EXAMPLES, GAMESHOW, ROOT, needs

import smtmdp

SAMPLES = ROOT / "tests/formats/language/samples"
COMMUTER = EXAMPLES / "commuter.prism"
MODEL = {
    "version": 2,
    "initial": "a",
    "states": {
        "a": {"variables": {"x": 0, "on": True}, "actions": {"go": {"a": "1/3", "b": "2/3"}, "quit": {"b": 1}}},
        "b": {"variables": {"x": 1, "on": False}, "labels": ["goal"], "actions": {"#0": {"b": 1}}},
    },
    "rewards": {"time": {"states": {"a": 1}, "actions": {"a": {"go": 2}}}},
}
pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")


def edited(*replacements):
    text = json.dumps(MODEL)
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return smtmdp.from_dict(json.loads(text))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.pexp")), ids=lambda path: path.stem)
def test_each_sample_is_the_model_that_prism_exports(path):
    packed = smtmdp.from_dict(smtmdp.to_dict(smtmdp.load(path.with_suffix(".prism"))))
    assert smtmdp.compare(packed, smtmdp.load(path), tolerance=1e-12).difference is None


@needs("stormpy")
def test_a_model_that_storm_misreads_differs(cli, write):
    import stormpy

    source = write("m.prism", "dtmc module m x:[-3..3] init -3; [] true -> (x'=mod(x,3)); endmodule")
    options = stormpy.BuilderOptions(build_full=True)
    options.set_build_state_valuations()
    built = stormpy.build_model[float](stormpy.parse_prism_program(str(source)), options=options)
    stormpy.io.export_to_umb(built, Path("storm.umb").absolute())
    done = cli("compare", source, "storm.umb")
    assert done.status == 1
    assert "state (x=-3): the first model has a choice to 1: (x=0), and the second has a choice to 1: (x=3)" in done.out


@pytest.mark.parametrize(
    ("replacements", "words"),
    [
        (('"initial": "a"', '"initial": "b"'), "state (a): it is initial only in the first model"),
        (('"initial": "a"', '"initial": ["a", "b"]'), "state (b): it is initial only in the second model"),
        (('"x": 0', '"x": 5'), "it is initial in the first model, and no state of the second"),
        (('"x": 1', '"x": 2'), 'the first model has the action "go" to'),
        (('"x"', '"y"'), "only the first model has the variable x"),
        (("true", "1", "false", "0"), "the variable on is a Boolean in one model"),
        (
            ('"1/3"', '"1/4"', '"2/3"', '"3/4"'),
            "the probability of (a) is 1/3 in the first model, and 1/4 in the second",
        ),
        (('"quit"', '"stop"'), 'has the action "quit" to 1: (b), and the second has the action "stop"'),
        ((', "quit": {"b": 1}', ""), 'only the first model has the action "quit"'),
        (('"#0": {"b": 1}', '"#0": {"b": 1}, "#1": {"a": 1}'), "only the second model has a choice to 1: (a)"),
        (('"goal"', '"end"'), 'only the first model has the label "goal"'),
        (("true}", 'true}, "labels": ["goal"]'), 'state (a): it has the label "goal" only in the second model'),
        (('"time"', '"cost"'), 'only the first model has the reward "time"'),
        (('{"a": 1}', '{"a": 3}'), 'its reward "time" is 1 in the first model, and 3 in the second'),
        (('"go": 2', '"go": "2.0000000001"'), "for an export in floats, give tolerance="),
        (('"go": 2', '"quit": 2'), 'in the action "go", the reward "time" is 2 in the first model, and 0'),
        (('"variables"', '"priority": 0, "variables"'), "only the second model has priorities"),
        (
            ('"states": {"a": {', '"states": {"c": {"variables": {"x": 7, "on": true}}, "a": {'),
            "only the second model has the state (c)",
        ),
    ],
)
def test_each_kind_of_difference_is_found(replacements, words):
    result = smtmdp.compare(edited(), edited(*replacements))
    assert not result and words in result.difference
    assert not smtmdp.compare(edited(*replacements), edited())


def test_names_orders_repeats_and_empty_parts_do_not_count():
    document = copy.deepcopy(MODEL)
    first = document["states"].pop("a")
    first["actions"] = {"quit#0": {"b": 1}, "quit#1": {"b": 1}, "go": {"b": "2/3", "start": "1/3"}}
    document["states"]["start"] = first
    document["rewards"] = {"nothing": {}, "time": {"states": {"start": 1}, "actions": {"start": {"go": 2}}}}
    assert smtmdp.compare(edited(), smtmdp.from_dict(document | {"initial": "start", "labels": ["never"]}))


def test_what_only_one_model_tells_is_named():
    other = edited(
        '"x"', '"fixed": 4, "x"', '"go"', '"0"', '"quit"', '"1"', '"initial"', '"definitions": {"N": "2"}, "initial"'
    )
    result = smtmdp.compare(edited(), other)
    assert result.not_compared == ["the variable fixed", "the names of actions", "the constants and formulas N"]
    assert result.same and "Not compared: the variable fixed; " in str(result)


def test_a_tolerance_covers_numbers_but_no_missing_edge():
    assert smtmdp.compare(edited(), edited('"1/3"', '"0.33"', '"2/3"', '"0.67"', ": 2}", ": 2.01}"), tolerance="0.005")
    assert not smtmdp.compare(edited(), edited('"1/3"', '"0.33"', '"2/3"', '"0.67"'), tolerance="0.003")
    leaking = edited('"#0": {"b": 1}', '"#0": {"b": "0.999999", "a": "0.000001"}')
    assert not smtmdp.compare(edited(), leaking, tolerance=0.1)
    with pytest.raises(smtmdp.InputError, match="the tolerance must be"):
        smtmdp.compare(edited(), edited(), tolerance=-1)


def test_a_tolerance_lets_rounded_rows_be_read_and_no_others(cli, write):
    exact = write("a.tra", "2 3\n0 0 1/7\n0 1 6/7\n1 1 1\n")
    assert (
        cli("compare", exact, write("b.tra", "2 3\n0 0 0.14285\n0 1 0.85714\n1 1 1\n"), "--tolerance", "1e-4").status
        == 0
    )
    assert cli("compare", exact, write("c.tra", "2 3\n0 0 0.1\n0 1 0.6\n1 1 1\n"), "--tolerance", "1e-4").status == 2


@pytest.mark.parametrize("source", [COMMUTER, GAMESHOW], ids=["with variables", "without"])
@pytest.mark.parametrize("name", ["m.json", "m.umb", "m.tra", "m.drn"])
def test_a_model_is_the_same_as_its_conversions(cli, source, name):
    cli("convert", source, name)
    done = cli("compare", name, source, "--json")
    assert (done.status, done.json["same"], done.json["difference"]) == (0, True, None)


def test_constants_go_to_the_file_that_has_them(cli, write):
    source = write("m.prism", "const N; module m x:[0..9]; [] true -> (x'=min(x+1,N)); endmodule")
    cli("convert", source, "m.json", "--const", "N=2")
    assert cli("compare", "m.json", source, "--const", "N=2").status == 0
    assert cli("compare", "m.json", source, "--const", "N=3").status == 1


def test_states_cannot_be_matched_if_only_one_model_has_variables(cli):
    cli("convert", COMMUTER, "m.tra")
    Path("m.sta").rename("elsewhere.sta")
    done = cli("compare", COMMUTER, "m.tra")
    assert done.status == 2 and "the second model has no variables" in done.err
    assert cli("compare", COMMUTER, "m.tra", "--states", "elsewhere.sta").status == 0
