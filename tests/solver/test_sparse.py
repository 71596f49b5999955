"""Models on which floats mislead, and the graph algorithms."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import smtmdp
from smtmdp.solver.analysis import graphs, systems
from smtmdp.solver.sparse import exact

HALF, TINY = Fraction(1, 2), Fraction(1, 10**30)


def model(actions):
    """States are numbers, of priority 1, or sinks that are their own label."""
    return smtmdp.explore(
        0,
        lambda s: {"stay": {s: 1}} if isinstance(s, str) else actions(s),
        labels=lambda s: [s] * isinstance(s, str),
        priority=lambda s: int(not isinstance(s, str)),
    )


def walk(length, prize):
    """Quitting wins half the time, and the far end of a biased walk wins `prize`."""
    end, quit_ = {"go": {"win": prize, "lose": 1 - prize}}, {"win": HALF, "lose": HALF}
    return model(lambda s: end if s == length else {"quit": quit_, "go": {s + 1: 0.75, max(s - 1, 0): 0.25}})


def verdict(subject, terms):
    return smtmdp.solve(subject, f"multi({terms})", engine="sparse").verdict


def test_a_gap_of_1e_30_is_seen_across_a_long_walk():
    subject = walk(300, HALF + TINY)
    result = smtmdp.solve(subject, 'multi(A [ parity ], Pmax=? [ F "win" ])')
    assert (result.values, result.attained) == ([HALF + TINY], False)
    assert verdict(subject, 'A [ parity ], P>1/2 [ F "win" ]') and not verdict(subject, 'P>1/2+1e-30 [ F "win" ]')


def test_flows_that_underflow():
    subject = model(lambda s: {"quit": {"lose": 1}, "go": {s + 1 if s < 1199 else "win": HALF, "lose": HALF}})
    assert verdict(subject, 'P>=0.5^1200 [ F "win" ]') and not verdict(subject, 'P>0.5^1200 [ F "win" ]')


def test_flows_that_overflow():
    subject = model(lambda s: {"quit": {"lose": 1}, "go": {s + 1 if s < 1200 else "win": HALF, 0: HALF}})
    assert verdict(subject, 'A [ parity ], P>0.9 [ F "win" ]') and not verdict(
        subject, 'A [ parity ], P>=1 [ F "win" ]'
    )


@pytest.mark.parametrize("leak", [Fraction(1, 10**9), TINY, Fraction(1, 10**400)])
def test_a_slow_leak_around_a_long_cycle(leak):
    subject = model(lambda s: {"quit": {"lose": 1}, "go": {(s + 1) % 80: 1 - 3 * leak, "win": 2 * leak, "lose": leak}})
    assert verdict(subject, 'A [ parity ], P>0.66 [ F "win" ]') and not verdict(subject, 'P>0.67 [ F "win" ]')


def test_away_from_the_frontier_nothing_is_solved_exactly(monkeypatch):
    monkeypatch.delattr(exact, "optimise")
    monkeypatch.delattr(exact, "evaluate")
    subject = walk(400, Fraction(3, 4))
    assert verdict(subject, 'A [ parity ], P>=0.7 [ F "win" ], P>=0.29 [ F "lose" ]')
    assert not verdict(subject, 'A [ parity ], P>=0.76 [ F "win" ]')


@pytest.mark.parametrize("seed", range(4))
def test_floats_that_lie_change_no_answer(monkeypatch, seed):
    noise, solve = np.random.default_rng(seed), systems.System.solve
    monkeypatch.setattr(
        systems.System, "solve", lambda *a, **k: (x := solve(*a, **k)) * noise.uniform(0.5, 1.5, len(x))
    )
    subject = walk(70, Fraction(3, 4))
    assert [verdict(subject, f'P>={p} [ F "win" ]') for p in (0.6, 0.74, 0.75, 0.76)] == [True, True, True, False]


def test_a_well_mixed_component_needs_no_factorisation(monkeypatch):
    monkeypatch.delattr(systems.System, "factors")
    generator = random.Random(0)

    def actions(_):
        return {a: dict(zip([*generator.sample(range(8000), 3), a], [0.3, 0.3, 0.3, 0.1], strict=True)) for a in "ab"}

    subject = model(actions)
    assert verdict(subject, 'P>0.4 [ F "a" ], P>0.5 [ F "b" ]') and not verdict(
        subject, 'P>0.6 [ F "a" ], P>0.5 [ F "b" ]'
    )


def test_no_recursion_grows_with_the_model():
    def ladder(s):
        return {"down": {max(s - 1, 0): 1}, "up": {min(s + 1, 2999): HALF, s: HALF} if s < 2999 else {s: 1}}

    subject = smtmdp.explore(0, ladder, priority=lambda s: s)
    assert smtmdp.solve(subject, "multi(A [ parity ])").verdict
    assert len(smtmdp.winning_region(subject).states) == 3000


@pytest.mark.parametrize("seed", range(60))
def test_games_with_many_priorities_are_solved_alike(seed):
    generator = random.Random(seed)
    size = generator.randint(4, 11)

    def actions(state):
        rows = [
            generator.sample([*range(size), "goal"], generator.randint(1, 2)) for _ in range(generator.randint(1, 3))
        ]
        return (
            {"stay": {state: 1}}
            if state == "goal"
            else {i: dict.fromkeys(row, 1 / len(row)) for i, row in enumerate(rows)}
        )

    document = smtmdp.to_dict(
        smtmdp.explore(0, actions, priority=lambda s: 0 if s == "goal" else generator.randrange(7))
    )
    document["states"].setdefault("goal", {"priority": 0, "actions": {"stay": {"goal": 1}}})["labels"] = ["goal"]
    for state in document["states"]:
        subject, query = smtmdp.from_dict(document | {"initial": state}), 'multi(A [ parity ], P>=1 [ F "goal" ])'
        assert (
            smtmdp.solve(subject, query, engine="smt").verdict == smtmdp.solve(subject, query, engine="sparse").verdict
        )


@pytest.mark.parametrize("size", [30, 3000])
def test_small_and_large_graphs_agree_with_networkx(size):
    sources, targets = np.random.default_rng(size).integers(size, size=(2, size * 3 // 2))
    graph = nx.empty_graph(size, nx.DiGraph)
    graph.add_edges_from(zip(sources.tolist(), targets.tolist(), strict=True))
    label, seeds = graphs.components(size, sources, targets), np.arange(5)
    found = {frozenset(np.flatnonzero(label == own).tolist()) for own in set(label.tolist())}
    assert (
        found == set(map(frozenset, nx.strongly_connected_components(graph)))
        and (label[sources] >= label[targets]).all()
    )
    depth = nx.multi_source_dijkstra_path_length(graph, set(seeds.tolist()))
    assert graphs.distances(size, sources, targets, seeds).tolist() == [depth.get(node, -1) for node in range(size)]
    assert np.flatnonzero(graphs.reachable(size, sources, targets, seeds)).tolist() == sorted(depth)


def test_a_timeout_is_no_answer():
    with pytest.raises(smtmdp.NoAnswer, match=r"time ran out in the phase 'arena'; allow more with timeout=$"):
        smtmdp.solve(walk(300, HALF + TINY), 'Pmax=? [ F "win" ]', timeout=1e-9)
