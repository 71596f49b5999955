"""The verifier and `check` give the same judgement.

tests/api/test_cases.py gives both the certificate of each case, and benchmarks/verifier.py far more random inputs.
"""

import copy
import importlib
import random
import re

import pytest
from support import forged_first
from support.forging import vector
from support.mutation import places
from support.samples import ROOT, cases, needs
from support.twins import (
    difference,
    first,
    first_arena,
    mutant,
    random_instance,
    saved,
    second,
    second_arena,
)

import smtmdp

pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")


def test_the_certificate_of_every_state_formula_is_accepted():
    folder = ROOT / "tests/cases/states"
    for case in cases(folder / "cases.jsonl"):
        model = smtmdp.load(folder / case["file"])
        for precision in (None, "1/1000"):
            certificate = saved(smtmdp.solve(model, case["query"], precision=precision))
            assert second(smtmdp.to_dict(model), certificate) == "valid", case["query"]


def without_flows(document):
    """A hand-written certificate of version 1. Its tails with a flow win the bike with 2/3 from nodes 0 and 2."""
    document = copy.deepcopy(document)
    for parent, key in list(places(document)):
        if key == "flow" and parent.pop(key)["at"] and "tail" in parent:
            size = len(parent["tail"]["states"])
            parent["tail"] |= {"values": [vector({0: "2/3", 2: "2/3"})], "distances": [2, 0, 1, 0, 0, 0, 0][:size]}
    return document


def hand_written():
    """Each with the rule that it breaks, or "valid". Left out are those that are only wrong in an older version."""
    for path in sorted((ROOT / "tests/support").glob("forged_*.py")):
        module = importlib.import_module(f"support.{path.stem}")
        malformed = [case if len(case) == 3 else (case[0], module.SHOW, case[1]) for case in module.MALFORMED]
        for rule, model, document in [*(("valid", *case) for case in module.VALID), *module.FORGED, *malformed]:
            current = without_flows(document) if module is forged_first else document
            current = current | {"version": 3}
            if document["version"] == 3 or first(model, current) == rule:
                yield rule, model, current


def test_every_forgery_is_rejected_under_the_same_rule():
    written = list(hand_written())
    assert [(rule, second(smtmdp.to_dict(model), document)) for rule, model, document in written] == [
        (rule, rule) for rule, *_ in written
    ]
    source = "".join(path.read_text() for path in (ROOT / "smtmdp/verifier").glob("*.py"))
    functions = {name.replace("_", "-") for name in re.findall(r"@rule\ndef (\w+)", source)}
    assert len(written) > 200 and functions <= {rule for rule, *_ in written}


@needs("spot")
def test_both_build_the_same_arena_and_judge_mutants_alike():
    outcomes = set()
    for seed in range(250):
        document, model, result = random_instance(seed)
        certificate, generator = saved(result), random.Random(seed)
        assert second(document, certificate) == "valid", seed
        if "proof" in certificate:
            assert second_arena(document, certificate) == first_arena(result), seed
        for _ in range(4):
            changed = mutant(certificate, generator)
            outcome = first(model, changed)
            assert difference(certificate, changed, outcome, second(document, changed)) != "verdict", seed
            outcomes.add(outcome)
    assert len(outcomes) > 20


@pytest.mark.parametrize("sure", ['G !"b"', "true"], ids=["resting", "stuck"])
def test_a_loop_of_the_arena_has_no_share(sure):
    """The copy of level 2 has a loop in t: it rests, or else its one choice enters a higher priority."""
    states = {
        "s": {"priority": 2, "actions": {"stay": {"s": 1}, "go": {"t": 1}}},
        "t": {"priority": 1, "labels": ["b"], "actions": {"go": {"u": 1}}},
        "u": {"priority": 3, "actions": {"go": {"s": 1}}},
    }
    document = {"format": "smtmdp-model", "version": 1, "initial": "s", "states": states}
    result = smtmdp.solve(smtmdp.load(document), f'multi(A [ parity ], A [ {sure} ], S>0 [ "b" ])')
    arena = second_arena(document, saved(result))
    assert arena == first_arena(result) and len(arena["priority"]) > 3 and not any(arena["rates"][0])
