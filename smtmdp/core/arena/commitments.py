"""What a strategy can commit to for ever, and the part of the product that each commitment keeps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from itertools import product as combinations

import numpy as np

from smtmdp.base import clock
from smtmdp.base.errors import InvalidCertificate, LimitExceeded
from smtmdp.base.rationals import Array
from smtmdp.core.arena.gains import Gains, earned, step_rewards
from smtmdp.core.arena.product import Product
from smtmdp.core.certificate import VERSION
from smtmdp.core.model.transitions import gather, intern, mask_of
from smtmdp.core.query.query import Earnings

MAX_COMMITMENTS = 100_000


@dataclass(frozen=True)
class Commitment:
    """Besides deciding no term: pay none of the `stopped` costs, and keep the promises.

    `named` gives recurrent terms their highest priority, and `sure` the sure objective's. Each must recur.
    """

    stopped: tuple[int, ...]
    named: Mapping[int, int]
    sure: int | None = None


@dataclass(frozen=True, eq=False)
class Copy:
    """A frozen copy of some of the product's `states` and `choices`. The states in `doors` can freeze into it."""

    commitment: Commitment
    states: Array
    choices: Array
    doors: Array


class Commitments:
    """Since version 3 of the certificate, each commitment names the recurrent terms that demand probability 1."""

    def __init__(self, product: Product, version: int = VERSION) -> None:
        self.product, objectives = product, product.query.objectives
        self.certain = [term for term in product.levels if objectives[term].is_certain and version >= 3]
        self.rewards: dict[int, Gains] = {
            term: step_rewards(product.model, objective.path, product.query.text)
            for term, objective in enumerate(objectives)
            if isinstance(objective.path, Earnings)
        }
        if version < 3 and any(rewards.table.min() < 0 for rewards in self.rewards.values()):
            raise InvalidCertificate("claim", "negative rewards need version 3 of the certificate")
        totals = [term for term, objective in enumerate(objectives) if objective.is_total_cost]
        # An optimum ranges over the strategies with infinite costs too, until it comes to that cost.
        optional = [term for term in totals if objectives[term].threshold is None and product.query.kind == "optimum"]
        self.always = tuple(term for term in totals if term not in optional)
        self.stages = [(*self.always, *optional[:count]) for count in range(len(optional) + 1)]
        safety = [term for term, objective in enumerate(objectives) if objective.is_safety]
        self.safety_pending = np.asarray((product.status[safety] >= 0).any(axis=0))

    def _pays(self, term: int, choices: Array) -> Array:
        product = self.product
        earnings = product.query.objectives[term].path
        assert isinstance(earnings, Earnings)
        status = product.status[term, product.owner[choices]]
        return earned(self.rewards[term], earnings, status, product.choice_origin[choices]).entry > 0

    @cached_property
    def quiet(self) -> Array:
        """The choices that some commitment could keep."""
        product = self.product
        everywhere = bool(self.stages[-1] or product.levels or product.query.has_averages)
        quiet = np.ones(product.choice_count, dtype=bool) if everywhere else self.safety_pending[product.owner]
        for status in product.status:
            if status.any():
                quiet &= ~product.has_edge(status[product.source] != status[product.successor])
        choices = np.flatnonzero(quiet)
        for term in self.always:
            choices = choices[~self._pays(term, choices)]
        return choices

    def inner(self, order: Array) -> Array:
        """The quiet choices that keep their state's number. All others lower it, so they are in no end component."""
        product, quiet = self.product, self.quiet
        if len(order) != product.size:
            raise InvalidCertificate("order", f"expected a number for each of the {product.size} unfrozen states")
        change = order[product.successor] - order[product.source]
        lowers, raises = product.has_edge(change < 0)[quiet], product.has_edge(change > 0)[quiet]
        if (raises & ~lowers).any():
            state = product.origin[product.owner[quiet[np.argmax(raises & ~lowers)]]]
            name = product.model.state_name(state)
            raise InvalidCertificate("order", f'a choice in state "{name}" neither keeps its number nor lowers it')
        return quiet[~lowers]

    def copies(self, inner: Array) -> Iterator[Copy]:
        """The copy of each commitment that keeps some choice."""
        product = self.product
        commitments = list(islice(self._commitments(product.owner[inner]), MAX_COMMITMENTS + 1))
        if len(commitments) > MAX_COMMITMENTS:
            raise LimitExceeded(
                f"query: there are more than {MAX_COMMITMENTS:,} ways to commit to what recurs; use fewer such terms"
            )
        for commitment in commitments:
            clock.tick()
            choices = inner
            if not commitment.stopped and commitment.sure is None:
                choices = choices[self.safety_pending[product.owner[choices]]]
            for term in commitment.stopped[len(self.always) :]:
                choices = choices[~self._pays(term, choices)]
            ceilings = [(product.levels[term], level) for term, level in commitment.named.items()]
            if commitment.sure is not None:
                ceilings.append((product.priority, commitment.sure))
            for priority, level in ceilings:
                edges, first = gather(product.first_edge, choices)
                highest = np.maximum.reduceat(priority[product.successor[edges]], first[:-1])
                choices = choices[np.maximum(highest, priority[product.owner[choices]]) <= level]
            if len(choices):
                doors = intern(product.owner[choices])[0]
                states = mask_of(np.append(doors, product.successor[product.edges(choices)]), product.size)
                yield Copy(commitment, np.flatnonzero(states), choices, doors)

    def _commitments(self, states: Array) -> Iterator[Commitment]:
        def even(priority: Array) -> list[int]:
            return [level for level in intern(priority[states])[0].tolist() if level % 2 == 0]

        sure_levels, options = even(self.product.priority), []
        for term, priority in self.product.levels.items():
            nothing = [] if term in self.certain else [None]
            options.append([*nothing, *even(priority)] if sure_levels else nothing)
        for stopped in self.stages:
            for levels in combinations(*options):
                pairs = zip(self.product.levels, levels, strict=True)
                named = {term: level for term, level in pairs if level is not None}
                if named or self.product.query.has_averages:
                    yield from (Commitment(stopped, named, sure) for sure in sure_levels)
                else:
                    yield Commitment(stopped, named)
