"""From a query's text to a `Query`."""

import re
from collections.abc import Iterator
from dataclasses import replace

from smtmdp.base.errors import LimitExceeded, QueryError, shorten
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import brief
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import FALSE, TRUE, FormulaParser, Node, Steps
from smtmdp.core.query.query import Language, Objective, Parity, Query, Until

MAX_PARETO_OBJECTIVES = 4
OPPOSITE = {">=": "<", ">": "<=", "<=": ">", "<": ">="}
_REFUSED = dict.fromkeys(("R", "Rmax", "Rmin"), "rewards") | dict.fromkeys(("T", "Tmax", "Tmin"), "expected times")
_REFUSED |= dict.fromkeys(("S", "Smax", "Smin", "LRA", "LRAmax", "LRAmin"), "long-run (steady-state) averages")
_REFUSED |= {"E": "E [ ... ] terms", "filter": "filters", "quantile": "quantiles"}


def parse_query(text: str, model: ModelData) -> Query:
    """Parse a query. The model gives the constants that thresholds and step bounds may use."""
    if not isinstance(text, str):
        raise QueryError(f"a query is a string, not {type(text).__name__}")
    if re.fullmatch(r"[^\s\[]+\.(pctl|props|csl|txt)", text):
        raise QueryError(f'query: give its text, not a file; in a shell, "$(cat {shorten(text)})" does that')
    try:
        return _QueryParser(text, model).query()
    except RecursionError:
        raise LimitExceeded("query: the nesting is deeper than Python can follow") from None


