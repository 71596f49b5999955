"""Path formulas: expressions with temporal operators. F, G and X take all that follows, up to U."""

from dataclasses import dataclass

from smtmdp.base.errors import QueryError, shorten
from smtmdp.core.expression.nodes import BINARY_TEMPORAL as BINARY_TEMPORAL
from smtmdp.core.expression.nodes import FUNCTIONS as FUNCTIONS
from smtmdp.core.expression.nodes import TEMPORAL as TEMPORAL
from smtmdp.core.expression.nodes import UNARY_TEMPORAL as UNARY_TEMPORAL
from smtmdp.core.expression.nodes import Node as Node
from smtmdp.core.expression.parser import LEVEL, ExpressionParser
from smtmdp.core.query.tokens import Token, point_at, tokenize

CONNECTIVES = ("!", "&", "|", "=>", "<=>")


@dataclass(frozen=True)
class Steps:
    """A temporal operator's step bound, as written. If it is `strict`, its one end is left out."""

    first: Node | None
    last: Node | None
    strict: bool = False


TRUE, FALSE = Node("constant", value=True), Node("constant", value=False)


class FormulaParser(ExpressionParser):
    noun, error = "query", QueryError

    def __init__(self, text: str) -> None:
        super().__init__(text, tokenize(text))

    def located(self, position: int, message: str) -> str:
        return point_at(self.text, position, message)

    def spelled(self, first: int) -> str:
        """The tokens from `first` up to here, fit to be printed."""
        text = self.written(first)
        return shorten(text, len(text) * 10)

    def formula(self, level: int = 0) -> Node:
        left = super().formula(level)
        if level > 0 or not self.at(*BINARY_TEMPORAL):
            return left
        op, steps = self.advance().text, self.step_bound()
        return Node(op, (left, self.nested()), steps, left.start)

    def operand(self) -> Node:
        if not self.at(*UNARY_TEMPORAL):
            return super().operand()
        start, op, steps, first = self.token.start, self.advance().text, self.step_bound(), self.index
        body = self.nested(LEVEL["?"])
        if body.op in CONNECTIVES[1:] and body.temporal and not self.bracketed(first):
            self.warn(f"as in PRISM, {op} covers all that follows; brackets would say so", start)
        return Node(op, (body,), steps, start)

    def bracketed(self, first: int) -> bool:
        """Whether one pair of brackets encloses the tokens from `first` up to here."""
        depth = 0
        for token in self.tokens[first : self.index - 1]:
            if token.kind == "symbol":
                depth += {"(": 1, ")": -1}.get(token.text, 0)
            if depth == 0:
                return False
        return True

    def atom(self, calls: bool = True) -> Node:
        token = self.token
        if token.kind not in ("number", "string", "name") or self.at(*UNARY_TEMPORAL, *BINARY_TEMPORAL):
            self.expected("a label in double quotes, or an expression")
        self.refuse_operator()
        following = self.tokens[self.index + 1]
        has_operand = following.kind in ("string", "name") or (following.kind == "symbol" and following.text in "(!")
        if token.kind == "name" and set(token.text) <= set(UNARY_TEMPORAL) and has_operand:
            self.fail(f"write '{' '.join(token.text[:9])}', with spaces")
        return super().atom(calls)

    def refuse_operator(self) -> None:
        symbols = [token.text for token in self.tokens[self.index + 1 : self.index + 4] if token.kind == "symbol"]
        if self.at("P", "Pmax", "Pmin", "S", "A", "E") and "[" in symbols:
            self.fail(f"a nested {self.token.text} operator is not supported here; solve and check take it")

    def call(self, name: Token) -> Node:
        if name.text not in ("parity", "hoa"):
            return super().call(name)
        args = self.arguments()
        if name.text == "parity":
            return Node("parity", args, start=name.start)
        if len(args) > 1 or args[0].op != "label":
            self.fail("hoa takes one file name in double quotes", name.start)
        return Node("hoa", value=args[0].value, start=name.start)

    def step_bound(self) -> Steps | None:
        if self.accept("["):
            first = self.number()
            self.expect(",")
            last = self.number()
            self.expect("]")
            return Steps(first, last)
        if not self.at("<=", "<", ">=", ">", "="):
            return None
        relation = self.advance().text
        count = self.step_count(("+", "-"))
        first_step = count if relation in (">=", ">", "=") else None
        last_step = count if relation in ("<=", "<", "=") else None
        return Steps(first_step, last_step, strict=relation in ("<", ">"))

    def step_count(self, operators: tuple[str, str]) -> Node:
        """A sum or a product. Brackets after a name begin the path, and are no call."""

        def operand() -> Node:
            if operators[0] == "+":
                return self.step_count(("*", "/"))
            return self.operand() if self.at("(") else self.atom(calls=self.at(*FUNCTIONS, "func"))

        operands = [operand()]
        while self.at(*operators):
            inverse = {"-": "negate", "/": "invert"}.get(self.advance().text)
            operands.append(operand() if inverse is None else Node(inverse, (operand(),), start=self.token.start))
        return operands[0] if len(operands) == 1 else Node(operators[0], tuple(operands), start=operands[0].start)

    def number(self) -> Node:
        return self.nested(LEVEL["+"])


def parse_expression(text: str) -> Node:
    parser = FormulaParser(text)
    node = parser.formula()
    parser.finish()
    return node
