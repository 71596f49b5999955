"""Which queries a campaign asks, and how simple a reply may be."""

import math
import re
import shlex
import sys
from fractions import Fraction

import numpy as np
import pytest
from support.samples import GAMESHOW, YES

import smtmdp
from smtmdp.referee.crosschecking.campaign import plan
from smtmdp.referee.crosschecking.families import FAMILIES
from smtmdp.referee.crosschecking.peer import Peer
from smtmdp.referee.crosschecking.replies import agrees, as_answer
from smtmdp.referee.crosschecking.reports import NOTHING
from smtmdp.referee.crosschecking.templates import Template

HALF = {"verdict": True, "values": ["1/2"], "attained": True}
OPTIMUM = 'Pmax=? [ F "goal" ]'


@pytest.mark.parametrize(
    "reply", [0.5, np.float32(0.5), Fraction(1, 2), "1/2", [0.5], {"values": [0.5]}, {"value": 0.5004}, {"lower": 0.4}]
)
def test_a_reply_may_be_a_number(reply):
    assert agrees(HALF, as_answer(reply, OPTIMUM), 1e-3)
    assert not agrees({"verdict": False}, as_answer(reply, OPTIMUM), 1e-3)


@pytest.mark.parametrize("reply", [0, 1, 0.6, math.nan, math.inf, -math.inf, "0.5001", [0.5, 0.5], {"upper": math.nan}])
def test_a_wrong_number_disagrees(reply):
    assert not agrees(HALF, as_answer(reply, OPTIMUM), 1e-3)


def test_a_number_is_no_verdict():
    assert as_answer(1, YES) == as_answer(np.True_, YES) == {"verdict": True}
    for reply in (0.75, {"values": [1]}):
        with pytest.raises(ValueError, match="true or false"):
            as_answer(reply, YES)


@pytest.mark.parametrize(("printed", "agreed"), [("0.33333", 1), ("1/3", 1), ("333333/1000000", 0), ("inf", 0)])
def test_a_command_may_print_a_number(gameshow, printed, agreed):
    command = "cmd:" + shlex.join([sys.executable, "-S", "-c", f"print('{printed}')"])
    report = smtmdp.crosscheck(command, gameshow, 'multi(Pmax=? [ F "board" ], P>=1 [ F "bike" ])', workers=1)
    assert (report["answered"], report["agreed"]) == (1, agreed)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_model_has_what_the_query_names(family):
    text = 'multi(A [ parity ], R{"fuel"}<=c [ C<=k ], P>=p [ !"wet" U "dry land" ])'
    document, query = Template(text).instance(1, 2, family)
    model = smtmdp.load(document)
    assert (set(model.labels), model.rewards) == ({"wet", "dry land"}, ["fuel"])
    assert re.fullmatch(re.sub(r"\b[ckp]\b", "[0-9/]+", re.escape(text)), query)
    assert (document, query) == Template(text).instance(1, 2, family)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ('P>=p [ F "a" ]', 'Pmin=? [ F "a" ]'),
        ('Pmax>p [ F "a" ]', 'Pmax=? [ F "a" ]'),
        ('multi(P<=p [ F "a" ])', 'Pmin=? [ F "a" ]'),
    ],
)
def test_thresholds_lie_on_and_beside_the_frontier(text, optimum):
    distances = []
    for number in range(25):
        document, query = Template(text).instance(0, number, "wide-choices" if number < 2 else "ties")
        threshold = Fraction(re.search("[0-9/]+", query)[0])
        distances.append(threshold - smtmdp.solve(smtmdp.load(document), optimum, engine="sparse").values[0])
    assert 0 in distances and -Fraction(1, 10) <= min(distances) < 0 < max(distances) <= Fraction(1, 10)


def dealt(schedule, total, outcome):
    draws = []
    while some := schedule.next_round(total):
        draws += some
        for draw in some:
            schedule.record(draw, outcome(str(schedule.forms[draw.form]), draw.family))
    return [(str(schedule.forms[draw.form]), draw.family) for draw in draws]


@pytest.mark.parametrize("taken", [OPTIMUM, 'R{"r"}min=? [ F "goal" ]', "multi with reach terms, optima and no A"])
def test_what_is_never_answered_is_soon_given_up(taken):
    schedule = plan(Peer("mine", terms="reach"), 0, None, None, None)
    forms = [form for form, _ in dealt(schedule, 200, lambda form, _: "agreed" if form == taken else "declined")]
    assert len(forms) == 200 and set(forms[100:]) == {taken} and forms.count(taken) >= 135
    assert taken not in schedule.unanswered() and 'Pmin=? [ F "goal" ]' in schedule.unanswered()


def test_a_family_that_is_too_slow_is_given_up():
    schedule = plan(Peer("mine"), 0, OPTIMUM, None, None)
    draws = dealt(schedule, 200, lambda _, family: "timeout" if family == "leaks" else "agreed")
    assert {family for _, family in draws[48:]} == FAMILIES.keys() - {"leaks"} and schedule.too_slow() == ["leaks"]


def test_a_campaign_that_learns_gives_one_report_for_any_number_of_workers():
    def reach_only(model, query):
        return smtmdp.solve(model, query, engine="sparse").values[0] if query == OPTIMUM else None

    one, three = (smtmdp.crosscheck(reach_only, random=50, workers=count) for count in (1, 3))
    assert one == three and one["agreed"] >= 13 and len(one["never_answered"]) == 11


def test_a_campaign_without_an_answer_says_so_and_keeps_the_released_status(cli):
    run = cli("crosscheck", "--against", "cmd:false", GAMESHOW, YES, "--json")
    assert run.status == 0 and run.json["answered"] == 0 and NOTHING in run.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--ask", "Pmax=? [ F s=3 ]"], "no variables"),
        (["--ask", 'P>=1-p [ F "a" ]'], "a whole threshold"),
        (["--ask", 'multi(P>=p [ F "a" '], "--ask"),
        (["--ask", ""], "--ask"),
        (["--ask", OPTIMUM, "--terms", "rewards"], "leave out --terms"),
        (["--families", "leak"], 'did you mean "leaks"'),
        (["--write", "suite"], "either"),
        ([GAMESHOW, YES, "--ask", OPTIMUM], "goes with random"),
    ],
)
def test_a_mistake_is_named(cli, words, message):
    run = cli("crosscheck", "--against", "smt", *words)
    assert run.status == 2 and message in run.err
