"""State expressions and path formulas, with PRISM's precedences."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

from smtmdp.base import rationals
from smtmdp.base.errors import InputError, QueryError, plural, shorten, warn
from smtmdp.base.limits import enforce
from smtmdp.core.model.model import normal
from smtmdp.core.query.tokens import Token, point_at, tokenize

UNARY_TEMPORAL, BINARY_TEMPORAL = ("F", "G", "X"), ("U", "W", "R")
TEMPORAL = (*UNARY_TEMPORAL, *BINARY_TEMPORAL, "parity", "hoa")
CONNECTIVES = ("!", "&", "|", "=>", "<=>")
FUNCTIONS = ("min", "max", "floor", "ceil", "pow", "mod")

# Operators from the loosest to the tightest. F, G and X take all that follows, up to U.
_LEVELS = [BINARY_TEMPORAL, ("?",), ("=>",), ("<=>",), ("|",), ("&",), (), ("=", "!="), ("<", "<=", ">", ">=")]
_LEVELS += [("+", "-"), ("*", "/"), ("^",)]
_LEVEL = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_NOT, _SUM = _LEVEL["&"] + 1, _LEVEL["+"]


@dataclass(frozen=True)
class Node:
    """`value` is a literal, a name, or a temporal operator's `Steps`. `&`, `|`, `+` and `*` take many operands."""

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    start: int = field(default=0, compare=False)

    def walk(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack.extend(node.args)

    @property
    def temporal(self) -> bool:
        return any(node.op in TEMPORAL for node in self.walk())


@dataclass(frozen=True)
class Steps:
    """A temporal operator's step bound, as written. If it is `strict`, its one end is left out."""

    first: Node | None
    last: Node | None
    strict: bool = False


TRUE, FALSE = Node("constant", value=True), Node("constant", value=False)


class FormulaParser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.index, self.depth = text, tokenize(text), 0, 0

    @property
    def token(self) -> Token:
        return self.tokens[self.index]

    def at(self, *words: str) -> bool:
        return self.token.kind in ("symbol", "name") and self.token.text in words

    def advance(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def accept(self, word: str) -> bool:
        return self.at(word) and bool(self.advance())

    def fail(self, message: str, position: int | None = None) -> NoReturn:
        raise QueryError(point_at(self.text, self.token.start if position is None else position, message))

    def expected(self, what: str) -> NoReturn:
        found = "the query ends" if self.token.kind == "end" else f"found '{shorten(self.token.text, 30)}'"
        self.fail(f"expected {what}, but {found}")

    def expect(self, word: str) -> None:
        if not self.accept(word):
            self.expected(f"'{word}'")

    def spelled(self, first: int) -> str:
        """The tokens from `first` up to here, on one line and without comments."""
        tokens = self.tokens[first : self.index]
        pairs = zip(tokens, [*tokens[:1], *tokens], strict=False)
        text = "".join(" " * (token.start > last.end) + self.text[token.start : token.end] for token, last in pairs)
        return shorten(text, len(text) * 10)

    def finish(self) -> None:
        if self.token.kind != "end":
            self.expected("the end")

    def descend(self) -> None:
        self.depth += 1
        enforce("nesting", self.depth, f"query, column {self.token.start + 1}: the nesting")

    def formula(self, level: int = 0) -> Node:
        """A formula whose operators bind at least as tightly as `level`."""
        outer = self.depth
        self.descend()
        left = self.operand()
        while self.at(*_LEVEL) and (binding := _LEVEL[self.token.text]) >= level:
            if self.at("&", "|", "+", "-", "*", "/"):
                left = self.chain(left, binding)
                continue
            op = self.advance().text
            if op in BINARY_TEMPORAL:
                steps = self.step_bound()
                left = Node(op, (left, self.formula(binding)), steps, left.start)
            elif op == "?":
                then = self.formula(binding)
                self.expect(":")
                left = Node(op, (left, then, self.formula(binding)), start=left.start)
            else:
                left = Node(op, (left, self.formula(binding + 1)), start=left.start)
                if op in ("=>", "^") and self.at(op):
                    self.fail(f"tools disagree on how a chain of '{op}' groups; add brackets")
            self.descend()
        self.depth = outer
        return left

    def chain(self, first: Node, level: int) -> Node:
        """Operands joined by operators of one level, as one flat node."""
        operands = [first]
        while self.at(*_LEVELS[level]):
            op = self.advance().text
            operand = self.formula(level + 1)
            inverse = {"-": "negate", "/": "invert"}.get(op)
            operands.append(Node(inverse, (operand,), start=operand.start) if inverse else operand)
        return Node(_LEVELS[level][0], tuple(operands), start=first.start)

    def operand(self) -> Node:
        start = self.token.start
        if self.at(*UNARY_TEMPORAL):
            op, steps, first = self.advance().text, self.step_bound(), self.index
            body = self.formula(_LEVEL["?"])
            if body.op in CONNECTIVES[1:] and body.temporal and not self.bracketed(first):
                warn(point_at(self.text, start, f"as in PRISM, {op} covers all that follows; brackets would say so"))
            return Node(op, (body,), steps, start)
        if self.accept("!"):
            return Node("!", (self.formula(_NOT),), start=start)
        if self.accept("-"):
            negated = Node("negate", (self.formula(len(_LEVELS)),), start=start)
            if self.at("^"):
                self.fail("tools disagree on whether -a^b is (-a)^b or -(a^b); add brackets", start)
            return negated
        if self.accept("("):
            inner = self.formula()
            self.expect(")")
            return inner
        return self.atom()

    def bracketed(self, first: int) -> bool:
        """Whether one pair of brackets encloses the tokens from `first` up to here."""
        depth = 0
        for token in self.tokens[first : self.index - 1]:
            depth += (token.kind == "symbol") * ((token.text == "(") - (token.text == ")"))
            if depth == 0:
                return False
        return True

    def atom(self, calls: bool = True) -> Node:
        if self.token.kind not in ("number", "string", "name") or self.at(*UNARY_TEMPORAL, *BINARY_TEMPORAL):
            self.expected("a label in double quotes, or an expression")
        token = self.advance()
        if token.kind == "string":
            return Node("label", value=normal(token.text), start=token.start)
        if token.kind == "number":
            try:
                return Node("number", value=rationals.parse(token.text), start=token.start)
            except InputError as error:
                raise type(error)(point_at(self.text, token.start, str(error))) from None
        if token.text in ("true", "false"):
            return Node("constant", value=token.text == "true", start=token.start)
        if token.text in ("P", "Pmax", "Pmin", "S", "A", "E") and self.opens_operator():
            self.fail(f"a nested {token.text} operator is not supported", token.start)
        if set(token.text) <= set(UNARY_TEMPORAL) and (self.token.kind in ("string", "name") or self.at("(", "!")):
            self.fail(f"write '{' '.join(token.text[:9])}', with spaces", token.start)
        if calls and self.accept("("):
            return self.call(token)
        return Node("name", value=token.text, start=token.start)

    def opens_operator(self) -> bool:
        return any(token.text == "[" and token.kind == "symbol" for token in self.tokens[self.index : self.index + 3])

    def call(self, name: Token) -> Node:
        if name.text not in (*FUNCTIONS, "parity", "hoa"):
            self.fail(f"the function {shorten(name.text)} is not supported; use {', '.join(FUNCTIONS)}", name.start)
        args = [self.formula()]
        while self.accept(","):
            args.append(self.formula())
        self.expect(")")
        if name.text == "hoa":
            if len(args) > 1 or args[0].op != "label":
                self.fail("hoa takes one file name in double quotes", name.start)
            return Node("hoa", value=args[0].value, start=name.start)
        arity = {"floor": 1, "ceil": 1, "pow": 2, "mod": 2}.get(name.text, len(args))
        if len(args) != arity:
            self.fail(f"{name.text} takes {plural(arity, 'argument')}", name.start)
        return Node(name.text, tuple(args), start=name.start)

    def step_bound(self) -> Steps | None:
        if self.accept("["):
            first = self.number()
            self.expect(",")
            last = self.number()
            self.expect("]")
            return Steps(first, last)
        if self.at("{", "^"):
            self.fail("bounds on rewards are not supported; a step bound is like <=k, <k, >=k, >k, =k or [a,b]")
        if not self.at("<=", "<", ">=", ">", "="):
            return None
        relation = self.advance().text
        count = self.operand() if self.at("(") else self.atom(calls=self.at(*FUNCTIONS))
        if self.at("+", "-", "*", "/"):
            self.fail("put a computed step bound in brackets, like <=(N+1)")
        first_step = count if relation in (">=", ">", "=") else None
        last_step = count if relation in ("<=", "<", "=") else None
        return Steps(first_step, last_step, strict=relation in ("<", ">"))

    def number(self) -> Node:
        return self.formula(_SUM)


def parse_expression(text: str) -> Node:
    parser = FormulaParser(text)
    node = parser.formula()
    parser.finish()
    return node
