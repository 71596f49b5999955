"""What a witness does at each step: the one reading of the stopping rules that all users of strategies share."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from smtmdp.base.rationals import ONE, ZERO, Rational
from smtmdp.core.arena.arena import FREEZE, REST, Arena
from smtmdp.core.certificate.proofs import QUOTA, Flow, Part, Sparse, Table, Witness
from smtmdp.solver.analysis import flows
from smtmdp.strategy.openings import OpeningTables

Distribution = dict[int, Rational]  # over choices
COIN, OPENING, PREFIX, TAIL, RESTING = range(5)


class Position(NamedTuple):
    """Where a strategy stands. `tally` is the opening's or prefix's step (0 where none matters), or the tail's mode.

    It has `waited` for so many steps in a timed leg. `state` is the arena's. Once the strategy is RESTING nothing
    matters any more, and it is the model's.
    """

    state: int
    phase: int
    part: int = 0
    tally: int = 0
    waited: int = 0


class Branch(NamedTuple):
    """With `probability`, the strategy draws one of the model's `choices`; the successor tells the next position."""

    probability: Rational
    choices: Distribution
    following: Mapping[int, Position]


START = Position(0, COIN)


class PartPlayer:
    """One part of a witness, on the arena."""

    def __init__(self, arena: Arena, part: Part, counting: bool) -> None:
        self.arena, self.part, self.tail = arena, part, part.tail
        prefix = part.prefix
        self.bound, self.counting = prefix.bound if counting else None, counting
        self.legs = {leg.mode: leg for leg in part.tail.legs}
        self.schedule = prefix.schedule if isinstance(prefix, Flow) else ()
        self.unrolled = (counting and prefix.rule == QUOTA) or bool(self.schedule)
        self._steps: list[dict[int, Distribution]] = []  # what the prefix plays at each step, given the state
        self._present: dict[int, Rational] = {0: ONE}
        self.opening = None if part.opening is None else OpeningTables(arena, part)
        self.digits = 0  # of the numbers that unrolling has produced so far

    @cached_property
    def nodes(self) -> dict[tuple[int, int], int]:
        """The tail's node for a state and a mode."""
        return {key: i for i, key in enumerate(zip(self.tail.states.tolist(), self.tail.modes.tolist(), strict=True))}

    @cached_property
    def amounts(self) -> dict[int, Distribution]:
        """The prefix by state. A table plays its choice with the amount 1."""
        prefix = self.part.prefix
        if isinstance(prefix, Table):
            pairs = zip(self.arena.owner[prefix.choices].tolist(), prefix.choices.tolist(), strict=True)
            return {state: {choice: ONE} for state, choice in pairs}
        return self._by_state(prefix.measure)

    @cached_property
    def handover(self) -> Mapping[int, Rational]:
        prefix = self.part.prefix
        if isinstance(prefix, Table):
            return defaultdict(int)
        return dict(enumerate(flows.handover(self.arena, prefix.measure).tolist()))

    @cached_property
    def _unspent(self) -> dict[int, Rational]:
        return {state: sum(amounts.values()) for state, amounts in self.amounts.items()}

    def _by_state(self, measure: Sparse) -> dict[int, Distribution]:
        grouped: dict[int, Distribution] = defaultdict(dict)
        for state, (choice, amount) in zip(self.arena.owner[measure.at].tolist(), measure.items(), strict=True):
            grouped[state][choice] = amount
        return dict(grouped)

    def after(self, node: int, successor: int, waited: int) -> tuple[int, int]:
        """The tail's next mode, and the steps that it has then waited in it."""
        mode = int(self.tail.modes[node])
        leg = self.legs.get(mode)
        following = self.tail.switches.get((node, successor), mode if leg else 0)
        if following != mode or leg is None or leg.patience is None or not self.counting:
            return following, 0
        return (leg.then, 0) if waited + 1 == leg.patience else (mode, waited + 1)

    def stationary(self, state: int) -> Distribution:
        """The prefix's probabilities x / (X + d). What they leave of 1 is handed over."""
        amounts = self.amounts.get(state, {})
        total = sum(amounts.values()) + self.handover[state]
        return {choice: amount / total for choice, amount in amounts.items()}

    def prefix_choices(self, state: int, step: int) -> Distribution:
        if not self.unrolled:
            return {} if step == self.bound else self.stationary(state)
        while len(self._steps) <= step:
            self._unroll()
        return self._steps[step].get(state, {})

    def _unroll(self) -> None:
        """Follow the prefix's distribution for one more step."""
        step, schedule = len(self._steps), self.schedule
        if schedule:
            played = self._by_state(schedule[step]) if step < len(schedule) else {}
        else:
            played = {}
            for state, mass in self._present.items():
                if spent := min(mass, self._unspent.get(state, ZERO)):
                    self._unspent[state] -= spent
                    share = spent / sum(self.amounts[state].values())
                    played[state] = {choice: amount * share for choice, amount in self.amounts[state].items()}
        self._steps.append({s: {c: x / self._present[s] for c, x in amounts.items()} for s, amounts in played.items()})
        self._present = defaultdict(int)
        for choice, amount in (item for amounts in played.values() for item in amounts.items()):
            self.digits += amount.denominator.num_digits()
            for successor, probability in self.arena.distribution(choice):
                self._present[successor] += amount * probability


