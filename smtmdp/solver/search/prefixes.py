"""The questions that the loop and the optima ask about one region."""

from collections.abc import Sequence

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import Array, Rational
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import NEVER, QUOTA, Approach, BoundStep, Flow, Refutation, Witness
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.engine import Best, Engine
from smtmdp.solver.search.stopping import Found, Stopping

_POLISHED = 200  # Up to this many states, more work goes into a simpler witness.


class Prefixes:
    """The engine finds prefixes, and `stopping` makes them safe. A bound step refutes a goal or shrinks the region."""

    def __init__(self, region: Region, engine: Engine, stopping: Stopping) -> None:
        self.region, self.engine, self.stopping = region, engine, stopping

    def attempt(self, goal: Goal, tight: bool, polish: bool) -> Found | BoundStep:
        """A witness for a goal, or a bound step. A `tight` goal is known to have no room."""
        prefix = self.engine.find_prefix(self.region, goal, tight)
        if isinstance(prefix, BoundStep):
            return prefix
        found = self.stopping.make_safe(goal, prefix)
        if found is None:
            quota = self.engine.find_quota(self.region, goal)
            if isinstance(quota, BoundStep):
                return quota
            found = self.stopping.make_safe(goal, quota)
        if found is None:
            raise InternalError("no stopping rule fits a prefix that hands over everywhere")
        return self._simplify(goal, found) if polish else found

    def _simplify(self, goal: Goal, found: Found) -> Found:
        witness = found.witness
        if witness.rule == NEVER or self.region.arena.size > _POLISHED:
            return found
        from smtmdp.solver.search.schedule import short_witness

        random_already = any(isinstance(part.prefix, Flow) for part in witness.parts)
        short = short_witness(self.stopping, goal, deterministic=not random_already)
        if short is not None or witness.rule != QUOTA:
            return short or found
        # A counter needs room in every row, which this prefix happens to lack.
        strictly = tuple(goal[i]._replace(strict=True) for i in self.region.open_rows(goal))
        roomy = self.engine.find_prefix(self.region, strictly)
        return found if isinstance(roomy, BoundStep) else self.stopping.make_safe(goal, roomy) or found

    def maximise(self, goal: Goal, direction: Sequence[Rational]) -> Best:
        return self.engine.maximise(self.region, goal, direction)

    def estimate(self, goal: Goal, direction: Sequence[Rational], tolerance: Rational) -> Sequence[Rational] | None:
        return self.engine.estimate(self.region, goal, direction, tolerance)

    def approach(self, base: Goal, best: Best, refutation: Refutation) -> Approach | BoundStep:
        """The proof that strategies for `base` come arbitrarily close to a best prefix, or a bound step."""
        arena = self.region.arena
        limit = flows.trim(arena, best.measure())
        inner = self.engine.find_quota(self.region, base, flows.support(arena, limit))
        if isinstance(inner, BoundStep):
            return inner
        return Approach(refutation, self.stopping.quota(inner, flows.handover(arena, limit).astype(bool)), limit)

    def spread(self, cover: Array) -> Found:
        """A quota that hands over in all states of a mask, whatever that does to the payoff."""
        return self.stopping.spread(cover, exact=False)

    def quota(self, goal: Goal, cover: Array) -> Witness | BoundStep:
        """A witness whose first part is a quota that hands over in all states of a mask, or a bound step."""
        found = self.engine.find_quota(self.region, goal, cover)
        return found if isinstance(found, BoundStep) else Witness((self.stopping.quota(found, cover),))
