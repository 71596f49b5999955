"""Seeded random models, with thresholds on the frontier."""

import math
import random
from fractions import Fraction
from importlib.util import find_spec
from itertools import product

import pytest
from support.oracle import RELATIONS, Chain, TooLong, random_machine, terms, unrolled
from support.samples import NAMED, QUOTA, RANDOM, REWARDS, answer

import smtmdp
from smtmdp.api.solving import solve_on
from smtmdp.core.arena.build import build_arena
from smtmdp.core.model.model import data_of
from smtmdp.core.query.parser import parse_query
from smtmdp.referee.crosschecking.instances import random_instance, random_model
from smtmdp.referee.crosschecking.peers import decide_script
from smtmdp.solver.search.loop import Search
from smtmdp.solver.sparse.engine import SparseEngine

TINY = Fraction(1, 10**30)
KEYS = ("verdict", "values", "attained", "vertices", "facets", "boundary")


def solve_raw(model, text, engine):
    """Without the search for a simpler witness, so that counters and quotas come out too."""
    query = parse_query(text, data_of(model))
    return solve_on(Search(build_arena(data_of(model), query), engine, polish=False), query)


def assert_played_out(document, query, strategy, rounding=0):
    """The explicit chain of each export has the proved values and no bad cycle. Give whether it was small enough."""
    with smtmdp.limits(machine=1200):
        first = strategy.to_dict()
    if first["version"] > 1:
        return False
    try:
        second = unrolled(strategy.to_dict(compact=True), most=100)
    except TooLong:
        second = None
    chains = [Chain(document, machine) for machine in (first, second) if machine]
    sure, objectives = terms(query)
    assert all(chain.surely(formula) for chain in chains for formula in sure)
    for (relation, threshold, path), proved in zip(objectives, strategy.probabilities, strict=True):
        actual = chains[0].probability(path)
        assert all(chain.probability(path) == actual for chain in chains[1:])
        assert actual <= proved if relation in ("min", "<", "<=") else actual >= proved
        assert not threshold or RELATIONS[relation](actual, Fraction(threshold))
        cut_off = any(part.prefix.bound is not None for part in strategy._witness.parts)
        assert strategy._checked.query.freezes or cut_off or actual == proved or abs(actual - proved) <= rounding
    return True


@pytest.mark.parametrize("batch", range(8))
def test_engines_agree_and_their_strategies_play_out(batch):
    played = 0
    for number in range(40):
        document, query = random_instance(batch, number)
        model = smtmdp.from_dict(document)
        results = [smtmdp.solve(model, query, engine=engine) for engine in ("smt", "sparse")]
        results.append(solve_raw(model, query, SparseEngine(float_threshold=0)))
        assert answer(results[0], KEYS) == answer(results[1], KEYS) == answer(results[2], KEYS), query
        for result, rounding in zip(results, (0, 0, 1e-9), strict=True):
            for strategy in filter(None, result.strategies or [result.strategy]):
                played += assert_played_out(document, query, strategy, rounding)
    assert played > 20


def test_each_stopping_rule_plays_out():
    played = set()
    for case in NAMED + RANDOM[::3]:
        result = solve_raw(smtmdp.load(case["model"]), case["query"], SparseEngine())
        if result.strategy and assert_played_out(case["model"], case["query"], result.strategy):
            played.add(result.strategy.rule)
    assert played == {"never", "counter", "quota"}


WITHOUT_EXTRAS = [case for case in REWARDS if find_spec("spot") or "(G F" not in case["query"]]


@pytest.mark.parametrize("batch", range(4))
def test_strategies_for_rewards_and_ltl_play_out(batch):
    played = 0
    for case in WITHOUT_EXTRAS[batch::8]:
        result = smtmdp.solve(smtmdp.load(case["model"]), case["query"], engine="sparse")
        for strategy in filter(None, result.strategies or [result.strategy]):
            played += assert_played_out(case["model"], case["query"], strategy)
    assert played > 8


@pytest.mark.parametrize("batch", range(4))
def test_the_payoff_of_a_random_strategy_is_achievable(batch):
    generator, asked = random.Random(batch), 0
    for case in WITHOUT_EXTRAS[batch + 4 :: 8]:
        document, (sure, objectives) = case["model"], terms(case["query"])
        chain = Chain(document, random_machine(document, generator, generator.randint(1, 3)))
        listed = [f"A [ {formula} ]" for formula in sure if chain.surely(formula)]
        for _, _, path in objectives:
            value = chain.probability(path)
            structure, _, formula = path.partition(" ")
            term = f"R{structure}%s [ {formula} ]" if path.startswith("{") else f"P%s [ {path} ]"
            listed.append(term % (">=1000" if value == math.inf else generator.choice([">=", "<="]) + str(value)))
        query = f"multi({', '.join(listed)})"
        assert smtmdp.solve(smtmdp.load(document), query, engine="sparse").verdict, (case["name"], query)
        asked += 1
    assert asked > 10


