"""From a PRISM file to a network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from smtmdp.base import clock, files
from smtmdp.base.errors import InputError, LimitExceeded, suggest
from smtmdp.core.expression.nodes import Node
from smtmdp.core.expression.terms import BOOL, INT, REAL, Fault, Term, apply, failure, literal, value_of
from smtmdp.core.expression.tokens import Token
from smtmdp.formats.language.given import Given
from smtmdp.formats.language.network import (
    ONE,
    TRUE,
    ZERO,
    Assignment,
    Automaton,
    Destination,
    Edge,
    Network,
    RewardStructure,
    Variable,
)
from smtmdp.formats.language.prism.composition import synchronisations
from smtmdp.formats.language.prism.parser import parse
from smtmdp.formats.language.prism.scope import Names, Scope
from smtmdp.formats.language.prism.syntax import Declaration, File, Module, Rewards, Update
from smtmdp.formats.language.source import Source


@dataclass(frozen=True)
class _Instance:
    """A module's text, under its names."""

    name: str
    text: Module
    scope: Scope
    variables: Sequence[Token]


def read(path: str, constants: Given) -> Network:
    """The network that a file describes. It raises `InputError`, with the line and column of the fault."""
    try:
        return _network(parse(Source(path, files.read_text(path))), constants)
    except RecursionError:
        raise LimitExceeded(f"{path}: the nesting is deeper than Python can follow") from None


def _network(file: File, constants: Given) -> Network:
    if not file.modules and not file.globals:
        raise InputError(f"{file.source.path}: the file has no model; it needs at least one module ... endmodule")
    names = Names(file)
    scope = Scope(names)
    _refuse_repeats(file, "module", [module.name for module in file.modules])
    _refuse_repeats(file, "label", [label.name for label in file.labels])
    _refuse_repeats(file, "reward structure", [Token("name", r.name, r.start, 0) for r in file.rewards if r.name])
    instances = [_instance(file, module, scope) for module in file.modules]
    declared = [(declaration.name, declaration, scope) for declaration in file.globals]
    for instance in instances:
        pairs = zip(instance.variables, instance.text.declarations, strict=True)
        declared += [(name, declaration, instance.scope) for name, declaration in pairs]
    for name, declaration, _ in declared:
        names.claim(name)
        names.types[name.text] = declaration.type
    definitions = names.fill(constants)
    for defined in names.definitions:
        scope.defined(defined)
    variables = [_variable(file, name.text, declaration, own) for name, declaration, own in declared]
    shared = {declaration.name.text for declaration in file.globals}
    automata = [_automaton(instance, shared) for instance in instances]
    syncs = synchronisations(file, automata)
    actions = {"", *(sync.action or "" for sync in syncs), *(edge.action for a in automata for edge in a.edges)}
    return Network(
        file.source.path,
        variables,
        automata,
        syncs,
        chain=file.chain,
        restriction=scope.term(file.initial, BOOL) if file.initial else TRUE,
        labels={label.name.text: scope.term(label.body, BOOL) for label in file.labels if label.body},
        rewards=[_rewards(rewards, scope, actions) for rewards in file.rewards],
        definitions=definitions,
    )


def _refuse_repeats(file: File, noun: str, names: Iterable[Token]) -> None:
    seen = {"init"} if noun == "label" else set()
    for name in names:
        if name.text in seen:
            raise Fault(file.source.at(name.start), f'there is a {noun} "{name.text}" already; rename this one')
        seen.add(name.text)


