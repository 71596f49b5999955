"""Pin the unknown model to each two-state model in turn: python benchmarks/completeness.py

At each threshold, exactly one of the witness and the refutation must be satisfiable, and `solve` must agree.
"Holds" rests on that. The tests run the same on samples, with more kinds of queries and bounds.
"""

import sys
from fractions import Fraction
from itertools import product

import z3

from smtmdp.base.rationals import fraction
from smtmdp.exhaustive.bench import Bench
from smtmdp.exhaustive.denial import Denial
from smtmdp.exhaustive.enumeration import Bounds
from smtmdp.exhaustive.models import clean
from smtmdp.exhaustive.request import Request, read_statement
from smtmdp.solver.smt.encodings.formula import Formula

NEAR = Fraction(1, 10**6)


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


def compare(statements, bounds, shapes, **options):
    """For each statement, shape and threshold: what `solve` says, and which answers' formulas have a solution."""
    formulas = {}
    for shape in shapes:
        bench = Bench(bounds.document(shape), bounds)
        for statement in statements:
            if (statement, len(shape)) not in formulas:
                claims = {True: f"!({statement})", False: statement}
                steps = Request(read_statement(statement), bounds, False, None).problem().scope.thresholds
                steps = steps or Request(read_statement(claims[True]), bounds, False, None).problem().scope.thresholds
                formulas[statement, len(shape)] = {
                    answer: Pinned(claim, bounds, len(shape), thresholds=steps, **options)
                    for answer, claim in claims.items()
                }
            pair = formulas[statement, len(shape)]
            problem = pair[False].problem
            for values in telling_values(bench, problem):
                found = [answer for answer, pinned in pair.items() if pinned.has_solution(shape, values)]
                yield (statement, shape, values), truth(bench, problem.claim, values), found


def main():
    bounds = Bounds(states=2, choices=2, targets=1, priorities=2, denominator=2)
    shapes = [shape for layer in bounds.layers() for batch in layer for shape in bounds.shapes(batch)]
    statements = ['multi(A [ parity ], P>=p [ F "t0" ])', 'multi(A [ parity ], P>p [ F "t0" ])', "clean"]
    counts = {True: 0, False: 0, "wrong": 0}
    for case, verdict, found in compare(statements, bounds, shapes):
        counts[verdict if found == [verdict] else "wrong"] += 1
        if found != [verdict]:
            print(*case, f"solve says {verdict}, and the formulas {found}")
    print(f"{len(shapes):,} models: {counts[True]:,} yes, {counts[False]:,} no, {counts['wrong']:,} wrong")
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
