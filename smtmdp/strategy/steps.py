"""The expected number of steps until a run is settled. It is a float, and decides nothing."""

import math
from dataclasses import dataclass

import numpy as np

from smtmdp.base import clock
from smtmdp.base.rationals import Array
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.proofs import Part, Witness
from smtmdp.strategy.course import Course
from smtmdp.strategy.durations import Transient
from smtmdp.strategy.openings import OpeningTables

_WORK = 600_000_000  # edges that following a counter may go through; past that, its decay is extrapolated
_STEP_WORK = 20_000  # what a step costs besides its edges
_NEGLIGIBLE = 1e-7  # steps
_LARGE = 2000  # edges, from which scipy's product is worth its import
_LONGEST = 10**300


def expected_steps(arena: Arena, witness: Witness) -> float:
    steps = [_steps(arena, part) for part in witness.parts]
    if math.inf in steps:
        return math.inf
    return sum(float(part.weight) * own for part, own in zip(witness.parts, steps, strict=True))


def _steps(arena: Arena, part: Part) -> float:
    opened, present = (0.0, np.eye(1, arena.size)[0]) if part.opening is None else OpeningTables(arena, part).duration()
    timing = _Timing(Course(arena, part))
    start = present[timing.early[: arena.size]]
    return opened + float(start.sum()) * timing.steps(start / start.sum()) if start.any() else opened


@dataclass(frozen=True)
class _Running:
    """After `steps` steps, the prefix is still running with the probability `exp(log_mass)`, and then is spread as
    in `shape`. It has `spent` this much so far, and of late its `log_mass` has changed by `decay` per step."""

    steps: int
    spent: float
    shape: Array
    log_mass: float
    decay: float = 0.0


class _Timing:
    def __init__(self, course: Course) -> None:
        self.course, in_prefix = course, np.arange(course.size) < course.arena.size
        self.early, late = course.unsettled & in_prefix, course.unsettled & ~in_prefix
        edges = course.source, course.target, course.probability
        self.prefix, self.tail = Transient.within(self.early, *edges), Transient.within(late, *edges)
        stepping = np.bincount(course.source, course.probability * course.is_step, course.size)
        self.later = np.zeros(course.size)  # the steps from each node of the tail
        self.later[late] = self.tail.total(stepping[late])
        handing = self.early[course.source] & late[course.target] & (course.probability > 0)
        handed = course.probability[handing] * self.later[course.target[handing]]
        self.cost = (stepping + np.bincount(course.source[handing], handed, course.size))[self.early]

    def steps(self, start: Array) -> float:
        """From a distribution on the unsettled states of the prefix."""
        unstopped = self.prefix.total(self.cost)
        if self.course.counter is None:
            return _mean(start, unstopped)
        counter, after = (
            int(min(self.course.counter, _LONGEST)),
            self.later[self.course.entry[np.flatnonzero(self.early)]],
        )
        longest = float(unstopped.max())
        halvings = counter // math.ceil(2 * longest + 1) if longest < _LONGEST else 0
        if halvings and -halvings * math.log(2) + self._log_worst(after, longest) < math.log(_NEGLIGIBLE):
            return _mean(start, unstopped)

        running = self._follow(start, counter, after, longest)
        left = counter - running.steps
        log_end = min(running.log_mass + running.decay * left, -halvings * math.log(2))
        spent = running.spent
        if left and longest < math.inf:
            ending = math.exp(running.log_mass) - math.exp(log_end)
            spent += ending * _mean(running.shape, unstopped)
        elif left:
            length = math.expm1(running.decay * left) / math.expm1(running.decay) if running.decay else left
            spent += math.exp(running.log_mass) * length * _mean(running.shape, self.cost)
        if log_end + self._log_worst(after, 1) < math.log(_NEGLIGIBLE) or not running.shape.any():
            return float(spent)
        rest = _mean(running.shape, after)
        return math.inf if rest == math.inf else float(spent + math.exp(log_end) * rest)

    def _log_worst(self, after: Array, least: float) -> float:
        """The logarithm of a bound on the tail's steps, once the counter has run out."""
        worst = float(after.max())
        return max(math.log(max(least, 1)), self.tail.log_limit() if worst == math.inf else math.log(max(worst, 1)))

    def _follow(self, shape: Array, counter: int, after: Array, longest: float) -> _Running:
        """Follow the prefix's distribution until the counter runs out, nothing matters any more, or work runs out."""
        course = self.course
        inner = self.early[course.source] & self.early[course.target]
        step, freeze = (_Spread(course, self.early, inner & kind) for kind in (course.is_step, ~course.is_step))
        most = min(counter, _WORK // (int(inner.sum()) + _STEP_WORK))
        enough = math.log(_NEGLIGIBLE) - self._log_worst(after, min(longest, counter))
        spent, masses = 0.0, [0.0]
        while len(masses) <= most and masses[-1] > enough:
            clock.tick()
            if len(freeze.source):
                shape = shape + freeze(shape)
            spent += math.exp(masses[-1]) * _mean(shape, self.cost)
            shape = step(shape)
            mass = shape.sum()
            if not mass:
                return _Running(counter, spent, shape, -math.inf)
            shape /= mass
            shape[shape < 1e-290] = 0  # Subnormal numbers are slow.
            masses.append(masses[-1] + math.log(mass))
        steps = len(masses) - 1
        window = max(steps // 4, min(steps, 1))
        decay = min((masses[-1] - masses[-1 - window]) / max(window, 1), 0.0)
        return _Running(steps, spent, shape, masses[-1], decay)


class _Spread:
    """Moves a distribution on the nodes of a mask along some edges."""

    def __init__(self, course: Course, nodes: Array, edges: Array) -> None:
        number, self.size = np.cumsum(nodes) - 1, int(nodes.sum())
        self.source, self.target = number[course.source[edges]], number[course.target[edges]]
        self.probability, self.matrix = course.probability[edges], None
        if len(self.source) > _LARGE:
            from scipy.sparse import csr_matrix

            self.matrix = csr_matrix((self.probability, (self.target, self.source)), shape=(self.size, self.size))

    def __call__(self, shape: Array) -> Array:
        if self.matrix is not None:
            return np.asarray(self.matrix @ shape)
        return np.bincount(self.target, self.probability * shape[self.source], self.size).astype(float)


def _mean(shape: Array, values: Array) -> float:
    """An infinite value does not count where nothing is."""
    with np.errstate(invalid="ignore"):
        mean = float((shape * values).sum())
    return float((shape * np.where(shape > 0, values, 0)).sum()) if math.isnan(mean) else mean
