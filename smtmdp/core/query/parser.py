"""From a query's text to a `Query`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from smtmdp.base.errors import LimitExceeded, QueryError, shorten, suggest
from smtmdp.base.rationals import Rational, brief
from smtmdp.core.certificate import VERSION
from smtmdp.core.model.model import ModelData, normal
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.foreign import CONDITIONALS, DISCOUNTS, conditional_bar, naming_foreign_forms
from smtmdp.core.query.formulas import FormulaParser, Node
from smtmdp.core.query.paths import PathReader, negation
from smtmdp.core.query.query import CoSafe, Earnings, Objective, Path, Query, Until
from smtmdp.core.query.tokens import Token

MAX_PARETO_OBJECTIVES = 4
OPPOSITE = {">=": "<", ">": "<=", "<=": ">", "<": ">="}
HEADS = tuple(letters + extreme for letters in ("P", "R", "S", "LRA") for extreme in ("", "max", "min"))


def parse_query(text: str, model: ModelData, *, version: int = VERSION, of_strategy: bool = False) -> Query:
    """Parse a query. The model gives the constants that thresholds and step bounds may use.

    It is read as that `version` of the certificate did: 1 left more paths to an automaton, and before 3 `||` is "or".
    A query `of_strategy` is about one given strategy, so `P=?` and `R=?` may stand anywhere, with the relation '='.
    """
    with reading(text):
        return QueryParser(text, model, version, of_strategy).query()


@contextmanager
def reading(text: str) -> Iterator[None]:
    """Give a clear message for what is no query."""
    if not isinstance(text, str):
        raise QueryError(f"a query is a string, not {type(text).__name__}")
    if re.fullmatch(r"[^\s\[]+\.(pctl|props|csl|txt)", text):
        raise QueryError(f'query: give its text, not a file; in a shell, "$(cat {shorten(text)})" does that')
    try:
        with naming_foreign_forms(text):
            yield
    except RecursionError:
        raise LimitExceeded("query: the nesting is deeper than Python can follow") from None


class QueryParser(FormulaParser):
    """A `multi` or one operator, with nothing nested."""

    def __init__(self, text: str, model: ModelData, version: int, of_strategy: bool) -> None:
        super().__init__(text)
        self.version, self.of_strategy = version, of_strategy
        self.model, self.evaluator = model, Evaluator(model, text)
        self.paths = PathReader(self.evaluator, version == 1)

    def query(self) -> Query:
        first = self.begin()
        query = self.multi() if self.at("multi", "multilex") else self.single()
        return replace(query, text=self.text, shown=self.end(first))

    def begin(self) -> int:
        if self.token.kind == "string" and self.tokens[1].text == ":":  # A property's name, as in a .props file.
            self.index = 2
        return self.index

    def end(self, first: int) -> str:
        """The query as it is shown."""
        shown = self.spelled(first)
        self.accept(";")
        self.finish()
        return shown

    def single(self) -> Query:
        if self.accept("A"):
            return Query(
                "thresholds", tuple(self.paths.conjuncts(self.bracketed_path()[0], in_multi=False)), (), merged=True
            )
        if self.accept("E"):
            violated = self.paths.path(negation(self.bracketed_path()[0]))
            return Query("thresholds", (violated,), (), universal=True, merged=True)
        objective, of_some = self.objective("multi( ... ), multilex( ... ), or a P, R, A or E term", alone=True)
        if objective.threshold is None:
            return Query("optimum", (), (objective,))
        if of_some:
            return Query("thresholds", (), (objective,))
        return Query("thresholds", (), (replace(objective, relation=OPPOSITE[objective.relation]),), universal=True)

    def multi(self) -> Query:
        head = self.advance()
        self.expect("(")
        sure: list[Path] = []
        objectives: list[Objective] = []
        while not self.at(")") or sure or objectives:
            if self.accept("A"):
                sure.extend(self.paths.conjuncts(self.bracketed_path()[0]))
            elif self.at("E"):
                self.fail("E [ ... ] terms are not supported inside multi; P>0 [ ... ] may say what you mean")
            else:
                objectives.append(self.objective("A [ ... ], or a P or R term", alone=False)[0])
            if not self.accept(","):
                break
        if not self.accept(")"):
            self.expected("',' or ')'")
        optima = sum(objective.threshold is None and objective.relation != "=" for objective in objectives)
        if optima > 1 and head.text == "multi":
            if optima > MAX_PARETO_OBJECTIVES:
                self.fail(f"a Pareto frontier has at most {MAX_PARETO_OBJECTIVES} '=?' objectives", head.start)
            return Query("pareto", tuple(sure), tuple(objectives))
        return Query("optimum" if optima else "thresholds", tuple(sure), tuple(objectives))

    def objective(self, alternatives: str, *, alone: bool) -> tuple[Objective, bool]:
        """A term, and whether its spelling makes a bound one on *some* strategy, as `Pmax>=p` does."""
        if self.at("filter"):
            self.fail("a filter cannot stand here: it is no term that a strategy could meet")
        if not self.at(*HEADS):
            self.expected(alternatives)
        head = self.advance()
        letter = head.text.removesuffix("max").removesuffix("min")
        extreme = head.text.removeprefix(letter)
        structure, operator = self.structure(head.start) if letter == "R" else (None, letter)
        if not extreme and self.at("max", "min"):
            extreme = self.advance().text
        threshold, of_some = None, False
        if self.at(*OPPOSITE):
            relation = self.advance().text
            threshold = self.threshold(letter)
            of_some = (extreme, relation[0]) in (("max", ">"), ("min", "<"))
            if extreme and not (alone or of_some):
                self.fail(f"inside multi, a bound is about the one strategy; write {letter}{relation}", head.start)
        else:
            if not (self.accept("=") and self.accept("?")):
                self.expected("'>=', '>', '<=', '<' or '=?'")
            if not extreme and self.of_strategy:
                extreme = "="
            if not extreme and not (alone and self.model.transitions.choice_count == self.model.size):
                advice = f"use {operator}max=? or {operator}min=?"
                self.fail(f"{letter}=? needs a Markov chain and stands alone; {advice}", head.start)
            relation = extreme or ("min" if letter == "R" else "max")
        if structure is not None:
            earnings, text = self.earnings(structure)
            return Objective(earnings, relation, threshold, text, operator), of_some
        formula, text = self.bracketed_path(measured=True)
        if letter == "P":
            return Objective(self.paths.path(formula), relation, threshold, text), of_some
        if formula.temporal:
            self.fail(f"{letter} takes a condition, and gives the share of the steps in which it holds", formula.start)
        return Objective(Earnings(formula, average=True), relation, threshold, text, operator), of_some

    def threshold(self, letter: str) -> Rational:
        node = self.number()
        value = self.evaluator.constant(node)
        if letter != "R" and not 0 <= value <= 1:
            self.fail(f"a threshold lies between 0 and 1, and {brief(value)} does not", node.start)
        return value

    def structure(self, start: int) -> tuple[int, str]:
        """The reward structure that follows an `R`, and the operator as written."""
        rewards, first = self.model.rewards, self.index
        if not len(rewards):
            self.fail("the model has no rewards; give it a reward structure", start)
        if not self.accept("{"):
            return 0, "R"
        if self.token.kind == "string":
            token, names = self.advance(), [reward.name for reward in rewards]
            if normal(token.text) not in names:
                near = suggest(token.text, filter(None, names), "named reward structures")
                self.fail(f'unknown reward structure "{shorten(token.text)}"; {near}', token.start)
            position = names.index(normal(token.text))
        else:
            node = self.number()
            number = self.evaluator.constant(node)
            if number.denominator != 1 or not 1 <= number <= len(rewards):
                self.fail(f"the reward structures are numbered from 1 to {len(rewards)}", node.start)
            position = int(number) - 1
        self.expect("}")
        return position, "R" + self.spelled(first)

    def earnings(self, structure: int) -> tuple[Earnings, str]:
        self.expect("[")
        first, following = self.index, self.tokens[min(self.index + 1, len(self.tokens) - 1)].text
        is_own = self.token.text in self.model.variables or self.token.text in self.model.definitions
        if (self.at("S", "LRA") or (self.at("MP") and not is_own)) and following in ("]", "{"):
            self.advance()
            earnings = Earnings(structure, average=True)
        elif self.at("C") and following in ("]", "{"):
            self.advance()
            earnings = Earnings(structure)
        elif (self.at("C") and following in ("<=", "<")) or (self.at("I") and following == "="):
            self.index += 2
            bound = self.number()
            steps = self.paths.count(bound) - (following == "<")
            if steps < 0:
                self.fail("this step bound leaves no step", bound.start)
            earnings = Earnings(structure, steps=steps, instant=following == "=")
        else:
            if self.at("Cdiscount") and following == "=" and not is_own:
                self.fail(DISCOUNTS)
            earnings = Earnings(structure, self.met(self.path_formula(measured=True)))
        text = self.spelled(first)
        self.close()
        return earnings, text

    def met(self, node: Node) -> Until | CoSafe:
        """The formula until which a reward is added up."""
        until = self.paths.until(node)
        if until is not None and not until.negated:
            return until
        formula = self.paths.co_safe(node, negated=False)
        if formula is None:
            self.fail("under R, a formula must be co-safe: a finite prefix shows that it holds, as in F a", node.start)
        return CoSafe(formula)

    def bracketed_path(self, measured: bool = False) -> tuple[Node, str]:
        self.expect("[")
        first = self.index
        formula, text = self.path_formula(measured), self.spelled(first)
        self.close()
        return formula, text

    def path_formula(self, measured: bool) -> Node:
        """A path that is `measured` stands under P or R, where Storm has a meaning of its own for `||`."""
        first = self.index
        formula = self.formula()
        position = conditional_bar(formula, self.own_tokens(first)) if measured and self.version >= 3 else None
        if position is not None:
            self.fail(CONDITIONALS, position)
        return formula

    def own_tokens(self, first: int) -> list[Token]:
        return self.tokens[first : self.index]

    def close(self) -> None:
        self.expect("]")
