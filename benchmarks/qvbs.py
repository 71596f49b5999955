"""Compare `solve --property` with the results of the Quantitative Verification Benchmark Set.

    python benchmarks/qvbs.py FOLDER [--only REGEX] [--timeout S]

FOLDER is `benchmarks` in a checkout of github.com/ahartmanns/qcomp. Each family of MDPs and chains is run on its
smallest instance with results, by the number of states and then by the size of its constants.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

TOLERANCE = Fraction(1, 10**6)  # relative, where the set gives only a decimal


@dataclass(frozen=True)
class Instance:
    path: Path
    constants: dict[str, Any]
    states: float
    results: list[dict[str, Any]]


def smallest(index: Path) -> Instance | None:
    family = json.loads(index.read_text(encoding="utf-8-sig"))
    instances = [
        Instance(
            index.with_name(file["file"]),
            {constant["name"]: constant["value"] for constant in case.get("values", [])},
            min((float(count["number"]) for count in case.get("states", [])), default=float("inf")),
            case["results"],
        )
        for file in family["files"]
        for case in file.get("open-parameter-values", [])
        if case.get("results") and index.with_name(file["file"]).exists()
    ]
    return min(instances, key=lambda one: (one.states, sum(one.constants.values())), default=None)


def agrees(answer: dict[str, Any], reference: Any) -> bool:
    if isinstance(reference, bool):
        return bool(answer["verdict"] == reference)
    number = answer["values"][0] if "values" in answer else answer["lower"]
    if reference == "∞" or number == "inf":
        return bool(reference == "∞" and number == "inf")
    value = Fraction(number)
    if isinstance(reference, dict) and "num" in reference:
        return value == Fraction(reference["num"], reference["den"])
    if isinstance(reference, dict) and "lower" in reference:
        return bool(Fraction(str(reference["lower"])) <= value <= Fraction(str(reference["upper"])))
    if isinstance(reference, int):
        return value == reference
    decimal = Fraction(str(reference["approx"] if isinstance(reference, dict) else reference))
    return abs(value - decimal) <= TOLERANCE * abs(decimal)


def run(instance: Instance, result: dict[str, Any], timeout: float) -> tuple[str, str]:
    """The outcome, and its details."""
    command = [sys.executable, "-m", "smtmdp", "solve", str(instance.path), "--property", result["property"], "--json"]
    command += [f"--const={name}={json.dumps(value)}" for name, value in instance.constants.items()]
    if isinstance(result["value"], float):  # The exact value may have a million digits.
        command.append("--precision=auto")
    done = subprocess.run([*command, f"--timeout={timeout}"], capture_output=True, text=True, check=False)
    if done.returncode:
        outcome = {2: "refused", 3: "no answer"}.get(done.returncode, "failed")
        message = next((line for line in done.stderr.splitlines() if not line.startswith("warning")), "")
        return outcome, message.replace(str(instance.path), instance.path.name)[:150]
    answer = json.loads(done.stdout)
    if agrees(answer, result["value"]):
        return "right", ""
    return "WRONG", f"{answer.get('values', answer.get('lower', answer['verdict']))} against {result['value']}"[:200]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="a pattern for 'family property'")
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each property")
    args = parser.parse_args()
    sys.set_int_max_str_digits(0)
    outcomes = Counter[str]()
    for index in sorted(path for kind in ("dtmc", "mdp") for path in args.folder.glob(f"{kind}/*/index.json")):
        instance = smallest(index)
        if instance is None:
            print(f"{index.parent.name}: no file with results")
            continue
        for result in instance.results:
            name = f"{index.parent.name} {result['property']}"
            if re.search(args.only, name):
                start = time.perf_counter()
                outcome, details = run(instance, result, args.timeout)
                outcomes[outcome] += 1
                print(f"{name:<40}{outcome:<10}{time.perf_counter() - start:6.1f} s  {details}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))
    return 1 if outcomes["WRONG"] or outcomes["failed"] or not outcomes else 0


if __name__ == "__main__":
    sys.exit(main())
