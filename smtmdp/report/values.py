"""The answer to a state formula, as text and as CSV."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from gmpy2 import mpq

from smtmdp.base import clock
from smtmdp.base.errors import option, plural
from smtmdp.base.layout import Block, Table, some
from smtmdp.base.rationals import Array, Rational, decimal_context, rounded
from smtmdp.core.arena.arena import FREEZE
from smtmdp.core.checker.intervals import Intervals
from smtmdp.core.checker.outcomes import INFINITE, Evaluated
from smtmdp.report.explain import exactly
from smtmdp.report.words import decimal

_LISTED = 1000  # states, unless all are asked for
_QUANTIFIED = {("forall", True): "holds in all", ("forall", False): "fails in some"}
_QUANTIFIED |= {("exists", True): "holds in some", ("exists", False): "holds in none"}
_HEADINGS = {
    "print": "{} with a value other than 0 or false",
    "printall": "{}",
    "argmin": "{} with the least value",
    "argmax": "{} with the greatest value",
}


def number(text: str) -> Rational:
    """A number of an answer that has been checked."""
    return INFINITE.get(text) or mpq(text)


def first_choices(claim: Evaluated) -> Array | None:
    """Of the model's choices, those with which the lemma's tail begins in the listed states, where it matters."""
    lemma = claim.outcome.lemma
    lists_numbers = claim.query.lists_states and isinstance(claim.outcome.values, Intervals)
    if lemma is None or lemma.tail is None or not lists_numbers:
        return None
    arena, tail = lemma.arena, lemma.tail
    played = np.full(arena.size, -1)
    played[tail.states[tail.modes == 0]] = tail.choices[tail.modes == 0]
    choices = played[: arena.starts][np.isin(arena.origin[: arena.starts], claim.outcome.states)]
    choices = choices[choices >= 0]
    freezing = arena.choice_origin[choices] == FREEZE
    choices[freezing] = played[arena.successor[arena.first_edge[choices[freezing]]]]
    origins = arena.choice_origin[choices[choices >= 0]]
    return origins[origins >= 0]


def action_names(claim: Evaluated) -> dict[str, str] | None:
    """None for a Markov chain, too."""
    model, choices = claim.model, first_choices(claim)
    if choices is None or model.transitions.choice_count == model.size:
        return None
    return {model.state_name(model.transitions.owner[c]): model.action_name(c) for c in clock.watched(choices.tolist())}


def _exact(text: str) -> str:
    return text if text in INFINITE else exactly(mpq(text))


def _decimal(text: str) -> str:
    return text if text in INFINITE else decimal(mpq(text), digits=20)


def _words(entry: Mapping[str, Any]) -> str:
    if "value" in entry:
        return str(entry["value"]).lower() if isinstance(entry["value"], bool) else _exact(entry["value"])
    if entry["lower"] == entry["upper"]:
        return _exact(entry["lower"])
    return f"between {_decimal(entry['lower'])} and {_decimal(entry['upper'])}"


def explanation(claim: Evaluated, answer: Mapping[str, Any], verbose: bool) -> Iterator[Block]:
    outcome = claim.outcome
    if "states" in answer:
        yield from _listing(_HEADINGS[outcome.op or ""], answer["states"], action_names(claim), verbose)
    elif "range" in answer:
        least, greatest = map(_decimal if "precision" in answer else _exact, answer["range"])
        states = plural(len(outcome.states), "state" if outcome.op else "initial state")
        within = f", each within {_decimal(answer['precision'])}" if "precision" in answer else ""
        yield f"The values in the {states} range from {least} to {greatest}{within}."
    elif "values" in answer:
        yield f"{claim.query.shown} = {_exact(answer['values'][0])}"
    elif "lower" in answer:
        yield f"{claim.query.shown} {'=' if answer['lower'] == answer['upper'] else 'is'} {_words(answer)}"
    else:
        yield _truth(claim, answer["verdict"])


def _truth(claim: Evaluated, verdict: bool) -> str:
    states, root = claim.outcome.states, claim.query.root
    if root.op == "filter" and root.value.op in ("forall", "exists"):
        return f"{str(verdict).lower()}: it {_QUANTIFIED[root.value.op, verdict]} of the filter's states."
    if len(states) == 1 or root.op == "filter":
        return str(verdict).lower()
    if verdict:
        return f"true: it holds in all {len(states):,} initial states."
    failing = states[~np.asarray(claim.outcome.values)].tolist()
    names = some((f'"{claim.model.state_name(state)}"' for state in failing), len(failing))
    return f"false: it fails in {len(failing):,} of the {len(states):,} initial states: {names}."


def _listing(
    heading: str, entries: list[Mapping[str, Any]], actions: Mapping[str, str] | None, verbose: bool
) -> Iterator[Block]:
    shown = entries if verbose else entries[:_LISTED]
    yield heading.format(plural(len(entries), "state")) + (":" if entries else ".")
    if entries:
        yield Table(_with_actions([["state", "value"], *([own["state"], _words(own)] for own in shown)], actions))
    if len(shown) < len(entries):
        yield f"  and {len(entries) - len(shown):,} more; {option('--verbose or --csv', 'result.states')} gives all"


def _with_actions(rows: list[list[str]], actions: Mapping[str, str] | None) -> list[list[str]]:
    if actions is None:
        return rows
    return [[*rows[0], "action"], *([*row, actions.get(row[0], "")] for row in rows[1:])]


def states_csv(answer: Mapping[str, Any], actions: Mapping[str, str] | None) -> str:
    """One row per state: its value as a decimal and exactly, or the ends of its interval."""
    out, enclosed = io.StringIO(), "precision" in answer
    rows = [["state", "lower", "upper"] if enclosed else ["state", "value", "exact"]]
    for entry in answer["states"]:
        value = str(entry.get("value")).lower()
        ends = [entry.get(end, value) for end in ("lower", "upper")]
        cells = [_cell(end, 60) for end in ends] if enclosed else [_cell(value, 17), value]
        rows.append([entry["state"], *cells])
    writer = csv.writer(out, lineterminator="\n")
    for row in _with_actions(rows, actions):
        writer.writerow([_as_text(row[0]), *row[1:3], *map(_as_text, row[3:])])
    return out.getvalue()


def _cell(text: str, digits: int) -> str:
    if text in (*INFINITE, "true", "false"):
        return text
    return f"{rounded(mpq(text), digits).normalize(decimal_context(digits)):f}"


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that looks like a formula."""
    return f"'{name}" if re.match(r"\s*[-=+@]", name) and not re.fullmatch(r"-[0-9]+", name) else name
