"""Machines as files for programs: JSON in each version, and CSV."""

import csv
import io
import json
from collections.abc import Sequence
from functools import cache
from typing import Any

from smtmdp.base.rationals import Rational
from smtmdp.formats.spelling import Numerals
from smtmdp.strategy.machine import Machine

FORMAT = "smtmdp-strategy"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def machine_document(machine: Machine, query: str, proved: Sequence[Rational]) -> dict[str, Any]:
    return {**_heading(1, query, proved), "initial": machine.initial, "rules": _rules(machine)}


def compact_document(machines: Sequence[Machine], query: str, proved: Sequence[Rational]) -> dict[str, Any]:
    parts = []
    for machine in machines:
        counter = {} if machine.counter is None else {"counter": str(machine.counter)}
        parts.append({"probability": str(machine.weight), **counter, "initial": 0, "rules": _rules(machine)})
    version = 3 if any(machine.legs or machine.until for machine in machines) else 2
    return {**_heading(version, query, proved), "parts": parts}


def _heading(version: int, query: str, proved: Sequence[Rational]) -> dict[str, Any]:
    return {"format": FORMAT, "version": version, "query": query, "proved": list(map(str, proved))}


def _rules(machine: Machine) -> list[dict[str, Any]]:
    model, rules = machine.model, []
    name, action = cache(model.state_name), cache(model.action_name)
    for node, moves in machine.rules.items():
        rule: dict[str, Any] = {"state": name(node[0]), "memory": node[1]}
        if node in machine.quotas:
            rule["quota"] = str(machine.quotas[node])
        if node in machine.until:
            rule["until"] = str(machine.until[node])
        if node in machine.legs:
            rule |= {"leg": machine.legs[node].leg, "patience": str(machine.legs[node].patience)}
        if node in machine.then:
            rule["then"] = machine.then[node]
        rule["moves"] = []
        for probability, choice, following in moves:
            after = {name(state): memory for state, memory in following.items()}
            move = {"action": action(choice), "probability": str(probability), "next": after}
            if node in machine.quotas:
                move["chances"] = {name(state): str(chance) for state, chance in model.transitions.distribution(choice)}
            rule["moves"].append(move)
        rules.append(rule)
    return rules


def json_text(value: Any, indent: str = "") -> str:
    """A strategy's JSON, with one rule on a line."""
    inner = indent + "  "
    if isinstance(value, dict) and "moves" not in value:
        lines = [f"{inner}{json.dumps(key)}: {json_text(own, inner)}" for key, own in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + json_text(own, inner) for own in value) + f"\n{indent}]"
    return json.dumps(value)


def csv_text(machines: Sequence[Machine]) -> str:
    """One row per move. Columns that only a mixture, a counter, a quota, a leg or an opening needs come with one."""
    model, decimal = machines[0].model, cache(Numerals(rounded=True))
    name, action = cache(model.state_name), cache(model.action_name)
    used = {
        "part": len(machines) > 1,
        "part_probability": len(machines) > 1,
        "state": not model.named_by_valuation,
        **dict.fromkeys(("memory", "action", "probability", "next"), True),
        "counter": any(machine.counter is not None for machine in machines),
        "quota": any(machine.quotas for machine in machines),
        **dict.fromkeys(("leg", "patience"), any(machine.legs for machine in machines)),
        "until": any(machine.until for machine in machines),
        "then": any(machine.then for machine in machines),
    }
    ours = [column for column, needed in used.items() if needed]
    variables = [column.tolist() for column in model.variables.values()]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow([*map(_as_text, model.variables), *(_beside(column, list(model.variables)) for column in ours)])
    for number, machine in enumerate(machines, 1):
        for node, moves in sorted(machine.rules.items()):
            state, memory = node
            counted = node in machine.then and node not in machine.legs and node not in machine.until
            for probability, choice, following in moves:
                changes = {name(successor): own for successor, own in following.items() if own != memory}
                cells = {
                    "part": number,
                    "part_probability": decimal(machine.weight),
                    "state": _as_text(name(state)),
                    "memory": memory,
                    "action": _as_text(action(choice)),
                    "probability": decimal(probability),
                    "next": json.dumps(changes, ensure_ascii=False) if changes else "",
                    "counter": machine.counter if counted else "",
                    "until": machine.until.get(node, ""),
                    **(machine.legs[node]._asdict() if node in machine.legs else {}),
                    "quota": decimal(machine.quotas[node]) if node in machine.quotas else "",
                    "then": machine.then.get(node, ""),
                }
                writer.writerow([*(_value(column[state]) for column in variables), *map(cells.get, ours)])
    return text.getvalue()


def _beside(column: str, variables: Sequence[str]) -> str:
    while column in variables:
        column += "_"
    return column


def _value(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return _as_text(value) if isinstance(value, str) else value


def _as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from taking a name for a formula."""
    return "'" + name if name.startswith(_FORMULA_STARTS) or name.lstrip().startswith(_FORMULA_STARTS) else name
