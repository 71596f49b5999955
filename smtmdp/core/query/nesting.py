"""The whole language: operators wherever an expression may stand, and filters."""

from dataclasses import dataclass, field, replace

from smtmdp.base.errors import QueryError
from smtmdp.core.certificate import VERSION
from smtmdp.core.expression.nodes import TEMPORAL, Node
from smtmdp.core.expression.terms import BOOL, REAL
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.formulas import TRUE
from smtmdp.core.query.parser import HEADS, OPPOSITE, QueryParser, reading
from smtmdp.core.query.query import Query
from smtmdp.core.query.tokens import Token

# Each filter's operand and result. None is either type, and then the same one.
FILTERS: dict[str, tuple[str | None, str | None]] = dict.fromkeys(("min", "max", "sum", "avg", "range"), (REAL, REAL))
FILTERS |= dict.fromkeys(("argmin", "argmax"), (REAL, BOOL)) | dict.fromkeys(("forall", "exists"), (BOOL, BOOL))
FILTERS |= {"count": (BOOL, REAL)} | dict.fromkeys(("first", "state", "print", "printall"), (None, None))
_SYNONYMS = {"+": "sum", "&": "forall", "|": "exists", "values": "printall"}  # The last is Storm's.
_ARITHMETIC = ("+", "-", "*", "/", "^", "%")


@dataclass(frozen=True)
class Operator:
    """A query, and the nested `conditions` of its paths from left to right. It is the value of an "operator" node."""

    query: Query
    conditions: tuple[Node, ...] = ()

    @property
    def is_truth(self) -> bool:
        return self.query.kind == "thresholds"


@dataclass(frozen=True)
class Filter:
    """The value of a "filter" node."""

    op: str
    operand: Node
    states: Node
    is_truth: bool


@dataclass(frozen=True)
class Nested:
    """The value of a "nested" node, which is like a label. It is an operator's condition of this `number`.

    Only operators compare their conditions. A path may repeat one, so that would take exponential time here.
    """

    number: int
    formula: Node = field(compare=False)


@dataclass(frozen=True)
class Formula:
    """A query that is answered from the values of its operators in states."""

    root: Node
    text: str = field(compare=False)
    shown: str = field(compare=False)

    @property
    def lists_states(self) -> bool:
        return self.root.op == "filter" and self.root.value.op in ("print", "printall", "argmin", "argmax")


def parse_question(text: str, model: ModelData) -> Operator | Formula:
    """Parse any query. A `multi` is an `Operator`, and so is one operator alone if the model has one initial state."""
    with reading(text):
        return _NestingParser(text, model).question()


def parse_plain(text: str, model: ModelData, *, of_strategy: bool = False) -> Operator:
    """Like `parse_query`, but the paths may have nested conditions."""
    model.only_initial()
    with reading(text):
        asked = _NestingParser(text, model, of_strategy).question()
    if isinstance(asked, Formula):
        raise QueryError("query: this takes a multi or a single term; only solve and check take filters and arithmetic")
    return asked


