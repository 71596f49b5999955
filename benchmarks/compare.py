"""Run a case file with smtmdp and with Storm, one process at a time, and print a Markdown table.

    python benchmarks/compare.py CASES.jsonl [--storm exact,float] [--only REGEX] [--repeat N] [--timeout S]

Times are for whole processes. Ours include writing and checking the certificate. The ratio is to the first of Storm's
modes; with `--storm ''` it does not run. The exit status is 1 if one of our answers differs from the case's.
"""

import statistics
import sys

import processes


def main() -> int:
    parser = processes.options(__doc__)
    parser.add_argument("--storm", default="exact,float", help="its modes")
    args = parser.parse_args()
    modes = list(filter(None, args.storm.split(",")))
    theirs = [*(f"Storm {mode} s" for mode in modes), "Ratio"] if modes else []
    processes.print_row(["Case", "smtmdp s", *theirs, *processes.HEADINGS], heading=True)
    ratios, right = [], True
    for case in processes.cases(args):
        ours, cells = processes.ours(case, args), ["-"] * len(theirs)
        right &= ours.is_right(case)
        if modes and case.suits_storm:
            runs = [processes.storm(case, mode, args) for mode in modes]
            cells[: len(runs)] = [run.cell(case) for run in runs]
            if runs[0].reply is not None:
                ratios.append(ours.solved.seconds / runs[0].seconds)
                cells[-1] = f"{ratios[-1]:.2f}"
        processes.print_row([case.name, ours.solved.cell(case), *cells, *ours.cells()])
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(
            f"\nAgainst Storm, {modes[0]}, on {len(ratios)} rows: geometric mean {mean:.2f}, worst {max(ratios):.2f}."
        )
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main())
