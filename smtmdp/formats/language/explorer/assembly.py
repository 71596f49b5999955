"""Explore a network, and assemble the model from what the kernel has found."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base.errors import LimitExceeded, warn
from smtmdp.base.rationals import Array, vector
from smtmdp.core.expression.columns import Tabled, narrowest
from smtmdp.core.expression.terms import BOOL, REAL
from smtmdp.core.model.model import ModelData, normal
from smtmdp.core.model.rewards import Reward
from smtmdp.core.model.rounding import Rounding
from smtmdp.core.model.transitions import Transitions, compact, slim
from smtmdp.formats.language.explorer.driver import Driver
from smtmdp.formats.language.explorer.initial import initial_states
from smtmdp.formats.language.explorer.layout import Layout, Valuations
from smtmdp.formats.language.explorer.numbers import Numbers
from smtmdp.formats.language.explorer.program import Program, is_zero
from smtmdp.formats.language.explorer.rewards import Choices, DeferredReward, Recipe
from smtmdp.formats.language.explorer.states import States
from smtmdp.formats.language.explorer.tables import EMPTY
from smtmdp.formats.language.network import Network


@dataclass(frozen=True)
class Explored:
    """The model starts in the first of the `initial` states."""

    model: ModelData
    initial: Sequence[int]


def explore(network: Network, rounding: Rounding) -> Explored:
    """The part of a network that is reachable from its initial states. It raises `InputError` for a fault in it."""
    try:
        program = Program(network, Layout(network.variables), Numbers(rounding))
        initial = initial_states(program)
        driver = Driver(program)
        driver.explore(initial)
        return Explored(_assemble(driver, len(initial)), range(len(initial)))
    except RecursionError:
        raise LimitExceeded(f"{network.source}: the nesting is deeper than Python can follow") from None


def count_initial_states(network: Network) -> int:
    return len(initial_states(Program(network, Layout(network.variables), Numbers(Rounding()))))


def _take(items: "array[int]", size: int) -> Array:
    del items[size:]
    return np.frombuffer(items, dtype=np.int64)


def _assemble(driver: Driver, initial: int) -> ModelData:
    kernel, program, network, numbers = driver.kernel, driver.program, driver.program.network, driver.numbers
    del kernel.slots[:]
    transitions = Transitions(
        slim(_take(kernel.first_choice, kernel.states + 1)),
        slim(_take(kernel.first_edge, kernel.choices + 1)),
        slim(_take(kernel.successor, kernel.edges)),
        compact(_take(kernel.entry, kernel.edges), len(numbers.probabilities)),
        vector(numbers.probabilities),
    )
    kernel.first_choice = kernel.first_edge = kernel.successor = kernel.entry = array("q")  # They may have been copied.
    keys = _take(kernel.keys, kernel.states * kernel.width).reshape(kernel.states, kernel.width)
    fields = [field for field in program.layout.fields.values() if not field.variable.transient]
    reals = vector(numbers.values if any(field.variable.type == REAL for field in fields) else ())
    variables = Valuations(fields, keys, reals, {})
    states = States(kernel.states, variables)

    for check in network.checks:
        states.mask(check)

    action = _take(kernel.action, kernel.choices)
    if network.chain and network.warn_of_merging:
        _warn_of_merging(driver, states, action)
    labels = {"init": np.zeros(states.size, dtype=bool), "deadlock": (action == EMPTY)[transitions.first_choice[:-1]]}
    labels["init"][:initial] = True
    rewards = _rewards(driver, states, transitions, action) if network.rewards else []
    np.maximum(action, 0, out=action)
    changes, deadlocks = driver.reporter.finish(), np.flatnonzero(labels["deadlock"])
    if len(deadlocks):
        more = f" and {len(deadlocks) - 1} more" if len(deadlocks) > 1 else ""
        warn(f"{driver.source}: deadlock (no action) in {states.describe(int(deadlocks[0]))}{more}; added a self-loop")
    labels |= {normal(name): states.mask(program.in_state(term, BOOL)) for name, term in network.labels.items()}
    shown = list(variables) if network.shown is None else network.shown
    transient = {name: states.column(program.transients[name]) for name in shown if name not in variables}
    variables = variables.showing(shown, transient)
    return ModelData(
        transitions,
        initial=0,
        action=np.zeros(states.size, dtype=np.int64) if network.chain else compact(action, len(program.action_names)),
        action_names=[""] if network.chain else [normal(name) for name in program.action_names],
        labels=dict(sorted(labels.items())),
        variables=variables,
        rewards=rewards,
        named_by_valuation=bool(variables),
        definitions=network.definitions,
        shared_actions=frozenset(own.action or "" for own in network.synchronisations if len(own.participants) > 1),
        changes=changes,
    )


def _warn_of_merging(driver: Driver, states: States, action: Array) -> None:
    several = [joined for joined in np.unique(action).tolist() if len(driver.numbers.items(joined)) > 1]
    if several:
        where = states.describe(int(np.argmax(np.isin(action, several))))
        warn(f"{driver.source}: {where} of this Markov chain has several transitions; as in Storm, each is as likely")


def _rewards(driver: Driver, states: States, transitions: Transitions, action: Array) -> list[Reward]:
    program, kernel, numbers = driver.program, driver.kernel, driver.numbers
    names = list(program.action_names)
    kind = action.astype(narrowest(EMPTY, int(action.max())))
    if program.network.chain:
        lists, kind = np.unique(kind, return_inverse=True)
        actions = [[names[item] for item in numbers.items(joined)] for joined in lists.tolist()]
    else:
        actions = [[name] for name in names]
    choices = Choices(transitions, kind, actions)
    earned = iter(_take(kernel.earned, kernel.choices * kernel.rewards).reshape(kernel.choices, kernel.rewards).T)
    rewards, deadlocks = [], np.flatnonzero(action[transitions.first_choice[:-1]] == EMPTY)
    for structure in program.network.rewards:
        by_action = {name: program.in_state(term, REAL) for name, term in structure.actions.items()}
        step = None if is_zero(structure.step) else Tabled(numbers.values, next(earned))
        idle = deadlocks[:0] if structure.in_deadlocks else deadlocks
        recipe = Recipe(driver.source, states, choices, program.in_state(structure.state, REAL), by_action, step, idle)
        rewards.append(DeferredReward.of(normal(structure.name), recipe))
    return rewards
