"""Valid and forged certificates with legs and averages. Above each model are its arena's choices, state by state."""

from support.forged_second import S, T, U, model, no, optimum, quota, schedule, tail, yes
from support.forging import bound, listed, parity, vector

# t is the dock. s: 0 back, 1 work, 2 freeze; t: 3 out, 4 freeze; the copy of s: 5 back, 6 work; that of t: 7 out
FIELD = model([("s", "work")], s={"back": T, "work": S}, t={"out": S})
# s: 0 away, 1 end, 2 freeze; u: 3 spin, 4 freeze; t: 5 stay, 6 freeze; the copy of s: 7, 8; of u: 9; of t: 10
APART = model([("u", "spin")], s={"away": U, "end": T}, u={"spin": U}, t={"stay": T})
# s: 0 idle, 1 try, 2 freeze; t: 3 out, 4 freeze; the copy of s: 5 idle, 6 try; that of t: 7 out
PATROL = model(s={"idle": S, "try": {"s": "1/2", "t": "1/2"}}, t={"out": S})

DOCKS, RECURS = 'A [ G F "goal" ]', 'P>=1 [ G F "goal" ]'
EVERYWHERE = dict.fromkeys(range(4), 1)


def earns(least, *more):
    return f"multi({', '.join([*more, f'R>={least} [ S ]'])})"


def frozen(then):
    return schedule([{2: 1}], then)


def leg(patience, then=0):
    return {"mode": 1, "patience": str(patience), "then": then}


def rounds(patience=8, value="3/4", **changes):
    """From the dock, work until the patience runs out, and go back. The nodes are s and t, and s in the leg."""
    cycle = tail([2, 3, 2], [5, 7, 6], [vector(dict.fromkeys(range(3), value))], promises=[[1, 0, 2]])
    cycle |= {"modes": [0, 0, 1], "switches": [[1, 2, 1]], "legs": [leg(patience)], "ranks": listed({0: [1, 1]})}
    return frozen(cycle | {"biases": [vector({0: -2, 1: -1})]} | changes)


def trying(first, second, patience, distances, ranks=()):
    """In s, play one choice and enter the leg, which plays another until it comes to t."""
    cycle = tail([2, 3, 2], [first, 7, second], promises=[distances, distances], ranks=listed(ranks))
    return frozen(cycle | {"modes": [0, 0, 1], "switches": [[0, 2, 1], [2, 3, 0]], "legs": [leg(patience)]})


def half(bias):
    """The dock has at most half of the steps."""
    step = bound([1], dict.fromkeys(range(4), "1/2")) | {"bias": vector({3: bias})}
    return no('multi(LRA>1/2 [ "goal" ])', step)


def approached(own=None, limit=None, attained=False):
    """Working for ever would earn 1, and only that does."""
    then = tail([0, 2, 3], [2, 5, 7], promises=[[0, 1, 0]], ranks=listed({0: [1, 2], 1: [1, 1]}))
    point = {
        "refutation": [bound([1], EVERYWHERE), parity({0: [2, 1], 1: [2, 1], 2: [], 3: []}, {0: 2, 1: 2})],
        "witness": quota({2: "1/2"}, then),
        "frequencies": vector(own or {5: "1/8", 6: "1/4", 7: "1/8"}),
        "limit": {"prefix": vector({2: 1}), "frequencies": vector(limit or {6: 1})},
    }
    return optimum(f"multi({DOCKS}, Rmax=? [ S ])", ["1"], attained, [[bound([1], EVERYWHERE)]], point)


def ending(values):
    """On APART, go to t and freeze there."""
    return quota({}, tail([0, 2, 5], [1, 6, 10], [vector(values)], [2, 1, 0]))


def in_every_state(**changes):
    values = [vector(EVERYWHERE)]
    then = tail([0, 1, 2, 3], [2, 4, 6, 7], values, [1, 1, 0, 0], biases=[vector({3: -1})], **changes)
    lemma = {"tail": then, "refutation": [bound([1], EVERYWHERE)]}
    claim = {"query": "filter(min, Rmax=? [ S ])", "answer": {"verdict": True, "values": ["1"]}}
    return {"format": "smtmdp-certificate", **claim, "lemmas": [lemma]}


