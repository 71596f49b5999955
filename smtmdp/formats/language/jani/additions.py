"""What a model gains for the sake of its properties: labels, reward structures, constants and counters."""

from contextlib import suppress
from dataclasses import replace

from smtmdp.base.errors import InputError, warn
from smtmdp.core.expression.operators import is_rational
from smtmdp.core.expression.terms import BOOL, INT, REAL, Term, apply, convert, failure, literal, substitute
from smtmdp.formats.language.explorer.transients import values_in_state
from smtmdp.formats.language.given import Given, NoValueGiven, pairs
from smtmdp.formats.language.jani.declarations import Declarations
from smtmdp.formats.language.jani.nodes import Node
from smtmdp.formats.language.jani.properties import translations
from smtmdp.formats.language.jani.wording import COUNTER, Accumulation, Needs, RewardBound
from smtmdp.formats.language.network import (
    TRUE,
    ZERO,
    Assignment,
    Automaton,
    Destination,
    Edge,
    Network,
    Participant,
    RewardStructure,
    Synchronisation,
    Variable,
)


class Additions:
    """A counter multiplies the states, so it is added only if a constant of its name is given as true."""

    def __init__(self, document: Node, given: Given) -> None:
        constants, declared = pairs(given), document.named("constants")
        self.needs: list[Needs] = []
        with suppress(InputError):  # Properties that cannot be read are no reason to refuse the model.
            self.needs = [translation.needs for translation in translations(document)]
        counters = {name: bound for needs in self.needs for name, bound in needs.counters.items()}
        self.counts = {name: bound for name, bound in counters.items() if str(constants.get(name)).lower() == "true"}
        self.other_constants = {
            name: value for name, value in constants.items() if name in declared or not COUNTER.fullmatch(str(name))
        }

    def added_to(self, network: Network, known: Declarations) -> Network:
        for needs in self.needs:
            try:
                network = _with_needs(network, needs, known)
            except NoValueGiven:
                continue  # Another property is asked, or the query will say what is missing.
            except InputError as error:
                warn(f"{error}; so this property cannot be asked")
        for name, bound in self.counts.items():
            network = _with_counter(network, name, bound, known)
        return network


def _with_needs(network: Network, needs: Needs, known: Declarations) -> Network:
    labels = {name: known.scope.term(node, BOOL) for name, node in needs.labels.items()}
    rewards = [_structure(name, earned, known) for name, earned in needs.rewards.items()]
    definitions = {}
    for name, node in needs.constants.items():
        value = known.scope.constant(node, REAL)
        definitions[name] = str(value) if is_rational(value) else node.fail("a bound must be rational")
    return replace(
        network,
        labels={**network.labels, **labels},
        rewards=[*network.rewards, *rewards],
        definitions={**network.definitions, **definitions},
    )


def _structure(name: str, earned: Accumulation, known: Declarations) -> RewardStructure:
    term = known.scope.term(earned.expression, REAL)
    state, step = term if earned.on_exit else ZERO, term if earned.on_steps else ZERO
    return RewardStructure(name, state, step=step, in_deadlocks=earned.in_deadlocks)


def _with_counter(network: Network, name: str, bound: RewardBound, known: Declarations) -> Network:
    """A further automaton takes part in every step, and adds up the reward until it is past the bound.

    It adds a state's reward before all other assignments, and a step's after them.
    """
    node, earned = bound.earned.expression, _structure(name, bound.earned, known)
    top = max(0, int(known.scope.constant(bound.limit, REAL) // 1) + 1)
    counter = known.add(Variable(name, INT, ZERO, 0, top, at=node))
    steps = [a for one in network.automata for edge in one.edges for to in edge.destinations for a in to.assignments]
    levels, in_state = [0, *(a.level for a in steps)], substitute(earned.state, values_in_state(network))

    def add(amount: Term, level: int) -> Assignment:
        negative = failure("this reward is negative, and a bound on it is not supported", INT, node)
        checked = apply("?", apply("<", amount, ZERO), negative, apply("whole", convert(amount, REAL), at=node))
        return Assignment(name, apply("min", apply("+", counter, checked), literal(top)), level, at=node)

    counting = Destination(assignments=[add(in_state, min(levels)), add(earned.step, max(levels) + 1)])
    joined = Participant(len(network.automata), frozenset([""]))
    synchronisations = []
    for each in network.synchronisations:
        if each.action is not None:
            synchronisations.append(replace(each, participants=[*each.participants, joined]))
            continue
        own = each.participants[0]
        for action in sorted(own.actions):
            synchronisations.append(Synchronisation([replace(own, actions=frozenset([action])), joined], action))
    return replace(
        network,
        variables=[*network.variables, known.variables[-1]],
        automata=[*network.automata, Automaton(name, [Edge(TRUE, [counting], at=node)])],
        synchronisations=synchronisations,
        shown=sorted([*(network.shown or ()), name]),
    )
