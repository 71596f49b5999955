"""From an untrusted JSON document to an answer and a proof whose entries are all in range."""

from smtmdp.base.rationals import Rational
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.automata import Automaton, Cube
from smtmdp.core.certificate.answers import Answer, Halfspace, Segment, Vertex, varying
from smtmdp.core.certificate.fields import LARGEST, Field
from smtmdp.core.certificate.proofs import End, Facet, Frontier, Interval, Lemma, Optimum, Proof
from smtmdp.core.certificate.reading_parts import PartReader
from smtmdp.core.query.query import Query


def _extended(field: Field) -> Rational:
    return float(field.value) if field.value in ("inf", "-inf") else field.number(signed=True)


def _value(field: Field) -> Rational:
    return _extended(field) if field.value == "inf" else field.number(signed=True)


def read_answer(field: Field, query: Query) -> Answer:
    verdict, count = field["verdict"].boolean(), len(query.optimised)
    if query.kind == "thresholds" or not verdict:
        field.only("verdict")
        return Answer(verdict)
    precision = field.optional("precision", Field.number)
    if query.kind == "optimum" and precision is not None:
        field.only("verdict", "precision", "lower", "upper")
        lower, upper = field["lower"].number(signed=True), field["upper"].number(signed=True)
        return Answer(True, precision=precision, lower=lower, upper=upper)
    if query.kind == "optimum":
        values = field.only("verdict", "values", "attained", "epsilon")["values"].each(_value)
        attained = None if field["attained"].value is None else field["attained"].boolean()
        return Answer(True, values, attained, field.optional("epsilon", Field.number))

    def vertex(part: Field) -> Vertex[Rational]:
        return Vertex(part.only("point", "attained")["point"].numbers(count, signed=True), part["attained"].boolean())

    def end(part: Field) -> Vertex[Rational]:
        return Vertex(part.only("point", "attained")["point"].each(_extended, count), part["attained"].boolean())

    def halfspace(part: Field) -> Halfspace[Rational]:
        weights = part.only("weights", "bound")["weights"].numbers(count, signed=True)
        return Halfspace(weights, part["bound"].number(signed=True))

    def segment(part: Field) -> Segment[Rational]:
        return Segment(end(part.only("start", "end")["start"]), end(part["end"]))

    if precision is not None:
        field.only("verdict", "precision", "points", "facets")
        points = field["points"].each(lambda part: part.numbers(count, signed=True))
        return Answer(True, precision=precision, points=points, facets=field["facets"].each(halfspace))
    field.only("verdict", "vertices", "facets", *(["boundary"] if count == 2 else []))
    return Answer(
        True,
        vertices=field["vertices"].each(vertex),
        facets=field.optional("facets", lambda part: part.each(halfspace)),
        boundary=field.optional("boundary", lambda part: part.each(segment)),
    )


def read_automata(holder: Field) -> tuple[Automaton, ...]:
    return holder.optional("automata", lambda automata: automata.each(_automaton)) or ()


def _automaton(field: Field) -> Automaton:
    priorities = tuple(field.only("priorities", "edges")["priorities"].integers().tolist())
    if not priorities:
        field.fail("an automaton needs a state", "entries")

    def edge(part: Field) -> tuple[Cube, int]:
        guard, successor = part.entries(2)
        literals = Field(guard, part.path).integers(least=-LARGEST).tolist()
        return tuple(literals), Field(successor, part.path).integer(len(priorities))

    return Automaton(priorities, field["edges"].each(lambda state: state.each(edge), len(priorities)))


def read_lemma(field: Field, arena: Arena, version: int) -> Lemma:
    reader = PartReader(arena, field.only("automata", "order", "tail", "refutation"), version)
    return Lemma(reader.tail(field["tail"]), reader.refutation(field["refutation"]))


def read_proof(top: Field, query: Query, answer: Answer, arena: Arena, version: int) -> Proof:
    """The kind of proof is the one that the claim calls for."""
    field, reader = top["proof"], PartReader(arena, top, version)
    if answer.verdict == query.universal:
        if "refutation" not in field:
            field.fail(f"the verdict {str(answer.verdict).lower()} needs a refutation", "claim")
        return reader.refutation(field.only("refutation")["refutation"])
    needed = {"thresholds": "witness", "optimum": "upper", "pareto": "points"}[query.kind]
    if needed not in field:
        field.fail(f'the verdict {str(answer.verdict).lower()} needs "{needed}"', "claim")
    if query.kind == "thresholds":
        return reader.witness(field.only("witness")["witness"])
    if query.kind == "optimum" and answer.precision is not None:
        return Interval(reader.witness(field.only("witness", "upper")["witness"]), reader.refutation(field["upper"]))
    if query.kind == "optimum":
        upper, point = field.only("upper", "point", "near")["upper"].each(reader.refutation), field["point"]
        reached = reader.unbounded(point) if "circulation" in point else reader.point(point)
        return Optimum(upper, reached, field.optional("near", reader.witness))

    def end(part: Field) -> End:
        value = part.only("value", "upper", "point")["value"].number(signed=True)
        return End(value, reader.refutation(part["upper"]), reader.point(part["point"]))

    def facet(part: Field) -> Facet:
        count = len(query.optimised)
        edge = ["unattained" if "unattained" in part else "ends"] if count == 2 and answer.precision is None else []
        weights = part.only("weights", "bound", "upper", *edge)["weights"].numbers(count)
        ends = part.optional("ends", lambda listed: listed.each(end, len(varying(weights)))) or ()
        unattained = part.optional("unattained", reader.refutation)
        return Facet(weights, part["bound"].number(signed=True), reader.refutation(part["upper"]), unattained, ends)

    return Frontier(field.only("points", "facets")["points"].each(reader.point), field["facets"].each(facet))
