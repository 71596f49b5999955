"""The grammar of `system ... endsystem`, on top of what all parts of a PRISM file need."""

from collections.abc import Callable
from typing import TypeVar

from smtmdp.core.expression.parser import ExpressionParser
from smtmdp.core.expression.tokens import Token, scan
from smtmdp.formats.language.prism.syntax import Composition
from smtmdp.formats.language.source import Source

_Item = TypeVar("_Item")
_RESERVED = {"true", "false", "bool", "int", "const", "init", "endinit", "module", "endmodule", "endrewards"}


class SystemParser(ExpressionParser):
    noun = "file"

    def __init__(self, source: Source) -> None:
        self.source = source
        super().__init__(source.text, scan(source.text, self.fail))

    def located(self, position: int, message: str) -> str:
        if self.source.text.startswith(("/*", "#"), position):
            message += "; a comment starts with //"
        return f"{self.source.at(position)}: {message}"

    def name(self, what: str) -> Token:
        if self.token.kind != "name" or self.token.text in _RESERVED:
            self.expected(what)
        return self.advance()

    def quoted(self) -> Token | None:
        if self.token.kind != "string":
            return None
        name = self.token.text.strip()
        if not name.isidentifier():
            self.fail("a name in quotes has only letters, digits and '_'; is a quote missing?")
        return self.advance()._replace(text=name)

    def listed(self, item: Callable[[], _Item], separator: str = ",") -> list[_Item]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return items

    def system(self) -> tuple[str, Composition]:
        following = self.tokens[min(self.index + 1, len(self.tokens) - 1)]
        named = following.text == "(" or (following.kind in ("name", "string") and following.text != "endsystem")
        name = self.quoted() if named else None
        composition = self.parallel()
        self.expect("endsystem")
        return name.text if name else "", composition

    def parallel(self) -> Composition:
        """The language gives `||` and `|||` no precedence. PRISM reads `a ||| b || c` as `a ||| (b || c)`."""
        start, groups = self.token.start, [[self.restricted()]]
        while self.at("||"):
            operator = self.advance()
            if not self.accept("|"):
                groups[-1].append(self.restricted())
            elif len(groups[0]) == 1:
                groups.append([self.restricted()])
            else:
                self.fail("'||' and '|||' have no precedence; add brackets", operator.start)
        if len(groups) > 1 and any(len(group) > 1 for group in groups):
            self.warn("as in PRISM, '||' binds more tightly than '|||' here; brackets would say so", start)
        return Composition("|||", start, [Composition("||", start, group) for group in groups])

    def restricted(self) -> Composition:
        left = self.process()
        if not self.accept("|"):
            return left
        self.expect("[")
        actions = self.listed(self.action_name)
        self.expect("]")
        self.expect("|")
        right = self.process()
        if self.at("|"):
            self.fail("a chain of |[...]| has no meaning without brackets; add them")
        return Composition("|[]|", left.start, (left, right), actions)

    def process(self) -> Composition:
        start, outer = self.token.start, self.depth
        if self.accept("("):
            self.descend()
            process = self.parallel()
            self.expect(")")
        elif reference := self.quoted():
            process = Composition("system", start, names=[reference.text])
        else:
            process = Composition("module", start, names=[self.name("a module's name").text])
        while self.at("/", "{"):
            self.descend()
            hides = self.accept("/")
            self.expect("{")
            if hides:
                process = Composition("hide", start, [process], self.listed(self.action_name))
            else:
                old, new = zip(*self.listed(self.action_renaming), strict=True)
                process = Composition("rename", start, [process], old, new)
            self.expect("}")
        self.depth = outer
        return process

    def action_name(self) -> str:
        return self.name("an action's name").text

    def action_renaming(self) -> tuple[str, str]:
        old = self.action_name()
        if not (self.accept("<") and self.accept("-")):
            self.expected("'<-'")
        return old, self.action_name()