def test_a_quota_hits_a_point_1e_30_from_the_open_end(gameshow):
    strategy = smtmdp.solve(gameshow, QUOTA).strategy
    chain = Chain(smtmdp.to_dict(gameshow), strategy.to_dict())
    assert strategy.rule == "quota" and chain.surely("parity")
    assert [chain.probability('F "bike"'), chain.probability('F "board"')] == [Fraction(1, 3) + TINY, 1 - TINY]


@pytest.mark.parametrize("batch", range(4))
def test_the_whole_formula_is_satisfiable_exactly_for_yes(batch):
    verdicts = set()
    for number in range(40):
        document, query = random_instance(100 + batch, number, optima=False)
        model = smtmdp.from_dict(document)
        verdicts.add(verdict := smtmdp.solve(model, query).verdict)
        assert decide_script("z3", smtmdp.encode(model, query)) == ("sat" if verdict else "unsat"), query
    assert verdicts == {True, False}


def holds(model, sure, bounds):
    """Whether some strategy has P [ F "t<i>" ] in relation to each value. No probability leaves [0, 1]."""
    if any(value > 1 if relation[0] == ">" else value < 0 for relation, value in bounds):
        return False
    listed = [f'P{r}{v} [ F "t{i}" ]' for i, (r, v) in enumerate(bounds) if 0 <= v <= 1]
    return smtmdp.solve(model, f"multi({', '.join([sure, *listed])})", engine="sparse").verdict


@pytest.mark.parametrize("seed", range(60))
def test_thresholds_around_a_lexicographic_optimum(seed):
    generator = random.Random(seed)
    model, senses = smtmdp.from_dict(random_model(generator, 2)), generator.choices(["max", "max", "min"], k=2)
    query = f'multilex(A [ parity ], P{senses[0]}=? [ F "t0" ], P{senses[1]}=? [ F "t1" ])'
    result, kept = smtmdp.solve(model, query, epsilon="1e-9"), []
    assert result.verdict == holds(model, "A [ parity ]", [])
    for position, (sense, value) in enumerate(zip(senses, result.values or [], strict=False), 1):
        side, step = (">", TINY) if sense == "max" else ("<", -TINY)
        attained = result.attained or position < len(result.values)
        expected = {(side + "=", value): attained, (side, value): False}
        expected |= {(side + "=", value - step): True, (side + "=", value + step): False}
        assert {bound: holds(model, "A [ parity ]", [*kept, bound]) for bound in expected} == expected
        assert abs(result.strategy.probabilities[position - 1] - value) <= (0 if attained else Fraction(1, 10**9))
        kept.append((side + "=", value))


@pytest.mark.parametrize("seed", range(45))
def test_a_frontier_predicts_the_verdicts_near_it(seed):
    generator, count = random.Random(seed), (2, 2, 2, 3, 4)[seed % 5]
    document = random_model(generator, count)
    while len(smtmdp.winning_region(model := smtmdp.from_dict(document)).states) < len(model):
        document = random_model(generator, count)
    result = smtmdp.solve(model, "multi(A [ parity ], " + ", ".join(f'Pmax=? [ F "t{i}" ]' for i in range(count)) + ")")

    def achievable(point):
        return holds(model, "A [ parity ]", [(">=", value) for value in point])

    for point, attained in result.vertices:
        assert achievable(point) == attained and achievable([x - TINY for x in point])
        assert not any(achievable([x + TINY * (i == j) for j, x in enumerate(point)]) for i in range(count))
    if count == 2:
        corners = [vertex.point for vertex in result.vertices]
        outline = [(0, corners[0][1]), *corners, (corners[-1][0], 0)]
        for i, share in product(range(len(outline) - 1), [0, TINY, *(Fraction(k, 6) for k in range(1, 7)), 1 - TINY]):
            point = tuple(a + share * (b - a) for a, b in zip(outline[i], outline[i + 1], strict=True))
            assert achievable(point) == any(on_piece(point, *piece) for piece in result.boundary)


def on_piece(point, start, end):
    (x, y), (a, b), (c, d) = point, start.point, end.point
    between = start.point < point < end.point and (x - a) * (d - b) == (y - b) * (c - a)
    return between or (point, True) in (start, end)
