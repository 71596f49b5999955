"""PRISM's property files: properties, and the constants, formulas and labels that they share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from smtmdp.base import files
from smtmdp.base.errors import InputError, plural, shorten, suggest
from smtmdp.base.files import PathLike
from smtmdp.core.model.model import normal

# It matches any text, so that one malformed property is refused alone, by the query parser.
LEXEME = re.compile(
    r"""(?P<comment>//[^\n]*)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*)
    | (?P<string>"(?:[^"\\\n]|\\.)*")
    | (?P<symbol>!=|\S)""",
    re.VERBOSE,
)
Lexeme = re.Match[str]

_STRING, _NAME = r'"(?:[^"\\]|\\.)*"', r"[^\W\d]\w*"
_NAMED = re.compile(rf"({_STRING}) ?: ?(.*)")
_CONSTANT = re.compile(rf"(?:const(?: (int|double|bool))?|(rate|prob)) ({_NAME})(?: ?= ?(.+))?")
_FORMULA = re.compile(rf"formula ({_NAME}) ?= ?(.+)")
_LABEL = re.compile(rf"label ?({_STRING}) ?= ?(.+)")
_KEYWORDS = ("const", "formula", "label", "rate", "prob")
_FORMS = 'const int k = 3;  const double p;  formula far = x>k;  label "goal" = x=k;'


@dataclass(frozen=True)
class Property:
    """A question in the query language. One that the language cannot express has a `refusal`, which says why.

    `of_several` is its text for a model with several initial states, if that differs.
    """

    name: str | None
    text: str
    refusal: str | None = None
    line: int | None = None
    of_several: str | None = None


@dataclass(frozen=True)
class PropertyFile:
    """`definitions` (constants and formulas) and `labels` are expressions. `open` constants have only a type."""

    source: str
    properties: Sequence[Property]
    definitions: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    open: Mapping[str, str] = field(default_factory=dict)

    def select(self, wanted: Sequence[str]) -> list[int]:
        """The positions of the properties with these names or else numbers, from 1. None wanted means all."""
        if not self.properties:
            raise InputError(f"{self.source}: there is no property in the file")
        return list(dict.fromkeys(map(self._position, wanted))) or list(range(len(self.properties)))

    def _position(self, wanted: str) -> int:
        names = [entry.name for entry in self.properties]
        if names.count(normal(wanted)) == 1:
            return names.index(normal(wanted))
        numbers = [str(number) for number in range(1, len(names) + 1)]
        if wanted in numbers:
            return numbers.index(wanted)
        if normal(wanted) in names:
            raise InputError(
                f"{self.source}: several properties are named '{shorten(wanted)}'; select one by its number"
            )
        advice = f"it has {plural(len(names), 'property', 'properties')}, numbered from 1"
        if any(names):
            advice += "; " + suggest(wanted, filter(None, names), "names")
        raise InputError(f"{self.source}: there is no property '{shorten(wanted)}'; {advice}")


def lexemes(text: str) -> list[Lexeme]:
    return [lexeme for lexeme in LEXEME.finditer(text) if lexeme.lastgroup != "comment"]


def unquote(string: str) -> str:
    return normal(re.sub(r'\\(["\\])', r"\1", string[1:-1]))


def read_properties(path: PathLike) -> PropertyFile:
    properties: list[Property] = []
    definitions: dict[str, str] = {}
    labels: dict[str, str] = {}
    types: dict[str, str] = {}
    lines: dict[str, int] = {}

    def declare(what: str, line: int) -> None:
        if what in lines:
            raise InputError(f"{path}, line {line}: {shorten(what)} is declared on line {lines[what]} too; rename one")
        lines[what] = line

    for line, statement in _statements(files.read_text(path)):
        if constant := _CONSTANT.fullmatch(statement):
            kind, old_keyword, name, value = constant.groups()
            declare(name, line)
            if value:
                definitions[name] = value
            else:
                types[name] = "double" if old_keyword else kind or "int"
        elif formula := _FORMULA.fullmatch(statement):
            declare(formula[1], line)
            definitions[formula[1]] = formula[2]
        elif label := _LABEL.fullmatch(statement):
            declare(f"the label {label[1]}", line)
            labels[unquote(label[1])] = label[2]
        elif statement.split(" ")[0] in _KEYWORDS:
            raise InputError(f"{path}, line {line}: cannot read '{shorten(statement)}'; declare like this:  {_FORMS}")
        elif named := _NAMED.fullmatch(statement):
            declare(f"the property {named[1]}", line)
            properties.append(Property(unquote(named[1]), named[2], line=line))
        else:
            properties.append(Property(None, statement, line=line))
    return PropertyFile(str(path), properties, definitions, labels, types)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement's first line, and its text on one line without comments. Semicolons are optional."""
    parts: list[str] = []
    line = first_line = 1
    depth, last = 0, None
    for lexeme in lexemes(text):
        gap = text[last.end() if last else 0 : lexeme.start()]
        line += gap.count("\n")
        word = lexeme[0]
        if last and parts and (word == ";" or (depth <= 0 and _divides(last, gap, lexeme))):
            yield first_line, "".join(parts)
            parts, depth = [], 0
        if word != ";":
            if not parts:
                first_line = line
            parts.append(f" {word}" if gap and parts else word)
            depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        last = lexeme
    if parts:
        yield first_line, "".join(parts)


def _divides(last: Lexeme, gap: str, following: Lexeme) -> bool:
    """Whether one expression ends and another begins here, outside all brackets."""
    if last[0] in (*_KEYWORDS, "int", "double", "bool"):
        return False
    if following[0] in ("min", "max") and last[0] in ("P", "R", "S", "LRA", "}"):
        return False
    if last[0] in ("]", ")"):
        return following.lastgroup != "symbol" or following[0] in ("!", "(")
    ends = last.lastgroup != "symbol" or last[0] == "}"
    begins = following.lastgroup != "symbol" or following[0] == "!"
    return ends and begins and ("\n" in gap or following[0] in _KEYWORDS)
