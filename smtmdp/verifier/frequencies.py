"""Averages that ever longer legs approach (docs/averages.md, "Frequencies")."""

from collections import defaultdict
from fractions import Fraction

from .arena import Arena, dot
from .graphs import reachable
from .measures import Mass, Measure, graph_of, inflow, outflow
from .rules import Faults, rule
from .tails import Tail


def averages_of(arena: Arena, tail: Tail, support: Mass, prefix: Measure, own: Mass) -> dict[int, Fraction | None]:
    """What a prefix with its `own` frequencies proves of each average. `support` has the frequencies of M."""
    frequency_balance(arena, own)
    frequency_support(arena, tail, support, own)
    component = _components(arena, support)
    frequency_mass(component, outflow(arena, own), prefix.handed)
    outside = {state: amount for state, amount in prefix.handed.items() if state not in component}
    averages: dict[int, Fraction | None] = dict.fromkeys(arena.rates)
    for term, rates in arena.rates.items():
        if tail.values[term] is not None or not outside:
            inside = dot(own.values(), [rates[choice] for choice in own])
            averages[term] = inside + dot(outside.values(), [tail.worth(term, state) for state in outside])
    return averages


def _components(arena: Arena, support: Mass) -> dict[int, int]:
    """Each state of the support, with one state of its component. Since it is balanced, all that a state reaches is."""
    graph = graph_of(arena, support)
    component: dict[int, int] = {}
    for state in graph:
        if state not in component:
            component |= dict.fromkeys(reachable([state], graph.__getitem__), state)
    return component


@rule
def frequency_balance(arena: Arena, frequencies: Mass) -> Faults:
    if inflow(arena, frequencies) != outflow(arena, frequencies):
        yield "some state does not get back what leaves it"


@rule
def frequency_support(arena: Arena, tail: Tail, support: Mass, frequencies: Mass) -> Faults:
    if not frequencies.keys() <= support.keys():
        yield "the limit flow has a frequency where the witness has none"
    states = outflow(arena, support)
    for state in states:
        if state < arena.unfrozen or state not in tail.entry:
            yield f"state {state} is not frozen, or has no node in mode 0"
    for node, (state, choice) in enumerate(zip(tail.states, tail.choices, strict=True)):
        if state in states and choice not in support:
            yield f"node {node} plays a choice without a frequency"


@rule
def frequency_mass(component: dict[int, int], leaving: Mass, handed: Mass) -> Faults:
    excess: Mass = defaultdict(Fraction)
    for state, first in component.items():
        excess[first] += leaving.get(state, 0) - handed.get(state, 0)
    for first, amount in excess.items():
        if amount:
            yield f"in the component of state {first}, the frequencies do not sum to what is handed over"
