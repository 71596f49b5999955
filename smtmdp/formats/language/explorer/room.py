"""Enlarging the kernel's arrays."""

from array import array
from collections.abc import Callable

from smtmdp.formats.language.explorer.kernel import Kernel
from smtmdp.formats.language.explorer.store import words

MAX_STATES = 2**30  # A slot has 32 bits for a state's number, and 31 for its hash.
_ZEROS = bytes(2**20)


def make_room(kernel: Kernel, rehash: Callable[[], object]) -> None:
    """Make room in every array that has little."""
    _reserve(kernel.keys, kernel.states, kernel.width)
    _reserve(kernel.first_choice, kernel.states + 1, 1)
    _reserve(kernel.successor, kernel.edges, 1)
    _reserve(kernel.action, kernel.choices, 1)
    _lengthen(kernel.entry, len(kernel.successor))
    _lengthen(kernel.first_edge, len(kernel.action) + 1)
    _lengthen(kernel.earned, len(kernel.action) * kernel.rewards)
    if 2 * kernel.states >= len(kernel.slots):
        kernel.old_slots, kernel.slots = kernel.slots, words(2 * len(kernel.slots))
        rehash()
        kernel.old_slots = words(0)


def make_room_in_memo(kernel: Kernel, total: int) -> None:
    """Make the memo fit `total` calculations. Those that it had are then to be learned again."""
    if 8 * total > len(kernel.memo):
        kernel.learned += kernel.memo
        kernel.memo = words(2 ** (8 * total).bit_length())


def _reserve(items: "array[int]", count: int, each: int) -> None:
    if len(items) < (count + count // 16 + 1) * each:
        _lengthen(items, (count + max(count // 8, min(count, 2**17), 1024)) * each)


def _lengthen(items: "array[int]", size: int) -> None:
    while len(items) < size:
        items.frombytes(memoryview(_ZEROS)[: 8 * (size - len(items))])
