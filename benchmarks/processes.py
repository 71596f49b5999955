"""Whole processes of smtmdp and of Storm on the cases of a file, timed one at a time."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cases import Case, read_cases

SMTMDP = [sys.executable, "-m", "smtmdp"]
STORM = [sys.executable, str(Path(__file__).with_name("storm.py"))]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    reply: dict[str, Any] | None
    late: bool

    def is_right(self, case: Case) -> bool:
        expected = case.fields.get("answer", {})
        return self.reply is not None and all(self.reply.get(key, value) == value for key, value in expected.items())

    def cell(self, case: Case) -> str:
        if self.reply is None:
            return f"> {self.seconds:.0f}" if self.late else f"failed at {self.seconds:.0f}"
        return f"{self.seconds:.1f}" if self.is_right(case) else f"{self.seconds:.1f} (wrong)"

    @property
    def working(self) -> float:
        """Our seconds without start-up and reading the model."""
        phases = self.reply["seconds"] if self.reply else {}
        return sum(spent for phase, spent in phases.items() if phase not in ("starting", "reading"))


@dataclass(frozen=True)
class Ours:
    """`solve` with its certificate written, and then `check` on that."""

    solved: Run
    checked: Run | None
    certificate_megabytes: float

    def is_right(self, case: Case) -> bool:
        return self.solved.is_right(case) and self.checked is not None and self.checked.is_right(case)

    def cells(self) -> list[str]:
        checking = f"{self.checked.working:.2f}" if self.checked and self.checked.reply else "failed"
        sizes = f"{self.solved.megabytes:,.0f}", f"{self.certificate_megabytes:.2f}"
        return [*sizes, f"{self.solved.working:.2f}", checking]


HEADINGS = ["smtmdp MB", "Certificate MB", "Solving s", "Checking s"]


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=Path, help="a case file, or a clone of a public collection")
    parser.add_argument("--only", default="", help="run the cases whose name matches")
    parser.add_argument("--repeat", type=int, default=1, help="take the median of this many runs")
    parser.add_argument("--timeout", type=float, default=300, help="seconds per process")
    return parser


def cases(args: argparse.Namespace) -> list[Case]:
    return [case for case in read_cases(args.cases) if re.search(args.only, case.name)]


def run_once(command: list[str], timeout: float, read: Callable[[str], Any] = json.loads) -> Run:
    with tempfile.TemporaryFile("w+") as out:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
        timer = threading.Timer(timeout, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        timer.cancel()
        out.seek(0)
        reply = read(out.read()) if status == 0 else None
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(seconds, megabytes, reply, seconds >= timeout)


def run(command: list[str], args: argparse.Namespace) -> Run:
    """The run with the median time. One that takes over 10 seconds is not repeated."""
    runs = [run_once(command, args.timeout)]
    runs += [run_once(command, args.timeout) for _ in range(args.repeat - 1 if runs[0].seconds < 10 else 0)]
    return sorted(runs, key=lambda one: one.seconds)[len(runs) // 2]


def ours(case: Case, args: argparse.Namespace) -> Ours:
    common = ["--const", case.constants, "--json", "--stats", *case.fields.get("flags", [])]
    precision = ["--precision", case.fields["precision"]] if "precision" in case.fields else []
    with tempfile.TemporaryDirectory() as folder:
        model, certificate = str(case.model), Path(folder, "certificate.json")
        solved = run(
            [*SMTMDP, "solve", model, case.query, "--certificate", str(certificate), *precision, *common], args
        )
        if solved.reply is None:
            return Ours(solved, None, 0)
        checked = run([*SMTMDP, "check", model, str(certificate), *common], args)
        return Ours(solved, checked, certificate.stat().st_size / 1e6)


def storm(case: Case, mode: str, args: argparse.Namespace) -> Run:
    return run([*STORM, mode, str(case.model), case.constants, case.query], args)


def print_row(cells: list[str], heading: bool = False) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
    if heading:
        print("|---|" + "---:|" * (len(cells) - 1))