def newer(cases):
    return [(*case[:-1], case[-1] | {"version": 3}) for case in cases]


WORKING = frozen(tail([2], [6], [vector({0: 1})]))
VALID = newer(
    [
        (FIELD, yes(earns(1), WORKING)),
        (FIELD, yes(earns("3/4", DOCKS), rounds())),
        (FIELD, half("1/2")),
        (FIELD, approached()),
        (FIELD, in_every_state()),
        (APART, yes(earns(0), ending({}))),
        (PATROL, yes(f"multi({RECURS})", trying(5, 6, 2, [2, 0, 1]))),
    ]
)
FORGED = newer(
    [
        # An average from a component that is never reached, or from none.
        ("tail-values", APART, yes(earns(1), ending({0: 1}))),
        ("tail-bias", APART, yes(earns(1), ending({0: 1, 1: 1, 2: 1}))),
        ("tail-distances", FIELD, yes(earns(2), quota({}, tail([0], [1], [vector({0: 2})])))),
        ("value", APART, yes(earns(0), quota({}, tail([0, 2], [1, 5])))),
        ("frequency-mass", FIELD, approached(limit={6: 2})),
        # One from a component that cannot stay sure.
        ("frequency-support", FIELD, approached(own={6: "1/2"})),
        ("frequency-support", FIELD, approached(own={5: "1/4", 7: "1/4"})),
        ("tail-legs", PATROL, yes(f"multi({DOCKS}, {RECURS})", trying(6, 6, 2, [1, 0, 1], {0: [1, 1]}))),
        ("frequency-balance", FIELD, approached(own={5: "1/8", 6: "1/8", 7: "1/4"})),
        # A bias that is off in one state.
        ("bias", FIELD, half("501/1000")),
        ("bias", FIELD, half("499/1000")),
        ("tail-bias", FIELD, yes(earns("3/4", DOCKS), rounds(biases=[vector({0: -2, 1: "-999/1000"})]))),
        # Rounds that are too short for their loss, or for their way.
        ("tail-bias", FIELD, yes(earns("3/4", DOCKS), rounds(patience=5))),
        ("tail-promises", PATROL, yes(f"multi({RECURS})", trying(5, 6, 1, [2, 0, 1]))),
        ("tail-promises", PATROL, yes(f"multi({RECURS})", trying(5, 5, 9, [2, 0, 1]))),
        # A value that a leg has only until it runs out.
        ("tail-values", FIELD, yes(earns(0, DOCKS), rounds(values=[vector({2: "3/4"})]))),
        ("lemma-tail", FIELD, in_every_state(legs=[leg(1)])),
        # A limit that is passed off as attained.
        ("attained", FIELD, approached(attained=True)),
        ("tail-bias", FIELD, yes(earns(1, DOCKS), rounds(patience=10**30, value=1))),
    ]
)
MALFORMED = newer(
    [
        ("tail-ranks", FIELD, yes(earns(1, DOCKS), WORKING)),
        ("tail-closed", FIELD, yes(earns("3/4", DOCKS), rounds(legs=[leg(8, then=2)]))),
        ("entries", FIELD, yes(earns("3/4", DOCKS), rounds(legs=[leg(8, then=1)]))),
        ("entries", FIELD, yes(earns("3/4", DOCKS), rounds(legs=[leg(8), {"mode": 1}]))),
        ("entries", FIELD, yes(earns("3/4", DOCKS), rounds(legs=[{"mode": 0}]))),
        ("entries", FIELD, yes(earns("3/4", DOCKS), rounds(patience=0))),
        ("format", FIELD, yes(earns(1, DOCKS), rounds() | {"frequencies": vector({6: 1})})),
        ("format", PATROL, no('multi(P>1 [ F "goal" ])', bound([1], {0: 1}) | {"bias": vector()})),
    ]
)
MALFORMED.append(("claim", FIELD, yes(earns(1), WORKING)))  # Version 2 has no averages.
