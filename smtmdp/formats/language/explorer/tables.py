"""What the kernel is told of a network, and the numbers that have a fixed meaning there."""

from collections.abc import Sequence
from dataclasses import dataclass

NOUGHT, UNIT = 0, 1  # the indices of the numbers 0 and 1
ADD, MULTIPLY, AVERAGE, JOIN, SHARE, ENTRY = range(6)  # the first sites of calculations
EMPTY = -1  # the list that JOIN starts from; as an action, the self-loop of a deadlock


@dataclass(frozen=True)
class Tables:
    """The network in numbers. Edges and their destinations are numbered throughout."""

    width: int
    resting: Sequence[int]  # the words of the transient variables' initial values
    first_destination: Sequence[int]  # per edge
    edge_action: Sequence[int]
    varies: Sequence[int]  # per edge, whether its probabilities need to be worked out and checked
    weight: Sequence[int]  # per destination, its probability if that is a constant
    effect: Sequence[int]  # per destination and level, an argument for `assign`, or -1
    first_constant: Sequence[int]  # per destination and level, into `constants`
    constants: Sequence[int]  # for the constants that are assigned: a word, a mask and the bits
    levels: int
    most_offered: int  # edges in one synchronisation
    rewards: int  # step rewards
    chain: bool
    first_fastest: bool
