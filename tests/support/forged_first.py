"""Valid and forged certificates about reachability. The hand-written ones are of version 1.

The game show's arena: states start, first, second, board, bike, both are 0 to 5. Choices are 0 pair1, 1 pair2,
2 green and 3 red in first, 4 green and 5 red in second, and 6 to 8 the sinks' loops.
"""

import copy

import smtmdp
from support.forging import bound, listed, parity, vector
from support.samples import GAMESHOW, PARETO, SUPREMUM, named_model, small_model

SHOW = smtmdp.load(GAMESHOW)
ROBOT = named_model("tail-needs-memory")  # states work, charge, goal
LOOP = small_model(s=(0, [], {"a": {"s": 1}}), t=(0, ["goal"], {"a": {"t": 1}}))
ALL_BIKES = 'multi(A [ parity ], P>=1 [ F "bike" ])'
HALF = 'multi(A [ parity ], P>=1/2 [ F "bike" ])'
GOAL = 'multi(A [ parity ], P>=1 [ F "goal" ])'
LEX = 'multilex(A [ parity ], Pmax=? [ F "board" ], Pmax=? [ F "bike" ])'


def tail(states=(0, 1, 2, 3, 4, 5), choices=(1, 2, 4, 6, 7, 8)):
    ranks = {node: [1, 2 if state == 0 else 1] for node, state in enumerate(states) if state < 3}
    return {
        "states": [*states],
        "modes": [0] * len(states),
        "choices": [*choices],
        "switches": [],
        "ranks": listed(ranks),
    }


def strategy(rule="quota", prefix=(), flow=(), table=None, **more):
    measure = {} if "schedule" in more else {"prefix": vector(prefix)}
    return {"rule": rule, **measure, "tail": table or tail(), "flow": vector(flow), **more}


def certificate(query, claimed, proof):
    return {"format": "smtmdp-certificate", "version": 1, "query": query, "answer": claimed, "proof": proof}


def yes(query, *args, **keys):
    return certificate(query, {"verdict": True}, {"witness": strategy(*args, **keys)})


def no(query, *steps):
    return certificate(query, {"verdict": False}, {"refutation": list(steps)})


ONE = bound([1], {0: 1, 1: 1, 2: 1})
STUCK = parity({0: [], 1: [], 2: []})


def approached(inner=None, limit=None, flow=()):
    limit = {"prefix": vector(limit or {0: 1, 3: 2}), "flow": vector(flow)}
    point = {"refutation": [ONE, STUCK], "witness": inner or strategy(prefix={0: "1/2"}), "limit": limit}
    return certificate(
        SUPREMUM, {"verdict": True, "values": ["1"], "attained": False}, {"upper": [[ONE]], "point": point}
    )


def edited(query, edit, **options):
    document = copy.deepcopy(smtmdp.solve(SHOW, query, **options).certificate)
    edit(document["answer"], document["proof"])
    return document


def bare_frontier(edit):
    """The frontier without parity, whose answer lists only the vertices."""
    query = 'multi(Pmax=? [ F "bike" ], Pmax=? [ F "board" ])'
    return edited(query, lambda claim, proof: (claim.pop("facets"), claim.pop("boundary"), edit(claim, proof)))


def inner_vertex(claim, proof):
    claim["vertices"].insert(0, {"point": ["0", "1"], "attained": True})
    proof["points"].insert(0, proof["points"][0])


def missing_vertex():
    """The apex (1/2, 1/2, 1/2) is left out, and the other three vertices still span every facet."""
    sinks = {name: (0, list(name), {"stay": {name: 1}}) for name in ("a", "b", "c", "abc", "")}
    model = small_model(s=(0, [], {name: {name: 1} for name in "abc"} | {"all": {"abc": 0.5, "": 0.5}}), **sinks)
    document = smtmdp.solve(model, 'multi(Pmax=? [ F "a" ], Pmax=? [ F "b" ], Pmax=? [ F "c" ])').certificate
    del document["answer"]["vertices"][2], document["proof"]["points"][2]
    return model, document


def redundant_facet(claim, proof):
    steps = [bound([1], {0: 3, 1: 3, 2: 3, 3: 2, 4: 2, 5: 1})]
    proof["facets"].append({"weights": ["1", "1"], "bound": "4", "upper": steps, "unattained": steps})


