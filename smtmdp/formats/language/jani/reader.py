"""From a JANI file to a network."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from smtmdp.base.errors import InputError, LimitExceeded, plural, warn
from smtmdp.core.expression.terms import BOOL, REAL, Term, apply
from smtmdp.core.model.rounding import Rounding
from smtmdp.formats.language.explorer import Explored, explore
from smtmdp.formats.language.given import Given
from smtmdp.formats.language.jani import checks
from smtmdp.formats.language.jani.additions import Additions
from smtmdp.formats.language.jani.arrays import OTHER_LENGTH, TooShort
from smtmdp.formats.language.jani.automata import Instance, initial_restriction, instantiate
from smtmdp.formats.language.jani.declarations import Declarations, assigned_names
from smtmdp.formats.language.jani.nodes import Node, read_document
from smtmdp.formats.language.jani.schema import check_model
from smtmdp.formats.language.network import (
    BUILT_IN_LABELS,
    ZERO,
    Network,
    Participant,
    RewardStructure,
    Synchronisation,
    Variable,
)


def read_jani(path: str, constants: Given, rounding: Rounding) -> Explored:
    document = read_document(path)
    check_model(document)
    try:
        additions = Additions(document, constants)
        plain, globally, known = _with_room(document, additions.other_constants)
        complete = additions.added_to(plain, known)
    except RecursionError:
        raise LimitExceeded(f"{path}: the nesting is deeper than Python can follow") from None
    checks.warn_of_transient_probabilities(plain)
    try:
        explored = explore(complete, rounding)
    except InputError as error:
        if "(properties[" not in str(error) or additions.counts:
            raise
        warn(f"{error}; so the model is read without what its properties add")
        explored = explore(plain, rounding)
    if globally is not None:
        checks.check_global_starts(document, globally, explored)
    ignored = ("properties",) if document.value.get("properties") else ()
    return replace(explored, model=replace(explored.model, ignored=ignored))


def _with_room(document: Node, constants: Given) -> tuple[Network, Network | None, Declarations]:
    """Read the model until each array has room for all that is assigned to it."""
    room: dict[str, int] = {}
    while True:
        known = Declarations(document, constants, room)
        try:
            return *_networks(document, known), known
        except TooShort as array:
            warn(f"{array.at}: {OTHER_LENGTH}")
            room[array.name] = array.length


def _networks(document: Node, known: Declarations) -> tuple[Network, Network | None]:
    """The model; and its global variables alone, if the automata's restrictions might bear on them."""
    automata, actions = document.named("automata"), {name: i for i, name in enumerate(document.named("actions"))}
    known.declare(document, known.scope, "", assigned_names(automata.values()))
    restriction = initial_restriction(document, known.scope, known.variables)
    globally = Network(document.source.path, list(known.variables), [], [], restriction=restriction)
    instances = _instances(document["system"], automata, actions, known)
    known.define_constants()

    local = [checks.local_restriction(instance) for instance in instances]
    restrictions = [restriction, *(instance.at_start for instance in instances), *local]
    labels, rewards = _labels_and_rewards(document, automata, known)
    network = Network(
        document.source.path,
        _in_counting_order(known.variables, instances),
        [instance.automaton for instance in instances],
        _synchronisations(document["system"], instances, actions),
        chain=document.value["type"] == "dtmc",
        restriction=apply("&", *restrictions, at=document.get("restrict-initial") or document),
        labels=labels,
        rewards=rewards,
        definitions=known.definitions,
        shown=sorted(v.name for v in known.variables if not (v.transient and v.type == REAL)),
        first_fastest=True,
        checks=list(checks.location_checks(instances)),
        warn_of_merging=True,
    )
    free = {declared.name for declared in globally.variables if declared.initial is None}
    return network, globally if any(term.variables() & free for term in local) else None


def _labels_and_rewards(
    document: Node, automata: Mapping[str, Node], known: Declarations
) -> tuple[dict[str, Term], list[RewardStructure]]:
    on_edges = assigned_names(automata.values(), in_locations=False)
    in_locations = assigned_names(automata.values(), on_edges=False)
    labels, rewards = {}, []
    for name, node in document.named("variables").items():
        term = known.scope.value(node["name"])
        if not node.flag("transient") or not isinstance(term, Term):
            continue
        if term.type == BOOL and name in BUILT_IN_LABELS:
            warn(f'{node}: the label "{name}" keeps its usual meaning; for this variable, write {name} without quotes')
        elif term.type == BOOL:
            labels[name] = term
        else:
            in_state = name in in_locations or name not in on_edges
            rewards.append(RewardStructure(name, term if in_state else ZERO, step=term if name in on_edges else ZERO))
    return labels, rewards


def _in_counting_order(variables: Sequence[Variable], instances: Sequence[Instance]) -> list[Variable]:
    """Initial states are counted with the first location changing fastest, and the Booleans slowest."""
    if all(declared.initial is not None for declared in variables):
        return sorted(variables, key=lambda declared: declared.name)
    locations = {instance.automaton.location_variable for instance in instances}
    return sorted(variables, key=lambda v: (v.name not in locations, v.type == BOOL))[::-1]


def _instances(
    system: Node, automata: Mapping[str, Node], actions: Mapping[str, int], known: Declarations
) -> list[Instance]:
    if system.get("automaton") and system.get("elements"):
        system.fail('the system has both "automaton" and "elements"; keep one')
    elements = [system] if system.get("automaton") else list(system["elements"])
    if not elements:
        system.fail("the system needs an automaton")
    instances, copies = [], Counter[str]()
    for element in elements:
        node, name = element["automaton"].among(automata, "automaton", "automata"), element["automaton"].name()
        inputs = element.each("input-enable")
        if inputs and len(elements) == 1 and system.get("syncs") is None:
            element.fail('without "syncs", tools differ on what "input-enable" means; add them')
        for action in inputs:
            action.among(actions, "declared action")
        prefix = f"Copy__{copies[name]}_Of" if copies[name] else ""
        instances.append(instantiate(node, prefix, list(dict.fromkeys(a.name() for a in inputs)), actions, known))
        copies[name] += 1
    return instances


def _synchronisations(system: Node, instances: Sequence[Instance], actions: Mapping[str, int]) -> list[Synchronisation]:
    """Each automaton's silent edges, and then the vectors. One automaton without "syncs" takes all its edges."""
    size = len(instances)
    if system.get("syncs") is None and any(edge.action for one in instances for edge in one.automaton.edges):
        taken = "always taken, as in Storm; in Momba they never are" if size == 1 else "never taken"
        warn(f'{system}: there are no "syncs", so edges with an action are {taken}')
    if size == 1 and system.get("syncs") is None:
        return [Synchronisation([Participant(0, frozenset(["", *actions]))], None)]
    found = [Synchronisation([Participant(number, frozenset([""]))]) for number in range(size)]
    for node in system.each("syncs"):
        vector, result = list(node["synchronise"]), node.get("result")
        taking = {number: entry for number, entry in enumerate(vector) if entry.value is not None}
        if len(vector) != size or not taking:
            node["synchronise"].fail(f"expected {plural(size, 'entry', 'entries')}, one per element, and not all null")
        for entry in filter(None, (*taking.values(), result)):
            entry.among(actions, "declared action")
        participants = [Participant(number, frozenset([entry.name()])) for number, entry in taking.items()]
        found.append(Synchronisation(participants, "" if result is None else result.name()))
    return found
