"""The families of models on which real solvers go wrong."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from smtmdp.referee.crosschecking.sketches import Sketch

_LONGEST = 300  # states in a row, whatever the step bound


def _scatter(sketch: Sketch, states: Sequence[int], pool: Sequence[int]) -> None:
    draw = sketch.random
    for state in states:
        for _ in range(draw.choice([1, 2, 2, 3])):
            sketch.action(state, [(t, draw.randint(1, 3)) for t in draw.choices(pool, k=draw.randint(1, 3))])


def small(sketch: Sketch) -> None:
    inner = [sketch.start, *sketch.states(sketch.random.randint(1, 4))]
    if sketch.maybe(0.3):
        sketch.move(sketch.pit, sketch.pit, 0)
    _scatter(sketch, inner, [*inner, sketch.goal, sketch.goal, sketch.pit])


def _leaking_ring(sketch: Sketch, leak: Fraction) -> None:
    """A quick way out beside the ring gives an iteration a plausible value at once."""
    ring = [sketch.start, *sketch.states(sketch.random.choice([0, 1, 1, 2]))]
    reward = sketch.random.choice([Fraction(0), leak, Fraction(1)])
    for state, following in zip(ring[1:], [*ring[2:], sketch.start], strict=False):
        sketch.move(state, following, reward)
    for _ in range(sketch.random.choice([1, 1, 2])):
        won = Fraction(sketch.random.randint(1, 4), 4)
        row = [(ring[1 % len(ring)], 1 - leak), (sketch.goal, leak * won), (sketch.pit, leak * (1 - won))]
        sketch.action(sketch.start, row, reward)
    if sketch.maybe(0.5):
        sketch.gamble(sketch.random.choice(ring))


def _two_ladders(sketch: Sketch, rungs: int, climb: Fraction) -> None:
    """After Haddad and Monmege: each slip leads back to the start, so no probability is small but all progress is."""
    feet = []
    for top in (sketch.goal, sketch.pit):
        ladder = sketch.states(rungs)
        for state, following in zip(ladder, [*ladder[1:], top], strict=True):
            sketch.action(state, [(following, climb), (sketch.start, 1 - climb)], 0)
        feet.append(ladder[0])
    chance = sketch.chance()
    sketch.action(sketch.start, zip(feet, (chance, 1 - chance), strict=True), sketch.random.choice([0, 1]))


def slow(sketch: Sketch) -> None:
    if sketch.maybe(0.25):
        _two_ladders(sketch, sketch.random.randint(4, 8), Fraction(1, 2))
    else:
        _leaking_ring(sketch, Fraction(1, sketch.random.choice([100, 1000, 1000, 5000])))


def leaks(sketch: Sketch) -> None:
    """The smallest leak is a power of two, so that floats hold it and its complement exactly."""
    leak = Fraction(1, sketch.random.choice([10**7, 10**9, 2**40, 2**40]))
    if sketch.maybe(0.2):
        _two_ladders(sketch, sketch.random.choice([7, 9]), Fraction(1, 10))
    else:
        _leaking_ring(sketch, leak)


def rare_events(sketch: Sketch) -> None:
    risk = Fraction(1, sketch.random.choice([10**4, 10**7, 10**10, 2**40]))
    (accident,) = sketch.states(1)
    sketch.action(sketch.start, [(sketch.goal, 1 - risk), (accident, risk)])
    if sketch.maybe(0.5):
        sketch.gamble(accident, reward=1 / risk)
    if sketch.maybe(0.5):
        sketch.gamble(sketch.start, reward=9)


def _rooms(sketch: Sketch, free: bool) -> None:
    """Rings with exits, one after the other. Some only look like end components, and some only look free."""
    draw, entrance = sketch.random, sketch.start
    for rooms_left in reversed(range(draw.choice([1, 1, 2, 3]))):
        ring = [entrance, *sketch.states(draw.choice([0, 1, 1, 2, 3]))]
        flawed = draw.choice(ring) if sketch.maybe(0.35) else None
        for state, following in zip(ring, [*ring[1:], entrance], strict=True):
            row = [(following, 2), (draw.choice(ring), draw.choice([0, 0, 1]))]
            if state == flawed and not free:
                row.append((draw.choice([sketch.goal, sketch.pit, sketch.pit]), 1))
            sketch.action(state, row, 2 * (state == flawed) if free else None)
        for state in draw.sample(ring, min(len(ring), draw.choice([1, 2, 2]))):
            sketch.gamble(state, reward=draw.randint(1, 9))
        if rooms_left:
            (entrance,) = sketch.states(1)
            sketch.action(draw.choice(ring), [(entrance, 3), (draw.choice([ring[0], entrance, sketch.pit]), 1)], 1)


def end_components(sketch: Sketch) -> None:
    _rooms(sketch, free=False)


def free_cycles(sketch: Sketch) -> None:
    _rooms(sketch, free=True)


def infinite(sketch: Sketch) -> None:
    """Each state of the slope can reach the goal, and is doomed only because the next one is."""
    draw = sketch.random
    toll = draw.choice([10, 10**4, 10**10])  # for a safe way, which no stand-in for infinity may undercut
    trap, *slope = sketch.states(draw.choice([1, 2, 3, 3, 3, 4, 5]))
    sketch.move(trap, trap, draw.choice([0, 0, 1]))
    for state, following in zip([sketch.start, *slope], [*slope, trap], strict=True):
        sketch.action(state, [(sketch.goal, 1), (following, draw.choice([1, 3]))])
        if sketch.maybe(0.25):
            sketch.move(state, draw.choice([state, sketch.start]), draw.choice([0, toll // 10]))
    if sketch.maybe(0.4):
        sketch.move(draw.choice([sketch.start, sketch.start, *slope]), sketch.goal, toll)


def ties(sketch: Sketch) -> None:
    draw, value, cost = sketch.random, sketch.chance(), sketch.random.randint(1, 4)
    equals = [sketch.start, *sketch.states(draw.randint(1, 3))]
    for position, state in enumerate(equals):
        later = equals[position + 1 :]
        for successor in later[:1] + draw.choices(later or equals, k=draw.choice([0, 1])):
            sketch.move(state, successor, 0)
        if sketch.maybe(0.4):
            sketch.move(state, draw.choice(equals), 0)
        for _ in range(draw.choice([0, 1, 2]) if later else 2):
            sketch.gamble(state, value, cost)
    if sketch.maybe(0.5):
        edge = Fraction(draw.choice([-1, 1]), 200)
        sketch.gamble(draw.choice(equals), value + edge, cost * (1 - edge))


def long_chains(sketch: Sketch) -> None:
    draw = sketch.random
    length = draw.choice([12, 12, 25, 25, 40, 60, 120])
    if sketch.needs.steps is None:
        sketch.steps = length + draw.choice([0, 1, 1, 2])
    elif sketch.steps > 3:
        length = min(sketch.steps - draw.choice([0, 1, 1, 2]), _LONGEST)
    chain = [sketch.start, *sketch.states(length)]
    slippery = draw.sample(range(length), draw.choice([0, 0, 1, 2]))
    for position, state in enumerate(chain[:-1]):
        slip = [(chain[max(position - draw.randint(0, 2), 0)], 1)] if position in slippery else []
        sketch.action(state, [(chain[position + 1], 3), *slip])
    sketch.gamble(chain[-1])
    if sketch.maybe(0.4):
        sketch.gamble(draw.choice(chain))


def wide_choices(sketch: Sketch) -> None:
    """One choice is better than all the others, and one is worse."""
    draw, chooses = sketch.random, sketch.maybe(0.7)
    width = draw.choice([9, 40, 40, 100, 400] if chooses else [9, 20, 40])
    prizes = [(Fraction(draw.randint(8, 12), 20), draw.randint(8, 12)) for _ in range(width - 2)]
    prizes += [(Fraction(9, 10), 2), (Fraction(1, 10), 20)]
    doors = [sketch.start] * width if chooses else sketch.states(width)
    for door, (chance, reward) in zip(doors, prizes, strict=True):
        sketch.gamble(door, chance, reward)
    if not chooses:
        sketch.action(sketch.start, [(door, 1) for door in doors])


def open_targets(sketch: Sketch) -> None:
    draw = sketch.random
    inner = [sketch.start, *sketch.states(draw.randint(1, 3))]
    other_goal, beyond = sketch.states(2)
    if sketch.needs.steps is None:
        sketch.steps += 2
    sketch.targets |= {other_goal, sketch.start} if sketch.maybe(0.15) else {other_goal}
    _scatter(sketch, inner, [*inner, sketch.goal, sketch.goal, other_goal, sketch.pit])
    _scatter(sketch, [sketch.goal, other_goal], [sketch.start, sketch.pit, beyond, beyond])


def deadlines(sketch: Sketch) -> None:
    """What is best depends on the time left: the long road, trying again, or a last throw."""
    draw = sketch.random
    road = [sketch.start, *sketch.states(min(max(sketch.steps - draw.choice([0, 1, 1, 2]), 0), _LONGEST))]
    for state, following in pairwise(road):
        sketch.move(state, following)
    sketch.gamble(road[-1], Fraction(draw.choice([3, 9, 10]), 10))
    if sketch.maybe(0.7):
        sketch.action(sketch.start, [(sketch.goal, 1), (sketch.start, max(sketch.steps, 2))])
    if sketch.maybe(0.5):
        sketch.gamble(sketch.start)


def periodic(sketch: Sketch) -> None:
    draw = sketch.random
    rings = [sketch.states(draw.randint(2, 4)) for _ in range(draw.randint(1, 3))]
    for ring in rings:
        for state, following in zip(ring, [*ring[1:], ring[0]], strict=True):
            sketch.move(state, following)
        sketch.targets |= set(draw.sample(ring, draw.randint(0, 2)))
    entrances = [draw.choice(ring) for ring in rings]
    _scatter(sketch, [sketch.start], [*entrances, *entrances, sketch.goal, sketch.pit])
    if sketch.maybe(0.5):
        sketch.move(draw.choice(rings[0]), draw.choice([sketch.start, entrances[-1]]))


class Family(NamedTuple):
    """`meaning` is what a disagreement usually means. Queries of the `topics` get more of this family's models."""

    draw: Callable[[Sketch], None]
    meaning: str
    topics: tuple[str, ...] = ()


