"""What a strategy does in the long run: its rounds, in the answer and in a simulation."""

import pytest

import smtmdp

# A round takes 2 * 8 * 5/4 = 20 steps, unless one has to crawl.
CORRIDOR = """mdp module robot x : [0..8]; slow : bool;
  [on] !slow & x<8 -> 0.8 : (x'=x+1) + 0.2 : true;
  [back] !slow & x>0 -> 0.8 : (x'=x-1) + 0.2 : true;
  [crawl] x>0 -> (x'=slow ? x-1 : x) & (slow'=!slow);
endmodule label "dock" = x=0; label "far" = x=8;"""


@pytest.fixture
def corridor(write):
    return write("corridor.prism", CORRIDOR)


@pytest.mark.parametrize(
    "duties, names",
    [
        ('P>=1 [ G F "dock" ], P>=1 [ G F (x+1)*2>(17) ]', ['"dock"', "(x+1)*2>(17)"]),
        ('P<=0 [ F G x>0 ], P>=1 [ G F "far" ]', ["!(x>0)", '"far"']),
        ('A [ G F "dock" ], P>=1 [ G F "far" ]', ['"dock"', '"far"']),
        ('A [ G F "dock" ], P>=1 [ G ("dock" => F "far") ]', ['"dock"', '"far"']),
    ],
)
def test_the_answer_and_the_simulation_tell_the_rounds(corridor, duties, names):
    result = smtmdp.solve(smtmdp.load(corridor), f"multi({duties})")
    steps, runs = result.strategy.round_steps, result.strategy.simulate(runs=5, max_steps=20_000)
    assert 19 < steps < 28 and "a round of the recurrent conditions takes about 2" in result.explain()
    assert runs.rounds == pytest.approx(20_000 / steps, rel=0.05) and runs.later_steps == 20_000
    assert list(runs.met) == names and all(runs.rounds <= count < 3 * runs.rounds for count in runs.met.values())
    assert len(runs.run) > 100 and any(step.state.startswith("x=8") for step in runs.run)


def test_duties_under_a_alone_have_rounds_after_the_other_terms_are_settled():
    ring = smtmdp.explore(-3, lambda n: {"go": {n + 1 if n < 6 else 0: 1}}, variables=lambda n: {"n": n})
    strategy = smtmdp.solve(ring, "multi(A [ G F n=2 ], A [ G F n>4 ], P>=1 [ F n=-2 ])").strategy
    runs = strategy.simulate(runs=3, max_steps=700)
    assert (strategy.round_steps, runs.mean_steps, runs.met) == (7, 1, {"n=2": 100, "n>4": 200})
    assert [step.state for step in runs.run[:12]] == [str(n) for n in [*range(-3, 7), 0, 1]]


def test_a_leg_that_runs_out_of_patience_is_simulated_as_it_is_played():
    def actions(state):
        return (
            {"try": {"far": "1/50", "hall": "49/50"}, "home": {"dock": 1}} if state == "hall" else {"go": {"hall": 1}}
        )

    model = smtmdp.explore("dock", actions, labels=lambda state: [state])
    strategy = smtmdp.solve(model, 'multi(A [ G F "dock" ], P>=1 [ G F "far" ])').strategy
    patience = max(leg.patience for leg in strategy._witness.parts[0].tail.timed_legs)
    met = strategy.simulate(runs=1, max_steps=2_000_000).met
    assert met['"far"'] / met['"dock"'] == pytest.approx(1 - 0.98 ** (patience - 1), abs=0.005)
    assert met['"far"'] < met['"dock"'] - 1


def test_a_run_that_comes_to_rest_has_no_rounds(gameshow):
    strategy = smtmdp.solve(gameshow, 'multi(A [ parity ], P>=1/2 [ F "bike" ])').strategy
    assert strategy.round_steps is None and not strategy.simulate(runs=10).later_steps


def test_the_command_reports_how_often_each_condition_was_met(corridor, cli):
    cli("solve", corridor, 'multi(A [ G F "dock" ], P>=1 [ G F "far" ])', "--certificate", "c.json")
    words = "simulate", corridor, "c.json", "--runs", 1, "--max-steps", 1000
    assert "times in 1,000 steps" in cli(*words).out
    data = cli(*words, "--json").json
    assert 45 <= data["rounds"] <= 55 and 55 <= data["met"]['"far"'] <= 70  # It slips there too.


def test_lingering_at_the_one_duty_makes_no_round_and_averages_are_observed():
    ring = smtmdp.explore(
        0, lambda n: {"go": {(n + 1) % 10: 1}}, variables=lambda n: {"n": n}, state_rewards=lambda n: {"r": n - 7}
    )
    strategy = smtmdp.solve(ring, "multi(A [ G F n<4 ], Rmin=? [ S ], S>=0.1 [ n>7 ])").strategy
    runs = strategy.simulate(runs=2, max_steps=1000)
    assert (strategy.round_steps, runs.rounds, runs.met, runs.observed) == (10, 100, {"n<4": 400}, [-2.5, 0.2])
