"""From an answer and its proof to a JSON document."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from smtmdp.base.rationals import Rational
from smtmdp.core.arena.automata import Automaton
from smtmdp.core.certificate import FORMAT, VERSION
from smtmdp.core.certificate.answers import Answer, Vertex
from smtmdp.core.certificate.proofs import (
    NEVER,
    Approach,
    BoundStep,
    Facet,
    Optimum,
    Proof,
    Rank,
    Refutation,
    Sparse,
    Witness,
)

Json = dict[str, Any]


def write_certificate(query: str, answer: Answer, proof: Proof, automata: Sequence[Automaton]) -> Json:
    document: Json = {"format": FORMAT, "version": VERSION, "query": query, "answer": write_answer(answer)}
    if automata:
        document["automata"] = [
            {"priorities": list(a.priorities), "edges": [[[list(g), t] for g, t in edges] for edges in a.edges]}
            for a in automata
        ]
    return {**document, "proof": _proof(proof)}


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
    if answer.epsilon is not None:
        document["epsilon"] = str(answer.epsilon)
    if answer.vertices is not None:
        document["vertices"] = [vertex(found) for found in answer.vertices]
    if answer.facets is not None:
        document["facets"] = [{"weights": _numbers(f.weights), "bound": str(f.bound)} for f in answer.facets]
    if answer.boundary is not None:
        document["boundary"] = [{"start": vertex(piece.start), "end": vertex(piece.end)} for piece in answer.boundary]
    return document


def _numbers(values: Iterable[Rational]) -> list[str]:
    return list(map(str, values))


def _sparse(vector: Sparse) -> Json:
    return {"at": vector.at.tolist(), "values": _numbers(vector.values.tolist())}


def _ranks(ranks: Mapping[int, Rank]) -> Json:
    at = sorted(ranks)
    return {"at": at, "values": [[number for pair in ranks[index] for number in pair] for index in at]}


def _proof(proof: Proof | Approach) -> Json:
    if isinstance(proof, Witness):
        return {"witness": _witness(proof)}
    if isinstance(proof, tuple):
        return {"refutation": _refutation(proof)}
    if isinstance(proof, Approach):
        limit = {"prefix": _sparse(proof.prefix), "flow": _sparse(proof.flow)}
        return {"refutation": _refutation(proof.refutation), "witness": _witness(proof.witness), "limit": limit}
    if isinstance(proof, Optimum):
        near = {"near": _witness(proof.near)} if proof.near else {}
        return {"upper": [_refutation(steps) for steps in proof.upper], "point": _proof(proof.point), **near}
    return {"points": [_proof(point) for point in proof.points], "facets": [_facet(facet) for facet in proof.facets]}


def _witness(witness: Witness) -> Json:
    document: Json = {"rule": witness.rule}
    if witness.schedule:
        document["schedule"] = [_sparse(measure) for measure in witness.schedule]
    else:
        document["prefix"] = _sparse(witness.prefix)
    if witness.rule == NEVER:
        document["ranks"] = _ranks(witness.ranks)
    if witness.bound is not None:
        document["bound"] = str(witness.bound)
    tail = witness.tail
    document["tail"] = {
        "states": tail.states.tolist(),
        "modes": tail.modes.tolist(),
        "choices": tail.choices.tolist(),
        "switches": [[*edge, mode] for edge, mode in sorted(tail.switches.items())],
        "ranks": _ranks(tail.ranks),
    }
    return {**document, "flow": _sparse(witness.flow)}


def _refutation(steps: Refutation) -> list[Json]:
    return [
        {"step": "bound", "multipliers": _numbers(step.multipliers), "surplus": _sparse(step.surplus)}
        if isinstance(step, BoundStep)
        else {
            "step": "parity",
            "ranks": _ranks(step.ranks),
            "traps": {"at": sorted(step.traps), "values": [step.traps[state] for state in sorted(step.traps)]},
        }
        for step in steps
    ]


def _facet(facet: Facet) -> Json:
    document: Json = {"weights": _numbers(facet.weights), "bound": str(facet.bound), "upper": _refutation(facet.upper)}
    if facet.unattained is not None:
        document["unattained"] = _refutation(facet.unattained)
    if facet.ends:
        document["ends"] = [
            {"value": str(end.value), "upper": _refutation(end.upper), "point": _proof(end.point)} for end in facet.ends
        ]
    return document
