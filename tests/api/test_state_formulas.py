"""Filters, nested operators, arithmetic on values, and several initial states."""

import json
import math
from fractions import Fraction

import pytest
from support.samples import ROOT, cases

import smtmdp

FOLDER = ROOT / "tests/cases/states"
FERRY, RING = FOLDER / "ferry.prism", FOLDER / "ring.prism"
# The states are listed against the order of x, and `A` and `P` are a variable and a constant.
LINE = smtmdp.from_dict(
    {
        "initial": "mid",
        "definitions": {"P": "1"},
        "states": {
            "won": {"variables": {"x": 3, "A": 0}, "labels": ["goal"], "actions": {"stay": {"won": 1}}},
            "near": {"variables": {"x": 2, "A": 0}, "actions": {"go": {"won": "2/3", "mid": "1/3"}}},
            "mid": {
                "variables": {"x": 1, "A": 1},
                "actions": {"go": {"near": "1/2", "lost": "1/2"}, "wait": {"mid": 1}},
            },
            "lost": {"variables": {"x": 0, "A": 0}, "actions": {"stay": {"lost": 1}}},
        },
        "rewards": {"steps": {"states": {"near": 1, "mid": 1}}},
    }
)
BEST, TIME = 'Pmax=? [ F "goal" ]', "Rmin=? [ F x=0 | x=3 ]"  # from x=0 on: 0, 2/5, 4/5, 1 and 0, 9/5, 8/5, 0


def checked(model, query, **options):
    certificate = json.loads(json.dumps(smtmdp.solve(model, query, **options).certificate))
    return smtmdp.check(model, certificate, query=query)


@pytest.mark.parametrize("case", cases(FOLDER / "cases.jsonl"), ids=lambda case: case["query"])
def test_case(case):
    result = checked(smtmdp.load(FOLDER / case["file"]), case["query"])
    assert case.get("answer", {}).items() <= result.to_dict().items()
    assert "about" not in case or result.values == [pytest.approx(case["about"])]


@pytest.mark.parametrize(
    ("query", "value"),
    [
        (f"filter(+, {BEST})", "11/5"),
        (f"filter(first, {BEST}, x>0)", "2/5"),
        ('Pmax=? [ F "goal" {x=2} ]', "4/5"),
        ("Rmax=? [ C {x>1}{min} ]", "0"),
        ('filter(max, Rmin=? [ F "goal" ])', "inf"),
        ('filter(min, -Rmin=? [ F "goal" ])', "-inf"),
        ('1 / Rmin=? [ F "goal" ]', "0"),
        (f"filter(sum, x>0 ? 1 / {BEST} : 0)", "19/4"),
        (f"filter(count, x>0 & {BEST} > 1/x)", "2"),
        (f"filter(count, {BEST} > filter(avg, {BEST}))", "2"),
        (f"filter(max, x, filter(argmax, {TIME}))", "1"),
        (f"pow({BEST}, 2) + floor({TIME}) + min({BEST}, 1/3)", "112/75"),
        (f"Pmax=? [ X {BEST} = 4/5 ]", "1/2"),
        ('Pmax=? [ F x=0 || Pmax>1/2 [ F "goal" ] ]', "1"),
        ("filter(count, A>=P & A [ X x<3 ] & P<2)", "1"),
        ('filter(sum, x, "init")', "1"),
        ("x + 1", "2"),
    ],
)
def test_a_number_is_exact_or_enclosed(query, value):
    assert checked(LINE, query).to_dict()["values"] == [value]
    close = checked(LINE, query, precision=1e-3)
    assert close.to_dict()["values"] == [value] if "inf" in value else close.lower <= Fraction(value) <= close.upper


def test_states_come_as_a_mapping_in_the_order_of_their_variables():
    assert list(checked(LINE, f"filter(printall, {BEST})").states) == ["lost", "mid", "near", "won"]
    assert checked(LINE, f"filter(print, {TIME})").states == {"mid": Fraction(9, 5), "near": Fraction(8, 5)}
    assert checked(LINE, f"filter(argmin, {TIME})").states == {"lost": 0, "won": 0}
    assert checked(LINE, 'filter(argmax, Rmin=? [ F "goal" ], x>1)').states == {"near": math.inf}
    assert checked(LINE, 'filter(printall, E [ F "goal" ], x<2)').states == {"lost": False, "mid": True}
    assert checked(LINE, BEST).states is None


@pytest.mark.parametrize("term", [BEST, TIME, 'Pmin=? [ F "goal" ]', "Pmax=? [ G x=1 ]", "Rmax=? [ C ]"])
def test_the_listed_actions_attain_the_values_from_every_state(term):
    result, document = smtmdp.solve(LINE, f"filter(printall, {term})"), smtmdp.to_dict(LINE)
    for state, action in result.actions.items():
        document["states"][state]["actions"] = {action: document["states"][state]["actions"][action]}
    assert "mid" in result.actions and smtmdp.solve(smtmdp.from_dict(document), result.query).states == result.states


def test_several_initial_states_give_a_range_unless_one_is_picked():
    ring, query = smtmdp.load(RING), 'R=? [ F "stable" ]'
    assert checked(ring, query).range == checked(ring, 'R=? [ F "stable" {true}{min}{max} ]').range == (0, 1.5)
    assert checked(ring, f"2 * filter(max, {query})").values == [3]
    assert checked(smtmdp.load(RING, initial="p=0&q=0&r=0"), query).values == [1.5]


