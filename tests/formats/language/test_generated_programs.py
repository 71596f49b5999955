"""The reader and the explorer against a plain evaluator and against Storm, and on damaged files."""

import random

import pytest
from support.mutation import damage_text
from support.programs import Generator
from support.samples import needs

import smtmdp
from smtmdp.core.model.model import data_of
from smtmdp.formats.language.explorer import driver

pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
ENGINES = {"python": (), "machine": (driver.Tier(False, 0, 0),), "optimised": (driver.Tier(True, 0, 0),)}


def listed(model):
    data = data_of(model)
    moves, (reward,) = data.transitions, data.rewards
    return [
        (
            data.state_name(state),
            data.labels["l"][state],
            reward.table[reward.state[state]],
            [
                (data.action_names[data.action[c]], reward.table[reward.choice[c]], list(moves.distribution(c)))
                for c in moves.choices(state)
            ],
        )
        for state in range(data.size)
    ]


@pytest.mark.parametrize(
    ("engine", "seeds"), [("python", range(120)), ("machine", range(120, 135)), ("optimised", range(135, 139))]
)
def test_the_explorer_agrees_with_a_plain_evaluator(write, monkeypatch, engine, seeds):
    monkeypatch.setattr(driver, "TIERS", ENGINES[engine])
    states = 0
    for seed in seeds:
        program = Generator(random.Random(seed), portable=False).program()
        path = write("m.prism", program.text(bracketed=False))
        try:
            expected = program.explore()
        except ArithmeticError:
            with pytest.raises(smtmdp.InputError, match=r"line \d+, column \d+: state \d+ .*(range|modulo zero)"):
                smtmdp.load(path)
        else:
            assert listed(smtmdp.load(path)) == expected, seed
            states += len(expected)
    assert states > 5 * len(seeds)


@needs("stormpy")
def test_states_and_choices_are_numbered_as_in_storm(write):
    import stormpy

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    for seed in range(40):
        program = Generator(random.Random(seed), portable=True).program()
        path = write("m.prism", program.text(bracketed=True))
        options = stormpy.BuilderOptions(build_full=True)
        built = stormpy.build_model[stormpy.Rational](
            stormpy.parse_prism_program(str(path), simplify=False), options=options
        )
        assert listed(smtmdp.load(path)) == listed(smtmdp.load(built)), seed


def test_a_damaged_file_ends_in_a_model_or_a_clear_error(write):
    outcomes = set()
    whole = """mdp const N = 2; const double p = 1/N; formula far = x>=N; global g : [0..1] init 1;
        module m x : [0..N]; b : bool; [a] !far -> p : (x'=x+1) + 1-p : (b'=log(x+1, 2)>0.5);
        [] far -> (g'=0); endmodule
        module n = m [x=y, b=c] endmodule label "l" = mod(x, 2)=y; rewards "r" [a] b : pow(2, -x); far : 1; endrewards
        system (m |[a]| n) {a<-go} endsystem"""
    with smtmdp.limits(states=500):
        for seed in range(700):
            generator = random.Random(seed)
            text = whole if seed % 4 else Generator(generator, portable=False).program().text(bracketed=False)
            path = write("m.prism", damage_text(text, generator))
            try:
                assert all(len(reward.table) for reward in data_of(smtmdp.load(path, initial=0)).rewards)
                outcomes.add("read")
            except smtmdp.InputError as error:
                assert str(error).startswith(str(path)) and "\n" not in str(error), seed
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}
