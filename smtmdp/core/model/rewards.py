"""Reward structures."""

from dataclasses import dataclass

from smtmdp.base.rationals import Array


@dataclass(frozen=True, eq=False)
class Reward:
    """A step from state s by choice c earns `table[state[s]] + table[choice[c]]`. Entries may be negative."""

    name: str  # "" if it has none
    table: Array
    state: Array
    choice: Array
