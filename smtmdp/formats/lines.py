"""What the line-based formats share: numbered lines, counts, refusals, and priorities stored as labels."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from smtmdp.base import files
from smtmdp.base.errors import InputError, shorten, warn
from smtmdp.base.files import PathLike
from smtmdp.base.limits import enforce, limit
from smtmdp.core.model.draft import Draft

PRIORITY_LABEL = "smtmdp_priority_"
_OTHER_TYPES = {
    "CTMCs": ("ctmc", "stochastic"),
    "continuous-time MDPs": ("ctmdp",),
    "Markov automata": ("ma", "markov automaton", "markovautomaton"),
    "POMDPs": ("pomdp",),
    "timed automata": ("pta", "popta", "ta", "sta"),
    "interval models": ("imdp", "idtmc", "ipomdp", "interval"),
    "parametric models": ("parametric",),
    "transition systems without probabilities": ("lts",),
    "stochastic games": ("smg", "csg", "s2pg"),
}


def refuse_type(where: object, kind: str) -> NoReturn:
    name = next((name for name, kinds in _OTHER_TYPES.items() if kind.lower() in kinds), None)
    name = name or f"models of type '{shorten(kind)}'"
    raise InputError(f"{where}: {name} are not supported; smtmdp reads MDPs and discrete-time Markov chains")


def neighbours(path: PathLike) -> dict[tuple[str, str], Path]:
    """The files in a file's folder, by name and extension, in any case and with any compression.

    Of several copies, the one that is compressed like `path` is preferred, and then the plain one.
    """

    def preference(other: Path) -> tuple[bool, bool]:
        return other.suffix == Path(path).suffix, other.suffix.lower() not in files.COMPRESSIONS

    try:
        found = sorted(Path(path).parent.iterdir())
    except OSError:
        return {}
    return dict(sorted({files.split_name(other): other for other in sorted(found, key=preference)}.items()))


@dataclass
class Lines:
    """The non-blank lines of a text, stripped. While iterating, `number` is the current line's."""

    source: str
    text: str
    number: int = 0

    @staticmethod
    def of(path: PathLike) -> "Lines":
        return Lines(str(path), files.read_text(path))

    def __iter__(self) -> Iterator[str]:
        for self.number, line in enumerate(self.text.split("\n"), self.number + 1):  # noqa: B020
            if line := line.strip():
                yield line

    @property
    def where(self) -> str:
        return f"{self.source}, line {self.number}"

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.where}: {message}")

    @contextmanager
    def located(self) -> Iterator[None]:
        """Add the current line to the errors of a block."""
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.where}: {error}") from None

    def whole(self, word: str, what: str, kind: str = "states") -> int:
        """A count or an index, within a limit."""
        if not (word.isascii() and word.isdigit()):
            self.fail(f"expected {what} as a whole number, but found '{shorten(word)}'")
        value = int(word.lstrip("0")[:30] or 0)
        if value > limit(kind):
            enforce(kind, value, f"{self.where}: {what}, {shorten(word, 30)},")
        return value

    def state(self, word: str, size: int) -> int:
        if (state := self.whole(word, "a state")) >= size:
            self.fail(f"there is no state {state}; the model's {size} states are numbered from 0")
        return state


def take_initial_and_priorities(draft: Draft) -> None:
    """The label `init` marks initial states, and our own writers store priorities as labels."""
    if "init" in draft.labels and not (draft.initial or draft.labels["init"]):
        warn(f'{draft.source}: no state is marked as initial ("init"), so state 0 is taken')
    draft.initial = list(dict.fromkeys(draft.initial or draft.labels.get("init") or [0]))
    draft.labels["init"] = draft.initial
    names = [name for name in draft.labels if re.fullmatch(PRIORITY_LABEL + "[0-9]{1,18}", name)]
    if names:
        priority, seen = np.zeros(draft.size, dtype=np.int64), np.zeros(draft.size, dtype=np.int64)
        for name in names:
            states = draft.labels.pop(name)
            priority[states] = int(name.removeprefix(PRIORITY_LABEL))
            seen[states] += 1
        if (seen != 1).any():
            raise InputError(f"{draft.source}: state {np.argmax(seen != 1)} needs exactly one {PRIORITY_LABEL}N label")
        draft.details["priority"] = priority
