"""The operations of Berthon, Katoen and Winkler (arXiv:2408.01212), as functions on models.

A target is a label's name. Operations keep the names of states and actions, and look at all states, reachable or
not. Those that remove states give None if they remove the initial one.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smtmdp.base.errors import InputError, suggest
from smtmdp.base.rationals import ONE, ZERO, Array, vector
from smtmdp.base.rationals import exact as exact_number
from smtmdp.core.arena import gains
from smtmdp.core.arena.arena import Arena
from smtmdp.core.model.draft import Interner
from smtmdp.core.model.model import Model, ModelData, data_of, normal
from smtmdp.core.model.transitions import Transitions, gather, offsets
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.graphs import reachable
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.region import Game, Region
from smtmdp.solver.sparse import exact
from smtmdp.solver.sparse.games import solve_game
from smtmdp.solver.sparse.quotient import Quotient


class WinningRegion(NamedTuple):
    """The states from which parity can be satisfied on every path, and an action for each that does so."""

    states: frozenset[str]
    strategy: dict[str, str]


class Cleaned(NamedTuple):
    """A clean model, and the targets for which it is clean."""

    model: Model
    targets: list[str]


def winning_region(model: Model) -> WinningRegion:
    """The states from which parity can be satisfied on every path, and a memoryless strategy that does so.

    This solves the game in which an opponent resolves the randomness. `InputError` says if there are no priorities.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/gameshow.json")
    >>> region = smtmdp.winning_region(model)
    >>> "first" in region.states, region.strategy["first"]
    (True, 'green')
    """
    data = data_of(model)
    if data.priority is None:
        raise InputError("the model has no priorities, so it has no parity objective")
    choice = solve_game(Game.sure_parity(_as_arena(data, []))).plan.choice
    strategy = {
        data.state_name(state): data.action_name(choice[state]) for state in range(data.size) if choice[state] >= 0
    }
    return WinningRegion(frozenset(strategy), strategy)


def is_clean(model: Model, targets: Sequence[str]) -> bool:
    """Whether the targets are sinks, and every state can win parity surely and can reach a target almost surely.

    The two may take different strategies. A model without priorities has no parity objective.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/gameshow.json")
    >>> smtmdp.is_clean(model, ["bike", "board"]), smtmdp.is_clean(model, ["bike"])
    (True, False)
    """
    arena = _as_arena(data_of(model), targets)
    goal = np.asarray(arena.targets.any(axis=0))
    # If every state can reach a target at all, a strategy of shortest paths does so almost surely.
    return bool(sinks(arena)[goal].all() and _can_reach(arena, goal).all() and _sure_winners(arena).all())


def clean(model: Model, targets: Sequence[str]) -> Cleaned | None:
    """A clean model with the same answers to queries about parity and these targets.

    The losers of parity go. States with nothing left to gain become sinks of priority 0. If some of those are in no
    target, they form a further one, whose label is the last of `targets` in the result.

    It gives None if the initial state loses. `InputError` says if a target cannot be made a sink.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/gameshow.json")
    >>> cleaned = smtmdp.clean(model, ["bike"])
    >>> cleaned.targets, smtmdp.is_clean(cleaned.model, cleaned.targets)
    (['bike', 'nothing'], True)
    """
    arena = _as_arena(data_of(model), targets)
    data = _restrict(arena, _sure_winners(arena), np.ones(arena.choice_count, dtype=bool))
    if data is None:
        return None
    arena, targets = _as_arena(data, targets), list(targets)
    finished = np.ones(arena.size, dtype=bool)
    for target in arena.targets:
        finished &= target | ~_can_reach(arena, target)
    if (unfinished := arena.targets.any(axis=0) & ~finished).any():
        raise InputError(
            f"{arena.describe(int(np.argmax(unfinished)))} is in a target and can reach another, so it cannot be a "
            "sink and no clean model has the same answers; `solve` takes such models as they are"
        )
    if (nothing := finished & ~arena.targets.any(axis=0)).any():
        targets.append(next(name for i in range(10**6) if (name := "nothing" + "_" * i) not in data.labels))
        data = replace(data, labels={**data.labels, targets[-1]: nothing})
    return Cleaned(Model(_absorb(data, finished)), targets)


def project(model: Model, targets: Sequence[str], direction: Sequence[Any]) -> Model:
    """Keep only the actions that are optimal for the sum of the targets' probabilities, weighted by `direction`.

    The paper diverts the weight that a target lacks to a fresh sink. That only serves to compute the values, so the
    actions keep their own distributions here, and projections can be chained.

    `InputError` says if a target can be left, or the weights are not one per target, non-negative and not all 0.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/gameshow.json")
    >>> list(smtmdp.project(model, ["bike", "board"], [1, 0]).actions("first"))
    ['red']
    """
    arena, weights = _closed(_as_arena(data_of(model), targets)), list(map(exact_number, direction))
    if len(weights) != len(targets) or not any(weights) or min(weights) < 0:
        raise InputError("a direction has one weight per target; none is negative, and some is positive")
    states, allowed = np.ones(arena.size, dtype=bool), np.ones(arena.choice_count, dtype=bool)
    region = Region(arena, states, allowed.copy(), states, Plan(arena.first_choice[:-1]))
    if region.live.any():
        quotient, worth = Quotient.plain(region).collapsed([]), flows.weighed(arena, weights)
        values = exact.optimise(quotient, worth, quotient.hurried).values
        assert values is not None  # Targets alone give no cycle that gains.
        allowed[quotient.choice[quotient.advantages(worth, values).numerators < 0]] = False
    projected = _restrict(arena, states, allowed)
    assert projected is not None  # No state was removed.
    return Model(projected)


def prune(model: Model, targets: Sequence[str]) -> Model | None:
    """Keep the states from which one strategy satisfies parity surely and reaches some target almost surely.

    It gives None if the initial state is not among them. `InputError` says if a target can be left.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/gameshow.json")
    >>> targets = ["bike", "board"]
    >>> len(smtmdp.prune(model, targets)) == len(model)
    True
    >>> smtmdp.prune(smtmdp.project(model, targets, [1, 0]), targets) is None  # The red dice may reroll for ever.
    True
    """
    arena = _closed(_as_arena(data_of(model), targets))
    sure = _sure_winners(arena)
    allowed, settled = sure[arena.owner] & ~arena.enters(~sure), sure & arena.targets.any(axis=0)
    sure[list(solve_game(Game(arena, sure & ~settled, allowed, settled, True)).losers.ranks)] = False
    pruned = _restrict(arena, sure, allowed)
    return None if pruned is None else Model(pruned)


def sinks(moves: Transitions) -> Array:
    """The mask of the states that cannot be left."""
    return np.bincount(moves.source, moves.source != moves.successor, moves.size) == 0


def _as_arena(model: ModelData, targets: Sequence[str]) -> Arena:
    """The whole model, without monitors."""
    if isinstance(targets, str):
        raise InputError(f'targets are a list of labels, like ["{targets}"]')
    for name in targets:
        if normal(name) not in model.labels:
            raise InputError(f'unknown label "{name}"; {suggest(name, model.labels, "labels")}')
    moves, size = model.transitions, model.size
    masks = np.array([model.labels[normal(name)] for name in targets], dtype=bool).reshape(-1, size)
    gain, table = gains.combined([gains.entering(moves, mask) for mask in masks], moves.choice_count)
    return Arena(
        *(moves.first_choice, moves.first_edge, moves.successor, moves.entry, moves.table),
        priority=np.zeros(size, dtype=np.int64) if model.priority is None else model.priority,
        objectives=(),
        gain=gain,
        gains=table,
        rates=table * 0,
        targets=masks,
        unpaid=masks & False,
        owed=masks[:0],
        home=np.zeros(size, dtype=bool),
        model=model,
        origin=np.arange(size),
        choice_origin=np.arange(moves.choice_count),
        frozen=np.zeros(size, dtype=bool),
        status=np.zeros((0, size), dtype=np.int32),
    )


def _closed(arena: Arena) -> Arena:
    if (leaving := (arena.targets[:, arena.source] > arena.targets[:, arena.successor]).any(axis=0)).any():
        raise InputError(f"{arena.describe(arena.source[np.argmax(leaving)])} can leave its target; `clean` the model")
    return arena


def _can_reach(arena: Arena, goal: Array) -> Array:
    return reachable(arena.size, arena.successor, arena.source, np.flatnonzero(goal))


def _sure_winners(arena: Arena) -> Array:
    return solve_game(Game.sure_parity(arena)).plan.choice >= 0


def _restrict(arena: Arena, states: Array, allowed: Array) -> ModelData | None:
    """The model on some states, with the allowed choices that stay among them."""
    model = arena.model
    if not states[model.only_initial()]:
        return None
    choices, number = np.flatnonzero(allowed & states[arena.owner] & ~arena.enters(~states)), np.cumsum(states) - 1
    edges, first_edge = gather(arena.first_edge, choices)
    first_choice = offsets(np.bincount(number[arena.owner[choices]]))
    actions, names = Interner(), [name for state in range(model.size) for name in model.actions(state)]
    return replace(
        model,
        transitions=Transitions(
            first_choice, first_edge, number[arena.successor[edges]], arena.entry[edges], arena.table
        ),
        initial=int(number[model.initial]),
        action=actions.number_all(names[choice] for choice in choices),
        action_names=list(actions),
        labels={name: mask[states] for name, mask in model.labels.items()},
        priority=None if model.priority is None else model.priority[states],
        names=[model.state_name(state) for state in np.flatnonzero(states).tolist()],
        variables={name: column[states] for name, column in model.variables.items()},
        rewards=[replace(r, state=r.state[states], choice=r.choice[choices]) for r in model.rewards],
        keyed=True,
    )


def _absorb(model: ModelData, states: Array) -> ModelData:
    """The model in which the states of a mask are sinks of priority 0 that earn nothing.

    Each keeps the name of its first action.
    """
    moves = model.transitions
    choices = np.flatnonzero(~states[moves.owner] | (np.diff(moves.owner, prepend=-1) > 0))
    looping = states[moves.owner[choices]]
    kept = np.isin(moves.edge_choice, choices[~looping])
    kept[moves.first_edge[choices[looping]]] = True
    absorbed = states[moves.source[kept]]
    transitions = Transitions(
        offsets(np.bincount(moves.owner[choices])),
        offsets(np.where(looping, 1, moves.degree(choices))),
        np.where(absorbed, moves.source[kept], moves.successor[kept]),
        np.where(absorbed, len(moves.table), moves.entry[kept]),
        vector([*moves.table, ONE]),
    )
    priority = None if model.priority is None else np.where(states, 0, model.priority)
    rewards = [
        replace(
            reward,
            table=vector([*reward.table, ZERO]),
            state=np.where(states, len(reward.table), reward.state),
            choice=np.where(looping, len(reward.table), reward.choice[choices]),
        )
        for reward in model.rewards
    ]
    return replace(model, transitions=transitions, action=model.action[choices], priority=priority, rewards=rewards)
