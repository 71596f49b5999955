"""Compile a model and a query to their arena. Certificates rest on its numbering, which must never change."""

from collections.abc import Sequence

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InvalidCertificate, LimitExceeded
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import ONE, Array, vector
from smtmdp.core.arena.arena import FREEZE, STUCK, Arena
from smtmdp.core.arena.automata import Automaton, AutomatonMonitor
from smtmdp.core.arena.memory import Memory, Monitors
from smtmdp.core.arena.monitors import ParityMonitor, state_priorities, until_monitor
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import gather, offsets
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.query import Language, Parity, Query, Until


def build_arena(model: ModelData, query: Query, automata: Sequence[Automaton] | None = None) -> Arena:
    """The reachable product of the model and the query's monitors.

    `automata` are a certificate's, one per LTL or HOA term; each is proved equivalent to its term before use.
    """
    evaluator = Evaluator(model, query.text)
    languages = [term for term in query.sure if isinstance(term, Language)]
    if automata is not None and len(automata) != len(languages):
        raise InvalidCertificate("automaton", f"the query needs {len(languages)} automata, not {len(automata)}")
    parities: list[ParityMonitor] = []
    used: list[Automaton] = []
    try:
        for term in query.sure:
            if isinstance(term, Parity):
                parities.append(state_priorities(term, evaluator))
            elif isinstance(term, Language):
                from smtmdp.core.arena.ltl import automaton_for

                automaton, atoms = automaton_for(term, evaluator, None if automata is None else automata[len(used)])
                used.append(automaton)
                parities.append(AutomatonMonitor(automaton, atoms, model.size))
        watchers = [until_monitor(objective.path, evaluator) for objective in query.objectives]
        untils = [until_monitor(term, evaluator) for term in query.sure if isinstance(term, Until)]
    except RecursionError:
        raise LimitExceeded("query: the nesting is deeper than Python can follow") from None
    return _Product(model, Monitors(query.objectives, watchers, untils, parities, model.size)).explore(tuple(used))


def _canonical_order(model: ModelData) -> tuple[Array, Array]:
    """The model's choices and edges in the order of exploration. Reordering a JSON file's keys does not change it."""
    moves = model.transitions
    if not model.keyed or model.names is None:
        return np.arange(moves.choice_count), np.arange(len(moves.successor))

    def ranks(names: Sequence[str]) -> Array:
        return np.argsort(sorted(range(len(names)), key=names.__getitem__))

    choices = np.lexsort((ranks(model.action_names)[model.action], moves.owner))
    return choices, np.lexsort((ranks(model.names)[moves.successor], np.argsort(choices)[moves.edge_choice]))


class _Row(dict[int, int]):
    """One memory's transitions, filled on demand: letter -> next memory's number times the model's size."""

    def __init__(self, product: "_Product", memory: Memory) -> None:
        self.product, self.memory = product, memory
        self.may_freeze = product.monitors.may_freeze(memory)

    def __missing__(self, letter: int) -> int:
        self[letter] = self.product.offset(self.product.monitors.step(self.memory, letter))
        return self[letter]


class _Product:
    """Breadth-first search. A product state is the key `memory number * model size + model state`."""

    def __init__(self, model: ModelData, monitors: Monitors) -> None:
        self.model, self.monitors = model, monitors
        self.rows: list[_Row] = []
        self.offsets: dict[Memory, int] = {}
        self.choice_order, self.edge_order = _canonical_order(model)
        self.first_edge = offsets(model.transitions.degree(self.choice_order))

    def offset(self, memory: Memory) -> int:
        if memory not in self.offsets:
            self.offsets[memory] = len(self.rows) * self.model.size
            self.rows.append(_Row(self, memory))
        return self.offsets[memory]

    def explore(self, automata: tuple[Automaton, ...]) -> Arena:
        size, moves, rows = self.model.size, self.model.transitions, self.rows
        first_choice, first_edge = moves.first_choice.tolist(), self.first_edge.tolist()
        successors, letter = moves.successor[self.edge_order].tolist(), self.monitors.letter.tolist()
        start = self.model.initial
        keys = [self.offset(self.monitors.step(self.monitors.start, letter[start])) + start]
        numbers = {keys[0]: 0}
        choices: list[int] = []  # positions in choice_order, FREEZE or STUCK
        ends: list[int] = []
        reached: list[int] = []

        for count, key in enumerate(keys):
            if not count & 0x3FFF:
                enforce("arena", len(keys), "the arena's size")
                clock.tick(f"{count:,} states")
            row, state = rows[key // size], key % size
            low, high = first_choice[state], first_choice[state + 1]
            if row.memory.frozen:
                before, following = len(choices), []
                for choice in range(low, high):
                    after = [row[letter[t]] + t for t in successors[first_edge[choice] : first_edge[choice + 1]]]
                    if all(rows[k // size].memory.status == row.memory.status for k in after):
                        choices.append(choice)
                        following += after
                if len(choices) == before:
                    choices.append(STUCK)
                    following = [key]
            else:
                choices.extend(range(low, high))
                following = [row[letter[t]] + t for t in successors[first_edge[low] : first_edge[high]]]
                if row.may_freeze:
                    choices.append(FREEZE)
                    following.append(self.offset(row.memory._replace(frozen=True)) + state)
            ends.append(len(choices))
            for found in following:
                number = numbers.get(found)
                if number is None:
                    number = numbers[found] = len(keys)
                    keys.append(found)
                reached.append(number)
        enforce("arena", len(keys), "the arena's size")
        return self._assemble(np.array(keys), np.array([0, *ends]), np.array(choices), np.array(reached), automata)

    def _assemble(
        self, keys: Array, first_choice: Array, choices: Array, successor: Array, automata: tuple[Automaton, ...]
    ) -> Arena:
        moves, memories = self.model.transitions, list(self.offsets)
        memory, origin = np.divmod(keys, self.model.size)
        # One more row, which has a single sure edge, stands in for FREEZE and STUCK.
        rows = np.where(choices < 0, moves.choice_count, choices)
        edges, first_edge = gather(np.append(self.first_edge, self.first_edge[-1] + 1), rows)
        priority = np.array([m.priority for m in memories])[memory]
        priority[choices[first_choice[:-1]] == STUCK] = 1
        return Arena(
            first_choice,
            first_edge,
            successor,
            entry=np.append(moves.entry[self.edge_order], len(moves.table))[edges],
            table=vector([*moves.table, ONE]),
            priority=priority,
            targets=np.array([self.monitors.targets(m) for m in memories], dtype=bool).T[:, memory],
            model=self.model,
            origin=origin,
            choice_origin=np.where(choices < 0, choices, self.choice_order[np.maximum(choices, 0)]),
            frozen=np.array([m.frozen for m in memories])[memory],
            status=np.array([m.status for m in memories], dtype=np.int32).T[:, memory],
            automata=automata,
        )
