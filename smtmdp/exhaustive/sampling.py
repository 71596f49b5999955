"""Random models within bounds that are past enumerating, and how one is made smaller."""

from collections.abc import Callable, Iterator, Sequence
from random import Random

from smtmdp.exhaustive.enumeration import Bounds, Shape, State, reached


def random_shape(bounds: Bounds, generator: Random) -> Shape:
    """The states form a random tree at first, so that most are reachable. Loops and sinks are favoured."""
    count, sinks = generator.randint((bounds.states + 1) // 2, bounds.states), 2**bounds.targets

    def row(state: int) -> list[int]:
        kinds = [state, generator.randrange(count), generator.randrange(count), count + generator.randrange(sinks)]
        support = generator.sample([*kinds, count + generator.randrange(sinks)], generator.randint(1, 3))
        return generator.choices(support, k=bounds.denominator)

    rows = [[row(state) for _ in range(generator.randint(1, bounds.choices))] for state in range(count)]
    for state in range(1, count):
        parent = generator.choice(rows[generator.randrange(max(0, state - 2), state)])
        parent[generator.randrange(len(parent))] = state
    return _tidy([(generator.randrange(bounds.colours), tuple(map(tuple, own))) for own in rows])


def shrink(shape: Shape, bounds: Bounds, fails: Callable[[Shape], object]) -> Shape:
    """Make single changes for as long as one gives a smaller model that still fails."""
    while True:
        smaller = sorted({own for own in map(_tidy, _changes(shape, bounds)) if _size(own) < _size(shape)}, key=_size)
        following = next(filter(fails, smaller), None)
        if following is None:
            return shape
        shape = following


def _size(shape: Shape) -> tuple[int, int, int, int]:
    rows = [row for _, own in shape for row in own]
    return len(shape), len(rows), sum(len(set(row)) for row in rows), sum(colour for colour, _ in shape)


def _changes(shape: Shape, bounds: Bounds) -> Iterator[Sequence[State]]:
    everywhere = range(len(shape) + 2**bounds.targets)
    for state, (colour, rows) in enumerate(shape):
        yield _renamed([shape[state], *shape[1:]], {state: 0})  # It becomes the initial state.
        for other in {t for row in rows for t in row} | set(everywhere[len(shape) :]):
            yield _renamed(shape, {state: other})
        versions = [(lower, rows) for lower in range(colour)]
        for number, row in enumerate(rows):
            others = rows[:number] + rows[number + 1 :]
            versions += [(colour, others)] if others else []
            versions += [
                (colour, (*others, tuple(b if t == a else t for t in row))) for a in set(row) for b in set(row)
            ]
        for version in versions:
            yield [*shape[:state], version, *shape[state + 1 :]]


def _renamed(states: Sequence[State], names: dict[int, int]) -> list[State]:
    return [(colour, tuple(tuple(names.get(t, t) for t in row) for row in rows)) for colour, rows in states]


def _tidy(states: Sequence[State]) -> Shape:
    """Without unreachable states and repeated choices, and in order."""
    kept = reached(states)
    sinks = {t for _, rows in states for row in rows for t in row if t >= len(states)}
    names = {old: new for new, old in enumerate(kept)} | {t: t - len(states) + len(kept) for t in sinks}
    renamed = _renamed([states[state] for state in kept], names)
    return tuple((colour, tuple(sorted({tuple(sorted(row)) for row in rows}))) for colour, rows in renamed)
