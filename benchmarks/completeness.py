"""Pin the unknown model to each two-state model in turn: python benchmarks/completeness.py [FOLDER]

At each threshold, exactly one of the witness and the refutation must be satisfiable, and `solve` must agree.
"Holds" rests on that. The tests run the same on samples, with more kinds of queries and bounds.
With a folder for its journal, a killed run resumes.
"""

import sys
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

import z3

from smtmdp.base.rationals import fraction
from smtmdp.campaigns.journal import Journal
from smtmdp.campaigns.runner import runner_for
from smtmdp.exhaustive.bench import Bench
from smtmdp.exhaustive.denial import Denial
from smtmdp.exhaustive.enumeration import Bounds
from smtmdp.exhaustive.models import clean
from smtmdp.exhaustive.request import Request, read_statement
from smtmdp.solver.smt.encodings.formula import Formula

NEAR = Fraction(1, 10**6)
BOUNDS = Bounds(states=2, choices=2, targets=1, priorities=2, denominator=2)
STATEMENTS = ['multi(A [ parity ], P>=p [ F "t0" ])', 'multi(A [ parity ], P>p [ F "t0" ])', "clean"]


class Pinned:
    """The formula of a claim's counterexamples, to be asked about one model and one threshold at a time."""

    def __init__(self, claim, bounds, states, *, any_probability=False, thresholds=None, narrowed=False):
        self.bounds, self.problem = (
            bounds,
            Request(read_statement(claim), bounds, any_probability, thresholds).problem(),
        )
        self.denial = Denial(Formula(), self.problem, states)
        if narrowed:
            self.denial.narrow()
        self.solver = z3.SimpleSolver(ctx=z3.Context())
        self.solver.from_string(self.denial.formula.smtlib())

    def has_solution(self, shape, values):
        model, facts = self.denial.model, []
        for state, (priority, rows) in enumerate(shape):
            facts.append(model.priorities[state][priority].symbol_name())
            for choice in model.choices_of(state):
                row = sorted(rows[min(choice.number, len(rows) - 1)], key=model.order.index)
                facts += [slot[successor].symbol_name() for slot, successor in zip(choice.slots, row, strict=False)]
                for successor, share in () if choice.slots else choice.probabilities.items():
                    facts.append(f"(= {share.symbol_name()} (/ {row.count(successor)} {len(row)}))")
        for name, variable in self.denial.threshold_variables.items():
            facts.append(f"(= {variable} (/ {values[name].numerator} {values[name].denominator}))")
        self.solver.push()
        self.solver.from_string(f"(assert (and {' '.join(facts)}))")
        verdict = self.solver.check()
        self.solver.pop()
        assert verdict != z3.unknown
        return verdict == z3.sat


def telling_values(bench, problem):
    """All the multiples if thresholds lie on a grid; else the ends, and the values at and beside each optimum."""
    steps, names = problem.scope.thresholds, problem.claim.names
    values = {Fraction(step, steps or 1) for step in range((steps or 1) + 1)}
    for question in () if steps else problem.claim.questions:
        optima = bench.answer(question.optimum).values if any(own.factors for own in question.thresholds) else ()
        values |= {fraction(value) + off for value in optima or () for off in (-NEAR, 0, NEAR)}
    points = product(sorted(value for value in values if 0 <= value <= 1), repeat=len(names))
    return list(filter(problem.claim.in_range, (dict(zip(names, point, strict=True)) for point in points)))


def truth(bench, claim, values):
    return claim.holds(
        values,
        lambda query: bench.answer(query).verdict,
        lambda half: clean(bench.document, bench.bounds.targets, half),
    )


@cache
def both_formulas(statement, bounds, states, any_probability):
    """For each answer, the formula that should have a solution exactly when the statement has that answer."""
    claims = {True: f"!({statement})", False: statement}
    either = Request(read_statement(f"({statement}) <=> true"), bounds, False, None).problem()
    options = {"thresholds": either.scope.thresholds, "any_probability": any_probability}
    return {answer: Pinned(claim, bounds, states, **options) for answer, claim in claims.items()}


def compare(statements, bounds, shapes, any_probability=False):
    """For each statement, shape and threshold: what `solve` says, and which answers' formulas have a solution."""
    for shape in shapes:
        bench = Bench(bounds.document(shape), bounds)
        for statement in statements:
            pair = both_formulas(statement, bounds, len(shape), any_probability)
            problem = pair[False].problem
            for values in telling_values(bench, problem):
                found = [answer for answer, pinned in pair.items() if pinned.has_solution(shape, values)]
                yield (statement, shape, values), truth(bench, problem.claim, values), found


def tally(batch):
    shapes = list(BOUNDS.shapes(batch))
    counts = Counter(models=len(shapes))
    for case, verdict, found in compare(STATEMENTS, BOUNDS, shapes):
        counts[("yes" if verdict else "no") if found == [verdict] else "wrong"] += 1
        if found != [verdict]:
            print(*case, f"solve says {verdict}, and the formulas {found}", flush=True)
    return counts


def main(folder=None):
    journal = Journal(folder and Path(folder), "completeness")
    with runner_for(tally, journal, None, None) as runner:
        counts = sum(map(Counter, runner.run([b for layer in BOUNDS.layers() for b in layer], "batches")), Counter())
    journal.close()
    print(", ".join(f"{counts[key]:,} {key}" for key in ("models", "yes", "no", "wrong")))
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
