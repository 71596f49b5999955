"""The best cruise in a direction: in floats within a tolerance, or exactly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values
from smtmdp.solver.analysis.cruises import BestCruise, Components, Cruise
from smtmdp.solver.analysis.kernels import Kernel
from smtmdp.solver.analysis.rows import as_floats, grid_for, on_grid
from smtmdp.solver.analysis.steering import best_rows
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.analysis.walk import SMALL
from smtmdp.solver.sparse.relative import iterate

_ROUNDS = 300
_SETBACKS = 8  # rounds without a gain in any average or bias, after which we are only chasing noise
_SWEEPS = 6  # between two linear systems
_NOISE = 1e-14  # the share of the largest bias below which a gain is none
_GRID = 2.0**-40  # the same for a certificate's grid, so that the checker can keep to machine integers


@Kernel
def _improve(
    first_row: Any, first_edge: Any, target: Any, probability: Any, excess: Any, bias: Any, policy: Any, least: float
) -> int:
    """Raise a bias and improve a policy in place, by Gauss-Seidel forwards and backwards. Count the switches.

    `excess` is each row's rate less the average so far. A row must gain `least` to replace another.
    """
    switches = 0
    for sweep in range(_SWEEPS):
        for position in range(len(policy)):
            node = position if sweep % 2 == 1 else len(policy) - 1 - position
            best, best_row, own = -1e308, 0, 0.0
            for row in range(first_row[node], first_row[node + 1]):
                score = excess[row]
                for edge in range(first_edge[row], first_edge[row + 1]):
                    score += probability[edge] * bias[target[edge]]
                if score > best:
                    best, best_row = score, row
                if row == policy[node]:
                    own = score
            if best > own + least:
                policy[node], own = best_row, best
                switches += 1
            bias[node] = own
        if switches == 0:
            break
    return switches


def _evaluated(components: Components, rates: Array, policy: Array, guess: Array) -> tuple[Array, Array, Array, Array]:
    """The policy with one bottom component in each end component, its anchors, its averages and its bias."""
    try:
        policy, anchors = components.unichain(policy, rates)
        return policy, anchors, *components.renewal(policy, anchors).estimate(rates[policy], components.label, guess)
    except Misled:
        policy, anchors = components.to_best_well(policy, rates)
        return policy, anchors, *components.renewal(policy, anchors).estimate(rates[policy], components.label, guess)


def _by_policies(components: Components, rates: Array, policy: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """A policy that no row beats by the tolerance, its anchors and its bias. `rates` has a float per row."""
    rows, averages, row_label = components.rows, np.zeros(components.count), components.label[components.rows.row_node]
    graph = rows.first_row, rows.first_edge, rows.target, components.probability
    setbacks, highest = 0, (-np.inf, -np.inf)
    for rounds in range(1, _ROUNDS):
        clock.tick(f"averages in floating point, round {rounds}")
        policy, anchors, averages, bias = _evaluated(components, rates, policy, averages)
        reached = (averages.sum(), bias.sum())
        setbacks += reached[0] < highest[0] + tolerance / _ROUNDS and reached[1] <= highest[1]
        better, least = policy.copy(), max(tolerance, _NOISE * np.abs(bias).max())
        steps = _SWEEPS * (len(rows.target) + 2 * len(rates))
        if setbacks > _SETBACKS or not _improve(steps, *graph, rates - averages[row_label], bias.copy(), better, least):
            return policy, anchors, bias
        policy, highest = better, reached
    raise Misled


def _provable(components: Components, rates: Array, bias: Array, slack: float, rows: Array) -> tuple[Values, Values]:
    """Per component, an average that all tables with these rows have at least, and the bias that proves it."""
    own, largest = components.rows, np.abs(bias).max()
    size = max(largest, np.abs(rates[rows]).min(), slack)
    denominator = grid_for(max(min(slack / 8, _GRID * size), _NOISE * size / 100))
    rounded = on_grid(bias, denominator)
    bias, nodes = as_floats(rounded), own.row_node[rows]
    after = np.bincount(own.edge_row, components.probability * bias[own.target], len(own.choice))[rows]
    error = 2 * own.rounding * (np.abs(rates[rows]) + 2 * np.abs(bias).max())
    least = np.full(components.count, np.inf)
    np.minimum.at(least, components.label[nodes], rates[rows] + after - bias[nodes] - error)
    return on_grid(least, denominator), rounded


@dataclass(frozen=True, eq=False)
class _Problem:
    """A float per row: its rate in a direction, and in each term. The direction's weights on those sum to `total`."""

    rates: Array
    by_term: Mapping[int, Array]
    total: float


