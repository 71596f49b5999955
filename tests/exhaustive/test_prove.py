import json
from fractions import Fraction
from itertools import permutations, product

import pytest
from support.samples import EXAMPLES, GAMESHOW

import smtmdp
from smtmdp.core.certificate.answers import Answer
from smtmdp.exhaustive import claims
from smtmdp.exhaustive.enumeration import Bounds

TINY = {"states": 1, "choices": 2, "targets": 1, "priorities": 2, "denominator": 2}


def brute_force(states, choices, targets, priorities, denominator):
    """Count the orbits of all labelled models under renaming."""
    orbits = set()
    for inner in range(1, states + 1):
        rows = [r for r in product(range(denominator + 1), repeat=inner + 2**targets) if sum(r) == denominator]
        options = [(p, menu) for p in range(priorities) for k in range(choices) for menu in product(rows, repeat=k + 1)]
        for model in product(options, repeat=inner):
            seen = {0}
            for _ in range(inner):
                seen |= {t for s in seen for row in model[s][1] for t in range(inner) if row[t]}
            if len(seen) == inner:
                orders = [(0, *rest) for rest in permutations(range(1, inner))]
                orbits.add(frozenset(rename(model, order) for order in orders))
    return len(orbits)


def rename(model, order):
    return tuple(
        (model[s][0], frozenset((*(row[t] for t in order), *row[len(order) :]) for row in model[s][1])) for s in order
    )


@pytest.mark.parametrize(
    "bounds", [(1, 3, 2, 2, 2), (2, 2, 1, 2, 2), (3, 1, 1, 2, 2), (3, 2, 1, 1, 1), (4, 1, 1, 2, 1)]
)
def test_the_enumerator_matches_a_brute_force_count(bounds):
    space = Bounds(*bounds)
    shapes = [shape for layer in space.layers() for batch in layer for shape in space.shapes(batch)]
    assert len(shapes) == len(set(shapes)) == brute_force(*bounds)


def test_the_thresholds_cover_vertices_faces_and_their_neighbours():
    text = (
        GAMESHOW.read_text()
        .replace('["bike"', '["t0"')
        .replace('["board"', '["t1"')
        .replace('"board", "over"', '"t1", "over"')
    )
    queries = claims.Bench(json.loads(text), Bounds(1, 1, 2, 1, 1)).queries
    third, near = Fraction(1, 3), Fraction(1, 10**6)
    wanted = [(0, 0), (0, 1), (1, 0), (third, 1), (1, third), (2 * third,) * 2, (Fraction(1, 2), Fraction(5, 6))]
    wanted += [(third - near, 1 - near), (2 * third + near,) * 2, (2 * third + near / 3, 2 * third - near / 3)]
    assert set(product(wanted, product((False, True), repeat=2))) <= {(q.thresholds, q.strict) for q in queries}


@pytest.mark.parametrize(
    "claim",
    ["engines-agree", "strict-ignores-parity", "achievable-is-convex", f"{EXAMPLES / 'plugins.py'}:parity_never_helps"],
)
def test_true_claims_hold(cli, claim):
    run = cli("prove", claim, "--states", 1, "--json")
    assert (run.status, run.json["holds"], run.json["models"], run.json["bounds"]) == (0, True, 42, TINY)
    assert run.json["queries"] > run.json["applicable"] > 20


def test_two_targets():
    assert smtmdp.prove("achievable-is-convex", **TINY | {"targets": 2, "priorities": 1, "denominator": 1})["holds"]


@pytest.mark.parametrize(
    ("claim", "lie"),
    [
        (claims.engines_agree, lambda text, engine: engine == "smt" and "P>=1 " in text),
        (claims.strict_ignores_parity, lambda text, _: "parity" not in text),
        (claims.achievable_is_convex, lambda text, _: "P>=1/4 " in text),
    ],
)
def test_each_true_claim_can_fail(monkeypatch, claim, lie):
    document, honest = Bounds(**TINY).document(((0, ((2, 2),)),)), claims.Bench.answer
    assert claim(claims.Bench(document, Bounds(**TINY))) is None
    monkeypatch.setattr(
        claims.Bench,
        "answer",
        lambda self, text, engine="sparse": Answer(False) if lie(text, engine) else honest(self, text, engine),
    )
    assert claim(claims.Bench(document, Bounds(**TINY))) is not None


def test_memoryless_suffices_is_refuted_by_a_retry_loop(cli):
    run = cli("prove", "memoryless-suffices", "--json")
    found = run.json["counterexample"]
    assert (run.status, run.json["holds"]) == (1, False)
    assert found["model"]["states"]["s0"] == {
        "priority": 1,
        "labels": [],
        "actions": {"a0": {"s0": "1/2", "t0": "1/2"}, "a1": {"none": "1"}},
    }
    assert cli("check", f"{found['folder']}/model.json", f"{found['folder']}/certificate.json", "--json").json[
        "verdict"
    ]
    assert cli("prove", "memoryless-suffices", "--json", "--workers", 1).out == run.out


def test_a_user_s_claim_must_say_true_or_false():
    report = smtmdp.prove(lambda model, query: query.thresholds != (1,), **TINY)
    assert report["counterexample"]["query"] == 'multi(A [ parity ], P>=1 [ F "t0" ])'
    for claim, words in [
        (lambda *_: None, "True or False"),
        (lambda *_: 1 / 0, "raised ZeroDivisionError"),
        ("engine-agree", "did you mean"),
    ]:
        with pytest.raises(smtmdp.InputError, match=words):
            smtmdp.prove(claim, **TINY)


@pytest.mark.parametrize("bound", ["states", "denominator", "priorities"])
def test_hopeless_bounds_are_refused(bound):
    with pytest.raises(smtmdp.LimitExceeded, match="models"):
        smtmdp.prove("engines-agree", **TINY | {bound: 10**9})


@pytest.mark.parametrize(
    ("option", "terms"),
    [({"rewards": 1}, ['[ F "none" | "t0" ]', "R<", "R>=1000 [ C ]"]), ({"recurrent": True}, ["G F", "F G"])],
)
def test_rewards_and_recurrent_terms_are_covered_on_request(option, terms):
    bounds = {**TINY, "choices": 1, "priorities": 1, "denominator": 1}
    assert smtmdp.prove(lambda *_: True, **bounds, **option, workers=1)["models"] == 6
    for term in terms:
        report = smtmdp.prove(lambda _, query, term=term: term not in query, **bounds, **option, workers=1)
        assert term in report["counterexample"]["query"]
    with pytest.raises(smtmdp.InputError, match="targets only"):
        smtmdp.prove("memoryless-suffices", **bounds, **option)