class Player:
    """A witness, on the model. Unless it is `counting`, its counters, quotas and legs never run out."""

    def __init__(self, arena: Arena, witness: Witness, *, counting: bool = True) -> None:
        self.arena, self.witness = arena, witness
        self.parts = [PartPlayer(arena, part, counting) for part in witness.parts]

    @property
    def digits(self) -> int:
        return sum(part.digits for part in self.parts)

    def model_state(self, position: Position) -> int:
        return position.state if position.phase == RESTING else int(self.arena.origin[position.state])

    def entry(self, number: int, state: int) -> Position | None:
        """Where a part can take up a run in a state of the arena, with its counter at 0."""
        part = self.parts[number]
        if part.opening is not None and part.opening.domain[state]:
            return Position(state, OPENING, number)
        if part.schedule:
            steps = (step for step in range(len(part.schedule)) if part.prefix_choices(state, step))
            first = next(steps, None)
            if first is not None:
                return Position(state, PREFIX, number, first)
        elif state in part.amounts and not part.unrolled:
            return Position(state, PREFIX, number)
        modes = part.tail.modes[part.tail.states == state]
        return Position(state, TAIL, number, int(modes.min())) if len(modes) else None

    def rests(self, position: Position) -> bool:
        arena = self.arena
        return position.phase == RESTING or bool(arena.choice_origin[arena.first_choice[position.state]] == REST)

    def branches(self, position: Position) -> list[Branch]:
        """The strategy's options. Coins, handing over and freezing change only its memory, and are followed through."""
        state, phase, number, tally, waited = position
        arena, part = self.arena, self.parts[number]
        if self.rests(position):
            return [self._rest(self.model_state(position))]
        if phase == COIN:
            first = OPENING if arena.deadlines else PREFIX
            starts = ((own.weight, Position(state, first, i)) for i, own in enumerate(self.witness.parts))
            return [branch for weight, start in starts for branch in self._scaled(weight, start)]
        if phase == OPENING and part.opening is not None:
            choice = part.opening.choice(state, tally)
            after = (OPENING, number, tally + 1) if tally + 1 < arena.horizon else (PREFIX, number, 0)
            return self._take({choice: ONE}, {t: Position(t, *after) for t in arena.successors(choice)})
        if phase == TAIL:
            node = part.nodes[state, tally]
            choice = int(part.tail.choices[node])
            following = {t: Position(t, TAIL, number, *part.after(node, t, waited)) for t in arena.successors(choice)}
            return self._take({choice: ONE}, following)
        choices = part.prefix_choices(state, tally)
        return self.prefix_branches(position, choices) + self._scaled(
            1 - sum(choices.values(), ZERO), Position(state, TAIL, number)
        )

    def prefix_branches(self, position: Position, choices: Distribution) -> list[Branch]:
        """What comes of playing these choices in the prefix.

        A counter counts the model's steps, so it skips freezing. That it runs out later than in the arena only helps.
        """
        arena, part, following = self.arena, self.parts[position.part], {}
        for choice in choices:
            counts = part.unrolled or (part.bound is not None and arena.choice_origin[choice] != FREEZE)
            for successor in arena.successors(choice):
                following[successor] = Position(successor, PREFIX, position.part, position.tally + int(counts))
        return self._take(choices, following)

    def _rest(self, state: int) -> Branch:
        """Any action will do, so take the first."""
        moves = self.arena.model.transitions
        choice = moves.choices(state)[0]
        return Branch(ONE, {choice: ONE}, {t: Position(t, RESTING) for t in moves.successors(choice)})

    def _take(self, choices: Distribution, following: Mapping[int, Position]) -> list[Branch]:
        arena = self.arena
        real = {c: p for c, p in choices.items() if arena.choice_origin[c] != FREEZE}
        total = sum(real.values(), ZERO)
        reached = {int(arena.origin[t]): following[t] for c in real for t in arena.successors(c)}
        found = (
            [Branch(total, {int(arena.choice_origin[c]): p / total for c, p in real.items()}, reached)] if real else []
        )
        for choice in sorted(choices.keys() - real.keys()):
            found += self._scaled(choices[choice], following[arena.successors(choice)[0]])
        return found

    def _scaled(self, weight: Rational, position: Position) -> list[Branch]:
        return [b._replace(probability=b.probability * weight) for b in self.branches(position)] if weight else []