SMALL = "small"
TEDIOUS = ("slow", "leaks")  # A sound iteration may well time out on these.
FAMILIES = {
    SMALL: Family(small, "an operator is misread, or rounding or strictness decides a bound", ("long-run",)),
    "slow": Family(slow, "an iteration stops at a small change, or after a fixed number of rounds"),
    "leaks": Family(leaks, "an iteration stops early, or takes a tiny probability for 0", ("reach",)),
    "rare-events": Family(rare_events, "a tiny probability is dropped, or a number decides 'almost surely'", ("cost",)),
    "end-components": Family(
        end_components, "an iteration from above stays in a cycle, or too much is collapsed", ("reach", "long-run")
    ),
    "free-cycles": Family(free_cycles, "circling for free is taken for the cheapest way to the target", ("cost",)),
    "infinite": Family(infinite, "the states whose value is infinite are not found first, on the graph", ("cost",)),
    "ties": Family(ties, "a tie is broken for a choice without progress, or a near tie is taken for one", ("reach",)),
    "long-chains": Family(long_chains, "a search or an iteration stops before it has reached the start"),
    "wide-choices": Family(wide_choices, "some actions or successors are never looked at"),
    "open-targets": Family(
        open_targets, "targets are assumed to be sinks, or what follows them is counted", ("cost", "bounded")
    ),
    "deadlines": Family(deadlines, "steps are miscounted, or choices may not depend on the time left", ("bounded",)),
    "periodic": Family(periodic, "one recurrent class is assumed, or an iteration oscillates", ("long-run",)),
}
