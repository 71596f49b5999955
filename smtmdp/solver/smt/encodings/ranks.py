"""The rank encoding: each state of a game is won, with a tail and odd counters, or lost, with even counters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.solver.analysis.plan import Move, Plan
from smtmdp.solver.analysis.region import Game, Solution
from smtmdp.solver.smt.encodings.formula import Formula, Term, value_in

Node = tuple[int, int]  # a state, and a mode: 0, or k + 1 in an attempt that began at the even priority k


class TailShape:
    """An unknown tail on a game's states, all of whose paths satisfy parity or reach a settled state."""

    def __init__(self, formula: Formula, game: Game, attempts: bool, letter: str = "") -> None:
        """`letter` starts the names of its variables."""
        self.formula, self.game, self.letter = formula, game, letter
        self.states: list[int] = np.flatnonzero(game.states).tolist()
        self.priority: list[int] = game.arena.priority.tolist()
        self.choices = {s: [c for c in game.arena.choices(s) if game.allowed[c]] for s in self.states}
        levels = sorted({self.priority[s] for s in self.states})
        self.even, self.odd = ([k for k in levels if k % 2 == parity] for parity in (0, 1))
        self.modes = [k + 1 for k in self.even if attempts and self.odd and k > self.odd[0]]
        nodes = [(s, m) for s in self.states for m in (0, *self.modes) if m == 0 or self.priority[s] < m - 1]
        self.active = {node: formula.boolean(letter + "tail", *node) for node in nodes}
        self.plays = {
            node: {c: formula.boolean(letter + "play", *node, c) for c in self.choices[node[0]]} for node in nodes
        }
        self.keeps: dict[tuple[Node, int], Term] = {}

        make = formula.make
        for node in nodes:
            plays = list(self.plays[node].values())
            formula.require(make.Iff(self.active[node], make.Or(plays)))
            if len(plays) > 1:
                formula.require(make.AtMostOne(plays))
            for choice in self.plays[node]:
                for successor in game.arena.successors(choice):
                    for condition, target in self.steps(node, choice, successor):
                        formula.implies(condition, self.active[target], *self._descent(node, target))

    def attempt(self, node: Node) -> int:
        """The mode that the node may keep or begin."""
        return node[1] or (self.priority[node[0]] + 1 if self.priority[node[0]] + 1 in self.modes else 0)

    def steps(self, node: Node, choice: int, successor: int) -> Iterator[tuple[Term, Node]]:
        """The nodes that can follow, each with the condition under which it does. A settled state has none."""
        make, plays, mode = self.formula.make, self.plays[node][choice], self.attempt(node)
        if successor not in self.choices:
            return
        if not mode or (successor, mode) not in self.active:
            yield plays, (successor, 0)
            return
        keeps = self.keeps[node, successor] = self.formula.boolean(self.letter + "keep", *node, successor)
        yield make.And(plays, keeps), (successor, mode)
        yield make.And(plays, make.Not(keeps)), (successor, 0)

    def _descent(self, node: Node, target: Node) -> list[Term]:
        k, real = self.priority[node[0]], self.formula.real
        return [
            self.formula.exceeds(real(self.letter + "r", *node, j), real(self.letter + "r", *target, j), j == k)
            for j in self.odd
            if j >= k
        ]

    def closer(self, node: Node, choice: int) -> Term:
        """The choice can lead to a settled state, or to a node with a lower distance."""
        make, successors = self.formula.make, self.game.arena.successors(choice)
        if not all(successor in self.choices for successor in successors):
            return make.TRUE()
        here, name = self.formula.real(self.letter + "dist", *node), self.letter + "dist"
        return make.Or(
            make.And(condition, make.LT(self.formula.real(name, *target), here))
            for successor in successors
            for condition, target in self.steps(node, choice, successor)
        )

    def approach(self) -> None:
        """Each node has a path to a settled state."""
        for node, plays in self.plays.items():
            for choice, played in plays.items():
                closer = self.closer(node, choice)
                if not closer.is_true():
                    self.formula.implies(played, closer)

    def plan_in(self, model: Mapping[str, Any]) -> Plan:
        start = np.full(self.game.arena.size, -1)
        moves: dict[Node, Move] = {}
        for node, plays in self.plays.items():
            for choice in (choice for choice, variable in plays.items() if value_in(model, variable)):
                successors = [t for t in self.game.arena.successors(choice) if (node, t) in self.keeps]
                switches = {t: self.attempt(node) for t in successors if value_in(model, self.keeps[node, t])}
                if node[1] == 0:
                    start[node[0]] = choice
                if node[1] or switches:
                    moves[node] = choice, switches
        return Plan(start, moves)


