"""A proved answer and its reason, in a few lines."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from smtmdp.base.errors import printable
from smtmdp.base.layout import columns, point_words, some
from smtmdp.base.rationals import Rational, brief, primitive_scale
from smtmdp.core.certificate.answers import Segment
from smtmdp.core.certificate.proofs import (
    Approach,
    Frontier,
    Interval,
    Optimum,
    ParityStep,
    Refutation,
    Unbounded,
    Witness,
)
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.refutation import Outcome
from smtmdp.core.query.query import Objective
from smtmdp.strategy import export
from smtmdp.strategy.machine import unroll
from smtmdp.strategy.play import Player

_INLINE_RULES, _INLINE_ROWS = 100, 10  # how large a strategy may be to appear in an explanation


def explain(claim: Checked) -> str:
    return printable("\n".join([*_answer(claim), *_caveats(claim)]))


def term(objective: Objective) -> str:
    return str(objective)


def _asked(objective: Objective) -> str:
    return f"{objective.operator}{objective.relation} [ {objective.text} ]"


def _answer(claim: Checked) -> Iterator[str]:
    query, proof, verdict = claim.query, claim.proof, str(claim.answer.verdict).lower()
    if isinstance(proof, Witness):
        yield f"{verdict}: this strategy {'violates the bound' if query.universal else 'meets the query'}."
        yield from _witness(claim, proof)
    elif isinstance(proof, Optimum):
        yield from _optimum(claim, proof)
    elif isinstance(proof, Interval):
        ends = f"{brief(claim.answer.lower)} and {brief(claim.answer.upper)}"
        yield f"{_asked(query.objectives[query.optimised[0]])} is between {ends}"
        yield from _witness(claim, proof.witness)
    elif isinstance(proof, Frontier):
        yield from _frontier(claim)
    else:
        subject = (
            "violates the bound" if query.universal else f"meets the {'constraints' if query.optimised else 'query'}"
        )
        yield f"{verdict}: no strategy {subject}."
        yield from _refutation(claim, proof)


def _caveats(claim: Checked) -> Iterator[str]:
    if claim.query.finite_memory:
        yield "Decided over finite-memory strategies, as a sure objective with a safety or upper bound always is."


def exactly(value: Rational) -> str:
    """A result in full, with its decimal value where that helps."""
    return str(value) + (f" (about {float(value):.10g})" if value.denominator > 100 else "")


def _witness(claim: Checked, witness: Witness) -> Iterator[str]:
    for objective, value in zip(claim.query.objectives, claim.payoffs[witness], strict=True):
        if value is not None:
            yield f"  {term(objective)} {'<=' if objective.complemented else '>='} {brief(objective.orient(value))}"
    if claim.query.sure:
        yield "  The sure objective holds on every path."
    yield f"Stopping rule: {export.shape(witness)}."
    small = len(witness.choices) <= _INLINE_RULES
    machine = unroll(Player(claim.arena, witness), _INLINE_RULES) if small else None
    if machine and len(export.machine_rows(machine)) <= _INLINE_ROWS:
        yield export.machine_table(machine)
    else:
        yield "`smtmdp strategy MODEL CERTIFICATE` prints the strategy."


def _refutation(claim: Checked, steps: Refutation) -> Iterator[str]:
    for number, outcome in enumerate(claim.outcomes[steps], 1):
        if isinstance(outcome.step, ParityStep):
            yield f"  {number}. Parity step: {_parity_words(claim, outcome, number)}"
        else:
            yield f"  {number}. Bound step: {_bound_words(claim, outcome)}"


def _parity_words(claim: Checked, outcome: Outcome, number: int) -> str:
    assert isinstance(outcome.step, ParityStep)
    arena, lost = claim.arena, np.array(sorted(outcome.step.ranks), dtype=np.int64)
    unfrozen = lost[~arena.frozen[lost]]
    states = list(dict.fromkeys(arena.origin[unfrozen if len(unfrozen) else lost].tolist()))
    names = some((f'"{arena.model.state_name(state)}"' for state in states), len(states))
    if not len(unfrozen):
        return f"from {names}, no strategy keeps all open P terms open for ever."
    fate = "violates the sure objective on some path" if claim.query.sure else "decides a P term that must stay open"
    fate += " or gives up value" * bool(outcome.step.traps)
    many = len(states) > 1
    end = f"{'They' if many else 'It'} must be avoided."
    end = end if not outcome.refutes else "The initial state is among them." if many else "That is the initial state."
    return f"from {names}, {'every strategy' if number == 1 else 'every remaining strategy'} {fate}. {end}"


def _bound_words(claim: Checked, outcome: Outcome) -> str:
    arena = claim.arena
    if not any(outcome.direction):
        return "nothing is weighed."
    scale = primitive_scale(outcome.direction)
    if max(outcome.direction) * scale > 1000:
        scale = 1 / sum(outcome.direction)
    parts = [
        (f"{_short(weight * scale)} " * (weight * scale != 1)) + (f"(1 - {term(o)})" if o.complemented else term(o))
        for weight, o in zip(outcome.direction, claim.query.objectives, strict=True)
        if weight
    ]
    best, needed = outcome.best * scale, outcome.needed * scale
    subject, best_is, needed_is, beyond = " + ".join(parts), "at most", "at least", "more"
    if len(parts) == 1 and (only := claim.query.objectives[int(np.argmax(outcome.direction))]).complemented:
        subject, best_is, needed_is, beyond, best, needed = (
            term(only),
            "at least",
            "at most",
            "less",
            1 - best,
            1 - needed,
        )
    text = f"{subject} is {best_is} {brief(best)}"
    if outcome.refutes:
        gap = f" (off by {_short(abs(needed - best))})" if best != needed and brief(best)[0] == "~" else ""
        return f"{text}, but must be {beyond if best == needed else f'{needed_is} {brief(needed)}'}{gap}."
    origins = arena.choice_origin[outcome.removed]
    choices = list(dict.fromkeys(origins[origins >= 0].tolist()))
    model = arena.model
    names = (f'"{model.action_name(c)}" in "{model.state_name(model.transitions.owner[c])}"' for c in choices)
    rest = f"rules out {some(names, len(choices))}" if choices else "rules out stopping while there is more to gain"
    return f"{text}, and nothing can be spared. This {rest}."


def _short(value: Rational) -> str:
    return str(value) if len(str(value)) < 10 else f"~{float(value):.4g}" if abs(value) > 1e-300 else brief(value)


def _optimum(claim: Checked, proof: Optimum) -> Iterator[str]:
    query, values = claim.query, claim.answer.values or ()
    for position, (i, value) in enumerate(zip(query.optimised, values, strict=False), 1):
        objective, missed = query.objectives[i], position == len(values) and isinstance(proof.point, Approach)
        bound = "an infimum" if objective.complemented else "a supremum"
        status = f"{bound} that no strategy attains" if missed else "attained"
        yield f"{_asked(objective)} = inf" if value == math.inf else f"{_asked(objective)} = {exactly(value)}, {status}"
    if isinstance(proof.point, Unbounded):
        return
    if isinstance(proof.point, Witness):
        yield from _witness(claim, proof.point)
        return
    yield ("So there is no lexicographic optimum. " if len(query.optimised) > 1 else "") + "Why it is not attained:"
    yield from _refutation(claim, proof.point.refutation)
    if proof.near:
        yield f"This strategy is within {brief(claim.answer.epsilon)} of it:"
        yield from _witness(claim, proof.near)
    else:
        yield "--epsilon E gives a strategy within E of it."


def _frontier(claim: Checked) -> Iterator[str]:
    answer, objectives = claim.answer, [claim.query.objectives[i] for i in claim.query.optimised]
    names = "xyzw"[: len(objectives)]
    axes = ", ".join(f"{name} = {_asked(o)}" for name, o in zip(names, objectives, strict=True))
    yield f"Pareto frontier of {axes}"
    yield "Vertices:"
    rows = [
        [f"{i}.", f"({', '.join(map(str, vertex.point))})", "attained" if vertex.attained else "not attained"]
        for i, vertex in enumerate(answer.vertices or (), 1)
    ]
    yield columns(rows)
    if answer.facets:
        yield "Facets:"
        yield from (f"  {_inequality(facet.weights, names, facet.bound)}" for facet in answer.facets)
    if answer.boundary is not None:
        yield "Attained part of the boundary:" + " none" * (not answer.boundary)
        yield from (f"  {_piece(piece)}" for piece in answer.boundary)


def _inequality(weights: Sequence[Rational], names: str, bound: Rational) -> str:
    sign = -1 if max(weights) <= 0 else 1
    parts = [
        f"{'-' if weight * sign < 0 else '+'} {f'{abs(weight)} ' * (abs(weight) != 1)}{name}"
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return f"{' '.join(parts).removeprefix('+ ')} {'<=' if sign > 0 else '>='} {bound * sign}"


def _piece(piece: Segment[Rational]) -> str:
    if piece.start == piece.end:
        return f"the point {point_words(piece.start.point)}"
    start, end = (f"{point_words(end.point)}, {'closed' if end.attained else 'open'}" for end in piece)
    return f"the segment from {start}, to {end}"
