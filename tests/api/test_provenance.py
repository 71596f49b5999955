"""A certificate knows its model, and checks on every conversion of it."""

import random

import pytest
from support.forging import rejection
from support.mutation import damage_json
from support.samples import EXAMPLES, GAMESHOW, PARETO, ROOT, YES
from support.twins import random_model, saved

import smtmdp

pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
FAIR, BIKE = EXAMPLES / "fairground.prism", 'multi(A [ F "over" ], P>0.82 [ F "bike" ], P>1/2 [ F "board" ])'
SOURCES = [
    (GAMESHOW, None, PARETO),
    (FAIR, "N=3", BIKE),
    (EXAMPLES / "gameshow.prism", None, 'E [ G !"over" ]'),
    (EXAMPLES / "commuter.prism", None, 'multi(A [ F "work" ], R{"time"}min=? [ F at=3 ])'),
    (ROOT / "tests/cases/states/ferry.prism", None, 'filter(sum, Rmin=? [ F "across" | "lost" ], drift=2)'),
]


def converted(model, folder, *extensions):
    for step, extension in enumerate(extensions):
        model = smtmdp.load(smtmdp.save(model, folder / f"{'abc'[step]}.{extension}")[0])
    return model


@pytest.mark.parametrize("extensions", ["json", "tra", "drn", "drn json", "json tra"])
@pytest.mark.parametrize(("path", "constants", "query"), SOURCES, ids=[path.name for path, *_ in SOURCES])
def test_a_certificate_checks_on_every_conversion(path, constants, query, extensions, tmp_path):
    model = smtmdp.load(path, constants)
    certificate = saved(smtmdp.solve(model, query))
    result = smtmdp.check(converted(model, tmp_path, *extensions.split()), certificate)
    assert certificate["answer"].items() <= result.to_dict().items()
    assert (result.made_for.file, result.made_for.differences) == (path.name, [])


def test_a_certificate_is_drawn_on_a_conversion(gameshow, cli, tmp_path):
    other = converted(gameshow, tmp_path, "drn")
    cli("solve", GAMESHOW, YES, "--certificate", "c.json")
    drawn = smtmdp.draw(other, smtmdp.check(other, "c.json"), "a.dot")
    assert cli("draw", "a.drn", "c.json").out.strip() == drawn.strip() != smtmdp.draw(other, None, "b.dot").strip()


def test_one_for_a_conversion_checks_on_the_original(tmp_path):
    model = smtmdp.load(FAIR, "N=3")
    assert smtmdp.check(model, saved(smtmdp.solve(converted(model, tmp_path, "json"), BIKE))).made_for.is_same


def test_random_models_keep_their_certificates_and_their_strategies(tmp_path):
    query = 'multi(A [ parity ], Pmax=? [ x<3 U on ], R{"q"}<=3 [ C<=2 ])'
    for seed in range(20):
        model = smtmdp.load(random_model(random.Random(seed)))
        other = converted(model, tmp_path, "drn")
        result = smtmdp.check(other, saved(smtmdp.solve(model, query, engine="sparse")))
        assert result.made_for.is_same
        if result.strategy:
            judged = smtmdp.validate(other, query, result.strategy.to_dict())
            assert judged.valid and judged.probabilities[0] == result.values[0]


def test_what_an_explicit_format_loses_is_put_back_and_reported(tmp_path):
    state = {"variables": {"x": 1}, "labels": ["go-left"], "actions": {"stay": {"s": 1}}}
    more = {"labels": ["never"], "definitions": {"N": "1", "far": "x>=N"}, "rewards": {"a b": {"states": {"s": 2}}}}
    model = smtmdp.from_dict({"initial": "s", "states": {"s": state}, **more})
    query = 'multi(P>=1 [ F far & "go-left" & !"never" ], R{"a b"}max=? [ C<=N ])'
    certificate, other = saved(smtmdp.solve(model, query)), converted(model, tmp_path, "drn", "tra")
    with pytest.warns(smtmdp.SmtmdpWarning, match='far is x>=N; "go-left" is "go_left"; "never" holds nowhere'):
        assert smtmdp.check(other, certificate).made_for.is_same
    with pytest.raises(smtmdp.QueryError):  # Whoever insists on a query does not take the certificate's word for it.
        smtmdp.check(other, certificate, query=query)
    forged = certificate | {"query": query.replace("never", "nevre")}
    assert rejection(model, forged).rule == "claim"


