"""Hand-written certificates with lemmas, and forgeries of them. Most are wrong in one state only."""

import smtmdp
from support.forging import bound, listed, parity, vector

# From all states, the arena's are a, b, c and d, and its choices flip, wait, (b), (c) and go.
FORK = smtmdp.from_dict(
    {
        "initial": "a",
        "states": {
            "a": {"actions": {"flip": {"b": "1/2", "c": "1/2"}, "wait": {"a": 1}}},
            "b": {"labels": ["goal", "end"], "actions": {"stay": {"b": 1}}},
            "c": {"labels": ["end"], "actions": {"stay": {"c": 1}}},
            "d": {"labels": ["far"], "actions": {"go": {"a": 1}}},
        },
        "rewards": {"r": {"states": {"d": 1}}},
    }
)
BEST, HALVES = 'Pmax=? [ F "goal" ]', {0: "1/2", 3: "1/2"}


def tail(values, choices=(0, 2, 3, 4), distances=(1, 0, 0, 2)):
    count = len(choices)
    nodes = {"states": list(range(count)), "modes": [0] * count, "choices": list(choices), "switches": []}
    return {**nodes, "ranks": listed(), "values": values, "distances": list(distances[:count])}


def lemma(low=HALVES, high=HALVES, after=(), **changes):
    return {"tail": tail([vector(low)], **changes), "refutation": [bound([1], high), *after]}


def claim(query, answer, *lemmas):
    head = {"format": "smtmdp-certificate", "version": 3, "query": query}
    return FORK, {**head, "answer": {"verdict": True, **answer}, "lemmas": list(lemmas)}


def total(value, *lemmas):
    return claim(f"filter(sum, {BEST})", {"values": [value]}, *lemmas)


def enclosed(lower, upper, **precision):
    return claim(f"filter(sum, {BEST})", {"lower": lower, "upper": upper, **precision}, WIDE)


def count(term, value, *lemmas):
    return claim(f"filter(count, {term})", {"values": [value]}, *lemmas)


def table(formula, *rows):
    return claim(f"filter(print, {formula})", {"states": [{"state": s, "value": v} for s, v in rows]}, lemma())


WIDE = lemma(high={0: "1/2", 3: "3/5"})
# Whoever enters c stays there, with a potential of 1 that is never gained.
SHORT = lemma({}, {0: 1, 2: 1, 3: 1}, [parity({0: [0, 1], 2: [], 3: [0, 2]}, {0: 0, 2: 0})])
COST, PAID = 'filter(sum, Rmin=? [ F "end" ])', {3: -1}

VALID = [
    total("2", lemma()),
    enclosed("2", "21/10", precision="1/20"),
    claim(f"filter(range, {BEST})", {"range": ["0", "1"]}, lemma()),
    table(BEST, ("a", "1/2"), ("b", "1"), ("d", "1/2")),
    table('Pmax>=1 [ F "goal" ]', ("b", True)),
    count('Pmax>=1/2 [ F "goal" ]', "3", lemma()),
    count('Pmax>1/2 [ F "goal" ]', "1", lemma()),
    count('Pmax>0 [ F "goal" ]', "3", lemma(low={})),
    count('Pmax>=1 [ F "goal" ]', "1", SHORT),
    claim(COST, {"values": ["1"]}, lemma(PAID, PAID)),
]
FORGED = [
    ("tail-values", *total("2", lemma(low={0: "1/2", 3: "3/5"}))),
    ("potential", *total("19/10", lemma({0: "1/2", 3: "2/5"}, {0: "1/2", 3: "2/5"}))),
    ("lemmas", *total("2", lemma(), lemma())),
    ("lemma-steps", *total("2", lemma(after=[bound([1], HALVES)]))),
    ("lemma-steps", *total("2", {**lemma(), "refutation": [bound([2], HALVES)]})),
    ("tail-entry", *count('Pmax>1/2 [ F "goal" ]', "1", lemma({0: "1/2"}, choices=(0, 2, 3)))),
    ("claim", *total("3", lemma())),
    ("claim", *total("2", WIDE)),
    ("claim", *enclosed("2", "41/20", precision="1")),
    ("claim", *claim(f"filter(range, {BEST})", {"range": ["0", "1/2"]}, lemma())),
    ("claim", *claim('filter(forall, Pmax>0 [ F "goal" ])', {}, lemma())),
    ("claim", *claim(f"filter(sum, {BEST})", {"verdict": False, "values": ["2"]}, lemma())),
    ("claim", *table(BEST, ("a", "1/2"), ("b", "1"), ("c", "1/2"))),
    ("claim", *table(BEST, ("a", "1/2"), ("b", "1"), ("d", "1"))),
    ("claim", *table('Pmax>=1 [ F "goal" ]', ("b", False))),
    ("precision", *enclosed("2", "21/10", precision="1/21")),
]
MALFORMED = [
    ("lemmas", *total("2")),
    ("claim", *enclosed("2", "21/10")),
    ("claim", *claim(f"filter(state, {BEST})", {"values": ["1/2"]})),
    ("entries", *table(BEST, ("a", "1/2"), ("b", "1"))),
    ("value", *claim(COST, {"values": ["1"]}, {**lemma(PAID, PAID), "tail": tail([None])})),
    ("undecided", *count('Pmax>1/2 [ F "goal" ]', "1", WIDE)),
    ("undecided", *count('Pmax>=1 [ F "goal" ]', "1", {**SHORT, "refutation": SHORT["refutation"][:1]})),
    ("undecided", *count('Pmax>0 [ F "goal" ]', "3", lemma(low={}, choices=(1, 2, 3, 4)))),
    ("undecided", *count(f"{BEST} > 1/2", "1", WIDE)),
    ("undecided", *count(f"{BEST} = 1/2", "2", WIDE)),
    ("undecided", *count(f"filter(argmax, {BEST})", "1", lemma(high={0: "1/2", 3: 1}))),
    ("undecided", *count(f"1 / ({BEST} - 11/20) > 0", "1", WIDE)),
]
