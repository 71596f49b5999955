"""Make an instance smaller while it still shows a disagreement."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from operator import add

from smtmdp.api.solving import solve
from smtmdp.base.errors import InputError
from smtmdp.core.model.builders import from_dict
from smtmdp.core.query.tokens import tokenize
from smtmdp.referee.crosschecking import cuts
from smtmdp.referee.crosschecking.sketches import Document

Instance = tuple[Document, str]
Move = Callable[[Document, str], Iterator[Instance]]

_ATTEMPTS = 400
_WORK = 200_000  # attempts times states, so that a large model gets fewer attempts
_STARTS = 20  # other initial states that are tried
_BOUND = re.compile(
    r"(?P<operator>P|S|LRA|R\s*(?:\{.*?\})?)\s*(?P<side>[<>])(?P<equal>=?)[^\[]*(?P<path>\[.*)", re.DOTALL
)
_STEPS = re.compile(r""""(?:[^"\\]|\\.)*"|\b(?P<operator>[FGUWCI]\s*(?:<=?|=)\s*)(?P<steps>[0-9]{1,18})\b""")


def shrink(
    document: Document, query: str, disagree: Callable[[Sequence[Instance]], Sequence[bool]], batch: int = 1
) -> Instance:
    """Repeat each move while it gives a smaller instance that disagrees, until none does or the allowance is used.

    `disagree` is given a `batch` of instances at a time.
    """
    work, tried = _ATTEMPTS * batch, set()
    best = cuts.reachable(cuts.with_all_labels(document)), query
    idle, position = 0, 0

    def is_new(instance: Instance) -> bool:
        known = instance == best or repr(instance) in tried
        tried.add(repr(instance))
        return not known

    while idle < len(_MOVES) and work > 0:
        candidates, found = filter(is_new, _MOVES[position](*best)), None
        while found is None and work > 0:
            some = list(islice(candidates, batch))
            if not some:
                break
            work -= sum(max(1, len(smaller["states"]) * _ATTEMPTS // _WORK) for smaller, _ in some)
            found = next((instance for instance, wrong in zip(some, disagree(some), strict=True) if wrong), None)
        if found is None:
            idle, position = idle + 1, (position + 1) % len(_MOVES)
        else:
            idle, best = 0, found
    return best


def _split(query: str) -> tuple[str, list[str]]:
    """The word before the outer bracket, and the terms inside it."""
    tokens, terms, depth, start = tokenize(query), [], 0, 0
    if tokens[0].text not in ("multi", "multilex"):
        return "", [query]
    for token in (token for token in tokens if token.kind == "symbol"):
        if depth == 1 and token.text in ",)":
            terms.append(query[start : token.start].strip())
        depth += (token.text in "([") - (token.text in ")]")
        if depth == 1 and token.text in "(,":
            start = token.end
    return tokens[0].text, terms


def _fewer_terms(document: Document, query: str) -> Iterator[Instance]:
    head, terms = _split(query)
    for i in range(len(terms) if len(terms) > 1 else 0):
        yield from _aimed(document, head, terms[:i] + terms[i + 1 :])


def _with_steps(query: str, change: Callable[[int], int]) -> str:
    def spelled(match: re.Match[str]) -> str:
        return match["operator"] + str(max(change(int(match["steps"])), 0)) if match["steps"] else match[0]

    return _STEPS.sub(spelled, query)


def _fewer_steps(document: Document, query: str) -> Iterator[Instance]:
    for change in (lambda steps: min(steps, 1), lambda steps: steps // 2, lambda steps: steps - 1):
        if _with_steps(query, change) != query:
            yield from _aimed(document, *_split(_with_steps(query, change)))


def _later_start(document: Document, query: str) -> Iterator[Instance]:
    """The farthest come first. Step bounds go down by the steps that are skipped, or stay."""
    depths = cuts.depths(document)
    for name in list(depths)[:: -(1 + len(depths) // _STARTS)]:
        later = cuts.reachable({**document, "initial": name})
        if len(later["states"]) < len(depths):
            for text in (_with_steps(query, partial(add, -depths[name])), query):
                yield from _aimed(later, *_split(text))


def _cutting(cut: Callable[[Document], Iterator[Document]]) -> Move:
    def move(document: Document, query: str) -> Iterator[Instance]:
        head, terms = _split(query)
        for smaller in map(cuts.reachable, cut(document)):
            if smaller != document:
                yield from _aimed(smaller, head, terms)

    return move


def _aimed(document: Document, head: str, terms: list[str]) -> Iterator[Instance]:
    """The instance as it is, and with its last bound moved onto the frontier, where most faults live."""

    def joined(parts: list[str]) -> str:
        return f"{head}({', '.join(parts)})" if head else parts[0]

    yield document, joined(terms)
    bound = _BOUND.fullmatch(terms[-1]) if terms else None
    if bound is None or any("=?" in term for term in terms):
        return
    others = [_BOUND.sub(lambda other: re.sub("([<>])=?", r"\1=", other[0], count=1), term) for term in terms[:-1]]
    is_high = (bound["side"] == ">") == bool(head)  # A bare bound is about the worst strategy.
    optimum = f"{bound['operator']}{'max' if is_high else 'min'}=? {bound['path']}"
    try:
        best = solve(from_dict(document), joined([*others, optimum]), engine="sparse").to_dict()
    except InputError:
        return
    if best["verdict"] and best.get("values", ["inf"]) != ["inf"]:
        moved = f"{bound['operator']}{bound['side']}{bound['equal']}{best['values'][0]} {bound['path']}"
        yield document, joined([*terms[:-1], moved])


_MOVES: Sequence[Move] = (
    _fewer_terms,
    _later_start,
    _cutting(cuts.with_fewer_actions),
    _cutting(cuts.with_shortcuts),
    _cutting(cuts.with_sinks),
    _fewer_steps,
    _cutting(cuts.with_simpler_rows),
    _cutting(cuts.with_fewer_marks),
    _cutting(cuts.with_simpler_rewards),
)
