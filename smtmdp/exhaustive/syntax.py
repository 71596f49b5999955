"""Claims as they are typed: queries, `clean` and comparisons of thresholds, joined by connectives."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from smtmdp.base.errors import LimitExceeded, QueryError, shorten
from smtmdp.base.rationals import fraction
from smtmdp.core.expression.nodes import Node
from smtmdp.core.expression.parser import LEVEL, ExpressionParser
from smtmdp.core.query.tokens import point_at, tokenize

Values = Mapping[str, Fraction]  # of the free names
COMPARISONS: Mapping[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
CLEAN_PARITY, CLEAN_TARGETS = HALVES = ("clean_parity", "clean_targets")
_PREMISES = {"clean": HALVES, CLEAN_PARITY: (CLEAN_PARITY,), CLEAN_TARGETS: (CLEAN_TARGETS,)}
_TRUE = Node("constant", value=True)
_HEADS = ("multi", "multilex", "A", "E", *(kind + end for kind in ("P", "R", "S", "LRA") for end in ("", "max", "min")))


@dataclass(frozen=True)
class Linear:
    """A constant plus multiples of free names."""

    constant: Fraction = Fraction(0)
    factors: tuple[tuple[str, Fraction], ...] = ()

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.constant + other.constant, self.factors + other.factors)

    def times(self, scale: Fraction) -> "Linear":
        return Linear(self.constant * scale, tuple((name, factor * scale) for name, factor in self.factors))

    def at(self, values: Values) -> Fraction:
        return self.constant + sum(factor * values[name] for name, factor in self.factors)


@dataclass(frozen=True)
class Question:
    """A query with a hole for each threshold. There is one more piece of text than there are holes."""

    pieces: tuple[str, ...]
    thresholds: tuple[Linear, ...]

    def at(self, values: Values) -> str:
        return self._filled([threshold.at(values) for threshold in self.thresholds])

    @property
    def sample(self) -> str:
        """The query with some number in each open hole, for a look at its form."""
        return self._filled([Fraction(1, 2) if own.factors else own.constant for own in self.thresholds])

    @property
    def optimum(self) -> str:
        """The query that asks for the best value of each open threshold."""
        text = ""
        for piece, threshold in zip(self.pieces, self.thresholds, strict=False):
            if not threshold.factors:
                text += f"{piece}{threshold.constant}"
                continue
            # Alone, a bound speaks of the worst strategy, and inside multi of the best.
            is_lower = piece.rstrip("=").endswith(">")
            extreme = "max" if is_lower == self.pieces[0].startswith("multi") else "min"
            head = piece.rstrip("<>= ")
            text += f"{head}{'' if head.endswith(('max', 'min')) else extreme}=?"
        return text + self.pieces[-1]

    def _filled(self, numbers: list[Fraction]) -> str:
        return "".join(f"{piece}{number}" for piece, number in zip(self.pieces, [*numbers, ""], strict=True))


@dataclass(frozen=True)
class Claim:
    """The nodes of `root` are `!`, `&`, `|`, `<=>`, constants, a half of `clean`, a `query` with its question, and
    comparisons of a linear value with 0. The claim is about the values at which `names` and `ranged` lie in [0, 1]."""

    root: Node
    names: tuple[str, ...]
    ranged: tuple[Linear, ...]
    labels: frozenset[str]
    has_rewards: bool

    @property
    def questions(self) -> list[Question]:
        return list(dict.fromkeys(node.value for node, _ in self.leaves() if node.op == "query"))

    def leaves(self) -> Iterator[tuple[Node, set[bool]]]:
        """From left to right, each with the truth values that it can need to have in a counterexample."""
        stack = [(self.root, {False})]
        while stack:
            node, needed = stack.pop()
            if not node.args:
                yield node, needed
            below = {"!": {not truth for truth in needed}, "<=>": {False, True}}.get(node.op, needed)
            stack.extend((arg, below) for arg in reversed(node.args))

    @property
    def vacuous(self) -> "Claim":
        """The claim that this one's premise never holds."""
        return replace(self, root=_negated(Node("&", (_TRUE, *_premises(self.root)))))

    def in_range(self, values: Values) -> bool:
        return all(0 <= threshold.at(values) <= 1 for threshold in self.ranged)

    def holds(self, values: Values, verdict: Callable[[str], bool], is_clean: Callable[[str], bool]) -> bool:
        """Its truth on one model, of which `verdict` answers queries."""

        def truth(node: Node) -> bool:
            if node.op in ("&", "|"):
                return (all if node.op == "&" else any)(map(truth, node.args))
            if node.op == "!":
                return not truth(node.args[0])
            if node.op == "<=>":
                return truth(node.args[0]) == truth(node.args[1])
            if node.op == "query":
                return verdict(node.value.at(values))
            if node.op in COMPARISONS:
                return COMPARISONS[node.op](node.value.at(values), 0)
            return is_clean(node.value) if node.op == "clean" else node.value

        return truth(self.root)


