"""Small programs, each beside the model that PRISM's explicit engine exports for it."""

from pathlib import Path

import pytest
from support.samples import answer, cases

import smtmdp
from smtmdp.core.model.model import data_of

pytestmark = pytest.mark.filterwarnings("ignore::smtmdp.SmtmdpWarning")
SAMPLES = Path(__file__).with_name("samples")
REFUSED = {
    "dtmc-sum": r"line 4, column 2: state 0 \(x=0\): the probabilities sum to 0.5",
    "dup-assign": "line 4, column 21: x is updated twice",
    "lab-in-lab": "line 10, column 13: labels are for queries",
    "modzero": r"line 7, column 19: state 0 \(x=0,y=99\): this takes a remainder modulo zero",
    "sum-sync": 'line 4, column 2: state 0 .*, action "a": the probabilities sum to 2',
}


def by_valuation(path, with_actions):
    data = data_of(smtmdp.load(path, decimals="snap" if path.suffix == ".pexp" else None))
    moves, states = data.transitions, {}
    for state in range(data.size):
        choices = [
            (
                data.action_names[data.action[choice]] if with_actions else "",
                sorted((data.valuation(successor), p) for successor, p in moves.distribution(choice)),
            )
            for choice in moves.choices(state)
        ]
        states[data.valuation(state)] = sorted(choices), sorted(data.labels_of(state))
    return states


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.prism")), ids=lambda path: path.stem)
def test_a_program_is_what_prism_makes_of_it(path):
    with_actions = path.read_text().startswith("mdp")
    assert by_valuation(path, with_actions) == by_valuation(path.with_suffix(".pexp"), with_actions)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("refused/*.prism")), ids=lambda path: path.stem)
def test_what_prism_refuses_is_refused(path):
    with pytest.raises(smtmdp.InputError, match=REFUSED[path.stem]):
        smtmdp.load(path)


@pytest.mark.parametrize("case", cases(SAMPLES.with_name("inputs") / "cases.jsonl"), ids=lambda case: case["name"])
def test_what_doubles_get_wrong_has_the_right_certified_answer(case):
    model = smtmdp.load(SAMPLES.with_name("inputs") / case["file"])
    result = smtmdp.check(model, smtmdp.solve(model, case["query"]).certificate)
    assert answer(result, case["answer"]) == case["answer"]
