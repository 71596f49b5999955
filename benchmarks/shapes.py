"""Sweep models of awkward shapes, and print a Markdown table of the slowest run per shape and size.

    python benchmarks/shapes.py [--only REGEX] [--sizes 30,300,3000,10000] [--seed S] [--timeout S] [--verbose]

Each model gets the best probability of "a" and the least expected time to the end, each to 1e-6, and then thresholds
with room on either side of the probability, alone and beside a second target. All come with and without a sure
objective. Times are for whole processes. The exit status is 1 if a run fails or contradicts another.
"""

import argparse
import json
import math
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import smtmdp

Row = dict[Hashable, Fraction]
Actions = Callable[[Any], dict[str, Row]]
SINKS = ("a", "b", "lost")
MOVES = {"north": (0, 1), "south": (0, -1), "east": (1, 0), "west": (-1, 0)}


def row(*parts: tuple[Hashable, Fraction | int]) -> Row:
    total: Row = defaultdict(Fraction)
    for successor, probability in parts:
        total[successor] += probability
    return total


def shuffled(
    generator: random.Random, successors: Iterable[Hashable], mass: Fraction
) -> list[tuple[Hashable, Fraction]]:
    weights = {successor: generator.randint(1, 9) for successor in successors}
    return [(successor, mass * weight / sum(weights.values())) for successor, weight in weights.items()]


