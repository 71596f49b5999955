"""What each choice gains in each term."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import QueryError
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, brief, vector
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import Reward
from smtmdp.core.model.transitions import Interner, Transitions, intern
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Earnings


@dataclass(frozen=True, eq=False)
class Gains:
    """Choice c gains `table[entry[c]]`. Entry 0, and no other, is zero."""

    entry: Array
    table: Array


def entering(moves: Transitions, target: Array) -> Gains:
    """The probability of entering a closed set."""
    outside = np.repeat(~target, np.diff(moves.first_edge[moves.first_choice]))
    edges = np.flatnonzero(target[moves.successor] & outside)
    choices, scaled = np.searchsorted(moves.first_edge, edges, side="right") - 1, moves.scaled_table
    weights = scaled.numerators if scaled.denominator < 2**62 else scaled.numerators.astype(object)
    starts = np.flatnonzero(np.diff(choices, prepend=-1))
    sums, position = intern(np.add.reduceat(weights[moves.entry[edges]], starts))
    entry = np.zeros(moves.choice_count, dtype=np.int64)
    entry[choices[starts]] = position + 1
    return Gains(entry, vector([ZERO, *(mpq(total) / scaled.denominator for total in sums.tolist())]))


def step_rewards(model: ModelData, earnings: Earnings, text: str = "") -> Gains:
    """What each choice of the model earns, its state's reward included. `text` is the query's, for messages."""
    moves = model.transitions
    if not isinstance(earnings.structure, int):
        holds = Evaluator(model, text).states(earnings.structure)
        return Gains(holds[moves.owner].astype(np.int64), vector([ZERO, ONE]))
    reward = model.rewards[earnings.structure]
    if not earnings.average and earnings.steps is None:
        _refuse_negative(model, reward)
    table = vector([*reward.table, ZERO])
    by_action = len(reward.table) if earnings.instant else reward.choice
    pairs, position = intern(reward.state.astype(np.int64)[moves.owner] * len(table) + by_action)
    totals = Interner({ZERO: 0})
    total = totals.number_all(table[pairs // len(table)] + table[pairs % len(table)])
    return Gains(total[position], vector(totals))


def _refuse_negative(model: ModelData, reward: Reward) -> None:
    negative, owner = reward.table < 0, model.transitions.owner
    faulty = negative[reward.state][owner] | negative[reward.choice]
    if faulty.any():
        choice = int(np.argmax(faulty))
        value = min(reward.table[reward.state[owner[choice]]], reward.table[reward.choice[choice]])
        raise QueryError(
            f'the reward in state "{model.state_name(owner[choice])}" is {brief(value)}, and negative rewards are not '
            "supported in a sum without end; put the losses into a reward structure of their own"
        )


def shifted(rewards: Gains, earnings: Earnings) -> tuple[Gains, Rational]:
    """Rewards within a step bound, all raised so that none is negative, and what that adds to each path."""
    least = rewards.table.min()
    if least == 0 or earnings.steps is None:
        return rewards, ZERO
    totals = Interner({ZERO: 0})
    entry = totals.number_all(rewards.table - least)[rewards.entry]
    return Gains(entry, vector(totals)), -least * (1 if earnings.instant else earnings.steps)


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
    return row[:-1].astype(np.int32 if len(table) < 2**24 else np.int64), table
