"""The command `prove`."""

import sys
import textwrap
from argparse import Namespace
from typing import Any

import smtmdp
from smtmdp.base.errors import plural, printable
from smtmdp.base.layout import columns
from smtmdp.cli.reply import Reply
from smtmdp.exhaustive.prove import Report, Undecided

_BOUNDS = ("states", "choices", "targets", "priorities", "denominator", "thresholds", "rewards", "recurrent")
_OPTIONS = ("random", "seed", "lemmas", "encode", "out", "workers", "scheduler")


def prove(args: Namespace) -> Reply:
    options = {key: getattr(args, key) for key in (*_BOUNDS, *_OPTIONS)}
    try:
        report = smtmdp.prove(args.claim, timeout=args.patience, **options)
    except Undecided as stop:
        proved = f"Proved so far: {stop.report['covered']}" if "covered" in stop.report else "Nothing is proved."
        print(printable(f"no answer: {stop}"), file=sys.stderr)
        return Reply(_filled(f"Unknown. {proved}"), stop.report, 3)
    if report["holds"]:
        return Reply(_filled(_holds(report), report["covered"]), report)
    if report["holds"] is None:
        tried = f"{plural(report['models'], 'random model')}{_premise(report)}"
        return Reply(_filled(f"Unknown: there is no counterexample among {tried}. That is no proof."), report, 3)
    return Reply(_refuted(report), report, 1)


def _filled(*paragraphs: str) -> str:
    return "\n".join(textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False) for text in paragraphs)


def _subject(report: Report) -> str:
    return "The claim" if " " in report["claim"] or "[" in report["claim"] else report["claim"]


def _premise(report: Report) -> str:
    return f", of which {report['applicable']:,} meet its premise" if report["applicable"] < report["models"] else ""


def _holds(report: Report) -> str:
    if report["method"] != "solver":
        models = f"{report['models']:,} models{_premise(report)}"
        return f"{_subject(report)} holds on {models} ({report['queries']:,} queries)."
    remarks = {
        False: "",
        True: ", but only because its premise never does",
        None: "; whether its premise ever does is unknown",
    }
    return (
        f"The claim holds with up to {plural(report['bounds']['states'], 'inner state')}{remarks[report['vacuous']]}."
    )


def _refuted(report: Report) -> str:
    found = report["counterexample"]
    kind = "A smallest counterexample" if found["smallest"] else "A counterexample, perhaps not a smallest"
    lines = [f"{_subject(report)} is false. {kind} (other states are sinks):", _table(found["model"])]
    if "thresholds" in found:
        if found["thresholds"]:
            lines.append("With " + ", ".join(f"{name} = {value}" for name, value in found["thresholds"].items()) + ":")
        verdicts = list(found["premises"].items())
        verdicts += [(own["query"], own["verdict"]) for own in found["queries"]]
        lines += [f"  {str(verdict).lower():<6} {query}" for query, verdict in verdicts]
    else:
        lines += [f"  {found['query']}", _filled(f"Here {found['reason']}.")]
    return "\n".join([*lines, f"The model, the queries, their certificates and pictures are in {found['folder']}"])


def _table(model: dict[str, Any]) -> str:
    earned = model.get("rewards", {}).get("r", {}).get("states", {})

    def facts(name: str, state: dict[str, Any]) -> str:
        reward = [f"earns {earned[name]}"] if earned else []
        return ", ".join([f"priority {state['priority']}", *reward, *state["labels"]])

    return columns(
        [
            [name, facts(name, state), action, ", ".join(f"{p} {t}" for t, p in row.items())]
            for name, state in model["states"].items()
            for action, row in state["actions"].items()
            if action != "stay"
        ]
    )
