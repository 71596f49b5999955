"""What the names in a PRISM file mean. They may be used before they are defined."""

from collections.abc import Iterator, Mapping
from functools import partial

from smtmdp.base.errors import suggest
from smtmdp.core.expression.nodes import Node, to_term
from smtmdp.core.expression.terms import Fault, Term, convert, literal, value_of, variable
from smtmdp.core.expression.tokens import Token
from smtmdp.formats.language.given import Given, open_values, spell
from smtmdp.formats.language.prism.syntax import Definition, File
from smtmdp.formats.language.source import Place, Source


class Names:
    """Constants, formulas and variables share their names."""

    def __init__(self, file: File) -> None:
        self.source: Source = file.source
        self.types: dict[str, str] = {}  # of the variables
        self.definitions: dict[str, Definition] = {}
        self.constants: dict[str, Term] = {}
        self._first: dict[str, Token] = {}
        for definition in file.definitions:
            self.claim(definition.name)
            self.definitions[definition.name.text] = definition

    def claim(self, name: Token) -> None:
        first = self._first.setdefault(name.text, name)
        if first is not name:
            line = self.source.text.count("\n", 0, first.start) + 1
            raise Fault(self.source.at(name.start), f"{name.text} is also declared in line {line}; rename one of them")

    def fill(self, given: Given) -> dict[str, str]:
        """Give the open constants their values. The result is every definition as a query would write it."""
        types = {name: d.type for name, d in self.definitions.items() if d.type and d.body is None}
        values = open_values(given, types, self.source.path)
        self.constants |= {name: literal(value) for name, value in values.items()}
        written = {name: definition.text for name, definition in self.definitions.items() if definition.body}
        return {name: spell(value) for name, value in values.items()} | written


class Scope:
    """The names as one module sees them. In a copy of a module, names are replaced inside its formulas too.

    As in Storm, a formula's own name may be replaced, but only where the module itself writes it.
    """

    def __init__(self, names: Names) -> None:
        self.names, self.note = names, ""
        self.renaming: Mapping[str, str] = {}
        self._formulas: dict[str, Term] = {}

    def for_copy(self, module: str, renaming: Mapping[str, str]) -> "Scope":
        """The scope of a copy. Its terms may be asked for once every constant is worked out."""
        scope = Scope(self.names)
        scope.note, scope.renaming = f" (in the copy {module})", renaming
        return scope

    def renamed(self, name: str) -> str:
        return self.renaming.get(name, name)

    def at(self, position: int) -> Place:
        return Place(self.names.source, position, self.note)

    def term(self, node: Node, type: str | None = None) -> Term:
        term = to_term(node, self._look_up, self.at, self.renaming)
        return term if type is None else convert(term, type)

    def constant(self, node: Node, type: str) -> Term:
        term = self.term(node, type)
        for part in term.walk():
            if part.op == "variable":
                raise Fault(part.at, f"expected a constant, but {part.value} is a variable")
        return term

    def _look_up(self, node: Node, in_definition: bool = False) -> Term:
        at, names = self.at(node.start), self.names
        if node.op == "label":
            raise Fault(at, "labels are for queries, and cannot be used in a model; make it a formula")
        name = self._meant(node.value, in_definition)
        if name in names.types:
            return variable(name, names.types[name], at)
        if name not in names.definitions:
            near = suggest(name, [*names.types, *names.definitions], "variables and constants")
            raise Fault(at, f"{name} is not declared; {near}")
        term = self.defined(name)
        return term if term.args else Term(term.op, term.type, (), term.value, at)

    def _meant(self, name: str, in_definition: bool) -> str:
        return name if in_definition and self._is_formula(name) else self.renamed(name)

    def _is_formula(self, name: str) -> bool:
        return name in self.names.definitions and self.names.definitions[name].type is None

    def defined(self, name: str) -> Term:
        """The term of a constant or a formula. Those that it uses are worked out first, so chains may be long."""
        path = {name: self._used_by(name)} if name not in self._known(name) else {}
        while path:
            current = next(reversed(path))
            needed = next((used for used in path[current] if used not in self._known(used)), None)
            if needed is None:
                self._known(current)[current] = self._work_out(self.names.definitions[current])
                del path[current]
            elif needed in path:
                where = self.at(self.names.definitions[needed].name.start)
                raise Fault(where, f"{needed} is defined in terms of itself")
            else:
                path[needed] = self._used_by(needed)
        return self._known(name)[name]

    def _known(self, name: str) -> dict[str, Term]:
        return self._formulas if self._is_formula(name) else self.names.constants

    def _used_by(self, name: str) -> Iterator[str]:
        body = self.names.definitions[name].body
        assert body
        used = (self._meant(node.value, in_definition=True) for node in body.walk() if node.op == "name")
        return (other for other in used if other in self.names.definitions)

    def _work_out(self, definition: Definition) -> Term:
        assert definition.body
        if definition.type is None:
            return to_term(definition.body, partial(self._look_up, in_definition=True), self.at, self.renaming)
        term = self.constant(definition.body, definition.type)
        value_of(term, {})  # A constant without a value is a fault, even if nothing uses it.
        return term
