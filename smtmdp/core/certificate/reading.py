"""From an untrusted JSON document to an answer and a proof whose entries are all in range."""

from itertools import chain

from smtmdp.base.rationals import Rational, vector
from smtmdp.core.arena.arena import Arena
from smtmdp.core.arena.automata import Automaton, Cube
from smtmdp.core.certificate.answers import Answer, Halfspace, Segment, Vertex, varying
from smtmdp.core.certificate.fields import LARGEST, Field
from smtmdp.core.certificate.proofs import (
    COUNTER,
    EMPTY,
    NEVER,
    QUOTA,
    Approach,
    BoundStep,
    End,
    Facet,
    Frontier,
    Optimum,
    ParityStep,
    Point,
    Proof,
    Rank,
    Refutation,
    Sparse,
    Tail,
    Witness,
)
from smtmdp.core.query.query import Query


def read_answer(field: Field, query: Query) -> Answer:
    verdict, count = field["verdict"].boolean(), len(query.optimised)
    if query.kind == "thresholds" or not verdict:
        field.only("verdict")
        return Answer(verdict)
    if query.kind == "optimum":
        field.only("verdict", "values", "attained", "epsilon")
        values, attained = field["values"].numbers(signed=True), field["attained"].boolean()
        return Answer(True, values, attained, field.optional("epsilon", Field.number))

    def vertex(part: Field) -> Vertex[Rational]:
        return Vertex(part.only("point", "attained")["point"].numbers(count, signed=True), part["attained"].boolean())

    def halfspace(part: Field) -> Halfspace[Rational]:
        weights = part.only("weights", "bound")["weights"].numbers(count, signed=True)
        return Halfspace(weights, part["bound"].number(signed=True))

    def segment(part: Field) -> Segment[Rational]:
        return Segment(vertex(part.only("start", "end")["start"]), vertex(part["end"]))

    field.only("verdict", "vertices", "facets", *(["boundary"] if count == 2 else []))
    return Answer(
        True,
        vertices=field["vertices"].each(vertex),
        facets=field.optional("facets", lambda part: part.each(halfspace)),
        boundary=field.optional("boundary", lambda part: part.each(segment)),
    )


def read_automaton(field: Field) -> Automaton:
    priorities = tuple(field.only("priorities", "edges")["priorities"].integers().tolist())
    if not priorities:
        field.fail("an automaton needs a state", "entries")

    def edge(part: Field) -> tuple[Cube, int]:
        guard, successor = part.entries(2)
        literals = Field(guard, part.path).integers(least=-LARGEST).tolist()
        return tuple(literals), int(Field([successor], part.path).integers(len(priorities))[0])

    return Automaton(priorities, field["edges"].each(lambda state: state.each(edge), len(priorities)))


def read_proof(field: Field, query: Query, answer: Answer, arena: Arena) -> Proof:
    """The kind of proof is the one that the claim calls for."""
    reader = _ProofReader(arena, len(query.optimised))
    if answer.verdict == query.universal:
        if "refutation" not in field:
            field.fail(f"the verdict {str(answer.verdict).lower()} needs a refutation", "claim")
        return reader.refutation(field.only("refutation")["refutation"])
    needed = {"thresholds": "witness", "optimum": "upper", "pareto": "points"}[query.kind]
    if needed not in field:
        field.fail(f'the verdict {str(answer.verdict).lower()} needs "{needed}"', "claim")
    if query.kind == "thresholds":
        return reader.witness(field.only("witness")["witness"])
    if query.kind == "optimum":
        upper = field.only("upper", "point", "near")["upper"].each(reader.refutation)
        return Optimum(upper, reader.point(field["point"]), field.optional("near", reader.witness))
    return Frontier(field.only("points", "facets")["points"].each(reader.point), field["facets"].each(reader.facet))


def _sparse(field: Field, size: int) -> Sparse:
    at = field.only("at", "values")["at"].indices(size)
    values = vector(field["values"].numbers(len(at)))
    positive = values.astype(bool)
    return Sparse(at[positive], values[positive])


