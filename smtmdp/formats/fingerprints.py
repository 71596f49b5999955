"""Digests of a model that do not depend on its format, and the order of states and choices that they rest on."""

import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from smtmdp.base.errors import QueryError
from smtmdp.base.rationals import Array
from smtmdp.core.model.model import ModelData, normal
from smtmdp.core.model.rewards import Reward, reward_names
from smtmdp.core.model.transitions import Transitions, gather, owners
from smtmdp.core.query.tokens import tokenize
from smtmdp.formats.spelling import identifier

_BLOCK = 2**18  # numbers that are converted and hashed at once
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')


@dataclass(frozen=True)
class Listing:
    """Another order of a model: its k-th state and its k-th choice, by their present numbers."""

    states: Array
    choices: Array


def by_name(model: ModelData) -> Listing | None:
    """The order in which an arena takes a model, unless that is the order in which it is stored."""
    if not model.keyed:
        return None
    states, moves = model.in_order(np.arange(model.size)), model.transitions
    actions = np.argsort(sorted(range(len(model.action_names)), key=model.action_names.__getitem__))
    choices = np.lexsort((actions[model.action], np.argsort(states)[moves.owner]))
    is_stored_so = all(np.array_equal(order, np.arange(len(order))) for order in (states, choices))
    return None if is_stored_so else Listing(states, choices)


def relisted(model: ModelData, listing: Listing | None) -> ModelData:
    """The same model, which an arena takes in the order of a listing, or else in that in which it is stored."""
    if listing is None:
        return replace(model, keyed=False)
    moves, states, choices = model.transitions, listing.states, listing.choices
    number = np.argsort(states)
    edges, first_edge = gather(moves.first_edge, choices)
    edges = edges[np.lexsort((number[moves.successor[edges]], owners(first_edge)))]
    first_choice = gather(moves.first_choice, states)[1]
    return replace(
        model,
        keyed=False,
        transitions=Transitions(
            first_choice, first_edge, number[moves.successor[edges]], moves.entry[edges], moves.table
        ),
        action=model.action[choices],
        labels={name: mask[states] for name, mask in model.labels.items()},
        priority=None if model.priority is None else model.priority[states],
        names=[model.state_name(state) for state in states.tolist()],
        variables={name: column[states] for name, column in model.variables.items()},
        rewards=[Reward(own.name, own.table, own.state[states], own.choice[choices]) for own in model.rewards],
        earlier_numbering=None,
    ).starting_in(number[model.initial_states].tolist())


class _Digest:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def text(self, text: str) -> None:
        self.hash.update(f"{len(text)}:{text}".encode(errors="backslashreplace"))

    def integers(self, numbers: Array, renumbering: Array | None = None) -> None:
        """Block by block, each in the narrowest type, so that a large model needs no copy and few bytes."""
        self.text(str(len(numbers)))
        for start in range(0, len(numbers), _BLOCK):
            block = numbers[start : start + _BLOCK]
            block = block if renumbering is None else renumbering[block]
            width = next(
                size for size in (1, 2, 4, 8) if max(int(block.max()), -int(block.min()) - 1) < 2 ** (8 * size - 1)
            )
            self.hash.update(bytes([width]))
            self.hash.update(block.astype(f"<i{width}").data)

    def rationals(self, table: Array, entries: Array) -> None:
        """The numbers `table[entries]`, however the table is arranged."""
        used = np.zeros(len(table), dtype=bool)
        used[entries] = True
        distinct = {number: rank for rank, number in enumerate(sorted(set(table[used].tolist())))}
        self.text(" ".join(map(str, distinct)))
        self.integers(entries, np.array([distinct.get(number, 0) for number in table.tolist()]))

    def __str__(self) -> str:
        return self.hash.hexdigest()[:32]


def fingerprint(model: ModelData) -> str:
    """Of the initial states, transitions, priorities and labels, in the order in which they are stored.

    Left out is what some format adds or loses: names of states and actions, built-in and empty labels, and
    the characters of a label that PRISM does not take.
    """
    digest, moves = _Digest(), model.transitions
    for numbers in (model.initial_states, moves.first_choice, moves.first_edge, moves.successor):
        digest.integers(numbers)
    digest.rationals(moves.table, moves.entry)
    digest.integers(np.zeros(0, dtype=np.int64) if model.priority is None else model.priority)
    labels = [(plain(name), np.packbits(mask).tobytes()) for name, mask in model.labels.items() if mask.any()]
    for name, members in sorted(labels):
        if name not in ("init", "deadlock"):
            digest.text(name)
            digest.hash.update(members)
    return str(digest)


def fingerprint_of_reading(model: ModelData, query: str) -> str:
    """Of the rewards and variables that a query may read. The others are never worked out, which can take long."""
    digest, words = _Digest(), words_of(model, query)
    for name in sorted(words & model.variables.keys()):
        digest.text(name)
        column = model.variables[name]
        if column.dtype == object:
            digest.rationals(column, np.arange(len(column)))
        else:
            digest.integers(column)
    for position in _rewards_in(query, reward_names(model.rewards)):
        reward = model.rewards[position]
        digest.rationals(reward.table, reward.state)
        digest.rationals(reward.table, reward.choice)
    return str(digest)


def plain(name: str) -> str:
    """What is left of a name in every format."""
    return identifier(name).strip("_")


def quoted_in(query: str) -> list[str]:
    return [normal(re.sub(r'\\(["\\])', r"\1", text)) for text in _QUOTED.findall(query)]


def words_of(model: ModelData, query: str) -> set[str]:
    """The names that the parser sees in a query, and in the definitions that it uses."""
    words: set[str] = set()
    texts = [query]
    while texts:
        with suppress(QueryError):  # The parser will refuse this text.
            new = {token.text for token in tokenize(texts.pop()) if token.kind == "name"} - words
            words |= new
            texts += [model.definitions[word] for word in new if word in model.definitions]
    return words


def _rewards_in(query: str, names: list[str]) -> Iterable[int]:
    """The positions of the structures that are named, or numbered by a plain number, or taken by default."""
    positions = set()
    for braces in re.findall(r"\bR(?:min|max)?\s*(?:\{([^}]*)\}|(?=[<>=]))", query):
        if '"' in braces:
            positions |= {i for i, name in enumerate(names) if plain(name) in map(plain, quoted_in(braces))}
        elif re.fullmatch(r"\s*[0-9]{0,9}\s*", braces):
            positions.add(int(braces.strip() or 1) - 1)
    return sorted(positions & set(range(len(names))))
