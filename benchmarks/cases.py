"""Benchmark cases: those of a case file, or those that a clone of a public collection gives."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# On the benchmark set's models: the constants, a query, and thresholds for which it is true and false.
_AGREEING = 'multi(P>=% [ F "finished" & !"agree" ], P>={} [ F "finished" & "all_coins_equal_1" ])'
_DELIVERING = 'multi(P>=% [ F "collision_max_backoff" ], P>=0.6 [ !"collision_max_backoff" U "all_delivered" ])'
_ADDRESSED = "multi(P>=% [ F l=4 & ip=1 ], P>=0.9995 [ F l=4 & ip=2 ])"
_TWO_OBJECTIVES = [
    ("consensus.2", "K=16", _AGREEING.format("0.502"), "0.0106", "0.0109"),
    ("consensus.4", "K=4", _AGREEING.format("0.5"), "0.092", "0.095"),
    ("csma.3-2", "", _DELIVERING, "0.39", "0.41"),
    ("zeroconf", "N=1000,K=2,reset=false", _ADDRESSED, "0.00049", "0.00051"),
    ("wlan.3", "COL=2", "multi(P>=% [ F col=2 ], P>=0.9 [ s2!=12 U s1=12 ])", "0.081", "0.084"),
]


@dataclass(frozen=True)
class Case:
    """`fields` is the case's line, with whatever else it records."""

    name: str
    model: Path
    constants: str
    query: str
    fields: dict[str, Any]

    @property
    def suits_storm(self) -> bool:
        return self.model.suffix in (".prism", ".nm", ".pm") and not re.search(r"\bA\s*\[|multilex", self.query)


def read_cases(path: Path) -> Iterator[Case]:
    """The path is a case file, or a clone of tquatmann/qcomp23-multi or of ahartmanns/qcomp."""
    if (path / "results/data/execution-data.json").exists():
        return _of_the_track(path)
    return _of_the_benchmark_set(path) if path.is_dir() else _of_a_file(path)


def _of_a_file(path: Path) -> Iterator[Case]:
    """A case's `file` is relative to the case file's folder or, failing that, to the folder above."""
    folder = path.absolute().parent
    for fields in map(json.loads, path.read_text().splitlines()):
        model, constants = folder / fields["file"], fields.get("const") or ""
        if isinstance(constants, dict):
            constants = ",".join(f"{name}={str(value).lower()}" for name, value in constants.items())
        found = model if model.exists() else folder.parent / fields["file"]
        yield Case(fields["name"], found, constants, fields["query"], fields)


def _of_the_benchmark_set(clone: Path) -> Iterator[Case]:
    for name, constants, query, true_for, false_for in _TWO_OBJECTIVES:
        model = clone / "benchmarks/mdp" / name.split(".")[0] / f"{name}.prism"
        for suffix, threshold, verdict in (("yes", true_for, True), ("no", false_for, False)):
            fields = {"answer": {"verdict": verdict}}
            yield Case(f"{name}-{suffix}", model, constants, query.replace("%", threshold), fields)


def _of_the_track(clone: Path) -> Iterator[Case]:
    """The rows that some tool solved, and those with averages whose model some tool built.

    Each has its `states` and the `published` verdicts. Its answer is Storm's, if that has one.
    """
    rows = json.loads((clone / "results/data/benchmark-data.json").read_text())
    runs = json.loads((clone / "results/data/execution-data.json").read_text())
    for name, run in sorted(runs["storm"]["ach"].items()):
        row, command = rows[f"{name}-ach"], run["commands"][0]
        verdicts = {tool: own["ach"].get(name, {}).get("achievable") for tool, own in runs.items()}
        published = {tool: verdict for tool, verdict in verdicts.items() if verdict is not None}
        if not published and not (row["category"] == "lra" and "states" in row):
            continue
        model, properties = (
            clone / re.findall(rf"{flag} \S*/(models/\S+)", command)[0] for flag in ("--prism", "--prop")
        )
        query = re.findall(rf'"{name.rsplit("-", 1)[1]}": *(multi\(.*?\] *\))', properties.read_text())[0]
        answer = {"verdict": published["storm"]} if "storm" in published else {}
        fields = {"answer": answer, "states": row["states"], "published": published}
        yield Case(name, model, "".join(re.findall(r"-const (\S+)", command)), query, fields)
