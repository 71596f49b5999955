"""Storm's schedulers are read as Storm meant them, or refused."""

import json
import math
import random
from collections import Counter
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest
from support.samples import needs

import smtmdp

SAMPLES = Path(__file__).parent / "schedulers"
SHIFTED = [SAMPLES / "shifted-index.prism", 'Pmax=? [ F "goal" ]', SAMPLES / "shifted-index.json"]
MEMORY = [SAMPLES / "initial-memory.prism", 'multi(P>=1 [ F "a" ], P>=1 [ F "b" ])', SAMPLES / "initial-memory.json"]
QUERIES = ['Pmax=? [ F "goal" ]', 'Pmin=? [ F "goal" ]', 'Pmax=? [ "safe" U "goal" ]', "Pmax=? [ x!=1 U x>3 ]"]


def test_shifted_indices_that_also_fit_the_whole_model_are_not_guessed(cli):
    refused = cli("validate", *SHIFTED)
    assert refused.status == 2 and "--built whole or --built cut" in refused.err
    assert "the whole model: invalid, P = 1/4" in refused.err and 'cut off at "x=2": valid, P = 3/4' in refused.err
    assert [cli("validate", *SHIFTED, "--built", built).status for built in ("cut", "whole")] == [0, 1]


@pytest.mark.parametrize(("index", "probability"), [(3, Fraction(1, 4)), (5, Fraction(3, 4))])
def test_indices_that_fit_one_model_are_read(index, probability):
    scheduler = json.loads(SHIFTED[2].read_text())
    scheduler[3]["c"][0]["index"] = index
    assert smtmdp.validate(smtmdp.load(SHIFTED[0]), SHIFTED[1], scheduler).probabilities == [probability]


def test_the_initial_memory_is_asked_for_only_if_it_matters(cli):
    refused = cli("validate", *MEMORY)
    assert refused.status == 2 and "initial memory 1: valid" in refused.err and "--initial-memory M" in refused.err
    assert [cli("validate", *MEMORY, "--initial-memory", memory).status for memory in (1, 0, 6)] == [0, 1, 2]
    assert cli("validate", MEMORY[0], 'P>=1 [ F "a" ]', MEMORY[2]).status == 0


def test_a_skipped_memory_update_is_not_made_up():
    scheduler = [entry for entry in json.loads(MEMORY[2].read_text()) if entry["s"] == {"x": 0}]
    with pytest.raises(smtmdp.InputError, match="how its memory changes"):
        smtmdp.validate(smtmdp.load(MEMORY[0]), MEMORY[1], scheduler, initial_memory=1)


def random_program(generator):
    size, names = generator.randint(5, 10), generator.choice([[""], ["a", "b", "c"], ["", "a"]])
    lines = [f"mdp module m x : [0..{size - 1}];"]
    for x in range(size):
        for _ in range(generator.choice([0, 1, 2, 2, 3, 3]) if x else 2):
            targets = generator.sample(range(size), generator.randint(1, 3))
            updates = " + ".join(f"1/{len(targets)}:(x'={target})" for target in targets)
            lines.append(f"[{generator.choice(names)}] x={x} -> {updates};")
    goal, unsafe = generator.sample(range(1, size), 2)
    return "\n".join([*lines, f'endmodule label "goal" = x={goal}; label "safe" = x!={unsafe};'])


def exports(path, query):
    """Storm's scheduler in each form of export, with how Storm built the model and the value that Storm gets."""
    import stormpy

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    program = stormpy.parse_prism_program(str(path))
    formula = stormpy.parse_property(query, program)
    for built, valuations, labels in product(("cut", "whole"), (False, True), (False, True)):
        options = stormpy.BuilderOptions([formula] if built == "cut" else [formula, formula])
        options.set_build_state_valuations(valuations)
        options.set_build_choice_labels(labels)
        model = stormpy.build_model[stormpy.Rational](program, options=options)
        result = stormpy.model_checking(model, formula, extract_scheduler=True)
        for skip in (False, True):
            document = json.loads(result.get_scheduler().to_json_str(model, skip_unique_choices=skip))
            yield document or [], built, valuations and not skip, Fraction(str(result.get_value(0)))


@needs("stormpy")
def test_storm_writes_the_shifted_file_for_two_different_strategies():
    def complete(query, built):
        return [(own, value) for own, how, full, value in exports(SHIFTED[0], query) if full and how == built][-1]

    sample = json.loads(SHIFTED[2].read_text())
    assert complete('Pmax=? [ F "goal" ]', "cut") == (sample, Fraction(3, 4))
    assert complete('Pmin=? [ F "goal" ]', "whole") == (sample, Fraction(1, 4))


def test_a_reward_s_target_may_have_cut_the_model(write):
    model = smtmdp.load(write("m.prism", SHIFTED[0].read_text() + "rewards true : 1; endrewards"))
    query = 'multi(R=? [ F "goal" ], R=? [ F x=1 | x=2 ])'
    scheduler = json.loads(SHIFTED[2].read_text())
    assert smtmdp.validate(model, query, scheduler, built="cut").probabilities == [math.inf, Fraction(3, 2)]
    scheduler[3]["c"][0]["index"] = 3  # In the whole model, that is a choice of another state.
    assert smtmdp.validate(model, 'R=? [ F "goal" ]', scheduler).probabilities == [math.inf]


def outcomes(path, seeds):
    """How often Storm's optimal schedulers are confirmed and refused. No other verdict is right."""
    counts = Counter()
    for seed in seeds:
        generator = random.Random(seed)
        path.write_text(random_program(generator))
        model, query = smtmdp.load(path), generator.choice(QUERIES)
        bound = query.replace("max=?", ">=0").replace("min=?", ">=0")
        for scheduler, built, complete, value in exports(path, query):
            for hint in (None, built):
                try:
                    assert smtmdp.validate(model, bound, scheduler, built=hint).probabilities == [value], seed
                    counts["confirmed", bool(hint), complete] += 1
                except smtmdp.InputError:
                    assert hint != "whole", seed
                    counts["refused", bool(hint), complete] += 1
    return counts


@needs("stormpy")
@pytest.mark.filterwarnings("ignore:.*deadlock")
def test_storm_s_schedulers_are_never_misread(tmp_path):
    counts = outcomes(tmp_path / "m.prism", range(8))
    assert counts["confirmed", False, True] > 10 * counts["refused", False, True]
