"""A strategy may be silent only where no choice can change the result."""

import numpy as np

from smtmdp.base.errors import InputError
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import REST
from smtmdp.core.arena.gains import step_rewards
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Earnings, Path, Query, Until
from smtmdp.referee.judging.chains import Played
from smtmdp.referee.judging.readings import Reading
from smtmdp.solver.analysis.graphs import reachable


def refuse_gaps(reading: Reading, played: Played, query: Query) -> None:
    induced, model = played.induced, played.machine.model
    silent = np.array([node not in played.machine.rules for node in induced.nodes])
    silent &= reading.needs_rule()[induced.states]
    if not silent.any():
        return
    asked = [
        (Query("thresholds", (), (objective,), text=query.text), _matters(model, query, objective.path))
        for objective in query.objectives
    ]
    if query.sure:
        asked.append((Query("thresholds", query.sure, (), text=query.text), np.ones(model.size, dtype=bool)))
    for alone, matters in asked:
        product = played.monitored(induced, alone, cut=True).product
        undecided = product.origin[product.choice_origin[product.first_choice[:-1]] != REST]
        gaps = undecided[(silent & matters[induced.states])[undecided]]
        if len(gaps):
            raise InputError(reading.describe_gap(induced.states[gaps[0]]))


def _matters(model: ModelData, query: Query, path: Path | Earnings) -> Array:
    """The states from which some strategy can still reach a term's goal, or earn in it."""
    moves, awaited = model.transitions, path.until if isinstance(path, Earnings) else path
    if isinstance(awaited, Until):
        goals = np.flatnonzero(Evaluator(model, query.text).states(awaited.goal))
    elif isinstance(path, Earnings) and awaited is None:
        goals = np.unique(moves.owner[step_rewards(model, path).entry > 0])
    else:
        return np.ones(model.size, dtype=bool)
    return reachable(model.size, moves.successor, moves.source, goals)
