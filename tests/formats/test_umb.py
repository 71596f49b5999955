"""UMB files: ours, Storm's, PRISM's, and ones that are built here from the specification."""

import io
import json
import random
import shutil
import struct
import subprocess
import tarfile
from fractions import Fraction

import pytest
from support.mutation import damage_json
from support.samples import GAMESHOW, content, needs, rewards_of

import smtmdp

SOURCE = """mdp
module a x:[-2..200] init 0; b:bool;
[go] x=0 -> 1/3:(x'=1) + 2/3:(x'=-2)&(b'=true);
[] x=0 -> 0.1:(x'=200) + 0.9:true;
[stop] x!=0 -> (x'=200);
endmodule
label "Goal" = x=200; label "never" = false;
rewards "Time" [go] true : 1/3; x=1 : 0.1; endrewards
rewards [] true : 2; endrewards
"""
DOUBLE, RATIONAL = {"type": "double"}, {"type": "rational", "size": 256}
needs_prism = pytest.mark.skipif(not shutil.which("prism"), reason="there is no prism on the path")
pytestmark = pytest.mark.filterwarnings("ignore:.*(leaves out|simplest fractions)")


def words(*values, kind="Q"):
    return struct.pack(f"<{len(values)}{kind}", *values)


def fractions(*pairs):
    return b"".join(part.to_bytes(16, "little", signed=True) for pair in pairs for part in pair)


def by_specification():
    """A chain of two states, with a repeated target, rewards on branches, and variables that straddle bytes."""
    variables = [
        {"name": "b", "type": {"type": "bool", "size": 2}},
        {"padding": 3},
        {"name": "u", "type": {"type": "uint", "size": 8}, "offset": -128},
        {"name": "i", "type": {"type": "int"}},
        {"padding": 3},
    ]
    system = {"time": "discrete", "#players": 0, "#states": 2, "#initial-states": 1, "#choices": 2, "#branches": 4}
    index = {
        "format-version": 1,
        "format-revision": 7,
        "transition-system": system | {"#observations": 0, "branch-probability-type": RATIONAL},
        "annotations": {
            "aps": {"a": {"alias": "Ä", "applies-to": ["states"], "type": {"type": "bool"}}},
            "rewards": {"r": {"applies-to": ["states", "branches"], "type": DOUBLE}},
        },
        "valuations": {"states": {"unique": True, "classes": [{"variables": variables}]}},
    }
    rows = [2 | 184 << 5 | (-16897 % 2**64) << 13, 2**62 << 13]
    return index, {
        "state-is-initial.bin": words(2),
        "choice-to-branches.bin": words(0, 1, 4),
        "branch-to-target.bin": words(0, 0, 1, 0),
        "branch-to-probability.bin": fractions((1, 1), (1, 4), (2**99, 2**100), (1, 4)),
        "annotations/aps/a/states/values.bin": words(1),
        "annotations/rewards/r/branches/values.bin": words(0, 8, -0.2, 4, kind="d"),
        "valuations/states/valuations.bin": b"".join(row.to_bytes(10, "little") for row in rows),
    }


