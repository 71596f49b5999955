"""Sure parity, with or without almost-sure reachability: Zielonka's recursion, component by component."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any, TypeAlias

import numpy as np

from smtmdp.base import clock
from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.core.model.transitions import gather, offsets
from smtmdp.solver.analysis.graphs import components
from smtmdp.solver.analysis.plan import Move, Plan
from smtmdp.solver.analysis.ranks import EVEN, rank_graph
from smtmdp.solver.analysis.region import Game, Solution
from smtmdp.solver.sparse.almost_sure import solve_without_parity
from smtmdp.solver.sparse.attractors import Attractors

# A recursive call: it yields its own calls, is sent their results, and returns the states that it loses.
Call: TypeAlias = Generator[Any, set[int], set[int]]

_ALWAYS_SPLIT = 1000  # A larger subgame is split into components only once it has halved.


def solve_game(game: Game) -> Solution:
    if not (game.arena.priority[game.states] % 2).any():
        return solve_without_parity(game)
    return _Solver(game).solve()


@dataclass(frozen=True)
class _Attempt:
    """Shortest paths out of a subgame, which its top states begin and any step that is no closer ends."""

    mode: int
    top: set[int]
    choice: dict[int, int]
    distance: dict[int, int]


class _Solver(Attractors):
    def __init__(self, game: Game) -> None:
        super().__init__(game)
        self.game, self.priority = game, game.arena.priority.tolist()
        self.descending: list[int] = np.argsort(-game.arena.priority, kind="stable").tolist()
        self.attempts: dict[int, _Attempt] = {}
        self.traps: dict[int, tuple[int, int]] = {}  # state -> (representative, level)

    def solve(self) -> Solution:
        settled = set(np.flatnonzero(self.game.settled).tolist())
        states = set(np.flatnonzero(self.game.states).tolist())
        lost = self.remove_losses(states, {state for state in states if not self.options[state]})
        states -= self.attract_wins(states | settled, settled)
        stack, result = [self.by_components(states)], None
        while stack:
            try:
                stack.append(stack[-1].send(result))  # type: ignore[arg-type]
                result = None
            except StopIteration as done:
                stack.pop()
                result = done.value
        lost |= result or set()
        return Solution(self.parity_step(lost), self.plan(lost))

    def remove_losses(self, states: set[int], seeds: set[int]) -> set[int]:
        lost = self.attract_losses(states, seeds)
        states -= lost
        return lost

    def forget(self, states: set[int]) -> None:
        """Drop the attempts and traps that an earlier round found in these states."""
        for table in (self.attempts, self.traps):
            for state in states & table.keys() if table else ():
                del table[state]

    def subgame(self, states: set[int], last_split: int) -> Call:
        if 1 < len(states) <= max(last_split // 2, _ALWAYS_SPLIT):
            return self.by_components(states)
        return self.by_priority(states, last_split)

    def by_components(self, states: set[int]) -> Call:
        mark, lost = len(self.disabled), set()
        for component in self.components(states):
            if part := states.intersection(component):
                beaten = yield self.by_priority(set(part), len(part))
                states -= self.attract_wins(states, part - beaten)
                lost |= self.remove_losses(states, beaten)
        self.restore(mark)
        return lost

    def components(self, states: set[int]) -> list[list[int]]:
        """The subgame's strongly connected components, each after all that it reaches."""
        if not states:
            return []
        arena, nodes = self.game.arena, np.array(sorted(states))
        choices = gather(arena.first_choice, nodes)[0]
        edges = arena.edges(choices[np.frombuffer(self.usable, dtype=bool)[choices]])
        targets = np.minimum(np.searchsorted(nodes, arena.successor[edges]), len(nodes) - 1)
        inside = nodes[targets] == arena.successor[edges]
        label = components(len(nodes), np.searchsorted(nodes, arena.source[edges[inside]]), targets[inside])
        ordered, first = nodes[np.argsort(label, kind="stable")].tolist(), offsets(np.bincount(label)).tolist()
        return [ordered[first[i] : first[i + 1]] for i in range(len(first) - 1)]

    def by_priority(self, states: set[int], last_split: int) -> Call:
        """Each round removes some decided states from `states`, until there are none."""
        mark, lost = len(self.disabled), set()
        while states:
            clock.tick()
            self.forget(states)
            k, top = self.top(states)
            lost |= yield (self.odd_round if k % 2 else self.even_round)(states, top, k, last_split)
        self.restore(mark)
        return lost

    def top(self, states: set[int]) -> tuple[int, set[int]]:
        """The highest priority, and the states above every priority of the other parity."""
        if 50 * len(states) > len(self.descending):
            ranked: Iterator[int] = filter(states.__contains__, self.descending)
        else:
            ranked = iter(sorted(states, key=self.priority.__getitem__, reverse=True))
        k = self.priority[first := next(ranked)]
        return k, {first, *takewhile(lambda state: (k - self.priority[state]) % 2 == 0, ranked)}

    def odd_round(self, states: set[int], top: set[int], k: int, last_split: int) -> Call:
        """Remove what is won without meeting the top. If that helps no other state, all others are lost."""
        mark = len(self.disabled)
        rest = states - self.attract_losses(states, top)
        won = rest - (yield self.subgame(set(rest), last_split)) if rest else rest
        self.restore(mark)
        attracted = self.attract_wins(states, won)
        states -= attracted
        if len(attracted) > len(won):
            self.forget(attracted - won)
            return set()
        for choice in (choice for state in top for choice in self.choices(state)):
            self.escape[choice] = next(t for t in self.successors(choice) if t in states)
        lost = set(states)
        states.clear()
        return lost

    def even_round(self, states: set[int], top: set[int], k: int, last_split: int) -> Call:
        """Remove a trap, or what is lost without meeting the top. If that harms no other state, all others are won."""
        attempt = self.shortest_paths(states, top, k) if self.game.almost_surely else None
        if attempt and (trap := states - attempt.distance.keys()):
            self.mark_trap(trap, k)
            return self.remove_losses(states, trap)
        mixed, rest = len(top) < len(states), states - self.attract_wins(states, top)
        beaten = (yield self.subgame(rest, last_split)) if rest else rest
        lost = self.remove_losses(states, beaten)
        if len(lost) > len(beaten) or (attempt and lost):  # Any loss can cut an attempt's path.
            self.forget(lost - beaten)
            return lost
        for state in top:
            self.choice[state] = attempt.choice[state] if attempt else self.choices(state)[0]
        if attempt and mixed:
            self.attempts.update(dict.fromkeys(top, attempt))
        states.clear()
        return lost

    def shortest_paths(self, states: set[int], top: set[int], level: int) -> _Attempt:
        choice = {s: c for s in states for c in self.choices(s) if not states.issuperset(self.successors(c))}
        queue, distance = list(choice), dict.fromkeys(choice, 1)
        for target in clock.watched(queue):
            for entering in self.predecessors(target):
                state = self.owner[entering]
                if self.usable[entering] and state in states and state not in distance:
                    choice[state], distance[state] = entering, distance[target] + 1
                    queue.append(state)
        for state, own in clock.watched(distance.items()):
            chances = {c: self.chance_of_progress(c, own, distance, states) for c in self.choices(state)}
            choice[state] = max(chances, key=chances.__getitem__)
        return _Attempt(level + 1, top, choice, distance)

    def chance_of_progress(self, choice: int, own: int, distance: dict[int, int], states: set[int]) -> float:
        edges = range(self.first_edge[choice], self.first_edge[choice + 1])
        successors = zip(edges, self.successors(choice), strict=True)
        return sum(self.chance[edge] for edge, t in successors if t not in states or distance.get(t, own) < own)

    @cached_property
    def chance(self) -> list[float]:
        arena = self.game.arena
        return np.maximum(arena.table.astype(float), 1e-300)[arena.entry].tolist()

    def mark_trap(self, trap: set[int], level: int) -> None:
        self.traps.update(dict.fromkeys(trap, (min(trap), level)))
        for choice in (choice for state in trap for choice in self.choices(state)):
            self.escape[choice] = -1

    def parity_step(self, lost: set[int]) -> ParityStep:
        """Rank the graph of the escapes, in which each trap is one node with its level as priority."""
        arena = self.game.arena
        node, priority, escape = np.arange(arena.size), arena.priority.copy(), np.array(self.escape)
        traps = {state: self.traps[state] for state in lost & self.traps.keys()}
        for state, (representative, level) in traps.items():
            node[state], priority[representative] = representative, level
        choices = gather(arena.first_choice, np.array(sorted(lost), dtype=np.int64))[0]
        choices = choices[self.game.allowed[choices] & (escape[choices] >= 0)]
        ranks = rank_graph(node[arena.owner[choices]], node[escape[choices]], priority, EVEN)
        nodes = node.tolist()
        return ParityStep({s: ranks.get(nodes[s], ()) for s in lost}, {s: level for s, (_, level) in traps.items()})

    def plan(self, lost: set[int]) -> Plan:
        start = np.array(self.choice)
        start[list(lost)] = -1
        moves: dict[tuple[int, int], Move] = {}
        modes: dict[int, int] = {}
        queue = [(state, 0, attempt) for state, attempt in self.attempts.items() if state not in lost]
        for state, mode, attempt in clock.watched(queue):
            if (state, mode) not in moves:
                choice, distance = attempt.choice[state], attempt.distance
                closer = [t for t in self.successors(choice) if 0 < distance.get(t, 0) < distance[state]]
                switches = {t: modes.setdefault(attempt.mode, len(modes) + 1) for t in closer if t not in attempt.top}
                moves[state, mode] = choice, switches
                queue.extend((t, following, attempt) for t, following in switches.items())
        return Plan(start, moves)
