"""Answer the properties of PRISM's test suite on MDPs and chains, and compare with its results.

    python benchmarks/prism_tests.py FOLDER [--only REGEX] [--timeout S] [--verbose]

FOLDER is prism-tests of github.com/prismmodelchecker/prism, or a part of it. Each result is computed in a fork of this
process. The exit status is 1 if one is wrong, or ends in a fault of ours.
"""

import argparse
import math
import re
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import smtmdp
from smtmdp.base.files import read_text
from smtmdp.campaigns.isolation import Declined, isolated
from smtmdp.core.model.model import data_of
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import parse_expression
from smtmdp.formats.constants import combinations, declared_constants, parse_constants
from smtmdp.formats.properties import Property, PropertyFile, read_properties
from smtmdp.formats.substitution import standalone

GAMESHOW = Path(__file__).parent.parent / "examples/gameshow.prism"
TOLERANCE = 1e-5  # relative: most of the suite's results come from value iteration
OUTCOMES = ("right", "wrong", "refused", "timed out", "crashed", "error expected, refused", "error expected, answered")
OTHER_MODELS = r"\b(ctmc|stochastic|ctmdp|pta|pomdp|popta|lts|smg|idtmc|imdp)\b|(->|\+)\s*\[[^\]]*,"
MODES = {"-fair": "fairness", "-mdp": "as an MDP"}
RESULT = re.compile(r"//\s*RESULT\s*(?:\(([^)]*)\))?\s*:\s*(.*)")


@dataclass(frozen=True)
class Case:
    """One expected result: a property with values for the constants. `mode` is one of `MODES`, or a refusal."""

    model: Path
    file: PropertyFile
    entry: Property
    values: Mapping[str, str]
    expected: str
    mode: str | None

    @property
    def left_out(self) -> bool:
        return self.mode not in (None, MODES["-mdp"])

    def __str__(self) -> str:
        values = ",".join(f"{name}={value}" for name, value in self.values.items())
        return f"{self.file.source}:{self.entry.line} {values} {self.entry.text[:100]}"


def cases_of(path: Path) -> Iterator[Case]:
    """A file `m.nm.props` or `m.nm.part.props` is about the model `m.nm`."""
    model = next((m for m in (path.with_suffix(""), path.with_suffix("").with_suffix("")) if m.is_file()), None)
    if model is None:
        return
    file, lines = read_properties(path), read_text(path).split("\n")
    program = re.sub(r"//.*", "", read_text(model))
    runs = list(runs_of(model, path))
    for entry in file.properties:
        reason = "other types of model, which are refused by name" if re.search(OTHER_MODELS, program) else None
        seen = set()
        for values, mode in runs:
            used = relevant(values, entry, file, program)
            expected = expected_result(lines[: (entry.line or 1) - 1], values)
            if expected not in (None, "?") and (key := (tuple(sorted(used.items())), expected, mode)) not in seen:
                seen.add(key)
                yield Case(model, file, entry, used, expected, reason or mode)


def runs_of(model: Path, properties: Path) -> Iterator[tuple[dict[str, str], str | None]]:
    """The constants of each run that the two `.args` files give, and its mode."""
    for pair in product(argument_lines(model), argument_lines(properties)):
        line = " ".join(pair)
        mode = next((reason for switch, reason in MODES.items() if switch in line.split()), None)
        try:
            given = parse_constants(",".join(re.findall(r"-const\s+(\S+)", line))) | sampled_parameters(line)
        except smtmdp.InputError as error:
            print(f"{properties}: a run is left out: {error}", file=sys.stderr)
            continue
        for values in combinations(given):
            yield values, mode


def sampled_parameters(line: str) -> dict[str, list[str]]:
    """Where PRISM's result is a function of parameters, it is compared at one point inside their ranges."""
    found = {}
    for number, parameter in enumerate(",".join(re.findall(r"-param\s+(\S+)", line)).split(",")):
        name, _, ends = parameter.partition("=")
        low, high = map(Fraction, (ends or "0:1").split(":"))
        found[name] = [str(low + (high - low) / (3 + number))]
    return {name: values for name, values in found.items() if name}


def argument_lines(path: Path) -> list[str]:
    arguments = path.with_name(path.name + ".args")
    lines = read_text(arguments).split("\n") if arguments.is_file() else []
    return [line for line in lines if line.strip() and not line.startswith("#")] or [""]


def relevant(values: Mapping[str, str], entry: Property, file: PropertyFile, program: str) -> dict[str, str]:
    named = [other.text for other in file.properties if f'"{other.name}"' in entry.text]
    words = set(
        re.findall(r"\w+", " ".join([program, entry.text, *named, *file.definitions.values(), *file.labels.values()]))
    )
    return {name: value for name, value in values.items() if name in words}


def expected_result(before: list[str], values: Mapping[str, str]) -> str | None:
    """The first result for these values in the comment that ends just above a property."""
    comment = []
    for line in reversed(before):
        if not line.strip().startswith("//"):
            break
        comment.append(line)
    for condition, result in RESULT.findall("\n".join(reversed(comment))):
        wanted = re.findall(r"(\w+)\s*=\s*([^,\s]+)", condition)
        if all(same_value(values[name], value) for name, value in wanted if name in values):
            return str(result).strip()
    return None


