"""Witnesses, refutations and points, read from untrusted JSON."""

from itertools import chain

import numpy as np

from smtmdp.base.rationals import ONE, ZERO, Array, Rational, vector
from smtmdp.base.values import Values
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.fields import LARGEST, Field
from smtmdp.core.certificate.proofs import (
    COUNTER,
    EMPTY,
    LEAVE,
    NEVER,
    QUOTA,
    Approach,
    BoundStep,
    Flow,
    Leg,
    Opening,
    ParityStep,
    Part,
    Point,
    Rank,
    Refutation,
    Sparse,
    Table,
    Tail,
    Unbounded,
    Witness,
)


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


def _bound(field: Field) -> Rational:
    bound = field.number()
    if bound < 1 or bound.denominator != 1:
        field.fail("the bound is a whole number, at least 1", "entries")
    return bound


def _distances(field: Field, count: int) -> Array:
    return field["distances"].integers(count=count) if "distances" in field else np.zeros(count, dtype=np.int64)


class PartReader:
    """A tail or a parity step that several parts of a proof share is read once, and is then one object."""

    def __init__(self, arena: Arena, top: Field, version: int) -> None:
        self.arena, self.first_version, self.third_version = arena, version == 1, version >= 3
        self.tails = top.optional("tails", lambda listed: listed.each(self.own_tail)) or ()
        self.steps = top.optional("steps", lambda listed: listed.each(self.own_step)) or ()

    def measure(self, field: Field) -> Sparse:
        return _sparse(field, self.arena.choice_count)

    def witness(self, field: Field) -> Witness:
        if "mixture" not in field or self.first_version:
            return Witness((self.part(field),))
        return Witness(field.only("mixture")["mixture"].each(lambda part: self.part(part, "weight")))

    def part(self, field: Field, *more: str) -> Part:
        tail, keys = self.tail(field["tail"]), ("rule", "tail", *more)
        weight = field["weight"].number() if more else ONE
        if self.first_version:
            return Part(self.flow(field, (*keys, "flow")), tail, weight, _sparse(field["flow"], len(tail.states)))
        if not self.arena.deadlines:
            return Part(self.table(field, keys) if "table" in field else self.flow(field, keys), tail, weight)
        if "opening" not in field or "table" not in field:
            field.fail("with deadlines, a part needs an opening and a table", "deadlines")
        return Part(self.table(field, (*keys, "opening")), tail, weight, opening=self.opening(field["opening"]))

    def opening(self, field: Field) -> Opening:
        tolerance = field.only("tolerance", "choices", "until").optional("tolerance", Field.number) or ZERO
        if "choices" not in field and "until" not in field:
            return Opening(tolerance)
        choices = field["choices"].integers(self.arena.choice_count)
        return Opening(tolerance, choices, field["until"].integers(self.arena.horizon + 1, len(choices), least=1))

    def flow(self, field: Field, keys: tuple[str, ...]) -> Flow:
        rule = field["rule"].word(NEVER, COUNTER, QUOTA)
        if rule == COUNTER and "schedule" in field:
            schedule = field.only(*keys, "schedule")["schedule"].each(self.measure)
            if not schedule:
                field.fail("a schedule needs a step", "entries")
            return Flow(rule, EMPTY, schedule=schedule)
        field.only(*keys, "prefix", *{NEVER: ["ranks", "distances"], COUNTER: ["bound"], QUOTA: []}[rule])
        measure = self.measure(field["prefix"])
        if rule == NEVER:
            distances = field.optional("distances", lambda part: part.integers(count=self.arena.size))
            return Flow(rule, measure, _ranks(field["ranks"], self.arena.size), distances)
        return Flow(rule, measure, bound=_bound(field["bound"]) if rule == COUNTER else None)

    def table(self, field: Field, keys: tuple[str, ...]) -> Table:
        choices = field["table"].indices(self.arena.choice_count)
        values = self.values(field["values"], len(choices))
        if field["rule"].word(NEVER, COUNTER) == NEVER:
            field.only(*keys, "table", "values", "ranks", "distances")
            return Table(choices, values, _ranks(field["ranks"], self.arena.size), _distances(field, len(choices)))
        field.only(*keys, "table", "values", "bound", "steps")
        steps = field.optional("steps", lambda part: part.values(len(choices)))
        return Table(choices, values, bound=_bound(field["bound"]), steps=steps)

    def values(self, field: Field | None, size: int) -> tuple[Values | None, ...]:
        """One vector per term. A missing one is zero, except that a cost or an average is then not bounded."""
        objectives = self.arena.objectives
        given: tuple[Values | None, ...] = (None,) * len(objectives)
        if field is not None:
            given = field.each(lambda part: None if part.value is None else part.values(size), len(objectives))
        pairs = ((own, term.is_cost or term.is_average) for term, own in zip(objectives, given, strict=True))
        return tuple(own if own is not None or optional else Values.zeros(size) for own, optional in pairs)

    def tail(self, field: Field) -> Tail:
        return self.tails[field.integer(len(self.tails))] if type(field.value) is int else self.own_tail(field)

    def own_tail(self, field: Field) -> Tail:
        size, promises = self.arena.size, len(self.arena.owed)
        newer: tuple[str, ...] = () if self.first_version else ("values", "distances", "promises")
        newer += ("legs", "biases") if self.third_version else ()
        states = field.only("states", "modes", "choices", "switches", "ranks", *newer)["states"].integers(size)
        count = len(states)
        rows = field["switches"].each(lambda row: row.integers(LARGEST // size, 3).tolist())
        switches = {(node, successor): mode for node, successor, mode in rows}
        if len(switches) < len(rows) or any(node >= count or t >= size for node, t in switches):
            field["switches"].fail("a switch is repeated or out of range", "entries")
        kept = field.optional("promises", lambda listed: listed.each(lambda own: own.integers(count=count), promises))
        legs = field.optional("legs", lambda listed: listed.each(self.leg)) or ()
        if len({leg.mode for leg in legs}) < len(legs):
            field["legs"].fail("a leg is repeated", "entries")
        biases = self.values(field.optional("biases", lambda part: part), count)
        return Tail(
            states,
            field["modes"].integers(LARGEST // size, count),
            field["choices"].integers(self.arena.choice_count, count),
            switches,
            _ranks(field["ranks"], count),
            self.values(field.optional("values", lambda part: part), count),
            _distances(field, count),
            kept or (np.zeros(count, dtype=np.int64),) * promises,
            legs,
            {term: biases[term] or Values.zeros(count) for term in self.arena.averages},
        )

    def leg(self, field: Field) -> Leg:
        modes = LARGEST // self.arena.size
        leg = Leg(field.only("mode", "patience", "then")["mode"].integer(modes))
        if "patience" in field or "then" in field:
            leg = Leg(leg.mode, _bound(field["patience"]), field["then"].integer(modes))
        if leg.mode in (0, leg.then):
            field.fail("a leg is neither mode 0, nor the mode that comes after it", "entries")
        return leg

    def refutation(self, field: Field) -> Refutation:
        return field.each(self.step)

    def step(self, field: Field) -> BoundStep | ParityStep:
        return self.steps[field.integer(len(self.steps))] if type(field.value) is int else self.own_step(field)

    def own_step(self, field: Field) -> BoundStep | ParityStep:
        size = self.arena.size
        if field["step"].word("bound", "parity") == "bound":
            more = ["bias"] if self.arena.averages else ["tolerance"] if self.arena.deadlines else []
            tolerance = field.only("step", "multipliers", "surplus", *more).optional("tolerance", Field.number) or ZERO
            if self.first_version:
                _sparse(field["surplus"], size)  # It allows less.
            bias = field.optional("bias", lambda part: part.values(size))
            return BoundStep(field["multipliers"].numbers(), field["surplus"].values(size), bias, tolerance)
        ranks = _ranks(field.only("step", "ranks", "traps", "reason")["ranks"], size)
        at = field["traps"].only("at", "values")["at"].indices(size).tolist()
        if not ranks.keys() >= set(at):
            field["traps"].fail("a trap has no rank", "entries")
        levels = field["traps"]["values"].integers(count=len(at)).tolist()
        reason = field.optional("reason", lambda part: part.integer(len(self.arena.owed) + 1)) or LEAVE
        return ParityStep(ranks, dict(zip(at, levels, strict=True)), reason)

    def point(self, field: Field) -> Point:
        if "limit" not in field:
            return self.witness(field.only("witness")["witness"])
        more = ["frequencies"] if self.arena.averages else []
        inner, limit = self.part(field.only("refutation", "witness", "limit", *more)["witness"]), field["limit"]
        limit.only("prefix", *(["flow"] if self.first_version else more))
        flow = _sparse(limit["flow"], len(inner.tail.states)) if self.first_version else EMPTY
        frequencies = (part.optional("frequencies", self.measure) or EMPTY for part in (field, limit))
        return Approach(self.refutation(field["refutation"]), inner, self.measure(limit["prefix"]), flow, *frequencies)

    def unbounded(self, field: Field) -> Unbounded:
        newer = ["distances"] if self.third_version else []
        witness = self.witness(field.only("witness", "circulation", *newer)["witness"])
        distances = field.optional("distances", lambda part: part.integers(count=self.arena.size))
        return Unbounded(witness, self.measure(field["circulation"]), distances)
