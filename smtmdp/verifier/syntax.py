"""From the text of a query to its tree (docs/queries.md)."""

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .model import Model, normal
from .rules import Invalid, Unreadable, require

TOKEN = re.compile(
    r"""\s+ | //.* | ( "(?:[^"\\]|\\.)*" | (?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)? | \w+
                     | <=> | <-> | => | -> | <= | >= | != | \|\| | && | . )""",
    re.VERBOSE,
)
ARROWS = {"<->": "<=>", "->": "=>"}
RELATIONS = ("<", "<=", ">", ">=")
FUNCTIONS = ("min", "max", "floor", "ceil", "round", "pow", "mod", "log", "atLeastOneOf", "atMostOneOf", "exactlyOneOf")
TEMPORAL = ("X", "F", "G", "U", "W", "R", "parity", "hoa")
OPERATOR = re.compile("(P|R|S|LRA)(min|max)?")


@dataclass(frozen=True)
class Node:
    """`kind` is a symbol like "&" or "U", a function's name, or what a leaf is. Equal trees are equal nodes."""

    kind: str
    operands: tuple["Node", ...] = ()
    value: Any = None  # a leaf's content, a filter's operation, a `Head`, or a step bound

    def __str__(self) -> str:
        """With all its brackets."""
        operands = [str(operand) for operand in self.operands]
        if not operands:
            written = {"label": f'"{self.value}"', "truth": str(self.value).lower()}.get(self.kind, str(self.value))
            return f"(nested condition {written})" if self.kind == "nested condition" else written
        if self.kind in (*FUNCTIONS, "hoa", "[]"):
            return f"{self.kind}({', '.join(operands)})"
        symbol = {"minus": "-"}.get(self.kind, self.kind) + (str(self.value) if isinstance(self.value, Node) else "")
        if self.kind == "?":
            return "({} ? {} : {})".format(*operands)
        return f"({symbol} {operands[0]})" if len(operands) == 1 else f"({f' {symbol} '.join(operands)})"


@dataclass(frozen=True)
class Head:
    """What stands before the brackets of `R{"time"}min<=3 [ ... ]`."""

    letter: str
    reward: Node | None
    optimum: str | None
    relation: str  # "=?" if there is no threshold
    threshold: Node | None


TRUE, FALSE = Node("truth", value=True), Node("truth", value=False)


def parse(text: str, model: Model) -> Node:
    parser = Parser(text, model)
    if parser.next.startswith('"') and parser.peek(1) == ":":  # the property's name
        parser.position += 2
    tree = parser.formula()
    require(not any(map(_has_multi, tree.operands)), "claim", "multi must stand alone")
    parser.accept(";")
    parser.expect("")
    return tree


def is_temporal(path: Node) -> bool:
    return path.kind in TEMPORAL or (path.kind != "operator" and any(map(is_temporal, path.operands)))


def _has_multi(node: Node) -> bool:
    return node.kind in ("multi", "multilex") or any(map(_has_multi, node.operands))


def unquote(token: str) -> str:
    return normal(re.sub(r'\\(["\\])', r"\1", token[1:-1]))


