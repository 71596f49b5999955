"""Measure the second checker, and set it against the first. Each table is printed in Markdown.

    python benchmarks/verifier.py disputed CLONE         QComp's rows on which the published verdicts differ
    python benchmarks/verifier.py growth [N ...]         a yes and a no on a grid of N by N cells
    python benchmarks/verifier.py agreement [--arenas N] [--mutants N] [--seed N] [--seconds S]

The exit status is 1 if the verifier rejects a certificate, builds another arena, or differs in a verdict.
"""

import argparse
import collections
import json
import random
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import processes

ROOT = Path(__file__).parents[1]
GRID = ROOT / "benchmarks/hard/patrol.prism"
GRID_QUERIES = {"yes": 'multi(P>=0.9 [ F "A" ])', "no": 'multi(R<={N} [ F "A" | "crash" ], P>=0.9 [ F "A" ])'}
HEADINGS = ["Case", "States", "Verdict", "Verifier s", "Verifier MB"]


def verify(name: str, model: Path, constants: str, query: str) -> bool:
    """Solve, pack, and print the time and memory of the verifier's own process."""
    with tempfile.TemporaryDirectory() as folder:
        certificate, proof = Path(folder, "c.json"), Path(folder, "proof")
        for words in (["solve", query, "--certificate", certificate], ["pack", certificate, "-o", proof]):
            command = [*processes.SMTMDP, words[0], model, *words[1:], "--const", constants]
            subprocess.run(command, check=True, capture_output=True)
        run = processes.run_once([sys.executable, "-I", "-S", str(proof / "verify"), str(proof)], 3600, read=str)
        document = json.loads(certificate.read_text())
    verdict = str(document["answer"]["verdict"]).lower() if run.reply else "REJECTED"
    processes.print_row(
        [name, f"{document['model']['states']:,}", verdict, f"{run.seconds:.1f}", f"{run.megabytes:,.0f}"]
    )
    return bool(run.reply)


def disputed(args: argparse.Namespace) -> bool:
    processes.print_row(HEADINGS, heading=True)
    cases = [case for case in processes.cases(args) if len(set(case.fields["published"].values())) > 1]
    accepted = [verify(case.name, case.model, case.constants, case.query) for case in cases]
    return all(accepted)


def growth(args: argparse.Namespace) -> bool:
    processes.print_row(HEADINGS, heading=True)
    accepted = [
        verify(f"grid-{size}-{name}", GRID, f"N={size}", query.format(N=size))
        for name, query in GRID_QUERIES.items()
        for size in args.sizes
    ]
    return all(accepted)


def agreement(args: argparse.Namespace) -> bool:
    """The random models, queries and mutants are those of the tests."""
    sys.path.insert(0, str(ROOT / "tests"))
    sys.set_int_max_str_digits(0)
    warnings.simplefilter("ignore")
    from support import twins

    counts: collections.Counter[str] = collections.Counter()
    seed, end = args.seed, time.monotonic() + args.seconds
    while (counts["arenas"] < args.arenas or counts["mutants"] < args.mutants) and time.monotonic() < end:
        seed += 1
        try:
            document, model, result = twins.random_instance(seed)
        except (twins.smtmdp.InternalError, twins.smtmdp.NoAnswer) as error:
            counts["queries without an answer"] += 1
            print(f"seed {seed}: {error}", file=sys.stderr)
            continue
        certificate, generator, found = twins.saved(result), random.Random(seed), ["certificates"]
        if twins.second(document, certificate) != "valid":
            found.append("FAULT: rejected certificates")
        if "proof" in certificate:
            same = twins.second_arena(document, certificate) == twins.first_arena(result)
            found.append("arenas" if same else "FAULT: other arenas")
        for _ in range(min(10, args.mutants - counts["mutants"])):
            changed = twins.mutant(certificate, generator)
            one, other = twins.first(model, changed), twins.second(document, changed)
            difference = twins.difference(certificate, changed, one, other)
            kind = f"{twins.status(one)} for both" if difference is None else f"differing in: {difference}"
            found += ["mutants", "FAULT: other verdicts" if difference == "verdict" else f"mutants {kind}"]
        counts.update(found)
        if any(name.startswith("FAULT") for name in found):
            print(f"seed {seed}: a fault on {result.query}", file=sys.stderr)
    processes.print_row(["What", "Count"], heading=True)
    for name, count in sorted(counts.items()):
        processes.print_row([name, f"{count:,}"])
    return not any(name.startswith("FAULT") for name in counts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("disputed")
    command.add_argument("cases", type=Path)
    command.add_argument("--only", default="", help="run the cases whose name matches")
    command.set_defaults(run=disputed)
    command = commands.add_parser("growth")
    command.add_argument("sizes", type=int, nargs="*", default=[100, 316], metavar="N")
    command.set_defaults(run=growth)
    command = commands.add_parser("agreement")
    command.add_argument("--arenas", type=int, default=10_000)
    command.add_argument("--mutants", type=int, default=100_000)
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("--seconds", type=float, default=float("inf"), help="stop early, and print the counts so far")
    command.set_defaults(run=agreement)
    args = parser.parse_args()
    return 0 if args.run(args) else 1


if __name__ == "__main__":
    sys.exit(main())
