"""What `solve` and `check` return."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from smtmdp.api.provenance import Provenance, record_of
from smtmdp.base import files
from smtmdp.base.errors import InputError, option
from smtmdp.base.files import PathLike
from smtmdp.base.rationals import Rational, fraction, in_full
from smtmdp.core.certificate.answers import Halfspace, Segment, Vertex
from smtmdp.core.certificate.proofs import Frontier, Interval, Optimum, Witness
from smtmdp.core.certificate.writing import as_text, write_answer
from smtmdp.core.checker.checked import Checked
from smtmdp.core.model.model import ModelData

if TYPE_CHECKING:
    from smtmdp.strategy.strategy import Strategy


def _fractions(values: Iterable[Rational]) -> tuple[Fraction, ...]:
    return tuple(map(fraction, values))


def _vertex(vertex: Vertex[Rational]) -> Vertex[Fraction]:
    return Vertex(_fractions(vertex.point), vertex.attained)


class Result:
    """A proved answer. Attributes that do not apply to the query are None, and numbers are `Fraction`s.
    As a condition, it is its verdict.

    `certificate` is the certificate's JSON content, `engine` the one that found it, and `seconds` the time per phase.
    An infinite value is `math.inf`. After `check`, `made_for` has what the certificate records of its model: `file`,
    `constants`, `states`, `choices`, `transitions` and `fingerprint`, with `is_same` and the `differences`.

    >>> import smtmdp
    >>> rows = {"start": {"won": 0.25, "lost": 0.75}, "won": {"won": 1}, "lost": {"lost": 1}}
    >>> coin = smtmdp.explore("start", lambda state: {"flip": rows[state]}, labels=lambda state: [state])
    >>> result = smtmdp.solve(coin, 'Pmax=? [ F "won" ]')
    >>> result.values, result.attained
    ([Fraction(1, 4)], True)
    >>> result.explain().splitlines()[0]
    'Pmax [ F "won" ] = 1/4, attained'
    """

    _model: ModelData  # set by `solve` and `check`; the latter may have put the model that it was `_given` in order
    _given: ModelData | None = None

    def __init__(self, checked: Checked, certificate: dict[str, Any], engine: str | None = None) -> None:
        self._checked, self._document, self.engine = checked, certificate, engine
        self._instead_of_exact = False
        self.made_for: Provenance | None = None
        self._shown = checked.query.shown
        self.range: tuple[Fraction, Fraction] | None = None
        self.seconds: dict[str, float] = {}
        answer = checked.answer
        self.query: str = checked.query.text
        self.verdict: bool = answer.verdict
        self.attained: bool | None = answer.attained
        self.values = None if answer.values is None else list(_fractions(answer.values))
        self.vertices = None if answer.vertices is None else list(map(_vertex, answer.vertices))
        self.precision, self.lower, self.upper = (
            None if number is None else fraction(number) for number in (answer.precision, answer.lower, answer.upper)
        )
        self.points = None if answer.points is None else list(map(_fractions, answer.points))
        self.facets: list[Halfspace[Fraction]] | None = None
        self.boundary: list[Segment[Fraction]] | None = None
        if answer.facets is not None:
            self.facets = [Halfspace(_fractions(facet.weights), fraction(facet.bound)) for facet in answer.facets]
        if answer.boundary is not None:
            self.boundary = [Segment(*map(_vertex, piece)) for piece in answer.boundary]

    @cached_property
    def certificate(self) -> dict[str, Any]:
        """The certificate's JSON content. The model's fingerprint is worked out when this is first needed."""
        if not hasattr(self, "_model"):
            return self._document
        head = {key: self._document[key] for key in ("format", "version", "query", "answer")}
        return {**head, "model": record_of(self._model, self.query), **self._document}

    @cached_property
    def states(self) -> dict[str, Any] | None:
        """For the filters print, printall, argmin and argmax: each listed state's value.

        That is a `Fraction`, a truth value or, with a precision, a pair of a lower and an upper end.
        """
        return None

    @cached_property
    def actions(self) -> dict[str, str] | None:
        """If `states` has the values of one `=?` term: the action with which a best strategy begins in each.

        A state in which nothing matters any more has none.
        """
        return None

    @cached_property
    def strategy(self) -> "Strategy | None":
        """The witness's strategy: one that meets the query, attains the optimum or is within epsilon of it, or, for
        a bound on all strategies that is false, violates it."""
        proof = self._checked.proof
        if isinstance(proof, Interval):
            return self._strategy(proof.witness)
        return self._strategy(proof.near or proof.point if isinstance(proof, Optimum) else proof)

    @cached_property
    def strategies(self) -> "list[Strategy | None] | None":
        """For each vertex of a Pareto frontier, a strategy that attains it, if there is one."""
        proof = self._checked.proof
        return list(map(self._strategy, proof.points)) if isinstance(proof, Frontier) else None

    def _strategy(self, proof: object) -> "Strategy | None":
        from smtmdp.strategy.strategy import Strategy

        return Strategy(self._checked, proof) if isinstance(proof, Witness) and not self._checked.query.merged else None

    @property
    def _libraries(self) -> list[str]:
        holders = [self._document, *self._document.get("lemmas", ())]
        return ["Spot"] if any(holder.get("automata") for holder in holders) else []

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        query, arena = self._checked.query, self._checked.arena
        return {
            **write_answer(self._checked.answer),
            "query": query.text,
            "strategies": "finite-memory" if query.finite_memory else "all",
            "relies_on": [*arena.model.relies_on, *self._libraries],
            "changes": list(arena.model.changes),
            **({"engine": self.engine} if self.engine else {}),
        }

    def save_certificate(self, path: PathLike) -> None:
        """Write the file that `check` reads. An extension `.gz`, `.bz2` or `.xz` compresses it."""
        files.write(path, as_text(self.certificate))

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw a frontier of two or three objectives, save it if there is a path, and give the matplotlib figure."""
        from smtmdp.report.plot import plot_frontier

        if self.vertices is None and self.points is None:
            raise InputError("there is no frontier to plot: that takes two or three '=?' objectives and a true verdict")
        return plot_frontier(self._checked, path)

    def save_csv(self, path: PathLike) -> None:
        """Write a frontier's vertices or points: as decimals, whether each is attained, and as exact fractions.

        For a filter that lists states, write those with their values.
        """
        from smtmdp.report.frontiers import frontier_csv

        if not isinstance(self._checked.proof, Frontier):
            raise InputError("there is no frontier to save: that takes several '=?' objectives and a true verdict")
        files.write(path, frontier_csv(self._checked))

    def explain(self, *, verbose: bool = False, exact: bool = False) -> str:
        """The answer and its reason, as `print` shows them.

        `verbose` adds the arena, the stopping rule, the kinds of steps, and all of a long frontier. `exact` prints
        long fractions in full.
        """
        with in_full(exact):
            text = self._explanation(verbose)
        if self._instead_of_exact:
            flag = option("--exact", "precision=None")
            return f"{text.rstrip()}\nThe exact answer takes longer; {flag} gives it."
        return text

    def _explanation(self, verbose: bool) -> str:
        from smtmdp.report.explain import explain

        return explain(self._checked, verbose)

    def __bool__(self) -> bool:
        return self.verdict

    def __str__(self) -> str:
        return self.explain()

    def __repr__(self) -> str:
        answer = write_answer(self._checked.answer)
        keys = ("verdict", "values", "attained", "vertices", "lower", "upper", "points")
        shown = (f"{key}={answer[key]}" for key in keys if key in answer)
        return f"<Result: {', '.join(shown)}>"

    def _repr_html_(self) -> str:
        from smtmdp.report.notebook import result_html

        return result_html(self._checked)
