"""Run a case file with smtmdp and with Storm, one process at a time, and print a Markdown table.

    python benchmarks/compare.py CASES.jsonl [--only REGEX] [--repeat N] [--timeout S]

Times are for whole processes. Ours include writing and checking the certificate. The exit status is 1 if one of
our answers differs from the case's.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smtmdp.referee.cases import Case, read_cases

SMTMDP = [sys.executable, "-m", "smtmdp"]
STORM = [sys.executable, str(Path(__file__).with_name("storm.py"))]
HEADINGS = ["Case", "smtmdp s", "Storm exact s", "Ratio", "Storm float s", "smtmdp MB", "Storm exact MB"]
HEADINGS += ["Certificate MB", "Solving s", "Checking s"]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    reply: dict[str, Any] | None
    late: bool

    def cell(self, expected: dict[str, Any] | None) -> str:
        if self.reply is None:
            return f"> {self.seconds:.0f}" if self.late else "failed"
        return f"{self.seconds:.1f}" + " (wrong)" * (not agrees(self.reply, expected))


def agrees(reply: dict[str, Any], expected: dict[str, Any] | None) -> bool:
    return all(reply[key] == value for key, value in (expected or {}).items() if key in reply)


def run_once(command: list[str], timeout: float) -> Run:
    with tempfile.TemporaryFile("w+") as out:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
        timer = threading.Timer(timeout, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        timer.cancel()
        out.seek(0)
        reply = json.loads(out.read()) if status == 0 else None
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(seconds, megabytes, reply, seconds >= timeout)


def run(command: list[str], options: argparse.Namespace) -> Run:
    """The run with the median time. One that takes over 20 seconds is not repeated."""
    runs = [run_once(command, options.timeout)]
    runs += [run_once(command, options.timeout) for _ in range(options.repeat - 1 if runs[0].seconds < 20 else 0)]
    return sorted(runs, key=lambda one: one.seconds)[len(runs) // 2]


def measure(case: Case, folder: Path, options: argparse.Namespace) -> tuple[list[str], Run, Run | None]:
    model, certificate = case.source, folder / "certificate.json"
    if not isinstance(model, str):
        (model := folder / "model.json").write_text(json.dumps(case.source))
    constants = case.constants or ""
    if isinstance(constants, dict):
        constants = ",".join(f"{name}={str(value).lower()}" for name, value in constants.items())
    common = ["--const", constants, "--json", "--stats"]
    ours = run([*SMTMDP, "solve", str(model), case.query, "--certificate", str(certificate), *common], options)
    exact = floats = None
    if str(model).endswith((".prism", ".nm", ".pm")) and not re.search(r"\bA\s*\[|multilex", case.query):
        exact, floats = (run([*STORM, mode, model, constants, case.query], options) for mode in ("exact", "float"))
    answered = exact if exact and exact.reply else None
    row = [case.name, ours.cell(case.answer), exact.cell(case.answer) if exact else "-"]
    row += [f"{ours.seconds / answered.seconds:.2f}" if answered else "-", floats.cell(case.answer) if floats else "-"]
    row += [f"{ours.megabytes:.0f}", f"{answered.megabytes:.0f}" if answered else "-"]
    checked = run([*SMTMDP, "check", str(model), str(certificate), *common], options) if ours.reply else None
    if not (ours.reply and checked and checked.reply):
        return [*row, "-", "-", "failed"], Run(ours.seconds, ours.megabytes, None, ours.late), answered
    solving = sum(spent for phase, spent in ours.reply["seconds"].items() if phase not in ("starting", "reading"))
    row += [f"{certificate.stat().st_size / 1e6:.2f}", f"{solving:.2f}", f"{checked.reply['seconds']['checking']:.2f}"]
    return row, ours, answered


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases")
    parser.add_argument("--only", default="", help="run the cases whose name matches")
    parser.add_argument("--repeat", type=int, default=1, help="take the median of this many runs")
    parser.add_argument("--timeout", type=float, default=300, help="seconds per process")
    options = parser.parse_args()
    print("| " + " | ".join(HEADINGS) + " |\n|---|" + "---:|" * (len(HEADINGS) - 1))
    pairs, right = [], True
    for case in (case for case in read_cases(options.cases) if re.search(options.only, case.name)):
        with tempfile.TemporaryDirectory() as folder:
            row, ours, exact = measure(case, Path(folder), options)
        print("| " + " | ".join(row) + " |", flush=True)
        right &= ours.reply is not None and agrees(ours.reply, case.answer)
        pairs += [(ours.seconds, exact.seconds)] if exact and ours.reply else []
    if pairs:
        ratios, (own, storm) = [a / b for a, b in pairs], map(sum, zip(*pairs, strict=True))
        print(
            f"\nAgainst exact Storm, on {len(pairs)} rows: geometric mean {statistics.geometric_mean(ratios):.2f}, "
            f"worst row {max(ratios):.2f}, total {own:.1f} s / {storm:.1f} s = {own / storm:.2f}."
        )
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main())
