"""A certificate that is changed is rejected with a clear error, or else its claim is still true."""

import base64
import copy
import json
import os
import random
import resource
from fractions import Fraction

import pytest
from support import forged_second as second
from support.forged_first import ALL_BIKES, HALF, LEX, ROBOT, SHOW, no
from support.forging import bound, parity, rejection
from support.mutation import damage_json, places
from support.samples import GAMESHOW, NO, PARETO, QUOTA, RANDOM, ROOT, SUPREMUM, YES, answer

import smtmdp

FROZEN = ROOT / "tests/frozen/v2"


@pytest.mark.parametrize("query", [YES, NO, PARETO, SUPREMUM, 'P>=1/2 [ F "bike" ]', 'P>=1 [ F "over" ]'])
def test_a_flipped_verdict_is_rejected(query):
    document = smtmdp.solve(SHOW, query).certificate
    assert rejection(SHOW, document | {"answer": {"verdict": not document["answer"]["verdict"]}}).rule == "claim"


def test_another_query_is_rejected():
    for own, other in [(YES, NO), (NO, YES), (YES, YES.replace(">=", ">"))]:
        document = smtmdp.solve(SHOW, own).certificate
        assert rejection(SHOW, document | {"query": other}).rule in ("value", "initial-potential")
        assert rejection(SHOW, document, query=other).rule == "claim"
    assert smtmdp.check(
        SHOW, smtmdp.solve(SHOW, YES).certificate, query=YES.replace("1/2", "0.5").replace(", ", ",")
    ).verdict


def test_another_model_is_rejected_and_a_reordered_one_is_not():
    document, other = smtmdp.solve(SHOW, YES).certificate, smtmdp.to_dict(SHOW)
    assert smtmdp.check(smtmdp.load(json.loads(json.dumps(other, sort_keys=True))), document).verdict
    other["states"]["second"]["actions"]["green"] = {"bike": "1/2", "board": "1/4", "both": "1/4"}
    assert rejection(smtmdp.load(other), document).rule == "tail-values"
    assert rejection(ROBOT, document).rule == "claim"


OPTIMA = [case for case in RANDOM if "=?" in case["query"] and case["answer"]["verdict"]]


@pytest.mark.parametrize("case", OPTIMA[::2], ids=lambda case: case["name"])
def test_a_moved_value_a_flipped_flag_or_a_missing_part_is_rejected(case):
    model = smtmdp.load(case["model"])
    original = smtmdp.solve(model, case["query"], engine="sparse").certificate

    def assert_rejected(edit):
        document = copy.deepcopy(original)
        edit(document["answer"], document["proof"])
        assert rejection(model, document).rule not in ("format", "entries")

    def entries(claim):
        return claim.get("vertices") or [claim]

    for i, entry in enumerate(entries(original["answer"])):
        key = "point" if "point" in entry else "values"
        assert_rejected(lambda claim, _, i=i: entries(claim)[i].update(attained=not entries(claim)[i]["attained"]))
        for j, value in enumerate(entry[key]):
            for moved in (Fraction(value) + Fraction(sign, 10**30) for sign in (1, -1)):
                assert_rejected(lambda claim, _, i=i, j=j, k=key, v=moved: entries(claim)[i][k].__setitem__(j, str(v)))
    for i in range(len(original["answer"].get("vertices", []))):
        assert_rejected(lambda claim, proof, i=i: (claim["vertices"].pop(i), proof["points"].pop(i)))
    for i in range(len(original["answer"].get("facets", []))):
        assert_rejected(
            lambda claim, proof, i=i: (claim["facets"].pop(i), proof["facets"].pop(i), claim.pop("boundary", 0))
        )


@pytest.mark.parametrize("query", [YES, NO, QUOTA, PARETO, SUPREMUM, LEX])
def test_a_damaged_certificate_is_rejected_or_still_true(query):
    result, generator, rejected = smtmdp.solve(SHOW, query), random.Random(query), 0
    for _ in range(500):
        try:
            claim = smtmdp.check(SHOW, damage_json(result.certificate, generator), query=query)
        except (smtmdp.InvalidCertificate, smtmdp.InputError):
            rejected += 1
        else:
            assert answer(claim) == answer(result)
    assert rejected > 350


def test_huge_numbers_in_a_proof_are_checked_and_shown():
    huge = "9" * 10**6
    result = smtmdp.check(SHOW, no(ALL_BIKES.replace(">=", ">"), bound([huge], dict.fromkeys(range(3), huge))))
    assert "is at most 1, but must be more" in str(result)
    assert "~1.000000000e+1000000" in str(rejection(SHOW, no(HALF, bound([1], dict.fromkeys(range(3), huge)))))


