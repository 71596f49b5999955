"""The facts about a model, as text."""

from typing import Any

from smtmdp.base.errors import plural
from smtmdp.base.layout import columns, some


def info_text(facts: dict[str, Any], cleanness: bool) -> str:
    def counts(by_name: dict[str, int], quote: str) -> str:
        return some((f"{quote}{name}{quote} ({n:,})" for name, n in by_name.items()), len(by_name), 12) or "none"

    rows = [[key, f"{facts[key]:,}"] for key in ("states", "choices", "transitions")]
    others = f" and {facts['initial_states'] - 1:,} more" if facts["initial_states"] > 1 else ""
    rows += [["initial state", facts["initial"] + others], ["labels (states)", counts(facts["labels"], '"')]]
    rows += [["variables", ", ".join(facts["variables"]) or "none"]]
    rows += [["rewards", ", ".join(f'"{name}"' if name else "(unnamed)" for name in facts["rewards"]) or "none"]]
    rows += [["priorities (states)", counts(facts["priorities"] or {}, "")]]
    largest = f"the largest has {plural(facts['largest_end_component'], 'state')}"
    rows += [["maximal end components", f"{facts['end_components']:,}; {largest}"]]
    if (region := facts["winning_region"]) is not None:
        members = f": {some(region, len(region), 12)}" * bool(region)
        rows += [["sure-parity winning region", f"{len(region):,} of {facts['states']:,} states{members}"]]
    if not cleanness:
        return columns(rows)
    targets = some((f'"{name}"' for name in facts["targets"]), len(facts["targets"]), 12)
    verdict = f"{'yes' if facts['clean'] else 'no'}, for the targets {targets}"
    return columns([*rows, ["clean", verdict if targets else "no: no label marks only sinks; see --targets"]])
