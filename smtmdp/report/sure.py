"""Why a sure objective fails: which `A` term is at fault, and on which path."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smtmdp.base.errors import InputError, option, shorten
from smtmdp.base.layout import path_words
from smtmdp.core.arena.arena import REST, Arena
from smtmdp.core.arena.build import build_arena
from smtmdp.core.certificate.proofs import ParityStep
from smtmdp.core.checker.checked import Checked
from smtmdp.core.checker.conditions import down_to
from smtmdp.core.checker.refutation import Knowledge, Outcome, check_parity_step
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.nesting import Operator, parse_question
from smtmdp.core.query.tokens import tokenize

_SMALL = 300_000  # edges of games that may be solved for an explanation, whatever the answer took
_LARGE = 1_000_000  # edges of an arena, above which such games are solved only on request


@dataclass(frozen=True)
class Path:
    """States of the model: the `stem`, and then the `cycle` for ever. Without a cycle, the stem decides."""

    stem: Sequence[int]
    cycle: Sequence[int]


@dataclass(frozen=True)
class Blame:
    words: str
    path: Path | None


def describe_path(model: ModelData, path: Path) -> str:
    stem, cycle = (path_words(part, model.state_name) for part in (path.stem, path.cycle))
    if not cycle:
        return f"{stem}, whatever follows"
    return f"{stem}, then for ever {cycle}" if stem else f"for ever {cycle}"


def violation(arena: Arena, outcome: Outcome, state: int) -> Path | None:
    """From a losing state, the path on which the strategy holds out longest against the successors of least rank.

    There is none if it meets a trap or a commitment, where a strategy may lose for another reason.
    """
    step, removed = outcome.step, outcome.removed
    assert isinstance(step, ParityStep)
    position: dict[int, int] = {}
    while state not in position:
        if state in step.traps or arena.frozen[state]:
            return None
        position[state] = len(position)
        begin, end = np.searchsorted(removed, arena.first_choice[state : state + 2])
        choices = [int(choice) for choice in removed[begin:end]]
        if choices and arena.choice_origin[choices[0]] == REST:
            return Path(arena.origin[list(position)].tolist(), [])
        replies = [
            min((down_to(step.ranks[t], 0), t) for t in arena.successors(choice) if t in step.ranks)
            for choice in choices
            if arena.choice_origin[choice] >= 0
        ]
        if not replies:
            return None
        state = max(replies)[1]
    states = arena.origin[list(position)].tolist()
    stem, cycle = states[: position[state]], states[position[state] :]
    turns = 0  # The monitors may take longer to come round than the model does.
    while stem and stem[-1] == cycle[(-1 - turns) % len(cycle)]:
        stem.pop()
        turns += 1
    cut = -turns % len(cycle)
    return Path(stem, cycle[cut:] + cycle[:cut])


def blame(claim: Checked, outcome: Outcome, thorough: bool) -> Blame | None:
    """For a refutation that is one parity step: the fault of the sure objective, unless other terms have a share."""
    assert isinstance(outcome.step, ParityStep)
    arena, terms = claim.arena, list(_sure_terms(claim.query.shown))
    alone = not outcome.step.traps  # Without traps, the step is about parity and nothing else.
    if alone and len(terms) == 1:
        return Blame(_fails(terms[0]), violation(arena, outcome, 0))
    together = "Whatever the strategy, some path violates one of the A terms."
    edges = len(arena.successor)
    if alone and edges > _LARGE and not thorough:
        advice = f"{option('--verbose', 'explain(verbose=True)')} tries each alone."
        return Blame(f"{together} {advice}", violation(arena, outcome, 0))
    allowance = _SMALL + 2 * edges if alone else _SMALL - edges
    with suppress(ImportError, InputError):  # A missing library or a limit leaves the term unnamed.
        for term in terms:
            if allowance <= 0:
                break
            asked = parse_question(f"multi({term})", arena.model)
            assert isinstance(asked, Operator)
            own = build_arena(arena.model, asked.query)
            lost = _solve(own)
            if lost is not None:
                return Blame(_fails(term), violation(own, lost, 0))
            allowance -= len(own.successor)
        else:
            together = f"Each A term can be met alone, but not all together. {together}"
    return Blame(together, violation(arena, outcome, 0)) if alone else None


def _fails(term: str) -> str:
    return f"{shorten(term, 200)} cannot be met: whatever the strategy, some path violates it."


def _sure_terms(query: str) -> Iterator[str]:
    """The `A` terms inside a multi, as written."""
    tokens, depth, start = tokenize(query), 0, None
    for token, following in pairwise(tokens):
        if depth == 0 and token.kind != "string" and (token.text, following.text) == ("A", "["):
            start = token.start
        elif token.kind == "symbol" and token.text in ("[", "]"):
            depth += 1 if token.text == "[" else -1
            if depth == 0 and start is not None:
                yield query[start : token.end]
                start = None


def _solve(arena: Arena) -> Outcome | None:
    """The checked proof that the initial state loses the sure objective, if it does."""
    from smtmdp.solver.analysis.region import Game
    from smtmdp.solver.sparse.games import solve_game

    losers = solve_game(Game.sure_parity(arena)).losers
    if 0 not in losers.ranks:
        return None
    known = Knowledge(arena, np.ones(arena.choice_count, dtype=bool), np.zeros(arena.size, dtype=bool))
    return check_parity_step(known, losers)
