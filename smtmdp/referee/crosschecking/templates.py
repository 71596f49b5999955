"""A query as `--ask` gives it, on a model of a family, with numbers for its free names."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from smtmdp.api.solving import solve
from smtmdp.base.errors import QueryError, option, shorten
from smtmdp.core.model.builders import from_dict
from smtmdp.core.model.model import Model
from smtmdp.formats.terms import Term
from smtmdp.referee.crosschecking.families import FAMILIES, SMALL
from smtmdp.referee.crosschecking.outlines import Bound, Outline
from smtmdp.referee.crosschecking.sketches import Document, Sketch
from smtmdp.referee.crosschecking.thresholds import frontier_point

_EASES = [Fraction(0)] * 4 + [Fraction(sign, size) for sign in (1, -1) for size in (10, 10, 1000, 10**9)]
_RULE = 'Random models have labels like "goal" and no variables. A free name is a whole threshold or step bound.'


@dataclass(frozen=True)
class Template:
    text: str

    def __str__(self) -> str:
        return self.text

    def instance(self, seed: int, number: int, family: str) -> tuple[Document, str]:
        """A model and a query, which depend on the arguments alone."""
        generator, outline = random.Random(f"{seed}/{number}/{family}"), Outline(self.text)
        sketch = Sketch(generator, outline.needs)
        FAMILIES[family].draw(sketch)
        document = sketch.document()
        steps = max([sketch.steps, *outline.free_steps.values()])
        values = {name: str(steps + position) for position, name in enumerate(outline.free_steps)}
        if outline.bounds:
            _Aim(generator, outline, from_dict(document), values).place_all()
        return document, outline.spelled(values)

    def confirm(self) -> None:
        """Refuse a query that fits no random model."""
        try:
            document, query = self.instance(0, 0, SMALL)
            solve(from_dict(document), query, engine="sparse")
        except QueryError as error:
            raise QueryError(f"{option('--ask', 'ask:')} {shorten(self.text)}: {error}\n{_RULE}") from None


@dataclass(frozen=True)
class _Aim:
    """It adds the thresholds to `values`."""

    generator: random.Random
    outline: Outline
    model: Model
    values: dict[str, str]

    def place_all(self) -> None:
        """The bounds of a `multi` share a frontier. Any other is about all strategies, so it has the worst one's."""
        spans, together = list(self.outline.terms()), {}
        for bound in self.outline.bounds:
            if (bound.first, bound.last) in spans:
                together[bound.first, bound.last] = bound
            else:
                self._place([], {bound: bound.extreme == "min" if bound.extreme else not bound.upper})
        free = {span: bound for span, bound in together.items() if bound.name not in self.values}
        others = [self.outline.spelled(self.values, *span) for span in spans if span not in free]
        given = [text for text in others if "=?" not in text.replace(" ", "")]
        if free:
            self._place(given if self.generator.random() < 0.7 else [], {own: own.upper for own in free.values()})

    def _place(self, given: Sequence[str], is_cost: dict[Bound, bool]) -> None:
        terms = [
            Term(bound.operator, self.outline.spelled(self.values, bound.bracket + 1, bound.last - 1), cost)
            for bound, cost in is_cost.items()
        ]
        point = frontier_point(self.generator, self.model, given, terms)
        for bound, term, value in zip(is_cost, terms, point, strict=True):
            eased = value + self.generator.choice(_EASES) * max(Fraction(1), abs(value))
            self.values.setdefault(bound.name, str(term.clip(eased)))
