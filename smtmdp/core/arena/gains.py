"""What each choice gains in each term."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import QueryError
from smtmdp.base.rationals import ONE, ZERO, Array, brief, vector
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions, intern
from smtmdp.core.query.query import Earnings


@dataclass(frozen=True, eq=False)
class Gains:
    """Choice c gains `table[entry[c]]`. Entry 0, and no other, is zero."""

    entry: Array
    table: Array


def entering(moves: Transitions, target: Array) -> Gains:
    """The probability of entering a closed set."""
    edges = np.flatnonzero(target[moves.successor] & ~target[moves.source])
    choices, scaled = moves.edge_choice[edges], moves.scaled_table
    weights = scaled.numerators if scaled.denominator < 2**62 else scaled.numerators.astype(object)
    starts = np.flatnonzero(np.diff(choices, prepend=-1))
    sums, position = intern(np.add.reduceat(weights[moves.entry[edges]], starts))
    entry = np.zeros(moves.choice_count, dtype=np.int64)
    entry[choices[starts]] = position + 1
    return Gains(entry, vector([ZERO, *(mpq(total) / scaled.denominator for total in sums.tolist())]))


def step_rewards(model: ModelData, earnings: Earnings) -> Gains:
    """What each choice of the model earns, its state's reward included."""
    reward, moves = model.rewards[earnings.structure], model.transitions
    negative = reward.table < 0
    faulty = negative[reward.state][moves.owner] | negative[reward.choice]
    if faulty.any():
        choice = int(np.argmax(faulty))
        state = moves.owner[choice]
        value = min(reward.table[reward.state[state]], reward.table[reward.choice[choice]])
        raise QueryError(
            f'the reward in state "{model.state_name(state)}" is {brief(value)}, and negative rewards are not '
            "supported; put the losses into a reward structure of their own"
        )
    table = vector([*reward.table, ZERO])
    by_action = len(reward.table) if earnings.instant else reward.choice
    pairs, position = intern(reward.state.astype(np.int64)[moves.owner] * len(table) + by_action)
    totals, total = intern(np.append(ZERO, table[pairs // len(table)] + table[pairs % len(table)]))
    return Gains(total[1:][position], totals)


def earned(rewards: Gains, earnings: Earnings, status: Array, choice_origin: Array) -> Gains:
    """The rewards of the choices whose monitor, with this `status`, still counts them."""
    counted = status == earnings.steps + 1 if earnings.steps is not None and earnings.instant else status >= 0
    entry = np.where(counted & (choice_origin >= 0), rewards.entry[np.maximum(choice_origin, 0)], 0)
    return Gains(entry, rewards.table)


def with_ones(gains: Gains, choices: Array) -> Gains:
    """The choices of a mask gain 1 instead."""
    return Gains(np.where(choices, len(gains.table), gains.entry), vector([*gains.table, ONE]))


def combined(terms: Sequence[Gains], choice_count: int) -> tuple[Array, Array]:
    """Each choice's row in a table of the distinct vectors of gains, and that table. Row 0 is all zero."""
    row, table = np.zeros(choice_count + 1, dtype=np.int64), np.empty((1, 0), dtype=object)
    for term in terms:
        pairs, row = intern(row * len(term.table) + np.append(term.entry, 0))
        table = np.column_stack((table[pairs // len(term.table)], term.table[pairs % len(term.table)]))
    return row[:-1], table
