"""A reader accepts only what it understands, and finds out a file's format if its name does not tell."""

import gzip
import json
from fractions import Fraction

import pytest
from support.jani import automaton, jani
from support.samples import DATA, EXAMPLES, cases, content, needs, needs_data, rewards_of, small_model

import smtmdp

CHAIN = "2 3\n0 1 0.5 a\n0 1 0.5 b\n1 1 1 c\n"
MDP = "2 2 3\n0 0 0 0.5\n0 0 1 0.5\n1 0 1 1\n"
DRN = "@type: DTMC\n@reward_models\nr\n@nr_states\n1\n@model\nstate 0 init\naction 0\n0 : 1\n"
HOA = 'HOA: v1\nStart: 0\nAP: 1 "a"\nAcceptance: 1 Inf(0)\n--BODY--\nState: 0 {0}\n[0] 0\n--END--\n'
MISREAD = cases(DATA / "cases/misread.jsonl")


def load_all(write, texts):
    paths = [write(name, text) for name, text in texts.items()]
    return smtmdp.load(paths[0])


@needs_data
@needs("spot")
@pytest.mark.parametrize("case", MISREAD, ids=[case["name"] for case in MISREAD])
def test_an_input_that_is_easy_to_misread_is_right_or_refused(cli, case):
    asked = [case["query"]] if "query" in case else ["--property", case["property"]]
    done = cli("solve", DATA / case["file"], *asked, "--json")
    if done.status == 2:
        assert "refused" in case, done.err
    else:
        assert done.json.items() >= case["answer"].items()


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"m.tra": CHAIN, "m.trew": "2 1\n0 1 10\n"}, "ambiguous, with 1 reward for the 2 transitions from 0 to 1"),
        ({"m.tra": CHAIN, "m.trew": "2 2\n0 1 10 a\n0 1 4\n"}, "ambiguous"),
        ({"m.tra": CHAIN, "m.trew": "2 1\n0 1 10 c\n"}, "no transition '0 1 c'"),
        ({"m.tra": CHAIN, "m.trans.rew": "0 1 1 10\n"}, "expected 'source target reward'"),
        ({"m.tra": MDP, "m.trew": "2 2 1\n0 0 1 10\n"}, "choice 0 of state 0 has a reward for only some"),
        ({"m.tra": "dtmc\n0 0 1 1\n"}, "is this an MDP"),
        ({"m.tra": "# Transitions (DTMC)\n" + MDP}, "does not fit the type DTMC"),
        ({"m.tra": "# Transitions (MDP)\n" + CHAIN}, "does not fit the type MDP"),
        ({"m.pexp": f"0 0 1\n# Transitions\n{CHAIN}"}, "line 1: expected a section"),
        ({"m.pexp": f"# Transitions\n{MDP}# Observations\n(o)\n"}, "POMDPs are not supported"),
        ({"m.drn": DRN + "action 1\n0 : 1\n"}, "line 10: state 0 has a second action"),
        ({"m.drn": DRN.replace("init", "!2.5 init")}, "an exit rate"),
        ({"m.drn": DRN.replace("init", "{1} init")}, "an observation"),
        ({"m.drn": DRN.replace("init", "init [3]")}, "rewards, which belong directly after"),
        ({"m.drn": DRN.replace("init", "init // not goal")}, "a comment"),
        ({"m.drn": "@placeholders\n$0 : 1\n$0 : 0\n" + DRN}, "with a new name"),
        ({"m.pg": "parity 1;\n0 1 0 1;\n1 2 0 0"}, "line 3: .*cut short"),
        ({"m.pg": "paritysol 1;\n0 0 0;\n"}, "the solution of a game"),
        ({"m.nm": "module a = b [x=y] endmodule module b = a [y=x] endmodule"}, "a is a copy of itself"),
        ({"m.props": 'P=? [ F "module" ]'}, "the content is not recognised"),
    ],
)
def test_an_unclear_file_is_refused_with_the_cause(write, texts, words):
    with pytest.raises(smtmdp.InputError, match=words):
        load_all(write, texts)


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"m.tra": CHAIN, "m.lab": '0="init" 1="goal"\n1: 1\n'}, "no state is marked as initial"),
        ({"m.drn": DRN.replace(" init", "")}, "no state is marked as initial"),
        ({"m.tra": CHAIN, "m.srew": '# Reward structure "r"\n2 0\n', "m.trew": "2 0\n"}, "separate structures"),
    ],
)
def test_a_guess_gets_a_warning(write, texts, words):
    with pytest.warns(smtmdp.SmtmdpWarning, match=words):
        load_all(write, texts)


