"""From a path formula to the simplest kind of monitor that can follow it."""

from collections.abc import Iterator
from dataclasses import replace

from smtmdp.base.errors import warn
from smtmdp.base.limits import enforce
from smtmdp.base.rationals import brief
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import FALSE, TRUE, Node, Steps
from smtmdp.core.query.query import CoSafe, Language, Parity, Path, Until, Window


def negation(node: Node) -> Node:
    return Node("!", (node,), start=node.start)


class PathReader:
    """With `first_version`, only what version 1 of the certificate had built in is not left to an automaton."""

    def __init__(self, evaluator: Evaluator, first_version: bool) -> None:
        self.evaluator, self.model, self.first_version = evaluator, evaluator.model, first_version
        self.own_parity = "parity" in self.model.variables or "parity" in self.model.definitions

    def conjuncts(self, node: Node, in_multi: bool = True) -> Iterator[Path]:
        """The parts of a sure objective. Inside multi, a conjunct `parity` is the priorities if the model has any."""
        if node.op == "&" and (node.temporal or any(map(_is_parity, node.args))):
            for conjunct in node.args:
                yield from self.conjuncts(conjunct, in_multi)
        elif _is_parity(node) and self.own_parity and in_multi and self.model.priority is not None:
            warn("query: A [ parity ] is about the priorities; for the model's own `parity`, write parity=true")
            yield Parity()
        else:
            yield self.path(node)

    def path(self, node: Node) -> Path:
        found = self.parity(node)
        if found is not None:
            return found
        finite = None if any(map(self.is_model_parity, node.walk())) else self.finite(node)
        if finite is not None:
            return finite
        if node.op == "!" and not self.first_version:
            inner = self.path(node.args[0])
            return replace(inner, negated=not inner.negated)
        for part in list(node.walk())[1:]:
            if part.op in ("parity", "hoa") or self.is_model_parity(part):
                self.evaluator.fail(part, "parity and hoa stand alone, perhaps negated, or in a conjunction under A")
        return Language(self.with_windows(node))

    def finite(self, node: Node) -> Until | CoSafe | None:
        """The formula, if a finite prefix always shows that it holds, or always that it fails."""
        found = self.until(node)
        if found is not None or self.first_version:
            return found
        for negated in (False, True):
            formula = self.co_safe(node, negated)
            if formula is not None:
                return CoSafe(formula, negated)
        return None

    def is_model_parity(self, node: Node) -> bool:
        return _is_parity(node) and not self.own_parity

    def parity(self, node: Node) -> Parity | None:
        if self.is_model_parity(node):
            if self.model.priority is None:
                self.evaluator.fail(
                    node, "the model has no priorities; give each state one, or use parity(a0, a1, ...)"
                )
            return Parity()
        if node.op == "parity":
            return Parity(node.args)
        recurring, lasting = _inside(node, "G", "F"), _inside(node, "F", "G")
        if recurring is not None:
            return Parity((FALSE, TRUE, recurring))
        return None if lasting is None else Parity((TRUE, negation(lasting)))

    def until(self, node: Node) -> Until | None:
        """The formula as one of the forms that a counter can monitor, if it is one."""
        if not node.temporal:
            return Until(TRUE, node, 0)
        if node.op == "!":
            inner = self.until(node.args[0])
            return inner and replace(inner, negated=not inner.negated)
        operators = ("F", "G", "U") if self.first_version else ("F", "G", "U", "W", "R")
        if node.op not in operators or any(arg.temporal for arg in node.args):
            return None
        window = self.window(node)
        if window.first > 0:
            return None
        hold, goal, negated = _as_until(node)
        return Until(hold, goal, window.last, negated)

    def co_safe(self, node: Node, negated: bool) -> Node | None:
        """The formula or its negation, with all negations pushed into the conditions, if that is co-safe."""
        if not node.temporal:
            return negation(node) if negated else node
        if node.op == "!":
            return self.co_safe(node.args[0], not negated)
        if node.op == "=>":
            return self.co_safe(Node("|", (negation(node.args[0]), node.args[1])), negated)
        if node.op == "<=>":
            return self.co_safe(Node("&", (Node("=>", node.args), Node("=>", node.args[::-1]))), negated)
        op, args, window = node.op, node.args, None
        if op in ("&", "|"):
            op = {"&": "|", "|": "&"}[op] if negated else op
        elif op in ("F", "G", "U", "W", "R"):
            hold, goal, flipped = _as_until(node)
            args, window, negated = (hold, goal), self.window(node), negated != flipped
            op = "R" if negated else "U"
            if negated and window.last is None:
                return None
        elif op != "X" or node.value is not None:
            return None
        parts = []
        for arg in args:
            part = self.co_safe(arg, negated)
            if part is None:
                return None
            parts.append(part)
        return Node(op, tuple(parts), window, node.start)

    def window(self, node: Node) -> Window:
        steps: Steps | None = node.value
        if steps is None:
            return Window()
        first = 0 if steps.first is None else self.count(steps.first) + steps.strict
        last = None if steps.last is None else self.count(steps.last) - steps.strict
        if last is not None and last < first:
            self.evaluator.fail(node, "this step bound leaves no step")
        return Window(first, last)

    def count(self, bound: Node) -> int:
        value = self.evaluator.constant(bound)
        if value < 0 or value.denominator != 1:
            self.evaluator.fail(bound, "a step bound is a whole number, at least 0")
        enforce("steps", value, f"query, column {bound.start + 1}: the step bound {brief(value)}")
        return int(value)

    def with_windows(self, node: Node) -> Node:
        """The formula with its step bounds evaluated."""
        if node.op == "hoa" or not node.temporal:
            return node
        value = self.window(node) if isinstance(node.value, Steps) else node.value
        return replace(node, args=tuple(map(self.with_windows, node.args)), value=value)


def _is_parity(node: Node) -> bool:
    return node.op == "name" and node.value == "parity"


def _as_until(node: Node) -> tuple[Node, Node, bool]:
    """`F`, `G`, `U`, `W` or `R` as an until's two operands, and whether that until is negated."""
    left, right = node.args[0], node.args[-1]
    if node.op in ("F", "G"):
        return (TRUE, right, False) if node.op == "F" else (TRUE, negation(right), True)
    if node.op == "U":
        return left, right, False
    if node.op == "R":
        return negation(left), negation(right), True
    return negation(right), Node("&", (negation(left), negation(right)), start=left.start), True


def _inside(node: Node, outer: str, inner: str) -> Node | None:
    """The state expression a, if the node is `outer inner a`."""
    for op in (outer, inner):
        if node.op != op or node.value is not None:
            return None
        node = node.args[0]
    return None if node.temporal else node
