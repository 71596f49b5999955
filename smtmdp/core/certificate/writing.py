"""From an answer and its proof to a JSON document."""

import binascii
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from smtmdp.base.rationals import Array, Rational
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate import FORMAT, VERSION
from smtmdp.core.certificate.answers import Answer, Vertex
from smtmdp.core.certificate.proofs import (
    NEVER,
    Approach,
    BoundStep,
    Facet,
    Flow,
    Frontier,
    Interval,
    Leg,
    Lemma,
    Opening,
    Optimum,
    ParityStep,
    Part,
    Proof,
    Rank,
    Refutation,
    Sparse,
    Table,
    Tail,
    Unbounded,
    Witness,
)

Json = dict[str, Any]
_LISTED = 200  # Up to this many whole numbers are written out, and more are packed.


def write_certificate(query: str, answer: Answer, proof: Proof, arena: Arena) -> Json:
    document: Json = {"format": FORMAT, "version": VERSION, "query": query, "answer": write_answer(answer)}
    document |= _numbering(arena)
    writer = _ProofWriter(sharing=isinstance(proof, Frontier))
    written = writer.proof(proof)
    if writer.tails:
        document["tails"] = list(map(_tail, writer.tails))
    if writer.steps:
        document["steps"] = list(map(_step, writer.steps))
    return {**document, "proof": written}


def write_lemma(lemma: Lemma, arena: Arena) -> Json:
    steps = _ProofWriter(sharing=False).refutation(lemma.refutation)
    return {**_numbering(arena), "tail": _tail(lemma.tail), "refutation": steps}


def _numbering(arena: Arena) -> Json:
    """What the checker needs in order to build the same arena."""
    document: Json = {}
    if arena.automata:
        document["automata"] = [
            {"priorities": list(a.priorities), "edges": [[[list(g), t] for g, t in edges] for edges in a.edges]}
            for a in arena.automata
        ]
    if arena.deadlines:
        document["deadlines"] = True
    if arena.order is not None:
        document["order"] = _integers(arena.order)
    return document


