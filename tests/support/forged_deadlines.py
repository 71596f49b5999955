"""Valid and forged certificates with deadlines. The models, and their choices' numbers, are those of version 2."""

import smtmdp
from support import forged_second as second
from support.forged_second import BUSY, CALM, S, T, model, table, tail
from support.forging import bound, parity, vector

# s: 0 go; t: 1
STRAIGHT = model(s={"go": T}, t={"stay": T})
# s: 0 end, 1 stay; t: 2
LOSING = smtmdp.from_dict(
    {
        "initial": "s",
        "states": {"s": {"actions": {"end": T, "stay": S}}, "t": {"actions": {"stay": T}}},
        "rewards": {"r": {"actions": {"s": {"end": -3, "stay": -1}}}},
    }
)
SOON, EITHER = 'multi(P>=3/4 [ F<=2 "goal" ])', 'multi(P>=3/4 [ F<=2 "goal" ], P<=0 [ F<=1 "goal" ])'
ANYHOW, TOO_SOON = 'multi(P>=0 [ F<=2 "goal" ])', 'multi(P>3/4 [ F<=2 "goal" ])'
CHEAP = 'multi(P>=1/2 [ F<=2 "goal" ], R<=3/2 [ F "goal" ])'
FLIPPING, BOTH = tail([0, 1], [0, 2]), tail([0, 1], [0, 2], [None, None])
PAYING = tail([0, 1], [0, 2], [None, vector({0: -2})], [1, 0])


def dated(document):
    return document | {"version": 3, "deadlines": True}


def part(then, choices=None, until=(), **more):
    opening = more if choices is None else {"choices": choices, "until": [*until], **more}
    return {"opening": opening, **table([], [None if own is None else vector() for own in then["values"]], then)}


def yes(query, witness):
    return dated(second.yes(query, witness))


def no(query, *steps):
    return dated(second.no(query, *steps))


def within(tolerance, step):
    return step | {"tolerance": tolerance}


VALID = [
    (CALM, yes(SOON, part(FLIPPING))),
    (CALM, yes(SOON, part(FLIPPING, []))),
    (CALM, yes(SOON, part(FLIPPING, [0, 0], [1, 2]))),
    (CALM, yes('multi(P>=1/2 [ F<=2 "goal" ])', part(FLIPPING, [1], [1]))),
    (CALM, yes('multi(P>=0.7 [ F<=2 "goal" ])', part(FLIPPING, tolerance="1/100"))),
    (CALM, yes('multi(P>0 [ F<=200 "goal" ])', part(FLIPPING, tolerance="1"))),
    (CALM, yes(CHEAP.replace("3/2", "2"), part(PAYING, []))),
    (CALM, no(TOO_SOON, bound([1], {}))),
    (CALM, no('multi(P>=1 [ F<=200 "goal" ])', within("1", bound([1], {})))),
    (CALM, no(EITHER, within("1/100", bound([2, 1], {})))),
    (CALM, no(CHEAP, bound([1, 2], {0: -4}))),
    (LOSING, no("multi(R>-2 [ C<=2 ])", bound([1], {}))),
    (LOSING, second.no("multi(R>-2 [ C<=2 ])", bound([1], {0: 4, 1: 3, 2: 2})) | {"version": 3}),
]

LEAVING = tail([0, 1], [0, 1], modes=[0, 1], switches=[[0, 1, 1], [1, 1, 1]])
FORGED = [
    ("value", CALM, yes('multi(P>=4/5 [ F<=2 "goal" ])', part(FLIPPING))),
    ("value", CALM, yes(SOON, part(FLIPPING, [1], [1]))),
    ("value", CALM, yes(TOO_SOON, part(FLIPPING, tolerance="1/1000"))),
    ("value", CALM, yes('multi(P>=1 [ F<=200 "goal" ])', part(FLIPPING, tolerance="1"))),
    ("value", CALM, yes(CHEAP, part(PAYING, []))),
    ("value", LOSING, yes("multi(R>=-1 [ C<=2 ])", part(tail([0, 1], [0, 2])))),
    ("opening-domain", CALM, yes(ANYHOW, {"opening": {}, **table([0], [None], tail([1], [2]))})),
    ("opening-domain", STRAIGHT, yes(ANYHOW, part(LEAVING))),
    ("opening-choice", BUSY, yes(SOON, part(tail([0], [1]), [0], [2]))),
    ("opening-order", CALM, yes(SOON, part(FLIPPING, [0, 0], [2, 1]))),
    ("opening-order", CALM, yes(ANYHOW, part(FLIPPING, [0, 1], [2, 2]))),
    ("opening-best", CALM, yes(EITHER, part(BOTH))),
    ("initial-potential", CALM, no('multi(P>0.7 [ F<=2 "goal" ])', bound([1], {}))),
    ("initial-potential", CALM, no('multi(P>0 [ F<=200 "goal" ])', within("1", bound([1], {})))),
    ("initial-potential", CALM, no('multi(P>0.74 [ F<=2 "goal" ])', within("1/2", bound([1], {})))),
    ("initial-potential", LOSING, no("multi(R>-3 [ C<=2 ])", bound([1], {}))),
    ("potential", CALM, no(CHEAP.replace("3/2", "2"), bound([1, 2], {0: -9}))),
    ("deadline-step", CALM, no(EITHER, bound([1, 0], {}), bound([2, 1], {}))),
]

MALFORMED = [
    ("deadlines", CALM, no('multi(P>1/2 [ F "goal" ])', parity({0: []}))),
    ("deadlines", CALM, no('multi(P>3/4 [ F<=2 "goal" ], R>=0 [ S ])', bound([1, 0], {}))),
    ("deadlines", CALM, yes(ANYHOW, table([], [None], FLIPPING))),
    ("deadlines", CALM, yes(ANYHOW, {"opening": {}, **second.quota({}, FLIPPING)})),
    ("format", CALM, yes(SOON, part(FLIPPING)) | {"deadlines": 1}),
    ("format", CALM, yes(SOON, part(FLIPPING)) | {"version": 2}),
    ("format", CALM, second.no(TOO_SOON, within("1", bound([1], {}))) | {"version": 3}),
    ("format", CALM, yes(SOON, part(FLIPPING) | {"opening": {"until": []}})),
    ("entries", CALM, yes(SOON, part(FLIPPING, [0], [3]))),
    ("entries", CALM, yes(SOON, part(FLIPPING, [0], [0]))),
    ("claim", LOSING, second.no("multi(R>-2 [ C<=2 ])", bound([1], {0: 4, 1: 3, 2: 2}))),
]