def _instance(file: File, module: Module, scope: Scope) -> _Instance:
    """A copy of a copy has the names of its original replaced by one list after the other."""
    by_name, copies = {other.name.text: other for other in file.modules}, dict[str, Module]()
    text = module
    while text.base is not None:
        copies[text.name.text] = text
        if text.base.text not in by_name:
            near = suggest(text.base.text, by_name.keys() - copies.keys(), "modules")
            raise Fault(scope.at(text.base.start), f"there is no module {text.base.text} to copy; {near}")
        if text.base.text in copies:
            raise Fault(scope.at(text.base.start), f"{text.base.text} is a copy of itself; write one module out")
        text = by_name[text.base.text]
    variables, renaming = [declaration.name for declaration in text.declarations], dict[str, str]()
    for copy in reversed(copies.values()):
        replaced = _replacements(copy, variables, scope)
        variables = [replaced[name.text] for name in variables]
        names = {old: new.text for old, new in replaced.items()}
        renaming = names | {old: names.get(new, new) for old, new in renaming.items()}
    return _Instance(module.name.text, text, scope.for_copy(module.name.text, renaming) if copies else scope, variables)


def _replacements(copy: Module, variables: Sequence[Token], scope: Scope) -> dict[str, Token]:
    replaced: dict[str, Token] = {}
    for old, new in copy.renaming:
        if old.text in replaced:
            raise Fault(scope.at(old.start), f"{old.text} is replaced twice; keep one")
        replaced[old.text] = new
    for name in variables:
        if name.text not in replaced:
            problem = f"the variable {name.text} needs a new name in this copy; add it to the list"
            raise Fault(scope.at(copy.name.start), problem)
    return replaced


def _variable(file: File, name: str, declaration: Declaration, scope: Scope) -> Variable:
    def bound(node: Node | None) -> int | None:
        return None if node is None else value_of(scope.constant(node, INT), {}, finite=True)

    at, low, high = scope.at(declaration.name.start), bound(declaration.low), bound(declaration.high)
    initial: Term | None = None
    if declaration.initial and file.initial:
        raise Fault(at, f"{name} has an initial value, and there is an init ... endinit block too; keep one of them")
    if declaration.initial:
        initial = scope.constant(declaration.initial, declaration.type)
    elif not file.initial:
        initial = literal(False if declaration.type == BOOL else low or 0)
    return Variable(name, declaration.type, initial, low, high, at=at)


def _automaton(instance: _Instance, shared: set[str]) -> Automaton:
    scope, edges = instance.scope, []
    writable = shared | {name.text for name in instance.variables}
    for command in instance.text.commands:
        clock.tick()
        guard = scope.term(command.guard, BOOL)
        destinations = [_destination(update, scope, writable) for update in command.updates]
        edges.append(Edge(guard, destinations, scope.renamed(command.action), at=scope.at(command.start)))
    return Automaton(instance.name, edges)


def _destination(update: Update, scope: Scope, writable: set[str]) -> Destination:
    assignments: dict[str, Assignment] = {}
    for target, value in update.assignments:
        name, at, types = scope.renamed(target.text), scope.at(target.start), scope.names.types
        if name not in types:
            raise Fault(at, f"{name} is not declared as a variable; {suggest(name, writable, 'variables')}")
        if name not in writable:
            raise Fault(at, f"{name} belongs to another module, which alone may update it; or make it global")
        if name in assignments:
            raise Fault(at, f"{name} is updated twice; keep one")
        assignments[name] = Assignment(name, scope.term(value, types[name]), at=at)
    probability = scope.term(update.probability, REAL) if update.probability else ONE
    return Destination(probability, list(assignments.values()))


def _rewards(rewards: Rewards, scope: Scope, actions: set[str]) -> RewardStructure:
    parts: dict[str | None, list[Term]] = {}
    for item in rewards.items:
        at, value = scope.at(item.start), scope.term(item.value, REAL)
        if item.action is not None and item.action not in actions:
            near = suggest(item.action, actions - {""}, "actions")
            raise Fault(at, f"no command has the action {item.action}; {near}")
        if item.target:
            value = failure("rewards that depend on the successor are not supported; put it on the action", REAL, at)
        parts.setdefault(item.action, []).append(apply("?", scope.term(item.guard, BOOL), value, ZERO, at=at))
    sums = {action: apply("+", *terms, at=scope.at(rewards.start)) for action, terms in parts.items()}
    return RewardStructure(rewards.name, sums.get(None, ZERO), {a: term for a, term in sums.items() if a is not None})
