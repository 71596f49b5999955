"""A witness as machines that keep their openings, counters, quotas and legs, instead of unrolling them into memory."""

from collections import Counter
from dataclasses import replace

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import ONE, Rational
from smtmdp.core.arena.arena import FREEZE, Arena
from smtmdp.core.certificate.proofs import QUOTA, Part, Witness
from smtmdp.core.model.transitions import Interner
from smtmdp.strategy.layers import Layers
from smtmdp.strategy.machine import Machine, Move, Node, Timed
from smtmdp.strategy.play import OPENING, PREFIX, RESTING, TAIL, Branch, Player, Position


def compact_machines(arena: Arena, witness: Witness) -> list[Machine]:
    """One machine per part."""
    return [_Compactor(arena, part).machine() for part in witness.parts]


class _Compactor:
    def __init__(self, arena: Arena, part: Part) -> None:
        self.arena, self.part = arena, part
        self.player = Player(arena, Witness((replace(part, weight=ONE),)), counting=False)
        self.own = self.player.parts[0]
        self.positions: list[Position] = []
        self.memories: dict[Position, int] = {}
        self.used: Counter[int] = Counter()

    def memory(self, position: Position) -> int:
        """Each state numbers its own memory from 0. Positions that plainly behave alike share one."""
        if position not in self.memories:
            if position.phase != RESTING and self.player.rests(position):
                self.memories[position] = self.memory(Position(self.player.model_state(position), RESTING))
            elif position.phase == PREFIX and position.state not in self.own.amounts and not self.own.schedule:
                self.memories[position] = self.memory(Position(position.state, TAIL))
            else:
                state = self.player.model_state(position)
                self.memories[position] = self.used[state]
                self.used[state] += 1
                self.positions.append(position)
        return self.memories[position]

    def machine(self) -> Machine:
        prefix, player = self.part.prefix, self.player
        rules: dict[Node, list[Move]] = {}
        then: dict[Node, int] = {}
        quotas: dict[Node, Rational] = {}
        legs: dict[Node, Timed] = {}
        timed = {leg.mode: (number, leg) for number, leg in enumerate(self.part.tail.timed_legs, 1)}
        frozen_into = self._frozen_into() if prefix.rule == QUOTA else {}
        until: dict[Node, int] = {}
        self.memory(Position(0, OPENING if self.arena.deadlines else PREFIX))
        for position in self.positions:
            clock.tick()
            state, node = position.state, (player.model_state(position), self.memories[position])
            if position.phase == OPENING:
                rules[node], until[node], then[node] = self._stretch(state, position.tally)
            elif position.phase == PREFIX and prefix.rule == QUOTA:
                amounts = self.own.amounts[state]
                plays = sum(amounts.values())
                quotas[node] = plays * (1 - frozen_into.get(state, 0) / (plays + self.own.handover[state]))
                rules[node] = self._moves(player.prefix_branches(position, {c: x / plays for c, x in amounts.items()}))
            else:
                rules[node] = self._moves(player.branches(position))
            if position.phase == PREFIX and (prefix.rule == QUOTA or prefix.bound is not None):
                then[node] = self.memory(Position(state, TAIL))
            if position.phase == TAIL and position.tally in timed:
                number, leg = timed[position.tally]
                if (state, leg.then) in self.own.nodes:  # Else the leg is here only on its first step.
                    then[node] = self.memory(Position(state, TAIL, 0, leg.then))
                legs[node] = Timed(number, int(leg.patience))
        counted = then.keys() - legs.keys() - until.keys()
        counter = self.arena.horizon + int(prefix.bound) if counted and prefix.bound is not None else None
        return Machine(self.arena.model, rules, 0, self.part.weight, then, counter, quotas, legs, until)

    def _stretch(self, state: int, number: int) -> tuple[list[Move], int, int]:
        """In an opening, the tally counts a state's stretches. Give one's move, its end, and the memory after it."""
        assert self.own.opening is not None
        arena = self.arena
        choice, until = self.own.opening.stretch(state, number)
        following = {int(arena.origin[t]): self.memory(Position(t, OPENING)) for t in arena.successors(choice)}
        after = Position(state, OPENING, 0, number + 1) if until < arena.horizon else Position(state, PREFIX)
        return [Move(ONE, int(arena.choice_origin[choice]), following)], until, self.memory(after)

    def _frozen_into(self) -> dict[int, Rational]:
        """Visits that come by freezing are part of the frozen state's moves, and use up none of this one's quota."""
        arena, amounts = self.arena, (item for own in self.own.amounts.values() for item in own.items())
        return {arena.successors(choice)[0]: x for choice, x in amounts if arena.choice_origin[choice] == FREEZE}

    def _moves(self, branches: list[Branch]) -> list[Move]:
        successors = self.arena.model.transitions.successors
        return [
            Move(branch.probability * share, choice, {t: self.memory(branch.following[t]) for t in successors(choice)})
            for branch in branches
            for choice, share in branch.choices.items()
        ]


def outgrows(machine: Machine, most: int) -> bool:
    """Whether unrolling the counter alone would take more than `most` rules. That is told without unrolling it."""
    if not machine.counter:
        return False
    numbers = Interner({(machine.model.initial, machine.initial): 0})
    counted = dict.fromkeys(node for node in machine.then if node not in machine.legs)
    edges = [
        (numbers[node], numbers[following])
        for node in counted
        for move in machine.rules[node]
        for following in move.following.items()
        if following in counted
    ]
    sources, targets = np.array(edges, dtype=np.int64).reshape(-1, 2).T
    layers = Layers(len(numbers), sources, targets, machine.counter, most)
    return not layers.complete or layers.total() > most
