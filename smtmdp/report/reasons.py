"""The steps of a refutation, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from smtmdp.base.layout import some
from smtmdp.base.rationals import ZERO, Rational, brief, dot, primitive_scale
from smtmdp.core.certificate.proofs import LEAVE, ParityStep, Refutation
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.refutation import Outcome
from smtmdp.core.model.transitions import mask_of
from smtmdp.report.sure import blame, describe_path, violation
from smtmdp.report.words import choice_names, weighted_sum


def refutation_lines(claim: Checked, steps: Refutation, verbose: bool) -> Iterator[str]:
    outcomes = claim.outcomes[steps]
    if len(outcomes) == 1 and isinstance(steps[0], ParityStep) and claim.query.sure:
        found = blame(claim, outcomes[0], verbose)
        if found is not None:
            yield f"  {found.words}"
            if found.path is not None:
                yield f"  One such path: {describe_path(claim.arena.model, found.path)}"
            return
    for number, outcome in enumerate(outcomes, 1):
        if isinstance(outcome.step, ParityStep):
            kind, lines = "Parity step: ", list(_parity_lines(claim, outcome, outcomes[: number - 1]))
        else:
            kind, lines = "Bound step: ", [_bound_words(claim, outcome, "Then " if number > 1 else "")]
        yield f"  {number}. {kind if verbose else ''}{lines[0]}"
        yield from (f"     {line}" for line in lines[1:])


def _parity_lines(claim: Checked, outcome: Outcome, earlier: Sequence[Outcome]) -> Iterator[str]:
    step, arena = outcome.step, claim.arena
    assert isinstance(step, ParityStep)
    lost = mask_of(np.fromiter(step.ranks, np.int64), arena.size)
    unfrozen = lost & ~arena.frozen
    behind = mask_of(arena.origin[unfrozen if unfrozen.any() else lost], arena.model.size)
    states = np.flatnonzero(behind)
    names = some((f'"{arena.model.state_name(int(state))}"' for state in states), len(states))
    if not len(states):
        yield "No state is lost."
        return
    if not unfrozen.any():
        promised = _promised(claim, step)
        if promised:
            yield f"In {names}, one way of committing to {promised} for ever cannot be kept."
        else:
            kept = " and keep the sure objective" if claim.query.sure else ""
            yield f"In {names}, a run cannot stay for ever with the actions that are left{kept}."
        return
    many = len(states) > 1
    if outcome.refutes:
        end = "The initial state is among them." if many else "That is the initial state."
    elif np.any(behind[arena.origin] & ~lost & ~arena.frozen):
        names, end = f"{names}, after certain histories", "That must be avoided."
    else:
        end = f"{'They' if many else 'It'} must be avoided."
    yield f"Starting from {names}, every {'remaining ' if earlier else ''}strategy {_fate(claim, step, earlier)}. {end}"
    path = violation(arena, outcome, int(np.argmax(unfrozen))) if claim.query.sure else None
    if path is not None:
        yield f"One such path: {describe_path(arena.model, path)}"


def _promised(claim: Checked, step: ParityStep) -> str:
    """The terms whose promise a step is about."""
    terms = claim.query.objectives
    if step.traps and step.reason != LEAVE:
        return [*(str(term) for term in terms if term.is_recurrent), "the sure objective"][step.reason - 1]
    return " or ".join(str(term) for term in terms if term.freezes and not term.is_average)


def _fate(claim: Checked, step: ParityStep, earlier: Sequence[Outcome]) -> str:
    fates = ["violates the sure objective on some path"] if claim.query.sure else []
    if step.traps and step.reason == LEAVE:
        if any(term.is_cost for term in claim.query.objectives):
            fates.append("has an infinite cost")
        if not all(isinstance(outcome.step, ParityStep) for outcome in earlier):
            fates.append("gives up value")
        if claim.query.has_averages:
            fates.append("finds no place to stay for ever")
    elif step.traps or not fates:
        promised = _promised(claim, step)
        fates.append(f"breaks its commitment to {promised}" if promised else "needs an action that is ruled out")
    return " or ".join(fates)


def _bound_words(claim: Checked, outcome: Outcome, opening: str) -> str:
    if any(outcome.direction):
        text, needed = _bound(claim, outcome)
        text = opening + text
        if outcome.refutes:
            return f"{text}, but {'a violation needs it to be' if claim.query.universal else 'must be'} {needed}."
        text += ", and nothing can be spared. This"
    elif outcome.refutes:
        return "Every strategy that is left may go on for ever while a cost is due or value is still to be gained."
    elif claim.query.has_averages:
        text = "A run that stays for ever must come back, which"
    else:
        text = "The run must come to rest, which"
    names = choice_names(claim.arena, outcome.removed)
    if names and claim.query.has_averages and claim.arena.frozen[claim.arena.owner[outcome.removed]].all():
        names = f"playing {names} again and again"
    return f"{text} rules out {names or 'stopping while there is more to gain'}."


def _bound(claim: Checked, outcome: Outcome) -> tuple[str, str]:
    """What the step shows, and what the query needs, in the terms' own sense and units."""
    terms, scale = claim.query.objectives, primitive_scale(outcome.direction)
    if max(outcome.direction) * scale > 1000:
        scale = 1 / max(outcome.direction)
    downward = all(term.complemented for weight, term in zip(outcome.direction, terms, strict=True) if weight)
    if downward:
        scale = -scale
    weights: list[Rational] = [
        -weight * scale if term.complemented else weight * scale
        for weight, term in zip(outcome.direction, terms, strict=True)
    ]
    origin = dot(outcome.direction, [term.orient(ZERO) for term in terms])
    best, needed = (outcome.best - origin) * scale, (outcome.needed - origin) * scale
    subject = weighted_sum(zip(weights, map(str, terms), strict=True), digits=4)
    text = f"{subject} is {'at least' if downward else 'at most'} {brief(best, beside=needed)}"
    if best == needed:
        return text, "less" if downward else "more"
    return text, f"{'at most' if downward else 'at least'} {brief(needed)}"
