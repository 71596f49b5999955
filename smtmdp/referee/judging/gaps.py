"""A strategy may be silent only where no choice can change the result."""

import numpy as np

from smtmdp.base.errors import InputError
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import REST
from smtmdp.core.arena.gains import step_rewards
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Earnings, Path, Query, Until
from smtmdp.referee.judging.chains import Played
from smtmdp.referee.judging.readings import Reading
from smtmdp.solver.analysis.components import end_components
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
    """The states from which the graph does not tell a term's value for all strategies."""
    moves, awaited = model.transitions, path.until if isinstance(path, Earnings) else path
    if isinstance(path, Earnings) and awaited is None:
        earning = np.unique(moves.owner[step_rewards(model, path, query.text).entry > 0])
        return reachable(model.size, moves.successor, moves.source, earning)
    if not isinstance(awaited, Until):
        return np.ones(model.size, dtype=bool)
    goal, hold = map(Evaluator(model, query.text).states, (awaited.goal, awaited.hold))
    waiting = (hold & ~goal)[moves.owner]
    hopeful = _reaching(moves, waiting, goal)
    if awaited.steps is not None:
        return hopeful
    if isinstance(path, Earnings):
        return _reaching_almost_surely(moves, waiting, goal)
    avoiding = ~hopeful
    avoiding[moves.owner[end_components(moves, np.flatnonzero(waiting)).choices]] = True
    return np.asarray(hopeful & _reaching(moves, waiting, avoiding))


def _reaching(moves: Transitions, choices: Array, states: Array) -> Array:
    """All three are masks."""
    edges = choices[moves.edge_choice]
    return reachable(moves.size, moves.successor[edges], moves.source[edges], np.flatnonzero(states))


def _reaching_almost_surely(moves: Transitions, choices: Array, states: Array) -> Array:
    while True:
        hopeful, safe = _reaching(moves, choices, states), choices.copy()
        safe[moves.edge_choice[~hopeful[moves.successor]]] = False
        if (safe == choices).all():
            return hopeful
        choices = safe
