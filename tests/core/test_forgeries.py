"""Each condition of the checker has a forgery that breaks it and nothing else."""

import ast
import re
import traceback
from pathlib import Path

import pytest
from support import forged_averages as averages
from support import forged_deadlines as deadlines
from support import forged_first as first
from support import forged_lemmas as lemmas
from support import forged_second as second
from support.forged_first import ALL_BIKES, ONE, SHOW, no
from support.forging import parity, rejection
from support.samples import ROOT

import smtmdp
from smtmdp.core.checker import claims, conditions, flow, outcomes, refutation, witness

LATER = (second, lemmas, averages, deadlines)
VALID = [case for module in (first, *LATER) for case in module.VALID]
FORGED = [case for module in (first, *LATER) for case in module.FORGED]
MALFORMED = [(rule, SHOW, document) for rule, document in first.MALFORMED]
MALFORMED += [case for module in LATER for case in module.MALFORMED]
PAGES = ("arena", "monitors", "certificates", "claims", "lemmas", "averages", "deadlines", "certificate-format")


@pytest.mark.parametrize(("model", "document"), VALID)
def test_the_certificates_that_forgeries_start_from_are_valid(model, document):
    assert document["answer"].items() <= smtmdp.check(model, document).to_dict().items()


@pytest.mark.parametrize(("rule", "model", "document"), FORGED, ids=[rule for rule, *_ in FORGED])
def test_a_forgery_breaks_its_rule_and_no_other(rule, model, document, monkeypatch):
    assert rejection(model, document).rule == rule
    broken = set()
    for module in (claims, conditions, flow, outcomes, witness, refutation):
        monkeypatch.setattr(module, "fail", lambda name, _: broken.add(name))
    smtmdp.check(model, document)
    assert broken == {rule}


@pytest.mark.parametrize(("rule", "model", "document"), MALFORMED, ids=[rule for rule, *_ in MALFORMED])
def test_a_malformed_proof_is_rejected(rule, model, document):
    assert rejection(model, document).rule == rule


def test_every_condition_in_the_checker_rejects_some_forgery():
    failed = set()
    errors = [rejection(model, document) for _, model, document in FORGED + MALFORMED]
    for error in [*errors, rejection(SHOW, no(ALL_BIKES, ONE, first.STUCK), query=first.HALF)]:
        while error is not None:
            failed |= {(Path(frame.filename), frame.lineno) for frame in traceback.extract_tb(error.__traceback__)}
            error = error.__context__
    stated = {
        (path, node.lineno)
        for path in Path(claims.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("require", "forbid", "fail")
    }
    assert len(stated) > 50
    assert sorted(stated - failed) == []


def test_every_documented_rule_has_a_forgery_and_the_reverse():
    text = "".join((ROOT / f"docs/{page}.md").read_text() for page in PAGES)
    documented = set(re.findall(r"[Rr]ule\s+`([a-z-]+)`", text)) | set(re.findall(r"\| `([a-z-]+)`:", text))
    for table in re.findall(r"\| Rule \| Condition \|\n(?:\|.*\n)+", text):
        documented |= set(re.findall(r"^\| `([a-z-]+)`", table, re.MULTILINE))
    assert documented == {rule for rule, *_ in FORGED + MALFORMED}


def test_a_rejection_names_the_step_the_rule_and_the_state():
    message = str(rejection(SHOW, no(ALL_BIKES, ONE, parity({0: [], 1: []}))))
    assert (
        message == "refutation, step 2 (parity): rule 'losing-ranks' fails: "
        'action "pair2" in state "start" escapes the losing ranks'
    )
