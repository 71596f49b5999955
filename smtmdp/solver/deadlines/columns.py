"""Column generation over openings. Each goal gets the cheapest arithmetic that decides it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from gmpy2 import mpq

from smtmdp.base.rationals import ONE, ZERO, Rational, dot, power_of_ten
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import BoundStep, Witness
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.deadlines.pricing import BY_GRAPH, Column, Priced, Pricing
from smtmdp.solver.deadlines.sequels import Sequels
from smtmdp.solver.deadlines.stage import stream_of
from smtmdp.solver.search.arenas import NeedsCounters
from smtmdp.solver.search.stopping import Found
from smtmdp.solver.sparse import master
from smtmdp.solver.sparse.master import Mixture

Pricer = Callable[[Sequence[Rational]], Priced | None]
_COARSE, _FINE, _FINEST = mpq(1, 10**6), mpq(1, 10**12), mpq(1, 10**30)  # tolerances, for thresholds of about 1
_COLUMNS = 200  # per goal, in an arithmetic that rounds


class Columns:
    def __init__(self, region: Region, sequels: Sequels, listing: bool) -> None:
        self.region, self.arena, self.pricing = region, region.arena, Pricing(region, sequels, listing)
        self.terms = len(self.arena.objectives)
        self.pool, self.worst = master.Pool[Column](self.terms), list(region.worst)
        for term in self.arena.deadlines:
            self.worst[term] = stream_of(self.pricing.stage, [ONE * (term == own) for own in range(self.terms)]).least
        self.finest = math.inf  # of the bound steps' tolerances. A witness for one term shares their passes.

    def open_rows(self, goal: Goal) -> list[int]:
        """The positions of the rows that not every column meets."""
        return [i for i, row in enumerate(goal) if not row._replace(finite=()).holds(self.worst)]

    def decide(self, goal: Goal) -> Found | BoundStep:
        rows = self.open_rows(goal)
        rest = tuple(goal[i]._replace(finite=()) for i in rows)
        found = self._decide(rest)
        if isinstance(found, Mixture):
            return self._witness(rest, master.simplified(found, rest) if rest else found)
        multipliers = dict(zip(rows, found.multipliers, strict=True))
        return replace(found, multipliers=tuple(multipliers.get(i, ZERO) for i in range(len(goal))))

    def _decide(self, goal: Goal) -> Mixture[Column] | BoundStep:
        self.pool.retire()
        for pricer, exact in self._pricers(goal):
            found = self._decide_with(goal, pricer, exact)
            if found is not None:
                return found
        raise NeedsCounters

    def _pricers(self, goal: Goal) -> Iterator[tuple[Pricer, bool]]:
        """The ways to price a direction, from the cheapest on, and whether each is exact."""
        pricing = self.pricing
        if self.pool.working:
            yield pricing.known, False
        about_graph = pricing.is_probability and goal and all(row.bound in (0, row.weights[0]) for row in goal)
        if about_graph and not pricing.listing:
            yield lambda _: pricing.by_graph(), True
        scale = min([ONE, *(abs(row.bound - end) or ONE for row in goal for end in (0, sum(row.weights)))])
        if len(self.arena.deadlines) < self.terms:  # Closer values for the other terms cost more.
            yield partial(pricing.in_floats, tolerance=_COARSE * scale), False
        yield partial(pricing.in_floats, tolerance=_FINE * scale), False
        if about_graph:
            yield lambda _: pricing.by_graph(), True
        yield partial(pricing.in_whole_numbers, tolerance=_FINEST * scale), False
        yield self._exactly, True

    def _exactly(self, direction: Sequence[Rational]) -> Priced:
        known = self.pricing.known(direction)
        return known if known is not None and not known.width else self.pricing.in_whole_numbers(direction, ZERO)

    def _decide_with(self, goal: Goal, pricer: Pricer, exact: bool) -> Mixture[Column] | BoundStep | None:
        scales = [abs(row.bound) or sum(row.weights) or ONE for row in goal]
        multipliers, payoff, priced_so_far = [1 / scale for scale in scales], None, 0
        while exact or priced_so_far < _COLUMNS:
            if self.pool.working:
                mixture = self._closest(goal, scales)
                if all(row.holds(mixture.payoff) for row in goal):
                    return mixture
                multipliers, payoff = mixture.multipliers, mixture.payoff
            if not exact:
                multipliers = _shortened(multipliers)
            total = sum(master.direction_of(goal, multipliers, self.terms))
            if goal and not total:  # The rows that ask for nothing cannot hold.
                return BoundStep(tuple(multipliers), self.pricing.sequels.plan.potential)
            multipliers = [own / total for own in multipliers]
            direction = master.direction_of(goal, multipliers, self.terms) if goal else self._any_direction
            if payoff is not None and self.pool.recall(direction, dot(direction, payoff)):
                continue
            priced, priced_so_far = pricer(direction), priced_so_far + 1
            if priced is None:
                break
            step = self._refuting(goal, multipliers, direction, priced)
            if step is not None:
                return step
            if payoff is not None and dot(direction, priced.column.payoff) <= dot(direction, payoff):
                break
            self.pool.add(priced.column)
            if payoff is not None and not exact and priced.high - dot(direction, payoff) < 2 * priced.width:
                priced_so_far = max(priced_so_far, _COLUMNS - 2)
        return None

    @property
    def _any_direction(self) -> list[Rational]:
        return [mpq(1, self.terms)] * self.terms

    def _closest(self, goal: Goal, scales: Sequence[Rational]) -> Mixture[Column]:
        if not goal:
            return Mixture(ONE, [(ONE, self.pool.working[-1])], [])
        mixture = master.widest_margin(self.pool.working, goal, scales)
        if mixture.value == 0 and any(row.strict for row in goal):
            return master.strictest(self.pool.working, goal, with_last=False)
        return mixture

    def _refuting(
        self, goal: Goal, multipliers: Sequence[Rational], direction: Sequence[Rational], priced: Priced
    ) -> BoundStep | None:
        room = dot(multipliers, (row.bound for row in goal)) - priced.high
        strict = any(own and row.strict for own, row in zip(multipliers, goal, strict=True))
        if not goal or room < 0 or (room == 0 and not strict):
            return None
        if priced.by_graph:
            tolerance = BY_GRAPH
        elif not room and not priced.potential.numerators.any() and self._most(direction) == priced.high:
            tolerance = _COARSE  # The checker knows that much without any pass.
        else:
            tolerance = _tidy(room, priced.high)
        self.finest = min(self.finest, tolerance or self.finest)
        return BoundStep(tuple(multipliers), priced.potential, None, tolerance)

    def _most(self, direction: Sequence[Rational]) -> Rational:
        return stream_of(self.pricing.stage, direction).most

    def _witness(self, goal: Goal, mixture: Mixture[Column]) -> Found:
        payoff, known = mixture.payoff, self.pricing.known([ONE])
        spare = [(dot(row.weights, payoff) - row.bound) / sum(row.weights) for row in goal]
        tolerance = _tidy(min(spare, default=ONE), min(map(abs, payoff)))
        if known is not None and known.by_graph and mixture.parts == [(1, known.column)]:
            tolerance = BY_GRAPH
        elif not self.pricing.listing:
            tolerance = min(tolerance, self.finest)
        return Found(Witness(tuple(column.with_tolerance(own, tolerance) for own, column in mixture.parts)), payoff)

    def best(self, goal: Goal, direction: Sequence[Rational], tolerance: Rational) -> Sequence[Rational] | None:
        """What a mixture gets that meets the goal weakly, and is within a tolerance of the best in a direction.

        A tolerance is relative for values above 1. It gives None for a goal that leaves it no room.
        """
        goal = tuple(goal[i]._replace(strict=bool(tolerance), finite=()) for i in self.open_rows(goal))
        self.pool.retire()
        if goal and isinstance(self._decide(goal), BoundStep):
            return None
        weights, mixture = list(direction), None
        while True:
            if self.pool.working:
                mixture = master.best_mixture(self.pool.working, goal, direction)
                extra = master.direction_of(goal, mixture.multipliers, self.terms)
                weights = [own + more for own, more in zip(direction, extra, strict=True)]
            total = sum(weights)
            weights = _shortened(weights) if tolerance else weights
            weights = [own / sum(weights) for own in weights]
            level = None if mixture is None else dot(weights, mixture.payoff)
            if level is not None and self.pool.recall(weights, level):
                continue
            priced = self._within(weights, tolerance * sum(direction) / total)
            if level is None or dot(weights, priced.column.payoff) > level:
                self.pool.add(priced.column)
            elif mixture is not None:
                return mixture.payoff
            if mixture is not None and (priced.high - level) * total <= tolerance * self._size(mixture.value):
                return mixture.payoff

    def with_room(
        self, payoff: Sequence[Rational], direction: Sequence[Rational], tolerance: Rational
    ) -> list[Rational]:
        """A little less than an optimum. The checker's passes are faster if both ends of an interval leave it room."""
        spared = [2 * tolerance * self._size(own) if self._relative else ZERO for own in payoff]
        return [own - less if weight else own for own, less, weight in zip(payoff, spared, direction, strict=True)]

    def _size(self, value: Rational) -> Rational:
        return max(abs(value), ONE) if self._relative else ONE

    @property
    def _relative(self) -> bool:
        """Only an optimum's precision is relative, and not a frontier's."""
        return sum(objective.threshold is None for objective in self.arena.objectives) == 1

    def _within(self, direction: Sequence[Rational], tolerance: Rational) -> Priced:
        """A column that is about so close to the best."""
        if not tolerance:
            found = self._exactly(direction)
            if found.width:  # A counter after the opening loses a little.
                raise NeedsCounters
            return found

        def is_close(priced: Priced | None) -> bool:
            return priced is not None and priced.width <= 2 * tolerance * self._size(priced.high)

        if not is_close(self.pricing.known(direction)) and not is_close(self.pricing.in_floats(direction, tolerance)):
            known = self.pricing.known(direction)
            self.pricing.in_whole_numbers(direction, tolerance / max(abs(known.high) if known else ONE, ONE))
        closest = self.pricing.known(direction)
        assert closest is not None
        return closest


def _shortened(numbers: Sequence[Rational]) -> list[Rational]:
    """About the same proportions, in 120 bits each."""
    largest = max(numbers, default=ONE)
    return [mpq(int(own / largest * 2**120), 2**120) for own in numbers]


def _tidy(room: Rational, value: Rational) -> Rational:
    """A tolerance with one digit, which a rule with this much room can spare, and which leaves a value six digits."""
    if not room:
        return ZERO
    most = min(room * mpq(9, 10), _COARSE * max(abs(value), 1))
    unit = power_of_ten(most)
    return most // unit * unit
