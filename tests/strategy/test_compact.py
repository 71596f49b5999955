"""Both exports and the count of steps agree on prefixes that the solver seldom makes: random, and with freezing."""

import numpy as np
import pytest
from gmpy2 import mpq
from support.oracle import Chain, terms
from support.samples import REWARDS

import smtmdp
from smtmdp.base.rationals import vector
from smtmdp.core.arena.arena import FREEZE, STUCK
from smtmdp.core.arena.build import build_arena
from smtmdp.core.certificate.proofs import COUNTER, QUOTA, Flow, Part, Sparse, Tail, Witness
from smtmdp.core.model.model import data_of
from smtmdp.core.model.transitions import mask_of
from smtmdp.core.query.parser import parse_query
from smtmdp.solver.analysis.linear import solve_exactly
from smtmdp.strategy import documents
from smtmdp.strategy.compact import compact_machines
from smtmdp.strategy.machine import unroll
from smtmdp.strategy.play import Player
from smtmdp.strategy.simulate import simulate
from smtmdp.strategy.steps import expected_steps


def wandering(arena, rule, bound):
    """Stop with probability 1/2, or else play any choice that cannot get stuck. The tail plays the last of them."""
    choices = np.flatnonzero(arena.choice_origin != STUCK)
    for _ in range(arena.size):
        choices = choices[~arena.enters(~mask_of(arena.owner[choices], arena.size))[choices]]
    owners, edges = arena.owner[choices], arena.edges(choices)
    share = vector(mpq(1, 2 * int(count)) for count in np.bincount(owners)[owners])
    weights = np.repeat(share, arena.degree(choices)) * arena.probability(edges)
    start = vector(mpq(int(state == 0)) for state in range(arena.size))
    visits = solve_exactly(arena.successor[edges], arena.source[edges], weights, start)
    measure = Sparse.of(dict(zip(choices.tolist(), visits[owners] * share, strict=True)))
    last = choices[np.append(np.diff(owners) > 0, True)]
    tail = Tail(arena.owner[last], 0 * last, last, {}, {}, (), 0 * last)
    return Witness((Part(Flow(rule, measure, bound=bound), tail),))


@pytest.mark.parametrize(("rule", "bound"), [(QUOTA, None), (COUNTER, mpq(2))])
def test_a_random_prefix_has_one_value_in_every_form(rule, bound):
    freezing = 0
    for case in [case for case in REWARDS if "(G F" not in case["query"]][::8]:
        model, text = smtmdp.load(case["model"]), case["query"].replace("max=?", ">=0").replace("min=?", "<=1")
        query, (sure, objectives) = parse_query(text, data_of(model)), terms(text)
        arena = build_arena(data_of(model), query)
        witness = wandering(arena, rule, bound)
        freezing += FREEZE in arena.choice_origin[witness.parts[0].prefix.choices]
        first = documents.machine_document(unroll(Player(arena, witness), 5000), text, [])
        second = documents.compact_document(compact_machines(arena, witness), text, [])
        judged = smtmdp.validate(model, text, second)
        for chain in (Chain(case["model"], first), Chain(case["model"], second)):
            assert judged.probabilities == [chain.probability(path) for *_, path in objectives], case["name"]
            assert judged.sure == (all(map(chain.surely, sure)) if sure else None), case["name"]
        runs = simulate(Player(arena, witness), query, [], 500, 0, 10_000)
        assert runs.mean_steps == pytest.approx(expected_steps(arena, witness), rel=0.25, abs=0.1), case["name"]
        assert runs.observed == pytest.approx(list(map(float, judged.probabilities)), rel=0.25, abs=0.1), case["name"]
    assert freezing > 5
