"""A campaign's findings for people: in words, and as folders that are ready for a bug report."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from smtmdp.base import files
from smtmdp.base.errors import plural
from smtmdp.base.layout import columns
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import data_of
from smtmdp.formats.save import model_text
from smtmdp.referee.crosschecking.comparison import Comparison, Finding
from smtmdp.referee.crosschecking.replies import Answer
from smtmdp.referee.crosschecking.sketches import Document

NOTHING = "The peer answered nothing, so nothing was compared."
_WORDS = {
    "agreed": "agreed",
    "disagreed": "disagreed",
    "declined": "declined by the peer",
    "crashed": "crashed the peer",
    "timeout": "timed the peer out",
    "unanswered": "not answered by us",
}
_ROWS = 30  # of a model
_CASES = 20  # disagreements that belong to no family


def counts_line(report: dict[str, Any]) -> str:
    counts = ", ".join(f"{report[key]:,} {word}" for key, word in _WORDS.items() if report[key] or key == "disagreed")
    return f"{plural(report['queries'], 'query', 'queries')} against {report['peer']}: {counts}."


def summary(report: dict[str, Any]) -> str:
    """The counts, the smallest disagreement of each family, and what the peer did not answer."""
    lines = [counts_line(report)] if report["answered"] else [NOTHING, counts_line(report)]
    by_family = defaultdict(list)
    for found in report["disagreements"]:
        by_family[found.get("family")].append(found)
    for family, own in sorted(by_family.items(), key=lambda pair: -len(pair[1])):
        if family:
            lines.append(f"{len(own):,} in the family {family}. Usually, {own[0]['meaning']}. The smallest:")
        for found in [min(own, key=size)] if family else own[:_CASES]:
            states = f"{plural(len(found['model']['states']), 'state')}, from {found['original']['states']}"
            lines += [f"  {found['folder']}: {states}", f"  {found['query']}", f"  {_both_answers(found)}"]
        if not family and len(own) > _CASES:
            lines.append(f"... and {len(own) - _CASES:,} more beside them")
    return "\n".join([*lines, *omissions(report)])


def omissions(report: dict[str, Any]) -> list[str]:
    lines = []
    for outcome in _WORDS:
        first = next((incident for incident in report["incidents"] if incident["outcome"] == outcome), None)
        if first:
            family = f" ({first['family']})" if "family" in first else ""
            lines.append(f"First {outcome}: query {first['number']}{family}: {first['detail']}")
    if report["never_answered"]:
        lines += ["Never answered:", *(f"  {form}" for form in report["never_answered"])]
    if report["too_slow"]:
        lines.append(f"Given up after timeouts: the families {', '.join(report['too_slow'])}.")
    return lines


def size(found: Finding) -> tuple[int, int]:
    states = found["model"]["states"]
    return len(states), sum(len(row) for own in states.values() for row in own["actions"].values())


def account(found: Finding) -> str:
    """A disagreement, a crash or a timeout, with its model."""
    lines = [found["query"], _both_answers(found) if "ours" in found else f"{found['outcome']}: {found['detail']}"]
    lines.append(_model_table(found["model"]))
    if "meaning" in found:
        lines.append(f"Family: {found['family']}. Usually, {found['meaning']}.")
    elif "family" in found:
        lines.append(f"Family: {found['family']}.")
    return "\n".join(lines)


def _both_answers(found: Finding) -> str:
    return f"ours {_spelled(found['ours'])}, theirs {_spelled(found['theirs'])}"


def _spelled(answer: Answer) -> str:
    if answer.keys() == {"verdict"}:
        return json.dumps(answer["verdict"])
    is_plain = answer.keys() <= {"verdict", "values", "attained"} and False not in answer.values()
    return ", ".join(map(str, answer["values"])) if is_plain and "values" in answer else json.dumps(answer)


def _model_table(document: Document) -> str:
    model = from_dict(document)
    rows = [["state", "labels", "action", "successors", *(f"reward {name}" for name in model.rewards)]]
    for state in sorted(model.states, key=lambda name: name != model.initial):
        own = document["states"][state]
        marks = [*own.get("labels", ()), *([f"priority {own['priority']}"] if "priority" in own else [])]
        for action, row in model.actions(state).items():
            earned = [(model.reward(name, state), model.reward(name, state, action)) for name in model.rewards]
            rows.append(
                [
                    f"{state} (initial)" if state == model.initial else state,
                    ", ".join(marks),
                    action,
                    ", ".join(f"{chance}: {successor}" for successor, chance in row.items()),
                    *(f"{both} ({part} for the state)" if part else str(both) for part, both in earned),
                ]
            )
    rest = f"\n  and {len(rows) - 1 - _ROWS:,} more choices" if len(rows) > _ROWS + 1 else ""
    return columns(rows[: _ROWS + 1]) + rest


def save(found: Finding, comparison: Comparison, out: Path) -> Path:
    peer, model = comparison.peer, from_dict(found["model"])
    name = re.sub(r"[^\w.-]+", "_", f"{Path(peer.name).name[:40]}-{found['name'][:40]}-{found['number']}")
    folder = files.make_folder(out / name)
    peer.export(model, found["query"], folder)
    files.write(folder / "model.json", model_text(data_of(model)))
    files.write(folder / "query.txt", found["query"] + "\n")
    answers = {"peer": peer.name, **{key: found[key] for key in ("ours", "theirs", "original")}}
    files.write(folder / "answers.json", json.dumps(answers, indent=2) + "\n")
    result = comparison.ours(model, found["query"])
    result.save_certificate(folder / "certificate.json")
    files.write(
        folder / "README.txt",
        f"{peer.name} and smtmdp disagree on\n{account(found)}\n\nOur reason:\n{result}\n\n"
        "To verify that, run in this folder: smtmdp check model.json certificate.json\n",
    )
    return folder
