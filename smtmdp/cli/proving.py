"""The command `prove`."""

import textwrap
from argparse import Namespace
from typing import Any

import smtmdp
from smtmdp.base.layout import columns
from smtmdp.cli.reply import Reply


def prove(args: Namespace) -> Reply:
    keys = (
        "states",
        "choices",
        "targets",
        "priorities",
        "denominator",
        "rewards",
        "recurrent",
        "out",
        "workers",
        "scheduler",
    )
    report = smtmdp.prove(args.claim, **{key: getattr(args, key) for key in keys})
    if report["holds"]:
        premise = ""
        if report["applicable"] < report["models"]:
            premise = f", of which {report['applicable']:,} meet its premise"
        head = f"{report['claim']} holds on {report['models']:,} models{premise} ({report['queries']:,} queries)."
        return Reply(f"{head}\n{textwrap.fill(report['covered'], 100)}", report)
    found = report["counterexample"]
    earned = found["model"].get("rewards", {}).get("r", {}).get("states", {})

    def facts(name: str, state: dict[str, Any]) -> str:
        reward = [f"earns {earned[name]}"] if earned else []
        return ", ".join([f"priority {state['priority']}", *reward, *state["labels"]])

    rows = [
        [name, facts(name, state), action, ", ".join(f"{p} {t}" for t, p in row.items())]
        for name, state in found["model"]["states"].items()
        for action, row in state["actions"].items()
        if action != "stay"
    ]
    lines = [f"{report['claim']} is false. A smallest counterexample (other states are sinks):", columns(rows)]
    lines += [f"  {found['query']}", textwrap.fill(f"Here {found['reason']}.", 100)]
    return Reply("\n".join([*lines, f"The model, the query and the certificate are in {found['folder']}"]), report, 1)
