"""The reachable product of a model and a query's monitors: the arena before its frozen copies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from smtmdp.base.errors import LimitExceeded
from smtmdp.base.rationals import ONE, Array, vector
from smtmdp.core.arena.arena import REST
from smtmdp.core.arena.automata import Automaton
from smtmdp.core.arena.exploration import Explorer, Graph
from smtmdp.core.arena.memory import Monitors
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions, compact, gather, intern, offsets, slim
from smtmdp.core.query.query import Query


@dataclass(frozen=True, eq=False)
class Product(Transitions):
    """The last entry of its table is 1. Fields that the arena has too mean the same."""

    query: Query
    model: ModelData
    priority: Array
    origin: Array
    choice_origin: Array
    status: Array
    levels: dict[int, Array]  # per recurrent term, each state's priority for what the term wants
    automata: tuple[Automaton, ...]
    starts: int
    deadlines: bool


def build_product(
    model: ModelData,
    query: Query,
    automata: Sequence[Automaton] | None = None,
    *,
    cut: bool = True,
    starts: Array | None = None,
    deadlines: bool = False,
) -> Product:
    """With `cut`, a state from which nothing matters any more has one self-loop instead of its choices.

    It begins in the model's initial state, or else in all of `starts`, which become its first states.
    """
    if starts is None:
        starts = np.array([model.only_initial()])
    if query.merged:
        model = _merged(model)
    choice_order, moves = _in_order(model)
    try:
        monitors = Monitors(model, query, automata, deadlines)
        graph = Graph(moves.first_edge[moves.first_choice], moves.successor, starts)
        found = Explorer(graph, monitors, cut).explore()
    except RecursionError:
        raise LimitExceeded("query: the nesting is deeper than Python can follow") from None
    memory, origin = np.divmod(found.keys, model.size)

    # One more state, which has one choice with a single sure edge, stands in for those that rest.
    stand_in = np.where(np.array(found.over)[memory], model.size, origin)
    choices, first_choice = gather(np.append(moves.first_choice, moves.choice_count + 1), stand_in)
    del graph, stand_in  # A large model has its peak of memory here.
    edges, first_edge = gather(np.append(moves.first_edge, len(moves.successor) + 1), choices)
    entry = compact(np.append(moves.entry, len(moves.table)), len(moves.table) + 1)[edges]
    del edges
    priority = np.array([own.priority for own in found.memories])[memory]
    if monitors.by_state is not None:
        spoilt = np.array([bool(monitors.spoilt(own)) for own in found.memories])
        priority = np.where(spoilt[memory], 1, monitors.by_state[origin])
    return Product(
        slim(first_choice),
        slim(first_edge),
        slim(found.successor),
        entry=entry,
        table=vector([*moves.table, ONE]),
        query=query,
        model=model,
        priority=slim(priority),
        origin=slim(origin),
        choice_origin=slim(np.append(choice_order, REST))[choices],
        status=np.array([monitors.status(own) for own in found.memories], dtype=np.int32).T.take(memory, axis=1),
        levels={
            term: np.array([monitor.priority(own.terms[term]) for own in found.memories])[memory]
            for term, monitor in monitors.recurrent.items()
        },
        automata=tuple(monitors.automata),
        starts=len(starts),
        deadlines=deadlines,
    )


def _in_order(model: ModelData) -> tuple[Array, Transitions]:
    """The model's choices and edges in the order of exploration. Reordering a JSON file's keys does not change it."""
    moves = model.transitions
    if not model.keyed or model.names is None:
        return np.arange(moves.choice_count), moves

    def ranks(names: Sequence[str]) -> Array:
        return np.argsort(sorted(range(len(names)), key=names.__getitem__))

    choices = np.lexsort((ranks(model.action_names)[model.action], moves.owner))
    edges = np.lexsort((ranks(model.names)[moves.successor], np.argsort(choices)[moves.edge_choice]))
    first_edge = offsets(moves.degree(choices))
    return choices, Transitions(moves.first_choice, first_edge, moves.successor[edges], moves.entry[edges], moves.table)


def _merged(model: ModelData) -> ModelData:
    """The model with one choice per state, which is uniform over all of the state's successors."""
    moves = model.transitions
    source, successor = np.divmod(np.unique(moves.source * model.size + moves.successor), model.size)
    degree = np.bincount(source)
    degrees, entry = intern(degree)
    table = vector(mpq(1, count) for count in degrees.tolist())
    merged = Transitions(np.arange(model.size + 1), offsets(degree), successor, entry[source], table)
    return replace(model, transitions=merged, action=np.zeros(model.size, np.int64), action_names=["any"], rewards=())
