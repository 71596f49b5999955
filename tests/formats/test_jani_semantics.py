"""JANI means what its specification says: a rule is kept, the file is refused, or a warning says that tools differ."""

import copy
import warnings
from collections import Counter
from fractions import Fraction

import pytest
from support.jani import assign, automaton, bounded, edge, jani, op, to, transient
from support.jani_evaluator import Evaluator, ModellingError
from support.jani_generator import as_read, random_jani
from support.samples import rewards_of

import smtmdp
from smtmdp.formats.language.explorer import driver
from smtmdp.formats.language.jani.properties import jani_properties

pytestmark = pytest.mark.filterwarnings("ignore:.*deadlock")
X, T = bounded("x", 0, -3, 3), transient("t", "int")
REACH = op("F", op("=", "x", 1))
PAIR = {"op": "av", "elements": [1, 2]}
ARRAY = {"name": "r", "type": {"kind": "array", "base": "int"}, "initial-value": PAIR}


def step(*assignments, variables=(), sets=(), **members):
    """One step from x=0, in a location that `sets` some transient variables."""
    place = {"name": "l", "transient-values": list(sets)}
    only = automaton(edge(to(*assignments), guard=op("=", "x", 0)), locations=[place])
    return jani([X, T, *variables], only, **members)


def two(first, second, variables=(X, T)):
    system = {"elements": [{"automaton": "a"}, {"automaton": "b"}], "syncs": [{"synchronise": ["go", "go"]}]}
    automata = [first, second | {"name": "b"}]
    return jani(list(variables), first, automata=automata, system=system, actions=[{"name": "go"}])


def changed(document, *path, **members):
    part = document = copy.deepcopy(document)
    for key in path:
        part = part[key]
    part.update({key.replace("_", "-"): value for key, value in members.items()})
    return document


