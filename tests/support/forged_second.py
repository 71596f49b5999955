"""Valid and forged certificates of version 2. Above each model are its arena's choices, state by state."""

import base64

import smtmdp
from support.forging import bound, listed, parity, vector


def model(earning=(), odd=(), **states):
    """It starts in s. The label "goal" is on t, and each (state, action) in `earning` has the reward 1."""
    described = {
        name: {"priority": int(name in odd), "labels": ["goal" if name == "t" else name], "actions": actions}
        for name, actions in states.items()
    }
    rewards = {state: {action: 1 for own, action in earning if own == state} for state, _ in earning}
    return smtmdp.from_dict({"initial": "s", "states": described, "rewards": {"r": {"actions": rewards}}})


FLIP, S, T, U = {"s": "1/2", "t": "1/2"}, {"s": 1}, {"t": 1}, {"u": 1}
# s: 0 flip, 1 idle; t: 2
CALM = model([("s", "flip")], odd=["s"], s={"flip": FLIP, "idle": S}, t={"stay": T})
# s: 0 flip, 1 spin; t: 2
BUSY = model([("s", "flip"), ("s", "spin")], s={"flip": FLIP, "spin": S}, t={"stay": T})
# s: 0 away, 1 end; u: 2 spin; t: 3
FORK = model([("u", "spin")], s={"away": U, "end": T}, u={"spin": U}, t={"stay": T})
# s: 0 spin. A total cost leaves nothing to freeze.
SPIN = model([("s", "spin")], s={"spin": S})
# For G F "goal". s: 0 stay, 1 visit, 2 freeze; t: 3 back, 4 freeze; the copy of s: 5, 6; that of t: 7
RING = model(s={"stay": S, "visit": T}, t={"back": S})
# For G F "goal". s, t and u are 0 to 2, and their copies 3 to 5.
ONCE = model(s={"stay": S, "visit": T}, t={"on": U}, u={"stay": U})


def packed(numbers, width=8):
    data = b"".join(number.to_bytes(width, "little", signed=True) for number in numbers)
    return {"bytes": width, "base64": base64.b64encode(data).decode()}


def tail(states, choices, values=(None,), distances=None, **more):
    nodes = {"states": [*states], "modes": [0] * len(states), "choices": [*choices], "switches": [], "ranks": listed()}
    return nodes | {"values": [*values], "distances": [*(distances or [0] * len(states))], **more}


def quota(prefix, then):
    return {"rule": "quota", "prefix": vector(prefix), "tail": then}


def never(prefix, then, distances):
    return {"rule": "never", "prefix": vector(prefix), "ranks": listed(), "distances": distances, "tail": then}


def schedule(steps, then):
    return {"rule": "counter", "schedule": list(map(vector, steps)), "tail": then}


def table(choices, values, then, **counter):
    rule = {"rule": "counter", **counter} if counter else {"rule": "never", "ranks": listed()}
    return {**rule, "table": [*choices], "values": values, "tail": then}


def mixture(*parts):
    return {"mixture": [{"weight": weight, **part} for weight, part in parts]}


def certificate(query, answer, proof):
    return {"format": "smtmdp-certificate", "version": 2, "query": query, "answer": answer, "proof": proof}


def yes(query, witness):
    return certificate(query, {"verdict": True}, {"witness": witness})


def no(query, *steps):
    return certificate(query, {"verdict": False}, {"refutation": list(steps)})


def optimum(query, values, attained, upper, point):
    answer = {"verdict": True, "values": values, "attained": attained}
    return certificate(query, answer, {"upper": upper, "point": point})


def unbounded(query, inner, circulation, values=("inf",), attained=None, upper=()):
    return optimum(query, [*values], attained, [*upper], {"witness": inner, "circulation": vector(circulation)})


def cycling(query, witness, choices, distances):
    """In version 3, distances can stand for the amounts of a circulation."""
    point = {"witness": witness, "circulation": vector(dict.fromkeys(choices, 1)), "distances": distances}
    return optimum(query, ["inf"], None, [], point) | {"version": 3}


def interval(lower, upper, precision="1/5", query='Rmin=? [ F "goal" ]'):
    answer = {"verdict": True, "precision": precision, "lower": lower, "upper": upper}
    return certificate(query, answer, {"witness": quota({}, flipping(-2)), "upper": [bound([0, 1], {0: -2})]})


