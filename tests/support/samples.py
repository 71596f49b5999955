import json
import os
from importlib.util import find_spec
from pathlib import Path

import pytest

import smtmdp

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
DATA = Path(os.environ.get("SMTMDP_DATA", ROOT.parent / "shared"))
GAMESHOW = EXAMPLES / "gameshow.json"
YES = 'multi(A [ parity ], P>=1/2 [ F "bike" ], P>=5/6 [ F "board" ])'
NO = 'multi(A [ parity ], P>=5/6 [ F "bike" ], P>=1/2 [ F "board" ])'
PARETO = 'multi(A [ parity ], Pmax=? [ F "bike" ], Pmax=? [ F "board" ])'
SUPREMUM = 'multi(A [ parity ], Pmax=? [ F "bike" ])'
QUOTA = 'multi(A [ parity ], P>=1/3+1e-30 [ F "bike" ], P>=1-1e-30 [ F "board" ])'

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public benchmark files are absent; set SMTMDP_DATA")


def needs(module):
    return pytest.mark.skipif(not find_spec(module), reason=f"the optional package {module} is not installed")


def cases(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


NAMED = cases(ROOT / "tests/cases/named.jsonl")
RANDOM = cases(ROOT / "tests/cases/random.jsonl")
REWARDS = cases(ROOT / "tests/cases/rewards-ltl.jsonl")
AVERAGES = cases(ROOT / "tests/cases/averages.jsonl")


def named_model(name):
    return smtmdp.load(next(case["model"] for case in NAMED if case["name"] == name))


def small_model(initial="s", **states):
    """Each state is (priority, labels, actions)."""
    keys = ("priority", "labels", "actions")
    return smtmdp.from_dict(
        {"initial": initial, "states": {n: dict(zip(keys, s, strict=True)) for n, s in states.items()}}
    )


def answer(result, keys=("verdict", "values", "attained", "vertices")):
    return {key: value for key, value in result.to_dict().items() if key in keys}


def content(model):
    """All that answers depend on, with states by position."""
    number = {name: i for i, name in enumerate(model.states)}
    rows = [[{number[t]: p for t, p in row.items()} for row in model.actions(s).values()] for s in model.states]
    labels = {
        label: sorted(map(number.get, states)) for label, states in model.labels.items() if states and label != "init"
    }
    return number[model.initial], rows, labels, [model.priority(state) for state in model.states]


def rewards_of(model):
    """Per reward structure and state, what the state earns and what each of its actions does."""

    def earned(name, state):
        own = model.reward(name, state)
        return own, [model.reward(name, state, action) - own for action in model.actions(state)]

    return {name: [earned(name, state) for state in model.states] for name in model.rewards}
