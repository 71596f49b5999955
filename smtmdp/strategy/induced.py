"""The Markov chain that a machine induces on its model."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import warn
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, vector
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.rewards import Reward
from smtmdp.core.model.transitions import Interner, Transitions, offsets
from smtmdp.formats.save import drn_text
from smtmdp.strategy.machine import Machine, Move, Node

FOR_EVER = 2**62


@dataclass(frozen=True, eq=False)
class Induced:
    """The states of `chain` are the `nodes` that a run can reach, from node 0.

    Each has one choice, and more if the machine says what takes its place. `until` has the step at which it does,
    unless that is up to a quota.
    A node without a rule plays its state's first action, and keeps its memory.
    """

    chain: ModelData
    nodes: Sequence[Node]
    states: Array
    until: Array


def induce(machine: Machine) -> Induced:
    model, moves = machine.model, machine.model.transitions
    nodes, table = [(model.initial, machine.initial)], Interner()
    numbers, options, degrees = {nodes[0]: 0}, [], []
    played: list[Sequence[Move]] = []
    successors: list[int] = []
    entries: list[int] = []
    until: list[int] = []
    for state, memory in nodes:
        clock.tick()
        memories = _in_turn(machine, state, memory)
        until += memories.values()
        options.append(len(memories))
        for own in memories:
            played.append(machine.rules.get((state, own)) or [_first_action(model, state, own)])
            row: dict[int, Rational] = defaultdict(int)
            for probability, choice, following in played[-1]:
                for successor, chance in moves.distribution(choice):
                    node = successor, following[successor]
                    if node not in numbers:
                        numbers[node] = len(nodes)
                        nodes.append(node)
                    row[numbers[node]] += probability * chance
            degrees.append(len(row))
            for target in sorted(row):
                successors.append(target)
                entries.append(table[row[target]])
    states, name = np.array([state for state, _ in nodes]), cache(model.state_name)
    first_choice, first_edge = offsets(np.array(options)), offsets(np.array(degrees))
    chain = ModelData(
        Transitions(first_choice, first_edge, np.array(successors), np.array(entries), vector(table)),
        initial=0,
        action=np.zeros(len(played), dtype=np.int64),
        action_names=[""],
        labels={label: mask[states] for label, mask in model.labels.items()},
        conditions={condition: mask[states] for condition, mask in model.conditions.items()},
        priority=None if model.priority is None else model.priority[states],
        names=list(map(name, states.tolist())),
        variables={variable: column[states] for variable, column in model.variables.items()},
        rewards=[_averaged(reward, states, played) for reward in model.rewards],
        definitions=model.definitions,
        label_advice=model.label_advice,
        folder=model.folder,
    )
    return Induced(chain, nodes, states, np.array(until))


def _in_turn(machine: Machine, state: int, memory: int) -> dict[int, int]:
    """The memories whose rules a node plays, each until a step."""
    found, step = {}, 0
    while (state, memory) in machine.until:
        found[memory] = step = min(machine.until[state, memory], FOR_EVER - 1)
        memory = machine.then[state, memory]
    if (state, memory) in machine.then:
        if not found or (machine.counter or 0) > step:
            found[memory] = min(machine.counter or 0, FOR_EVER - 1)
        memory = machine.then[state, memory]
    return found | {memory: FOR_EVER}


def _first_action(model: ModelData, state: int, memory: int) -> Move:
    choice = model.transitions.choices(state)[0]
    return Move(ONE, choice, dict.fromkeys(model.transitions.successors(choice), memory))


def _averaged(reward: Reward, states: Array, played: Sequence[Sequence[Move]]) -> Reward:
    values, earned = Interner({ZERO: 0}), reward.table[reward.choice]
    state = values.number_all(reward.table[reward.state[states]].tolist())
    choice = values.number_all(sum(move.probability * earned[move.choice] for move in moves) for moves in played)
    return Reward(reward.name, vector(values), state, choice)


def chain_drn(machine: Machine) -> str:
    """The chain of a machine without counter or quota. Its states have their memory as one more variable."""
    induced = induce(machine)
    chain, memory = induced.chain, "memory"
    while memory in chain.variables:
        memory += "_"
    variables = dict(chain.variables) or {"state": induced.states}
    variables[memory] = np.array([own for _, own in induced.nodes])
    labels = {name: mask for name, mask in chain.labels.items() if name != "init"}
    lost: list[str] = []
    text = drn_text(replace(chain, labels=labels, variables=variables, names=None, definitions={}), lost)
    if lost:
        warn(f"the induced chain leaves out or changes: {'; '.join(lost)}")
    return text.replace("@type: MDP", "@type: DTMC", 1)
