import random

import pytest
from support.oracle import Chain
from support.samples import answer, named_model

import smtmdp
from smtmdp.referee.crosschecking.instances import random_model

PRIZES, TARGETS = ["bike", "board"], ["t0", "t1"]
FRONTIER = 'multi(A [ parity ], Pmax=? [ F "t0" ], Pmax=? [ F "t1" ])'


def sink_model(seed):
    """A random model in which only sinks carry targets."""
    document = random_model(random.Random(seed), 2)
    for name, state in document["states"].items():
        state["labels"] = [] if name.startswith("s") else state["labels"]
    return document


def actions(model):
    return {state: list(model.actions(state)) for state in model.states if state not in (*PRIZES, "both")}


def test_the_game_show_projects_and_prunes_as_in_the_paper(gameshow):
    assert smtmdp.is_clean(gameshow, PRIZES) and not smtmdp.is_clean(gameshow, ["bike"])
    projected = smtmdp.project(gameshow, PRIZES, [0, 1])
    assert actions(projected) == {"start": ["pair1", "pair2"], "first": ["green"], "second": ["red"]}
    assert actions(smtmdp.prune(projected, PRIZES)) == {"start": ["pair1"], "first": ["green"]}
    assert actions(smtmdp.prune(smtmdp.project(gameshow, PRIZES, ["1/2", 0.5]), PRIZES)) == {
        "start": ["pair2"],
        "second": ["red", "green"],
    }
    assert smtmdp.prune(smtmdp.project(gameshow, PRIZES, [1, 0]), PRIZES) is None


@pytest.mark.parametrize("seed", range(30))
def test_cleaning_keeps_the_answers(seed):
    model, keys = smtmdp.from_dict(sink_model(seed)), ("verdict", "vertices", "boundary")
    cleaned, expected = smtmdp.clean(model, TARGETS), answer(smtmdp.solve(model, FRONTIER), keys)
    assert (cleaned is not None) == expected["verdict"]
    if cleaned:
        assert smtmdp.is_clean(*cleaned) and answer(smtmdp.solve(cleaned.model, FRONTIER), keys) == expected


@pytest.mark.parametrize("seed", range(30))
def test_regions_agree_with_certified_verdicts_in_every_state(seed):
    document = sink_model(seed)
    region = smtmdp.winning_region(smtmdp.from_dict(document))
    for state in document["states"]:
        model = smtmdp.from_dict(document | {"initial": state})
        assert (state in region.states) == smtmdp.solve(model, "multi(A [ parity ])").verdict
        reaches = smtmdp.solve(model, 'multi(A [ parity ], P>=1 [ F "t0" | "t1" ])').verdict
        assert (smtmdp.prune(model, TARGETS) is not None) == reaches
        if state in region.states:
            queue, rules = [state], []
            for current in queue:
                successors = document["states"][current]["actions"][action := region.strategy[current]]
                queue += [t for t in successors if t not in queue]
                move = {"action": action, "probability": 1, "next": dict.fromkeys(successors, 0)}
                rules.append({"state": current, "memory": 0, "moves": [move]})
            assert Chain(document | {"initial": state}, {"initial": 0, "rules": rules}).surely("parity")


def test_operations_refuse_what_they_cannot_mean(gameshow):
    with pytest.raises(smtmdp.InputError, match="can reach another"):
        smtmdp.clean(named_model("targets-not-sinks"), ["a", "b"])
    with pytest.raises(smtmdp.InputError, match="can leave its target"):
        smtmdp.prune(named_model("targets-not-sinks"), ["a"])
    with pytest.raises(smtmdp.InputError, match="one weight per target"):
        smtmdp.project(gameshow, PRIZES, [1, -1])
    with pytest.raises(smtmdp.InputError, match='did you mean "bike"'):
        smtmdp.is_clean(gameshow, ["bikes"])