def _solved(
    components: Components, problem: _Problem, start: Array, policy: Array | None, tolerance: float
) -> BestCruise:
    """From the bias `start` by value iteration if that is quick, and else from a policy by policy iteration."""
    found = iterate(components, problem.rates, start, tolerance / 2)
    if found.settled:
        (policy, anchors), bias = components.unichain(found.policy, None), found.bias
    else:
        first = found.policy if policy is None else policy
        policy, anchors, bias = _by_policies(components, problem.rates, first, tolerance / 2)
    below, negated = _provable(components, -problem.rates, -bias, tolerance, np.arange(len(problem.rates)))

    renewal, averages, biases = cache(lambda: components.renewal(policy, anchors)), {}, {}
    slack = tolerance / (2 * problem.total)
    start = bias / problem.total if len(problem.by_term) == 1 else np.zeros(components.size)
    for term, rates in problem.by_term.items():
        evaluated = iterate(components, rates, start, slack, policy) if found.settled else found
        if evaluated.settled:
            own = evaluated.bias
        else:
            own = renewal().estimate(rates[policy], components.label, rates[policy[anchors]])[1]
        averages[term], biases[term] = _provable(components, rates, own, slack, policy)
    return BestCruise(Cruise(components, policy, anchors, averages, biases), below.times(-1), negated.times(-1))


def best_in_floats(
    components: Components, direction: Sequence[Rational], known: Cruise | None, tolerance: float
) -> BestCruise:
    """Its averages and its ceiling are provable however much floats err. It raises `Misled` if they fail.

    Where a bias is too large for floats, what it leaves of the rates, exactly, is a problem with a far smaller one.
    """
    rows, table, nothing = components.rows, components.weighed(direction), np.zeros(components.size)
    by_term = {term: components.rates[:, term].astype(float)[rows.gain] for term in components.terms}
    total = float(sum(direction[term] for term in components.terms)) or 1.0
    start, policy = (nothing, None) if known is None else (as_floats(known.bias(direction)), known.policy)
    best = _solved(components, _Problem(table.astype(float)[rows.gain], by_term, total), start, policy, tolerance)
    if best.gap(direction) <= 2 * tolerance:
        return best

    def left(table: Array, averages: Values, bias: Values) -> Array:
        return as_floats(rows.advantages(table, bias).plus(averages.take(components.label[rows.row_node]).times(-1)))

    old = best.cruise
    by_term = {term: left(components.rates[:, term], old.averages[term], old.biases[term]) for term in by_term}
    problem = _Problem(left(table, best.ceiling, best.bias), by_term, total)
    more = _solved(components, problem, nothing, old.policy, tolerance)
    averages = {term: old.averages[term].plus(own) for term, own in more.cruise.averages.items()}
    biases = {term: old.biases[term].plus(own) for term, own in more.cruise.biases.items()}
    cruise = replace(more.cruise, averages=averages, biases=biases)
    return BestCruise(cruise, best.ceiling.plus(more.ceiling), best.bias.plus(more.bias))


def best_exactly(components: Components, direction: Sequence[Rational], known: Cruise | None) -> BestCruise:
    """Only a gain replaces a row, so a new bottom component has a higher average than the old one."""
    rows, table = components.rows, components.weighed(direction)
    rates = table[rows.gain]
    policy = best_rows(rates, rows.first_row)[1] if known is None else known.policy
    if components.size > SMALL:
        try:
            with np.errstate(all="ignore"):
                policy = _by_policies(components, table.astype(float)[rows.gain], policy, 0.0)[0]
        except (Misled, OverflowError):
            pass
    while True:
        clock.tick("exact averages")
        policy, anchors = components.unichain(policy, rates)
        cruise = components.exact_cruise(policy, anchors)
        bias = cruise.bias(direction)
        scores = rows.advantages(table, bias).numerators
        best, better = best_rows(scores, rows.first_row)
        switching = best > scores[policy]
        if not switching.any():
            return BestCruise(cruise, cruise.worth(direction), bias)
        policy = np.where(switching, better, policy)