class _QueryParser(FormulaParser):
    def __init__(self, text: str, model: ModelData) -> None:
        super().__init__(text)
        self.model, self.evaluator = model, Evaluator(model, text)

    def query(self) -> Query:
        if self.token.kind == "string" and self.tokens[1].text == ":":  # A property's name, as in a .props file.
            self.index = 2
        first = self.index
        query = self.multi() if self.at("multi", "multilex") else self.single()
        shown = self.spelled(first)
        self.accept(";")
        self.finish()
        return replace(query, text=self.text, shown=shown)

    def single(self) -> Query:
        if self.at("A"):
            self.fail("A [ ... ] belongs inside multi( ... ), where it speaks of the paths that one strategy allows")
        objective = self.objective("multi( ... ), multilex( ... ) or a P term", alone=True)
        if objective.threshold is None:
            return Query("optimum", (), (objective,))
        return Query("thresholds", (), (replace(objective, relation=OPPOSITE[objective.relation]),), universal=True)

    def multi(self) -> Query:
        head = self.advance()
        self.expect("(")
        sure: list[Until | Parity | Language] = []
        objectives: list[Objective] = []
        while not self.at(")") or sure or objectives:
            if self.accept("A"):
                sure.extend(self.sure_terms(self.path()[0]))
            else:
                objectives.append(self.objective("A [ ... ] or a P term", alone=False))
            if not self.accept(","):
                break
        if not self.accept(")"):
            self.expected("',' or ')'")
        optima = sum(objective.threshold is None for objective in objectives)
        if optima > 1 and head.text == "multi":
            if optima > MAX_PARETO_OBJECTIVES:
                self.fail(f"a Pareto frontier has at most {MAX_PARETO_OBJECTIVES} '=?' objectives", head.start)
            return Query("pareto", tuple(sure), tuple(objectives))
        return Query("optimum" if optima else "thresholds", tuple(sure), tuple(objectives))

    def objective(self, alternatives: str, *, alone: bool) -> Objective:
        if self.at(*_REFUSED):
            self.fail(f"{_REFUSED[self.token.text]} are not supported; smtmdp takes P and A terms")
        if not self.at("P", "Pmax", "Pmin"):
            self.expected(alternatives)
        head, threshold = self.advance(), None
        if head.text == "P" and self.at(*OPPOSITE):
            relation = self.advance().text
            node = self.number()
            threshold = self.evaluator.constant(node)
            if not 0 <= threshold <= 1:
                self.fail(f"a threshold lies between 0 and 1, and {brief(threshold)} does not", node.start)
        else:
            if not (self.accept("=") and self.accept("?")):
                self.expected("'>=', '>', '<=', '<' or '=?'" if head.text == "P" else "'=?' (a bound is written P>=p)")
            if head.text == "P" and not (alone and self.model.transitions.choice_count == self.model.size):
                self.fail("P=? needs a Markov chain and stands alone; use Pmax=? or Pmin=?", head.start)
            relation = head.text[1:] or "max"
        formula, text = self.path()
        until = self.until(formula)
        if until is None:
            shape = next((f"'{formula.op} {a.op}'" for a in formula.args if {formula.op, a.op} == {"F", "G"}), None)
            self.fail(
                f"{shape or 'this LTL formula'} is not supported under P, which takes F a, G a, a U b, "
                "their step-bounded forms, or a bare a",
                formula.start,
            )
        return Objective(until, relation, threshold, text)

    def path(self) -> tuple[Node, str]:
        self.expect("[")
        first = self.index
        formula, text = self.formula(), self.spelled(first)
        self.expect("]")
        return formula, text

    def until(self, node: Node) -> Until | None:
        """The formula as one of the forms that a counter can monitor, if it is one."""
        if not node.temporal:
            return Until(TRUE, node, 0)
        if node.op == "!":
            inner = self.until(node.args[0])
            return inner and replace(inner, negated=not inner.negated)
        if node.op not in ("F", "G", "U") or any(arg.temporal for arg in node.args):
            return None
        if node.op == "G":
            return Until(TRUE, Node("!", node.args), self.steps(node.value), negated=True)
        return Until(TRUE if node.op == "F" else node.args[0], node.args[-1], self.steps(node.value))

    def steps(self, steps: Steps | None) -> int | None:
        if steps is None:
            return None
        bound = steps.last
        if bound is None or steps.first or steps.strict:
            self.fail("only step bounds of the form <=k are supported", (steps.first or bound or TRUE).start - 2)
        value = self.evaluator.constant(bound)
        if value < 0 or value.denominator != 1:
            self.fail("a step bound is a whole number, at least 0", bound.start)
        enforce("steps", value, f"query, column {bound.start + 1}: the step bound {brief(value)}")
        return int(value)

    def sure_terms(self, node: Node) -> Iterator[Until | Parity | Language]:
        """The conjuncts under `A`, each in a built-in form where there is one."""
        if node.op == "&" and (node.temporal or any(map(self.is_model_parity, node.args))):
            for conjunct in node.args:
                yield from self.sure_terms(conjunct)
        elif self.is_model_parity(node):
            if self.model.priority is None:
                self.fail("the model has no priorities; give each state one, or use parity(a0, a1, ...)", node.start)
            yield Parity()
        elif node.op == "parity":
            yield Parity(node.args)
        elif until := self.until(node):
            yield until
        elif (body := _inside(node, "G", "F")) is not None:
            yield Parity((FALSE, TRUE, body))
        elif (body := _inside(node, "F", "G")) is not None:
            yield Parity((TRUE, Node("!", (body,))))
        else:
            for part in list(node.walk())[1:]:
                if part.op in ("parity", "hoa") or self.is_model_parity(part, nested=True):
                    self.fail("parity and hoa stand alone under A, or in a conjunction", part.start)
            yield Language(self.with_steps(node))

    def is_model_parity(self, node: Node, nested: bool = False) -> bool:
        return node.op == "name" and node.value == "parity" and not (nested and "parity" in self.model.variables)

    def with_steps(self, node: Node) -> Node:
        """The formula with its step bounds evaluated."""
        if node.op == "hoa" or not node.temporal:
            return node
        return replace(node, args=tuple(map(self.with_steps, node.args)), value=self.steps(node.value))


def _inside(node: Node, outer: str, inner: str) -> Node | None:
    """The state expression a, if the node is `outer inner a`."""
    for op in (outer, inner):
        if node.op != op or node.value is not None:
            return None
        node = node.args[0]
    return None if node.temporal else node
