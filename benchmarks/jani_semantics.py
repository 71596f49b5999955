"""Read random JANI models with smtmdp, Storm and Momba, and hold each against the specification.

    python benchmarks/jani_semantics.py [--models N] [--tools smtmdp,storm,momba] [--verbose]

It needs `pip install stormpy "momba[engine]"`. The specification is the tests' plain evaluator. A difference counts as
explained only if that evaluator, with some named departures, gives exactly the tool's model. The exit status is 1 if
smtmdp differs.
"""

import argparse
import copy
import json
import math
import re
import sys
import tempfile
import warnings
from collections import Counter
from functools import partial
from importlib import import_module
from itertools import combinations
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import jani_tools
from jani_tools import Outline, outline
from support.jani_evaluator import Evaluator, ModellingError
from support.jani_generator import as_read, random_jani

import smtmdp
from smtmdp.campaigns.isolation import isolated


class InitialInGuards(Evaluator):
    """a guard sees the initial value of a transient variable"""

    def in_guards(self, state: Any) -> Any:
        return state | self.resting


class TransientsStayInitial(Evaluator):
    """a later index does not see what a transient variable was assigned"""

    def assigned(self, assignments: Any, values: Any) -> Any:
        return super().assigned(assignments, values | self.resting)


class ShiftedRemainder(Evaluator):
    """a % b for a negative a is C's remainder plus b"""

    def remainder(self, left: int, right: int) -> int:
        return int(math.fmod(left, right)) + (right if left < 0 else 0)


class UnequalNeverHolds(Evaluator):
    """a guard with a conjunct a ≠ b never holds"""

    def holds(self, owner: Any, key: str, values: Any, automaton: Any = None) -> Any:
        def has_unequal(part: Any) -> bool:
            op = part.get("op") if isinstance(part, dict) else None
            return op == "≠" or (op == "∧" and (has_unequal(part["left"]) or has_unequal(part["right"])))

        never = key == "guard" and has_unequal(owner.get(key, {}).get("exp"))
        return not never and super().holds(owner, key, values, automaton)


class LastTransientsOnly(Evaluator):
    """above a step's lowest index, only the last automaton assigns transient variables"""

    def choice(self, state: Any, action: str, edges: Any) -> Any:
        ends = [end for _, edge in edges for end in edge["destinations"]]
        lowest = min((one["index"] for end in ends for one in end["assignments"]), default=0)
        earlier = copy.deepcopy([edge for _, edge in edges[:-1]])
        for end in (end for edge in earlier for end in edge["destinations"]):
            end["assignments"] = [a for a in end["assignments"] if a["index"] == lowest or a["ref"] not in self.resting]
        changed = [(automaton, edge) for (automaton, _), edge in zip(edges, earlier, strict=False)]
        return super().choice(state, action, [*changed, edges[-1]])


class NoInputEnabling(Evaluator):
    """input-enable is ignored"""

    def __init__(self, document: Any) -> None:
        super().__init__(document)
        self.elements = [{} for _ in self.elements]


DEPARTURES = {
    "smtmdp": (),
    "storm": (InitialInGuards, ShiftedRemainder, LastTransientsOnly),
    "momba": (InitialInGuards, UnequalNeverHolds, NoInputEnabling, TransientsStayInitial),
}
MODULES = {  # imported once, before each model gets a process of its own
    "smtmdp": ["smtmdp.formats.load", "smtmdp.formats.language.jani.reader"],
    "storm": ["stormpy"],
    "momba": ["momba.engine", "momba.jani"],
}


def ours(evaluator: Evaluator) -> Outline:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "m.jani")
        path.write_text(json.dumps(evaluator.document))
        return outline(as_read(smtmdp.load(path), evaluator))


def reading(document: Any, departures: tuple[type, ...], with_rewards: bool) -> Outline | str:
    """What the specification says with these departures, or the modelling error."""
    try:
        return outline(type("Departing", (*departures, Evaluator), {})(document).meaning(), with_rewards)
    except ModellingError as error:
        return str(error)


def judge(tool: str, seed: int) -> list[str]:
    evaluator = Evaluator(random_jani(seed))
    if tool == "momba":
        evaluator = jani_tools.for_momba(evaluator)
    read = {"smtmdp": ours, "storm": jani_tools.storm, "momba": jani_tools.momba}[tool]
    outcome, found = isolated(partial(read, evaluator), 30)
    expected = reading(evaluator.document, (), tool != "momba")
    if isinstance(expected, str):
        return [f"accepts a modelling error: {expected}" if outcome == "answered" else "refuses a modelling error"]
    if found == expected:
        return ["agrees"]
    if outcome != "answered" and not re.search("out.of.bounds|initial state", found, re.IGNORECASE):
        return [f"refuses a valid model: {gist(found)}"]
    for count in range(1, len(DEPARTURES[tool]) + 1):
        for departures in combinations(DEPARTURES[tool], count):
            other = reading(evaluator.document, departures, tool != "momba")
            if other == found or (outcome != "answered" and other in ("out of bounds", "no initial state")):
                return ["differs", *(f"differs: {departure.__doc__}" for departure in departures)]
    return ["differs, unexplained"]


def gist(message: str) -> str:
    return re.sub(r"'.*|[0-9]+", "...", message)[:100]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--models", type=int, default=1000)
    parser.add_argument("--tools", default="smtmdp,storm,momba")
    parser.add_argument("--verbose", action="store_true", help="list the first seeds of each outcome")
    args, right = parser.parse_args(), True
    for tool in args.tools.split(","):
        for module in MODULES[tool]:
            import_module(module)
        counts, seeds = Counter[str](), dict[str, list[int]]()
        for seed in range(args.models):
            for outcome in judge(tool, seed):
                counts[outcome] += 1
                seeds.setdefault(outcome, []).append(seed)
        for outcome, count in sorted(counts.items()):
            print(f"| {tool} | {count} | {outcome} |", *(seeds[outcome][:8] if args.verbose else ()), flush=True)
        right &= tool != "smtmdp" or counts.keys() <= {"agrees", "refuses a modelling error"}
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main())
