"""Run the multi-objective track of QComp 2023, and print its table and that of its disputed rows in Markdown.

    python benchmarks/qcomp.py CLONE [--only REGEX] [--repeat N] [--timeout S] [--storm-between LEAST MOST]

CLONE is one of tquatmann/qcomp23-multi. The rows with averages have `Lr` in their names. Floating-point Storm runs on
the rows whose size lies in a range. The exit status is 1 if one of our answers differs from Storm's published one.
"""

import argparse
import statistics
import sys

import processes

TOOLS = {"prism": "PRISM", "epmc": "ePMC", "storm": "Storm"}


def main() -> int:
    parser = processes.options(__doc__)
    parser.add_argument("--storm-between", type=int, nargs=2, default=(100_000, 2_000_000), metavar="STATES")
    parser.add_argument("--storm-timeout", type=float, help="seconds for Storm, if not the same")
    args = parser.parse_args()
    for_storm = argparse.Namespace(repeat=args.repeat, timeout=args.storm_timeout or args.timeout)
    headings = ["Row", "States", "Verdict", "smtmdp s", "Storm float s", "Ratio", *processes.HEADINGS]
    processes.print_row(headings, heading=True)
    ratios, disputed, right = [], [], True
    for case in processes.cases(args):
        ours, states, published = processes.ours(case, args), case.fields["states"], case.fields["published"]
        verdict, theirs = str((ours.solved.reply or {}).get("verdict", "-")).lower(), ["-", "-"]
        right &= ours.is_right(case)
        if args.storm_between[0] <= states <= args.storm_between[1]:
            storm = processes.storm(case, "float", for_storm)
            ratios.append(ours.solved.seconds / storm.seconds)  # If Storm gave no answer, the true ratio is lower.
            theirs = [storm.cell(case), f"{ratios[-1]:.2f}" if storm.reply else f"< {ratios[-1]:.2f}"]
        processes.print_row([case.name, f"{states:,}", verdict, ours.solved.cell(case), *theirs, *ours.cells()])
        if len(set(published.values())) > 1:
            verdicts = [str(published.get(tool, "-")).lower() for tool in TOOLS]
            disputed.append([f"`{case.model.name}`", f"`{case.constants}`", f"`{case.query}`", *verdicts, verdict])
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nAgainst float Storm, on {len(ratios)} rows: geometric mean {mean:.2f}, worst {max(ratios):.2f}.")
    print()
    processes.print_row(["Model", "Constants", "Query", *TOOLS.values(), "smtmdp"], heading=True)
    for cells in disputed:
        processes.print_row(cells)
    return 0 if right else 1


if __name__ == "__main__":
    sys.exit(main())
