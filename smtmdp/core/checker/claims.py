"""From a certificate's query and answer to the witnesses and refutations that prove them."""

from dataclasses import dataclass, field
from typing import Any

from smtmdp.base.errors import InvalidCertificate, QueryError
from smtmdp.base.rationals import Rational
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.build import build_arena
from smtmdp.core.certificate import answers
from smtmdp.core.certificate.answers import Answer
from smtmdp.core.certificate.fields import Field
from smtmdp.core.certificate.goals import Goal, Row, at_least, constraints, spread, unit
from smtmdp.core.certificate.proofs import Facet, Frontier, Optimum, Point, Proof, Refutation, Witness
from smtmdp.core.certificate.reading import read_answer, read_automaton, read_proof
from smtmdp.core.checker.conditions import part, require
from smtmdp.core.checker.polytope import check_polytope
from smtmdp.core.checker.refutation import Outcome, check_refutation
from smtmdp.core.checker.witness import check_limit, check_witness
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.parser import parse_query
from smtmdp.core.query.query import Query


@dataclass
class Checked:
    """A proved claim, with each witness's proved payoff and each refutation's outcomes."""

    query: Query
    arena: Arena
    answer: Answer
    proof: Proof
    payoffs: dict[Witness, list[Rational]] = field(default_factory=dict)
    outcomes: dict[Refutation, list[Outcome]] = field(default_factory=dict)

    def meets(self, name: str, goal: Goal, witness: Witness) -> None:
        with part(name):
            self.payoffs[witness] = check_witness(self.arena, goal, witness)

    def refutes(self, name: str, goal: Goal, refutation: Refutation) -> None:
        with part(name):
            self.outcomes[refutation] = check_refutation(self.arena, goal, refutation)


def check_certificate(model: ModelData, document: dict[str, Any], expected: Query | None = None) -> Checked:
    """Prove the document's claim on the model, or raise `InvalidCertificate`."""
    top = Field(document, "")
    automata = top.optional("automata", lambda automata: automata.each(read_automaton)) or ()
    try:
        query = parse_query(top["query"].text(), model)
        require(expected is None or query == expected, "claim", f"the certificate answers another query: {query.shown}")
        arena = build_arena(model, query, automata)
    except QueryError as error:
        raise InvalidCertificate("claim", f"the certificate's query does not fit this model: {error}") from None
    return check_on_arena(query, arena, document)


def check_on_arena(query: Query, arena: Arena, document: dict[str, Any]) -> Checked:
    top = Field(document, "")
    answer = read_answer(top["answer"], query)
    proof = read_proof(top["proof"], query, answer, arena)
    claim = Checked(query, arena, answer, proof)
    if isinstance(proof, Witness):
        claim.meets("witness", constraints(query), proof)
    elif isinstance(proof, Optimum):
        check_optimum(claim, proof)
    elif isinstance(proof, Frontier):
        check_frontier(claim, proof)
    else:
        claim.refutes("refutation", constraints(query), proof)
    return claim


def check_point(claim: Checked, name: str, base: Goal, reached: Goal, point: Point) -> None:
    """Among the strategies that meet `base`, one meets `reached`; or none does, but they come arbitrarily close."""
    if isinstance(point, Witness):
        claim.meets(f"{name}, witness", base + reached, point)
    else:
        claim.refutes(f"{name}, refutation", base + reached, point.refutation)
        with part(name):
            check_limit(claim.arena, base, reached, point)


def check_optimum(claim: Checked, proof: Optimum) -> None:
    """No value can be beaten while the earlier ones are kept, and the last is attained or approached."""
    query, answer = claim.query, claim.answer
    assert answer.values is not None
    count, total = len(answer.values), len(query.optimised)
    complete = count == total or (0 < count < total and not answer.attained)
    require(complete, "claim", "the values must go on to the last objective, or to one that is not attained")
    require(len(proof.upper) == count, "claim", "each value needs its upper bound")
    require(answer.attained == isinstance(proof.point, Witness), "attained", "the proof is for the opposite claim")
    base, rows = constraints(query), at_least(query, answers.orient(query, answer.values))
    for i, refutation in enumerate(proof.upper):
        claim.refutes(f"bound on value {i + 1}", (*base, *rows[:i], rows[i]._replace(strict=True)), refutation)
    check_point(claim, f"value {count}", base + rows[:-1], rows[-1:], proof.point)
    require((answer.epsilon is None) == (proof.near is None), "claim", "an epsilon and its witness go together")
    if proof.near is not None:
        near = rows[-1]._replace(bound=rows[-1].bound - answer.epsilon)
        claim.meets("witness within epsilon", (*base, *rows[:-1], near), proof.near)


def check_frontier(claim: Checked, proof: Frontier) -> None:
    """The closure of the achievable set contains the vertices and lies within the facets, and those agree."""
    query, answer, base = claim.query, claim.answer, constraints(claim.query)
    assert answer.vertices is not None
    listed = [vertex.point for vertex in answer.vertices]
    require(listed == sorted(set(listed)), "claim", "the vertices must be distinct and in ascending order")
    require(len(proof.points) == len(listed), "claim", "each vertex needs its proof")
    with part("frontier"):
        check_polytope([answers.orient(query, point) for point in listed], proof.facets)
    for number, (vertex, point) in enumerate(zip(answer.vertices, proof.points, strict=True), 1):
        require(vertex.attained == isinstance(point, Witness), "attained", f"vertex {number} has the opposite proof")
        check_point(claim, f"vertex {number}", base, at_least(query, answers.orient(query, vertex.point)), point)
    for number, facet in enumerate(proof.facets, 1):
        check_facet(claim, f"facet {number}", facet)
    if answer.facets is not None:
        require(answer.facets == answers.halfspaces(query, proof.facets), "facets", "the proof is of other facets")
    if answer.boundary is not None:
        require(answer.boundary == answers.boundary(query, proof.facets), "boundary", "the proof is of other pieces")


def check_facet(claim: Checked, name: str, facet: Facet) -> None:
    """Nothing lies beyond the facet. On an edge, nothing is attained, or all is attained between two suprema."""
    query, base = claim.query, constraints(claim.query)
    row = Row(spread(query, facet.weights), facet.bound)
    claim.refutes(name, (*base, row._replace(strict=True)), facet.upper)
    if facet.unattained is not None:
        claim.refutes(f"{name}, unattained", (*base, row), facet.unattained)
    for axis, end in zip(answers.varying(facet.weights) if facet.ends else [], facet.ends, strict=True):
        reach = Row(unit(query, query.optimised[axis]), end.value)
        claim.refutes(f"{name}, bound on end {axis + 1}", (*base, row, reach._replace(strict=True)), end.upper)
        check_point(claim, f"{name}, end {axis + 1}", (*base, row), (reach,), end.point)
