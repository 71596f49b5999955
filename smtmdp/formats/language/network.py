"""What a PRISM or JANI file describes: a network of automata over shared variables.

A reader fills in all constants, gives every variable a name of its own, and builds terms with
`core.expression.terms`. `explorer.explore(network, rounding)` does the rest. Each `at` is anything whose `str` starts
a message about that part, like 'm.prism, line 3, column 5'. A term need not have the very type that its place needs:
the explorer applies `terms.convert`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from smtmdp.core.expression.terms import Term, literal

TRUE, ZERO, ONE = literal(True), literal(0), literal(1)
BUILT_IN_LABELS = ("init", "deadlock")


@dataclass(frozen=True)
class Variable:
    """A variable of type BOOL, INT or REAL. A missing bound is no bound, though an int must fit 64 bits.

    Without an `initial` value it starts with every value that `Network.restriction` allows.

    A `transient` variable is no part of the state, and needs an initial value. In guards, probabilities, labels and
    state rewards, it has the value that a current location gives it, or else its initial one. In assignments and step
    rewards, it has the value that the step has assigned so far, or else its initial one.
    """

    name: str
    type: str
    initial: Term | None = None
    low: int | None = None
    high: int | None = None
    transient: bool = False
    at: object = None


@dataclass(frozen=True)
class Assignment:
    """A step runs its assignments level by level, and those of one level at once, across all its automata.

    It is made only where `condition` holds; so `a[i] := v` is one assignment for each element k, on condition i=k.
    Two assignments to one variable at one level of a step are a fault.
    """

    variable: str
    value: Term
    level: int = 0
    condition: Term = TRUE
    at: object = None


@dataclass(frozen=True)
class Destination:
    """An edge's own assignments, which JANI allows for rewards, are repeated in each of its destinations."""

    probability: Term = ONE
    assignments: Sequence[Assignment] = ()
    location: int = 0


@dataclass(frozen=True)
class Edge:
    """A command. It is taken as part of a `Synchronisation` that names its `action`."""

    guard: Term
    destinations: Sequence[Destination]
    action: str = ""
    location: int = 0
    at: object = None


@dataclass(frozen=True)
class Location:
    name: str = ""
    values: Mapping[str, Term] = field(default_factory=dict)  # of transient variables, in terms of the others


@dataclass(frozen=True)
class Automaton:
    """A module, or one instance of a JANI automaton.

    `location_variable` names the INT variable that holds its location's number; the reader declares it in
    `Network.variables`, with the initial location as its initial value or in the restriction. With one location it
    may be None.
    """

    name: str
    edges: Sequence[Edge]
    locations: Sequence[Location] = (Location(),)
    location_variable: str | None = None


@dataclass(frozen=True)
class Participant:
    """An automaton, by its number, with those of its edges that have one of these actions."""

    automaton: int
    actions: frozenset[str]


@dataclass(frozen=True)
class Synchronisation:
    """One choice for every way to pick an enabled edge of each participant. Even silent edges need one.

    The choice is named `action`. Where that is None, there is one participant, and the choice has its edge's action.
    """

    participants: Sequence[Participant]
    action: str | None = ""


@dataclass(frozen=True)
class RewardStructure:
    """`state` is earned in each state, and `actions[a]`, a term on the state, by each choice named a.

    `step` is evaluated after all the assignments of a step. A choice earns its expected value.
    """

    name: str
    state: Term = ZERO
    actions: Mapping[str, Term] = field(default_factory=dict)
    step: Term = ZERO
    in_deadlocks: bool = True  # whether they earn `state`


@dataclass(frozen=True)
class Network:
    """States are numbered as they are first generated, breadth first, and so the orders here matter.

    A state's choices follow `synchronisations`. Within one, edges are in their automaton's order, and the last
    participant's edge, and then its destination, changes fastest; or the first's, if `first_fastest`, as in JANI.

    The model's variables are `variables`, in this order, without the transient ones unless `shown` names them. If
    `shown` is given, it is the model's variables, in its order, and must tell all states apart. Their values name the
    states. The labels "init" and "deadlock" are added, unless `labels` has them.

    Each of the `checks` is evaluated in every state, for the sake of the faults in it.
    """

    source: str
    variables: Sequence[Variable]
    automata: Sequence[Automaton]
    synchronisations: Sequence[Synchronisation]
    chain: bool = False  # a Markov chain, in which a state's choices are merged with equal weights
    restriction: Term = TRUE  # on the initial states
    labels: Mapping[str, Term] = field(default_factory=dict)
    rewards: Sequence[RewardStructure] = ()
    definitions: Mapping[str, str] = field(default_factory=dict)  # constants and formulas, as a query would write them
    shown: Sequence[str] | None = None
    first_fastest: bool = False
    checks: Sequence[Term] = ()
    warn_of_merging: bool = False  # if the language does not say that a chain's choices are merged
