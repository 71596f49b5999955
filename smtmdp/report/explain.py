"""A proved answer and its reason, in a few lines."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from smtmdp.base.errors import option, plural, printable
from smtmdp.base.layout import Block, Table, as_text, some
from smtmdp.base.rationals import Rational, brief
from smtmdp.core.certificate.proofs import Approach, Frontier, Interval, Optimum, Unbounded, Witness
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.witness import check_part
from smtmdp.report.frontiers import frontier_blocks
from smtmdp.report.reasons import refutation_lines
from smtmdp.report.sure import describe_path, violation
from smtmdp.report.words import asked, choice_names, decimal
from smtmdp.strategy import export
from smtmdp.strategy.duties import duties_of
from smtmdp.strategy.machine import unroll
from smtmdp.strategy.openings import with_tables
from smtmdp.strategy.play import Player
from smtmdp.strategy.rounds import round_lengths
from smtmdp.strategy.steps import expected_steps

_INLINE_RULES, _INLINE_ROWS = 100, 10  # how large a strategy may be to appear in an explanation
_TIMED = 2000  # edges of an arena and steps of an opening, up to which the expected steps are worked out unasked


def explain(claim: Checked, verbose: bool = False) -> str:
    return printable(as_text(explanation(claim, verbose)))


def explanation(claim: Checked, verbose: bool = False) -> Iterator[Block]:
    query, proof, verdict = claim.query, claim.proof, str(claim.answer.verdict).lower()
    if query.merged:
        yield from _about_paths(claim)
    elif isinstance(proof, Witness):
        yield f"{verdict}: this strategy {'violates the bound' if query.universal else 'meets the query'}."
        yield from _witness(claim, proof, verbose)
    elif isinstance(proof, Optimum):
        yield from _optimum(claim, proof, verbose)
    elif isinstance(proof, Interval):
        yield from _interval(claim, proof, verbose)
    elif isinstance(proof, Frontier):
        yield from frontier_blocks(claim, verbose)
    else:
        goal = "meets the constraints" if query.optimised else "meets the query"
        if query.kind == "pareto" and any(query.objectives[i].is_cost for i in query.optimised):
            goal += " at a finite cost"
        yield f"{verdict}: no strategy {'violates the bound' if query.universal else goal}."
        yield from refutation_lines(claim, proof, verbose)
    if query.finite_memory:
        term = next(own for own in query.objectives if (own.freezes if query.sure else own.is_recurrent))
        other = "a sure objective" if query.sure else "an average"
        yield f"Decided over finite-memory strategies, as {other} together with {term} always is."
    if verbose:
        yield f"The arena has {plural(claim.arena.size, 'state')} and {plural(claim.arena.choice_count, 'choice')}."


def exactly(value: Rational, beside: Rational | None = None) -> str:
    """A result, with its decimal value where that helps."""
    text = brief(value, beside=beside)
    if "~" in text or value == math.inf or value.denominator <= 100 or not 1e-300 < abs(value) < 1e300:
        return text
    about = f"{float(value):.10g}"
    return text if beside is not None and abs(value - beside) * 10**9 < value else f"{text} (about {about})"


def _about_paths(claim: Checked) -> Iterator[str]:
    """A bare `A` or `E`. A refutation holds the path that decides either."""
    exists, verdict = claim.query.universal, str(claim.answer.verdict).lower()
    if not isinstance(claim.proof, tuple):
        yield f"{verdict}: {'no' if exists else 'every'} path satisfies the formula."
        return
    path = violation(claim.arena, claim.outcomes[claim.proof][-1], 0)
    yield f"{verdict}: some path {'satisfies' if exists else 'violates'} the formula."
    if path is not None:
        yield f"  {describe_path(claim.arena.model, path)}"


def _witness(claim: Checked, witness: Witness, verbose: bool) -> Iterator[Block]:
    for objective, payoff in zip(claim.query.objectives, claim.payoffs[witness], strict=True):
        if payoff is not None:
            value = exactly(objective.orient(payoff), beside=objective.threshold)
            yield f"  {objective} {'<=' if objective.complemented else '>='} {value}"
    if claim.query.sure:
        yield "  The sure objective holds on every path."
    if claim.query.has_averages and len(witness.parts) > 1:
        yield from _coin(claim, witness)
    arena = claim.arena
    thorough = verbose or (len(arena.successor) <= _TIMED and arena.horizon <= _TIMED)
    if thorough:
        witness = with_tables(claim, witness)
    yield from _pace(claim, witness, thorough)
    if verbose:
        yield f"Stopping rule: {export.shape(witness)}."
    small = len(witness.choices) <= _INLINE_RULES and (thorough or not arena.deadlines)
    machine = unroll(Player(claim.arena, witness), _INLINE_RULES) if small else None
    if machine and len(export.machine_rows(machine)) <= _INLINE_ROWS:
        yield from export.machine_blocks(machine)
    else:
        yield f"{option('`smtmdp strategy MODEL CERTIFICATE`', '`print(result.strategy)`')} prints the strategy."


def _coin(claim: Checked, witness: Witness) -> Iterator[Block]:
    """An expected average may be one that no run has."""
    terms, averages, rows = claim.query.objectives, claim.arena.averages, []
    for part in witness.parts:
        payoff = check_part(claim.tails, part)
        values = ("?" if payoff[i] is None else brief(terms[i].orient(payoff[i]), digits=4) for i in averages)
        rows.append([brief(part.weight, digits=4), *values])
    if any(row[1:] != rows[0][1:] for row in rows):
        yield "  These averages are expectations over a coin at the start, which decides a run for good:"
        yield Table([["chance", *(str(terms[i]) for i in averages)], *rows])


def _pace(claim: Checked, witness: Witness, thorough: bool) -> Iterator[str]:
    arena, terms = claim.arena, claim.query.objectives
    duties, rounds = duties_of(claim.query, arena.model), []
    if thorough or any(duty.is_condition for duty in duties):
        rounds = round_lengths(arena, witness, duties)
    goes_on = claim.query.has_averages or (bool(rounds) and any(term.is_recurrent for term in terms))
    if terms and thorough and not goes_on:
        with suppress(ImportError):  # On a large arena it takes scipy, which `check` does without.
            yield from _duration(expected_steps(arena, witness))
    if rounds:
        ends = min(rounds), max(rounds)
        shortest, longest = ("millions of" if own == math.inf else f"{float(f'{own:.2g}'):,.12g}" for own in ends)
        count = f"about {longest} steps"
        if ends[1] > 1.2 * ends[0]:
            count = f"{shortest} to {longest} steps, depending on where the run ends up"
        yield f"  In the long run, a round of the recurrent conditions takes {count}."


def _duration(steps: float) -> Iterator[str]:
    if steps == math.inf:
        yield "  The expected steps until the outcome is settled are too many to count."
    elif steps:
        count = f"{steps:,.0f}" if 1000 <= steps < 1e9 else f"{steps:.3g}"
        yield f"  On average, the outcome is settled after about {count} {'step' if count == '1' else 'steps'}."


def _interval(claim: Checked, proof: Interval, verbose: bool) -> Iterator[Block]:
    answer, objective = claim.answer, claim.query.objectives[claim.query.optimised[0]]
    assert answer.lower is not None and answer.upper is not None
    if answer.lower == answer.upper:
        yield f"{asked(objective)} = {exactly(answer.lower)}, attained"
    else:
        lower, upper = decimal(answer.lower, digits=30), decimal(answer.upper, digits=30)
        width = decimal(answer.upper - answer.lower, digits=2)
        yield f"{asked(objective)} is between {lower} and {upper}, {width} apart."
        yield f"This strategy meets the {'upper' if objective.complemented else 'lower'} end:"
    yield from _witness(claim, proof.witness, verbose)


def _optimum(claim: Checked, proof: Optimum, verbose: bool) -> Iterator[Block]:
    query, values = claim.query, claim.answer.values or ()
    for position, (i, value) in enumerate(zip(query.optimised, values, strict=False), 1):
        objective, status = query.objectives[i], "attained"
        if value == math.inf:
            status = "since no strategy keeps it finite" if objective.is_cost else "since no number bounds it"
            if objective.is_cost and len(query.sure) + len(query.objectives) > 1:
                status += " under the other terms"
        elif position == len(values) and isinstance(proof.point, Approach):
            status = f"{'an infimum' if objective.complemented else 'a supremum'} that no strategy attains"
        yield f"{asked(objective)} = {exactly(value)}, {status}"
    if values[-1] == math.inf:
        yield from _infinite(claim, proof, query.optimised[len(values) - 1], verbose)
    elif isinstance(proof.point, Witness):
        yield from _witness(claim, proof.point, verbose)
    elif isinstance(proof.point, Approach):
        if len(query.optimised) > 1:
            yield "So there is no lexicographic optimum."
        yield "Why it is not attained:"
        yield from refutation_lines(claim, proof.point.refutation, verbose)
        if proof.near:
            yield f"This strategy is within {brief(claim.answer.epsilon)} of it:"
            yield from _witness(claim, proof.near, verbose)
        else:
            yield f"{option('--epsilon E', 'epsilon=E')} gives a strategy within E of it."


def _infinite(claim: Checked, proof: Optimum, term: int, verbose: bool) -> Iterator[Block]:
    arena, query = claim.arena, claim.query
    if isinstance(proof.point, Unbounded):
        cycle = proof.point.circulation.at
        names = choice_names(arena, cycle)
        states = arena.owner[cycle]
        if query.objectives[term].is_safety and np.any(arena.frozen[states] & (arena.status[term][states] >= 0)):
            yield "  A strategy can miss the target with positive probability, which counts as an infinite reward."
        else:
            yield f"  A strategy can earn as much as it likes by repeating {names}."
    else:
        yield from refutation_lines(claim, proof.upper[-1], verbose)
    later = [asked(query.objectives[i]) for i in query.optimised if i > term]
    if later:
        yield f"The optimisation stops there, before {some(later, len(later))}."
