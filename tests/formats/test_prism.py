"""The PRISM language."""

from fractions import Fraction

import pytest
from support.samples import EXAMPLES, needs

import smtmdp

pytestmark = needs("stormpy")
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
        ("endmodule", "endmodule init s<2 endinit", "N=2", "initial"),
    ],
)
def test_a_fault_is_named(write, old, new, constants, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.load(write("m.prism", COIN.replace(old, new, 1)), constants)


def test_fractions_in_guards_are_fine_where_doubles_get_them_right(write):
    assert len(smtmdp.load(write("m.prism", COIN.replace("s<3 ->", "s/10<0.3 & floor(s/2)<=N/3+1 ->")), "N=2")) == 4


def test_a_probability_may_divide_by_a_variable(write):
    model = smtmdp.load(write("m.prism", COIN.replace("p : (s'=s+1) + 1-p", "1/(s+2) : (s'=s+1) + 1-1/(s+2)")), "N=2")
    assert smtmdp.solve(model, "Pmax=? [ F<=3 s=3 ]").values == [Fraction(1, 24)]


def test_rounded_probabilities_and_deadlocks_follow_the_common_policy(write):
    updates = " + ".join(f"0.3333333333333333 : (s'={s})" for s in (1, 2, 3))
    with pytest.warns(smtmdp.SmtmdpWarning) as caught:
        model = smtmdp.load(write("m.pm", f"dtmc module m s : [0..3]; [] s=0 -> {updates}; endmodule"))
    assert len(caught) == 2 and smtmdp.solve(model, 'P=? [ F s=1 & "deadlock" ]').values == [Fraction(1, 3)]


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