def same_value(left: str, right: str) -> bool:
    try:
        return Fraction(left) == Fraction(right)
    except ValueError:
        return left == right


def load(case: Case, constants: Mapping[str, str]) -> smtmdp.Model:
    if case.mode is None:
        return smtmdp.load(case.model, constants)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model.nm")
        copy.write_text(re.sub(r"\b(dtmc|probabilistic)\b", "mdp", read_text(case.model)), encoding="utf-8")
        return smtmdp.load(copy, constants)


def judge(case: Case) -> str:
    """Nothing if our answer is the expected one, and else both."""
    declared = declared_constants(case.model)
    of_query = {name: value for name, value in case.values.items() if name not in declared}
    try:
        model = load(case, {name: case.values[name] for name in case.values.keys() & declared})
        query = standalone(case.entry, case.file, of_query, data_of(model)).text
        result = smtmdp.solve(model, query)
        if result.states is not None:  # Beside such a list, PRISM's result is the value in the initial state.
            result = smtmdp.solve(model, f"true ? {query} : {query}")
    except smtmdp.InputError as error:
        raise Declined(str(error).replace(str(case.model), "MODEL")) from None

    def number(text: str) -> float:
        if text.startswith("Infinity"):
            return math.inf
        formula = re.split(r"//|;|=|\s\(\s*(?:=|should|i\.e)", text.lstrip("~"))[0].rstrip(" (")
        formula = standalone(Property(None, formula), case.file, of_query, data_of(model)).text
        try:
            return float(Evaluator(data_of(model), formula).constant(parse_expression(formula)))
        except smtmdp.QueryError as error:
            if "division by zero" not in str(error):
                raise
            return math.inf  # as PRISM has it

    if case.expected.startswith("Error"):
        return ""
    if case.expected.startswith(("true", "false")):
        ours, right = result.verdict, result.verdict == case.expected.startswith("true")
    elif case.expected.startswith("NaN"):  # PRISM's word for constraints that cannot be met
        ours, right = result.verdict, not result.verdict
    elif case.expected.startswith("[("):
        ours = sorted(tuple(map(float, vertex.point)) for vertex in result.vertices or ())
        points = sorted(tuple(map(float, point.split(","))) for point in re.findall(r"\(([^()]*)\)", case.expected))
        right = len(ours) == len(points) and all(all(map(close, a, b)) for a, b in zip(ours, points, strict=True))
    elif case.expected.startswith("["):
        ours = list(map(float, result.range or ()))
        ends = [number(end) for end in case.expected[1 : case.expected.index("]")].split(",")]
        right = len(ours) == 2 and all(map(close, ours, ends))
    else:
        ours = float(result.values[0]) if result.values else result.verdict
        right = bool(result.values) and close(ours, number(case.expected))
    return "" if right else f"ours {ours}, expected {case.expected}"


def close(ours: float, theirs: float) -> bool:
    return math.isclose(ours, theirs, rel_tol=TOLERANCE)


def outcome_of(case: Case, seconds: float) -> tuple[str, str]:
    kind, detail = isolated(partial(judge, case), seconds)
    if case.expected.startswith("Error") and kind in ("answered", "declined"):
        return ("error expected, answered" if kind == "answered" else "error expected, refused"), case.expected
    if kind == "answered":
        return ("wrong" if detail else "right"), detail
    reason = re.sub(r"(line|column) \d+[,:]? ?", "", detail.split("\n")[0]).removeprefix("query, ")
    return {"declined": "refused", "timeout": "timed out", "crashed": "crashed"}[kind], reason


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="a regular expression for 'FILE:LINE CONSTANTS PROPERTY'")
    parser.add_argument("--timeout", type=float, default=20, help="seconds for each result (%(default)s)")
    parser.add_argument("--verbose", action="store_true", help="list every result that is not right")
    args = parser.parse_args()
    cases = [case for path in sorted(args.folder.rglob("*.props")) for case in cases_of(path)]
    cases = [case for case in cases if re.search(args.only, str(case))]
    if not cases:
        parser.error(f"{args.folder} has no .props file with a model and a matching result")
    for engine in ("smt", "sparse"):  # Libraries load on first use: once here, and not in every fork.
        smtmdp.solve(smtmdp.load(GAMESHOW), 'Pmax=? [ F "bike" ]', engine=engine)

    found: dict[str, dict[str, list[Case]]] = {outcome: defaultdict(list) for outcome in OUTCOMES}
    for case in cases:
        if not case.left_out:
            outcome, reason = outcome_of(case, args.timeout)
            found[outcome][reason].append(case)
    for outcome, reasons in found.items():
        print(f"{outcome}: {sum(map(len, reasons.values()))}")
        for reason, group in sorted(reasons.items(), key=lambda item: -len(item[1])) if outcome != "right" else ():
            print(f"  {len(group):4} {reason[:160]}")
            for case in group if args.verbose or outcome in ("wrong", "timed out", "crashed") else group[:1]:
                print(f"         {str(case).removeprefix(f'{args.folder}/')}")
    left_out = Counter(case.mode for case in cases if case.left_out)
    print("left out:", ", ".join(f"{count} {reason}" for reason, count in left_out.most_common()) or "none")
    return int(bool(found["wrong"] or found["crashed"]))


if __name__ == "__main__":
    sys.exit(main())