def without_ends(claim, proof):
    del claim["boundary"]
    for facet in proof["facets"]:
        facet.pop("ends", None)


VALID = [
    (SHOW, yes(HALF, flow={0: 1, 2: 1})),
    (SHOW, yes(HALF, "counter", {0: 1, 3: 2}, bound="6")),
    (SHOW, yes(HALF, "counter", schedule=[vector({0: 1}), vector({3: 1})])),
    (SHOW, yes(HALF, "never", {1: 1, 4: 1}, ranks=listed({0: [1, 1]}))),
    (SHOW, no(ALL_BIKES, ONE, STUCK)),
    (SHOW, approached()),
    (LOOP, no(GOAL, bound([1], {0: 1}), parity({0: []}, {0: 0}))),
]
NO_FIRST = tail((0, 2, 3, 4, 5), (1, 4, 6, 7, 8))
FORGED = [
    ("handover", SHOW, yes(ALL_BIKES, "counter", {0: 1, 3: 3}, bound="100")),
    ("tail-order", SHOW, yes(HALF, flow={0: 1, 2: 1}, table=tail((0, 1, 2, 3, 4, 5, 5), (1, 2, 4, 6, 7, 8, 8)))),
    ("tail-choice", SHOW, yes(HALF, flow={0: 1, 1: 1}, table=tail(choices=(0, 4, 4, 6, 7, 8)))),
    ("tail-closed", SHOW, yes(HALF, flow={0: 1, 2: 1}, table=tail((0, 1, 2, 3, 4), (1, 2, 4, 6, 7)))),
    ("tail-ranks", SHOW, yes(ALL_BIKES, flow={0: 1, 1: 2}, table=tail(choices=(0, 3, 4, 6, 7, 8)))),
    ("tail-ranks", SHOW, yes(HALF, flow={0: 1, 2: 1}, table=tail() | {"ranks": listed()})),
    ("tail-ranks", ROBOT, yes("multi(A [ parity ])", table=tail((0, 1), (0, 2)) | {"ranks": listed({0: [3, 1]})})),
    ("tail-entry", SHOW, yes(HALF, prefix={0: "9/10", 3: "3/2"}, table=NO_FIRST)),
    ("tail-entry", SHOW, yes(HALF, "counter", {0: 1, 3: 2}, table=NO_FIRST, bound="100")),
    ("tail-flow", SHOW, yes(ALL_BIKES, flow={0: 1, 2: 2})),
    ("value", SHOW, yes(ALL_BIKES, flow={0: 1, 2: 1})),
    ("value", SHOW, yes(HALF, "counter", {0: 1, 3: 2}, bound="5")),
    ("value", SHOW, yes(HALF.replace(">=", ">"), "counter", {0: 1, 3: 2}, bound="6")),
    ("prefix-ranks", SHOW, yes(ALL_BIKES, "never", {0: 1, 3: 2}, ranks=listed({0: [1, 2], 1: [1, 1]}))),
    ("quota", SHOW, yes(ALL_BIKES, "quota", {0: 1, 3: 2})),
    ("schedule", SHOW, yes(ALL_BIKES, "counter", schedule=[vector({0: 1}), vector({3: 2})])),
    ("conclusion", SHOW, no(ALL_BIKES, ONE)),
    ("conclusion", SHOW, no(HALF)),
    ("conclusion", SHOW, no(ALL_BIKES, ONE, STUCK, STUCK)),
    ("potential", SHOW, no(HALF, bound([1], {}))),
    ("initial-potential", SHOW, no(HALF.replace(">=", ">"), ONE)),
    ("losing-ranks", SHOW, no(HALF, STUCK)),
    ("losing-ranks", LOOP, no("multi(A [ parity ])", parity({0: [0, 1]}))),
    ("trap-level", ROBOT, no(GOAL, bound([1], {0: 1, 1: 1}), parity({0: [], 1: [0, 1]}, {1: 0}))),
    ("trap-level", LOOP, no(GOAL, bound([1], {0: 1}), parity({0: []}, {0: 1}))),
    ("trap-leave", LOOP, no("multi(A [ parity ])", parity({0: []}, {0: 0}))),
    ("trap-ranks", ROBOT, no(GOAL, bound([1], {0: 1, 1: 1}), parity({0: [], 1: []}, {1: 2}))),
    ("limit-rule", SHOW, approached(strategy("never", {0: "1/2"}, ranks=listed()))),
    ("limit-support", SHOW, approached(strategy())),
    ("handover", SHOW, approached(limit={0: 1, 3: 3})),
    ("tail-flow", SHOW, approached(limit={0: 1}, flow={2: 2})),
    ("value", SHOW, approached(limit={0: 1, 3: 1})),
    ("attained", SHOW, edited(SUPREMUM, lambda claim, _: claim.update(attained=True))),
    ("attained", SHOW, edited(LEX, lambda claim, _: claim.update(attained=False))),
    ("attained", SHOW, edited(PARETO, lambda claim, _: claim["vertices"][0].update(attained=True))),
    ("claim", SHOW, edited(LEX, lambda claim, proof: (claim["values"].pop(), proof["upper"].pop()))),
    ("claim", SHOW, edited(LEX, lambda _, proof: proof["upper"].pop())),
    ("claim", SHOW, edited(SUPREMUM, lambda claim, _: claim.update(epsilon="1/10"))),
    ("claim", SHOW, bare_frontier(lambda claim, proof: (claim["vertices"].reverse(), proof["points"].reverse()))),
    ("vertex", SHOW, bare_frontier(inner_vertex)),
    ("edge", *missing_vertex()),
    ("facet", SHOW, bare_frontier(redundant_facet)),
    ("facet", SHOW, bare_frontier(lambda _, proof: proof["facets"].append(proof["facets"][0]))),
    ("ends", SHOW, edited(PARETO, without_ends)),
    ("facets", SHOW, edited(PARETO, lambda claim, _: claim["facets"].pop())),
    ("boundary", SHOW, edited(PARETO, lambda claim, _: claim["boundary"][1]["start"].update(attained=True))),
]
# Without these conditions the rest cannot even be evaluated.
MALFORMED = [
    ("multipliers", no(ALL_BIKES, bound([1, 0], {}))),
    ("claim", bare_frontier(lambda _, proof: proof["points"].pop())),
    ("vertex", bare_frontier(lambda claim, proof: (claim["vertices"].clear(), proof["points"].clear()))),
    ("automaton", yes(HALF) | {"automata": [{"priorities": [0], "edges": [[[[], 0]]]}]}),
    ("entries", yes(HALF, prefix={0: -1})),
    ("entries", yes(HALF, prefix={9: 1})),
    ("entries", yes(HALF, prefix={-1: 1})),
    ("entries", yes(HALF, flow={6: 1})),
    ("entries", yes(HALF, "counter", bound="0")),
    ("entries", yes(HALF, "counter", schedule=[])),
    ("entries", yes(HALF, "counter", schedule=[{"at": [0, 0], "values": ["1", "1"]}])),
    ("entries", yes(HALF, "counter", schedule=[{"at": [0], "values": []}])),
    ("entries", yes(HALF, table=tail() | {"switches": [[0, 1, 1], [0, 1, 2]]})),
    ("entries", yes(HALF, table=tail() | {"ranks": listed({0: [1, 1, 3, 1]})})),
    ("entries", yes(HALF, table=tail() | {"ranks": listed({0: [1, -1]})})),
    ("entries", no(ALL_BIKES, bound([-1], {}))),
    ("entries", no(ALL_BIKES, bound([1], {0: -1}))),
    ("entries", no(ALL_BIKES, parity({0: []}, {1: 2}))),
    ("format", yes(HALF, prefix={0: 0.5})),
    ("format", yes(HALF, prefix={0: "1/0"})),
    ("format", yes(HALF, prefix={True: 1})),
    ("format", yes(HALF, "sometimes")),
    ("format", yes(HALF, "never")),
    ("format", yes(HALF, bound="3")),
    ("format", yes(HALF) | {"answer": {"verdict": 1}}),
    ("format", yes(HALF) | {"answer": {"verdict": True, "values": ["1"]}}),
    ("format", yes(HALF) | {"note": "trust me"}),
]
