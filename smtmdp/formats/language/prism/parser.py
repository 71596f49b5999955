"""From the text of a PRISM file to its syntax."""

from smtmdp.base import clock
from smtmdp.core.expression.nodes import Node
from smtmdp.core.expression.terms import BOOL, INT, REAL
from smtmdp.core.expression.tokens import Token
from smtmdp.formats.language.prism.syntax import (
    Command,
    Declaration,
    Definition,
    File,
    Module,
    RewardItem,
    Rewards,
    Update,
)
from smtmdp.formats.language.prism.system import SystemParser
from smtmdp.formats.language.source import Source
from smtmdp.formats.lines import refuse_type

_IS_CHAIN = {"mdp": False, "nondeterministic": False, "dtmc": True, "probabilistic": True}
_OTHER_TYPES = {kind: kind for kind in ("ctmc", "stochastic", "pta", "pomdp", "popta", "ma", "smg", "csg", "ctmdp")}
_OTHER_TYPES |= {kind: kind for kind in ("lts", "imdp", "idtmc", "ipomdp")}
_OTHER_TYPES |= {"observables": "pomdp", "observable": "pomdp", "player": "smg"}
_CONSTANT_TYPES = {"int": INT, "double": REAL, "bool": BOOL}


def parse(source: Source) -> File:
    return _FileParser(source).file()


class _FileParser(SystemParser):
    def file(self) -> File:
        file, kind = File(self.source), None
        while self.token.kind != "end":
            if self.at(*_OTHER_TYPES):
                self.refuse(_OTHER_TYPES[self.token.text])
            if not self.at(*_IS_CHAIN):
                self.statement(file)
            elif kind:
                self.fail(f"the model type is given twice ({kind}, {self.token.text}); keep one")
            else:
                kind = self.advance().text
                file.chain = _IS_CHAIN[kind]
        return file

    def refuse(self, kind: str) -> None:
        refuse_type(self.source.at(self.token.start), kind)

    def statement(self, file: File) -> None:
        start = self.token.start
        if self.at("const", "rate", "prob"):
            file.definitions.append(self.constant())
        elif self.accept("formula"):
            file.definitions.append(self.definition(self.name("the formula's name")))
        elif self.accept("label"):
            file.labels.append(self.definition(self.quoted() or self.name("a label's name in double quotes")))
        elif self.accept("global"):
            file.globals.append(self.declaration())
        elif self.accept("module"):
            file.modules.append(self.module())
        elif self.accept("rewards"):
            file.rewards.append(self.rewards(start))
        elif self.accept("init"):
            if file.initial:
                self.fail("there are two init ... endinit blocks; keep one", start)
            file.initial = self.formula()
            self.expect("endinit")
        elif self.accept("system"):
            name, composition = self.system()
            if name in file.systems:
                self.fail("there are two system ... endsystem blocks of one name; keep one", start)
            file.systems[name] = composition
        else:
            self.expected("the model type, const, formula, label, global, module, rewards, init or system")

    def constant(self) -> Definition:
        type = INT if self.advance().text == "const" else REAL
        if type == INT and self.at(*_CONSTANT_TYPES):
            type = _CONSTANT_TYPES[self.advance().text]
        name = self.name("the constant's name")
        return Definition(name, None, type=type) if self.accept(";") else self.definition(name, type)

    def definition(self, name: Token, type: str | None = None) -> Definition:
        self.expect("=")
        first, body = self.index, self.formula()
        text = self.written(first)
        self.expect(";")
        return Definition(name, body, text, type)

    def declaration(self) -> Declaration:
        name, low, high = self.name("a variable's name"), None, None
        self.expect(":")
        if self.at("clock"):
            self.refuse("pta")
        type = BOOL if self.at("bool") else INT
        if self.accept("["):
            low = self.formula()
            self.expect("..")
            high = self.formula()
            self.expect("]")
        elif not (self.accept("bool") or self.accept("int")):
            self.expected("a range like [0..5], bool or int")
        initial = self.formula() if self.accept("init") else None
        self.expect(";")
        return Declaration(name, type, low, high, initial)

    def module(self) -> Module:
        name = self.name("the module's name")
        if self.accept("="):
            base = self.name("the name of the module to copy")
            self.expect("[")
            renaming = self.listed(self.replacement)
            self.expect("]")
            self.expect("endmodule")
            return Module(name, base=base, renaming=renaming)
        declarations, commands = [], []
        while not self.accept("endmodule"):
            if self.at("["):
                commands.append(self.command())
            elif self.token.kind == "name" and self.tokens[self.index + 1].text == ":":
                declarations.append(self.declaration())
            elif self.at("invariant", "<"):
                self.refuse("ma" if self.at("<") else "pta")
            else:
                self.expected("a variable like x : [0..5]; a command like [] x=0 -> (x'=1); or endmodule")
        return Module(name, declarations, commands)

    def replacement(self) -> tuple[Token, Token]:
        old = self.name("a name to replace")
        self.expect("=")
        return old, self.name("the new name")

    def action(self) -> str:
        self.expect("[")
        action = "" if self.at("]") else self.name("an action's name or ']'").text
        self.expect("]")
        return action

    def command(self) -> Command:
        clock.tick()
        start, action, guard = self.token.start, self.action(), self.formula()
        self.expect("->")
        updates = self.listed(self.update, "+")
        self.expect(";")
        return Command(start, action, guard, updates)

    def update(self) -> Update:
        if self.at("["):
            self.refuse("interval")
        ahead = [token.text for token in self.tokens[self.index : self.index + 3]]
        probability = None
        if not (ahead[::2] == ["(", "'"] or ahead[:2] in (["true", ";"], ["true", "+"])):
            probability = self.formula()
            if not self.accept(":"):
                self.expected("':' after a probability, or an update like (x'=x+1)")
        return Update(probability, [] if self.accept("true") else self.listed(self.assignment, "&"))

    def assignment(self) -> tuple[Token, Node]:
        if not self.accept("("):
            self.expected("an update in brackets, like (x'=x+1)")
        name = self.name("a variable's name")
        if not self.accept("'"):
            self.expected(f"a prime, as in ({name.text}'=...)")
        self.expect("=")
        value = self.formula()
        self.expect(")")
        return name, value

    def rewards(self, start: int) -> Rewards:
        name, items = self.quoted(), []
        while not self.accept("endrewards"):
            first, action = self.token.start, self.action() if self.at("[") else None
            guard = self.formula()
            target = self.formula() if action is not None and self.accept("->") else None
            self.expect(":")
            items.append(RewardItem(first, action, guard, self.formula(), target))
            self.expect(";")
        return Rewards(start, name.text if name else "", items)
