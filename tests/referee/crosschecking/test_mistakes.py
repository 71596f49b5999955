"""The families catch the classic mistakes, and `assert_agrees` shows them."""

import os
import re
import runpy
import time

import pytest
from support.samples import EXAMPLES

import smtmdp

SOLVERS = runpy.run_path(str(EXAMPLES / "classic_mistakes.py"))
SOUND = SOLVERS["peer"](SOLVERS["Sound"])
REACH, COST, SOON = 'Pmax=? [ F "goal" ]', 'R{"r"}min=? [ F "goal" ]', 'Pmax=? [ F<=k "goal" ]'
CAUGHT = {  # what is asked, the family that is named, and the most rows of the model that is shown
    "StopsAtASmallChange": (REACH, "leaks|slow", 3),
    "StopsAfterAThousandRounds": (REACH, "leaks|slow", 3),
    "IteratesFromAbove": (REACH, "end-components", 5),
    "IgnoresFreeEndComponents": (COST, "free-cycles", 4),
    "GivesAFiniteValueForAnInfiniteOne": (COST, "infinite", 2),
    "RemovesDoomedStatesOnlyOnce": (COST, "infinite", 5),
    "IsOffByOneStep": (SOON, "deadlines", 2),
    "CountsStepsInPlace": (SOON, "deadlines", 3),
    "AssumesThatTargetsAreSinks": (SOON, "open-targets", 3),
    "ForgetsWhatMustHoldUntil": ('Pmin=? [ "safe" U "goal" ]', "small", 2),
    "DropsTinyProbabilities": (REACH, "leaks|rare-events", 3),
    "TakesNearTiesForTies": (REACH, "ties|leaks|slow", 5),
    "LooksAtSixteenActions": (REACH, "wide-choices", 19),
    "CountsTheRewardOfTheTarget": (COST, "small", 2),
}


@pytest.mark.parametrize("mistake", SOLVERS["MISTAKES"], ids=lambda mistake: mistake.__name__)
def test_a_classic_mistake_is_caught_shrunk_and_named(mistake):
    ask, family, rows = CAUGHT[mistake.__name__]
    with pytest.raises(AssertionError, match=f"(?s)is wrong on .*ours .*, theirs .*Family: ({family})\\. Usually") as e:
        smtmdp.assert_agrees(SOLVERS["peer"](mistake), ask, workers=1)
    assert 0 < len(re.findall(r"^  s\d+ ", str(e.value), re.MULTILINE)) <= rows


def test_a_sound_solver_passes():
    assert smtmdp.assert_agrees(SOUND, SOLVERS["ASK"], random=60, workers=1)["agreed"] == 60


def test_the_example_s_value_iteration_is_caught_only_where_it_is_slow():
    example = runpy.run_path(str(EXAMPLES / "test_value_iteration.py"))
    example["test_it_is_right_where_it_converges_quickly"]()
    with pytest.raises(AssertionError, match=r"Family: (leaks|slow)"):
        example["test_it_is_right_everywhere"]()


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        (lambda *_: 1 / 0, "(?s)gave no answer on .*ZeroDivisionError.*initial"),
        (lambda *_: os._exit(0), "gave no answer"),
        (lambda *_: None, "answered too little: 0 of 4"),
        (lambda *_: True, "(?s)answered too little.*a number is asked for"),
    ],
)
def test_a_solver_that_does_not_answer_fails(solver, words):
    with pytest.raises(AssertionError, match=words):
        smtmdp.assert_agrees(solver, REACH, random=4, workers=1)


def test_a_form_that_is_never_answered_fails():
    def only_reach(model, query):
        return SOUND(model, query) if query.startswith("P") else None

    with pytest.raises(AssertionError, match=r"(?s)too little.*Never answered:\n  R"):
        smtmdp.assert_agrees(only_reach, [REACH, COST], random=8, at_least=0.1, workers=1)


def test_a_timeout_is_excused_only_on_a_model_that_is_made_to_be_slow():
    def hangs(*_):
        time.sleep(600)

    options = {"random": 1, "timeout": 0.1, "workers": 1}
    with pytest.raises(AssertionError, match="gave no answer"):
        smtmdp.assert_agrees(hangs, REACH, families="ties", **options)
    with pytest.raises(AssertionError, match="answered too little"):
        smtmdp.assert_agrees(hangs, REACH, families="leaks", **options)