def _ranks(field: Field, size: int) -> dict[int, Rank]:
    at = field.only("at", "values")["at"].indices(size).tolist()
    rows = field["values"].entries(len(at))
    if not set(map(type, rows)) <= {list}:
        field.fail("each rank is a list")
    Field(list(chain.from_iterable(rows)), field.path).integers()
    ranks = {}
    for index, row in zip(at, rows, strict=True):
        priorities, counters = row[::2], row[1::2]
        if len(row) % 2 or 0 in counters or (len(row) > 2 and priorities != sorted(set(priorities), reverse=True)):
            field.fail(f"rank {index} must list descending priorities, each with a positive counter", "entries")
        ranks[index] = tuple(zip(priorities, counters, strict=True))
    return ranks


class _ProofReader:
    def __init__(self, arena: Arena, dimension: int) -> None:
        self.states, self.choices, self.dimension = arena.size, arena.choice_count, dimension

    def measure(self, field: Field) -> Sparse:
        return _sparse(field, self.choices)

    def witness(self, field: Field) -> Witness:
        rule = field["rule"].word(NEVER, COUNTER, QUOTA)
        tail = self.tail(field["tail"])
        flow = _sparse(field["flow"], len(tail.states))
        if rule == COUNTER and "schedule" in field:
            schedule = field.only("rule", "schedule", "tail", "flow")["schedule"].each(self.measure)
            if not schedule:
                field.fail("a schedule needs a step", "entries")
            return Witness(rule, EMPTY, tail, flow, schedule=schedule)
        field.only("rule", "prefix", "tail", "flow", *{NEVER: ["ranks"], COUNTER: ["bound"], QUOTA: []}[rule])
        ranks = _ranks(field["ranks"], self.states) if rule == NEVER else {}
        bound = field["bound"].number() if rule == COUNTER else None
        if bound is not None and (bound < 1 or bound.denominator != 1):
            field["bound"].fail("the bound is a whole number, at least 1", "entries")
        return Witness(rule, self.measure(field["prefix"]), tail, flow, ranks, bound)

    def tail(self, field: Field) -> Tail:
        states = field.only("states", "modes", "choices", "switches", "ranks")["states"].integers(self.states)
        modes = field["modes"].integers(LARGEST // self.states, len(states))
        rows = field["switches"].each(lambda row: row.integers(LARGEST // self.states, 3).tolist())
        switches = {(node, successor): mode for node, successor, mode in rows}
        if len(switches) < len(rows) or any(node >= len(states) or t >= self.states for node, t in switches):
            field["switches"].fail("a switch is repeated or out of range", "entries")
        choices = field["choices"].integers(self.choices, len(states))
        return Tail(states, modes, choices, switches, _ranks(field["ranks"], len(states)))

    def refutation(self, field: Field) -> Refutation:
        return field.each(self.step)

    def step(self, field: Field) -> BoundStep | ParityStep:
        if field["step"].word("bound", "parity") == "bound":
            field.only("step", "multipliers", "surplus")
            return BoundStep(field["multipliers"].numbers(), _sparse(field["surplus"], self.states))
        ranks = _ranks(field.only("step", "ranks", "traps")["ranks"], self.states)
        at = field["traps"].only("at", "values")["at"].indices(self.states).tolist()
        if not ranks.keys() >= set(at):
            field["traps"].fail("a trap has no rank", "entries")
        return ParityStep(ranks, dict(zip(at, field["traps"]["values"].integers(count=len(at)).tolist(), strict=True)))

    def point(self, field: Field) -> Point:
        if "limit" not in field:
            return self.witness(field.only("witness")["witness"])
        witness = self.witness(field.only("refutation", "witness", "limit")["witness"])
        limit = field["limit"].only("prefix", "flow")
        flow = _sparse(limit["flow"], len(witness.tail.states))
        return Approach(self.refutation(field["refutation"]), witness, self.measure(limit["prefix"]), flow)

    def facet(self, field: Field) -> Facet:
        edge = [] if self.dimension != 2 else ["unattained" if "unattained" in field else "ends"]
        weights = field.only("weights", "bound", "upper", *edge)["weights"].numbers(self.dimension)
        ends = field["ends"].each(self.end, len(varying(weights))) if edge == ["ends"] else ()
        unattained = field.optional("unattained", self.refutation)
        return Facet(weights, field["bound"].number(), self.refutation(field["upper"]), unattained, ends)

    def end(self, field: Field) -> End:
        value = field.only("value", "upper", "point")["value"].number()
        return End(value, self.refutation(field["upper"]), self.point(field["point"]))