def test_an_action_tells_which_transition_a_reward_is_for(write):
    model = load_all(
        write, {"m.tra": CHAIN.replace("0.5 a", "0.2 a").replace("0.5", "0.8"), "m.trew": "2 1\n0 1 5 b\n"}
    )
    assert rewards_of(model) == {"": [(0, [4]), (0, [0])]}


def test_a_state_without_transitions_has_the_label_deadlock(write):
    with pytest.warns(smtmdp.SmtmdpWarning, match="deadlock"):
        model = load_all(write, {"m.tra": "2 1\n0 1 1\n", "m.lab": '0="init" 1="deadlock"\n0: 0\n'})
    assert model.labels["deadlock"] == {"1"}


@needs("spot")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HOA.replace("--END--", "--ABORT--"), "gave up"),
        ("HOA: v1 --ABORT--\n" + HOA, "gave up"),
        ("/* HOA: v1 */ never { accept_all: skip }", "not a HOA file"),
        (HOA.replace("AP:", "Priority: 1\nAP:"), 'unsupported header "Priority:"'),
        (HOA.replace("[0] 0", "[0] 2000000000"), "past the limit"),
        (HOA.replace("Start: 0", "States:2000000000 Start: 0"), "past the limit"),
    ],
)
def test_an_automaton_must_be_whole_and_understood(write, text, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.solve(small_model(s=(0, ["a"], {"stay": {"s": 1}})), f'A [ hoa("{write("a.hoa", text)}") ]')


@needs("spot")
def test_comments_and_names_in_an_automaton_may_say_anything(write):
    text = "/* /* nested */ --ABORT-- */" + HOA.replace("AP:", 'name: "/* --ABORT--"\nseed: 2000000000\nAP:')
    model = small_model(s=(0, ["a"], {"stay": {"s": 1}}))
    assert smtmdp.solve(model, f'A [ hoa("{write("a.hoa", text)}") ]').verdict


@pytest.mark.filterwarnings("ignore:.*deadlock")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.prism", (EXAMPLES / "commuter.prism").read_text()),
        ("m.json", (EXAMPLES / "gameshow.json").read_text()),
        ("m.jani", json.dumps(jani([], automaton()))),
        ("m.drn", "// module m endmodule\n" + DRN),
        ("m.pexp", f'# Transitions (DTMC)\n{CHAIN}# Labels\n0="init"\n1: 0\n'),
        ("m.pg", "parity 0;\n0 1 0 0;\n"),
    ],
    ids=lambda value: value[:7],
)
def test_the_content_tells_the_format(write, name, text):
    expected = content(smtmdp.load(write(name, text)))
    assert content(smtmdp.load(write("m.mdp", text.encode("utf-16")))) == expected
    assert content(smtmdp.load(write("model", gzip.compress(text.encode())))) == expected


def test_a_model_under_another_extension_takes_constants(cli, write):
    path = write("m.txt", "dtmc const N; module m x:[0..N]; [] true -> 1/2:(x'=min(x+1,N)) + 1/2:true; endmodule")
    assert cli("solve", path, "P=? [ F<=N x=N ]", "--const", "N=2", "--json").json["values"] == ["1/4"]


def test_a_copy_of_a_copy_has_its_names_replaced_twice(write):
    text = """const double p = 1/2; const double q = 1/3; const double r = 1/5; formula free = x=0;
        module c = b [y=z, q=r, two=three] endmodule
        module a x:[0..2]; [one] free -> p:(x'=1) + 1-p:(x'=2); [] !free -> true; endmodule
        module b = a [x=y, p=q, one=two] endmodule"""
    model = smtmdp.load(write("m.prism", text))
    assert model.actions("z=0,x=1,y=1")["three"] == {"z=1,x=1,y=1": Fraction(1, 5), "z=2,x=1,y=1": Fraction(4, 5)}
