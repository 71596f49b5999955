"""Files of every released format version still open, whole. The files in frozen/ never change."""

import json
import re
import sys
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

import pytest
from support.mutation import places
from support.samples import ROOT, YES, needs

import smtmdp

FOLDER = Path(__file__).with_name("frozen") / "v1"
CERTIFICATES = sorted(FOLDER.parent.glob("v*/*.certificate.json"))


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_certificate_still_proves_its_answer(path):
    (model,) = path.parent.glob(path.name.split("-")[0] + ".model.*")
    document = json.loads(path.read_text())
    for module in ["spot"] * ("automata" in document):
        if not find_spec(module):
            pytest.skip(f"the optional package {module} is not installed")
    assert document["answer"].items() <= smtmdp.check(smtmdp.load(model), path).to_dict().items()


def test_the_samples_have_every_key_of_the_format():
    documents = [json.loads(path.read_text()) for path in CERTIFICATES if path.parent.name != "v1"]
    used = {key for document in documents for _, key in places(document)}
    page = (ROOT / "docs/certificate-format.md").read_text()
    words = {"never", "counter", "quota", "null", "leave", "inf", "true", "false", "format", "entries", "automaton"}
    words |= {"red", "green"}  # the example's actions
    assert set(re.findall(r'"([a-z0-9]+)":', page)) | set(re.findall(r"`([a-z]+)`", page)) <= used | words
    assert {"automata", "order", "tails", "steps", "deadlines", "lemmas", "model"} <= {
        key for document in documents for key in document
    }


def test_a_model_still_has_all_its_content():
    assert smtmdp.to_dict(smtmdp.load(FOLDER / "rooms.model.json")) == json.loads(
        (FOLDER / "rooms.model.json").read_text()
    )


def test_a_model_still_has_its_rewards():
    path = FOLDER.with_name("v2") / "commute.model.json"
    assert smtmdp.to_dict(smtmdp.load(path)) == json.loads(path.read_text())


def test_a_strategy_with_an_opening_still_has_its_values():
    folder, query = FOLDER.with_name("v3"), 'multi(P>=0.95 [ F<=6 "goal" ], R>=1 [ C<=8 ])'
    judged = smtmdp.validate(smtmdp.load(folder / "hurry.model.json"), query, folder / "hurry.strategy.json")
    assert judged.valid and judged.probabilities == [Fraction(61, 64), Fraction(779, 128)]


def test_a_strategy_still_has_its_probabilities():
    judged = smtmdp.validate(smtmdp.load(FOLDER / "gameshow.model.json"), YES, FOLDER / "gameshow.strategy.json")
    assert judged.valid and judged.probabilities == [Fraction(1, 2), Fraction(5, 6)]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("counter", [Fraction(5649315372573550177, 3 * 2**61), Fraction(8935141660703064073, 15 * 2**60)]),
        ("quota", [Fraction(1, 3) + Fraction(1, 10**30), 1 - Fraction(1, 10**30)]),
    ],
)
def test_a_compact_strategy_still_has_its_probabilities(name, values):
    path = FOLDER.with_name("v2") / f"gameshow-{name}.strategy.json"
    judged = smtmdp.validate(smtmdp.load(FOLDER / "gameshow.model.json"), json.loads(path.read_text())["query"], path)
    assert judged.valid and judged.probabilities == values


def test_a_strategy_with_legs_still_has_its_average():
    path = FOLDER.with_name("v3") / "field.strategy.json"
    document = json.loads(path.read_text())
    patience = max(int(rule.get("patience", 0)) for rule in document["parts"][0]["rules"])
    judged = smtmdp.validate(smtmdp.load(path.with_name("field.model.json")), document["query"], path)
    assert judged.valid and judged.probabilities == [Fraction(patience, patience + 2)]


@pytest.mark.parametrize("name", ["relay", "race", "workshop"])
def test_a_program_still_has_its_states_and_actions_in_their_order(name):
    (path,) = FOLDER.glob(f"{name}.model.*")
    model = smtmdp.load(path)
    listed = [f"{state}: {' '.join(model.actions(state))}" for state in model.states]
    assert listed == (FOLDER / f"{name}.numbering.txt").read_text().splitlines()


@pytest.mark.parametrize("name", ["relay", "workshop"])
def test_a_strategy_for_a_program_is_still_valid(name):
    (path,) = FOLDER.glob(f"{name}.model.*")
    strategy = FOLDER / f"{name}.strategy.json"
    assert smtmdp.validate(smtmdp.load(path), json.loads(strategy.read_text())["query"], strategy).valid


@needs("stormpy")
def test_a_certificate_for_one_of_several_initial_states_still_checks(monkeypatch):
    model = smtmdp.load(FOLDER / "several" / "tokens.model.prism", "N=5", initial="a+b=6")
    path = FOLDER / "several" / "tokens-value.certificate.json"
    document = json.loads(path.read_text())
    result = smtmdp.check(model, path)
    assert document["answer"].items() <= result.to_dict().items()
    assert smtmdp.check(model, result).values == result.values
    document["answer"]["values"] = ["1/7"]
    with pytest.raises(smtmdp.InvalidCertificate):
        smtmdp.check(model, document)
    monkeypatch.setitem(sys.modules, "stormpy", None)
    with pytest.raises(smtmdp.InvalidCertificate, match="needs the extra 'prism'"):
        smtmdp.check(model, path)
