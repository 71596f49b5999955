"""What a witness does at each step: the one reading of the three stopping rules that all users of strategies share."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from smtmdp.base.rationals import ONE, ZERO, Rational
from smtmdp.core.arena.arena import FREEZE, Arena
from smtmdp.core.certificate.proofs import QUOTA, Sparse, Witness
from smtmdp.solver.analysis import flows

Distribution = dict[int, Rational]  # over the arena's choices


class Position(NamedTuple):
    """An arena state, and a tally: the prefix's step (0 where steps do not matter) or the tail's mode."""

    state: int
    in_tail: bool
    tally: int


class Branch(NamedTuple):
    """With `probability`, the strategy draws a choice from `choices`; the successor then tells the next position."""

    probability: Rational
    choices: Distribution
    following: Mapping[int, Position]


START = Position(0, False, 0)


class Player:
    def __init__(self, arena: Arena, witness: Witness) -> None:
        self.arena, self.witness = arena, witness
        tail = witness.tail
        self.nodes = {key: i for i, key in enumerate(zip(tail.states.tolist(), tail.modes.tolist(), strict=True))}
        self.prefix = self._by_state(witness.prefix)
        self._handover = flows.handover(arena, witness.prefix)
        self._steps: list[dict[int, Distribution]] = []  # what the prefix plays at each step, given the state
        self._present: dict[int, Rational] = {0: ONE}
        self._unspent = {state: sum(amounts.values()) for state, amounts in self.prefix.items()}
        self.digits = 0  # of the numbers that unrolling has produced so far

    def _by_state(self, measure: Sparse) -> dict[int, Distribution]:
        grouped: dict[int, Distribution] = defaultdict(dict)
        for state, (choice, amount) in zip(self.arena.owner[measure.at].tolist(), measure.items(), strict=True):
            grouped[state][choice] = amount
        return dict(grouped)

    def stationary(self, state: int) -> Distribution:
        """The prefix's probabilities x / (X + d). What they leave of 1 is handed over."""
        amounts = self.prefix.get(state, {})
        total = sum(amounts.values()) + self._handover[state]
        return {choice: amount / total for choice, amount in amounts.items()}

    def _prefix_choices(self, state: int, step: int) -> Distribution:
        if self.witness.rule != QUOTA and not self.witness.schedule:
            return {} if step == self.witness.bound else self.stationary(state)
        while len(self._steps) <= step:
            self._unroll()
        return self._steps[step].get(state, {})

    def _unroll(self) -> None:
        """Follow the prefix's distribution for one more step."""
        step, schedule = len(self._steps), self.witness.schedule
        if schedule:
            played = self._by_state(schedule[step]) if step < len(schedule) else {}
        else:
            played = {}
            for state, mass in self._present.items():
                if spent := min(mass, self._unspent.get(state, ZERO)):
                    self._unspent[state] -= spent
                    share = spent / sum(self.prefix[state].values())
                    played[state] = {choice: amount * share for choice, amount in self.prefix[state].items()}
        self._steps.append({s: {c: x / self._present[s] for c, x in amounts.items()} for s, amounts in played.items()})
        self._present = defaultdict(int)
        for choice, amount in (item for amounts in played.values() for item in amounts.items()):
            self.digits += amount.denominator.num_digits()
            for successor, probability in self.arena.distribution(choice):
                self._present[successor] += amount * probability

    def branches(self, position: Position) -> list[Branch]:
        """The strategy's options. Handing over and freezing change only its memory, so they are followed through."""
        state, in_tail, count = position
        if in_tail:
            node = self.nodes[state, count]
            choice, switches = int(self.witness.tail.choices[node]), self.witness.tail.switches
            following = {t: Position(t, True, switches.get((node, t), 0)) for t in self.arena.successors(choice)}
            return self._take({choice: ONE}, following)
        choices = self._prefix_choices(state, count)
        counted = self.witness.rule == QUOTA or self.witness.schedule or self.witness.bound is not None
        step = count + 1 if counted else 0
        found = self._take(choices, {t: Position(t, False, step) for c in choices for t in self.arena.successors(c)})
        return found + self._scaled(1 - sum(choices.values(), ZERO), Position(state, True, 0))

    def _take(self, choices: Distribution, following: Mapping[int, Position]) -> list[Branch]:
        real = {c: p for c, p in choices.items() if self.arena.choice_origin[c] != FREEZE}
        total = sum(real.values(), ZERO)
        reached = {t: following[t] for c in real for t in self.arena.successors(c)}
        found = [Branch(total, {c: p / total for c, p in real.items()}, reached)] if real else []
        for choice in choices.keys() - real.keys():
            found += self._scaled(choices[choice], following[self.arena.successors(choice)[0]])
        return found

    def _scaled(self, weight: Rational, position: Position) -> list[Branch]:
        return [b._replace(probability=b.probability * weight) for b in self.branches(position)] if weight else []
