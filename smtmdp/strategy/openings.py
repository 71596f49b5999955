"""The opening of a part: the tables that it plays until the last deadline, and where they take a run."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InternalError, InvalidCertificate
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import REST, Arena
from smtmdp.core.certificate.proofs import Part, Witness
from smtmdp.core.checker.checked import Checked
from smtmdp.core.model.transitions import Transitions, gather, mask_of, offsets, owners


def with_tables(claim: Checked, witness: Witness) -> Witness:
    """The witness, or else a checked one that lists the best choices which it only speaks of."""
    if all(part.opening is None or part.opening.choices is not None for part in witness.parts):
        return witness
    if witness not in claim.listed:
        from smtmdp.solver.deadlines.search import listed

        claim.listed[witness] = found = listed(claim.arena, claim.goals[witness], witness)
        try:
            claim.meets("its tables", claim.goals[witness], found)
        except InvalidCertificate as error:
            raise InternalError(f"the checker rejected our own strategy ({error})") from error
    return claim.listed[witness]


class Timetable:
    """At step t, a state plays that of its `choices` which has the least `until` above t, or else the one in `last`."""

    def __init__(self, moves: Transitions, choices: Array, until: Array, last: Array) -> None:
        self.moves, self.last = moves, last
        order = np.lexsort((until, moves.owner[choices]))
        self.choices, self.until, self.states = choices[order], until[order], moves.owner[choices[order]]
        self.first = offsets(np.bincount(self.states, minlength=moves.size))

    def choice(self, state: int, step: int) -> int:
        begin, end = self.first[state : state + 2]
        position = begin + np.searchsorted(self.until[begin:end], step, side="right")
        return int(self.choices[position] if position < end else self.last[state])

    def tables(self, steps: int) -> Iterator[Array]:
        """Each step's choice per state. It is one array, which changes."""
        table, listed = self.last.copy(), np.diff(self.first) > 0
        table[listed] = self.choices[self.first[:-1][listed]]
        following = np.roll(self.choices, -1)
        following[self.first[1:][listed] - 1] = self.last[listed]
        by_time = np.argsort(self.until, kind="stable")
        times, done = self.until[by_time], 0
        for step in range(steps):
            clock.tick()
            if done < len(times) and times[done] <= step:
                ending = by_time[done : np.searchsorted(times, step, side="right")]
                table[self.states[ending]], done = following[ending], done + len(ending)
            yield table


class OpeningTables(Timetable):
    """The timetable of a part whose opening lists its choices. Outside the `domain` it has -1."""

    def __init__(self, arena: Arena, part: Part) -> None:
        opening, tail = part.opening, part.tail
        assert opening is not None and opening.choices is not None and opening.until is not None
        self.arena, self.domain = arena, mask_of(tail.states[tail.modes == 0], arena.size) & ~arena.frozen
        safe, last = np.flatnonzero(self.domain[arena.owner] & ~arena.enters(~self.domain)), np.full(arena.size, -1)
        states, firsts = np.unique(arena.owner[safe], return_index=True)
        last[states] = safe[firsts]
        super().__init__(arena, opening.choices, opening.until, last)

    def stretch(self, state: int, number: int) -> tuple[int, int]:
        """A state's choices in turn, from number 0 on: each with the step at which it stops being played."""
        position = self.first[state] + number
        if position < self.first[state + 1]:
            return int(self.choices[position]), int(self.until[position])
        return int(self.last[state]), self.arena.horizon

    @cached_property
    def at_first(self) -> Array:
        """The choices of step 0."""
        return next(self.tables(1))[self.domain]

    @cached_property
    def played(self) -> Array:
        """The choices of all steps."""
        always_listed = mask_of(self.states[self.until == self.arena.horizon], self.arena.size)
        return np.append(self.choices, self.last[self.domain & ~always_listed])

    @cached_property
    def open_until(self) -> Array:
        """For each state, the step from which no term can change in the opening."""
        arena, found = self.arena, np.zeros(self.arena.size, dtype=np.int64)
        for term, status in enumerate(arena.status):
            steps = arena.deadlines[term].steps if term in arena.deadlines else arena.horizon
            found = np.maximum(found, np.where(status >= 0, steps, 0))
        return np.where(arena.choice_origin[arena.first_choice[:-1]] == REST, 0, found)

    def duration(self) -> tuple[float, Array]:
        """The expected steps for which some term can change, and the distribution of the runs that go on after all."""
        arena, chances = self.arena, self.arena.table.astype(float)
        present, steps = np.eye(1, arena.size)[0], 0.0
        for step, table in enumerate(self.tables(arena.horizon)):
            states = np.flatnonzero((present > 1e-30) & (self.open_until > step))
            if not len(states):
                return steps, np.zeros(arena.size)
            edges, first = gather(arena.first_edge, table[states])
            steps += present[states].sum()
            mass = present[states][owners(first)] * chances[arena.entry[edges]]
            present = np.bincount(arena.successor[edges], mass, arena.size).astype(float)
        return float(steps), present


class OpeningRuns:
    """Many runs of an opening at once. Each ends in one of `states` after its `steps`, or is `cut_off` there.

    `payoffs` has a row per term: its payoff if it has a deadline, and else what it has gained. The first run has played
    the choices `first`.
    """

    def __init__(self, tables: OpeningTables, runs: int, generator: np.random.Generator, max_steps: int) -> None:
        self.arena = arena = tables.arena
        self.states, self.steps = np.zeros((2, runs), dtype=np.int64)
        self.payoffs, self.first = np.zeros((len(arena.objectives), runs)), list[int]()
        chances = arena.table.astype(float)[arena.entry]
        ends, going, wages = np.cumsum(chances), np.arange(runs), self._wages()
        for step, table in enumerate(tables.tables(min(arena.horizon, max_steps))):
            going = going[tables.open_until[self.states[going]] > step]
            if not len(going):
                break
            for term in (term for term, deadline in arena.deadlines.items() if deadline.steps == step):
                self._award(term, going)
            choices = table[self.states[going]]
            for term, steps, wage in wages:
                self.payoffs[term, going] += wage[choices] if step < steps else 0
            begin, last = arena.first_edge[choices], arena.first_edge[choices + 1] - 1
            drawn = np.searchsorted(ends, ends[begin] - chances[begin] + generator.random(len(going)), side="right")
            self.states[going], self.steps[going] = arena.successor[np.clip(drawn, begin, last)], step + 1
            if going[0] == 0:
                self.first.append(int(choices[0]))
        self.cut_off = tables.open_until[self.states] > self.steps
        for term, deadline in arena.deadlines.items():
            self._award(term, np.flatnonzero(self.steps <= deadline.steps))

    def _wages(self) -> list[tuple[int, int, Array]]:
        """The terms that are paid per choice, for how many steps, and what each choice gains."""
        arena, found = self.arena, []
        for term in range(len(arena.objectives)):
            deadline = arena.deadlines.get(term)
            if deadline is None:
                found.append((term, arena.horizon, arena.gains[:, term].astype(float)[arena.gain]))
            elif deadline.wage is not None:
                found.append((term, deadline.steps, deadline.wage.table.astype(float)[deadline.wage.entry]))
        return found

    def _award(self, term: int, runs: Array) -> None:
        deadline = self.arena.deadlines[term]
        if deadline.prize is not None:
            prizes = (deadline.constant + deadline.prize.table).astype(float)
            self.payoffs[term, runs] = prizes[deadline.prize.entry[self.states[runs]]]