def grid(size: int, generator: random.Random, slip: Fraction, pits: float, gamble: bool = False) -> Actions:
    """Moves slip sideways. With `gamble`, the far corner is won only half the time, so the plateau is not at 1."""
    side = max(math.isqrt(size), 4)
    cells = {cell: "lost" for cell in range(side * side) if generator.random() < pits and cell % side > 1}
    cells |= {side * side - 1: "a", side - 1: "b"}

    def step(cell: int, dx: int, dy: int) -> Hashable:
        reached = min(max(cell % side + dx, 0), side - 1) + side * min(max(cell // side + dy, 0), side - 1)
        return "door" if gamble and cells.get(reached) == "a" else cells.get(reached, reached)

    def actions(cell: Any) -> dict[str, Row]:
        if cell == "door":
            return {"open": row(("a", Fraction(1, 2)), ("lost", Fraction(1, 2)))}
        return {
            name: row((step(cell, x, y), 1 - 2 * slip), (step(cell, y, x), slip), (step(cell, -y, -x), slip))
            for name, (x, y) in MOVES.items()
        }

    return actions


def component(size: int, generator: random.Random, degree: int, leak: Fraction) -> Actions:
    """Each action spreads over random states, and ends the play with the probability `leak`."""

    def action() -> Row:
        inner = shuffled(generator, generator.sample(range(size), min(degree, size)), 1 - leak)
        return row(*inner, *shuffled(generator, SINKS, leak))

    table = [{name: action() for name in "xyz"} for _ in range(size)]
    return table.__getitem__


def queues(size: int, generator: random.Random) -> Actions:
    """One server for two queues. The day ends well if both are empty, and badly if one overflows."""
    side, arrival = max(math.isqrt(size), 4), Fraction(generator.randint(20, 28), 100)

    def state(left: int, right: int) -> Hashable:
        if max(left, right) >= side:
            return "lost" if left > right else "b"
        return max(left, 0) + side * max(right, 0) or "a"

    def actions(number: int) -> dict[str, Row]:
        right, left = divmod(number or side * side // 2 + side // 3, side)
        arrivals = [(state(left + 1, right), arrival), (state(left, right + 1), arrival)]
        served = {"left": state(left - 1, right), "right": state(left, right - 1)}
        return {name: row(*arrivals, (after, 1 - 2 * arrival)) for name, after in served.items()}

    return actions


def ring(size: int, generator: random.Random) -> Actions:
    """A slow, safe way round and a fast, risky one, with a few doors."""
    doors = {generator.randrange(size): row(*shuffled(generator, SINKS, Fraction(1))) for _ in range(8)}
    risk = Fraction(1, 10 * size)

    def actions(at: int) -> dict[str, Row]:
        drift = row(((at + 1) % size, Fraction(1, 2)), ((at - 1) % size, Fraction(1, 2) - risk**2), ("lost", risk**2))
        run = row(((at + 1) % size, 1 - risk), ("lost", risk))
        return {"drift": drift, "run": run} | ({"leave": doors[at]} if at in doors else {})

    return actions


def chain(size: int, generator: random.Random) -> Actions:
    """A fair walk or a biased one with a toll, from the middle of a line."""
    toll = Fraction(generator.randint(1, 9), 10 * size)

    def actions(offset: int) -> dict[str, Row]:
        up, down = offset + 1 if offset < size // 2 else "a", offset - 1 if offset > -size // 2 else "b"
        push = row((up, Fraction(3, 5)), (down, Fraction(2, 5) - toll), ("lost", toll))
        return {"walk": row((up, Fraction(1, 2)), (down, Fraction(1, 2))), "push": push}

    return actions


SHAPES: dict[str, Callable[[int, random.Random], Actions]] = {
    **{
        f"grid, slip {slip}, pits {pits}": partial(grid, slip=Fraction(slip), pits=pits)
        for slip, pits in [("1/3", 0.01), ("1/3", 0.1), ("0.1", 0.02), ("0.1", 0.15), ("1e-3", 0.15), ("1e-12", 0.15)]
    },
    **{
        f"gamble, slip {slip}, pits {pits}": partial(grid, slip=Fraction(slip), pits=pits, gamble=True)
        for slip, pits in [("0.1", 0.05), ("1e-6", 0.2)]
    },
    "dense": partial(component, degree=20, leak=Fraction(1, 100)),
    **{f"leak {leak}": partial(component, degree=3, leak=Fraction(leak)) for leak in ("1e-6", "1e-12")},
    "queues": queues,
    "ring": ring,
    "chain": chain,
}


def build(actions: Actions) -> "smtmdp.Model":
    """Every state may also give up, so the end can be reached on every path."""

    def moves(state: Any) -> dict[str, Any]:
        return {"stay": {state: 1}} if state in SINKS else actions(state) | {"quit": {"lost": 1}}

    return smtmdp.explore(
        0,
        moves,
        labels=lambda state: {"a": state == "a", "b": state == "b", "done": state in SINKS},
        state_rewards=lambda state: {"time": int(state not in SINKS)},
    )


class Sweep:
    """The runs on one model."""

    def __init__(self, model: Path, options: argparse.Namespace) -> None:
        self.model, self.options, self.slowest, self.faults = model, options, 0.0, 0

    def ask(self, terms: str, verdict: bool | None, *more: str) -> dict[str, Any]:
        command = [sys.executable, "-m", "smtmdp", "solve", str(self.model), f"multi({terms})", "--json", *more]
        start = time.perf_counter()
        done = subprocess.run([*command, "--timeout", str(self.options.timeout)], capture_output=True, text=True)
        seconds = time.perf_counter() - start
        reply = json.loads(done.stdout) if done.returncode == 0 else {}
        faulty = not reply or verdict not in (None, reply["verdict"])
        self.slowest, self.faults = max(self.slowest, seconds), self.faults + faulty
        if faulty or self.options.verbose:
            print(f"{seconds:6.1f} s  {terms}: {reply.get('verdict', done.stderr.strip())}", file=sys.stderr)
        return reply

    def run(self, sure: str) -> None:
        best = self.ask(f'{sure}Pmax=? [ F "a" ]', True, "--precision", "1e-6")
        lower, upper = Fraction(best.get("lower", 0)), Fraction(best.get("upper", 1))
        self.ask(f'{sure}P>={lower * Fraction(99, 100)} [ F "a" ]', True)
        if upper < Fraction(99, 100):
            self.ask(f'{sure}P>={upper + Fraction(1, 100)} [ F "a" ]', False)
        self.ask(f'{sure}P>={lower / 2} [ F "a" ], P>=0.3 [ F "b" ]', None)
        self.ask(f'{sure}Rmin=? [ F "done" ], P>={lower / 2} [ F "a" ]', True, "--precision", "1e-6")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="run the shapes whose name matches")
    parser.add_argument("--sizes", default="30,300,3000,10000")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--timeout", type=float, default=60)
    parser.add_argument("--verbose", action="store_true", help="list every run")
    options = parser.parse_args()
    sizes, faults = [int(size) for size in options.sizes.split(",")], 0
    print("| Shape | " + " | ".join(f"{size:,}" for size in sizes) + " |\n|---|" + "---:|" * len(sizes))
    for name in (name for name in SHAPES if re.search(options.only, name)):
        cells = []
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                sweep = Sweep(Path(folder, "model.json"), options)
                smtmdp.save(build(SHAPES[name](size, random.Random(f"{options.seed}/{size}"))), sweep.model)
                for sure in ("", 'A [ F "done" ], '):
                    sweep.run(sure)
            cells.append(f"{sweep.slowest:.1f}" + (f" ({sweep.faults} failed)" if sweep.faults else ""))
            faults += sweep.faults
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
