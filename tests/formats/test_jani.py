"""JANI models: their meaning, their numbering, and faults in them."""

import json
import random
import re
from fractions import Fraction

import pytest
from support.jani import assign, automaton, bounded, edge, jani, op, to, transient
from support.mutation import damage_json, damage_text
from support.samples import ROOT, needs, rewards_of

import smtmdp
from smtmdp.formats.language.jani.ordering import edge_order
from smtmdp.formats.language.jani.properties import jani_properties

pytestmark = pytest.mark.filterwarnings("ignore:.*deadlock")
ROW = {"op": "av", "elements": [5, 6, 7]}
PI = {"constant": "π"}
NOUGHT = op("-", op("*", op("pow", 2, 0.5), op("pow", 2, 0.5)), 2)  # which no enclosure shows
FACTORIAL = {
    "name": "f",
    "type": "int",
    "parameters": [{"name": "n", "type": "int"}],
    "body": {
        "op": "ite",
        "if": op("≤", "n", 0),
        "then": 1,
        "else": op("*", "n", {"op": "call", "function": "f", "args": [op("-", "n", 1)]}),
    },
}


def at(array, index):
    return {"op": "aa", "exp": array, "index": index}


def array(name, initial, base="int"):
    return {"name": name, "type": {"kind": "array", "base": base}, "initial-value": initial}


def once(*assignments, variables=(), **members):
    """A model that makes one step from x=-3."""
    step = edge(to(assign("x", -3), assign("done", True), *assignments), guard=op("¬", "done"))
    declared = [
        bounded("x", -3, -3, 3),
        bounded("y", 0, -999, 999),
        {"name": "done", "type": "bool", "initial-value": False},
    ]
    return jani([*declared, *variables], automaton(step), **members)


def last_values(model):
    return list(smtmdp.to_dict(model)["states"].values())[-1]["variables"]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (op("%", "x", 3), 0),
        (op("%", op("-", "x", 1), 3), 2),
        (op("sgn", "x"), -1),
        (op("trc", op("/", "x", 2)), -1),
        (op("floor", op("/", "x", 2)), -2),
        (op("ceil", op("/", "x", 2)), -1),
        (op("abs", "x"), 3),
        (op("-", "x"), 3),
        (op("pow", "x", 2), 9),
        (op("pow", -1, "x"), -1),
        (op("log", op("pow", "x", 4), 3), 4),
        (op("floor", op("*", op("exp", 1), {"constant": "π"})), 8),
        (op("floor", op("*", 1000, op("sin", "x"))), -142),
        (op("ceil", op("*", 100, op("cos", op("/", {"constant": "π"}, op("-", "x", 1))))), 71),
        (op("+", op("sin", op("+", "x", 3)), op("cos", 0)), 1),
        (op("floor", op("*", 10, op("cos", op("/", op("*", 2, PI), "x")))), -5),
        (op("sgn", op("cos", op("/", PI, 2))), 0),
        (op("*", 2, op("sin", op("-", op("/", PI, 6), op("*", "x", PI)))), -1),
        (op("ceil", op("+", 0.5, op("abs", NOUGHT))), 1),
        (op("floor", op("+", 0.5, op("min", op("max", NOUGHT, 0), NOUGHT))), 0),
        (op("max", op("min", "x", -5), -4), -4),
        (op("-", op("-", 1, 2), op("-", 3, 4)), 0),
        ({"op": "ite", "if": op("≤", op("*", 0.1, op("abs", "x")), 0.3), "then": 1, "else": 2}, 1),
        ({"op": "ite", "if": op("⇒", op("⇒", False, False), op("≠", "x", -3)), "then": 1, "else": 2}, 2),
        ({"op": "ite", "if": op("∧", op("≥", "x", 0), op(">", at(ROW, "x"), 0)), "then": 1, "else": 2}, 2),
        (at(ROW, op("+", "x", 5)), 7),
        (
            at(
                at(
                    {"op": "ac", "var": "i", "length": 4, "exp": {"op": "av", "elements": ["i", op("*", "i", "x")]}},
                    op("-", "x"),
                ),
                1,
            ),
            -9,
        ),
        (
            {"op": "ite", "if": op("=", ROW, {"op": "av", "elements": [5, op("*", -2, "x"), 7]}), "then": 1, "else": 2},
            1,
        ),
        ({"op": "call", "function": "f", "args": [5]}, 120),
        ({"op": "call", "function": "f", "args": [op("-", 1, "x")]}, 24),
    ],
)
def test_an_expression_has_its_exact_value(write, expression, value):
    model = smtmdp.load(write("m.jani", once(assign("y", expression), functions=[FACTORIAL])))
    assert last_values(model)["y"] == value