def asking(values):
    return [
        {"name": "p", "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values}}
    ]


def setting(value):
    return automaton(locations=[{"name": "l", "transient-values": [assign("t", value)]}])


def restricted(condition, *own):
    return jani([bounded("x", None, 0, 2)], automaton(variables=list(own), **{"restrict-initial": {"exp": condition}}))


def calling(parameter, result, argument):
    function = {"name": "f", "type": result, "parameters": [{"name": "n", "type": parameter}], "body": "n"}
    return step(assign("t", {"op": "call", "function": "f", "args": [argument]}), functions=[function])


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize(
    ("seeds", "tiers"), [(range(80), ()), (range(80, 84), (driver.Tier(False, 0, 0),))], ids=["python", "machine"]
)
def test_random_models_mean_what_a_plain_evaluator_says(write, monkeypatch, seeds, tiers):
    monkeypatch.setattr(driver, "TIERS", tiers)
    seen = Counter()
    for seed in seeds:
        evaluator = Evaluator(random_jani(seed))
        path = write("m.jani", evaluator.document)
        try:
            expected = evaluator.meaning()
        except ModellingError:
            with pytest.raises(smtmdp.InputError):
                smtmdp.load(path, initial=0)
            continue
        assert as_read(smtmdp.load(path, initial=0), evaluator) == expected, seed
        seen["large"] += len(expected.choices) > 3
    assert seen["large"] >= len(seeds) // 4


def test_a_step_resets_transient_variables_before_its_first_assignment(write):
    model = smtmdp.load(write("m.jani", step(assign("x", op("+", "t", 1)), sets=[assign("t", 2)])))
    assert model.states == ["_loc_a=0,t=2,x=0", "_loc_a=0,t=2,x=1"]


@pytest.mark.parametrize("accumulate", [["steps"], ["steps", "time"]])
def test_the_reward_of_a_step_is_evaluated_after_its_assignments(write, accumulate):
    asked = asking({"op": "Emax", "exp": "x", "accumulate": accumulate, "reach": op("=", "x", 3)})
    model = smtmdp.load(write("m.jani", step(assign("x", 3), properties=asked)))
    assert rewards_of(model)["_reward_1_1"] == [(0, [3]), (0, [0])]


@pytest.mark.parametrize(("accumulate", "earned"), [("steps", 1), ("exit", 2)])
def test_a_bound_counts_the_same_reward(cli, write, accumulate, earned):
    bound = {"exp": op("+", "x", "t"), "accumulate": [accumulate], "bounds": {"lower": earned, "upper": earned}}
    asked = asking(op("Pmax", REACH | {"reward-bounds": [bound]}))
    path = write("m.jani", step(assign("x", 1), sets=[assign("t", 2)], properties=asked))
    assert cli("solve", path, "--json").json["values"] == ["1"]


@pytest.mark.parametrize(("members", "value"), [({"accumulate": ["exit"]}, "2"), ({}, "3")])
def test_a_deadlock_is_never_left(cli, write, members, value):
    asked = asking({"op": "Emax", "exp": "t", "step-instant": 5, **members})
    path = write("m.jani", step(assign("x", 1), sets=[assign("t", op("+", "x", 2))], properties=asked))
    assert cli("solve", path, "--json").json["values"] == [value]


@pytest.mark.filterwarnings("ignore:.*tools differ")
def test_a_remainder_is_never_negative(write):
    model = smtmdp.load(write("m.jani", step(assign("x", op("%", op("+", "x", 1), -3)))))
    assert model.states[1].endswith("x=1")


@pytest.mark.parametrize(("name", "value"), [("init", 0), ("deadlock", 1)])
def test_a_variable_does_not_take_the_place_of_a_built_in_label(cli, write, name, value):
    predicate = {"op": "initial" if name == "init" else name}
    asked = asking(op("Pmax", op("F", op("∧", op("∧", predicate, op("=", "x", value)), op("¬", name)))))
    done = cli("solve", write("m.jani", step(assign("x", 1), variables=[transient(name, "bool")], properties=asked)))
    assert done.status == 0 and "= 1" in done.out and "keeps its usual meaning" in done.err


def test_locations_may_set_one_variable_if_they_never_meet(write):
    second = automaton(locations=[{"name": "l"}, {"name": "m", "transient-values": [assign("t", 2)]}])
    assert smtmdp.load(write("m.jani", two(setting(1), second))).states == ["_loc_a=0,_loc_b=0,t=1"]


def test_a_local_restriction_may_read_global_variables(write):
    model = smtmdp.load(write("m.jani", restricted(op("=", "v", "x"), bounded("v", None, 0, 5))), initial=0)
    assert model.labels["init"] == {f"_loc_a=0,a_v={x},x={x}" for x in range(3)}


PLAIN = step(assign("x", 1))
EDGE, END = ("automata", 0, "edges", 0), ("automata", 0, "edges", 0, "destinations", 0)
GO = edge(to(assign("t", 1)), action="go")


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (changed(PLAIN, jani_version=2), "expected the jani-version 1"),
        (changed(PLAIN, features=["x-broadcast"]), 'the feature "x-broadcast" is not supported'),
        (
            changed(PLAIN, restrict_inital={"exp": True}),
            'no key "restrict-inital" here; did you mean "restrict-initial"',
        ),
        (changed(PLAIN, *EDGE, priority={"exp": 1}), "edge-priorities"),
        (changed(PLAIN, *EDGE, rate={"exp": 1}), "rates, and the weights"),
        (changed(PLAIN, *EDGE, gaurd={"exp": False}), 'no key "gaurd"'),
        (changed(PLAIN, *EDGE, "guard", "exp", third=1), 'no key "third"'),
        (changed(PLAIN, *END, prob={"exp": 1}), 'no key "prob"'),
        (changed(PLAIN, *END, "assignments", 0, level=1), 'no key "level"'),
        (changed(PLAIN, "variables", 0, "type", upper=1), 'no key "upper"'),
        (changed(PLAIN, "automata", 0, "locations", 0, time_progress={"exp": True}), "only timed models"),
        (changed(PLAIN, "system", "elements", 0, hide=["go"]), 'no key "hide"'),
        (changed(PLAIN, "variables", 1, name="#t"), 'begin with "#"'),
        (changed(PLAIN, "variables", 0, type={"kind": "bounded", "base": "int"}), 'needs "lower-bound" or'),
        (changed(PLAIN, "variables", 1, type={"kind": "option", "base": "int"}), 'the type "option" is not supported'),
        (changed(PLAIN, "variables", 1, initial_value="x"), "an initial value must be constant"),
        (changed(PLAIN, restrict_initial={"exp": op("=", "t", 0)}), "must not refer to the transient variable t"),
        (changed(PLAIN, "automata", 0, variables=[X]), "a global variable is named x too"),
        (changed(two(automaton(), automaton()), "system", "syncs", 0, result="gone"), 'no declared action "gone"'),
        (changed(PLAIN, "system", "elements", 0, input_enable=["go"]), 'tools differ on what "input-enable"'),
        (step(assign("x", {"distribution": "Bernoulli", "args": [0.5]})), r"sampling .*\(Bernoulli\)"),
        (step(assign("x", {"op": "nondet", "var": "v", "exp": True})), "nondet-selection"),
        (step(assign("x", {"op": "da", "exp": "x", "member": "m"})), "datatypes"),
        (step(assign("x", op("floor", op("sinh", 0)))), "hyperbolic-functions"),
        (step(assign("x", {"op": "der", "var": "x"})), "hybrid"),
        (step(assign("x", op("Pmax", REACH))), "belongs to properties"),
        (step(assign("x", op("%", 1.5, 2))), "no whole number"),
        (step(assign("r", {"op": "av", "elements": [1, True]}), variables=[ARRAY]), "must be of one type"),
        (step(assign("r", {"op": "ac", "var": "x", "length": 2, "exp": 0}), variables=[ARRAY]), "is named x too"),
        (step(assign("r", {"op": "ac", "var": "i", "length": -1, "exp": 0}), variables=[ARRAY]), "not be negative"),
        (calling(X["type"], "int", op("+", "x", 4)), "outside the bounds of its type"),
        (calling("int", X["type"], 4), "outside the bounds of its type"),
        (
            step(variables=[transient("u", "int")], sets=[assign("t", "u")]),
            "must not refer to the transient variable u",
        ),
        (step(variables=[X | {"name": "u", "transient": True}], sets=[assign("u", 4)]), "outside the bounds"),
        (step(sets=[assign("t", 1), assign("t", 2)]), "set the transient variable t twice"),
        (two(setting(1), setting(1)), "set the transient variable t twice"),
        (two(automaton(GO), automaton(GO)), "t is assigned twice in one step"),
        (step(assign("t", 1), assign("t", 2)), "t is assigned twice in one step"),
        (restricted(op("<", "v", "x"), bounded("v", None, 0, 5)), "must not restrict those"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(write, document, words):
    with pytest.raises(smtmdp.InputError, match=f"m.jani.*{words}"):
        smtmdp.load(write("m.jani", document), initial=0)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (op("Pmax", REACH | {"step-bound": {"upper": 1}}), 'did you mean "step-bounds"'),
        (op("Pmax", REACH | {"step-bounds": {"upper": 1, "strict": True}}), 'no key "strict"'),
        (op("Pmax", REACH | {"step-bounds": {"upper": 1, "lower-exclusive": True}}), 'needs "lower"'),
        (op("Pmax", REACH | {"reward-bounds": [{"exp": 1, "accumulate": [], "bounds": {"upper": 1}}]}), "accumulate"),
        ({"op": "Emax", "exp": 1, "accumulate": ["steps"], "reach": True, "discount": 0.5}, 'no key "discount"'),
        ({"op": "Emax", "exp": 1, "accumulate": ["steps"], "reach": REACH}, "speaks of paths"),
        ({"op": "CVaRmax", "quantile": 0.1}, "cvar-properties"),
        (op("Pmax", op("F", {"op": "timelock"})), "timed"),
        (op("Pmax", op("X", True)), 'the operator "X" is not supported'),
        (REACH, "speaks of paths"),
    ],
)
def test_a_property_is_refused_by_name(write, values, words):
    (entry,) = jani_properties(write("m.jani", step(properties=asking(values)))).properties
    assert words in entry.refusal


