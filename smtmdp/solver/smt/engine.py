"""The smt engine: every question is one of the encodings, handed to Z3. It is the short reference."""

from collections.abc import Mapping, Sequence
from typing import Any

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import Array, Rational, dot
from smtmdp.core.certificate.goals import Goal, Row
from smtmdp.core.certificate.proofs import BoundStep, Sparse
from smtmdp.solver.analysis import flows
from smtmdp.solver.analysis.cruises import BestCruise, Components, Cruise
from smtmdp.solver.analysis.region import Game, Region, Solution
from smtmdp.solver.analysis.tails import ValuedChain
from smtmdp.solver.engine import Best
from smtmdp.solver.smt.encodings.arenas import KnownArena
from smtmdp.solver.smt.encodings.bound import Bound
from smtmdp.solver.smt.encodings.formula import Formula
from smtmdp.solver.smt.encodings.frequencies import BestFrequencies
from smtmdp.solver.smt.encodings.occupation import Occupation, measure_in
from smtmdp.solver.smt.encodings.ranks import Ranks
from smtmdp.solver.z3_solver import satisfy


def model_of(formula: Formula, maximise: str = "") -> Mapping[str, Any] | None:
    return satisfy(formula.smtlib(), formula.variables, maximise)


def _certain_model(formula: Formula, maximise: str = "") -> Mapping[str, Any]:
    model = model_of(formula, maximise)
    if model is None:
        raise InternalError("a formula that always has a model has none")
    return model


def _occupation(formula: Formula, region: Region) -> Occupation:
    return Occupation(formula, KnownArena(formula, region.arena, region.live, region.allowed))


class SmtEngine:
    name = "smt"

    def __init__(self) -> None:
        self._optima: set[Row] = set()  # A prefix for one of these should be a quickest.

    def solve_game(self, game: Game) -> Solution:
        ranks = Ranks(Formula(), game)
        return ranks.solution_in(_certain_model(ranks.formula))

    def find_prefix(self, region: Region, goal: Goal, tight: bool = False) -> Sparse | BoundStep:
        return self._alternative(region, goal, quota=False)

    def find_quota(self, region: Region, goal: Goal, cover: Array | None = None) -> Sparse | BoundStep:
        return self._alternative(region, goal, quota=True)

    def _alternative(self, region: Region, goal: Goal, quota: bool) -> Sparse | BoundStep:
        """By Motzkin's theorem, if the occupation system has no solution, the bound system has one."""
        occupation = _occupation(Formula(), region)
        prefix = occupation.measure(region.live_choices.tolist(), "x")
        if quota:
            occupation.hand_over_everywhere(region.live)
            occupation.follow(ValuedChain.entered_at(region, region.live, exact=True))
        else:
            occupation.conserve(region)
        occupation.meet(goal)
        formula, quickest = occupation.formula, bool(self._optima.intersection(goal))
        haste = "haste" if quickest and not quota and not any(row.strict for row in goal) else ""
        if haste:
            formula.require(formula.make.Equals(formula.real(haste), formula.linear((-1, x) for x in prefix.values())))
        if (model := model_of(formula, maximise=haste)) is not None:
            return measure_in(model, prefix)
        bound = Bound.on(Formula(), region, goal)
        (bound.progress if quota else bound.refute)()
        return bound.step_in(_certain_model(bound.formula))

    def maximise(self, region: Region, goal: Goal, direction: Sequence[Rational]) -> Best:
        formula = Formula()
        occupation = _occupation(formula, region)
        prefix = occupation.measure(region.live_choices.tolist(), "x")
        occupation.conserve(region)
        occupation.meet(tuple(row._replace(strict=False) for row in goal))
        formula.require(formula.make.Equals(formula.real("value"), occupation.value(direction)))
        measure = measure_in(_certain_model(formula, maximise="value"), prefix)
        payoff = flows.payoff_of(region.arena, measure).tolist()
        self._optima.add(Row(tuple(direction), dot(direction, payoff)))
        return Best(payoff, lambda: measure)

    def estimate(self, region: Region, goal: Goal, direction: Sequence[Rational], tolerance: Rational) -> None:
        """It knows only exact optima."""

    def find_cruise(
        self, components: Components, direction: Sequence[Rational], known: Cruise | None, tolerance: float = 0.0
    ) -> BestCruise | None:
        if tolerance:
            return None
        rates = components.weighed(direction)[components.rows.gain]
        encoding = BestFrequencies(Formula(), components, rates)
        model = _certain_model(encoding.formula)
        cruise = components.exact_cruise(*components.unichain(encoding.policy_in(model), rates))
        return BestCruise(cruise, *encoding.ceiling_in(model))

    def for_gains(self, like: Region, region: Region) -> "SmtEngine":
        return SmtEngine()
