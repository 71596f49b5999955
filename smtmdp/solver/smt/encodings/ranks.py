"""The rank encoding: each state of a game is won, with a tail and odd counters, or lost, with even counters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.solver.analysis.plan import Move, Plan
from smtmdp.solver.analysis.region import Game, Solution
from smtmdp.solver.smt.encodings.arenas import KnownArena, SymbolicArena
from smtmdp.solver.smt.encodings.formula import Formula, Term, value_in

Node = tuple[int, int]  # a state, and a mode: 0, or k + 1 in an attempt that began at the even priority k


class TailShape:
    """An unknown tail, all of whose paths satisfy parity or reach a settled state: one that is not among `states`."""

    def __init__(
        self, formula: Formula, arena: SymbolicArena, attempts: bool, states: Sequence[int] | None = None
    ) -> None:
        self.formula, self.arena = formula, arena
        self.modes = [k + 1 for k in arena.even if attempts and arena.odd and k > arena.odd[0]]
        nodes = [
            (state, mode)
            for state in (arena.choices if states is None else states)
            for mode in (0, *self.modes)
            if mode == 0 or min(arena.priorities(state)) < mode - 1
        ]
        self.active = {node: formula.boolean("tail", *node) for node in nodes}
        self.entries = {state: active for (state, mode), active in self.active.items() if mode == 0}
        self.plays = {node: {c: formula.boolean("play", *node, c) for c in arena.choices[node[0]]} for node in nodes}
        for node, plays in self.plays.items():
            formula.require(formula.make.Iff(self.active[node], formula.any(plays.values())))
            formula.at_most_one(plays.values())
            for choice, played in plays.items():
                for successor, edge in arena.edges(choice).items():
                    for condition, target in self.steps(node, successor):
                        taken = formula.all([played, edge, condition])
                        formula.implies(taken, self.active[target], *self._descent(node, target))

    def _keeps(self, node: Node, successor: int) -> dict[int, Term]:
        """The attempts that may go on or begin with this step, each with its variable."""
        state, mode = node
        modes = [mode] if mode else [k + 1 for k in self.arena.priorities(state) if k + 1 in self.modes]
        return {m: self.formula.boolean("keep", state, m, successor) for m in modes if (successor, m) in self.active}

    def steps(self, node: Node, successor: int) -> list[tuple[Term, Node]]:
        """The nodes that can follow, each with the condition under which it does. A settled state has none."""
        if successor not in self.entries:
            return []
        formula, steps, undecided = self.formula, [], self.formula.true
        for mode, keeps in self._keeps(node, successor).items():
            steps.append((formula.all([undecided, keeps]), (successor, mode)))
            undecided = formula.all([undecided, formula.negation(keeps)])
        return [*steps, (undecided, (successor, 0))]

    def _descent(self, node: Node, target: Node) -> list[Term]:
        formula, real = self.formula, self.formula.real
        return [
            formula.implication(has, formula.exceeds(real("r", *node, j), real("r", *target, j), j == k))
            for k, has in self.arena.priorities(node[0]).items()
            for j in self.arena.odd
            if j >= k
        ]

    def closer(self, node: Node, choice: int) -> Term:
        """The choice can lead to a settled state, or to a node with a lower distance."""
        formula = self.formula

        def nearer(successor: int) -> Term:
            if successor not in self.entries:
                return formula.true
            return formula.any(
                formula.all([condition, formula.make.LT(formula.real("dist", *target), formula.real("dist", *node))])
                for condition, target in self.steps(node, successor)
            )

        return self.arena.possibly(choice, {t: nearer(t) for t in self.arena.edges(choice)})

    def approach(self) -> None:
        """Each node has a path to a settled state."""
        for node, plays in self.plays.items():
            for choice, played in plays.items():
                self.formula.implies(played, self.closer(node, choice))

    def plan_in(self, model: Mapping[str, Any]) -> Plan:
        start = np.full(self.arena.size, -1)
        moves: dict[Node, Move] = {}
        for node, plays in self.plays.items():
            for choice in (choice for choice, variable in plays.items() if value_in(model, variable)):
                keeps = {t: self._keeps(node, t) for t in self.arena.edges(choice)}
                switches = {t: mode for t in keeps for mode, kept in keeps[t].items() if value_in(model, kept)}
                if node[1] == 0:
                    start[node[0]] = choice
                if node[1] or switches:
                    moves[node] = choice, switches
        return Plan(start, moves)


class Losers:
    """A parity step: from each `lost` state, every strategy of `allowed` choices violates parity or stays in a trap.

    Each of the `reasons` says in which states a trap may have it. All three hold conditions.
    """

    def __init__(
        self,
        formula: Formula,
        arena: SymbolicArena,
        lost: Mapping[int, Term],
        allowed: Mapping[int, Term],
        reasons: Sequence[Mapping[int, Term]] = (),
    ) -> None:
        self.formula, self.arena, self.lost = formula, arena, lost
        self.traps = {state: self._traps(state, reasons) for state in lost}
        for state, traps in self.traps.items():
            ordinary = formula.all([lost[state], *map(formula.negation, traps.values())])
            for choice in arena.choices[state]:
                for k, has in arena.priorities(state).items():
                    formula.implies(formula.all([allowed[choice], ordinary, has]), self._falls(state, choice, k))
                for kind, trap in traps.items():
                    held = formula.any([self._stays(state, choice, kind), self._falls(state, choice, kind[0])])
                    formula.implies(formula.all([allowed[choice], trap]), held)

    def _traps(self, state: int, reasons: Sequence[Mapping[int, Term]]) -> dict[tuple[int, int], Term]:
        """A variable for each level and reason that the state may have as a trap."""
        formula, traps = self.formula, {}
        for level in self.arena.even:
            low_enough = formula.any(has for k, has in self.arena.priorities(state).items() if k <= level)
            for number, reason in enumerate(reasons):
                possible = formula.all([low_enough, reason[state]])
                if possible is not formula.false:
                    traps[level, number] = formula.boolean("trap", state, level, number)
                    formula.implies(traps[level, number], self.lost[state], possible)
        formula.at_most_one(traps.values())
        return traps

    def _descent(self, state: int, successor: int, k: int, strictly: bool) -> list[Term]:
        real, levels = self.formula.real, [j for j in self.arena.even if j >= k]
        return [self.formula.exceeds(real("e", state, j), real("e", successor, j), strictly and j == k) for j in levels]

    def _falls(self, state: int, choice: int, k: int) -> Term:
        inside = [t for t in self.arena.edges(choice) if t in self.lost]
        lower = {t: self.formula.all([self.lost[t], *self._descent(state, t, k, strictly=True)]) for t in inside}
        return self.arena.possibly(choice, lower)

    def _stays(self, state: int, choice: int, kind: tuple[int, int]) -> Term:
        def trapped(successor: int) -> Term:
            if kind not in self.traps.get(successor, ()):
                return self.formula.false
            no_higher = self._descent(state, successor, kind[0], strictly=False)
            return self.formula.all([self.traps[successor][kind], *no_higher])

        return self.arena.always(choice, {t: trapped(t) for t in self.arena.edges(choice)})


class Ranks:
    """Satisfiable for every game, and each model holds both players' certificates."""

    def __init__(self, formula: Formula, game: Game) -> None:
        self.formula = formula
        self.arena = arena = KnownArena(formula, game.arena, game.states, game.allowed)
        formula.comment("A won state has a tail, along which the counters of odd priorities fall.")
        self.tail = tail = TailShape(formula, arena, attempts=game.almost_surely)
        if game.almost_surely:
            formula.comment("From each node of the tail, some successor is closer to a settled state.")
            tail.approach()
        formula.comment("In a lost state, each choice has a successor on which the counters of even priorities fall.")
        lost = {state: formula.negation(active) for state, active in tail.entries.items()}
        allowed = {choice: formula.true for choices in arena.choices.values() for choice in choices}
        reasons = [dict.fromkeys(lost, formula.true)] if game.almost_surely else []
        self.losers = Losers(formula, arena, lost, allowed, reasons)

    def solution_in(self, model: Mapping[str, Any]) -> Solution:
        lost = [state for state, active in self.tail.entries.items() if not value_in(model, active)]
        counters: dict[int, list[tuple[int, int]]] = {state: [] for state in lost}
        for k in reversed(self.arena.even):
            values = [model.get(f"e_{state}_{k}", 0) for state in lost]
            whole = {value: position for position, value in enumerate(sorted(set(values)))}
            for state, value in zip(lost, values, strict=True):
                counters[state] += [(k, whole[value])] if whole[value] else []
        traps = {s: k for s in lost for (k, _), trap in self.losers.traps[s].items() if value_in(model, trap)}
        return Solution(ParityStep({s: tuple(rank) for s, rank in counters.items()}, traps), self.tail.plan_in(model))
