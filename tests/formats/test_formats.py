"""Explicit files, DRN and PGSolver; files as people save them; converting."""

import bz2
import gzip
import lzma
import random
import warnings
from fractions import Fraction

import pytest
from support.mutation import damage_text
from support.samples import DATA, GAMESHOW, YES, answer, content, needs, needs_data

import smtmdp
from smtmdp.referee.crosschecking.instances import random_instance

TRA = "3 4 5\n0 0 1 0.25 go\n0 0 2 3/4 go\n0 1 0 1 wait\n1 0 1 1\n2 0 2 1\n"
LAB = '0="init" 1="café ouvert"\n0: 0\n1: 1\n'
STA = "(x,b)\n0:(0,false)\n1:(-1,true)\n2:(2,false)\n"
FILES = {
    "prism": {"m.tra": TRA, "m.lab": LAB, "m.sta": STA},
    "headed": {"m.tra": "# Transitions (MDP)\n" + TRA, "m.lab": "# Labels\n" + LAB},
    "storm": {
        "m.tra": "MDP\n0 0 2 0.75\n0 0 1 0.25\n0 0 0 0\n0 1 0 1\n1 0 1 1\n2 0 2 1\n",
        "m.lab": '#DECLARATION\ninit "café ouvert"\n#END\n0 init\n1 "café ouvert"\n',
    },
    "pexp": {"m.pexp": f"# Transitions (MDP)\n{TRA}\n# States\n{STA}\n# Labels\n{LAB}\n# Reward structure\n3 0\n"},
    "drn": {
        "m.drn": "// a comment\n@type: MDP\n@parameters\n\n@placeholders\n$0 : 1/4\n"
        "@reward_models\ncost\n@nr_states\n3\n"
        "@model\nstate 0 [1] init\n\taction go [2]\n\t\t1 : $0\n\t\t2 : 0.75\n\taction wait\n\t\t0 : 1\n"
        'state 1 [0] "café ouvert"\n\taction __NOLABEL__\n\t\t1 : 1\nstate 2\n\taction 0\n\t\t2 : 1\n'
    },
    "json": {
        "m.json": '{"format": "smtmdp-model", "version": 1, "initial": "l\'entrée", "states": {\n'
        '"l\'entrée": {"actions": {"go": {"b": 0.25, "c": "3/4"}, "wait": {"l\'entrée": 1}}},\n'
        '"b": {"labels": ["café ouvert"], "actions": {"a": {"b": 1}}},\n"c": {"actions": {"a": {"c": 1}}}}}\n'
    },
    "pg": {"m.pg": 'parity 2;\nstart 1;\n2 4 0 2 "é; x";\n0 1 0 1, 2;\n1 2 1 0,1,0;\n'},
}
MODEL = (0, [[{1: Fraction(1, 4), 2: Fraction(3, 4)}, {0: 1}], [{1: 1}], [{2: 1}]], {"café ouvert": [1]}, [None] * 3)
GAME = (1, [[{1: 1}, {2: 1}], [{0: Fraction(1, 2), 1: Fraction(1, 2)}], [{2: 1}]], {}, [1, 2, 4])
SAVED = {
    "clean": ("", str.encode),
    "bom": ("", lambda text: text.encode("utf-8-sig")),
    "utf-16": ("", lambda text: text.encode("utf-16")),
    "utf-16-be without a mark": ("", lambda text: text.encode("utf-16-be")),
    "windows-1252": ("", lambda text: text.encode("cp1252")),
    "decomposed": ("", lambda text: text.replace("é", "e\u0301").encode()),
    "crlf": ("", lambda text: text.replace("\n", "\r\n").encode()),
    "cr": ("", lambda text: text.replace("\n", "\r").encode()),
    "spaced": ("", lambda text: ("\n" + text.replace("\n", " \t\n\n  ").replace(" 1", "\t1")).encode()),
    "no final newline": ("", lambda text: text.rstrip().encode()),
    "gz": (".gz", lambda text: gzip.compress(text.encode())),
    "bz2": (".bz2", lambda text: bz2.compress(text.encode())),
    "xz": (".xz", lambda text: lzma.compress(text.encode())),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("kind", FILES)
def test_a_file_reads_the_same_however_it_is_saved(write, kind, saved, case):
    extension, encode = SAVED[saved]
    paths = [write(case(name + extension), encode(text)) for name, text in FILES[kind].items()]
    assert content(smtmdp.load(paths[0])) == (GAME if kind == "pg" else MODEL)


def test_side_files_can_be_named_and_give_variables(write):
    model = smtmdp.load(write("m.tra", TRA), labels=write("l.txt", LAB), states=write("s.txt", STA))
    assert smtmdp.solve(model, 'Pmax=? [ F b & x<0 & "café ouvert" ]').values == [Fraction(1, 4)]


def test_a_missing_label_file_is_named_when_a_label_is_missed(write):
    with pytest.raises(smtmdp.QueryError, match="labels="):
        smtmdp.solve(smtmdp.load(write("m.tra", TRA)), 'Pmax=? [ F "goal" ]')


def test_a_markov_chain_merges_repeated_pairs(write):
    model = smtmdp.load(write("m.tra", "2 4\n- 1 -\n0 0 1\n1 0 0.25 a\n1 0 0.25 b\n1 1 0.5\n"))
    assert content(model)[:2] == (1, [[{0: 1}], [{0: Fraction(1, 2), 1: Fraction(1, 2)}]])


def test_several_initial_states_are_kept_unless_one_is_chosen(write):
    path, _, _ = write("m.tra", TRA), write("m.lab", LAB + "2: 0\n"), write("m.sta", STA)
    model = smtmdp.load(path)
    assert model.initial_states == ["0", "2"]
    for name in ("copy.json", "copy.drn", "copy.tra"):
        assert smtmdp.load(smtmdp.save(model, path.with_name(name))[0]).initial_states == ["0", "2"]
    with pytest.raises(smtmdp.InputError, match=r"several initial states: 0, 2; .*initial="):
        smtmdp.solve(model, "multi(Pmax=? [ F b ])")
    assert [smtmdp.load(path, initial=state).initial for state in (2, "2", "x=2")] == ["2"] * 3
    with pytest.raises(smtmdp.InputError, match="holds in 2 states"):
        smtmdp.load(path, initial="!b")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("m.tra", "# Transitions (CTMC)\n1 1\n0 0 3\n", "line 1: CTMCs are not supported"),
        ("m.tra", "ctmc\n0 0 3\n", "CTMCs"),
        ("m.tra", "1 1\n0 0 3\n", "line 2: .*CTMCs"),
        ("m.tra", "1 1 1 1\n0 0 0 1 0\n", "POMDPs"),
        ("m.tra", "1 1\n0 0 [0.4,1]\n", "interval models"),
        ("m.tra", "2 1 2\n0 0.4:0 0.6:1 east\n", "row format"),
        ("m.tra", TRA[:-8], "declares 4 choices and 5 transitions, but has 3 choices and 4"),
        ("m.tra", TRA.replace("3/4 go", "3/4 run"), 'line 3: .*"run" here, but "go" in line 2'),
        ("m.pexp", f'# Transitions\n{TRA}# Labels\n0="a" 0="b"', "line 9: .*declare each once"),
        ("m.tra", TRA.replace("2 0 2", "2 0 3"), "line 6: there is no state 3"),
        ("m.tra", "", "empty"),
        ("m.drn", "@type: CTMC\n", "CTMCs"),
        ("m.drn", "@type: POMDP\n", "POMDPs"),
        ("m.drn", "@type: MDP\n@parameters\np q\n", "parametric models"),
        ("m.drn", "@type: MDP\n@value_type: double-interval\n", "interval models"),
        ("m.drn", FILES["drn"]["m.drn"].split("state 2")[0], "cut short"),
        ("m.pg", "parity 5;\n0 0 0 0;\n", "cut short"),
        ("m.pg", "parity 1;\n0 0 0 1;\n", "line 2: the successor 1 is not a vertex"),
        ("m.pg", "parity 1;\n0 0 0;\n", "line 2: expected 'id priority"),
        ("m.json", b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        ("m.json.gz", gzip.compress(b"{}" * 99, mtime=0)[:20], "damaged or cut short"),
        ("m.lab", LAB, "name the .tra file"),
        ("m.csv", "", "extension must tell the format"),
    ],
)
def test_a_refusal_names_its_cause(write, name, text, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.load(write(name, text))


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize("kind", FILES)
def test_a_damaged_file_gives_a_model_or_a_clear_error(write, kind):
    generator, outcomes = random.Random(kind), set()
    for _ in range(600):
        victim = generator.choice(list(FILES[kind]))
        paths = [
            write(name, damage_text(text, generator) if name == victim else text) for name, text in FILES[kind].items()
        ]
        try:
            model = smtmdp.load(paths[0])
            outcomes.add(len(model.initial_states) > 1 or smtmdp.solve(model, "multi()", engine="sparse").verdict)
        except smtmdp.InputError as error:
            outcomes.add(str(error).startswith(str(paths[0].parent)) and "error")
    assert outcomes == {True, "error"}


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize("name", ["m.json", "m.tra", "m.tra.gz", "m.drn", "m.drn.xz"])
def test_converting_there_and_back_keeps_the_answers(tmp_path, name):
    for number in range(15):
        document, query = random_instance(7, number)
        model = smtmdp.from_dict(document)
        smtmdp.save(model, tmp_path / name)
        smtmdp.save(smtmdp.load(tmp_path / name), tmp_path / "back.json")
        assert content(back := smtmdp.load(tmp_path / "back.json")) == content(model)
        assert answer(smtmdp.solve(back, query)) == answer(smtmdp.solve(model, query))


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
@pytest.mark.parametrize("sure", ["parity", 'F "t0"', 'G F "calm"'])
def test_the_exported_game_has_the_same_winner(tmp_path, sure):
    for number in range(25):
        model, query = smtmdp.from_dict(random_instance(8, number)[0]), f"multi(A [ {sure} ])"
        smtmdp.save(model, tmp_path / "m.pg", query=None if sure == "parity" else query)
        assert (
            smtmdp.solve(smtmdp.load(tmp_path / "m.pg"), "multi(A [ parity ])").verdict
            == smtmdp.solve(model, query).verdict
        )


def test_converting_loses_nothing_in_silence(write, tmp_path):
    model = smtmdp.load(write("m.pexp", FILES["pexp"]["m.pexp"].replace("café ouvert", 'a "b"')))
    for name, lost in [("a.drn", 'is now "a _b_"$'), ("a.tra", 'is now "a__b_"$')]:
        with pytest.warns(smtmdp.SmtmdpWarning, match=lost):
            smtmdp.save(model, tmp_path / name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        smtmdp.save(model, tmp_path / "a.json")
        smtmdp.save(smtmdp.load(tmp_path / "a.json"), tmp_path / "b.json")
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()


@needs("stormpy")
def test_stormpy_loads_our_drn_with_the_same_exact_values(cli, gameshow):
    import stormpy

    assert cli("convert", GAMESHOW, "m.drn").status == 0
    theirs = smtmdp.load(stormpy.build_model_from_drn[stormpy.Rational]("m.drn"))
    assert content(theirs)[:2] == content(gameshow)[:2]
    assert smtmdp.solve(theirs, YES.replace("parity", 'F "over"')).verdict


@needs_data
@pytest.mark.filterwarnings("ignore:.*deadlock")
def test_public_samples():
    storm, prism = DATA / "samples/storm", DATA / "samples/prism"
    plain, spaced = (smtmdp.load(storm / f"mdp_{name}.tra", initial=0) for name in ("general", "whitespaces"))
    assert content(plain)[1] == content(spaced)[1]
    assert smtmdp.load(storm / "mdp_deadlock.tra").actions("5") == {"#0": {"5": 1}}
    assert smtmdp.load(prism / "trafileinit.tra").initial == "1"
    assert [len(smtmdp.load(prism / f"{name}.tra")) for name in ("mdp-deadlocks", "mdp_simple")] == [6, 10]
