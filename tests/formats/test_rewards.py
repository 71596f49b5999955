"""Rewards and valuations in every explicit format, and files that PRISM loads."""

import json
import random
import re
from fractions import Fraction

import pytest
from support.mutation import damage_text
from support.samples import DATA, content, needs, needs_data, rewards_of

import smtmdp

TRA = "3 4 5\n0 0 1 0.25 go\n0 0 2 3/4 go\n0 1 0 1 wait\n1 0 1 1\n2 0 2 1\n"
SREW = '# Reward structure "time"\n# State rewards\n3 2\n0 1\n2 1/3\n'
TREW = '# Reward structure "time"\n# Transition rewards\n3 4 3\n0 0 1 8\n0 0 2 4\n0 1 0 -0.5\n'
DRN = (
    "@type: MDP\n@placeholders\n$0 : 1/3\n@reward_models\ntime \n@nr_states\n3\n@model\n"
    "state 0 [1] init\n//[!b\t& x=0\t& r=0.5]\n\taction go [5]\n\t\t1 : 0.25\n\t\t2 : 0.75\n"
    "\taction wait [-0.5]\n\t\t0 : 1\n"
    "state 1 [0]\n//[\t& x=-1\t& r=1]\n\taction 0 [0]\n\t\t1 : 1\n"
    "state 2 [$0]\n//[b & x=2 & r=1]\n\taction 0\n\t\t2 : 1\n"
)
STATES = {
    "a": {"actions": {"go": {"b": "1/4", "c": "3/4"}, "wait": {"a": 1}}},
    "b": {"actions": {"stay": {"b": 1}}},
    "c": {"actions": {"stay": {"c": 1}}},
}
TIME = {"states": {"a": 1, "c": "1/3"}, "actions": {"a": {"wait": -0.5, "go": "5"}}}
MODEL = {"format": "smtmdp-model", "version": 2, "initial": "a", "states": STATES, "rewards": {"time": TIME}}
FILES = {
    "prism": {"m.tra": TRA, "m.srew": SREW, "m.trew": TREW},
    "numbered": {"m.tra": TRA, "m1.srew": SREW, "m1.trew": TREW, "m2.tra": TRA, "m2.srew": "9 0\n"},
    "storm": {
        "m.tra": "mdp\n" + TRA.partition("\n")[2],
        "m.time.state.rew": "0 1\n2 1/3\n",
        "m.time.trans.rew": "0 1 0 -0.5\n0 0 2 4\n0 0 1 8\n",
    },
    "pexp": {"m.pexp": f"# Transitions (MDP)\n{TRA}\n{SREW}\n{TREW}"},
    "drn": {"m.drn": DRN},
    "json": {"m.json": json.dumps(MODEL, indent=1)},
}
EARNED = [(1, [5, Fraction(-1, 2)]), (0, [0]), (Fraction(1, 3), [0])]


def load_all(write, texts):
    paths = [write(name, text) for name, text in texts.items()]
    return smtmdp.load(paths[0])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_rewards(write, kind, encoding):
    texts = {name: text.replace("\n", "\r\n").encode(encoding) for name, text in FILES[kind].items()}
    assert rewards_of(load_all(write, texts)) == {"time": EARNED}


def test_reward_files_can_be_named(write, cli):
    path, named = write("m.tra", TRA), [write("x.srew", SREW), write("y.trew", TREW), write("z.srew", "3 0\n")]
    model = smtmdp.load(path, rewards=named)
    assert model.rewards == ["time", ""] and rewards_of(model)["time"] == EARNED
    assert cli("info", path, "--rewards", named[0], "--json").json["rewards"] == ["time"]
    assert re.search('rewards +"time"', cli("info", path, "--rewards", named[0]).out)


def test_a_chain_that_repeats_a_pair_has_a_reward_for_each(write):
    texts = {"m.tra": "1 2\n0 0 0.25 a\n0 0 0.75 b\n", "m.trew": "1 2\n0 0 4\n0 0 8\n"}
    assert rewards_of(load_all(write, texts)) == {"": [(0, [7])]}