def test_a_rejection_says_how_the_model_differs():
    certificate = saved(smtmdp.solve(smtmdp.load(FAIR, "N=3"), BIKE))
    message = str(rejection(smtmdp.load(FAIR, "N=4"), certificate))
    assert "made for another model: fairground.prism with N=3 (" in message and "Here N=4; there are " in message

    certificate, other = saved(smtmdp.solve(smtmdp.load(GAMESHOW), YES)), smtmdp.to_dict(smtmdp.load(GAMESHOW))
    other["states"]["second"]["actions"]["green"] = {"bike": "1/2", "board": "1/4", "both": "1/4"}
    assert "Here the fingerprint is " in str(rejection(smtmdp.load(other), certificate))


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model["states"]["at=0"]["labels"].append("train"),
        lambda model: model["states"]["at=0"]["variables"].update(at=7),
        lambda model: model["states"]["at=1"]["actions"].update(back={"at=1": 1}),
        lambda model: model["states"]["at=1"]["actions"].update(wait={"at=1": "1/3", "at=2": "2/3"}),
        lambda model: model["rewards"]["time"]["actions"]["at=0"].update(bike=44),
    ],
)
def test_it_stays_valid_on_another_model_and_says_so(change):
    model = smtmdp.load(EXAMPLES / "commuter.prism")
    certificate, other = saved(smtmdp.solve(model, "multi(R>=0 [ I=0 ], P>=1 [ at<9 ])")), smtmdp.to_dict(model)
    assert smtmdp.check(smtmdp.load(other), certificate).made_for.is_same
    change(other)
    assert not smtmdp.check(smtmdp.load(other), certificate).made_for.is_same


@pytest.mark.parametrize("before", ["", '// "\n', '"a\\\n": '])
@pytest.mark.parametrize("head", [{"version": 3, "model": {"order": "listed"}}, {"version": 2}])
def test_a_certificate_cannot_choose_which_state_is_first(head, before):
    states = {"b": {"labels": ["goal"], "actions": {"stay": {"b": 1}}}, "a": {"actions": {"stay": {"a": 1}}}}
    model = smtmdp.from_dict({"initial": "a", "states": states})
    query = before + 'filter(first, "goal")'
    assert not smtmdp.check(model, saved(smtmdp.solve(model, query))).verdict
    forged = {"format": "smtmdp-certificate", "query": query, "answer": {"verdict": True}, **head}
    assert rejection(model, forged).rule == "claim"


def test_the_record_cannot_redefine_a_word_of_the_expected_query(write):
    game, query = smtmdp.load(write("odd.pg", "parity 0;\n0 1 0 0;\n")), "Pmax=? [ parity ]"
    assert smtmdp.check(game, saved(smtmdp.solve(game, query)), query=query).values == [0]
    forged = saved(smtmdp.solve(game, "Pmax=? [ true ]")) | {"query": query}
    forged["model"]["definitions"] = {"parity": "true"}
    rejection(game, forged, query=query)


def test_a_damaged_record_changes_no_verdict(gameshow, tmp_path):
    certificate, generator = saved(smtmdp.solve(gameshow, YES)), random.Random(0)
    other, outcomes = converted(gameshow, tmp_path, "drn"), set()
    for _ in range(150):
        changed = certificate | {"model": damage_json(certificate["model"], generator)}
        assert smtmdp.check(gameshow, changed).verdict
        try:
            outcomes.add(smtmdp.check(other, changed).verdict)
        except smtmdp.InvalidCertificate:
            outcomes.add(None)
    assert outcomes == {True, None}


def test_an_older_certificate_checks_on_a_conversion_to_json(tmp_path):
    model = converted(smtmdp.load(ROOT / "tests/frozen/v1/relay.model.prism"), tmp_path, "json")
    assert smtmdp.check(model, ROOT / "tests/frozen/v1/relay-witness.certificate.json").verdict


def test_check_says_whether_the_model_is_the_one(cli):
    cli("solve", FAIR, 'Pmax>=0 [ F "bike" ]', "--const", "N=3", "--certificate", "c.json")
    same = cli("check", FAIR, "c.json", "--const", "N=3")
    assert "This is the model that the certificate was made for: fairground.prism with N=3 (" in same.out
    recorded = cli("check", FAIR, "c.json", "--const", "N=3", "--json").json["model"]
    assert recorded["same"] and recorded["constants"] == {"N": "3"} and recorded["fingerprint"] in same.out
    assert "made for another model" in cli("check", FAIR, "c.json", "--const", "N=4").out