class Ranks:
    """Satisfiable for every game, and each model holds both players' certificates."""

    def __init__(self, formula: Formula, game: Game) -> None:
        self.formula, self.game = formula, game
        formula.comment("A won state has a tail, along which the counters of odd priorities fall.")
        self.tail = tail = TailShape(formula, game, attempts=game.almost_surely)
        self.lost = {state: formula.make.Not(tail.active[state, 0]) for state in tail.states}
        levels = tail.even if game.almost_surely else []
        self.traps = {s: {k: formula.boolean("trap", s, k) for k in levels if k >= tail.priority[s]} for s in self.lost}
        if game.almost_surely:
            formula.comment("From each node of the tail, some successor is closer to a settled state.")
            tail.approach()
        formula.comment("In a lost state, each choice has a successor on which the counters of even priorities fall.")
        for state in tail.states:
            self._lose(state)

    def _falls(self, state: int, successor: int, k: int) -> Term:
        real, exceeds = self.formula.real, self.formula.exceeds
        descent = [exceeds(real("e", state, j), real("e", successor, j), j == k) for j in self.tail.even if j >= k]
        return self.formula.make.And(self.lost[successor], *descent)

    def _same_trap(self, state: int, successor: int, k: int) -> Term:
        make, real = self.formula.make, self.formula.real
        equal = [make.Equals(real("e", state, j), real("e", successor, j)) for j in self.tail.even if j >= k]
        return make.And(self.traps.get(successor, {}).get(k, make.FALSE()), *equal)

    def _lose(self, state: int) -> None:
        formula, make, traps = self.formula, self.formula.make, self.traps[state]
        for trap in traps.values():
            formula.implies(trap, self.lost[state])
        if len(traps) > 1:
            formula.require(make.AtMostOne(traps.values()))
        ordinary = make.And(self.lost[state], *map(make.Not, traps.values()))
        for choice in self.tail.choices[state]:
            successors = self.game.arena.successors(choice)
            inside = [t for t in successors if t in self.lost]
            formula.implies(ordinary, make.Or(self._falls(state, t, self.tail.priority[state]) for t in inside))
            for k, trap in traps.items():
                stays = make.And(self._same_trap(state, t, k) for t in successors)
                formula.implies(trap, make.Or(stays, *(self._falls(state, t, k) for t in inside)))

    def solution_in(self, model: Mapping[str, Any]) -> Solution:
        lost = [state for state in self.lost if not value_in(model, self.tail.active[state, 0])]
        counters: dict[int, list[tuple[int, int]]] = {state: [] for state in lost}
        for k in reversed(self.tail.even):
            values = [model.get(f"e_{state}_{k}", 0) for state in lost]
            whole = {value: position for position, value in enumerate(sorted(set(values)))}
            for state, value in zip(lost, values, strict=True):
                counters[state] += [(k, whole[value])] if whole[value] else []
        traps = {s: k for s in lost for k, trap in self.traps[s].items() if value_in(model, trap)}
        return Solution(ParityStep({s: tuple(rank) for s, rank in counters.items()}, traps), self.tail.plan_in(model))