def test_a_nested_bound_is_a_safety_margin_in_multi():
    ferry, margin = smtmdp.load(FERRY), 'A [ G Pmax>={} [ F "across" ] ]'
    assert checked(ferry, f'multi({margin.format(0)}, Pmax=? [ F "across" ])').values == [Fraction(45927, 50000)]
    result = checked(ferry, f'multi({margin.format(0.1)}, A [ G true ], Pmax=? [ F "across" ])')
    assert not result.verdict and f"{margin.format(0.1)} cannot be met" in str(result)
    waiting = checked(LINE, f'multi(A [ G Pmax>=0.1 [ F "goal" ] ], {BEST})')
    assert waiting.values == [0] and waiting.strategy.controller().act("mid") == "wait"


def test_a_strategy_is_judged_by_what_the_model_could_do_and_not_by_itself():
    query = 'multi(A [ G Pmax>=0.1 [ F "goal" ] ], P>=1 [ G x=1 ])'
    waiting, going = smtmdp.solve(LINE, query).strategy, smtmdp.solve(LINE, BEST).strategy
    assert smtmdp.validate(LINE, query, waiting).valid and not smtmdp.validate(LINE, query, going).valid
    with pytest.raises(smtmdp.QueryError, match="only solve and check"):
        smtmdp.validate(LINE, f"1 - {BEST}", going)


def test_deep_nesting_takes_one_lemma_a_level():
    query = '"goal"'
    for _ in range(25):
        query = f"Pmax>0 [ x=0 W {query} ]"
    assert len(checked(LINE, f"filter(count, {query})").certificate["lemmas"]) == 25


def test_operators_that_differ_only_in_what_they_nest_are_told_apart():
    near, far = (f'Pmax=? [ F Pmax>={bound} [ F "goal" ] ]' for bound in ("4/5", 1))
    assert checked(LINE, f"{near} - {far}").values == [Fraction(1, 10)]


def test_a_lemma_is_about_its_own_query():
    certificate = smtmdp.solve(LINE, 'Pmax=? [ F Pmax>=4/5 [ F "goal" ] ]').certificate
    with pytest.raises(smtmdp.InvalidCertificate, match="another query"):
        smtmdp.check(LINE, certificate, query='Pmax=? [ F Pmax>4/5 [ F "goal" ] ]')
    with pytest.raises(smtmdp.InvalidCertificate):
        smtmdp.check(LINE, certificate | {"query": 'Pmax=? [ F Pmax>4/5 [ F "goal" ] ]'})


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (f"filter(median, {BEST})", "one of the filters"),
        (f"filter(count, {BEST})", "expected a condition"),
        ('filter(min, Pmax>0 [ F "goal" ])', "expected a number"),
        (f"filter(min, {BEST}, x>7)", "no state satisfies"),
        (f"filter(state, {BEST})", "holds in 4"),
        (f"filter(max, 1 / {BEST})", "divides by zero"),
        ('Rmin=? [ F "goal" ] - Rmax=? [ F "goal" ]', "no exact value"),
        (f"Pmax=? [ F {BEST} ]", "expected a condition"),
        (f'R>={BEST} [ F "goal" ]', "expected a constant"),
        (f"1 - multi({BEST})", "multi inside"),
        ('multi(Pmax=? [ F "goal" {x=1} ])', "cannot have a filter"),
        ('filter(max, P=? [ F "goal" ])', "needs a Markov chain"),
        ('"goal" U x=1', "cannot stand inside an expression"),
    ],
)
def test_a_faulty_formula_is_refused(query, words):
    with pytest.raises(smtmdp.QueryError, match=words):
        smtmdp.solve(LINE, query)


def test_the_command_line_lists_states_and_writes_them(cli, tmp_path):
    query = 'filter(print, Pmax=? [ F "across" ], lane=3 & !tired)'
    run = cli("solve", FERRY, query, "--csv", "a.csv", "--certificate", "c.json")
    assert run.status == 0 and "lane=3,drift=2,tired=false  9/10" in run.out
    assert (tmp_path / "a.csv").read_text().splitlines()[::3] == [
        "state,value,exact,action",
        '"lane=3,drift=2,tired=false",0.9,9/10,row',
    ]
    run = cli("check", FERRY, "c.json", "--json", "--csv", "b.csv")
    assert run.json["valid"] and run.json["states"][-1] == {"state": "lane=3,drift=2,tired=false", "value": "9/10"}
    assert (tmp_path / "b.csv").read_text() == (tmp_path / "a.csv").read_text()
    assert cli("solve", FERRY, 'filter(max, Pmax=? [ F "across" ])', "--csv", "d.csv").status == 2


def test_a_property_may_name_others(cli, write):
    text = """const int first = 1; label "edge" = lane=3 & drift=2 & !tired;
    "best": Pmax=? [ F "across" ]
    "risky": Pmax<1/2 [ F "across" ]
    1 - "best"
    filter(first, "best", lane=first & drift=3)
    Pmax=? [ F "across" {"edge"} ]
    filter(count, "risky" & !"lost")
    """
    run = cli("solve", FERRY, write("a.props", text), "--json")
    assert [answer["values"] for answer in run.objects[2:]] == [["4073/50000"], ["0"], ["9/10"], ["2"]]
