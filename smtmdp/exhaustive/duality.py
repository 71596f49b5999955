"""Lemmas that link a witness to a bound step on the same unknown model.

They follow from the two encodings, but the solver would have to find that out for each model separately. With
counted amounts x, of which d end in each state: w(0) - v·payoff >= Σ x·slack + Σ d·w, and no summand is negative.
"""

from collections.abc import Iterator

from smtmdp.exhaustive.unknown_arena import UnknownArena
from smtmdp.solver.smt.encodings.bound import Bound
from smtmdp.solver.smt.encodings.formula import Term
from smtmdp.solver.smt.encodings.witness import Witness


def weak_duality(witness: Witness, bound: Bound) -> Iterator[Term]:
    played, bounded = witness.arena, bound.arena
    assert isinstance(played, UnknownArena) and isinstance(bounded, UnknownArena)
    formula, make, inner = played.formula, played.formula.make, played.model.inner

    # For each term of the bound step, a row of the witness that is also a lower bound on it.
    rows = []
    for multiplier, event in zip(bound.multipliers, bounded.query.events, strict=True):
        implying = [term for term, own in enumerate(played.query.events) if own.implies(event)]
        if implying:
            closest = max(implying, key=lambda term: played.query.events[term] == event)
            rows.append((witness.goal[closest], multiplier))
    if not rows:
        return

    shared = [c for state in inner for c in played.choices[state] if c in bounded.choices[state]]
    counts = {choice: formula.any(witness.counts[choice]) for choice in shared}
    within = [formula.implication(counts[choice], bound.allowed[choice]) for choice in shared]
    covered = formula.all([witness.formula.guard, bound.formula.guard, *within])
    if witness.values and len(bound.multipliers) == 1:
        yield formula.implication(covered, formula.all(make.LE(witness.values[s], bound.surplus[s]) for s in inner))
        return

    least = formula.linear((row.bound, multiplier) for row, multiplier in rows)
    yield formula.implication(covered, make.GE(bound.surplus[0], least))
    wasted = [formula.positive(multiplier) for row, multiplier in rows if row.strict]
    if not witness.values:
        wasted += [formula.all([counts[choice], formula.positive(bound.slacks[choice])]) for choice in shared]
        wasted += [
            formula.all([formula.any(map(formula.positive, witness.ends[s])), formula.positive(bound.surplus[s])])
            for s in inner
        ]
    yield formula.implication(formula.all([covered, formula.any(wasted)]), make.GT(bound.surplus[0], least))