def as_text(document: Mapping[str, Any]) -> str:
    """One line per top-level key, so that the claim can be read at the head of a large file."""
    lines = (f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_answer(answer: Answer) -> Json:
    def vertex(found: Vertex[Rational]) -> Json:
        return {"point": _numbers(found.point), "attained": found.attained}

    document: Json = {"verdict": answer.verdict}
    if answer.values is not None:
        document |= {"values": _numbers(answer.values), "attained": answer.attained}
    for key in ("epsilon", "precision", "lower", "upper"):
        if getattr(answer, key) is not None:
            document[key] = str(getattr(answer, key))
    if answer.vertices is not None:
        document["vertices"] = [vertex(found) for found in answer.vertices]
    if answer.points is not None:
        document["points"] = list(map(_numbers, answer.points))
    if answer.facets is not None:
        document["facets"] = [{"weights": _numbers(f.weights), "bound": str(f.bound)} for f in answer.facets]
    if answer.boundary is not None:
        document["boundary"] = [{"start": vertex(piece.start), "end": vertex(piece.end)} for piece in answer.boundary]
    return document


def _numbers(values: Iterable[Rational]) -> list[str]:
    return list(map(str, values))


def _integers(entries: Array) -> list[int] | Json:
    if len(entries) <= _LISTED:
        return entries.tolist()
    width = next(width for width in (1, 2, 4, 8) if Values(entries).largest < 2 ** (8 * width - 1))
    packed = binascii.b2a_base64(entries.astype(f"<i{width}").tobytes(), newline=False)
    return {"bytes": width, "base64": packed.decode("ascii")}


def _sparse(vector: Sparse) -> Json:
    return {"at": _integers(vector.at), "values": _numbers(vector.values.tolist())}


def _values(values: Values | None) -> Json | None:
    if values is None:
        return None
    at = np.flatnonzero(values.numerators)
    if len(at) <= _LISTED:
        return _sparse(Sparse(at, values.take(at).rationals()))
    document: Json = {"denominator": str(values.denominator)}
    if 2 * len(at) < len(values):
        document["at"], values = _integers(at), values.take(at)
    entries = values.numerators
    return {**document, "values": _numbers(entries.tolist()) if entries.dtype == object else _integers(entries)}


def _ranks(ranks: Mapping[int, Rank]) -> Json:
    at = sorted(ranks)
    return {"at": at, "values": [[number for pair in ranks[index] for number in pair] for index in at]}


def _tail(tail: Tail) -> Json:
    document: Json = {
        "states": _integers(tail.states),
        "modes": _integers(tail.modes),
        "choices": _integers(tail.choices),
        "switches": [[*edge, mode] for edge, mode in sorted(tail.switches.items())],
        "ranks": _ranks(tail.ranks),
        "values": list(map(_values, tail.values)),
    }
    if tail.distances.any():
        document["distances"] = _integers(tail.distances)
    if tail.promises:
        document["promises"] = list(map(_integers, tail.promises))
    if tail.legs:
        document["legs"] = list(map(_leg, tail.legs))
    if tail.biases:
        document["biases"] = [_values(tail.biases.get(term)) for term in range(len(tail.values))]
    return document


def _leg(leg: Leg) -> Json:
    timing = {} if leg.patience is None else {"patience": str(leg.patience), "then": leg.then}
    return {"mode": leg.mode, **timing}


def _frequencies(measure: Sparse) -> Json:
    return {"frequencies": _sparse(measure)} if len(measure.at) else {}


def _prefix(prefix: Flow | Table) -> Json:
    document: Json = {"rule": prefix.rule}
    if isinstance(prefix, Table):
        document |= {"table": _integers(prefix.choices), "values": list(map(_values, prefix.values))}
        if prefix.steps is not None:
            document["steps"] = _values(prefix.steps)
    elif prefix.schedule:
        document["schedule"] = [_sparse(measure) for measure in prefix.schedule]
    else:
        document["prefix"] = _sparse(prefix.measure)
    if prefix.rule == NEVER:
        document["ranks"] = _ranks(prefix.ranks)
    if prefix.distances is not None:
        document["distances"] = _integers(prefix.distances)
    if prefix.bound is not None:
        document["bound"] = str(prefix.bound)
    return document


def _tolerance(tolerance: Rational) -> Json:
    return {"tolerance": str(tolerance)} if tolerance else {}


def _opening(opening: Opening) -> Json:
    if opening.choices is None or opening.until is None:
        return _tolerance(opening.tolerance)
    return {**_tolerance(opening.tolerance), "choices": _integers(opening.choices), "until": _integers(opening.until)}


def _step(step: BoundStep | ParityStep) -> Json:
    if isinstance(step, BoundStep):
        bias = {} if step.bias is None else {"bias": _values(step.bias)}
        bound = {"step": "bound", "multipliers": _numbers(step.multipliers), "surplus": _values(step.surplus)}
        return {**bound, **bias, **_tolerance(step.tolerance)}
    traps = {"at": sorted(step.traps), "values": [step.traps[state] for state in sorted(step.traps)]}
    reason = {"reason": step.reason} if step.reason else {}
    return {"step": "parity", "ranks": _ranks(step.ranks), "traps": traps, **reason}


class _ProofWriter:
    """With `sharing`, tails and the steps that need no goal are numbered here, and written once for the whole proof."""

    def __init__(self, sharing: bool) -> None:
        self.sharing = sharing
        self.tails: dict[Tail, int] = {}
        self.steps: dict[BoundStep | ParityStep, int] = {}

    def proof(self, proof: Proof | Approach | Unbounded) -> Json:
        if isinstance(proof, Witness):
            return {"witness": self.witness(proof)}
        if isinstance(proof, tuple):
            return {"refutation": self.refutation(proof)}
        if isinstance(proof, Approach):
            inner = {"witness": self.part(proof.inner), **_frequencies(proof.inner_frequencies)}
            limit = {"prefix": _sparse(proof.limit), **_frequencies(proof.limit_frequencies)}
            return {"refutation": self.refutation(proof.refutation), **inner, "limit": limit}
        if isinstance(proof, Unbounded):
            distances = {} if proof.distances is None else {"distances": _integers(proof.distances)}
            return {"witness": self.witness(proof.witness), "circulation": _sparse(proof.circulation), **distances}
        if isinstance(proof, Interval):
            return {"witness": self.witness(proof.witness), "upper": self.refutation(proof.upper)}
        if isinstance(proof, Optimum):
            near = {"near": self.witness(proof.near)} if proof.near else {}
            return {"upper": list(map(self.refutation, proof.upper)), "point": self.proof(proof.point), **near}
        return {"points": list(map(self.proof, proof.points)), "facets": list(map(self.facet, proof.facets))}

    def witness(self, witness: Witness) -> Json:
        if len(witness.parts) == 1:
            return self.part(witness.parts[0])
        return {"mixture": [{"weight": str(part.weight), **self.part(part)} for part in witness.parts]}

    def part(self, part: Part) -> Json:
        tail = self.tails.setdefault(part.tail, len(self.tails)) if self.sharing else _tail(part.tail)
        opening = {} if part.opening is None else {"opening": _opening(part.opening)}
        return {**opening, **_prefix(part.prefix), "tail": tail}

    def refutation(self, steps: Refutation) -> Sequence[Json | int]:
        return list(map(self.step, steps))

    def step(self, step: BoundStep | ParityStep) -> Json | int:
        if not self.sharing or (isinstance(step, BoundStep) and step.multipliers):
            return _step(step)
        return self.steps.setdefault(step, len(self.steps))

    def facet(self, facet: Facet) -> Json:
        document: Json = {"weights": _numbers(facet.weights), "bound": str(facet.bound)}
        document["upper"] = self.refutation(facet.upper)
        if facet.unattained is not None:
            document["unattained"] = self.refutation(facet.unattained)
        if facet.ends:
            document["ends"] = [
                {"value": str(end.value), "upper": self.refutation(end.upper), "point": self.proof(end.point)}
                for end in facet.ends
            ]
        return document
