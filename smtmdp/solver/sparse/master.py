"""The master problems of column generation: small linear programs over payoff vectors, solved exactly by Z3."""

from collections.abc import Sequence
from dataclasses import dataclass

from smtmdp.base.errors import InternalError
from smtmdp.base.rationals import ONE, ZERO, Rational, dot
from smtmdp.core.certificate.goals import Goal
from smtmdp.solver.z3_solver import satisfy

Payoffs = Sequence[Sequence[Rational]]


@dataclass(frozen=True)
class Mixture:
    """The optimum, the weights of the columns that reach it, and the dual multipliers of the goal's rows."""

    value: Rational
    weights: list[Rational]
    multipliers: list[Rational]


def widest_margin(payoffs: Payoffs, goal: Goal) -> Mixture:
    """The mixture that exceeds every row by the most. The margin is negative if none meets them weakly."""
    return _solve(payoffs, goal, [ZERO] * len(payoffs), [ONE] * len(goal), False)


def strictest(payoffs: Payoffs, goal: Goal, with_last: bool) -> Mixture:
    """Like `widest_margin`, but the margin counts only for strict rows, and for the last column's weight if asked."""
    return _solve(payoffs, goal, [ZERO] * len(payoffs), [ONE * row.strict for row in goal], with_last)


def best_mixture(payoffs: Payoffs, goal: Goal, direction: Sequence[Rational]) -> Mixture:
    """The best mixture in a direction, of those that meet the rows weakly."""
    return _solve(payoffs, goal, [dot(direction, payoff) for payoff in payoffs], [ZERO] * len(goal), False)


def _solve(payoffs: Payoffs, goal: Goal, worth: list[Rational], margins: list[Rational], with_last: bool) -> Mixture:
    """Maximise worth . weights + t, where row i is exceeded by margins[i] * t, as: primal, dual, and no gap."""
    excess = [[dot(row.weights, payoff) - row.bound for payoff in payoffs] for row in goal]
    weights, multipliers = [f"w{j}" for j in range(len(payoffs))], [f"m{i}" for i in range(len(goal))]
    nonnegative = [*weights, *multipliers, "last"]
    facts = [f"(>= {name} 0)" for name in nonnegative] + [f"(= {_sum([ONE] * len(weights), weights)} 1)"]
    facts += [f"(>= {_sum([*row, -margin], [*weights, 't'])} 0)" for row, margin in zip(excess, margins, strict=True)]
    facts.append(f"(>= {weights[-1]} t)" if with_last else "(= last 0)")
    has_margin = with_last or any(margins)
    facts.append(f"(= (+ last {_sum(margins, multipliers)}) 1)" if has_margin else "(= t 0)")
    for j, own in enumerate(worth):
        price = _sum([row[j] for row in excess], multipliers)
        facts.append(f"(>= value (+ {_number(own)} {price}{' last' if j == len(worth) - 1 else ''}))")
    facts.append(f"(= value (+ t {_sum(worth, weights)}))")
    names = [*nonnegative, "t", "value"]
    text = "".join(f"(declare-const {name} Real)" for name in names) + f"(assert (and {' '.join(facts)}))"
    model = satisfy(text, names)
    if model is None:
        raise InternalError("a master problem has no optimum")
    return Mixture(model["value"], [model[name] for name in weights], [model[name] for name in multipliers])


def _number(value: Rational) -> str:
    text = f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return f"(- {text})" if value < 0 else text


def _sum(factors: Sequence[Rational], names: Sequence[str]) -> str:
    terms = [f"(* {_number(factor)} {name})" for factor, name in zip(factors, names, strict=True) if factor]
    return f"(+ 0.0 {' '.join(terms)})" if terms else "0.0"


def direction_of(goal: Goal, multipliers: Sequence[Rational]) -> list[Rational]:
    """The weighted sum of the rows of a goal that has some."""
    return [dot(multipliers, column) for column in zip(*(row.weights for row in goal), strict=True)]
