"""What the writers of explicit formats share: names and numbers as a format can spell them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from smtmdp.base.errors import shorten
from smtmdp.base.rationals import Array, Rational, as_decimal, decimal_context
from smtmdp.core.model.model import ModelData
from smtmdp.core.model.transitions import Transitions, mask_of
from smtmdp.formats.lines import PRIORITY_LABEL

Spelling = Callable[[str], str]

_DIGITS = 17  # enough to tell any two doubles apart
_PRISM_KEYWORDS = re.compile(
    "[ACEFGIPRSUWX]|[PR]?(min|max){1,2}|(end)?(init|invariant|module|observables|rewards|system)|observable"
    "|bool|clock|const|double|int|prob|rate|true|false|filter|formula|func|global|label"
    "|ctmc|dtmc|mdp|pomdp|popta|pta|nondeterministic|probabilistic|stochastic"
)


def identifier(name: str) -> str:
    """The nearest name that PRISM takes."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub("[^A-Za-z0-9_]", "_", plain)
    if not plain or plain[0].isdigit():
        return "_" + plain
    return plain + "_" if _PRISM_KEYWORDS.fullmatch(plain) else plain


def without(forbidden: str) -> Spelling:
    """The spelling that has `_` for each match of a pattern."""
    return lambda name: re.sub(forbidden, "_", name)


def respell(names: Iterable[str], spelling: Spelling, what: str, lost: list[str]) -> list[str]:
    """The names as a format spells them. Distinct ones stay distinct, and `lost` learns of the changes."""
    names = list(names)
    taken, result, changes = set(names), [], []
    for name in names:
        new = spelling(name)
        while new != name and new in taken:
            new += "_"
        if new != name:
            changes.append(f'the {what} "{shorten(name)}" is now "{shorten(new)}"')
        taken.add(new)
        result.append(new)
    lost += changes[:20]
    if len(changes) > 20:
        lost.append(f"likewise {len(changes) - 20:,} more {what}s")
    return result


@dataclass(frozen=True)
class Labelling:
    names: list[str]  # `init` first, and the priorities last
    masks: list[Array]

    @property
    def carried(self) -> list[list[int]]:
        """Per state, positions in `names`."""
        carried: list[list[int]] = [[] for _ in self.masks[0]]
        for position, mask in enumerate(self.masks):
            for state in np.flatnonzero(mask).tolist():
                carried[state].append(position)
        return carried


def labelling(model: ModelData, spelling: Spelling, lost: list[str]) -> Labelling:
    if model.names is not None and list(model.names) != [str(state) for state in range(model.size)]:
        lost.append("the states' names (they are numbered in order)")
    if model.definitions:
        lost.append("constants and formulas")
    masks = {"init": mask_of(model.initial_states, model.size)}
    for name, mask in model.labels.items():
        if spelling(name).startswith(PRIORITY_LABEL) or (name == "init" and not np.array_equal(mask, masks["init"])):
            free = next(new for i in range(1, 10**6) if (new := "_" * i + name) not in model.labels)
            lost.append(f'the label "{name}" is now "{free}", because the format reserves its name')
            name = free
        masks[name] = mask
    names = respell(masks, lambda name: name if name == "init" else spelling(name), "label", lost)
    levels = [] if model.priority is None else np.unique(model.priority).tolist()
    names += [f"{PRIORITY_LABEL}{level}" for level in levels]
    return Labelling(names, [*masks.values(), *(model.priority == level for level in levels)])


class Numerals:
    """Spells numbers as decimals. Those without a finite one stay fractions or are rounded, and are remembered."""

    def __init__(self, rounded: bool) -> None:
        self.rounded = rounded
        self.endless: Rational | None = None  # one of the numbers without a finite decimal

    def __call__(self, value: Rational) -> str:
        text = "-" + as_decimal(-value) if value < 0 else as_decimal(value)
        if "/" not in text:
            return text
        self.endless = value if self.endless is None else self.endless
        if not self.rounded:
            return text
        return f"{decimal_context(_DIGITS).divide(int(value.numerator), int(value.denominator)):g}"

    def report(self, lost: list[str]) -> None:
        if self.rounded and self.endless is not None:
            lost.append(f"numbers like {shorten(self.endless, 30)} are rounded to {_DIGITS} digits")


def rows(moves: Transitions, spell: Callable[[Rational], str]) -> Callable[[int], Sequence[tuple[int, str]]]:
    """A function from a choice to its successors with their probabilities."""
    numerals = {entry: spell(moves.table[entry]) for entry in np.unique(moves.entry).tolist()}
    first = moves.first_edge.tolist()
    edges = list(zip(moves.successor.tolist(), map(numerals.__getitem__, moves.entry.tolist()), strict=True))
    return lambda choice: edges[first[choice] : first[choice + 1]]