def approximate(reach="9/10", limit="1", precision="1/10", points=None):
    """The true frontier is the line from (0, 1) to (1, 0)."""
    facets = [{"weights": [*weights], "bound": limit} for weights in ("01", "10", "11")]
    points = [["0", reach], [reach, "0"]] if points is None else points
    proof = {
        "points": [{"witness": schedule([{choice: 1}], 0)} for choice in (1, 0)][: len(points)],
        "facets": [facet | {"upper": [0, bound([1], {0: 1})]} for facet in facets],
    }
    answer = {"verdict": True, "precision": precision, "points": points, "facets": facets}
    shared = {"tails": [tail([1, 2], [2, 3], [None, None])], "steps": [parity({})]}
    return certificate('multi(Pmax=? [ F "u" ], Pmax=? [ F "goal" ])', answer, proof) | shared


def costs(most):
    return f'multi(R<={most} [ F "goal" ])'


def reaches(least):
    return f'multi(P>={least} [ F "goal" ])'


def flipping(value):
    return tail([0, 1], [0, 2], [vector({0: value})], [1, 0])


def counted(steps, then=None):
    return table([0], [vector({0: 1})], then or IDLE, bound="8", steps=vector({0: steps}))


def keeping(choice):
    return schedule([{2: 1}], tail([2, 3], [choice, 7], promises=[[1, 0], [0, 0]]))


def with_surplus(surplus):
    return no(reaches("1/2"), {"step": "bound", "multipliers": ["1"], "surplus": surplus})


def with_near(document):
    return document | {"answer": document["answer"] | {"epsilon": "1"}, "proof": document["proof"] | {"near": AWAY}}


ZERO = vector()
IDLE, ARRIVED = tail([0, 1], [1, 2], [ZERO]), tail([1], [2], [ZERO])
FORKED = tail([0, 1, 2], [1, 2, 3], [None, None])
ENDING = tail([0, 1, 2], [1, 2, 3], [None, vector({0: 1})], [1, 0, 0])
AWAY = quota({0: "1/2"}, tail([0, 1, 2], [1, 2, 3]))
SELDOM_AWAY = mixture(("1/4", quota({0: "1/2"}, ENDING)), ("3/4", quota({}, ENDING)))
BOTH = 'multi(R>=5 [ C ], P>=1 [ F "goal" ])'  # false on FORK
RECURS, MAY_RECUR = 'multi(P>=1 [ G F "goal" ])', 'multi(P>0 [ G F "goal" ])'
MOST, NEVER_THERE = "Rmax=? [ C ]", "Rmin=? [ F false ]"
LEX = "multilex(Rmax=? [ C ], Rmax=? [ C ])"
BROKEN = parity({3: [0, 2], 4: [0, 1], 5: []}, {3: 0, 5: 0})
ALL_TRAPS = parity({0: [], 1: []}, {0: 0, 1: 0})
UNBOUNDED_IDLE = {"witness": quota({}, tail([0, 1], [1, 2]))}
HALVES = [("1/2", quota({}, flipping(1))), ("1/2", quota({}, IDLE))]

