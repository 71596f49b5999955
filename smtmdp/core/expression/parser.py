"""The grammar of expressions, which is PRISM's. The parsers of models and of queries extend it."""

from typing import NoReturn

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, LimitExceeded, plural, shorten, warn
from smtmdp.base.limits import enforce, limit
from smtmdp.core.expression.nodes import COUNTING, FUNCTIONS, Node
from smtmdp.core.expression.tokens import Token
from smtmdp.core.model.model import normal

# Operators from the loosest to the tightest. Level 0 is left for the binary temporal ones.
_LEVELS = [(), ("?",), ("=>",), ("<=>",), ("|",), ("&",), (), ("=", "!="), ("<", "<=", ">", ">=")]
_LEVELS += [("+", "-"), ("*", "/"), ("^", "%")]
LEVEL = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_NOT = LEVEL["&"] + 1
_ARITY = {"floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2}


class ExpressionParser:
    noun = "text"
    error: type[InputError] = InputError

    def __init__(self, text: str, tokens: list[Token]) -> None:
        self.text, self.tokens, self.index, self.depth = text, tokens, 0, 0
        self.warned: set[str] = set()
        self.values: dict[str, rationals.Rational] = {}

    def located(self, position: int, message: str) -> str:
        raise NotImplementedError

    @property
    def token(self) -> Token:
        return self.tokens[self.index]

    def at(self, *words: str) -> bool:
        token = self.tokens[self.index]
        return token.text in words and token.kind in ("symbol", "name")

    def advance(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def accept(self, word: str) -> bool:
        return self.at(word) and bool(self.advance())

    def fail(self, message: str, position: int | None = None) -> NoReturn:
        raise self.error(self.located(self.token.start if position is None else position, message))

    def warn(self, message: str, position: int) -> None:
        if message not in self.warned:
            self.warned.add(message)
            warn(self.located(position, message))

    def expected(self, what: str) -> NoReturn:
        found = f"the {self.noun} ends" if self.token.kind == "end" else f"found '{shorten(self.token.text, 30)}'"
        self.fail(f"expected {what}, but {found}")

    def expect(self, word: str) -> None:
        if not self.accept(word):
            self.expected(f"'{word}'")

    def written(self, first: int) -> str:
        """The tokens from `first` up to here, on one line and without comments."""
        tokens = self.tokens[first : self.index]
        pairs = zip(tokens, [*tokens[:1], *tokens], strict=False)
        return "".join(
            (" " if token.start > last.end else "") + self.text[token.start : token.end] for token, last in pairs
        )

    def finish(self) -> None:
        if self.token.kind != "end":
            self.expected("the end")

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limit("nesting"):
            try:
                enforce("nesting", self.depth, "the nesting")
            except LimitExceeded as error:
                raise LimitExceeded(self.located(self.token.start, str(error)).split("\n")[0]) from None

    def nested(self, level: int = 0) -> Node:
        self.descend()
        node = self.formula(level)
        self.depth -= 1
        return node

    def formula(self, level: int = 0) -> Node:
        """A formula whose operators bind at least as tightly as `level`."""
        outer = self.depth
        left = self.operand()
        while self.token.kind == "symbol" and LEVEL.get(self.token.text, -1) >= level:
            op = self.token.text
            if op in ("&", "|", "+", "-", "*", "/"):
                left = self.chain(left, LEVEL[op])
            elif op == "?":
                left = self.cases(left)
            else:
                self.advance()
                if left.op == op:
                    self.descend()
                left = Node(op, (left, self.right_operand(op)), start=left.start)
        self.depth = outer
        return left

    def right_operand(self, op: str) -> Node:
        """`=>` and `^` group to the right, and the others to the left."""
        right = self.formula(LEVEL[op] + 1)
        if op in ("=>", "^") and self.at(op):
            self.warn(
                f"as in PRISM, a chain of '{op}' groups to the right; brackets would say so", self.advance().start
            )
            self.descend()
            return Node(op, (right, self.right_operand(op)), start=right.start)
        return right

    def chain(self, first: Node, level: int) -> Node:
        """Operands joined by operators of one level, as one flat node."""
        operands = [first]
        while self.at(*_LEVELS[level]):
            op = self.advance().text
            operand = self.formula(level + 1)
            inverse = {"-": "negate", "/": "invert"}.get(op)
            operands.append(Node(inverse, (operand,), start=operand.start) if inverse else operand)
        return Node(_LEVELS[level][0], tuple(operands), start=first.start)

    def cases(self, first: Node) -> Node:
        operands = [first]
        while self.accept("?"):
            operands.append(self.nested(LEVEL["?"]))
            self.expect(":")
            operands.append(self.formula(LEVEL["?"] + 1))
        return Node("?", tuple(operands), start=first.start)

    def operand(self) -> Node:
        start = self.token.start
        if self.at("+") and self.tokens[self.index + 1].kind == "number":  # as Storm allows
            self.advance()
        if not self.at("!", "-", "("):
            return self.atom()
        op = self.advance().text
        if op == "!":
            return Node("!", (self.nested(_NOT),), start=start)
        if op == "-":
            negated = Node("negate", (self.nested(len(_LEVELS)),), start=start)
            if self.at("^"):
                self.warn("as in PRISM, -a^b is (-a)^b; brackets would say so", start)
            return negated
        inner = self.nested()
        self.expect(")")
        return inner

    def atom(self, calls: bool = True) -> Node:
        if self.token.kind not in ("number", "string", "name"):
            self.expected("an expression")
        token = self.advance()
        if token.kind == "string":
            return Node("label", value=normal(token.text), start=token.start)
        if token.kind == "number":
            return Node("number", value=self.value(token), start=token.start)
        if token.text in ("true", "false"):
            return Node("constant", value=token.text == "true", start=token.start)
        if calls and self.accept("("):
            return self.call(token)
        return Node("name", value=token.text, start=token.start)

    def value(self, token: Token) -> rationals.Rational:
        if token.text not in self.values:
            try:
                self.values[token.text] = rationals.parse(token.text)
            except InputError as error:
                raise type(error)(self.located(token.start, str(error))) from None
        return self.values[token.text]

    def call(self, name: Token) -> Node:
        if name.text == "func" and self.token.kind == "name":
            name = self.advance()
            self.expect(",")
        if name.text not in (*FUNCTIONS, *COUNTING):
            self.fail(f"the function {shorten(name.text)} is not supported; use {', '.join(FUNCTIONS)}", name.start)
        args = self.arguments()
        arity = _ARITY.get(name.text, len(args))
        if len(args) != arity:
            self.fail(f"{name.text} takes {plural(arity, 'argument')}", name.start)
        return Node(name.text, args, start=name.start)

    def arguments(self) -> tuple[Node, ...]:
        args = [self.nested()]
        while self.accept(","):
            args.append(self.nested())
        self.expect(")")
        return tuple(args)
