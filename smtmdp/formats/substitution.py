"""Turn a property into a query that needs only the model, so that its certificate does too."""

from collections.abc import Mapping
from dataclasses import dataclass

from smtmdp.base.errors import LimitExceeded, QueryError, shorten
from smtmdp.base.limits import enforce
from smtmdp.core.model.model import ModelData
from smtmdp.formats.properties import Property, PropertyFile, lexemes, unquote

MAX_GROWTH = 1_000_000  # characters; definitions that use one another can double the text at each level
_RESERVED = {*"ACEFGIPRSUWX", "Pmax", "Pmin", "Rmax", "Rmin", "multi", "multilex", "true", "false", "min", "max"}


@dataclass(frozen=True)
class Standalone:
    """A query's text, and the names of the given constants that went into it."""

    text: str
    constants: frozenset[str]


def mentioned_names(file: PropertyFile) -> set[str]:
    """Every identifier that a file declares without a value or uses."""
    texts = [*(entry.text for entry in file.properties), *file.definitions.values(), *file.labels.values()]
    return {*file.open, *(lexeme[0] for text in texts for lexeme in lexemes(text) if lexeme.lastgroup == "name")}


def standalone(entry: Property, file: PropertyFile, values: Mapping[str, str], model: ModelData) -> Standalone:
    """Write out the file's definitions, labels and named properties, and the `values` of constants that the model
    lacks. A name that could also mean something of the model's is refused."""
    if entry.refusal:
        raise QueryError(entry.refusal)
    substitution = _Substitution(file, values, model)
    text = substitution.expand(entry.text if model.several_initial is None else entry.of_several or entry.text)
    return Standalone(text, frozenset(substitution.expanded.keys() & values.keys()))


class _Substitution:
    def __init__(self, file: PropertyFile, values: Mapping[str, str], model: ModelData) -> None:
        self.file, self.values, self.model = file, values, model
        self.named = {entry.name: entry for entry in file.properties}
        self.expanded: dict[str, str] = {}
        self.under_way: list[str] = []

    def expand(self, text: str) -> str:
        found, parts, position, size = lexemes(text), [], 0, 0
        words = ["(", "(", *(lexeme[0] for lexeme in found), ")"]
        for index, lexeme in enumerate(found):
            earlier, before, word, after = words[index : index + 4]
            names_something_else = (earlier, before) == ("R", "{") or earlier == "hoa" or (index == 0 and after == ":")
            if lexeme.lastgroup == "name" and (earlier, before) != ("filter", "("):
                body = self.identifier(word)
            elif lexeme.lastgroup == "string" and not names_something_else:
                body = self.label(unquote(word))
            else:
                body = None
            if body is None:
                continue
            body = self.expand_once(word, body)
            delimited = before in ("(", ",") and after in (")", ",")
            could_merge = lexeme.lastgroup == "string" or before[0].isdigit() or after[0] == "."
            if not delimited and (could_merge or len(lexemes(body)) > 1):
                body = f"({body})"
            parts += [text[position : lexeme.start()], body]
            position, size = lexeme.end(), size + len(body)
            if size > MAX_GROWTH:
                raise LimitExceeded(f"its definitions, written out, are past the limit of {MAX_GROWTH:,} characters")
        return "".join(parts) + text[position:]

    def expand_once(self, word: str, body: str) -> str:
        if word in self.under_way:
            raise QueryError(f"{shorten(word)} is defined in terms of itself")
        if word not in self.expanded:
            enforce("nesting", len(self.under_way), "the nesting of definitions")
            self.under_way.append(word)
            self.expanded[word] = self.expand(body)
            self.under_way.pop()
        return self.expanded[word]

    def identifier(self, name: str) -> str | None:
        of_model = name in self.model.variables or name in self.model.definitions
        body = self.file.definitions.get(name, self.values.get(name))
        if body is None:
            if name in self.file.open and name not in self.model.definitions:
                raise QueryError(f"the constant {shorten(name)} has no value; give --const {shorten(name)}=...")
            return None
        if of_model or name in _RESERVED:
            owner = "the model" if of_model else "the query language"
            raise QueryError(f"{shorten(name)} already means something in {owner}; give the query's another name")
        kind = self.file.open.get(name)
        is_truth, is_whole = body in ("true", "false"), body.lstrip("-").isdecimal()
        if kind and ((kind == "bool") != is_truth or (kind == "int" and not is_whole)):
            raise QueryError(f"the constant {shorten(name)} is of type {kind}, and {shorten(body)} is not")
        return body

    def label(self, name: str) -> str | None:
        """A property is often named after the label that it asks about, so labels come first."""
        if name in self.model.labels:
            if name in self.file.labels:
                raise QueryError(f'the model has a label "{shorten(name)}" too; rename the one in the property file')
            return None
        if name in self.file.labels or name not in self.named:
            return self.file.labels.get(name)
        if refusal := self.named[name].refusal:
            raise QueryError(refusal)
        return self.named[name].text
