"""The conditions that a query wants to hold again and again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smtmdp.base.errors import shorten
from smtmdp.base.rationals import Array
from smtmdp.core.arena.monitors import state_priorities
from smtmdp.core.model.model import ModelData
from smtmdp.core.query.evaluate import Evaluator
from smtmdp.core.query.formulas import FALSE, TRUE, Node
from smtmdp.core.query.query import Language, Parity, Query
from smtmdp.core.query.tokens import tokenize

MOST_DUTIES = 62  # Each has a bit of a machine word.


@dataclass(frozen=True, eq=False)
class Duty:
    """Among the states that recur, it is met in those with the highest of their `levels`, if that is even."""

    text: str
    levels: Array  # per state of the model
    is_condition: bool = True

    def met_in(self, states: Array) -> Array:
        levels = self.levels[states]
        return np.asarray((levels == levels.max()) & (levels % 2 == 0))


def duties_of(query: Query, model: ModelData) -> list[Duty]:
    paths = [(path, path.negated) for path in query.sure]
    paths += [(term.path, term.avoids) for term in query.objectives if isinstance(term.path, Parity | Language)]
    evaluator = Evaluator(model, query.text)
    duties: dict[str, Duty] = {}
    for path, negated in paths:
        for duty in _duties(path, negated, evaluator, query.text):
            duties.setdefault(duty.text, duty)
    return list(duties.values())[:MOST_DUTIES]


def _duties(path: object, negated: bool, evaluator: Evaluator, text: str) -> Iterator[Duty]:
    match path:
        case Parity((never, always, recurring)) if (never, always) == (FALSE, TRUE):  # G F a
            if not negated:
                yield Duty(_written(recurring, text), 1 + evaluator.states(recurring))
        case Parity((always, Node("!", (lasting,)))) if always == TRUE:  # F G a
            if negated:
                yield Duty(f"!({_written(lasting, text)})", 2 - evaluator.states(lasting))
        case Parity(levels):
            name = "parity" if levels is None else f"parity({', '.join(_written(level, text) for level in levels)})"
            yield Duty(f"!{name}" if negated else name, state_priorities(path, evaluator, negated).letters, False)
        case Language(formula) if not negated:
            for condition in _awaited(formula, False):
                yield Duty(_written(condition, text), 1 + evaluator.states(condition))


def _awaited(node: Node, always: bool) -> Iterator[Node]:
    """The conditions that an `F` or a `U` waits for within a `G`, unless they are negated or mere premises."""
    if node.op in ("F", "U") and always and not node.args[-1].temporal:
        yield node.args[-1]
    elif node.op != "!":
        for part in node.args[-1:] if node.op == "=>" else node.args:
            yield from _awaited(part, always or node.op == "G")


def _written(node: Node, text: str) -> str:
    """A node knows only where its parts begin, so the brackets at its ends are made up."""
    starts = [part.start for part in node.walk()]
    tokens = [token for token in tokenize(text) if min(starts) <= token.start <= max(starts)]
    depths = np.cumsum([0, *((token.text == "(") - (token.text == ")") for token in tokens)])
    written = text[tokens[0].start : tokens[-1].end]
    if any(part.op == "nested" for part in node.walk()):
        written += f" ... (column {min(starts) + 1})"
    return shorten("(" * -depths.min() + " ".join(written.split()) + ")" * (depths[-1] - depths.min()), 200)
