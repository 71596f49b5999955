"""The quotients of one region, each built when it is first needed."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from smtmdp.base.rationals import ONE, Rational
from smtmdp.core.model.transitions import intern
from smtmdp.solver.analysis.region import Region
from smtmdp.solver.analysis.rows import STOP
from smtmdp.solver.sparse.quotient import Quotient


class Views:
    def __init__(self, region: Region) -> None:
        self.region, self.plain = region, Quotient.plain(region)
        self._collapsed: dict[tuple[int, ...], Quotient] = {}
        inner = ~self.plain.exits & (self.plain.choice != STOP)
        self._earned = np.asarray(region.arena.gains[intern(self.plain.gain[inner])[0]].astype(bool).any(axis=0))

    def with_gains_of(self, region: Region) -> "Views":
        """The same views, with all that is known of them, of a region that differs only in how much is gained."""
        views = copy(self)
        copies = {quotient: copy(quotient) for quotient in (self.plain, *self._collapsed.values())}
        for quotient in copies.values():
            quotient.arena = region.arena
        views.region, views.plain = region, copies[self.plain]
        views._collapsed = {terms: copies[quotient] for terms, quotient in self._collapsed.items()}
        return views

    @property
    def collapsed(self) -> Quotient:
        """The quotient by the end components that gain nothing at all."""
        return self.collapsed_for([ONE] * len(self.region.arena.objectives))

    def collapsed_for(self, direction: Sequence[Rational]) -> Quotient:
        """The quotient by the end components that are worth nothing in a direction."""
        objectives = self.region.arena.objectives
        rewards = (term for term, weight in enumerate(direction) if weight and objectives[term].is_reward)
        terms = tuple(term for term in rewards if self._earned[term])
        if terms not in self._collapsed:
            self._collapsed[terms] = self.plain.collapsed(terms)
        return self._collapsed[terms]
