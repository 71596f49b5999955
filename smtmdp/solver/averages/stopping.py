"""From mixtures of cruises that would go on for ever to witnesses whose rounds end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import Rational, dot, vector
from smtmdp.core.certificate.goals import Goal
from smtmdp.core.certificate.proofs import QUOTA, BoundStep, Flow, Part, Sparse, Witness
from smtmdp.solver.averages.pricing import Column, Pricing
from smtmdp.solver.averages.tails import PlainTail, cruising_plan
from smtmdp.solver.averages.touring import Share, Touring, in_rounds
from smtmdp.solver.search.stopping import Found
from smtmdp.solver.sparse.generation import Generation, Separation
from smtmdp.solver.sparse.master import Mixture, Pool


def after_own_prefixes(pricing: Pricing, goal: Goal, finite: tuple[int, ...], mixture: Mixture[Column]) -> Found | None:
    """Each column gets a prefix of its own. Its stopping rule may use up half of what the goal can spare."""
    cruising = [(weight, column.cruise, vector(column.payoff)) for weight, column in mixture.parts if column.cruise]
    circled = vector(mixture.payoff) - sum(weight * payoff for weight, _, payoff in cruising)
    spares = {i: dot(goal[i].weights, mixture.payoff) - goal[i].bound for i in pricing.region.open_rows(goal)}
    counted = {term for i in spares for term in goal[i].terms}
    least = {term: pricing.region.worst[term] for term in pricing.arena.averages if term not in counted}
    shares = []
    for weight, cruise, payoff in cruising:
        touring, own = Touring(pricing.doors, cruise.claiming(least), finite), list(goal)
        for i, spare in spares.items():
            own[i] = goal[i]._replace(bound=dot(goal[i].weights, payoff + circled) - spare / 2, strict=False)
        engine, region, raised = touring.priced.engine, touring.priced.region, touring.priced.raised(tuple(own))
        prefix = engine.find_prefix(region, raised, tight=not all(spares.values()))
        if isinstance(prefix, BoundStep):
            raise InternalError("a column's own payoff was refuted")
        found = touring.stopping.make_safe(raised, prefix)
        if found is None:
            return None
        shares.append(Share(weight, touring, found))
    return in_rounds(goal, shares)


@dataclass(frozen=True, eq=False)
class _Ending:
    """A part with the common prefix. Unless it has a `touring`, whose cruises go on for ever, it is as it stands."""

    payoff: list[Rational]
    found: Found
    touring: Touring | None = None
    is_ray: bool = False


class _Endings(Generation[_Ending]):
    """Tails after one quota, which hands over in every state."""

    def __init__(self, pricing: Pricing, finite: tuple[int, ...], measure: Sparse) -> None:
        super().__init__(Pool[_Ending](pricing.terms), pricing.terms)
        self.pricing, self.region, self.finite, self.measure = pricing, pricing.region, finite, measure

    def add_above(self, direction: Sequence[Rational], level: Rational) -> bool:
        if self.pool.recall(direction, level):
            return True
        touring = Touring(self.pricing.doors, self.pricing.exact_cruise(direction).cruise, self.finite)
        found = touring.stopping.valued_quota(self.measure, exact=True)
        ending = _Ending(touring.priced.lowered(found.payoff), found, touring)
        if dot(direction, ending.payoff) <= level:
            return False
        self.pool.add(self.realised(ending, direction, level))
        return True

    def realised(self, ending: _Ending, direction: Sequence[Rational], level: Rational) -> _Ending:
        return ending


class _SpelledEndings(_Endings):
    """Rounds that are spelled out as modes have exact averages, which tend to those of their cruises."""

    patience = 1

    def realised(self, ending: _Ending, direction: Sequence[Rational], level: Rational) -> _Ending:
        assert ending.touring is not None
        while True:
            plan = cruising_plan(self.region, ending.touring.cruise, self.patience)
            tail = PlainTail(self.region.with_plan(plan), self.region.states, self.finite, exact=True)
            payoff = tail.payoff(self.measure)
            if dot(direction, payoff) > level:
                return _Ending(payoff, Found(Witness((Part(Flow(QUOTA, self.measure), tail.tail),)), payoff))
            self.patience *= 2


def after_quota(pricing: Pricing, goal: Goal, finite: tuple[int, ...], measure: Sparse) -> Found:
    """A witness with this prefix, which meets the goal with frequencies that are all positive.

    Timed rounds do where the rows that they cost can have room. On a face without room, exact averages on both sides
    of the goal are mixed.
    """
    endings, roomy = _Endings(pricing, finite, measure), list(goal)
    mixture = _met(endings, goal)
    for position, row in enumerate(goal):
        if any(row.weights[term] for term in pricing.arena.averages):
            found = endings.meet((*roomy[:position], row._replace(strict=True), *roomy[position + 1 :]))
            if isinstance(found, Mixture):
                mixture, roomy[position] = found, row._replace(strict=True)
    timed = in_rounds(goal, [Share(weight, own.touring, own.found) for weight, own in mixture.parts if own.touring])
    if timed is not None:
        return timed
    mixture = _met(_SpelledEndings(pricing, finite, measure), goal)
    parts = tuple(replace(own.found.witness.parts[0], weight=weight) for weight, own in mixture.parts)
    return Found(Witness(parts), mixture.payoff)


def _met(endings: _Endings, goal: Goal) -> Mixture[_Ending]:
    found = endings.meet(goal)
    if isinstance(found, Separation):
        raise InternalError("no tails fit a prefix that hands over everywhere")
    return found