def test_assignments_go_by_index_and_reach_into_arrays(write):
    steps = [
        assign("y", op("+", at("a", 1), "t"), index=2),
        assign(at("a", op("+", "x", 4)), op("*", "t", 2), index=1),
        assign("t", 10),
        assign("b", "a", index=2),
    ]
    variables = [array("a", ROW), array("b", ROW), transient("t", "int")]
    values = last_values(smtmdp.load(write("m.jani", once(*steps, variables=variables))))
    assert (values["y"], [values[f"b_at_{i}"] for i in range(3)]) == (30, [5, 20, 7])


def test_an_array_has_room_for_the_longest_value_and_pads_shorter_ones(write):
    def rows(*lists):
        return {"op": "av", "elements": [{"op": "av", "elements": row} for row in lists]}

    declared = array("a", rows([3]), {"kind": "array", "base": bounded("", 0, 2, 9)["type"]})
    with pytest.warns(smtmdp.SmtmdpWarning, match="keep its length"):
        model = smtmdp.load(write("m.jani", once(assign("a", rows([4, 5], [6])), variables=[declared])))
    assert [re.findall(r"a_at_(.)_at_(.)=(.)", state) for state in model.states] == [
        [("0", "0", "3"), ("0", "1", "2"), ("1", "0", "2")],
        [("0", "0", "4"), ("0", "1", "5"), ("1", "0", "6")],
    ]


def test_transient_variables_are_labels_and_rewards_and_show_in_guards(write):
    values = [{"ref": "far", "value": op("=", "x", "K")}, {"ref": "time", "value": op("/", "x", 2)}]
    move = edge(to(assign("x", 1), assign("time", 4), p=0.1), to(p=0.9), guard=op("¬", "far"))
    document = jani(
        [bounded("x", 0, 0, 1), transient("far", "bool"), transient("time", "real"), bounded("still", 2, 0, 2)],
        automaton(move, locations=[{"name": "l", "transient-values": values}]),
        constants=[{"name": "K", "type": "int", "value": op("-", "N", 1)}, {"name": "N", "type": "int"}],
        properties=[{"name": "unreadable"}],
    )
    model = smtmdp.load(write("m.jani", document), "N=2")
    assert model.states == ["_loc_a=0,far=false,x=0", "_loc_a=0,far=true,x=1"]
    assert rewards_of(model) == {"time": [(0, [Fraction(2, 5)]), (Fraction(1, 2), [0])]}
    assert smtmdp.solve(model, 'Pmax=? [ F<=K "far" & "deadlock" & still=N ]').values == [Fraction(1, 10)]


def test_an_automaton_can_be_used_twice_and_be_enabled_for_input(write):
    coin = automaton(edge(to(assign("v", 1), p=0.5), to(assign("v", 2), p=0.5), guard=op("=", "v", 0), action="go"))
    coin["variables"] = [bounded("v", 0, 0, 2)]
    elements = [{"automaton": "a"}, {"automaton": "a", "input-enable": ["go"]}]
    syncs = [{"synchronise": [None, "go"], "result": "go"}, {"synchronise": ["go", "go"], "result": "both"}]
    document = jani([], coin, actions=[{"name": "go"}, {"name": "both"}], system={"elements": elements, "syncs": syncs})
    model = smtmdp.load(write("m.jani", document))
    assert smtmdp.solve(model, "Pmax=? [ F a_v=Copy__1_Ofa_v & a_v>0 ]").values == [Fraction(1, 2)]
    assert len(model) == 7 and list(model.actions(model.states[1])) == ["go", "both"]