@pytest.mark.parametrize(
    ("names", "order"), [("t u  ", ["t", "u", ""]), (" t u ", ["", "t", "u"]), ("t  u ", ["t", "", "u"])]
)
def test_drn_shows_a_missing_name_as_a_space(write, names, order):
    text = f"@type: DTMC\n@reward_models\n{names}\n@nr_states\n1\n@model\nstate 0 [0, 1, 2]\naction 0\n0 : 1\n"
    model = smtmdp.load(write("m.drn", text))
    assert [model.reward(name, 0) for name in order] == [0, 1, 2]


def test_drn_valuations_become_variables(write):
    states = smtmdp.to_dict(smtmdp.load(write("m.drn", DRN)))["states"]
    assert [state["variables"] for state in states.values()] == [{"b": x != 0, "x": x} for x in (0, -1, 2)]
    with pytest.warns(smtmdp.SmtmdpWarning, match="do not give all states the same variables"):
        assert not smtmdp.info(smtmdp.load(write("m.drn", DRN.replace("//[b & x=2 & r=1]", ""))))["variables"]


@pytest.mark.parametrize(
    ("kind", "old", "new", "words"),
    [
        ("prism", "3 2\n", "4 2\n", "m.srew, line 3: it is for 4 states, and the model has 3"),
        ("prism", "2 1/3\n", "", "declares 2, but has 1 reward"),
        ("prism", "2 1/3", "0 1/3", "line 5: state 0 is listed twice"),
        ("prism", "2 1/3", "2 1,5", "line 5: '1,5' is not a number; use a point"),
        ("prism", "0 0 1 8", "0 0 0 8", "m.trew, line 4: the model has no transition '0 0 0'"),
        ("prism", "0 0 1 8", "0 0 2 8", "line 5: the transition '0 0 2' is listed twice"),
        ("pexp", TREW, SREW, 'rewards of "time" come twice'),
        ("drn", "go [5]", "go [5, 6]", "line 11: expected 1 reward"),
        ("drn", "go [5]", "go [x]", "line 11: 'x' is not a number"),
        ("json", '"go": "5"', '"og": "5"', 'reward "time": state "a" has no action "og"'),
        ("json", '"c": "1/3"', '"d": "1/3"', 'reward "time": the key "d" is not a state'),
        ("json", '"c": "1/3"', '"c": null', 'reward "time": state "c": None is not a number'),
    ],
)
def test_a_refusal_names_its_cause(write, kind, old, new, words):
    with pytest.raises(smtmdp.InputError, match=words):
        load_all(write, {name: text.replace(old, new) for name, text in FILES[kind].items()})


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize("kind", FILES)
def test_damaged_rewards_give_a_model_or_a_clear_error(write, kind):
    generator, outcomes = random.Random(kind), set()
    for _ in range(120):
        victim = generator.choice(list(FILES[kind]))
        texts = FILES[kind] | {victim: damage_text(FILES[kind][victim], generator)}
        try:
            outcomes.add(type(rewards_of(load_all(write, texts))))
        except smtmdp.InputError:
            outcomes.add("error")
    assert outcomes == {dict, "error"}


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize("names", [["time"], [""], ["time", "", "cost"]])
@pytest.mark.parametrize("file", ["m.json", "m.tra", "m.tra.gz", "m.drn"])
def test_converting_keeps_rewards_and_variables(tmp_path, file, names):
    states = {name: {**state, "variables": {"x": -i, "on": True}} for i, (name, state) in enumerate(STATES.items())}
    rewards = {name: TIME | {"states": {"b": f"{i}/7"}} for i, name in enumerate(names)}
    model = smtmdp.from_dict(MODEL | {"states": states, "rewards": rewards})
    for _ in range(2):
        smtmdp.save(model, tmp_path / file)
    back = smtmdp.load(tmp_path / file)
    assert (back.rewards, rewards_of(back), content(back)) == (names, rewards_of(model), content(model))
    assert [s["variables"] for s in smtmdp.to_dict(back)["states"].values()] == [
        s["variables"] for s in states.values()
    ]


