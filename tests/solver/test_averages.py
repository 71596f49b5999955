"""Long-run averages beside other terms: the engines agree, and separate code confirms each exported strategy."""

import random
from fractions import Fraction

import pytest
from support.oracle import RELATIONS, Chain, terms

import smtmdp
from smtmdp.api.solving import solve_on
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.solver.search.arenas import arena_for
from smtmdp.solver.search.loop import Search
from smtmdp.solver.sparse.engine import SparseEngine

KEYS = ("verdict", "values", "attained", "vertices", "boundary")
SURE = ["", "A [ parity ], ", "A [ parity ], ", 'A [ G F "a" ], ']
OTHERS = ['R{"v"}% [ S ]'] * 3 + ['P% [ F "t" ]', 'P% [ G F "t" ]', 'R{"c"}% [ F "t" ]', 'R{"c"}% [ C ]']


def random_model(generator, size):
    names = [f"s{number}" for number in range(size)]

    def row():
        first, second = generator.sample(names, 2)
        return {first: 1} if generator.random() < 0.6 else {first: "1/2", second: "1/2"}

    states = {
        name: {
            "priority": generator.randint(0, 2),
            "labels": [label for label in "at" if generator.random() < 0.4],
            "actions": {action: row() for action in "xyz"[: generator.randint(1, 3)]},
        }
        for name in names
    }

    def rewards(amounts):
        return {"actions": {s: {a: generator.choice(amounts) for a in states[s]["actions"]} for s in names}}

    earned = {"u": rewards([-1, 0, 1, 3]), "v": rewards([0, 1, 2]), "c": rewards([0, 0, 1])}
    return {"initial": "s0", "states": states, "labels": ["a", "t"], "rewards": earned}


def in_floats(model, text, precision=None):
    """With the search in floats, which a model this small would skip."""
    query = parse_query(text, data_of(model))
    return solve_on(Search(arena_for(data_of(model), query), SparseEngine(0)), query, precision=precision)


def agreed(model, query):
    results = [smtmdp.solve(model, query, engine=engine) for engine in ("sparse", "smt")] + [in_floats(model, query)]
    answers = [{key: result.to_dict().get(key) for key in KEYS} for result in results]
    assert answers[0] == answers[1] == answers[2], query
    return results


def plays_out(document, query, strategy):
    """Whether the strategy is short enough to be unrolled. If so, its chain must meet the query."""
    with smtmdp.limits(machine=150):
        machine = strategy.to_dict()
    if machine["version"] > 1:
        return False
    chain, (sure, objectives) = Chain(document, machine), terms(query)
    assert all(map(chain.surely, sure))
    for (relation, threshold, path), proved in zip(objectives, strategy.probabilities, strict=True):
        actual = chain.probability(path)
        assert RELATIONS[relation](actual, Fraction(threshold))
        assert actual <= proved if "<" in relation else actual >= proved
    return True


def queries_near_the_frontier(generator, model):
    """A frontier, and then thresholds on it and beside it."""
    sure, pair = generator.choice(SURE), ['R{"u"}% [ S ]', generator.choice(OTHERS)]
    highs = [generator.random() < 0.6, generator.random() < 0.6 and "c" not in pair[1]]

    def query(bounds):
        return f"multi({sure}{', '.join(term.replace('%', bound) for term, bound in zip(pair, bounds, strict=True))})"

    extremes = ["max=?" if high else "min=?" for high in highs]
    points = [vertex.point for vertex in agreed(model, query(extremes))[0].vertices or ()]
    agreed(model, query(extremes).replace("multi", "multilex"))
    for first, second in zip(points, points[1:] or points, strict=False):
        share, ease = generator.choice([0, Fraction(1, 3)]), generator.choice([0, 0, Fraction(1, 5)])
        point = [share * one + (1 - share) * other for one, other in zip(first, second, strict=True)]
        point[0] += -ease if highs[0] else ease
        bounds = [f"{'>=' if high else '<='}{value}" for high, value in zip(highs, point, strict=True)]
        agreed(model, query([extremes[0], bounds[1]]))
        yield query(bounds)


@pytest.mark.parametrize("seed", range(4))
def test_the_engines_agree_and_their_strategies_play_out(seed):
    generator, played = random.Random(seed), 0
    for _ in range(5):
        document = random_model(generator, generator.randint(2, 5))
        model = smtmdp.from_dict(document)
        for query in queries_near_the_frontier(generator, model):
            played += sum(plays_out(document, query, own.strategy) for own in agreed(model, query) if own.verdict)
    assert played >= 3