def test_several_initial_states_are_kept_unless_one_is_chosen(write):
    document = jani([bounded("x", None, 0, 5)], automaton(), **{"restrict-initial": {"exp": op(">", "x", 3)}})
    assert smtmdp.load(write("m.jani", document)).initial_states == ["_loc_a=0,x=4", "_loc_a=0,x=5"]
    assert smtmdp.load(write("m.jani", document), initial="x=5").initial == "_loc_a=0,x=5"


def test_long_chains_are_no_deep_nesting(write):
    guard = total = 0
    for _ in range(300):
        total = op("+", "x", total)
    for _ in range(300):
        total = op("-", total, op("-", "x"))
    for number in range(600):
        guard = op("∧", op("≠", "y", number + 1), guard or True)
    document = once(assign("y", {"op": "ite", "if": guard, "then": op("/", total, 600), "else": 1}))
    assert last_values(smtmdp.load(write("m.jani", document)))["y"] == -3


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (
            once(assign("y", "yy")),
            r'\(automata\[0\]\.edges\[0\].*there is no variable or constant "yy"; did you mean "y"',
        ),
        (once(assign("y", True)), "expected a value of type int, but this is of type bool"),
        (once(assign("y", op("tan", 1))), 'the operator "tan" is not supported'),
        (once(assign("y", {"op": "+", "left": 1})), 'the key "right" is missing'),
        (once(assign("y", op("/", "x", 2))), "x=-3.*no whole number"),
        (once(assign("y", 1000)), "y.*1000"),
        (once(assign("y", op("%", 1, 0))), "modulo zero"),
        (once(assign("y", at(ROW, "x"))), "outside its array of 3 elements"),
        (once(assign(at("a", "x"), 1), variables=[array("a", ROW)]), "outside its array of 3 elements"),
        (once(assign("done", op("=", ROW, {"op": "av", "elements": [1]}))), "lengths 3 and 1"),
        (once(assign("y", at({"op": "ac", "var": "i", "length": 10**9, "exp": 0}, 0))), "past the limit"),
        (
            once(assign("y", {"op": "call", "function": "f", "args": [op("*", -10, "x")]}), functions=[FACTORIAL]),
            "recursion",
        ),
        (once(assign("K", 1), constants=[{"name": "K", "type": "int", "value": 1}]), "K is a constant"),
        (once(assign("y", "K"), constants=[{"name": "K", "type": "int", "value": "K"}]), "in terms of itself"),
        (once(assign("y", "K"), constants=[{"name": "K", "type": "int"}]), "constants have no value; give .*K="),
        (once(variables=[{"name": "c", "type": "clock"}]), 'the type "clock" is not supported'),
        (once(variables=[bounded("x", 0, 0, 1)]), 'two variables are named "x"'),
        (once(variables=[bounded("z", 2, 0, 1)]), "z is 2, which is outside the bounds"),
        (once(assign("r", 1), variables=[{"name": "r", "type": "real", "initial-value": 0}]), "must be transient"),
        (once(type="ma"), "Markov automata"),
        (once(system={"elements": [{"automaton": "a"}], "syncs": [{"synchronise": []}]}), "expected 1 entry"),
        (jani([], automaton(edge(to(p=op("/", 1, 0))))), "divides by zero|infinite"),
        (jani([], automaton(edge(to(p=0.5)))), "sum to 0.5"),
        (jani([], automaton(edge(to(), action="go"))), 'there is no declared action "go"'),
    ],
)
def test_a_fault_is_named(write, document, words):
    with pytest.raises(smtmdp.InputError, match=f"m.jani.*{words}"):
        smtmdp.load(write("m.jani", document))


