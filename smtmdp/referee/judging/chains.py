"""The chain that a strategy induces, with the monitors of a term beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smtmdp.base.errors import InputError, LimitExceeded
from smtmdp.base.limits import limit, limit_option
from smtmdp.base.rationals import ONE, ZERO, Array, Rational, brief, zeros
from smtmdp.core.arena.arena import REST
from smtmdp.core.arena.product import Product, build_product
from smtmdp.core.model.transitions import Interner, gather, owners
from smtmdp.core.query.query import Query
from smtmdp.solver.analysis.graphs import bottom_components, reachable
from smtmdp.strategy.induced import FOR_EVER, Induced, induce
from smtmdp.strategy.layers import Layers
from smtmdp.strategy.machine import Machine, Move, Node


class Chain:
    """A product in which each state plays one choice."""

    def __init__(self, product: Product, choices: Array) -> None:
        self.product, self.choices, self.size = product, choices, product.size
        edges, first = gather(product.first_edge, choices)
        self.source, self.target, self.entry = owners(first), product.successor[edges], product.entry[edges]

    @cached_property
    def probability(self) -> Array:
        return self.product.table[self.entry]

    @cached_property
    def bottom(self) -> Array:
        return bottom_components(self.size, self.source, self.target)

    def reaching(self, states: Array) -> Array:
        return reachable(self.size, self.target, self.source, np.flatnonzero(states))

    @cached_property
    def reached(self) -> Array:
        return reachable(self.size, self.source, self.target, np.zeros(1, dtype=np.int64))

    def expectation(self, values: Array) -> Array:
        """For each state, the expected value of its successor."""
        expected = zeros(self.size)
        np.add.at(expected, self.source, self.probability * values[self.target])
        return expected

    def leaving(self, inside: Array, values: Array) -> Array:
        """For each state of a mask, what its steps out of the mask are worth."""
        edges, worth = inside[self.source] & ~inside[self.target], zeros(self.size)
        np.add.at(worth, self.source[edges], self.probability[edges] * values[self.target[edges]])
        return worth[inside]


class NeedsCounting(LimitExceeded):
    """The graph does not tell, so the steps of each leg have to be spelled out."""

    def __init__(self) -> None:
        super().__init__("the result depends on just when the strategy's legs give way")


class Legs(NamedTuple):
    """For each state of a product, the number of its leg or -1, and its patience."""

    leg: Array
    patience: Array


@dataclass(frozen=True, eq=False)
class Monitored:
    """A run follows the `early` chain for `counter` steps, and then the `late` one. They differ where `timed`.

    With `until`, each choice gives way at a step of its own instead.
    """

    product: Product
    counter: int | None
    until: Array | None = None
    legs: Legs | None = None  # In both chains, they never give way.

    @cached_property
    def timed(self) -> Array:
        switches: Array = np.diff(self.product.first_choice) > 1
        return switches if self.legs is None else switches & (self.legs.leg < 0)

    @cached_property
    def early(self) -> Chain:
        return Chain(self.product, self.product.first_choice[:-1])

    @cached_property
    def late(self) -> Chain:
        return Chain(
            self.product, np.where(self.timed, self.product.first_choice[1:] - 1, self.product.first_choice[:-1])
        )

    @cached_property
    def layers(self) -> Layers:
        """Where a run can be after each step, until the counter runs out."""
        layers = Layers(self.product.size, self.early.source, self.early.target, self.counter or 0, limit("arena"))
        if not layers.complete:
            raise LimitExceeded(
                f"following the strategy's counter is past the limit arena={limit('arena')}; "
                f"raise it with {limit_option('arena')}"
            )
        return layers

    def name(self, state: int) -> str:
        return self.product.model.state_name(self.product.origin[state])


class Played:
    """One machine of a strategy."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.induced = machine, induce(machine)

    @cached_property
    def in_expectation(self) -> Induced:
        """Without quotas: playing a share of all visits takes each step as often in expectation as a quota does."""
        machine = self.machine
        if not machine.quotas:
            return self.induced
        rules = dict(machine.rules)
        for node, share in self.shares().items():
            later = rules[node[0], machine.then[node]]
            rules[node] = [*_scaled(share, rules[node]), *_scaled(1 - share, later)]
        then = {node: memory for node, memory in machine.then.items() if node in machine.legs}
        return induce(replace(machine, rules=rules, then=then, quotas={}))

    def shares(self) -> Mapping[Node, Rational]:
        """Each quota over the visits that all quotas together bring. If all are below 1, all quotas get used up."""
        nodes, moves, quotas = self.induced.nodes, self.induced.chain.transitions, self.machine.quotas
        visits = dict.fromkeys((node for node in nodes if node in quotas), ZERO)
        if nodes[0] in visits:
            visits[nodes[0]] = ONE
        for number, node in enumerate(nodes):
            choices = moves.choices(number)
            for target in moves.successors(choices[-1]):
                if nodes[target] in quotas:
                    raise InputError(f"{self._rule(nodes[target])} has a quota, but comes after a rule without one")
            for target, chance in moves.distribution(choices[0]) if node in quotas else ():
                if nodes[target] in visits:
                    visits[nodes[target]] += quotas[node] * chance
        for node, count in visits.items():
            if count <= quotas[node]:
                raise InputError(f"the quota of {self._rule(node)} must be below its expected visits, {brief(count)}")
        return {node: quotas[node] / count for node, count in visits.items()}

    def _rule(self, node: Node) -> str:
        return f'a rule for state "{self.machine.model.state_name(node[0])}"'

    def monitored(self, induced: Induced, query: Query, *, cut: bool, deadlines: bool = False) -> Monitored:
        product = build_product(induced.chain, query, cut=cut, deadlines=deadlines)
        legs = self._legs(induced, product) if self.machine.legs else None
        if not deadlines and not self.machine.until:
            return Monitored(product, self.machine.counter, None, legs)
        until = np.where(product.choice_origin < 0, FOR_EVER, induced.until[product.choice_origin])
        if legs:  # Once the steps with an `until` are over, a leg may have spent that much of its patience.
            until[legs.leg[product.owner] >= 0] = FOR_EVER
            legs = Legs(legs.leg, legs.patience - until[until < FOR_EVER].max(initial=0))
            if legs.patience.min() < 1:
                raise NeedsCounting
        return Monitored(product, None, until, legs)

    def _legs(self, induced: Induced, product: Product) -> Legs:
        """Each leg gets the least patience of its rules, which is all that bounds need."""
        machine = self.machine
        if any((node[0], own) in machine.legs for node, own in machine.then.items() if node not in machine.legs):
            raise NeedsCounting
        numbers, legs = Interner(), [self.machine.legs.get(node) for node in induced.nodes]
        leg = np.array([numbers[own.leg] if own else -1 for own in legs])
        patience = np.array([min(own.patience, FOR_EVER) if own else 0 for own in legs])
        rests = product.choice_origin[product.first_choice[:-1]] == REST
        leg = np.where(rests, -1, leg[product.origin])
        least = np.full(len(numbers) + 1, FOR_EVER)
        np.minimum.at(least, leg, patience[product.origin])
        return Legs(leg, np.where(leg < 0, FOR_EVER, least[leg]))

    def require_tracking(self, induced: Induced, product: Product) -> None:
        """Quotas can be judged by their totals only if the rule that is in force tells each monitor's state."""
        copies = np.bincount(product.origin, minlength=len(induced.nodes))
        if any(induced.nodes[number] in self.machine.quotas for number in np.flatnonzero(copies > 1).tolist()):
            raise InputError(
                "the strategy has quotas, and this query depends on more of a run's past than its memory holds; "
                "validate it against the query that it was made for, or export it in version 1"
            )


def _scaled(share: Rational, moves: Sequence[Move]) -> list[Move]:
    return [move._replace(probability=move.probability * share) for move in moves]