def archived(index, members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in {"index.json": json.dumps(index).encode(), **members}.items():
            member = tarfile.TarInfo(f"./{name}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.mark.parametrize("name", ["m.umb", "unnamed"])
def test_a_file_from_the_specification_is_read(write, name):
    model = smtmdp.load(write(name, archived(*by_specification())))
    assert model.states == ["b=true,u=56,i=-16897", f"b=false,u=-128,i={2**62}"]
    assert content(model) == (1, [[{0: 1}], [{0: Fraction(1, 2), 1: Fraction(1, 2)}]], {"Ä": [0]}, [None] * 2)
    assert rewards_of(model) == {"r": [(0, [0]), (0, [Fraction(29, 10)])]}


@pytest.mark.parametrize(
    ("system", "members", "words"),
    [
        ({"time": "stochastic"}, {}, "CTMCs"),
        ({"time": "urgent-stochastic"}, {}, "Markov automata"),
        ({"#players": 2}, {}, "stochastic games"),
        ({"#observations": 1}, {}, "POMDPs"),
        ({"branch-probability-type": None}, {}, "without probabilities"),
        ({"branch-probability-type": {"type": "double-interval"}}, {}, "interval models"),
        ({"branch-probability-type": {"type": "rational", "size": 64}}, {}, "128 bits or a multiple"),
        ({"#states": 10**12}, {}, "past the limit"),
        ({"#initial-states": 2}, {}, "marks 1 states"),
        ({}, {"state-to-choices.bin": words(0, 2, 2)}, "no player to choose"),
        ({}, {"choice-to-branches.bin": words(1, 1, 4)}, "ascending offsets from 0 to 4"),
        ({}, {"branch-to-target.bin": words(0, 0, 2**63, 0)}, "must be below 2"),
        ({}, {"branch-to-target.bin": words(0, 0, 1)}, "has 24 bytes, and the index calls for 32"),
        ({}, {"branch-to-probability.bin": fractions(*[(1, 0)] * 4)}, "denominator 0"),
        ({}, {"branch-to-probability.bin": fractions(*[(1, 1)] * 4)}, "sum to 3"),
        ({}, {"annotations/rewards/r/states/values.bin": words(0, float("inf"), kind="d")}, "must be finite"),
    ],
)
def test_a_fault_is_named(write, system, members, words):
    index, files = by_specification()
    index["transition-system"] |= system
    with pytest.raises(smtmdp.InputError, match=f"m.umb.*{words}"):
        smtmdp.load(write("m.umb", archived(index, files | members)))


def test_an_archive_that_is_cut_between_two_files_is_refused(write):
    data = archived(*by_specification())
    with pytest.raises(smtmdp.InputError, match="cut short"):
        smtmdp.load(write("m.umb", data[: data.index(b"./annotations/aps")]))


def test_variables_that_a_model_cannot_hold_are_left_out_with_a_warning(write):
    index, files = by_specification()
    index["valuations"]["states"]["classes"][0]["variables"][3]["type"] = DOUBLE
    with pytest.warns(smtmdp.SmtmdpWarning, match="and not i$"):
        assert smtmdp.load(write("m.umb", archived(index, files))).initial == "b=false,u=-128"


@pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
def test_a_damaged_file_gives_a_model_or_a_clear_error(write):
    generator, outcomes = random.Random(1), set()
    for _ in range(150):
        index, files = by_specification()
        data = bytearray(archived(damage_json(index, generator) if generator.random() < 0.7 else index, files))
        if generator.random() < 0.4:
            data[generator.choice([place for place, byte in enumerate(data) if byte])] = generator.randrange(256)
        path = write("m.umb", bytes(data))
        try:
            outcomes.add(type(smtmdp.to_dict(smtmdp.load(path))))
        except smtmdp.InputError as error:
            outcomes.add(str(error).startswith(str(path)) and "error")
    assert outcomes == {dict, "error"}


@pytest.mark.parametrize(("name", "rounded"), [("m.umb", False), ("m.umb.xz", False), ("m.umb", True)])
@pytest.mark.parametrize("kind", ["mdp", "dtmc"])
def test_our_files_load_equal_to_their_sources(write, tmp_path, kind, name, rounded):
    model = smtmdp.load(write("m.prism", SOURCE.replace("mdp", kind)))
    smtmdp.save(model, tmp_path / name, rounded=rounded)
    assert smtmdp.to_dict(smtmdp.load(tmp_path / name)) == smtmdp.to_dict(model)


def test_priorities_any_names_and_long_fractions_are_kept(tmp_path):
    document = smtmdp.to_dict(smtmdp.load(GAMESHOW)) | {"labels": ["a/B", "a/b", "", "é" * 200], "version": 2}
    document["rewards"] = {"default": {"states": {document["initial"]: f"-1/{3**90}"}}, "": {}}
    model = smtmdp.from_dict(document)
    with pytest.warns(smtmdp.SmtmdpWarning, match="more than 63 bits"):
        smtmdp.save(model, tmp_path / "m.umb")
    again = smtmdp.load(tmp_path / "m.umb")
    assert content(again) == content(model) and rewards_of(again) == rewards_of(model)
    assert again.labels.keys() == {"init", *model.labels}


def test_doubles_can_be_taken_as_written(write, tmp_path):
    smtmdp.save(smtmdp.load(write("m.prism", SOURCE)), tmp_path / "m.umb", rounded=True)
    model = smtmdp.load(tmp_path / "m.umb", decimals="exact", normalize=True)
    assert model.reward("Time", model.initial, "go") == Fraction("0.3333333333333333")


@needs("stormpy")
@pytest.mark.parametrize("kind", ["mdp", "dtmc"])
def test_storm_and_smtmdp_read_each_others_files(write, tmp_path, kind):
    import stormpy

    source, query = write("m.prism", SOURCE.replace("mdp", kind)), 'R{"Time"}max=? [ F "Goal" ]'
    model, options = smtmdp.load(source), stormpy.BuilderOptions(build_full=True)
    options.set_build_choice_labels()
    options.set_build_state_valuations()
    built = stormpy.build_model[float](stormpy.parse_prism_program(str(source)), options=options)
    stormpy.io.export_to_umb(built, tmp_path / "theirs.umb")
    assert smtmdp.compare(model, smtmdp.load(tmp_path / "theirs.umb"))
    smtmdp.save(model, tmp_path / "ours.umb")
    theirs = stormpy.build_model_from_umb(tmp_path / "ours.umb")
    result = stormpy.model_checking(theirs, stormpy.parse_property(query), environment=stormpy.environments.exact())
    value = str(result[theirs.initial_states[0]]).split()[0]
    assert [Fraction(value)] == smtmdp.solve(model, query).values


@needs_prism
@pytest.mark.parametrize(("kind", "engine"), [("mdp", "-exact"), ("dtmc", "-explicit")])
def test_prism_and_smtmdp_read_each_others_files(write, tmp_path, kind, engine):
    def prism(*arguments):
        subprocess.run(["prism", *arguments], cwd=tmp_path, check=True, capture_output=True, timeout=120)

    model = smtmdp.load(write("m.prism", SOURCE.replace("mdp", kind).replace("rewards []", 'rewards "r" []')))
    prism("m.prism", engine, "-exportmodel", "theirs.umb")
    assert smtmdp.compare(model, smtmdp.load(tmp_path / "theirs.umb"))
    smtmdp.save(model, tmp_path / "ours.umb", rounded=True)
    prism("-importmodel", "ours.umb", "-explicit", "-exportmodel", "back.umb")
    assert smtmdp.compare(smtmdp.load(tmp_path / "theirs.umb"), smtmdp.load(tmp_path / "back.umb"))