def test_names_and_comments_cannot_disguise_the_printed_claim(cli):
    query = f'"{YES.replace(chr(34), "")}\ntrue\n\n": Pmax=? [ F "bike" & "board" // or\n | true ]'
    cli("solve", GAMESHOW, query, "--certificate", "c.json")
    first, second, *_ = cli("check", GAMESHOW, "c.json").out.split("\n")
    assert first.endswith(' answer to Pmax=? [ F "bike" & "board" | true ]')
    assert second == 'Pmax [ F "bike" & "board" | true ] = 1, attained'


def assert_damage_proves_nothing_false(model, document, rounds):
    generator, query, rejected = random.Random(json.dumps(document)), document["query"], 0
    exact = smtmdp.solve(model, query).to_dict()
    for _ in range(rounds):
        try:
            claim = smtmdp.check(model, damage_json(document, generator), query=query).to_dict()
        except (smtmdp.InvalidCertificate, smtmdp.InputError):
            rejected += 1
            continue
        for key in ("verdict", "values", "attained", "vertices"):
            assert key not in claim or claim[key] == exact[key]
        if "lower" in claim:
            assert Fraction(claim["lower"]) <= Fraction(exact["values"][0]) <= Fraction(claim["upper"])
        for facet in claim["facets"] if "points" in claim else []:
            for vertex in exact["vertices"]:
                height = sum(Fraction(w) * Fraction(x) for w, x in zip(facet["weights"], vertex["point"], strict=True))
                assert height <= Fraction(facet["bound"])
    assert rejected > rounds / 2


@pytest.mark.parametrize(("model", "document"), second.VALID)
def test_a_damaged_proof_about_rewards_or_promises_proves_nothing_false(model, document):
    assert_damage_proves_nothing_false(model, document, 80)


@pytest.mark.parametrize("path", sorted(FROZEN.glob("commuter-*.certificate.json")), ids=lambda path: path.name)
def test_a_damaged_proof_by_the_solver_proves_nothing_false(path):
    document = json.loads(path.read_text())
    if "automata" in document:
        pytest.importorskip("spot")
    assert_damage_proves_nothing_false(smtmdp.load(FROZEN / "commuter.model.json"), document, 40)


@pytest.mark.parametrize(("model", "document"), [case[1:] for case in second.FORGED if case[0] != "mixture"][::3])
def test_extreme_packed_numbers_anywhere_crash_nothing(model, document):
    for position in range(len(list(places(document["proof"])))):
        for number in (2**62 - 1, -(2**62), -(2**63)):
            changed = copy.deepcopy(document)
            parent, key = list(places(changed["proof"]))[position]
            if isinstance(parent[key], list):
                parent[key] = second.packed([number] * len(parent[key]))
                try:
                    claim = smtmdp.check(model, changed)
                except smtmdp.InvalidCertificate:
                    continue
                assert claim.verdict == smtmdp.solve(model, document["query"]).verdict


SIZE, LONG = 1500, "1" + "0" * 100_000 + "1"
ONES = {"bytes": 1, "base64": base64.b64encode(bytes([1] * SIZE)).decode()}
NOTHING = 'multi(P>1 [ F "goal" ])'


def greedy_documents():
    """One long number, or one short step, is multiplied by the size of the arena."""
    surplus = {"values": [f"1/{LONG}"] + ["1"] * (SIZE - 1)}
    yield second.no(NOTHING, {"step": "bound", "multipliers": ["1"], "surplus": surplus})
    yield second.no(NOTHING, bound([1], {0: LONG}))
    yield second.no(NOTHING, *[0] * 30_000) | {"steps": [parity({})]}
    small = {"values": ONES, "denominator": LONG}
    everywhere = second.tail(range(SIZE), range(SIZE), [small], range(SIZE, 0, -1))
    negative = second.tail(range(SIZE), range(SIZE), [small | {"values": second.packed([-1] * SIZE)}])
    yield second.yes(NOTHING, second.table(range(SIZE), [small], everywhere, bound="1"))
    yield second.yes(NOTHING, second.table(range(SIZE), [{"values": second.packed([-1] * SIZE)}], negative, bound="1"))
    yield second.yes(NOTHING, second.quota(dict.fromkeys(range(SIZE), 0) | {0: "1/2"}, negative))


@pytest.mark.parametrize("document", list(greedy_documents()), ids=range(6))
def test_a_small_certificate_takes_little_memory(document):
    states = {f"{i:04}": {"actions": {"back": {"0000": 1}}} for i in range(SIZE)}
    states["0000"]["actions"] = {"out": dict.fromkeys(states, f"1/{SIZE}")}
    model = smtmdp.from_dict({"initial": "0000", "states": states, "labels": ["goal"]})
    assert peak_growth(lambda: rejection(model, document)) < 25 * 2**20


def peak_growth(run):
    """GMP allocates outside Python, so this measures a forked process, whose peak starts at its present size."""
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            run()
            os.write(writer, str(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before).encode())
        finally:
            os._exit(0)
    os.close(writer)
    os.waitpid(child, 0)
    with open(reader) as pipe:
        return 1024 * int(pipe.read())