class _NestingParser(QueryParser):
    def __init__(self, text: str, model: ModelData, of_strategy: bool = False) -> None:
        super().__init__(text, model, VERSION, of_strategy)
        self.inner: set[int] = set()  # the tokens of the operators and filters that have been read
        # Of the operator that is being read: its nested conditions, and its filter in the old spelling.
        self.conditions: list[Node] = []
        self.braces: tuple[Node, set[str]] | None = None

    def question(self) -> Operator | Formula:
        first = self.begin()
        if self.at("multi", "multilex"):
            query = self.multi()
            if self.braces is not None:
                self.fail("a term of multi cannot have a filter", self.braces[0].start)
            if self.at(*_ARITHMETIC, *OPPOSITE, "=", "&", "|", "=>"):
                self.fail("multi inside a larger formula is not supported")
            return Operator(replace(query, text=self.text, shown=self.end(first)), tuple(self.conditions))
        if self.token.kind == "end" or self.at("F", "G", "X"):
            self.expected("multi( ... ), a filter, or a P, R, S, A or E term")
        root = self.formula()
        shown = self.end(first)
        if root.op == "operator" and self.model.several_initial is None:
            return replace(root.value, query=replace(root.value.query, shown=shown))
        self.evaluator.term(root)
        return Formula(root, self.text, shown)

    def atom(self, calls: bool = True) -> Node:
        first = self.index
        if self.at("multi", "multilex") and self.tokens[first + 1].text == "(":
            self.fail("multi inside a larger formula or a filter is not supported")
        if self.at("filter") and self.tokens[first + 1].text == "(":
            node = self.filter()
        elif self.at_operator():
            node = self.operator()
        else:
            return super().atom(calls)
        self.inner.update(range(first, self.index))
        return node

    def refuse_operator(self) -> None:
        """`at_operator` has found that this is a name of the model's."""

    def at_operator(self) -> bool:
        """A model may have a variable or a constant that is named like an operator."""
        if not self.at(*HEADS, "A", "E"):
            return False
        if self.token.text not in self.model.variables and self.token.text not in self.model.definitions:
            return True
        rest = self.tokens[self.index + 1 :]
        if rest[0].kind in ("string", "end") or (rest[0].kind == "name" and rest[1].text == "("):
            return False  # The name is a step bound, and its path follows.
        if rest[0].text in ("[", "min", "max") or [token.text for token in rest[:2]] == ["=", "?"]:
            return True
        if rest[0].text == "{":
            return self.at("R")
        return rest[0].text in OPPOSITE and _after_number(rest[1:]).text == "["

    def operator(self) -> Node:
        outer, first, start = (self.conditions, self.braces), self.index, self.token.start
        self.conditions, self.braces = [], None
        self.descend()
        query = replace(self.single(), text=self.text, shown=self.spelled(first))
        self.depth -= 1
        operator, braces = Operator(query, tuple(self.conditions)), self.braces
        self.conditions, self.braces = outer
        node = Node("operator", value=operator, start=start)
        if braces is None:
            return node
        states, extremes = braces
        op = "range" if len(extremes) > 1 else next(iter(extremes), "state")
        return self.filtered("forall" if operator.is_truth else op, node, states, start)

    def close(self) -> None:
        """PRISM's old spelling of a filter stands before the closing bracket: {states}{min}{max}."""
        if self.accept("{"):
            states, extremes = self.nested(), set()
            self.expect("}")
            while self.accept("{"):
                if not self.at("min", "max"):
                    self.expected("min or max")
                extremes.add(self.advance().text)
                self.expect("}")
            self.braces = states, extremes
        super().close()

    def filter(self) -> Node:
        start = self.advance().start
        self.expect("(")
        op = _SYNONYMS.get(self.token.text, self.token.text)
        if op not in FILTERS or self.token.kind == "string":
            self.expected(f"one of the filters {', '.join(FILTERS)}")
        self.advance()
        self.expect(",")
        operand = self.nested()
        states = self.nested() if self.accept(",") else replace(TRUE, start=start)
        self.expect(")")
        return self.filtered(op, operand, states, start)

    def filtered(self, op: str, operand: Node, states: Node, start: int) -> Node:
        needed, result = FILTERS[op]
        found = self.evaluator.term(operand, needed).type
        self.evaluator.term(states, BOOL)
        return Node("filter", value=Filter(op, operand, states, (result or found) == BOOL), start=start)

    def own_tokens(self, first: int) -> list[Token]:
        return [self.tokens[index] for index in range(first, self.index) if index not in self.inner]

    def path_formula(self, measured: bool) -> Node:
        """What is nested is about all strategies of the model, even in a query that is about one."""
        of_strategy, self.of_strategy = self.of_strategy, False
        formula = super().path_formula(measured)
        self.of_strategy = of_strategy
        return self.with_labels(formula)

    def with_labels(self, node: Node) -> Node:
        """The path with a "nested" node for each largest condition that has an operator or a filter in it."""
        if not any(part.op in ("operator", "filter") for part in node.walk()):
            return node
        if node.temporal or (node.op == "&" and Node("name", value="parity") in node.args):
            return replace(node, args=tuple(map(self.with_labels, node.args)))
        self.evaluator.term(node, BOOL)
        self.conditions.append(node)
        return Node("nested", value=Nested(len(self.conditions), node), start=node.start)


def _after_number(tokens: list[Token]) -> Token:
    """The first token that cannot belong to an arithmetic expression which begins with the first."""
    depth = 0
    for token in tokens:
        depth += {"(": 1, ")": -1}.get(token.text, 0)
        belongs = token.kind in ("number", "name") or token.text in (*_ARITHMETIC, ")")
        if depth < 0 or token.text in TEMPORAL or (depth == 0 and not belongs):
            return token
    return tokens[-1]
