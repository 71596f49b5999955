"""Judge a strategy that was made elsewhere, on the Markov chain that it induces."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

import networkx as nx
import numpy as np

from smtmdp.api.results import Result
from smtmdp.api.solving import solve
from smtmdp.base import clock
from smtmdp.base.errors import InputError
from smtmdp.base.layout import path_words
from smtmdp.base.rationals import ONE, Array, Rational, brief, exact, fraction
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.build import build_arena
from smtmdp.core.certificate.goals import constraints
from smtmdp.core.model.draft import Draft
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.core.model.rounding import Rounding
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.parser import parse_query
from smtmdp.core.query.query import CoSafe, Objective, Query, Until
from smtmdp.referee.foreign import read_strategy
from smtmdp.referee.readings import Hints, Reading, unanimous
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.graphs import reachable
from smtmdp.solver.analysis.plan import Plan
from smtmdp.solver.analysis.ranks import ODD, BadCycle, rank_graph
from smtmdp.strategy.machine import Move
from smtmdp.strategy.strategy import Strategy


@dataclass(frozen=True)
class Lasso:
    """A path that runs through `stem` and then through `cycle` for ever."""

    stem: list[str]
    cycle: list[str]

    def __str__(self) -> str:
        return f"{path_words(self.stem)}, then " * bool(self.stem) + f"for ever {path_words(self.cycle)}"


@dataclass(frozen=True)
class Validation:
    """`probabilities` are exact, one per `P` term. `sure` is None without an `A` term, and `lasso` violates it.

    The strategy is `valid` if there are no `faults`: it meets every bound, and is optimal for the `=?` terms.
    """

    valid: bool
    probabilities: list[Fraction]
    sure: bool | None
    lasso: Lasso | None
    faults: list[str]

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        return f"<Validation: {self.to_dict()}>"

    def to_dict(self) -> dict[str, Any]:
        lasso = self.lasso and {"stem": self.lasso.stem, "cycle": self.lasso.cycle}
        probabilities = [str(exact(probability)) for probability in self.probabilities]
        return {
            "valid": self.valid,
            "probabilities": probabilities,
            "sure": self.sure,
            "lasso": lasso,
            "faults": self.faults,
        }


def validate(
    model: Model, query: str, strategy: Any, *, built: str | None = None, initial_memory: int | None = None
) -> Validation:
    """Judge a `Strategy`; a file in our JSON, Storm's scheduler JSON or PRISM's action list; or that JSON's content.

    Storm's file does not say whether Storm `built` the model "whole" or "cut" off at the formula's target, nor the
    scheduler's `initial_memory`. Where that changes the result and is not given, `InputError` lists the readings.
    """
    data, strategy = data_of(model), strategy.to_dict() if isinstance(strategy, Strategy) else strategy
    parsed, optimum = parse_query(query, data), cache(lambda: solve(model, query))
    with clock.phase("reading"):
        readings = read_strategy(data, parsed, strategy, Hints(built, initial_memory))
    return unanimous(readings, lambda reading: _judge(data, parsed, reading, optimum), _summary)


def _summary(judged: Validation) -> str:
    """All that two readings must agree on."""
    parts = ["valid" if judged.valid else "invalid", *(f"P = {exact(value)}" for value in judged.probabilities)]
    if judged.sure is False:
        parts.append("the sure objective fails")
    return ", ".join(parts)


def _judge(data: ModelData, parsed: Query, reading: Reading, optimum: Callable[[], Result]) -> Validation:
    with clock.phase("evaluating"):
        chain, states, guessed = _induced_chain(reading)
        # Every target is the plain event "hold U goal", so that nothing needs freezing.
        paths = [objective.path for objective in parsed.objectives if isinstance(objective.path, Until | CoSafe)]
        if len(paths) < len(parsed.objectives):
            raise InputError("validate takes only P terms that a finite path decides")
        plain = tuple(Objective(replace(path, negated=False), "max", None) for path in paths)
        arena = build_arena(chain, replace(parsed, objectives=plain), cut=False)
        _refuse_gaps(reading, parsed, arena, states[arena.origin], guessed[arena.origin])
        whole = Plan(arena.first_choice[:-1]).chain(arena)
        gaining = whole.reaching(flows.gaining(arena))
        walk = whole.walk_within(gaining)
        reached = [start + (walk.exact_values(i)[0] if gaining[0] else 0) for i, start in enumerate(arena.start)]
        values = [1 - p if path.negated else p for path, p in zip(paths, reached, strict=True)]
        lasso = _violation(arena) if parsed.sure else None

    faults = [f"the sure objective fails on the path {lasso}"] if lasso else []
    payoff = [objective.orient(value) for objective, value in zip(parsed.objectives, values, strict=True)]
    bounded = [(o, value) for o, value in zip(parsed.objectives, values, strict=True) if o.threshold is not None]
    for row, (objective, value) in zip(constraints(parsed), bounded, strict=True):
        if row.holds(payoff) == parsed.universal:
            faults.append(
                f"P [ {objective.text} ] is {brief(value)}, which misses the bound {brief(objective.threshold)}"
            )
    if parsed.optimised and not faults:
        faults = _shortfalls(optimum(), parsed, values, arena)
    return Validation(not faults, list(map(fraction, values)), not lasso if parsed.sure else None, lasso, faults)


def _induced_chain(reading: Reading) -> tuple[ModelData, Array, Array]:
    """The chain, the model's state behind each node, and the nodes where a choice had to be guessed."""
    machine, needs_rule = reading.machine, reading.needs_rule()
    model, moves = machine.model, machine.model.transitions
    nodes, draft, guessed = [(model.initial, machine.initial)], Draft("strategy", initial=[0]), []
    numbers = {nodes[0]: 0}
    for number, (state, memory) in enumerate(nodes):
        choices = moves.choices(state)
        guessed.append((state, memory) not in machine.rules and needs_rule[state])
        draft.add_choice(number, "")
        default = [Move(ONE, choices[0], dict.fromkeys(moves.successors(choices[0]), memory))]
        for probability, choice, following in machine.rules.get((state, memory), default):
            for successor, chance in moves.distribution(choice):
                if (node := (successor, following[successor])) not in numbers:
                    numbers[node] = len(nodes)
                    nodes.append(node)
                draft.add_edge(numbers[node], str(probability * chance))
    states, draft.size = np.array([state for state, _ in nodes]), len(nodes)
    draft.labels = {name: np.flatnonzero(mask[states]) for name, mask in model.labels.items()}
    draft.details = {
        "names": [model.state_name(state) for state, _ in nodes],
        "priority": None if model.priority is None else model.priority[states],
        "variables": {name: column[states] for name, column in model.variables.items()},
        "definitions": model.definitions,
        "folder": model.folder,
    }
    return draft.finish(Rounding("exact")), states, np.array(guessed)