def _negated(node: Node) -> Node:
    return Node("!", (node,))


def _premises(node: Node) -> list[Node]:
    """Of `a => b => c`, which is `!a | (!b | c)`, they are a and b. A disjunction's last part is its conclusion."""
    if node.op != "|":
        return []
    return [arg.args[0] for arg in node.args[:-1] if arg.op == "!"] + _premises(node.args[-1])


def parse_claim(text: str) -> Claim:
    try:
        return _ClaimParser(text).claim()
    except RecursionError:
        raise LimitExceeded("claim: the nesting is deeper than Python can follow") from None


class _ClaimParser(ExpressionParser):
    noun, error = "claim", QueryError

    def __init__(self, text: str) -> None:
        super().__init__(text, tokenize(text))
        self.names: set[str] = set()
        self.ranged: list[Linear] = []
        self.has_rewards = False

    def located(self, position: int, message: str) -> str:
        return "claim" + point_at(self.text, position, message).removeprefix("query")

    def claim(self) -> Claim:
        root = self.formula()
        self.finish()
        root = self.statement(root)
        labels = frozenset(token.text for token in self.tokens if token.kind == "string")
        return Claim(root, tuple(sorted(self.names)), tuple(dict.fromkeys(self.ranged)), labels, self.has_rewards)

    def atom(self, calls: bool = True) -> Node:
        if not self.at(*_HEADS):
            return super().atom(calls=False)
        start = self.token.start
        return Node("query", value=self.question(), start=start)

    def question(self) -> Question:
        """The tokens up to the query's closing bracket. A comparison outside square brackets has a threshold."""
        pieces, thresholds, first = [], [], self.index
        closing, head = ")" if self.at("multi", "multilex") else "]", ""
        while True:
            if self.at("=") and self.tokens[self.index + 1].text == "?":
                self.fail("a claim joins queries that are true or false; replace '=?' with a bound such as >=p")
            if self.at("<", "<=", ">=", ">"):
                self.advance()
                pieces.append(self.written(first))
                thresholds.append(self.linear(self.nested(LEVEL["+"])))
                if head.startswith("R"):
                    self.has_rewards = True
                elif thresholds[-1].factors:
                    self.ranged.append(thresholds[-1])
                first = self.index
                self.expect("[")
                self.index -= 1
            elif self.at("["):
                self.skip_brackets()
                if closing == "]":
                    break
            elif self.token.kind == "end" or self.at("&", "|", "=>", "<=>"):
                self.expected("')'" if closing == ")" else "'['")
            else:
                head = self.token.text if self.at(*_HEADS) else head
                if self.advance().text == closing:
                    break
        later = [" " + piece for piece in (*pieces, self.written(first))]
        return Question((later[0].lstrip(), *later[1:]), tuple(thresholds))

    def skip_brackets(self) -> None:
        depth = 0
        while True:
            if self.token.kind == "end":
                self.expected("']'")
            depth += self.at("[") - self.at("]")
            self.advance()
            if depth == 0:
                return

    def statement(self, node: Node) -> Node:
        if node.op in ("!", "&", "|", "<=>"):
            return Node(node.op, tuple(map(self.statement, node.args)))
        if node.op == "=>":
            premise, conclusion = map(self.statement, node.args)
            return Node("|", (_negated(premise), conclusion))
        if node.op in COMPARISONS:
            left, right = map(self.linear, node.args)
            return Node(node.op, value=left + right.times(Fraction(-1)))
        if node.op == "name" and node.value in _PREMISES:
            return Node("&", tuple(Node("clean", value=half) for half in _PREMISES[node.value]))
        if node.op not in ("query", "constant"):
            found = f", not '{shorten(node.value)}'" if node.op in ("name", "label") else ""
            self.fail(f"expected a query, the premise clean, or a comparison such as q<p{found}", node.start)
        return node

    def linear(self, node: Node) -> Linear:
        if node.op == "number":
            return Linear(fraction(node.value))
        if node.op == "name" and node.value not in _PREMISES:
            self.names.add(node.value)
            return Linear(factors=((node.value, Fraction(1)),))
        if node.op not in ("+", "*", "negate", "invert"):
            self.fail("expected a number, or a linear expression of thresholds such as (p+q)/2", node.start)
        parts = [self.linear(arg) for arg in node.args]
        if node.op == "+":
            return sum(parts, Linear())
        if node.op == "negate":
            return parts[0].times(Fraction(-1))
        if node.op == "invert":
            if parts[0].factors or not parts[0].constant:
                self.fail("a threshold can be divided only by a number other than 0", node.start)
            return Linear(1 / parts[0].constant)
        product, *scales = sorted(parts, key=lambda part: not part.factors)
        for scale in scales:
            if scale.factors:
                self.fail("a product of thresholds is not linear", node.start)
            product = product.times(scale.constant)
        return product