@pytest.mark.parametrize("seed", range(6))
def test_an_interval_encloses_the_exact_average(seed):
    model = smtmdp.from_dict(random_model(random.Random(seed), 70))
    query = f'multi({SURE[seed % 2 * 3]}R{{"u"}}{["max", "min"][seed // 3]}=? [ S ], R{{"v"}}>=1 [ S ])'
    exact, near = smtmdp.solve(model, query), smtmdp.solve(model, query, precision=1e-6)
    assert exact.verdict == near.verdict
    assert not exact.verdict or near.lower <= exact.values[0] <= near.upper


def test_a_total_reward_may_be_earned_on_the_way_to_an_average():
    states = {
        "mine": {"actions": {"dig": {"mine": 1}, "leave": {"town": 1}}},
        "town": {"actions": {"rest": {"town": 1}}},
    }
    states["town"]["labels"] = ["town"]
    model = smtmdp.from_dict({"initial": "mine", "states": states, "rewards": {"r": {"actions": {"mine": {"dig": 1}}}}})
    assert agreed(model, 'multi(R>=1000 [ C ], LRA>=1 [ "town" ])')[0].verdict
    assert agreed(model, 'multi(Rmax=? [ C ], LRA>=1 [ "town" ])')[0].values == [float("inf")]
    assert agreed(model, 'multi(R>=5 [ C ], R<=5 [ F "town" ], Smax=? [ "town" ])')[0].values == [1]


@pytest.mark.parametrize(("size", "precision"), [(6, None), (70, None), (70, Fraction(1, 10**8))])
def test_the_averages_in_all_states_are_those_from_each(size, precision):
    document = random_model(random.Random(size), size)
    for name in list(document["states"])[1::5]:  # Several end components, with different averages
        actions = document["states"][name]["actions"]
        actions |= {action: {name: 1} for action in actions}
    model = smtmdp.from_dict(document)
    for term in ('R{"u"}min=? [ S ]', 'LRAmax=? [ "a" ]'):
        listed = smtmdp.solve(model, f"filter(printall, {term})", precision=precision).to_dict()["states"]
        for entry in listed[:6]:
            value = smtmdp.solve(smtmdp.from_dict(document | {"initial": entry["state"]}), term).values[0]
            assert Fraction(entry.get("lower") or entry["value"]) <= value
            assert Fraction(entry.get("upper") or entry["value"]) >= value
    exact = smtmdp.solve(model, 'filter(printall, LRAmax=? [ "a" ])').to_dict()["states"]
    counted = smtmdp.solve(model, f'filter(count, LRAmax>={exact[0]["value"]} [ "a" ])').values[0]
    assert counted == sum(Fraction(entry["value"]) >= Fraction(exact[0]["value"]) for entry in exact)


GRID = """mdp
module robot
  x : [0..40]; y : [0..40];
  [e] true -> 0.8 : (x'=min(x+1,40)) + 0.1 : (y'=min(y+1,40)) + 0.1 : (y'=max(y-1,0));
  [w] true -> 0.8 : (x'=max(x-1,0)) + 0.1 : (y'=min(y+1,40)) + 0.1 : (y'=max(y-1,0));
  [n] true -> 0.8 : (y'=min(y+1,40)) + 0.1 : (x'=min(x+1,40)) + 0.1 : (x'=max(x-1,0));
  [s] true -> 0.8 : (y'=max(y-1,0)) + 0.1 : (x'=min(x+1,40)) + 0.1 : (x'=max(x-1,0));
endmodule
"""
QUEUE = """dtmc
module queue
  x : [0..3000];
  [] true -> 0.4 : (x'=min(x+1,3000)) + 0.6 : (x'=max(x-1,0));
endmodule
rewards true : x; endrewards
"""


@pytest.mark.parametrize(
    ("text", "query", "value"),
    [
        (
            GRID,
            "LRAmax=? [ x=20 & y=13 ]",
            0.39012470354,
        ),  # Early policies hardly ever leave a corner.
        (GRID, "LRAmax=? [ x>0 ]", 1),
        (QUEUE, "R=? [ S ]", 2),  # Its bias has more digits than floats have.
    ],
    ids=["wells", "highest-rate", "long-bias"],
)
def test_an_interval_needs_no_exact_average(text, query, value, write, monkeypatch):
    monkeypatch.setattr("smtmdp.solver.sparse.cruising.best_exactly", None)
    result = smtmdp.solve(smtmdp.load(write("m.prism", text)), query, precision=1e-12)
    assert float(result.lower) == pytest.approx(value, abs=1e-8)
