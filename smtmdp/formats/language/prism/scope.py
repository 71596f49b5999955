"""What the names in a PRISM file mean. They may be used before they are defined."""

from collections.abc import Mapping

from smtmdp.base.errors import suggest
from smtmdp.core.expression.nodes import Node, to_term
from smtmdp.core.expression.terms import Fault, Term, convert, literal, value_of, variable
from smtmdp.core.expression.tokens import Token
from smtmdp.formats.language.given import Given, open_values, spell
from smtmdp.formats.language.prism.syntax import Definition, File, Place, Source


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
        self.names, self.plain, self.note = names, self, ""
        self.renaming: Mapping[str, str] = {}
        self._formulas: dict[str, Term] = {}
        self._open: set[str] = set()

    def for_copy(self, module: str, renaming: Mapping[str, str]) -> "Scope":
        scope = Scope(self.names)
        scope.plain, scope.note, scope.renaming = self, f" (in the copy {module})", renaming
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

    def _look_up(self, node: Node) -> Term:
        at, names = self.at(node.start), self.names
        if node.op == "label":
            raise Fault(at, "labels are for queries, and cannot be used in a model; make it a formula")
        name = node.value if self._open and self._is_formula(node.value) else self.renamed(node.value)
        if name in names.types:
            return variable(name, names.types[name], at)
        if name not in names.definitions:
            near = suggest(name, [*names.types, *names.definitions], "variables and constants")
            raise Fault(at, f"{name} is not declared; {near}")
        term = (self if self._is_formula(name) else self.plain).defined(name)
        return term if term.args else Term(term.op, term.type, (), term.value, at)

    def _is_formula(self, name: str) -> bool:
        return name in self.names.definitions and self.names.definitions[name].type is None

    def defined(self, name: str) -> Term:
        """The term of a constant or a formula."""
        definition = self.names.definitions[name]
        known = self._formulas if definition.type is None else self.names.constants
        if name not in known:
            if name in self._open:
                raise Fault(self.at(definition.name.start), f"{name} is defined in terms of itself")
            assert definition.body
            self._open.add(name)
            if definition.type is None:
                known[name] = self.term(definition.body)
            else:
                known[name] = self.constant(definition.body, definition.type)
                value_of(known[name], {})  # A constant without a value is a fault, even if nothing uses it.
            self._open.remove(name)
        return known[name]