VALID = [
    (FORK, cycling('multi(Rmax=? [ C ], P>=7/8 [ F "goal" ])', SELDOM_AWAY, [2], [0, 0, 0])),
    (CALM, yes(costs(2), quota({}, flipping(-2)))),
    (CALM, yes(costs(2), never({0: 2}, ARRIVED, [1, 0]))),
    (CALM, yes(costs(2), table([0], [vector({0: -2})], ARRIVED))),
    (CALM, yes(costs(2), table([0], [{"values": packed([-6], 2), "denominator": "3"}], ARRIVED))),
    (CALM, yes(reaches("3/4"), counted(2))),
    (CALM, yes(reaches("1/2"), mixture(*HALVES))),
    (CALM, no('multi(R<2 [ F "goal" ])', bound([1], {0: -2}))),
    (RING, yes(RECURS, keeping(6))),
    (ONCE, no(MAY_RECUR, BROKEN | {"reason": 1}, bound([1], {}))),
    (ONCE, no(MAY_RECUR, bound([1], {})) | {"order": [2, 1, 0]}),
    (FORK, unbounded(MOST, AWAY, {2: 1})),
    (CALM, optimum(NEVER_THERE, ["inf"], None, [[ALL_TRAPS]], UNBOUNDED_IDLE)),
    (CALM, interval("19/10", "21/10")),
    (FORK, approximate()),
]
FORGED = [
    # A reward from a circulation that is never reached.
    ("prefix-distances", FORK, yes(BOTH, never({1: 1, 2: 5}, FORKED, [1, 0, 0]))),
    ("quota", FORK, yes(BOTH, quota({2: 5}, ENDING))),
    ("counter", FORK, yes(BOTH.replace(">=1", ">0"), quota({1: 1, 2: 6}, FORKED) | {"rule": "counter", "bound": "9"})),
    ("schedule", FORK, yes(BOTH, schedule([{1: 1, 2: 5}], FORKED))),
    # A cost that the tail goes on paying, or a value that it never collects.
    ("value", SPIN, yes("multi(R<=5 [ C ])", quota({}, tail([0], [0])))),
    ("tail-values", CALM, yes(costs(1), quota({}, flipping(-1)))),
    ("tail-distances", CALM, yes(costs(0), quota({}, IDLE))),
    ("tail-distances", CALM, yes("multi(R>=5 [ C ])", quota({}, tail([0], [1], [vector({0: 5})])))),
    ("tail-promises", RING, yes(RECURS, keeping(5))),
    ("table-choice", CALM, yes(reaches(0), table([0, 1], [None], IDLE, bound="1"))),
    ("table-values", CALM, yes(costs(1), table([0], [vector({0: -1})], ARRIVED))),
    ("value", CALM, yes(costs(0), table([], [ZERO], flipping(-2)))),
    ("table-values", CALM, yes(costs(1), table([0], [vector({0: -1})], tail([1], [2], [vector({0: -1})])))),
    ("table-steps", CALM, yes(reaches("255/256"), counted("1/2"))),
    ("value", CALM, yes(reaches("0.7501"), counted(2))),
    ("value", CALM, yes(reaches("0.01"), table([0], [vector({0: 1})], IDLE, bound="8"))),
    ("value", CALM, yes(costs(2), table([0], [None], ARRIVED))),
    ("tail-entry", CALM, yes(reaches("3/4"), counted(2, ARRIVED))),
    ("tail-entry", CALM, yes(reaches(1), table([0], [vector({0: 1})], tail([0], [1])))),
    ("prefix-distances", CALM, yes(costs(0), table([1], [ZERO], ARRIVED))),
    ("prefix-ranks", CALM, yes('multi(A [ parity ], P>=1 [ F "goal" ])', table([0], [vector({0: 1})], ARRIVED))),
    ("mixture", CALM, yes(reaches(1), mixture(*HALVES, HALVES[0]))),
    ("mixture", CALM, yes(reaches("1/2"), mixture(*HALVES, ("0", HALVES[0][1])))),
    ("value", CALM, yes(reaches("0.51"), mixture(*HALVES))),
    ("negative-potential", CALM, no(reaches("1/2"), bound([1], {1: -1}))),
    ("negative-potential", CALM, no("multi(R>=1 [ C ])", bound([1], {1: -2}))),
    ("potential", CALM, no(costs(2), bound([1], {0: -3}))),
    ("potential", CALM, with_surplus({"values": packed([0, 2**62 - 1])})),
    # A trap with a false reason.
    ("trap-promise", RING, no(MAY_RECUR, parity({2: [], 3: []}, {2: 0, 3: 0}) | {"reason": 1}, bound([1], {}))),
    ("trap-promise", ONCE, no(MAY_RECUR, BROKEN | {"reason": 2}, bound([1], {}))),
    ("trap-leave", ONCE, no(MAY_RECUR, BROKEN, bound([1], {}))),
    # "inf" for a finite value.
    ("circulation", CALM, unbounded(MOST, quota({}, IDLE), {0: 1})),
    ("circulation-gain", CALM, unbounded(MOST, quota({}, IDLE), {1: 1})),
    (
        "circulation-gain",
        BUSY,
        unbounded(
            'multi(Rmax=? [ C ], R<=5 [ F "goal" ])',
            quota({}, tail([0, 1], [0, 2], [None, vector({0: -2})], [1, 0])),
            {1: 1},
        ),
    ),
    ("limit-support", FORK, unbounded('multi(Rmax=? [ C ], P>=1 [ F "goal" ])', quota({}, ENDING), {2: 1})),
    ("circulation-closed", CALM, cycling(MOST, quota({}, IDLE), [0], [0, 0])),
    ("circulation-distances", CALM, cycling(MOST, quota({0: "1/2"}, IDLE), [0, 2], [0, 1])),
    ("value", FORK, cycling('multi(Rmax=? [ C ], P>=1 [ F "goal" ])', SELDOM_AWAY, [2], [0, 0, 0])),
    ("limit-support", FORK, cycling(MOST, mixture(("1/2", quota({}, AWAY["tail"])), ("1/2", AWAY)), [2], [0, 0, 0])),
    ("trap-leave", CALM, optimum('Rmin=? [ F "goal" ]', ["inf"], None, [[ALL_TRAPS]], UNBOUNDED_IDLE)),
    ("claim", CALM, optimum(MOST, ["inf"], None, [[]], UNBOUNDED_IDLE)),
    # A finite value for "inf".
    ("potential", FORK, optimum(MOST, ["0"], True, [[bound([1], {})]], {"witness": AWAY})),
    ("tail-distances", CALM, optimum(NEVER_THERE, ["0"], True, [[bound([0, 1], {})]], {"witness": quota({}, IDLE)})),
    ("attained", FORK, unbounded(MOST, AWAY, {2: 1}, attained=True)),
    ("claim", FORK, with_near(unbounded(MOST, AWAY, {2: 1}))),
    ("claim", CALM, unbounded(MOST, quota({}, IDLE), {1: 1}, ["2"], True)),
    # The exact value is 2.
    ("initial-potential", CALM, interval("2001/1000", "21/10")),
    ("value", CALM, interval("19/10", "1999/1000")),
    ("precision", CALM, interval("19/10", "21/10", "1/10")),
    ("value", FORK, approximate(reach="1001/1000")),
    ("initial-potential", FORK, approximate(limit="999/1000")),
    ("precision", FORK, approximate(precision="99/1000")),
]
# These cannot be evaluated further, or break more than one rule.
MALFORMED = [
    ("tail-values", SPIN, yes("multi(R<=5 [ C ])", quota({}, tail([0], [0], [vector({0: -5})])))),
    ("order", RING, no(MAY_RECUR, bound([1], {})) | {"order": [1, 0]}),
    ("order", RING, no(MAY_RECUR, bound([1], {})) | {"order": [0]}),
    ("claim", FORK, unbounded(LEX, quota({0: "1/2"}, FORKED), {2: 1}, ["inf", "inf"], upper=[[]])),
    (
        "claim",
        FORK,
        certificate(LEX, interval("0", "0")["answer"], {"witness": quota({}, FORKED), "upper": []}),
    ),
    ("claim", CALM, yes(costs(2), quota({}, flipping(-2))) | {"version": 1}),
    ("vertex", FORK, approximate(points=[])),
    ("entries", ONCE, no(MAY_RECUR, BROKEN | {"reason": 3})),
    ("entries", RING, yes(RECURS, schedule([{2: 1}], tail([2, 3], [6, 7], promises=[[1, 0]])))),
    ("entries", RING, no(MAY_RECUR) | {"order": packed([0, -1], 1)}),
    ("entries", CALM, yes(reaches(0), quota({}, 0))),
    ("entries", CALM, no(reaches(1), 0)),
    ("entries", CALM, with_surplus({"values": packed([0])})),
    ("entries", CALM, with_surplus({"values": packed([0, 2**62])})),
    ("entries", CALM, with_surplus({"values": packed([0, -(2**63)])})),
    ("entries", CALM, with_surplus({"at": packed([1, 0], 1), "values": packed([0, 0])})),
    ("entries", CALM, with_surplus({"values": packed([0, 0]), "denominator": "0"})),
    ("entries", CALM, with_surplus({"values": packed([0, 0]), "denominator": "-1"})),
    ("entries", CALM, with_surplus({"values": packed([0, 0]), "denominator": "3/2"})),
    ("format", CALM, with_surplus({"values": packed([0, 0], 3)})),
    ("format", CALM, with_surplus({"values": packed([0, 0], 1) | {"bytes": True}})),
    ("format", CALM, with_surplus({"values": packed([0, 0, 0], 1) | {"bytes": 2}})),
    ("format", CALM, with_surplus({"values": {"bytes": 1, "base64": "AA\nA="}})),
    ("format", CALM, with_surplus({"values": {"bytes": 1, "base64": "AAé="}})),
    ("format", CALM, with_surplus({"values": {"bytes": 1}})),
]
