"""The PRISM language: what is read, and how faults are reported."""

import pickle
import re
from fractions import Fraction

import pytest
from support.samples import EXAMPLES, needs

import smtmdp

COIN = """mdp // café
const int N; const double p = 1/4; const bool idle = false;
formula far = s>=N;
module m
  s : [0..3]; fixed : [0..1] init 1;
  [go] s<3 -> p : (s'=s+1) + 1-p : (s'=0);
  [go] s=0 -> true;
  [] s=3 -> (s'=1);
endmodule
label "never" = s>3;
rewards true : 1/0; endrewards
"""


@pytest.mark.parametrize("head", ["mdp", "nondeterministic", "", "\ufeff// a dtmc? no\r\nmdp"])
def test_the_model_type_is_optional_and_nothing_is_cut_or_dropped(write, head, capfd):
    model = smtmdp.load(write("m.PRISM", COIN.replace("mdp", head)), {"N": 2})
    assert model.states == [f"s={s},fixed=1" for s in range(4)]
    assert list(model.actions("s=0,fixed=1")) == ["go#0", "go#1"] and model.labels["never"] == set()
    assert smtmdp.solve(model, 'Pmax=? [ F<=N far & fixed=1 & !idle & !"never" ]').values == [Fraction(1, 16)]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("old", "new", "constants", "words"),
    [
        ("", "", None, 'constants="N=..."'),
        ("", "", "N=2,M=1", "M is not an open constant"),
        ("", "", "N=0.5", "type int"),
        ("", "", "N", "NAME=VALUE"),
        ("mdp", "ctmc", "N=2", "CTMCs are not supported"),
        ("mdp", "pomdp", "N=2", "POMDPs are not supported"),
        ("-> p :", "-> [0.1,0.3] :", "N=2", "interval models"),
        ("1-p", "0.749", "N=2", r'state 0 .* action "go": the probabilities sum to 0.999'),
        ("1/4", "-1/4", "N=2", "negative"),
        (
            "s<3",
            "s<4",
            "N=2",
            r"line 6, column 20: state 3 \(s=3,fixed=1\): s would be 4, out of its range \[0..3\]; widen",
        ),
        ("(s'=1);", "(s'=s/2);", "N=2", "s=3.*3/2, which is no whole number"),
        ("(s'=1);", "(t'=1);", "N=2", "not declared"),
        ("1/4", "1/N", "N=0", "line 2, column 31: .*this divides by zero"),
        ("1/4", "1/(N-2)", "N=2", "line 2, column 31: .*this divides by zero"),
        ("-> p : (s'=s+1) + 1-p", "-> 1/s : (s'=s+1) + 1-1/s", "N=2", r"state 0 \(.*s=0.*divides by zero"),
        ("(s'=1);", "(s'=1)", "N=2", "line 9"),
        ("1/4", "1e-999999999", "N=2", "line 2, column 31: the exponent"),
        ("endmodule", "endmodule init s<2 endinit", "N=2", "line 5, column 15: fixed has an initial value, and"),
        ("s<3 ->", "s+3 ->", "N=2", "line 6, column 8: expected a condition, but this is a number"),
        ("(s'=1);", "(s'=far);", "N=2", "expected a number, but this is a condition"),
        ("s<3 ->", "S<3 ->", "N=2", 'line 6, column 8: S is not declared; did you mean "s"'),
        ("s>=N", "!far", "N=2", "line 3, column 9: far is defined in terms of itself"),
        ("1/4", "s/4", "N=2", "line 2, column 31: expected a constant, but s is a variable"),
        ("const int N;", "const int N = 5/2;", None, "5/2, which is no whole number; round it"),
        ("fixed :", "far :", "N=2", "far is also declared in line 3"),
        ("init 1", "init 2", "N=2", r"at the start, fixed would be 2, out of its range \[0..1\]"),
        ("[0..3]", "[3..0]", "N=2", "the range of s is empty"),
        ("[0..3]", "clock", "N=2", "timed automata"),
        ("(s'=1);", "(s=1);", "N=2", "line 8, column 18: expected ':' after a probability, or an update like"),
        ("// café", "/* a comment */", "N=2", "line 1, column 5: .*a comment starts with //"),
        ("rewards true", "rewards [og] true", "N=2", "no command has the action og; the actions are"),
        ("label", "module n [] true -> (s'=0); endmodule label", "N=2", "s belongs to another module"),
        ("label", "module n = m [s=t] endmodule label", "N=2", "fixed needs a new name in this copy"),
        ("label", "module n = m [s=t, fixed=f, p=idle] endmodule label", "N=2", r"line 6.*\(in the copy n\): exp"),
        ("label", "module n = k [s=t] endmodule label", "N=2", "no module k to copy"),
        ("label", "system m || m endsystem label", "N=2", "m appears twice"),
        ("label", "module n endmodule system m endsystem label", "N=2", "n is missing"),
        ('"never"', '"init"', "N=2", 'there is a label "init" already'),
        ("p :", "pow(p, 1/3) :", "N=2", "a probability is irrational"),
        ("s<3 ->", "pow(s+2, 1/2)^2=2 ->", "N=2", "too close to call"),
    ],
)
def test_a_fault_is_named(write, old, new, constants, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.load(write("m.prism", COIN.replace(old, new, 1)), constants)


def test_fractions_in_guards_are_exact(write):
    assert (
        len(smtmdp.load(write("m.prism", COIN.replace("s<3 ->", "0.1*(s+1)<=0.3 & floor(s/2)<=N/3+1 ->")), "N=2")) == 4
    )


def test_a_probability_may_divide_by_a_variable(write):
    model = smtmdp.load(write("m.prism", COIN.replace("p : (s'=s+1) + 1-p", "1/(s+2) : (s'=s+1) + 1-1/(s+2)")), "N=2")
    assert smtmdp.solve(model, "Pmax=? [ F<=3 s=3 ]").values == [Fraction(1, 24)]


def test_rounded_probabilities_and_deadlocks_follow_the_common_policy(write):
    updates = " + ".join(f"0.3333333333333333 : (s'={s})" for s in (1, 2, 3))
    with pytest.warns(smtmdp.SmtmdpWarning) as caught:
        model = smtmdp.load(write("m.pm", f"dtmc module m s : [0..3]; [] s=0 -> {updates}; endmodule"))
    assert len(caught) == 2 and smtmdp.solve(model, 'P=? [ F s=1 & "deadlock" ]').values == [Fraction(1, 3)]


@needs("stormpy")
@pytest.mark.filterwarnings("ignore:.*simplest fractions")
def test_load_takes_stormpy_models(gameshow):
    import stormpy

    program = stormpy.parse_prism_program(str(EXAMPLES / "gameshow.prism"))
    for number in (stormpy.Rational, float):
        model = smtmdp.load(stormpy.build_model[number](program, options=stormpy.BuilderOptions(build_full=True)))
        assert model.actions("s=1")["red"] == {"s=1": Fraction(1, 2), "s=3": Fraction(1, 3), "s=5": Fraction(1, 6)}
    with pytest.raises(smtmdp.InputError, match="parametric"):
        smtmdp.load(stormpy.build_model[stormpy.RationalFunction](program))


def test_check_does_not_rely_on_stormpy(cli):
    cli("solve", EXAMPLES / "gameshow.prism", 'Pmax=? [ F "bike" ]', "--certificate", "c.json")
    assert "stormpy" not in cli("check", EXAMPLES / "gameshow.prism", "c.json").out


def counter(write, body, declaration="x : [0..3];", rest=""):
    return smtmdp.load(write("m.nm", f"module m {declaration} {body} [] true -> true; endmodule {rest}"))


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("floor(log(pow(3, x+3), 3))=5", [2]),
        ("log(x+1, 2)>1.584962500721156", [2, 3]),  # just below log2(3)
        ("log(x+1, 2)>1.584962500721157", [3]),
        ("log(pow(8, x), 1/4)=-3", [2]),
        ("pow(x*x/4, 0.5)=1.5", [3]),
        ("ceil(pow(x, 0.5)*100)=142", [2]),
        ("round(x/2-2)=-1", [1, 2]),
        ("func(mod, x*10^30+1, 7)=func(floor, 2.5)", [1]),
        ("x=0 | 6/x=3", [0, 2]),
        ("2*x%3=4", [2]),
        ("exactlyOneOf(x>0, x>1) & x<+2", [1]),
        ("".join(f"x={k} ? {str(k == 2).lower()} : " for k in range(2000, -1, -1)) + "false", [2]),
        ("+".join(["x"] * 3000) + "=3000", [1]),
        ("(" * 100 + "x" + "+1)*1" * 99 + "=100 | false)", [1]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_condition_means_the_same_in_a_guard_a_label_and_a_query(write, condition, holds):
    model = counter(
        write,
        f"[] x<3 -> (x'=x+1); [test] {condition} -> true;",
        rest=f'label "l" = {condition}; formula f = {condition};',
    )
    states = {f"x={x}" for x in holds}
    assert {state for state in model.states if "test" in model.actions(state)} == model.labels["l"] == states
    assert smtmdp.solve(model, 'Pmax=? [ F f != "l" ]').values == [0]


@pytest.mark.parametrize(
    ("condition", "holds", "words"),
    [
        ("-x^2=4", [2], r"line 1, column 49: as in PRISM, -a\^b is"),
        ("x=1 => x=2 => x=3", [0, 1, 2, 3], "a chain of '=>' groups to the right"),
        ("2^x^2=2", [1], r"a chain of '\^' groups to the right"),
        ("1/x>1", [0], r"state 0 \(x=0\): this divides by zero; as in PRISM"),
        ("!(x/x>=0) & 1/(1/x)=0", [0], "this divides by zero; as in PRISM"),
    ],
)
def test_what_other_tools_read_differently_gets_a_warning(write, condition, holds, words):
    with pytest.warns(smtmdp.SmtmdpWarning, match=words):
        model = counter(write, f"[] x<3 -> (x'=x+1); [test] {condition} -> true;", rest=f'label "l" = {condition};')
    assert {state for state in model.states if "test" in model.actions(state)} == model.labels["l"]
    assert model.labels["l"] == {f"x={x}" for x in holds}


@pytest.mark.parametrize(
    ("system", "choices"),
    [
        ("p || q || r", {"b": "y", "a": "xyz"}),
        ("p ||| q ||| r", {"a#0": "x", "a#1": "y", "b": "y", "a#3": "z"}),
        ("(p ||| q) |[a]| r", {"b": "y", "a#1": "xz", "a#2": "yz"}),
        ("(p |[a,b]| q) / {a} || r", {"a": "z", "#1": "xy"}),
        ("(p {a<-b} || q) ||| r {a<-c}", {"a": "y", "b": "xy", "c": "z"}),
        ('"top" "pq" ||| r endsystem system "pq" p || q', {"b": "y", "a#1": "z", "a#2": "xy"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*deadlock")
def test_a_system_says_which_modules_move_together(write, system, choices):
    text = """module p x : bool; [a] true -> (x'=true); endmodule module r = p [x=z] endmodule"""
    text = text.replace(
        "module r", "module q y : bool; [a] true -> (y'=true); [b] true -> (y'=true); endmodule module r"
    )
    model = smtmdp.load(write("m.nm", f"{text} system {system} endsystem"))
    moved = {action: "".join(re.findall(r"(\w)=true", *row)) for action, row in model.actions(model.initial).items()}
    assert list(moved.items()) == list(choices.items())


def test_synchronised_commands_may_not_both_write_a_global(write):
    with pytest.raises(smtmdp.InputError, match=r"in the copy n\): state 0 .*g is assigned twice in one step"):
        counter(write, "[a] true -> (g'=1);", rest="module n = m [x=y] endmodule global g : [0..1];")


def test_initial_states_are_found_without_trying_every_valuation(write):
    bits = [f"b{k}" for k in range(70)]
    path = write(
        "m.nm",
        f"module m x : int; y : [0..10^12]; {' '.join(f'{b} : bool;' for b in bits)} [] true -> true; endmodule "
        f"init (x=-5 & y>7 & y<10 | x=3 & y=0) & {' & '.join(bits)} endinit",
    )
    assert len(smtmdp.load(path).initial_states) == 3
    model = smtmdp.load(path, initial="y=9")
    assert [state.split(",b")[0] for state in model.states] == ["x=3,y=0", "x=-5,y=8", "x=-5,y=9"]
    assert model.initial == model.states[2] and model.labels["init"] == set(model.states)


def test_a_reward_is_a_fault_only_when_it_is_used(write):
    model = counter(
        write,
        "[go] x<3 -> (x'=x+1);",
        rest='rewards "a" true : 1/x; endrewards rewards "b" [go] x>0 : 1/x; x=1 : -2; endrewards',
    )
    assert model.reward("b", "x=1", "go") == -1 and model.reward("b", "x=2", "go") == Fraction(1, 2)
    with pytest.raises(smtmdp.InputError, match=r"state 0 \(x=0\): this divides by zero"):
        model.reward("a", "x=1")
    assert pickle.loads(pickle.dumps(model)).reward("b", "x=1") == -2


def test_formulas_that_double_at_each_level_are_refused(write):
    formulas = "formula f0 = x;" + "".join(f"formula f{k + 1} = max(f{k}, 1) - min(f{k}, 2);" for k in range(60))
    with pytest.raises(smtmdp.LimitExceeded, match="operations"):
        counter(write, "[] f60>0 -> true;", rest=formulas)


def test_definitions_may_form_long_chains_in_any_order(write):
    chain = "".join(f"formula f{k + 1} = max(f{k}, c{k}) + 1; const c{k + 1} = c{k} + 1;" for k in range(600, -1, -1))
    rest = f'{chain} formula f0 = x; const c0 = 0; module n = m [x=y] endmodule label "l" = f601=603;'
    model = counter(write, "[] f601<603 -> (x'=x+1);", rest=rest)
    assert len(model) == 9 and model.labels["l"] == {f"x=2,y={y}" for y in range(3)}


@pytest.mark.parametrize(("formula", "last"), [("f", "x=1,y=2"), ("g", "x=1,y=1")])
def test_a_copy_replaces_a_formula_only_where_the_module_names_it(write, formula, last):
    rest = "formula f = x<1; formula g = f; formula h = x<2; module n = m [x=y, f=h] endmodule"
    assert counter(write, f"[] {formula} -> (x'=x+1);", rest=rest).states[-1] == last
