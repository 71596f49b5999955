"""Queries with known answers."""

import json

import pytest
from support.samples import AVERAGES, DATA, EXAMPLES, NAMED, RANDOM, REWARDS, ROOT, answer, cases, needs, needs_data
from support.twins import second

import smtmdp

ENGINES = ["smt", "sparse"]


def assert_case(model, case, engine):
    result = smtmdp.solve(model, case["query"], engine=engine)
    assert answer(result) == case["answer"]
    certificate = json.loads(json.dumps(result.certificate))
    assert answer(smtmdp.check(model, certificate, query=case["query"])) == case["answer"]
    if len(model) < 2000:
        document = (
            {"format": "smtmdp-model", "version": 2, **case["model"]} if "model" in case else smtmdp.to_dict(model)
        )
        assert second(document, certificate) == "valid"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", NAMED + RANDOM + REWARDS + AVERAGES, ids=lambda case: case["name"])
def test_small_case(case, engine):
    if ") & (" in case["query"] or ") => (" in case["query"]:
        pytest.importorskip("spot")
    assert_case(smtmdp.load(case["model"]), case, engine)


@needs_data
@needs("stormpy")
@pytest.mark.parametrize("engine", ENGINES)
def test_public_files(engine):
    found = cases(DATA / "cases/prism.jsonl") + cases(DATA / "cases/formats.jsonl")
    assert found
    for case in found:
        assert_case(smtmdp.load(DATA / case["file"], case.get("const")), case, engine)


@needs_data
@needs("stormpy")
def test_public_benchmarks_of_moderate_size():
    found = cases(DATA / "cases/speed.jsonl") + cases(DATA / "cases/scale.jsonl")
    found = [case for case in found if case["name"].startswith(("consensus.2", "csma.3-2"))]
    assert found
    for case in found:
        assert_case(smtmdp.load(DATA / case["file"], case.get("const")), case, "sparse")


@needs("stormpy")
@pytest.mark.parametrize(
    ("bike", "board", "verdict"),
    [(">0.82", ">1/2", True), (">=0.84", ">=1/2", False), (">=1/2", ">=5/6", True), (">=5/6", ">=1/2", False)],
)
def test_fairground_answers_like_the_game_show(bike, board, verdict):
    model = smtmdp.load(EXAMPLES / "fairground.prism", {"N": 25})
    assert (
        smtmdp.solve(model, f'multi(A [ F "over" ], P{bike} [ F "bike" ], P{board} [ F "board" ])').verdict == verdict
    )


@needs_data
def test_winning_regions_of_public_games():
    won = json.loads((DATA / "samples/games/won-by-even.json").read_text())
    assert len(won) == 224
    for name, vertices in won.items():
        model = smtmdp.load(DATA / "samples/games" / name)
        assert sorted(map(int, smtmdp.winning_region(model).states)) == vertices, name
        for engine in ENGINES:
            assert smtmdp.solve(model, "multi(A [ parity ])", engine=engine).verdict == (0 in vertices), name


HARD = [
    case for case in cases(ROOT / "benchmarks/hard.jsonl") if case["name"] not in ("patrol-316", "battery-20-frontier")
]


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_hard_case(case):
    model = smtmdp.load(ROOT / "benchmarks" / case["file"], case.get("const"))
    result = smtmdp.solve(model, case["query"], precision=case.get("precision"))
    assert result.verdict and ("precision" in result.to_dict()) == ("precision" in case)
