import json
import random
from fractions import Fraction

import pytest
from support.mutation import damage_json, damage_text
from support.oracle import Chain, random_machine, terms
from support.samples import EXAMPLES, GAMESHOW, NO, PARETO, SUPREMUM, YES, needs

import smtmdp
from smtmdp.referee.crosschecking.instances import random_instance

LOOP, WIN = EXAMPLES / "value-preserving-loop.json", 'Pmax=? [ F "win" ]'
BOTH = 'multi(A [ F "over" ], P>=0 [ F "bike" ], P>=0 [ F "board" ])'
SCHEDULER = [
    {"s": 0, "m": 0, "c": [{"index": 1, "prob": 1.0, "labels": ["pair2"]}]},
    {"s": 2, "m": 0, "c": [{"index": 4, "prob": 1.0, "memory-updates": [{"s'": 2, "m'": 1}]}]},
    {"s": 2, "m": 1, "c": [{"index": 5, "prob": 1.0}]},
    {"s": 1, "m": 0, "c": "undefined"},
]


def test_a_strategy_that_keeps_the_value_and_circles_is_caught(cli, write):
    judged = cli("validate", LOOP, WIN, EXAMPLES / "pacing.txt", "--json")
    assert (judged.status, judged.json["probabilities"]) == (1, ["0"])
    assert "optimum is 1/2" in judged.json["faults"][0] and "for ever hall -> porch" in judged.json["faults"][0]
    assert cli("validate", LOOP, WIN, write("s.txt", "0:flip\n")).status == 0


def test_a_lasso_shows_where_the_sure_objective_fails(gameshow, write):
    judged = smtmdp.validate(gameshow, BOTH, write("s.txt", "0=pair1\n1=red\n"))
    assert (judged.valid, judged.sure, judged.probabilities) == (False, False, [1, Fraction(1, 3)])
    assert (judged.lasso.stem, judged.lasso.cycle) == (["start"], ["first"])


def test_optimality_is_judged_against_the_certified_answer(gameshow, write):
    green, mixed = write("a.txt", "0=pair1\n1=green\n"), write("b.txt", "0=0.5:pair1+0.5:pair2\n1=green\n2=green\n")
    assert "no strategy attains" in smtmdp.validate(gameshow, SUPREMUM, green).faults[0]
    assert smtmdp.validate(gameshow, 'Pmin=? [ F "bike" ]', green).valid
    assert not smtmdp.validate(gameshow, PARETO, mixed).valid and smtmdp.validate(gameshow, PARETO, SCHEDULER).valid


def test_results_are_conditions_and_can_be_passed_on(gameshow):
    result = smtmdp.solve(gameshow, YES)
    assert result and smtmdp.check(gameshow, result) and smtmdp.validate(gameshow, YES, result.strategy)
    assert not smtmdp.solve(gameshow, NO) and not smtmdp.validate(gameshow, NO, result.strategy)


def test_a_valuation_may_have_further_variables():
    document = json.loads(LOOP.read_text())
    for x, state in enumerate(document["states"].values()):
        state["variables"] = {"x": x}
    scheduler = [{"s": {"x": 0, "steps": 1.0}, "c": [{"index": 1, "prob": 1.0}]}]
    assert smtmdp.validate(smtmdp.load(document), WIN, scheduler).valid


def test_a_storm_scheduler_may_have_memory(gameshow):
    assert smtmdp.validate(gameshow, YES, SCHEDULER).probabilities == [Fraction(1, 2), Fraction(5, 6)]


@needs("stormpy")
@pytest.mark.parametrize("full", [True, False])
def test_storm_s_own_scheduler_is_read(write, full):
    import stormpy

    program = stormpy.parse_prism_program(str(EXAMPLES / "fairground.prism"))
    program, query = stormpy.instantiate_constants(program, "N=2")[0], 'Pmax=? [ F "bike" ]'
    formula = stormpy.parse_property(query, program)
    built = stormpy.build_model(program, options=stormpy.BuilderOptions([formula] * (2 - full), build_full=full))
    text = stormpy.model_checking(built, formula, extract_scheduler=True).get_scheduler().to_json_str(built)
    assert smtmdp.validate(smtmdp.load(EXAMPLES / "fairground.prism", "N=2"), query, write("s.json", text)).valid


@needs("stormpy")
def test_prism_numbers_states_by_their_valuations(write):
    text = "module m s : [0..3] init 2; [a] s=2 -> (s'=1); [b] s=2 -> (s'=3); [c] s!=2 -> true; endmodule"
    model = smtmdp.load(write("m.prism", text))
    for line in ("1=b", "(2):b", "(s=2)=b"):
        assert smtmdp.validate(model, "Pmax=? [ F s=3 ]", write("s.txt", line)).probabilities == [1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0=pair1\n", 'reaches state "first", but does not say'),
        ("0=pair3\n", 'line 1: state "start" has no action "pair3"'),
        ("0=pair1\n0=pair2\n", "line 2: .*has a rule already"),
        ("0=0.5:pair1\n", "sum to 1"),
        ("9=pair1\n", "no state 9"),
        ("0,1=pair1\n", "memory"),
        ('[{"s": 0, "c": [{"index": 7}]}]', "do not fit this model"),
    ],
)
def test_a_fault_in_a_strategy_is_named(gameshow, write, text, words):
    with pytest.raises(smtmdp.InputError, match=words):
        smtmdp.validate(gameshow, YES, write("s.txt", text))


@pytest.mark.parametrize("number", range(60))
def test_random_machines_are_judged_as_by_separate_code(number):
    (document, query), generator = random_instance(9, number, optima=False), random.Random(number)
    machine = random_machine(document, generator)
    judged, chain, (sure, objectives) = (
        smtmdp.validate(smtmdp.from_dict(document), query, machine),
        Chain(document, machine),
        terms(query),
    )
    assert judged.probabilities == [chain.probability(path) for _, _, path in objectives]
    assert judged.sure == (all(map(chain.surely, sure)) if sure else None)


def test_a_damaged_strategy_gets_a_verdict_or_a_clear_error(cli, write, gameshow):
    generator, ours, statuses = random.Random(3), smtmdp.solve(gameshow, YES).strategy.to_dict(), set()
    for _ in range(200):
        texts = [json.dumps(damage_json(document, generator)) for document in (ours, SCHEDULER)]
        for text in (*texts, damage_text("0=0.5:pair1+0.5:pair2\n1=green\n2:red\n", generator)):
            statuses.add(cli("validate", GAMESHOW, YES, write("s.txt", text)).status)
    assert statuses == {0, 1, 2}
