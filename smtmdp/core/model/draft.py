"""From what a reader found to a valid model: every source passes through here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, option, plural, shorten, warn
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import Array, Rational
from smtmdp.core.model.model import ModelData, normal
from smtmdp.core.model.rewards import RewardDraft
from smtmdp.core.model.rounding import MENDED, Rounding
from smtmdp.core.model.transitions import Interner as Interner
from smtmdp.core.model.transitions import Transitions, gather, offsets, owners

MAX_PRIORITY = 10**18


def fail_with(faults: Sequence[str], total: int = 0) -> None:
    """Report a model's faults together."""
    if faults:
        more = max(total, len(faults)) - 10
        raise InputError("\n".join([*faults[:10], *([f"... and {more} more"] if more > 0 else [])]))


@dataclass
class Draft:
    """A model as written. Readers call `add_choice` and `add_edge`, or fill the columns at once."""

    source: str
    size: int = 0
    initial: list[int] = field(default_factory=list)
    labels: dict[str, Any] = field(default_factory=dict)  # label -> state numbers
    rewards: list[RewardDraft] = field(default_factory=list)  # or finished ones, in `details`
    details: dict[str, Any] = field(default_factory=dict)  # further fields of ModelData
    looped: Any = ()  # deadlocks that the source has given a self-loop already
    advice: str = ""  # what else a wrong sum may mean in this format
    owner: Any = field(default_factory=list)
    action: Any = field(default_factory=list)
    first_edge: Any = field(default_factory=list)
    line: list[int] = field(default_factory=list)  # per choice, where known
    successor: Any = field(default_factory=list)
    numeral: Any = field(default_factory=list)
    action_names: Interner = field(default_factory=Interner)
    numerals: Interner = field(default_factory=Interner)

    def add_choice(self, state: int, action: str, line: int = 0) -> None:
        self.owner.append(state)
        self.action.append(self.action_names[action])
        self.first_edge.append(len(self.successor))
        self.line.append(line)

    def add_edge(self, successor: int, probability: str) -> None:
        self.successor.append(successor)
        self.numeral.append(self.numerals[probability])

    def state_name(self, state: int) -> str:
        if self.details.get("names"):
            return f'"{shorten(self.details["names"][state])}"'
        variables = self.details.get("variables", {})
        values = ",".join(f"{name}={str(column[state]).lower()}" for name, column in variables.items())
        return f"{state} ({values})" if values else str(state)

    def locate(self, choice: int) -> str:
        name = list(self.action_names)[self.action[choice]]
        position = int(np.count_nonzero(np.asarray(self.owner[:choice]) == self.owner[choice]))
        line = f", line {self.line[choice]}" if self.line and self.line[choice] else ""
        action = f'"{shorten(name)}"' if name else f"#{position}"
        return f"{self.source}{line}: state {self.state_name(self.owner[choice])}, action {action}"

    def locate_edge(self, edge: int) -> str:
        return self.locate(int(np.searchsorted(self.first_edge, edge, "right")) - 1)

    def finish(self, rounding: Rounding) -> ModelData:
        """Validate the draft."""
        enforce("states", self.size, f"{self.source}: the number of states, {self.size},")
        if self.size == 0:
            raise InputError(f"{self.source}: the model has no states")
        first_edge = np.append(np.asarray(self.first_edge, dtype=np.int64), len(self.successor))
        entry = np.array(self.numeral, dtype=np.int64)
        table = self._read_numbers(entry)
        changes = self._mend_rows(first_edge, entry, table, rounding)
        transitions, action, order = self._arrange(first_edge, entry, table)
        masks: dict[str, Array] = {}
        for name, states in self.labels.items():
            masks.setdefault(normal(name), np.zeros(self.size, dtype=bool))[np.asarray(states, dtype=np.int64)] = True
        names = [normal(name) for name in self.action_names]
        details = dict(self.details)
        if self.rewards:
            edge_choice, probability = owners(first_edge), rationals.vector(table)[entry]
            details["rewards"] = [draft.finish(self.size, order, edge_choice, probability) for draft in self.rewards]
        details["changes"] = (*details.get("changes", ()), *changes)
        return ModelData(transitions, 0, action, names, masks, **details).starting_in(self.initial)

    def _read_numbers(self, entry: Array) -> list[Rational]:
        table, faults = [], []
        for number, text in enumerate(self.numerals):
            try:
                table.append(rationals.parse(text))
                if table[-1] < 0:
                    raise InputError(f"the probability {shorten(text)} is negative")
            except InputError as error:
                faults.append(f"{self.locate_edge(int(np.argmax(entry == number)))}: {error}")
                if type(error) is not InputError or len(faults) == 10:
                    raise type(error)("\n".join(faults)) from None
        fail_with(faults)
        return table

    def _mend_rows(self, first_edge: Array, entry: Array, table: list[Rational], rounding: Rounding) -> tuple[str, ...]:
        """Make every row sum to 1, in place, and say what that changed."""
        empty = np.flatnonzero(np.diff(first_edge) == 0)
        fail_with([f"{self.locate(c)}: no successors; give some, or remove the action" for c in empty[:10]], len(empty))
        if not len(entry):
            return ()
        sums = np.add.reduceat(rationals.vector(table)[entry], first_edge[:-1])
        texts, added = list(self.numerals), Interner()
        mended: dict[bytes, tuple[str, Array] | None] = {}
        counts: Counter[str] = Counter()
        example: dict[str, int] = {}
        broken = []
        for choice in range(len(sums)) if rounding.decimals == "snap" else np.flatnonzero(sums != 1).tolist():
            row = entry[first_edge[choice] : first_edge[choice + 1]]
            key = row.tobytes()
            if key not in mended:
                result = rounding.mend([texts[i] for i in row], [table[i] for i in row])
                mended[key] = None if result is None else (result[0], len(texts) + added.number_all(result[1]))
            if (outcome := mended[key]) is None:
                broken.append(choice)
            elif outcome[0] != "kept":
                row[:] = outcome[1]
                counts[outcome[0]] += 1
                example.setdefault(outcome[0], choice)
        fix = f"correct them, or scale such rows with {option('--normalize', 'normalize=True')}{self.advice}"
        fail_with(
            [f"{self.locate(c)}: the probabilities sum to {show_sum(sums[c])}, not 1; {fix}" for c in broken[:10]],
            len(broken),
        )
        table.extend(added)
        changes = tuple(
            f"{self.locate(example[kind])}: the probabilities were {MENDED[kind]}"
            + f", here and in {plural(count - 1, 'more row')}" * (count > 1)
            for kind, count in counts.items()
        )
        for change in changes:
            warn(change)
        return changes

    def _arrange(self, first_edge: Array, entry: Array, table: list[Rational]) -> tuple[Transitions, Array, Array]:
        """Loop the deadlocks, order choices by state and edges by successor, and merge or drop edges.

        Also give each choice's action, and its number in the draft, where the added loops come last.
        """
        owner, action, successor = (np.asarray(c, dtype=np.int64) for c in (self.owner, self.action, self.successor))
        distinct = Interner()
        renumber = distinct.number_all(table)
        stuck = np.flatnonzero(np.bincount(owner, minlength=self.size) == 0)
        if looped := [*self.looped, *stuck]:
            where = self.state_name(looped[0]) + f" and {len(looped) - 1} more" * (len(looped) > 1)
            warn(f"{self.source}: deadlock (no action) in state {where}; added a self-loop")
        choice = np.concatenate((owners(first_edge), len(owner) + np.arange(len(stuck))))
        owner, successor = np.concatenate((owner, stuck)), np.concatenate((successor, stuck))
        action = np.concatenate((action, np.full(len(stuck), self.action_names[""])))
        entry = np.concatenate((renumber[entry], np.full(len(stuck), distinct[rationals.ONE])))

        by_state = np.argsort(owner, kind="stable")
        key = np.argsort(by_state, kind="stable")[choice] * self.size + successor
        order = np.argsort(key, kind="stable")
        order = order[entry[order] != distinct.get(rationals.ZERO, -1)]
        key, entry = key[order], entry[order]
        starts = np.flatnonzero(np.diff(key, prepend=-1))
        if len(starts) < len(key):
            blocks = np.append(starts, len(key))
            repeated = np.flatnonzero(np.diff(blocks) > 1)
            edges, first = gather(blocks, repeated)
            totals = np.add.reduceat(rationals.vector(distinct)[entry[edges]], first[:-1])
            key, entry = key[starts], entry[starts]
            entry[repeated] = distinct.number_all(totals)
        transitions = Transitions(
            offsets(np.bincount(owner)),
            offsets(np.bincount(key // self.size)),
            key % self.size,
            entry,
            rationals.vector(distinct),
        )
        return transitions, action[by_state], by_state


def show_sum(total: Rational) -> str:
    if abs(total - 1) < rationals.ONE / 10**9:
        return f"1 {'+' if total > 1 else '-'} {rationals.brief(abs(total - 1))}"
    decimal = rationals.as_decimal(total)
    return f"{decimal} ({total})" if "." in decimal and len(decimal) < 15 else rationals.brief(total)
