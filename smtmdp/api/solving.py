"""`solve` and `encode`: from a query's text to a checked answer, or to a formula."""

from typing import Any

from smtmdp.api.precision import AUTO, Ways, can_enclose, read_precision
from smtmdp.api.results import Result
from smtmdp.base import clock, rationals
from smtmdp.base.errors import InputError, InternalError, InvalidCertificate, option
from smtmdp.base.rationals import Rational
from smtmdp.core.arena.arena import Arena
from smtmdp.core.certificate.answers import Answer
from smtmdp.core.certificate.proofs import Proof
from smtmdp.core.certificate.writing import write_certificate
from smtmdp.core.checker.claims import check_on_arena
from smtmdp.core.model.model import Model, ModelData, data_of
from smtmdp.core.query.nesting import Formula, Operator, parse_plain, parse_question
from smtmdp.core.query.query import Query
from smtmdp.solver.engine import Engine
from smtmdp.solver.search.arenas import NeedsCounters, arena_for, suits_deadlines
from smtmdp.solver.search.loop import Search
from smtmdp.solver.search.optima import answer_query

ENGINES = ("auto", "smt", "sparse")
_SMT_CHOICES = 24  # `auto` gives the smt engine arenas with up to this many choices, and without rewards


def solve(
    model: Model,
    query: str,
    *,
    engine: str = "auto",
    epsilon: Any = None,
    precision: Any = None,
    timeout: float | None = None,
) -> Result:
    """Answer a query in PRISM's property syntax, with `A [ ... ]` inside `multi` for "on every path".

    The result's certificate has passed the checker. `engine` is "auto", "smt" or "sparse". With `epsilon`, a supremum
    that is not attained comes with a strategy that is within epsilon of it. With `precision`, an optimum or a frontier
    is enclosed that closely instead of being exact, which can be much faster. `precision="auto"` is exact if that is
    cheap, and else gives an optimum to nine significant digits, or a frontier within 1e-4.

    `QueryError` says that the query is malformed or does not fit the model, and `LimitExceeded` that it is too large.
    `NoAnswer` is raised after `timeout` seconds, or when the memory runs out.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> smtmdp.solve(model, 'multi(A [ F "work" ], R{"time"}<=35 [ F "work" ])').verdict
    True
    >>> result = smtmdp.solve(model, 'multi(A [ F "work" ], R{"time"}min=? [ F "work" ])', epsilon=0.1)
    >>> result.values, result.attained
    ([Fraction(33, 1)], False)
    >>> 33 < result.strategy.probabilities[0] <= 33.1
    True
    """
    data = data_of(model)
    if engine not in ENGINES:
        raise InputError(f"there is no engine '{engine}'; choose {', '.join(ENGINES)}")
    if timeout is not None and not (isinstance(timeout, int | float) and timeout > 0):
        raise InputError("timeout must be a positive number of seconds")
    asked = parse_question(query, data)
    parsed = asked.query if isinstance(asked, Operator) else None
    if epsilon is not None:
        epsilon = rationals.exact(epsilon)
        if epsilon <= 0 or parsed is None or parsed.kind != "optimum":
            raise InputError("epsilon must be positive, and goes with one '=?' objective or with multilex")
    precision = read_precision(precision, parsed, epsilon)
    with clock.running(timeout) as timing:
        if isinstance(asked, Operator):
            result = _plain(data, asked, engine, epsilon, precision)
        else:
            result = _state_formula(data, asked, precision)
    result._model = data
    result.seconds.update(timing.seconds)
    return result


def _plain(
    model: ModelData, asked: Operator, engine: str, epsilon: Rational | None, precision: Rational | None
) -> Result:
    model.only_initial()
    lemmas: list[dict[str, Any]] = []
    if asked.conditions:
        from smtmdp.api.lemmas import with_conditions

        model, lemmas = with_conditions(model, asked)

    def search(deadlines: bool) -> Result:
        with clock.phase("arena"):
            arena = arena_for(model, asked.query, deadlines=deadlines)
        with clock.phase("search"):
            return _search(arena, asked.query, engine, epsilon, precision)

    try:
        result = search(engine != "smt" and suits_deadlines(model, asked.query))
    except NeedsCounters:
        result = search(False)
    if lemmas:
        result._document["lemmas"] = lemmas
    return result


