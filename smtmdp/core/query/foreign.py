"""The forms of PRISM's and Storm's property languages that smtmdp lacks, so that each is refused by its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from smtmdp.base.errors import QueryError
from smtmdp.core.expression.nodes import TEMPORAL, Node
from smtmdp.core.expression.tokens import Token
from smtmdp.core.query.tokens import point_at, tokenize

CONDITIONALS = 'conditional probabilities and rewards (|| between paths) are not supported; for "or", write |'
DISCOUNTS = "discounting is not supported"
_STEP_BOUNDS = "a step bound is like <=k, <k, >=k, >k, =k or [a,b]"
_BOUNDED, _RELATION = r"\b[FGUWRC] ", r"(<=|<|>=|>|=|\[) "

# They match the query's tokens with a space after each, where a label is a lone double quote.
_FORMS = {
    r"\[ C(discount =| \{ [^\"]| [^]]* discount =)": DISCOUNTS,
    r"\bquantile \(": "quantiles are not supported",
    r"\bT(min|max)? (min |max )?(= \?|[<>]=? \S+) \[": "expected times are not supported; use a reward of 1 a step",
    r"\b[PRS] ?(\{ \S+ \} )?(min|max) ?(min|max) ": "interval models (minmax and the like) are not supported",
    r"\b[PRS] \( \w+ \) (\{|min|max|[<>]=? \S+ \[|= \?)": "modifiers of an operator, as in P(name), are not supported",
    r"\bR \[ (exp|var) \]": "reward measures (R[exp], R[var]) are not supported; a plain R is the expectation",
    r"\bR \{ \S+ \} / \{": "ratios of rewards are not supported",
    r"< < |\[ \[ ": "strategy operators and coalitions (<< >>, [[ ]]) are not supported; write Pmax or Pmin",
    r"\bHOA : \{": 'the spelling HOA: { ... } is not supported; write hoa("file"), whose propositions are labels',
    r"(\b[FGUWC]|,) (\^ \{ )?(\{ )?(rew )?\{ \" \} "
    + _RELATION: f"bounds on rewards are not supported; {_STEP_BOUNDS}",
    _BOUNDED + r"(\^ )?(\{ )?rew ": f"bounds on rewards are not supported; {_STEP_BOUNDS}",
    _BOUNDED + r"(\^ \{|\{ (steps |time )?" + _RELATION + r"|(steps|time) " + _RELATION + r"\S+ [\w\"(!,])": (
        f"bounds in braces, or named steps or time, are not supported; {_STEP_BOUNDS}"
    ),
    _BOUNDED + r"[<>]=? \S+ , ": "several bounds on one operator are not supported; write an interval [a,b]",
    r"\[ multi \(": "multi-bounded paths (multi inside P) are not supported; join the paths with &",
    r"\[ C( [<>]=? \S+)? \|\| ": CONDITIONALS,
}


@contextmanager
def naming_foreign_forms(text: str) -> Iterator[None]:
    """If a query cannot be parsed and has one of the forms, say so instead."""
    try:
        yield
    except QueryError:
        tokens = tokenize(text)
        outline = "".join('" ' if token.kind == "string" else f"{token.text} " for token in tokens)
        for pattern, message in _FORMS.items():
            if found := re.search(pattern, outline):
                raise QueryError(point_at(text, tokens[outline.count(" ", 0, found.start())].start, message)) from None
        raise


def conditional_bar(path: Node, tokens: list[Token]) -> int | None:
    """The position of a `||` that Storm would read as "given that": outside all brackets, and between paths."""
    if not path.temporal:
        return None
    words = [token.text if token.kind != "string" else '"' for token in tokens]
    depths, depth = [], 0
    for word in words:
        depth += word in ("(", "[", "{")
        depths.append(depth)
        depth -= word in (")", "]", "}")
    outermost = min(depths)
    for index, token in enumerate(tokens):
        if words[index] == "|" and token.end - token.start == 2 and depths[index] == outermost:
            before, after = (any(word in TEMPORAL for word in part) for part in (words[:index], words[index:]))
            return token.start if path.op == "|" or (before and after) else None
    return None
