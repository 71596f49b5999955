"""Compare the time to load PRISM models with that of Storm's floating-point builder.

    python benchmarks/loading.py CASES.jsonl... [--least N] [--most N]

It takes each distinct model of the case files whose whole state space has between --least and --most states, and then
a counter with a million layers of one state. Each load runs in a process of its own. The times are CPU seconds from the
file's name to the model, without the import of smtmdp or stormpy, but with that of llvmlite.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from cases import read_cases

COUNTER = "mdp module counter x : [0..999999]; [] true -> (x'=min(x+1, 999999)); endmodule"
_FRAME = """
import resource, sys, time
path, constants, most = sys.argv[1:]
{}
began = time.process_time()
{}
print(states, time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
OURS = _FRAME.format(
    "from smtmdp import LimitExceeded, limits, load",
    """try:
    with limits(states=int(most)):
        states = len(load(path, constants))
except LimitExceeded:
    states = int(most) + 1""",
)
STORM = _FRAME.format(
    "import stormpy; stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)",
    """program = stormpy.parse_prism_program(path)
if constants:
    program, _ = stormpy.instantiate_constants(program, constants)
states = stormpy.build_model[float](program, options=stormpy.BuilderOptions()).nr_states""",
)


def measure(code: str, path: Path, constants: str, most: int) -> tuple[int, float, float]:
    """States, seconds and megabytes."""
    command = [sys.executable, "-W", "ignore", "-c", code, str(path), constants, str(most)]
    states, seconds, memory = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split()
    return int(states), float(seconds), float(memory)


def compare(path: Path, constants: str, least: int, most: int) -> float | None:
    """Print a row and give its ratio, if the model's size is in range."""
    states, seconds, memory = measure(OURS, path, constants, most)
    if not least <= states <= most:
        return None
    storm_states, storm_seconds, storm_memory = measure(STORM, path, constants, most)
    if storm_states != states:
        sys.exit(f"{path} {constants}: {states} states, but Storm has {storm_states}")
    ratio = seconds / storm_seconds
    cells = f"{seconds:.2f} | {storm_seconds:.2f} | {ratio:.2f} | {memory:,.0f} | {storm_memory:,.0f}"
    print(f"| {path.stem} {constants} | {states:,} | {cells} |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="+", type=Path, help="case files, or clones of the public collections")
    parser.add_argument("--least", type=int, default=100_000)
    parser.add_argument("--most", type=int, default=2_000_000)
    args = parser.parse_args()
    cases = [case for path in args.cases for case in read_cases(path) if case.fields.get("states", 0) <= args.most]
    models = dict.fromkeys((case.model, case.constants) for case in cases)
    print("| Model | States | smtmdp (s) | Storm (s) | Ratio | smtmdp (MB) | Storm (MB) |\n|---|" + "---:|" * 6)
    ratios = list(filter(None, (compare(path, constants, args.least, args.most) for path, constants in models)))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "counter.prism").write_text(COUNTER)
        compare(Path(folder, "counter.prism"), "", 0, 10**6)
    if ratios:
        print(f"\nGeometric mean of {len(ratios)} ratios, without the counter: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
