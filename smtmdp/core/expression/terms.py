"""Terms: expressions whose names are resolved and whose types are checked. Build them with the functions here.

>>> x = variable("x", INT)
>>> value_of(apply("floor", apply("/", x, literal(2))), {"x": -3})
-2
"""

import functools
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from smtmdp.base.errors import InputError, LimitExceeded, plural
from smtmdp.core.expression import operators
from smtmdp.core.expression.irrational import NoValue
from smtmdp.core.expression.operators import COMPARISONS, FOLDING, STRICT, Value

BOOL, INT, REAL = "bool", "int", "real"
_ROUNDING = ("floor", "ceil", "round", "trc", "sgn", "whole")
_ARITY = dict.fromkeys(("!", "negate", "abs", "sin", "cos", *_ROUNDING), 1)
_ARITY |= dict.fromkeys(("=>", "<=>", "-", "/", "%", "mod", "pow", "log", *COMPARISONS), 2)


class Fault(InputError):
    """An expression has a wrong type, or no value. `at` is the place that its term was given."""

    def __init__(self, at: object, problem: str) -> None:
        super().__init__(at, problem)
        self.at, self.problem = at, problem

    def __str__(self) -> str:
        return f"{self.at}: {self.problem}"


class PastLimit(Fault, LimitExceeded):
    """A value is past a limit."""


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    """Terms may share their parts. `at` is anything whose `str` tells the user where the term is written."""

    op: str  # "literal", "variable", "fail", "&", "|", "?" or a key of STRICT
    type: str
    args: tuple["Term", ...] = ()
    value: Value = None  # of a literal; a variable's name; the message of "fail"
    at: object = None

    def walk(self, known: Container["Term"] = ()) -> Iterator["Term"]:
        """Each distinct part once, after its own parts, without entering the `known` ones."""
        stack, seen = [(self, iter(self.args))], {self}
        while stack:
            part = next((arg for arg in stack[-1][1] if arg not in seen and arg not in known), None)
            if part is None:
                yield stack.pop()[0]
            else:
                seen.add(part)
                stack.append((part, iter(part.args)))

    def variables(self) -> set[str]:
        return {term.value for term in self.walk() if term.op == "variable"}


def literal(value: Value, at: object = None) -> Term:
    """A bool, an int, or a real: a rational, or `irrational.E` or `PI`."""
    return Term("literal", BOOL if isinstance(value, bool) else INT if isinstance(value, int) else REAL, (), value, at)


def variable(name: str, type: str, at: object = None) -> Term:
    return Term("variable", type, (), name, at)


def failure(problem: str, type: str, at: object) -> Term:
    """A term that is an error wherever it is evaluated, such as the case of an index outside its array."""
    return Term("fail", type, (), problem, at)


def apply(op: str, *args: Term, at: object = None) -> Term:
    """An operator on terms. It checks their types, raising `Fault`, and computes what is constant.

    Lazy, from the left: `&` and `|` (any number of operands), `=>`, and `?` (condition, value, [condition, value,
    ...] otherwise). Strict: `!`, `<=>`, `=`, `!=`, `<`, `<=`, `>`, `>=`; `+`, `*`, `min`, `max` (one or more operands);
    `-`, `/`, `pow`, `log` (number, base), `%` (with the divisor's sign), `mod` (the divisor must be positive);
    `negate`, `abs`, `sin`, `cos`, `sgn`, `floor`, `ceil`, `round`, `trc`, and `whole`, which is an error on a fraction.
    Chains of one operator are flattened, so they may be long.
    """
    if len(args) != _ARITY.get(op, len(args)):
        raise Fault(at, f"{op} takes {plural(_ARITY[op], 'argument')}")
    if op == "=>":
        return apply("|", apply("!", args[0], at=at), args[1], at=at)
    if op == "<=>":
        return apply("=", *(convert(arg, BOOL) for arg in args), at=at)
    if op == "-":
        return apply("+", args[0], apply("negate", args[1], at=at), at=at)
    if op in ("&", "|"):
        return _junction(op, args, at)
    if op == "?":
        return _cases(args, at)
    type = _result_type(op, args, at)
    if op in FOLDING and args[0].op == op:
        args = (*args[0].args, *args[1:])
    if (op in FOLDING and len(args) == 1) or (op in _ROUNDING and op != "sgn" and args[0].type == INT):
        return args[0]
    term = Term(op, type, args, None, at)
    if all(arg.op == "literal" for arg in args):
        try:
            return Term("literal", type, (), compute(term, [arg.value for arg in args], finite=True), at)
        except Fault:  # It is a fault only if it is ever needed.
            return term
    return term