def _state_formula(model: ModelData, formula: Formula, precision: Rational | None) -> Result:
    from smtmdp.api.formulas import FormulaSolver

    solver = FormulaSolver(model, formula)
    if not solver.shown:  # A truth value or a count is exact anyway.
        return solver.answer(None if precision == AUTO else precision)
    return Ways(lambda: solver.answer(None), solver.answer, len(model.transitions.successor)).answer(precision)


def _search(arena: Arena, query: Query, engine: str, epsilon: Rational | None, precision: Rational | None) -> Result:
    if engine == "smt" and arena.choice_count > _SMT_CHOICES:
        clock.advise(f"take the faster engine, with {option('--engine sparse', 'engine=' + repr('sparse'))}")
    if query.kind == "thresholds":
        return _decided(arena, query, engine)
    search = make_search(arena, engine)
    if search.engine.name == "smt" or not can_enclose(query):  # Z3 is exact anyway.
        return solve_on(search, query, epsilon, None if precision == AUTO else precision)

    def afresh() -> Search:
        """An engine that has begun exact work would go on with that."""
        return search.with_engine(make_engine(engine, arena))

    rounded = afresh()
    ways = Ways(
        exactly=lambda: solve_on(afresh(), query, epsilon),
        within=lambda precision: solve_on(rounded, query, precision=precision),
        edges=len(arena.successor),
        is_frontier=query.kind == "pareto",
        guess=rounded.size,
    )
    return ways.answer(precision)


def _decided(arena: Arena, query: Query, engine: str) -> Result:
    """Like `solve_on`, but the search gives up its memory before the checker needs some."""
    search = make_search(arena, engine)
    name, (answer, proof) = search.engine.name, answer_query(search, query)
    del search
    return _checked(arena, query, answer, proof, name)


def make_search(arena: Arena, engine: str) -> Search:
    if not arena.deadlines:
        return Search(arena, make_engine(engine, arena))
    from smtmdp.solver.deadlines.search import DeadlineSearch

    return DeadlineSearch(arena, make_engine(engine, arena))


def make_engine(name: str, arena: Arena) -> Engine:
    if arena.deadlines:
        from smtmdp.solver.deadlines.search import DeadlineEngine

        return DeadlineEngine()
    if name == "smt" or (name == "auto" and arena.choice_count <= _SMT_CHOICES and not arena.has_rewards):
        from smtmdp.solver.smt.engine import SmtEngine

        return SmtEngine()
    from smtmdp.solver.sparse.engine import SparseEngine

    return SparseEngine()


def solve_on(
    search: Search, query: Query, epsilon: Rational | None = None, precision: Rational | None = None
) -> Result:
    """Answer a query on its arena, and check the certificate as it will be written."""
    with clock.phase("search"):
        answer, proof = answer_query(search, query, epsilon, precision)
    return _checked(search.arena, query, answer, proof, search.engine.name)


def _checked(arena: Arena, query: Query, answer: Answer, proof: Proof, engine: str) -> Result:
    with clock.phase("certificate"):
        document = write_certificate(query.text, answer, proof, arena)
    with clock.phase("checking"):
        try:
            return Result(check_on_arena(query, arena, document), document, engine)
        except InvalidCertificate as error:
            raise InternalError(f"the checker rejected our own certificate ({error})") from error


def encode(model: Model, query: str, *, no: bool = False) -> str:
    """A query with thresholds as one SMT-LIB 2 script in QF_LRA, satisfiable exactly when the answer is yes.

    With `no`, it is satisfiable exactly when the answer is no.
    `InputError` says that the query has a `=?` term, or does not fit the model.

    >>> import smtmdp
    >>> model = smtmdp.load("examples/commuter.prism")
    >>> "(check-sat)" in smtmdp.encode(model, 'multi(A [ F "work" ], R{"time"}<=35 [ F "work" ])')
    True
    """
    from smtmdp.solver.smt.encodings.whole import script, whole_query

    asked = parse_plain(query, data_of(model))
    if asked.conditions:
        raise InputError("a nested operator is no part of one formula; give its states a label, and encode with that")
    arena = arena_for(data_of(model), asked.query)
    title = f"sat exactly when this {'fails' if no else 'holds'}: {query}"
    return script(whole_query(asked.query, arena, answer=not no), title, arena)