@pytest.mark.parametrize(
    ("names", "stale"), [("", "m.srew"), ("a", "m1.trew"), ("ab", "m3.srew"), ("a", "m.trans.rew")]
)
def test_a_stale_reward_file_stops_the_writer(write, tmp_path, names, stale):
    write(stale, "3 0\n")
    with pytest.raises(smtmdp.InputError, match=f"{stale}: it would be read as part of the new model"):
        smtmdp.save(smtmdp.from_dict(MODEL | {"rewards": dict.fromkeys(names, TIME)}), tmp_path / "m.tra")
    assert [path.name for path in tmp_path.iterdir()] == [stale]


def test_names_for_prism_are_distinct_identifiers(tmp_path):
    actions = {name: {"0": 1} for name in ("go-left", "go_left", "2nd", "max")}
    state = {"labels": ["end game", "café", "F"], "variables": {"a[0]": 1}, "actions": actions}
    model = smtmdp.from_dict({"initial": "0", "states": {"0": state}, "rewards": {"fuel (l)": {}}})
    with pytest.warns(smtmdp.SmtmdpWarning, match='"end game" is now "end_game".*"go-left" is now "go_left_"'):
        smtmdp.save(model, tmp_path / "m.tra")
    back = smtmdp.load(tmp_path / "m.tra")
    assert list(back.actions("0")) == ["go_left_", "go_left", "_2nd", "max_"]
    assert list(back.labels) == ["init", "end_game", "cafe", "F_"]
    assert (back.rewards, smtmdp.info(back)["variables"]) == (["fuel__l_"], ["a_0_"])


def test_fractions_come_with_the_offer_of_decimals(cli, write, tmp_path):
    path = write("a.json", json.dumps(MODEL).replace("1/4", "1/7").replace("3/4", "6/7"))
    advice = cli("convert", path, "m.tra").err
    assert "--rounded writes decimals" in advice and "-exact" not in advice
    assert "are rounded to 17 digits" in cli("convert", path, "m.tra", "--rounded").err
    assert "0 0 1 0.14285714285714286 go" in (tmp_path / "m.tra").read_text()
    assert (tmp_path / "m.srew").read_text().endswith("\n2 0.33333333333333333\n")
    assert "-0.5" in (tmp_path / "m.trew").read_text()
    assert cli("convert", path, "b.json", "--rounded").status == 2


@needs("stormpy")
@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize("rounded", [False, True])
def test_stormpy_reads_our_rewards_and_we_read_its(tmp_path, rounded):
    import stormpy

    model = smtmdp.from_dict(MODEL | {"rewards": {"time": TIME | {"states": {"b": 0.1}}, "": {"states": {"a": 2}}}})
    smtmdp.save(model, tmp_path / "m.drn", rounded=rounded)
    theirs = stormpy.build_model_from_drn[float if rounded else stormpy.Rational](str(tmp_path / "m.drn"))
    assert rewards_of(smtmdp.load(theirs)) == rewards_of(model)


@needs("stormpy")
def test_the_transition_rewards_of_a_stormpy_model_count_in_expectation(write):
    import stormpy

    paths = [write("m.tra", "dtmc\n0 0 0.25\n0 1 0.75\n1 1 1\n"), write("m.lab", "#DECLARATION\ninit\n#END\n0 init\n")]
    states, moves = str(write("m.state.rew", "1 2\n")), str(write("m.trans.rew", "0 1 4\n"))
    theirs = stormpy.build_model_from_explicit(*map(str, paths), state_rewards=states, transition_rewards=moves)
    assert rewards_of(smtmdp.load(theirs)) == rewards_of(smtmdp.load(paths[0])) == {"": [(0, [3]), (2, [0])]}


@needs_data
def test_public_samples():
    robot = smtmdp.load(DATA / "samples/prism/robot.prism.pexp")
    assert robot.rewards == ["time", "energy", "move"] and rewards_of(robot)["energy"][2] == (
        Fraction(1, 10),
        [Fraction(7, 2)],
    )
    assert rewards_of(smtmdp.load(DATA / "samples/storm/two_dice.drn"))["coinflips"][0] == (0, [1, 1])