def test_properties_that_share_a_name_as_in_storms_exports_are_selected_by_number(write):
    found = jani_properties(write("m.jani", step(properties=asking(op("Pmax", REACH)) * 2)))
    assert found.select(["2"]) == [1] and not any(entry.refusal for entry in found.properties)
    with pytest.raises(smtmdp.InputError, match="several properties are named 'p'"):
        found.select(["p"])


NEGATIVE = op("%", op("-", "x", 1), 3)
HALF = op("/", "t", 2)
BY_TRANSIENT = changed(
    step(sets=[assign("t", 1)]), *EDGE, destinations=[to(assign("x", 1), p=HALF), to(p=op("-", 1, HALF))]
)


@pytest.mark.parametrize(
    ("document", "words", "states"),
    [
        (step(assign("x", NEGATIVE)), "tools differ on %", 2),
        (step(assign("x", op("%", -1, 3))), "tools differ on %", 2),
        (step(assign("x", 1), sets=[assign("t", NEGATIVE)]), "tools differ on %", 2),
        (step(assign("x", op("%", op("-", "x", 3), 3))), "tools differ on %", 1),
        (step(assign("x", op("%", op("+", "x", 1), -3))), "tools differ on %", 2),
        (step(assign("r", {"op": "av", "elements": [1]}), variables=[ARRAY]), "keep its length", 2),
        (restricted(op("=", "x", 1)), "has no effect on global variables", 3),
        (jani([X, T], automaton(GO), actions=[{"name": "go"}]), "always taken, as in Storm", 1),
        (changed(two(automaton(GO), automaton()), "system", syncs=None), "never taken", 1),
        (jani([X], automaton(edge(to()), edge(to(assign("x", 1)))), type="dtmc"), "each is as likely", 2),
        (BY_TRANSIENT, "a probability sees the value that a location gives", 2),
        (changed(PLAIN, *EDGE, x_urgent=True), '"x-urgent" is another tool', 2),
    ],
)
def test_where_tools_differ_there_is_a_warning(write, document, words, states):
    with pytest.warns(smtmdp.SmtmdpWarning, match=words):
        assert len(smtmdp.load(write("m.jani", document), initial=0)) == states


def test_remarks_and_unused_features_are_read_in_silence(write):
    guarded = {"op": "ite", "if": op(">", "x", 0), "then": NEGATIVE, "else": 1, "comment": "never negative"}
    document = jani([X], automaton(edge(to(assign("x", guarded)))), type="dtmc", features=["edge-priorities"])
    with warnings.catch_warnings(action="error"):
        model = smtmdp.load(write("m.jani", document | {"metadata": {"doi": "1"}, "x-generator": "Momba"}))
    assert smtmdp.solve(model, "P=? [ X x=1 ]").values == [Fraction(1)]
