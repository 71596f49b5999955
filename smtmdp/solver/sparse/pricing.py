"""Exact columns, and the search for the best one in a direction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from smtmdp.base.rationals import Array, Rational, dot
from smtmdp.base.values import Values
from smtmdp.core.certificate.proofs import Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.systems import Misled
from smtmdp.solver.analysis.walk import Walk
from smtmdp.solver.engine import Policy
from smtmdp.solver.sparse import exact, lifting
from smtmdp.solver.sparse.floats import FloatSearch
from smtmdp.solver.sparse.lossless import Lossless
from smtmdp.solver.sparse.master import Pool
from smtmdp.solver.sparse.views import Views

_WIDE = 200  # nodes in one component, from which it pays to ask the graph and longer floats first


@dataclass(frozen=True, eq=False)
class Column:
    """A policy, a measure or a ray, with its exact payoff. `rows` are a policy's rows in the quotient."""

    payoff: list[Rational]
    policy: Callable[[], Policy] | None = None
    given: Sparse | None = None
    rows: Array | None = None
    is_ray: bool = False

    @cached_property
    def measure(self) -> Sparse:
        if self.policy is None:
            assert self.given is not None
            return self.given
        return self.policy().walk.occupation()

    @property
    def choices(self) -> Array:
        return self.measure.at if self.policy is None else self.policy().walk.choice


@dataclass(frozen=True, eq=False)
class _Optimum:
    """The best column in a direction whose weights sum to 1, and the surplus that proves it so."""

    column: Callable[[], Column]
    surplus: Values


class Pricing:
    def __init__(self, views: Views, float_threshold: int) -> None:
        self.region, self.arena = views.region, views.region.arena
        self.terms = range(len(self.arena.objectives))
        self.quotient = views.collapsed
        self.search, self.floats = FloatSearch(self.quotient), self.quotient.size > float_threshold
        self.pool = Pool[Column](len(self.terms))
        self._optima: dict[tuple[Rational, ...], _Optimum] = {}

    def improve(self, direction: Sequence[Rational], level: Rational) -> Values | None:
        """Put a column to work that is worth more than `level` in a direction whose weights sum to 1, or give the
        surplus that shows there is none."""
        if self.pool.recall(direction, level):
            return None
        key = tuple(direction)
        if key not in self._optima:
            optimum = self._by_graph(direction) or self._by_iteration(direction, level)
            if optimum is None:
                return None
            self._optima[key] = optimum
        optimum = self._optima[key]
        if dot(direction, self.arena.start) + optimum.surplus[0] > level:
            self.pool.add(optimum.column())
            return None
        return optimum.surplus

    def _by_graph(self, direction: Sequence[Rational]) -> _Optimum | None:
        if self.arena.has_rewards or self.quotient.widest < _WIDE:
            return None
        lossless = Lossless(self.region, direction)
        sure = lossless.table()
        if sure is None:
            return None

        @cache
        def column() -> Column:
            walk = Walk.of_table(self.arena, sure.table(lifting.quickest(sure)))
            policy = Policy(walk, tuple(map(walk.exact_values, self.terms)))
            return Column(policy.payoff, lambda: policy)

        return _Optimum(column, lossless.surplus())

    def _by_iteration(self, direction: Sequence[Rational], level: Rational) -> _Optimum | None:
        """The optimum, or None if a column that is worth more than `level` turned up on the way."""
        gains, known = flows.weighed(self.arena, direction), self.pool.best(direction)
        rows = self.quotient.hurried if known is None or known.rows is None else known.rows
        proposed, rough = self._propose(gains, rows) if self.floats else (rows, -np.inf)
        cycle = exact.endless_rows(self.quotient, proposed)
        if cycle is not None and self._add_ray(direction, cycle, rows):
            return None
        if cycle is None:
            hoped, rows = level - dot(direction, self.arena.start), proposed
            if known is not None and rough - 1e-10 * abs(rough) > hoped:
                column = self.column(rows)
                if dot(direction, column.payoff) > level:
                    self.pool.add(column)
                    return None
        found = exact.optimise(self.quotient, gains, self._sharpened(gains, rows))
        if found.cycle is not None:
            self._add_ray(direction, found.cycle, found.policy)
            return None
        assert found.values is not None
        alone = found.values if len(self.terms) == 1 else None
        return _Optimum(cache(lambda: self.column(found.policy, alone)), self.quotient.on_states(found.values))

    def _propose(self, gains: Array, rows: Array) -> tuple[Array, float]:
        """A better policy and what it seems to gain, or the given one if floats fail."""
        try:
            with np.errstate(all="ignore"):
                better, values = self.search.optimise(self.quotient.rewards(gains), rows, 0.0, discount=1e-15)
        except (Misled, OverflowError):
            return rows, -np.inf
        return better, float(values[0])

    def _sharpened(self, gains: Array, rows: Array) -> Array:
        """A policy that ends and is closer still to the best, where an exact solution costs enough for that to pay."""
        if not self.floats or self.quotient.widest < _WIDE:
            return rows
        try:
            with np.errstate(all="ignore"):
                sharper = self.search.sharpen(gains, rows)
        except (Misled, OverflowError):
            return rows
        return sharper if exact.endless_rows(self.quotient, sharper) is None else rows

    def _add_ray(self, direction: Sequence[Rational], cycle: Array, ending: Array) -> bool:
        """Put a cycle to work if it gains, and the policy `ending` if there is nothing yet to add it to."""
        circulation = lifting.circulation(self.quotient, cycle)
        gained = flows.gained(self.arena, circulation).tolist()
        if dot(direction, gained) <= 0:
            return False
        if not self.pool.working:
            self.pool.add(self.column(self.quotient.hurried if self.quotient.stops[0] else ending))
        self.pool.add(Column(gained, given=circulation, is_ray=True))
        return True

    def column(self, rows: Array, alone: Values | None = None) -> Column:
        """A policy's column. If there is one term `alone`, its values may be known already."""
        quotient = self.quotient
        if alone is None:
            reached = quotient.reached(rows)
            values = [exact.evaluate(quotient, rows, self.arena.gains[:, term], reached) for term in self.terms]
        else:
            reached, values = np.ones(quotient.size, dtype=bool), [alone]
        payoff = [start + own[0] for start, own in zip(self.arena.start, values, strict=True)]
        return Column(payoff, cache(lambda: lifting.lift(quotient, rows, reached, values)), rows=rows)