def test_a_recursion_that_branches_without_bound_is_refused(write):
    call = {"op": "call", "function": "f", "args": [op("-", "n", 1)]}
    twice = FACTORIAL | {"body": FACTORIAL["body"] | {"else": op("+", call, call)}}
    assert (
        last_values(smtmdp.load(write("m.jani", once(assign("y", call | {"args": [9]}), functions=[twice]))))["y"]
        == 512
    )
    with pytest.raises(smtmdp.LimitExceeded, match="written out, are past the limit"):
        smtmdp.load(write("m.jani", once(assign("y", call | {"args": ["x"]}), functions=[twice])))


def test_a_fault_has_its_line_and_column(write):
    text = json.dumps(once(assign("y", op("+", 1, "nobody"))), indent=2)
    with pytest.raises(smtmdp.InputError) as caught:
        smtmdp.load(write("m.jani", text))
    line, column = map(int, re.search(r"line (\d+), column (\d+)", str(caught.value)).groups())
    assert text.splitlines()[line - 1][column - 1 :] == '"nobody"'


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
def test_a_damaged_file_gives_a_model_or_a_clear_error(write):
    steps = [
        assign("y", {"op": "call", "function": "f", "args": [at("a", 0)]}),
        assign(at("a", op("+", "x", 4)), "t", index=1),
    ]
    bound = {"exp": "t", "accumulate": ["steps"], "bounds": {"upper": "K"}}
    asked = [
        op("≥", {"op": "Pmax", "exp": {"op": "F", "exp": op("sgn", "x"), "reward-bounds": [bound]}}, 0.5),
        {"op": "Emin", "exp": op("+", "t", 1), "accumulate": ["exit"], "reach": op("=", at("a", 1), 0)},
        {"op": "∀", "exp": {"op": "U", "left": "done", "right": True, "step-bounds": {"lower": 1, "upper": "K"}}},
    ]
    rich = once(*steps, variables=[array("a", ROW), transient("t", "int")], functions=[FACTORIAL])
    rich["constants"] = [{"name": "K", "type": "int", "value": 2}]
    rich["properties"] = [{"name": f"p{i}", "expression": expression} for i, expression in enumerate(asked)]
    workshop = json.loads((ROOT / "tests/frozen/v1/workshop.model.jani").read_text())
    generator, outcomes = random.Random(1), set()
    for _ in range(300):
        document = generator.choice([rich] * 5 + [workshop])
        broken = (
            damage_text(json.dumps(document), generator)
            if generator.random() < 0.1
            else damage_json(document, generator)
        )
        path = write("m.jani", broken)
        try:
            with smtmdp.limits(states=1000):
                outcomes.add(type(smtmdp.to_dict(smtmdp.load(path))))
            jani_properties(path)
        except smtmdp.InputError as error:
            outcomes.add(str(error).startswith(str(path)) and "error")
    assert outcomes == {dict, "error"}


@needs("stormpy")
@pytest.mark.parametrize(("edges", "actions"), [(16, 3), (17, 1), (60, 1), (90, 4), (150, 60)])
def test_edges_are_in_storms_order(edges, actions):
    import stormpy

    generator = random.Random(edges)
    keys = [generator.randrange(actions) for _ in range(edges)]
    written = [edge(to(assign("x", number)), action=f"a{key}") for number, key in enumerate(keys)]
    document = jani(
        [bounded("x", 0, 0, edges)], automaton(*written), actions=[{"name": f"a{i}"} for i in range(actions)]
    )
    (theirs,) = stormpy.parse_jani_model_from_string(json.dumps(document))[0].automata
    assert edge_order(keys) == [int(str(a.expression)) for e in theirs.edges for a in e.destinations[0].assignments]


def test_the_order_of_many_edges_stays_what_certificates_rest_on():
    assert edge_order([0] * 17) == [8, 16, 15, 14, 13, 12, 11, 10, 9, 0, 7, 6, 5, 4, 3, 2, 1]