def convert(term: Term, type: str) -> Term:
    """A term for a place that needs this type. A real may stand for an int wherever its value is whole."""
    if (term.type == BOOL) != (type == BOOL):
        wrong = "a condition, but this is a number" if type == BOOL else "a number, but this is a condition"
        raise Fault(term.at, f"expected {wrong}")
    return apply("whole", term, at=term.at) if (term.type, type) == (REAL, INT) else term


def _result_type(op: str, args: Sequence[Term], at: object) -> str:
    if op in ("=", "!="):
        if (args[0].type == BOOL) != (args[1].type == BOOL):
            raise Fault(at, "this compares a condition with a number")
        return BOOL
    for arg in args:
        convert(arg, BOOL if op == "!" else REAL)
    if op == "!" or op in COMPARISONS:
        return BOOL
    if op in _ROUNDING:
        return INT
    if op in ("/", "log", "sin", "cos") or (
        op == "pow" and not (args[1].op == "literal" and args[1].type == INT and args[1].value >= 0)
    ):
        return REAL
    return INT if all(arg.type == INT for arg in args) else REAL


def _junction(op: str, args: Sequence[Term], at: object) -> Term:
    decisive, kept = op == "|", list[Term]()
    for arg in [convert(arg, BOOL) for arg in args]:
        if arg.op != "literal":
            kept += arg.args if arg.op == op else [arg]
        elif arg.value == decisive:
            kept.append(arg)
            break
    kept = list(dict.fromkeys(kept))
    if not kept:
        return literal(not decisive, at)
    return kept[0] if len(kept) == 1 else Term(op, BOOL, tuple(kept), None, at)


def _cases(args: Sequence[Term], at: object) -> Term:
    types = {value.type for value in (*args[1::2], args[-1])}
    if BOOL in types and len(types) > 1:
        raise Fault(at, "one branch is a condition and the other a number")
    kept, otherwise = list[Term](), args[-1]
    for condition, value in zip([convert(arg, BOOL) for arg in args[:-1:2]], args[1::2], strict=True):
        if condition.op != "literal":
            kept += [condition, value]
        elif condition.value:
            otherwise = value
            break
    if not kept:
        return otherwise
    kept += otherwise.args if otherwise.op == "?" else [otherwise]
    return Term("?", REAL if REAL in types else types.pop(), tuple(kept), None, at)


def substitute(term: Term, replacements: Mapping[str, Term]) -> Term:
    """The term with some variables replaced."""
    if not term.args or not replacements:
        return replacements.get(term.value, term) if term.op == "variable" else term

    @functools.cache
    def visit(part: Term) -> Term:
        if part.op == "variable":
            return replacements.get(part.value, part)
        args = tuple(map(visit, part.args))
        return part if args == part.args else apply(part.op, *args, at=part.at)

    return visit(term)


def compute(term: Term, operands: Sequence[Value], finite: bool = False) -> Value:
    """The value of a term with a strict operator, from those of its operands. If `finite`, x/0 is a fault."""
    function: Callable[..., Value] = STRICT[term.op]
    try:
        if finite and operators.divides_by_zero(term.op, operands):
            raise NoValue("this takes the logarithm of zero" if term.op == "log" else operators.DIVIDES_BY_ZERO)
        value = functools.reduce(function, operands) if term.op in FOLDING else function(*operands)
    except NoValue as error:
        raise Fault(term.at, str(error)) from None
    except LimitExceeded as error:
        raise PastLimit(term.at, str(error)) from None
    if term.type == INT:
        return int(value)
    return mpq(value) if term.type == REAL and isinstance(value, int) else value


def value_of(term: Term, valuation: Mapping[str, Value], finite: bool = False) -> Value:
    """The value of a term in one state. It raises `Fault` if there is none."""

    @functools.cache
    def visit(part: Term) -> Value:
        if part.op == "literal":
            return part.value
        if part.op == "variable":
            if part.value not in valuation:
                raise Fault(part.at, f"expected a constant, but {part.value} is a variable")
            return valuation[part.value]
        if part.op == "fail":
            raise Fault(part.at, part.value)
        if part.op in ("&", "|"):
            return (all if part.op == "&" else any)(visit(arg) for arg in part.args)
        if part.op == "?":
            cases = zip(part.args[::2], part.args[1::2], strict=False)
            return visit(next((value for condition, value in cases if visit(condition)), part.args[-1]))
        return compute(part, [visit(arg) for arg in part.args], finite)

    return visit(term)
