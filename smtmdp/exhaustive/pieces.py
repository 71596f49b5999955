"""A piece of a proof by the solver: one call of Z3, on some of the models with a given number of states."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any

import z3

from smtmdp.exhaustive.denial import Denial, Problem
from smtmdp.solver.smt.encodings.formula import Formula

Outcome = dict[str, Any]  # its "status", and for FOUND the "model" and the "thresholds"
NONE, FOUND, OPEN = "none", "found", "open"
ALLOWANCE = 100_000_000  # of work in Z3's own units, a few seconds, after which a piece is split
_NONLINEAR_SECONDS = 5  # Z3 hardly counts its work on nonlinear formulas.


@dataclass(frozen=True)
class Piece:
    """Each of the `splits` fixes the first and last successor of one more choice. `most` bounds the model's size,
    and `denominator` replaces the proof's. An `allowance` of 0 has no end."""

    states: int
    allowance: int
    splits: tuple[tuple[int, int], ...] = ()
    most: tuple[int, ...] = ()
    denominator: int | None = None

    def parts(self, problem: Problem) -> list["Piece"]:
        """Pieces that together are this one. Once every choice is split, they get all the work that they need."""
        is_last = len(self.splits) + 1 == self.states * problem.scope.choices
        ends = combinations_with_replacement(range(self.states + 2**problem.scope.targets), 2)
        return [
            replace(self, allowance=0 if is_last else 2 * self.allowance, splits=(*self.splits, own)) for own in ends
        ]


@dataclass(frozen=True)
class PieceSolver:
    problem: Problem

    def __call__(self, piece: Piece) -> Outcome:
        problem = self.problem
        if piece.denominator:
            problem = replace(problem, scope=replace(problem.scope, denominator=piece.denominator))
        denial = Denial(Formula(), problem, piece.states)
        denial.narrow()
        model = denial.model
        for choice, ends in zip(sorted(model.choices, key=lambda choice: choice.number), piece.splits, strict=False):
            denial.formula.require(model.split(choice, *ends))
        if piece.most:
            model.limit_size(piece.most)
        return outcome(denial, piece.allowance)


def outcome(denial: Denial, allowance: int = 0) -> Outcome:
    solver = solver_for(denial.formula, denial.problem.is_linear, allowance)
    verdict = solver.check()
    if verdict != z3.sat:
        return {"status": NONE if verdict == z3.unsat else OPEN}
    values = _Solution(solver.model(), denial.formula.variables)
    try:
        thresholds = {name: str(values[variable]) for name, variable in denial.threshold_variables.items()}
        return {"status": FOUND, "model": denial.model.document_in(values), "thresholds": thresholds}
    except _Irrational:  # No certificate could confirm it.
        return {"status": OPEN}


def solver_for(formula: Formula, is_linear: bool = True, allowance: int = 0) -> Any:
    """A solver with a context of its own, so that its work does not depend on what was solved before."""
    context = z3.Context()
    if is_linear:
        core = z3.With(z3.Tactic("smt", context), relevancy=0)
        solver = z3.Then("simplify", "propagate-values", "solve-eqs", core, ctx=context).solver()
    else:
        solver = z3.Tactic("smt", context).solver()
        if allowance:
            solver.set("timeout", min(1000 * _NONLINEAR_SECONDS * allowance // ALLOWANCE + 1, 2**31))
    solver.set("rlimit", min(allowance, 2**32 - 1))
    solver.set("ctrl_c", False)
    solver.from_string(formula.smtlib())
    return solver


class _Irrational(Exception):
    pass


class _Solution(dict[str, Any]):
    """The values of variables by name, read from Z3 as they are asked for."""

    def __init__(self, model: Any, sorts: Mapping[str, str]) -> None:
        self._model, self._sorts = model, sorts

    def __missing__(self, name: str) -> Any:
        is_real = self._sorts[name] == "Real"
        value = self._model.eval((z3.Real if is_real else z3.Bool)(name, self._model.ctx), model_completion=True)
        if not is_real:
            return z3.is_true(value)
        if not z3.is_rational_value(value):
            raise _Irrational
        return Fraction(value.as_string())