def _refuse_gaps(reading: Reading, query: Query, arena: Arena, states: Array, guessed: Array) -> None:
    """A strategy may be silent only where no choice can change the verdict."""
    model = reading.machine.model
    evaluator, moves = Evaluator(model, query.text), model.transitions
    paths: list[tuple[Any, Array | bool]] = [(term, True) for term in query.sure]
    paths += [(objective.path, status >= 0) for objective, status in zip(query.objectives, arena.status, strict=True)]
    matters = np.zeros(arena.size, dtype=bool)
    for path, pending in paths if guessed.any() else ():
        goal = evaluator.states(path.goal) if isinstance(path, Until) and pending is not True else np.ones(model.size)
        matters |= reachable(model.size, moves.successor, moves.source, np.flatnonzero(goal))[states] & pending
    if (gaps := matters & guessed).any():
        raise InputError(reading.describe_gap(states[np.argmax(gaps)]))


def _graph(arena: Arena, edges: Array) -> Any:
    return nx.DiGraph(zip(arena.source[edges].tolist(), arena.successor[edges].tolist(), strict=True))


def _lasso(arena: Arena, node: int, inside: Array) -> Lasso:
    """A shortest way to a node, and a shortest cycle through it within the states of a mask."""
    stem = nx.shortest_path(_graph(arena, np.arange(len(arena.successor))), 0, node)[:-1]
    graph = _graph(arena, np.flatnonzero(inside[arena.source] & inside[arena.successor]))
    paths = nx.single_source_dijkstra_path_length(graph, node)
    cycle = nx.shortest_path(graph, node, min((last for last in graph.pred[node] if last in paths), key=paths.get))
    return Lasso(*([arena.model.state_name(arena.origin[state]) for state in part] for part in (stem, cycle)))


def _violation(arena: Arena) -> Lasso | None:
    try:
        rank_graph(arena.source, arena.successor, arena.priority, ODD)
    except BadCycle as cycle:
        return _lasso(arena, cycle.node, arena.priority <= arena.priority[cycle.node])
    return None


def _shortfalls(result: Result, query: Query, values: list[Rational], arena: Arena) -> list[str]:
    """Compare the `=?` terms with the certified optimum or frontier."""
    own = [fraction(values[i]) for i in query.optimised]
    if result.facets is not None:
        tight = [f.weights for f in result.facets if sum(w * x for w, x in zip(f.weights, own, strict=True)) == f.bound]
        free = [query.objectives[i] for j, i in enumerate(query.optimised) if not any(weights[j] for weights in tight)]
        return [f"the strategy is not on the Pareto frontier: it has room in P [ {free[0].text} ]"] if free else []
    for position, (i, value, best) in enumerate(zip(query.optimised, own, result.values or [], strict=False), 1):
        if value != best:
            attained = result.attained or position < len(result.values or [])
            kind = "optimum" if attained else "supremum, which no strategy attains,"
            fault = f"P [ {query.objectives[i].text} ] is {brief(values[i])}, but the {kind} is {brief(exact(best))}"
            return [fault + _circling(arena, i) * (not query.objectives[i].avoids)]
    return []


def _circling(arena: Arena, target: int) -> str:
    """Where the chain can stay for ever with the target still open, in a cycle rather than a sink."""
    graph = _graph(arena, np.arange(len(arena.successor)))
    for component in nx.attracting_components(graph):
        if arena.status[target, node := min(component)] >= 0 and len(component) > 1:
            return f"; the strategy circles without reaching it: {_lasso(arena, node, np.ones(arena.size, dtype=bool))}"
    return ""
