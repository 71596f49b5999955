"""The quotients of one region, each built when it is first needed."""

from collections.abc import Sequence

from smtmdp.base.rationals import ONE, Rational
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.sparse.quotient import Quotient


class Views:
    def __init__(self, region: Region) -> None:
        self.region, self.plain = region, Quotient.plain(region)
        self._collapsed: dict[tuple[int, ...], Quotient] = {}

    @property
    def collapsed(self) -> Quotient:
        """The quotient by the end components that gain nothing at all."""
        return self.collapsed_for([ONE] * len(self.region.arena.objectives))

    def collapsed_for(self, direction: Sequence[Rational]) -> Quotient:
        """The quotient by the end components that are worth nothing in a direction."""
        objectives = self.region.arena.objectives
        terms = tuple(term for term, weight in enumerate(direction) if weight and objectives[term].is_reward)
        if terms not in self._collapsed:
            self._collapsed[terms] = self.plain.collapsed(terms)
        return self._collapsed[terms]
