"""Time `prove`: python benchmarks/claims.py [paper]

With `paper`, the claims are those in the table of docs/proving.md. Each is a whole process on all cores.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

A, T0, T1 = "A [ parity ]", '[ F "t0" ]', '[ F "t1" ]'
STRICT = f"clean & multi(P>p {T0}) => multi({A}, P>p {T0})"
TWO_TARGETS = f"clean & multi(P>p {T0}, P>q {T1}) => multi({A}, P>p {T0}, P>q {T1})"
TIMED = [
    ("strict thresholds ignore parity", STRICT, "--states 7"),
    ("the same", STRICT, "--states 4 --no-lemmas"),
    ("the same", STRICT, "--states 6 --denominator any"),
    ("the same", STRICT, "--states 2 --denominator any --no-lemmas"),
    ("the same with two targets", TWO_TARGETS, "--states 6"),
    ("the same with two targets", TWO_TARGETS, "--states 2 --no-lemmas"),
    ("an upper bound may be dropped", f"multi({A}, P>=p {T0}, P<=q {T0}) => multi({A}, P>=p {T0})", "--states 3"),
    ("a positive probability is at least 1/16", f"multi({A}, P>0 {T0}) => multi({A}, P>=1/16 {T0})", "--states 5"),
]


def paper_claims():
    page = (Path(__file__).parents[1] / "docs/proving.md").read_text()
    return re.findall(r"^\| (.*) \| `(.*)` \| `(--.*)` \|$", page, re.MULTILINE)


def main():
    print("| Claim | Options | Result | Seconds |\n|---|---|---|---:|")
    for name, claim, options in paper_claims() if sys.argv[1:] == ["paper"] else TIMED:
        with tempfile.TemporaryDirectory() as folder:
            start = time.monotonic()
            command = [sys.executable, "-m", "smtmdp", "prove", claim, *options.split(), "--json", "--out", folder]
            report = json.loads(subprocess.run([*command, "--timeout", "300"], stdout=subprocess.PIPE).stdout)
        result = {True: "holds", False: "false", None: "unknown"}[report["holds"]]
        print(f"| {name} | `{options}` | {result} | {time.monotonic() - start:.1f} |", flush=True)


if __name__ == "__main__":
    main()