class Parser:
    """Recursive descent, with one method for each level of binding, from the loosest to the tightest."""

    def __init__(self, text: str, model: Model) -> None:
        self.names = {*model.variables, *model.definitions}
        self.tokens = [ARROWS.get(token, token) for token in TOKEN.findall(text) if token]
        self.position = 0

    def peek(self, ahead: int) -> str:
        return self.tokens[self.position + ahead] if self.position + ahead < len(self.tokens) else ""

    @property
    def next(self) -> str:
        return self.peek(0)

    def take(self) -> str:
        self.position += 1
        return self.peek(-1)

    def accept(self, *tokens: str) -> str | None:
        return self.take() if self.next in tokens else None

    def expect(self, token: str) -> None:
        require(self.next == token, "claim", f"the query has {self.next!r} where {token!r} should be")
        self.take()

    def arguments(self) -> tuple[Node, ...]:
        """Formulas between commas, up to a closing bracket."""
        found = [] if self.next == ")" else [self.formula()]
        while self.accept(","):
            found.append(self.formula())
        self.expect(")")
        return tuple(found)

    def formula(self) -> Node:
        left = self.conditional()
        if self.next not in ("U", "W", "R"):
            return left
        kind, bound = self.take(), self.step_bound()
        return Node(kind, (left, self.formula()), bound)

    def step_bound(self) -> Node | None:
        if self.accept("["):
            first = self.sum()
            self.expect(",")
            last = self.sum()
            self.expect("]")
            return Node("[]", (first, last))
        if self.next in (*RELATIONS, "="):
            return Node(self.take(), (self.sum(),))
        return None

    def conditional(self) -> Node:
        test = self.implication()
        if not self.accept("?"):
            return test
        then = self.conditional()
        self.expect(":")
        return Node("?", (test, then, self.conditional()))

    def implication(self) -> Node:
        left = self.equivalence()
        return Node("=>", (left, self.implication())) if self.accept("=>") else left

    def from_the_left(self, symbols: tuple[str, ...], operand: Any) -> Node:
        """Brackets make another tree of a sum or product: the value tells `a + b + c` from `(a + b) + c`."""
        tree, goes_on = operand(), False
        while self.next in symbols:
            symbol = self.take()
            tree, goes_on = Node(symbol, (tree, operand()), goes_on), symbol in "+-*/"
        return tree

    def equivalence(self) -> Node:
        return self.from_the_left(("<=>",), self.disjunction)

    def chain(self, symbols: tuple[str, ...], operand: Any) -> Node:
        """`a & b & c` is one node with three operands."""
        operands, written = [operand()], []
        while self.next in symbols:
            written.append(self.take())
            operands.append(operand())
        is_conditional = "||" in written and any(map(is_temporal, operands))
        require(not is_conditional, "claim", "|| between paths is a conditional probability, which is not supported")
        return Node(symbols[0], tuple(operands)) if written else operands[0]

    def disjunction(self) -> Node:
        return self.chain(("|", "||"), self.conjunction)

    def conjunction(self) -> Node:
        return self.chain(("&", "&&"), self.equality)

    def equality(self) -> Node:
        return self.from_the_left(("=", "!="), self.comparison)

    def comparison(self) -> Node:
        return self.from_the_left(RELATIONS, self.sum)

    def sum(self) -> Node:
        return self.from_the_left(("+", "-"), self.product)

    def product(self) -> Node:
        return self.from_the_left(("*", "/"), self.power)

    def power(self, symbols: tuple[str, ...] = ("^", "%")) -> Node:
        tree = self.signed()
        while self.next in symbols:
            symbol = self.take()
            tree = Node(symbol, (tree, self.power(("^",)) if symbol == "^" else self.signed()))
        return tree

    def signed(self) -> Node:
        if self.accept("+"):
            return self.signed()
        return Node("minus", (self.signed(),)) if self.accept("-") else self.primary()

    def primary(self) -> Node:
        token = self.take()
        if token == "(":
            inner = self.formula()
            self.expect(")")
            return inner
        if len(token) > 1 and token[0] == '"':
            return Node("label", value=unquote(token))
        if re.match(r"\.?[0-9]", token):
            if re.search(r"[eE][-+]?0*[1-9][0-9]{6}", token):
                raise Unreadable(f"the exponent of {token} is too large")
            return Node("number", value=Fraction(token))
        if token in ("true", "false"):
            return TRUE if token == "true" else FALSE
        if token == "!":
            return Node("!", (self.equality(),))
        if token in ("F", "G", "X"):
            bound = None if token == "X" else self.step_bound()
            return Node(token, (self.conditional(),), bound)
        if token in ("A", "E") and self.next == "[":
            return self.bracket(Head(token, None, None, "", None))
        if OPERATOR.fullmatch(token) and self.opens_operator():
            return self.operator(token)
        if token in (*FUNCTIONS, "func", "filter", "multi", "multilex", "parity", "hoa") and self.accept("("):
            return self.call(token)
        if token == "parity" and token not in self.names:
            return Node("parity")
        if token.isidentifier() and token not in ("U", "W", "R"):
            return Node("name", value=normal(token))
        raise Invalid("claim", f"the query has {token!r} where an expression should be")

    def call(self, name: str) -> Node:
        is_multi = name in ("multi", "multilex")
        require(self.next != ")" or is_multi, "claim", f"{name} has no operand")
        if name not in ("func", "filter"):
            return Node(name, self.arguments())
        operation = self.take()
        self.expect(",")
        require(name == "filter" or operation in FUNCTIONS, "claim", f"there is no function {operation}")
        return Node(operation, self.arguments()) if name == "func" else Node(name, self.arguments(), operation)

    def opens_operator(self) -> bool:
        """Whether the word just read is followed by an operator's brackets. If not, it is a variable like `P`."""
        start = self.position
        try:
            if self.accept(*RELATIONS):
                self.sum()
                return self.next == "["
            is_extreme = self.next in ("min", "max") and self.peek(1) != "("
            return is_extreme or self.next == "{" or (self.next, self.peek(1)) == ("=", "?")
        finally:
            self.position = start

    def operator(self, word: str) -> Node:
        letter = word.removesuffix("min").removesuffix("max")
        optimum, reward, threshold = word.removeprefix(letter) or None, None, None
        if letter == "R" and self.accept("{"):
            reward = self.sum()
            self.expect("}")
        optimum = optimum or self.accept("min", "max")
        relation = self.accept(*RELATIONS)
        if relation:
            threshold = self.sum()
        else:
            self.expect("=")
            self.expect("?")
        head = Head("S" if letter == "LRA" else letter, reward, optimum, relation or "=?", threshold)
        return self.bracket(head)

    def bracket(self, head: Head) -> Node:
        self.expect("[")
        is_average = self.next in ("S", "LRA") or (self.next == "MP" and "MP" not in self.names)
        is_whole = (is_average or self.next == "C") and self.peek(1) in ("]", "{")
        if head.letter == "R" and (is_whole or self.next + self.peek(1) in ("C<=", "C<", "I=")):
            kind = self.take()
            path = Node("S" if is_average else kind, value=self.step_bound())
        else:
            path = self.formula()
        braces = []
        while self.accept("{"):  # PRISM's old spelling of a filter
            braces.append(self.formula())
            self.expect("}")
        self.expect("]")
        operator = Node("operator", (path,), head)
        if not braces:
            return operator
        words = [str(word.value) for word in braces[1:]]
        require(set(words) <= {"min", "max"}, "claim", "the old spelling of a filter knows {min} and {max}")
        operation = "range" if len(set(words)) > 1 else words[0] if words else "state"
        return Node("filter", (operator, braces[0]), operation if head.relation == "=?" else "forall")
